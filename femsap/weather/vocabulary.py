"""What a column's name says that it holds, in the languages of the frost belt."""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

# Names such as "airtmin" and "tmpf" are glued from these, with a unit's letter at the end.
_SYLLABLE = r"air|temperature|temp|tmp|tas|mini?|maxi?|avg|mean|obs|out|ext|deg|tl|(?<=max|min)tp|t(?!t$)"
_DEGREES = r"deg(?:re\w*)?|grad(?:e[nr]|os|i)?|o?[ck]|f|cel[cs]ius|centigrade|fahrenheit|kelvins?"
_BRACKETS = re.compile(r"[(\[].*")
_OTHER_UNIT = re.compile(r"%|\b(?:mm|[hk]pa|mbar|psi|kg|ml|gal|lux|degT|mph|km/h|m/s|w/m\S*)(?![\w/])", re.IGNORECASE)

# The parts of a time, each matched against a whole name once its unit and its zone are taken off.
_PARTS = {
    "year": r"year|yr|yy|yyyy|annee|an|jahr|ar|aar|vuosi|ano|anno|jaar|rok",
    "month": r"month|mon?|mm|mois|monat|manad|maned|kk|kuukausi|mes|mese|maand|m",
    "day": r"day|dy|dd|da|d|jour|tag|dag|pv|paiva|dia|giorno|day of month",
    "yearday": r"do ?y|day of (?:the )?year|j ?day|julian(?: day| date)?|yday|year day|jd|jour julien",
    "hour": r"hours?|hrs?|hh|h|heures?|stunden?|uur|timme|tunti|hora|ora|hh ?mm|hr ?mn|hour ?min\w*",
    "minute": r"minutes?|minuten|mins?|mi|mn",
    "minute ending": r"minute ending",
    "second": r"seconds?|secs?|ss|s",
    "clock": r"time(?: of (?:day|observation))?|clock|uhrzeit|zeit|tid|klo|kl|klokke\w*|klockslag|aika|tijd|temps",
    "zone": r"time ?zone|tz(?: cd)?|offset|aikavyohyke",
    "meridiem": r"am pm|ampm",
}


@lru_cache(maxsize=4096)
def plain_words(name: str) -> str:
    """A name as plain lower-case words: "AirTemp_2m (°C)" gives "air temp 2 m c"."""
    name = re.sub(r"Â?[°º˚]", " ", name.replace("ø", "o").replace("ß", "ss"))
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    words = [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+", plain)]
    return " ".join(
        " ".join(re.findall(rf"{_SYLLABLE}|.", word)) if re.fullmatch(rf"(?:{_SYLLABLE})+[cfk]?", word) else word
        for word in words
    )


def subject(name: str) -> str:
    """The words that say what is measured: all but units of temperature, serial numbers and heights above something."""
    text = plain_words(re.sub(r"(?:LGR|SEN) S/N: *\d+|LBL:|/10\b|\bCh: *\d+", "", name))
    return " ".join(re.sub(rf"(?:above|uber) (?:the )?\w+|surface(?= air)|\b(?:{_DEGREES})\b", "", text).split())


def mentions(words: str) -> Callable[[str], bool]:
    """A test of whether a name holds one of these words."""
    return lambda name: bool(re.search(rf"\b(?:{words})\b", plain_words(name)))


_is_bare_temperature = mentions(
    r"temp(?:era\w*|s)?|tmp|lampotila|teplota|hiti|dry|drybulb|atmp|(?<=max |min )tp|"
    r"t(?:[atlg]|re|as|ave|moy|med|[nxm]k?|m[ai]|mm[nx])?"
)
is_air = mentions(
    r"air|luft\w*|lucht\w*|ilman?\w*|dry|drybulb|out(?:doors?|side)?|ext(?:er\w*)?|aussen\w*|buiten\w*|ulko\w*|"
    r"ute\w*|aire|aria|powietrz\w*|vzduch\w*|oat|tamb|ambient|atmp|2 m(?:et\w+)?|t[atl]|tas|tre 200"
)
_is_lowest = mentions(r"min|\w*minim\w*|mini|low(?:est)?|lo|tnk?|tmi|tmmn|alin|lagst\w*|lavest\w*|tiefst\w*|[dhm]n")
_is_highest = mentions(
    r"ma(?:x|ks)i?|\w*ma(?:x|ks)im\w*|high(?:est)?|hi|txk?|tma|tmmx|ylin|hogst\w*|hoyest\w*|hochst\w*|[dhm]x"
)
_is_filler = mentions(
    r"avg|average|mean|moy\w*|mi[td]+el\w*|daily|hourly|(?:over)?night\w*|day(?:time)?|obs\w*|current|bulb|"
    r"of|the|in|at|de|la?|o|m|\d+"
)
# A temperature of the air, but not the station's own: modelled, from a mast, or at the time of something else.
is_secondary = mentions(r"era|(?:[4-9]|\d\d) m|rh")
# A column that says what each row measures.
is_element = mentions(r"^(?:element|param\w*|variable|data ?type|quantity|measurement)(?: (?:id|name|code|type))?$")
_is_not_open_air = mentions(
    r"\w*(?:soil|dew|boden|bodem|taupunkt|dauwpunt|dugg|dagg|kaste|feel|chill|panel|grass|feucht)\w*|"
    r"(?:t[nx]?)?sol|rosee|rocio|suelo|jord\w*|mark|marktemp\w*|maan\w*|maapera\w*|suolo|terreno|grunt\w*|erd\w*|"
    r"earth|t?soi|stemp|wet|wetb\w*|appar\w*|app|ressenti\w*|gefuhlt\w*|heat|cool\w*|humidex|index|dwp\w*|p ?temp\w*|"
    r"logger|cpu|board|batt\w*|internal|int|box|^in(?= t)|in$|tempin[cf]?|indoor|inside|innen\w*|inne\w*|interieur\w*|"
    r"room|surface|skin|globe|virtual|potential|td|dp|d 2 m|ts|skt|sst|stl? \d+|s \d+ t|\d\d? (?:cm|inch\w*)|"
    r"tre 005|t[mn]? (?:5|10|20|50|100)(?! m)|sur|(?:t|temp|min|under)?ground\w*|"
    r"t?(?:stem|bark|trunk|bole|(?:sap|heart)wood|sap|xyleme?|phloeme?|[ck]ambi(?:um|al)|stamm?e?|rinden?|holz|tronc|"
    r"ecorce|aubier|runko|rungon)(?:t|temp\w*)?"
)
# A sensor is in one of these, unless its name speaks of the air there.
_is_holder = mentions(r"t?(?:tree|branche?|twig|root|baum|arbre|boom|tank|bucket)(?:t|temp\w*)?")
# Places are named after these too, so they yield to a name that says "air temperature" outright.
_is_landscape = mentions(
    r"\w*(?:water|wasser)\w*|vann\w*|vatten\w*|havs?temp\w*|sjo\w*|eau|sea|snow|road|leaf|t?wood(?:t|temp\w*)?"
)
_is_air_temperature = mentions(r"air (?:t|te?mp\w*)|^(?:t|temp\w*) (?:of |de l )?air|lu(?:f|ch)t ?temp\w*")
is_not_a_reading = mentions(
    r"\w*(?:flags?|qualit\w*|kvalit\w*|attributes?|indicateur|source|status|code|count)|qc|qn|qa|q|fl|std\w*|sd|dev|"
    r"departure|anomaly|normal|record (?:high|low|max|min)|range|diff\w*|delta|error|variance|uncert\w*|num pts|"
    r"units?|time|date|heure|tmx|tmn|monthly|days"
)
_is_other_quantity = mentions(
    r"rh|\w*(?:hum|precip|rain|wind|press|druck|trykk|tryck|volt|radiat|nederb|nedbor|niederschlag|fukt)\w*|"
    r"prcp|uv|visib\w*|speed|gust|sun\w*|solar|depth|volume|flow|gau?ge|yield|sap|record|lat\w*|lon\w*|elev\w*|"
    r"ghi|dni|dhi"
)
_is_whole_time = mentions(
    r"\w*(?:date|datum|dato|time|zeit|stamp)\w*|tid\w*|fecha|data|valid|epoch|unix|dt|elapsed|yyyy\w*|aaaa\w*"
)
_is_label = mentions(
    r"\w*station\w*|stasjon|stn|sta|site|name|navn|nom|location|id|sensor|device|plot|city|poste|\w*asema|wbanno"
)


def is_temperature(name: str) -> bool:
    """Whether the name is that of any temperature, even within a word such as "Lufttemperatur"."""
    return _is_bare_temperature(name) or bool(re.search(r"\w(?:temp(?:era\w*|s)?|lampotila|hiti)\b", plain_words(name)))


def is_quantity(name: str) -> bool:
    """Whether the name is that of anything that is measured."""
    return is_temperature(name) or _is_other_quantity(name)


def is_unit(text: str) -> bool:
    """Whether the text is a unit and no more."""
    return bool(re.search(r"[^\W\d]|%", text)) and not re.search("[a-z]", subject(_OTHER_UNIT.sub("", text)))


def is_elsewhere(name: str) -> bool:
    """Whether the name puts a temperature somewhere other than in the open air."""
    text = subject(name)
    text = text.removesuffix(" in") if re.search(r"\bin (?!\()", name) else text  # what "in °C" leaves
    immersed = (_is_holder(text) and not is_air(text)) or (_is_landscape(text) and not _is_air_temperature(text))
    return immersed or _is_not_open_air(text)


def is_other(name: str, unit: str = "") -> bool:
    """Whether the name, with any unit, is that of something other than the air's temperature."""
    quantity = not is_temperature(name) and (is_quantity(name) or _OTHER_UNIT.search(f"{name} {unit}"))
    return bool(quantity or is_elsewhere(name) or is_not_a_reading(subject(name)))


def is_service_code(name: str) -> bool:
    """Whether the whole name is a weather service's code for the air's temperature, such as TMIN or TX."""
    text = subject(_BRACKETS.sub("", name))
    return bool(re.fullmatch(r"t (?:hr |daily )?(?:min|max|avg|mean|obs)|t[nxm]k?|tg", text))


def is_understood(name: str) -> bool:
    """Whether every word is one that the air's temperature may go by. An unknown word may mean soil."""
    known = is_air, _is_bare_temperature, _is_lowest, _is_highest, _is_filler
    return all(any(kind(word) for kind in known) for word in subject(name).split())


def min_or_max(name: str) -> str | None:
    """Whether the name is that of a "min" or a "max"."""
    text = re.sub(r"\b\d+ min\b(?!.*\bm\b)", "", plain_words(name))  # a 10 min mean is no minimum
    return "min" if _is_lowest(text) else "max" if _is_highest(text) else None


@lru_cache(maxsize=4096)
def time_part(name: str) -> str | None:
    """The part of a time that the name stands for, such as "year" or "clock"."""
    text = plain_words(_BRACKETS.sub("", name))
    text = re.sub(r"\b(?:utc|gmt|lst|local|standard|obs|rtm(?: [lh])?)\b(?: \d+)*", "", text).strip()
    return next((part for part, pattern in _PARTS.items() if re.fullmatch(pattern, text)), None)


def is_time(name: str) -> bool:
    """Whether the name is that of a time, or of a part of one."""
    return bool(time_part(name)) or _is_whole_time(name)


def is_station(name: str) -> bool:
    """Whether the name is that of a label, which tells the rows of one series from those of another."""
    return _is_label(name) and not is_quantity(name)


def is_value(name: str) -> bool:
    """Whether the name says only that the column holds the values."""
    values = r"values?|val|reading|result|(?:mess)?wert|valeur|waarde|verdi|varde|arvo"
    return bool(re.fullmatch(rf"(?:data |obs )?(?:{values})[ \d]*", subject(name)))
