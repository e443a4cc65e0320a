"""What a column's name says that it holds, in the languages of the frost belt."""

import re
import unicodedata
from functools import lru_cache


def _any_word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b")


_TEMPERATURE = _any_word(
    r"\w*temp(?:era\w*|s?[cfk]?)|temp(?:air|out|m\w\w|avg)|te?mp[cf]?|\w*lampotila|teplota|\w*hiti|dry ?bulb|atmp|"
    r"t(?:a|t|l|c|f|k|out|ext|mp|re|as)?|t ?air|air ?t[cf]?|t(?:min|max|avg|ave|mean|obs|moy|med)|tas(?:min|max)|"
    r"t[nxmg]|t[nxm]k|(?:min|max)t|celsius|fahrenheit|kelvin"
)
_OTHER_TEMPERATURE = _any_word(
    r"\w*(?:soil|dew|boden|taupunkt|dauwpunt|dugg|dagg|kaste|feel|chill|panel|water|wasser|ground|grass|feucht)\w*|"
    r"sol|rosee|rocio|suelo|jord\w*|mark|marktemp\w*|maan\w*|maapera\w*|vann\w*|vatten\w*|havs?temp\w*|sjo\w*|eau|sea|wet|wetb\w*|appar\w*|app|"
    r"ressenti\w*|gefuhlt\w*|heat|cool\w*|humidex|index|p ?temp\w*|logger|cpu|board|batt\w*|internal|int|box|"
    r"in(?! (?:deg\w*|grad\w*|[cfk]|celsius|fahrenheit|kelvin|tenths|\d)\b)|indoor|inside|innen\w*|inne\w*|"
    r"interieur\w*|room|surface|skin|snow|road|leaf|globe|virtual|potential|"
    r"td|dp|tempin[cf]?|(?:5|10) ?cm|tre 005|tm 5|t (?:10|20|50|100)(?! m)|sur|"
    r"t?(?:stem|bark|trunk|bole|(?:sap|heart)?wood|sap|xyleme?|phloeme?|[ck]ambi(?:um|al)|stamm?e?|rinden?|holz|tronc|"
    r"ecorce|aubier|runko|rungon)(?:t|temp\w*)?"
)
# A sensor is in one of these, unless its name speaks of the air there.
_HOLDER = _any_word(r"t?(?:tree|branche?|twig|root|baum|arbre|boom|tank|bucket)(?:t|temp\w*)?")
_NOT_A_READING = _any_word(
    r"\w*(?:flags?|qualit\w*|kvalit\w*|attributes?|indicateur|source|status|code|count)|qc|qn|qa|q|fl|std\w*|sd|dev|"
    r"departure|anomaly|normal|range|diff\w*|delta|error|uncertainty|units?|time|date|heure|tmx|tmn|monthly|days"
)
_OTHER_QUANTITY = _any_word(
    r"rh|\w*(?:hum|precip|rain|wind|press|druck|trykk|tryck|volt|radiat|nederb|nedbor|niederschlag|fukt)\w*|"
    r"prcp|mm|hpa|kpa|lux|speed|depth|record|lat\w*|lon\w*|elev\w*"
)
_AIR = _any_word(
    r"(?:t|temp)?air(?:t\w*)?|luft\w*|lucht\w*|ilman?\w*|dry ?bulb|out(?:doors?|side)?|ext(?:er\w*)?|aussen\w*|"
    r"ute\w*|ambient|atmp|2 m|ta|tt"
)
_LOWEST = _any_word(r"(?:t|tas|temp)?min(?:i\w*|t|temp\w*)?|low\w*|lo|tnk?|alin|lagst\w*|lavest\w*|tiefst\w*|[dh]n")
_HIGHEST = _any_word(r"(?:t|tas|temp)?ma(?:x|ks)\w*|high\w*|hi|txk?|ylin|hogst\w*|hoyest\w*|hochst\w*|[dh]x")

# The parts of a time, each matched against a whole name once its unit and its zone are taken off.
_PARTS = {
    "year": r"year|yr|yy|yyyy|annee|an|jahr|ar|aar|vuosi|ano|anno|jaar|rok",
    "month": r"month|mon?|mm|mois|monat|manad|maned|kk|kuukausi|mes|mese|maand|m",
    "day": r"day|dy|dd|da|d|jour|tag|dag|pv|paiva|dia|giorno|day of month",
    "yearday": r"do ?y|day of (?:the )?year|j ?day|julian(?: day| date)?|yday|year day|jd|jour julien",
    "hour": r"hours?|hrs?|hh|h|heures?|stunden?|uur|timme|tunti|hora|ora|hh ?mm|hr ?mn|hour ?min\w*",
    "minute": r"minutes?|minuten|mins?|mi|mn",
    "second": r"seconds?|secs?|ss|s",
    "clock": r"time(?: of day)?|uhrzeit|zeit|tid|klo|kl|klokke\w*|klockslag|aika|tijd|temps",
    "zone": r"time ?zone|tz(?: cd)?|offset|aikavyohyke",
    "meridiem": r"am pm|ampm",
}
_TIME = _any_word(
    r"\w*(?:date|datum|dato|time|zeit|stamp)\w*|tid\w*|fecha|data|valid|epoch|unix|dt|elapsed|yyyymmdd\w*"
)
_STATION = _any_word(
    r"\w*station\w*|stasjon|stn|sta|site|name|navn|nom|location|id|sensor|device|plot|city|poste|\w*asema|wbanno|"
    r"element|parameter|variable|datatype"
)


@lru_cache(maxsize=4096)
def plain_words(name: str) -> str:
    """A name as plain lower-case words: "AirTemp_2m (°C)" gives "air temp 2 m c"."""
    name = re.sub(r"Â?[°º˚]", " ", name.replace("ø", "o").replace("ß", "ss"))
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", plain)).lower()


def is_temperature(name: str) -> bool:
    """Whether the name is that of any temperature."""
    return bool(_TEMPERATURE.search(plain_words(name)))


def is_other(name: str) -> bool:
    """Whether the name is that of something other than the air's temperature."""
    text = plain_words(name.split("LGR S/N")[0] + " " + name.partition("LBL:")[2])
    text = re.sub(r"above (?:the )?\w+|surface air|uber \w+", "", text)
    quantity = not is_temperature(name) and (_OTHER_QUANTITY.search(text) or "%" in name)
    held = _HOLDER.search(text) and not _AIR.search(text)
    return bool(quantity or held or _OTHER_TEMPERATURE.search(text) or _NOT_A_READING.search(text))


def is_air(name: str) -> bool:
    """Whether the name mentions the air or the outdoors."""
    return bool(_AIR.search(plain_words(name)))


def min_or_max(name: str) -> str | None:
    """Whether the name is that of a "min" or a "max"."""
    text = re.sub(r"\b\d+ min\b(?!.*\bm\b)", "", plain_words(name))  # a 10 min mean is no minimum
    return "min" if _LOWEST.search(text) else "max" if _HIGHEST.search(text) else None


def time_part(name: str) -> str | None:
    """The part of a time that the name stands for, such as "year" or "clock"."""
    text = plain_words(re.sub(r"[(\[].*", "", name))
    text = re.sub(r"\b(?:utc|gmt|lst|local|standard|obs|rtm(?: [lh])?)\b(?: \d+)*", "", text).strip()
    return next((part for part, pattern in _PARTS.items() if re.fullmatch(pattern, text)), None)


def is_time(name: str) -> bool:
    """Whether the name is that of a time, or of a part of one."""
    return bool(time_part(name) or _TIME.search(plain_words(name)))


def is_station(name: str) -> bool:
    """Whether the name is that of a label, which tells the rows of one series from those of another."""
    return bool(_STATION.search(plain_words(name))) and not (
        is_temperature(name) or _OTHER_QUANTITY.search(plain_words(name))
    )
