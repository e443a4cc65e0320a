"""The unit of a column of radiation."""

import re
import unicodedata
from typing import NamedTuple

from ...durations import DAY, HOUR

PAR_SHARE = 0.45  # of sunlight's energy is photosynthetically active
_PHOTONS = 4.57e-6  # mol in a joule of that light
_CALORIE = 4.184  # J

# Each as a pattern, with its label and its size: in W or J, in m², and in s.
_POWERS = {r"kw|kilowatts?": ("kW", 1e3), r"mw|milliwatts?": ("mW", 1e-3), r"w|watts?": ("W", 1.0)}
_ENERGIES = {
    r"(?:kw|kilowatt)[ .-]?h(?:r|ours?)?": ("kWh", 1e3 * HOUR),
    r"(?:w|watt)[ .-]?h(?:r|ours?)?": ("Wh", HOUR),
    r"mj|megajoules?": ("MJ", 1e6),
    r"kj|kilojoules?": ("kJ", 1e3),
    r"j|joules?": ("J", 1.0),
    r"cal": ("cal", _CALORIE),
    r"btu": ("Btu", 1055.06),
    r"(?:[uμ]|micro)(?:mol(?:es?)?|e)(?: photons)?": ("µmol", 1e-6 / _PHOTONS / PAR_SHARE),
    r"mol(?:es?)?": ("mol", 1 / _PHOTONS / PAR_SHARE),
}
_AREAS = {r"cm": ("cm²", 1e-4), r"ft": ("ft²", 0.3048**2), r"m|met(?:er|re)s?": ("m²", 1.0)}
_PERIODS = {r"d|day|jour|tag": ("d", DAY), r"h|hr|hour": ("h", HOUR), r"min": ("min", 60.0), r"s|sec": ("s", 1.0)}
_PER = r"(?:[ /.*·(]|per)*"


class Unit(NamedTuple):
    label: str
    size: float
    """In W/m², or for a total in J/m²."""
    total: bool
    """Whether it is of the energy in a row's whole interval."""

    @property
    def counts_photons(self) -> bool:
        return "mol" in self.label


def stated_unit(text: str) -> Unit | None:
    """The first unit of radiation in a name or a legend, such as "W/m^2", "MJ m-2 d-1" or "solar_kWh_m2"."""
    text = re.sub(r"(?<=Slr)(?=k?W|[Mk]J)", " ", text.replace("Â", ""))  # as Campbell's loggers name it
    text = re.sub(r"\^|\*\*|[{}]", "", unicodedata.normalize("NFKC", text).lower().replace("−", "-").replace("_", " "))
    if langleys := re.search(r"\b(?:ly|langleys?)\b", text):
        return _over_time("langley", 1e4 * _CALORIE, text[langleys.end() :])
    # An area may be left out, as in "MJ/hr", but a lone letter is then too little to go by.
    for areas in (_AREAS, {"": ("m²", 1.0)}):
        for amount, (label, size) in (_ENERGIES | _POWERS).items():
            for area, (area_label, square_metres) in areas.items():
                squared = rf"{_PER}(?:(?:{area}) ?(?:-? ?2|sq\w*|\ufffd)|sq\w*\.? ?(?:{area})\b)" if area else r"\b"
                found = re.search(rf"(?<![a-z])(?:{amount}){squared}", text)
                if found and (area or len(found[0]) > 1):
                    unit = Unit(f"{label}/{area_label}", size / square_metres, False)
                    return unit if amount in _POWERS else _over_time(unit.label, unit.size, text[found.end() :])
    return None


def _over_time(label: str, joules: float, rest: str) -> Unit:
    for period, (name, seconds) in _PERIODS.items():
        if re.match(rf"{_PER}(?:{period})(?![a-z])", rest):
            return Unit(f"{label}/{name}", joules / seconds, False)
    return Unit(f"{label}/s", joules, False) if label.startswith("µmol") else Unit(label, joules, True)
