"""The unit of a measured column, and its values in the units of a result."""

import re
import unicodedata
from collections.abc import Iterator
from math import isfinite
from typing import NamedTuple

from ...arrays import Array
from ...errors import InputError
from ..table.cells import split_number
from ..table.layout import Column, Table
from ..temperature.units import celsius, file_unit, lone_letter, stated_unit


class Unit(NamedTuple):
    symbol: str
    size: float
    """In the result's units. Temperatures have their own conversion."""
    absolute: bool | None = None
    """Whether a pressure counts from a vacuum or from the air's, if the file says."""


_POUND, _GALLON, _INCH = 0.45359237, 3.785411784e-3, 0.0254
_GRAVITY, _MERCURY, _SAP = 9.80665, 13595.1, 1000.0  # m/s², and two densities in kg/m³

# By a result's units: each unit's symbol, size and spellings. Of two that begin alike, the longer comes first.
_UNITS: dict[str, list[tuple[str, float, str]]] = {
    "Pa": [
        ("kPa", 1e3, r"k ?pa[ag]?|kilopascals?"),
        ("psi", _POUND * _GRAVITY / _INCH**2, r"psi[ag]?|lbf?s? ?/ ?in2"),
        ("MPa", 1e6, r"m ?pa|megapascals?"),
        ("hPa", 1e2, r"h ?pa|m ?bars?|millibars?|mb"),
        ("cbar", 1e3, r"c ?bars?|centibars?"),
        ("bar", 1e5, r"bar[ags]?"),
        ("Pa", 1, r"pa|pascals?"),
        ("atm", 101325, r"atm$"),
        ("inHg", _INCH * _MERCURY * _GRAVITY, r"(?:in|inch(?:es)?|\") ?hg"),
        ("mmHg", 1e-3 * _MERCURY * _GRAVITY, r"mm ?hg|torr"),
        ("cmH2O", 1e-2 * _SAP * _GRAVITY, r"cm ?h2 ?o"),
    ],
    "m3": [
        ("mL", 1e-6, r"m ?l|millilit(?:er|re)s?|cm3|cc"),
        ("L", 1e-3, r"l|lit(?:er|re)s?|ltrs?|dm3"),
        ("imperial gal", 4.54609e-3, r"(?:imp\w*|uk)\.? ?gal(?:lon)?s?|gal(?:lon)?s?\W+(?:imp\w*|uk)"),
        ("gal", _GALLON, r"(?:us)?gal(?:lon)?s?"),
        ("qt", _GALLON / 4, r"qts?|quarts?"),
        ("fl oz", _GALLON / 128, r"fl\.? ?oz"),
        ("kg", 1 / _SAP, r"kgs?|kilo(?:gram(?:me)?)?s?"),
        ("g", 1e-3 / _SAP, r"g|gram(?:me)?s?"),
        ("lb", _POUND / _SAP, r"lbs?|pounds?"),
        ("m³", 1, r"m3"),
    ],
    "m": [
        ("cm", 1e-2, r"cm|centimet(?:er|re)s?"),
        ("mm", 1e-3, r"mm|millimet(?:er|re)s?"),
        ("m", 1, r"m|met(?:er|re)s?"),
        ("in", _INCH, r"in$|inch(?:es)?"),
    ],
    "1": [("%", 0.01, r"%|percent|pct"), ("", 1, r"^1$|^-$")],
}
_PERIODS = [("s", 1, "s|secs?|seconds?"), ("min", 60, "min(?:ute)?s?"), ("h", 3600, "h|hrs?|hours?")]
_PERIODS += [("d", 86400, "d|days?")]
_FLOW = "m3 s-1"
_UNITS[_FLOW] = [
    (f"{volume}/{period}", size / seconds, rf"(?:{volumes})(?: ?/ ?| per |[ .·*])(?:{periods})")
    for volume, size, volumes in _UNITS["m3"]
    for period, seconds, periods in _PERIODS
]
_FACTOR = re.compile(r"(?:^|[ x×*])(?:0[.,]0*1|10+|1e[-+]?\d+) ?$")  # as in "(0.1 kPa)"


def choices(units: str) -> str:
    """Some of the units that a variable in these can be measured in."""
    usual = {"degC": ["C", "F", "K"], _FLOW: ["L/h", "mL/min", "gal/d", "kg/h"], "1": ["%", "1"]}
    return ", ".join(usual.get(units) or [symbol for symbol, *_ in _UNITS.get(units, [(units,)])])


def given_unit(text: str, units: str) -> Unit | None:
    """The unit that the text names, if a variable in `units` can be measured in it."""
    if units == "degC":
        return Unit(symbol, 1) if (symbol := stated_unit(text.strip())) else None
    if units not in _UNITS:
        return Unit(units, 1) if _plain(units) in _plain(text) else None
    parts = [_plain(part) for part in re.split(r"[()\[\],;:]", text)]
    if units == "m3" and given_unit(text, _FLOW):
        return None
    if len(found := {unit for part in parts for unit in _units_in(part, units)}) != 1:
        return None
    return found.pop()._replace(absolute=_is_absolute(text))


def column_unit(table: Table, column: Column, units: str) -> Unit | None:
    """The unit that the file states, from the nearest place that does: the cells, the header, the lines above it."""
    if units == "degC":
        symbol = file_unit(table, column) or lone_letter(table, column)
        return Unit(symbol, 1) if symbol else None
    suffixes = {suffix for value, suffix in map(split_number, set(column.cells)) if isfinite(value)}
    # A bare letter is a quality flag, unless every value has it.
    marks = [suffix for suffix in suffixes if len(suffix) > 1 or len(suffixes) == 1]
    marks += [cell for c in table.columns[column.index + 1 :][:1] if "unit" in c.name.lower() for cell in c.sample]
    if len(beside := {unit for mark in set(marks) if (unit := given_unit(mark, units))}) > 1:
        raise InputError(f'"{column.name}" mixes {" and ".join(sorted(u.symbol for u in beside))}. Convert it to one.')
    bracketed = re.findall(r"[(\[].*?[)\]]", column.name)
    stated = (given_unit(text, units) for text in (column.details, *bracketed, column.name, column.legend))
    if unit := next(filter(None, (*beside, *stated)), None):
        return unit._replace(absolute=_is_absolute(column.name)) if unit.absolute is None else unit
    return Unit("", 1) if units == "1" else None


def convert(values: Array, unit: Unit, units: str) -> Array:
    """The values in the result's `units`."""
    return celsius(values, unit.symbol) if units == "degC" else values * unit.size


def _plain(text: str) -> str:
    """In lower case and with spaces between words: "SapFlow_m³/s" gives "sap flow m3/s"."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return " ".join(text.lower().replace("_", " ").replace("^", "").replace("−", "-").split()).strip(".")


def _units_in(text: str, units: str) -> Iterator[Unit]:
    """A lone letter within a name is a label, as in "tap L north". A unit with a factor is left to be asked for."""
    table = _UNITS[units]
    spellings = "|".join(f"({pattern})" for *_, pattern in table)
    for match in re.finditer(rf"(?<![^\W\d_])(?<!/)(?:{spellings})(?![^\W_]| ?/ ?m?l\b)", text):
        assert match.lastindex
        label = len(match[0]) == 1 and not re.match(r"$| ?/| per ", text[match.end() :])
        if not label and not _FACTOR.search(text[: match.start()]):
            yield Unit(*table[match.lastindex - 1][:2])


def _is_absolute(text: str) -> bool | None:
    if re.search(r"\b(?:abs|absolute?|psia|bara|kpaa)\b", text := _plain(text)):
        return True
    return False if re.search(r"\b(?:gau?ge|psig|barg|kpag)\b", text) else None
