"""The temperatures in the chosen columns, without the marks for missing values."""

import re

import numpy as np

from ...arrays import Array
from ...durations import DAY
from ...errors import InputError
from ..notes import COLUMN, UNIT, Notes
from ..table.cells import FORMULA_ERROR, numbers
from ..table.layout import Column, Table
from ..times.columns import Times
from .units import COLDEST, HOTTEST, USUAL_COLDEST, USUAL_HOTTEST, celsius, file_unit, header_unit, infer_unit

_GARBLED_SHARE = 0.1  # More cells than this that are no numbers mean a wrong format, and not typing errors.
_IMPOSSIBLE_SHARE = 0.05  # More impossible values than this mean a wrong unit or column, and not a faulty sensor.
# Repeated digits, and the ends of the ranges of integers.
_MISSING_CODE = re.compile(r"(?:99\d?|\d?999+|888+|3276[78]|65535|\d{6,})\.\d+|(?:77\.7|88\.8)\d+")
_STRAY_SPREADS, _STRAY_DISTANCE = 3, 50  # Weather stays within so many interquartile ranges, or degrees, of its middle.


def without_missing_codes(values: Array, unit: str | None) -> Array:
    """NaN in place of -9999 and its like, except where such a mark could be a temperature."""
    converted = celsius(values, unit or "C")
    unusual = np.unique(values[(converted < USUAL_COLDEST) | (converted > USUAL_HOTTEST)])
    return np.where(np.isin(values, [v for v in unusual if _MISSING_CODE.fullmatch(f"{abs(v):f}")]), np.nan, values)


def strays(values: Array) -> Array:
    """Whether each value lies so far from the others that it is a mark of some other kind, whatever their unit."""
    distinct = np.unique(values[np.isfinite(values)])
    if len(distinct) < 3:
        return np.zeros(values.shape, bool)
    low, high = np.quantile(distinct, 0.25, method="higher"), np.quantile(distinct, 0.75, method="lower")
    reach = max(_STRAY_SPREADS * (high - low), _STRAY_DISTANCE)
    return (values < min(low - reach, COLDEST)) | (values > max(high + reach, HOTTEST))


def readings(table: Table, column: Column) -> Array:
    """The column's numbers in the file's own unit, with NaN for those that are missing."""
    return without_missing_codes(numbers(column.cells), header_unit(table, column))


def checked_numbers(table: Table, chosen: list[Column], notes: Notes) -> Array:
    """The chosen columns' numbers side by side. Cells that have digits but are no numbers do not pass in silence."""
    raw = np.column_stack([numbers(column.cells) for column in chosen])
    unread = ((chosen[place].cells[row], table.lines[row]) for row, place in np.argwhere(np.isnan(raw)))
    if garbled := [(cell, line) for cell, line in unread if re.search(r"\d", FORMULA_ERROR.sub("", cell))]:
        text = f'{len(garbled)} cells, such as "{garbled[0][0][:40]}" on line {garbled[0][1]}'
        if len(garbled) > max(2, _GARBLED_SHARE * len(raw)):
            raise InputError(f"{text}, are not numbers. Write them as -2.5 or -2,5.")
        notes.warn(f"{text}, are not numbers and count as missing.")
    return raw


def read_values(table: Table, chosen: list[Column], times: Times, unit: str | None, notes: Notes) -> tuple[Array, str]:
    """The chosen columns side by side, in °C with NaN for missing values, and the unit that they were in."""
    name = ",".join(column.name for column in chosen)
    raw = checked_numbers(table, chosen, notes)
    stated = {file_unit(table, column) for column in chosen} - {None}
    if len(stated) > 1 and not unit:
        raise InputError(f'the columns "{name}" state different units. Convert them to one.')
    if unit and stated - {unit}:
        notes.warn(f'"{name}" is labelled {stated.pop()}, but is read as {unit}, as you asked.')
    unit = unit or next(iter(stated), None)
    known = np.isfinite(without_missing_codes(raw, unit))
    if not known.any():
        raise InputError(f'"{name}" holds no temperatures. Name another column with {COLUMN}.')
    sound = known & ~strays(np.where(known, raw, np.nan))
    days = (times.days // DAY).astype(int)[sound.nonzero()[0]]
    unit = unit or infer_unit(table, chosen[0], raw[sound], days, times.dated, notes)
    values = celsius(without_missing_codes(raw, unit), unit)
    if (impossible := (values < COLDEST) | (values > HOTTEST)).any():
        example = f"{raw[impossible][0]:g} on line {table.lines[impossible.any(axis=1)][0]}"
        unexplained = raw[impossible & sound]
        if (len(unexplained) > _IMPOSSIBLE_SHARE * known.sum() and np.ptp(unexplained)) or impossible[known].all():
            raise InputError(
                f'"{name}" is read in {unit}, but then {example} is no air temperature. '
                f"Give {UNIT} C, F, K or 0.1C (tenths of a degree), or name another column with {COLUMN}."
            )
        notes.warn(f"{impossible.sum()} values, such as {example}, are no air temperatures and count as missing.")
    return np.where(impossible, np.nan, values), unit
