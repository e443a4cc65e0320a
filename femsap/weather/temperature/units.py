"""A column's unit, from the strongest evidence that the file gives."""

import re
from math import isfinite

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..notes import UNIT, Notes
from ..table.cells import split_number
from ..table.layout import Column, Table
from ..vocabulary import is_elsewhere, is_temperature, is_understood, plain_words

COLDEST, HOTTEST = -90.0, 60.0  # °C, just beyond the records
USUAL_COLDEST, USUAL_HOTTEST = -60, 45  # °C; air beyond these is rare enough to doubt the unit
# Unlabelled values are doubtful as °C if their median, or in December to March both median and maximum, pass these.
_HOT_MEDIAN, _WARM_WINTER_MEDIAN, _WARM_WINTER_MAXIMUM = 30, 15, 28
# They get a warning beyond these, which are rare where maples grow, but usual in °F.
_WARM_MEDIAN, _WARM_MAXIMUM, _DAILY_SWING, _THREE_DAY_SWING, _WHOLE_DEGREE_RANGE = 25, 35, 20, 32, 30

_SCALES = {"C": (1.0, 0.0), "F": (1.8, 32.0), "K": (1.0, 273.15), "0.1C": (10.0, 0.0), "0.1F": (18.0, 320.0)}
# A letter is a unit after a degree sign, in brackets or alone. Among words it may be a sensor's name or a flag.
_STATED = re.compile(
    r"(?:[°º˚*] ?|&#176;|(?<![a-z])(?:deg(?:re\w*?|s)?|grad(?:e[nr]|os|i)?)[ ._]?)([cfk])(?![a-z])|"
    r"(?-i:(?<![A-Za-z])o([CF])\b)|"
    r"[(\[](?:[^a-z()]*|in )([cfk])[^a-z()]*[)\]]|^(?:0[.,]1 ?)?([cfk])(?: avg| smp| min| max)?$|"
    r"(cel[cs]ius|centigrade|fahrenheit|kelvin)",
    re.IGNORECASE,
)
_TENTHS = re.compile(r"(?<![\d.])0[.,]1(?!\d| ?m\b)|[1cf]/10|tenth|zehntel|dixi[eè]me|[x*×] ?10\b", re.IGNORECASE)
_PRECISION = re.compile(r"(?i)±|\+/?-|r[eé]s(?:olu|\.)|accur|pr[eé]cis|nearest|rounded|aufl[oö]s|genau|toler|to 0|step")
_IMPERIAL = re.compile(r"(?<![a-z])(?:mph|inch|in ?hg)|\(in\)", re.IGNORECASE)


def stated_unit(text: str) -> str | None:
    """The one unit of temperature that the text plainly states."""
    found = {"".join(groups)[0].upper() for groups in _STATED.findall(text.replace("℃", "°C").replace("℉", "°F"))}
    if len(found) != 1:
        return None
    return "0.1" * bool(_TENTHS.search(text) and not _PRECISION.search(text) and "K" not in found) + found.pop()


def given_unit(unit: str) -> str:
    """The unit that the user gives, in its usual spelling."""
    if known := stated_unit(str(unit).strip()):
        return known
    raise InputError(f'"{unit}" is not a unit of temperature. Give {UNIT} C, F, K, or 0.1C for tenths of a degree.')


def header_unit(table: Table, column: Column) -> str | None:
    """The unit that a column's header states. A letter counts in a name that is otherwise understood, as in "tmpf"."""
    # REddyProc writes Tair_f for a column whose gaps it has filled.
    letter = (
        lone_letter(table, column) if is_understood(column.name) and plain_words(column.name) != "t air f" else None
    )
    return stated_unit(column.details) or stated_unit(column.name) or letter


def lone_letter(table: Table, column: Column) -> str | None:
    """A lone C, F or K in a name, unless it is a flux tower's F for "filled", or sensors are lettered."""
    text = plain_words(column.name)
    if not (match := re.search(r"\b[cfk]\b", text)) or re.search(r"^ta (?:pi )?f\b|\d \d+ \d", text):
        return None
    others = {text[: match.start()] + letter + text[match.end() :] for letter in "abde"}
    return None if others & set(map(plain_words, table.names)) else match[0].upper()


def unit_columns(table: Table) -> list[Column]:
    """The columns whose cells are units of temperature."""
    named = [c for c in table.columns if not table.header or re.search("unit|einheit|enhet|scale|uom", c.name.lower())]
    return [c for c in named if c.sample and all(cell[0] > "9" and stated_unit(cell) for cell in set(c.sample))]


def file_unit(table: Table, column: Column) -> str | None:
    """The unit that the file states, from the nearest place that does: the cells, the header, the lines above it."""
    cells = [(value, suffix) for value, suffix in map(split_number, set(column.cells)) if isfinite(value)]
    marks = {suffix for _, suffix in cells if len(suffix) > 1 or suffix in ("℃", "℉")}
    for nearest in sorted(unit_columns(table), key=lambda c: (abs(c.index - column.index), -c.index))[:1]:
        marks |= set(nearest.cells)
    if len(beside := {unit for unit in map(stated_unit, marks) if unit}) > 1:
        raise InputError(f'"{column.name}" mixes {" and ".join(sorted(beside))}. Convert it to one unit.')
    # A bare letter is a quality flag, unless every value has it.
    letters = {stated_unit(suffix) for suffix in {suffix for _, suffix in cells}}
    clauses = [clause for line in table.remarks for clause in re.split(r"[,;] ", line)]
    remarks = set(map(_remarked_unit, clauses))
    for units in (beside, {header_unit(table, column)}, letters, {stated_unit(column.legend)}, remarks - {None}):
        if len(units) == 1 and (unit := next(iter(units))):
            # Tenths are counted in whole numbers. Beside decimals, 0.1 is the resolution.
            return unit if all(value % 1 == 0 or abs(value) > HOTTEST for value, _ in cells) else unit[-1]
    return None


def _remarked_unit(clause: str) -> str | None:
    """The unit that a remark gives the table. "Alarm at 85 °C", "firmware 0.1 (°C)" and "Fort Kent (F)" give none."""
    topical = is_temperature(clause) or re.search(r"(?i)unit|values|einheit|tenth", clause)
    if is_elsewhere(clause) or _PRECISION.search(clause):
        return None
    if _TENTHS.search(clause) or not re.search(r"(?i)[°º℃℉]|deg|cel[cs]ius|fahrenheit", clause):
        return stated_unit(re.sub(r"(?i)^.*units?\W+(?=\w$)", "", clause)) if topical else None
    return None if re.search(r"\d ?(?:[°º]|deg)", clause) else stated_unit(clause)


def celsius(values: Array, unit: str) -> Array:
    """The values in °C."""
    scale, zero = _SCALES[unit]
    return (values - zero) / scale


def fitting_units(values: Array) -> list[str]:
    """The units in which all but the odd value could be an air temperature."""
    ends = np.percentile(values, [5, 95])
    units = ["C", "F", "K", *["0.1C"] * bool((values % 1 == 0).all())]
    return [unit for unit in units if celsius(ends, unit)[0] >= COLDEST and celsius(ends, unit)[1] <= HOTTEST]


def infer_unit(table: Table, column: Column, values: Array, days: Array, dated: bool, notes: Notes) -> str:
    """The unit of a column that states none, if its values and the file's hints agree. `days` numbers their days."""
    name, fitting, letter = column.name, fitting_units(values), lone_letter(table, column)
    winter = values[dated & np.isin(days.astype("M8[D]").astype("M8[M]").astype(int) % 12, (11, 0, 1, 2))]
    signs = len(winter) and int(np.median(winter) > _WARM_WINTER_MEDIAN) + int(winter.max() > _WARM_WINTER_MAXIMUM)
    low, middle, high = np.percentile(values, [0.5, 50, 99.5], method="nearest")
    doubtful = low < USUAL_COLDEST or high > USUAL_HOTTEST or middle > _HOT_MEDIAN or signs == 2
    if letter and letter in fitting and doubtful != (letter == "C"):
        notes.add(f'The {letter} in "{name}" is read as its unit, which fits its values.')
        return letter
    header = table.names + [other.details for other in table.columns]
    hinted = letter == "F" or "F" in [(stated_unit(text) or " ")[-1] for text in header + table.remarks]
    if doubtful or hinted or any(map(_IMPERIAL.search, header)):
        raise InputError(
            f'the unit of "{name}" is ambiguous: none is stated, and values from {low:g} to {high:g} are doubtful as '
            f"°C{' in a file that hints at °F' * (not doubtful)}. Give {UNIT} {' or '.join(fitting or _SCALES)}"
            f"{' (tenths of a degree)' * ('0.1C' in fitting)}."
        )
    # A cold spell in °F has the values of mild weather in °C, but swings 1.8 times as far.
    swings = np.median(_ranges(values, days)) > _DAILY_SWING or _ranges(values, days // 3).max() > _THREE_DAY_SWING
    coarse = "0.1C" in fitting and high - low > _WHOLE_DEGREE_RANGE
    text = f'"{name}" states no unit, and is read as °C.'
    if signs or swings or coarse or high > _WARM_MAXIMUM or middle > _WARM_MEDIAN:
        notes.warn(f"{text} If values from {low:g} to {high:g} are in °F or another unit, give {UNIT}.")
    else:
        notes.add(text)
    return "C"


def _ranges(values: Array, periods: Array) -> Array:
    order = np.argsort(periods)
    _, starts = np.unique(periods[order], return_index=True)
    return np.maximum.reduceat(values[order], starts) - np.minimum.reduceat(values[order], starts)
