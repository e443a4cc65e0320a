"""The temperatures in the chosen columns."""

import re

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..notes import COLUMN, UNIT, Notes
from ..table.cells import numbers, split_number
from ..table.layout import Table
from ..table.rows import Row
from ..times.columns import Times
from ..times.dates import DAY
from ..units import COLDEST, HOTTEST, assume_celsius, celsius, stated_unit, without_missing_codes
from ..vocabulary import is_other, is_temperature, plain_words
from .columns import legend

_GARBLED_SHARE = 0.1  # More cells than this that are no numbers mean a wrong format, and not typing errors.
_IMPOSSIBLE_SHARE = 0.05  # More impossible values than this mean a wrong unit or column, and not a faulty sensor.


def unit_columns(table: Table) -> list[int]:
    """The columns whose cells are units of temperature."""
    return [
        index
        for index, cells in enumerate(table.sample)
        if cells
        and all(re.fullmatch(r"\D{1,18}", cell) and stated_unit(cell) for cell in set(cells))
        and (not table.header or re.search(r"unit|einheit|enhet|scale|uom", plain_words(table.names[index])))
    ]


def raw_values(cells: Row, label: str) -> Array:
    """A column's numbers in its own unit, with NaN for blanks and marks for missing values."""
    return without_missing_codes(numbers(cells), stated_unit(label))


def _file_unit(table: Table, index: int, columns: dict[int, Row]) -> str | None:
    """The unit that the file states, from the nearest place that does: the cells, the header, the lines above it."""
    suffixes = {suffix for value, suffix in map(split_number, set(columns[index])) if np.isfinite(value)}
    # A bare letter is a quality flag, unless every value has it.
    beside = {suffix for suffix in suffixes if len(suffixes) == 1 or re.search("[°º]|deg", suffix)}
    for other in sorted(unit_columns(table), key=lambda other: abs(other - index - 0.1))[:1]:
        beside |= set(columns[other])
    # In the tables of flux towers, F marks a column whose gaps were filled.
    filled = table.names[index].startswith("TA_F") and table.names[0].startswith("TIMESTAMP")
    header = [] if filled else [table.label(index)]
    remarks = [
        line
        for line in table.remarks
        if re.search(r"[°º][CF]|\b(?:celsius|fahrenheit|kelvin|deg\w* ?[CF])\b", line, re.IGNORECASE)
        or (re.search(r"\b(?:units?|temp\w*)\b", plain_words(line)) and not is_other(line.lower().replace("unit", "")))
    ]
    flags = all(len(text) < 2 for text in suffixes) and not unit_columns(table)
    places = [header, beside] if flags else [beside, header]
    for texts in (*places, [legend(table, index)], remarks):
        units = {unit for unit in map(stated_unit, texts) if unit}
        if len(units) == 1:
            return units.pop()
        if units and texts is beside:
            raise InputError(f'"{table.names[index]}" mixes {" and ".join(sorted(units))}. Convert it to one unit.')
    return None


def read_values(
    table: Table, chosen: list[int], columns: dict[int, Row], rows: Array, times: Times, unit: str | None, notes: Notes
) -> tuple[Array, str]:
    """The chosen columns side by side, in °C with NaN for missing values, and the unit that they were in."""
    name = ",".join(table.names[index] for index in chosen)
    raw = np.column_stack([numbers(columns[index])[rows] for index in chosen])
    for index, column in zip(chosen, raw.T, strict=True):
        if garbled := [row for row in rows[np.isnan(column)] if re.search(r"\d", columns[index][row])]:
            example = f'"{columns[index][garbled[0]][:40]}" on line {table.line(garbled[0])}'
            if len(garbled) > max(2, _GARBLED_SHARE * len(rows)):
                raise InputError(
                    f"{len(garbled)} cells, such as {example}, are not numbers. Write them as -2.5 or -2,5."
                )
            notes.warn(f"{len(garbled)} cells, such as {example}, are not numbers and count as missing.")
    stated = {_file_unit(table, index, columns) for index in chosen} - {None}
    if len(stated) > 1 and not unit:
        raise InputError(f'the columns "{name}" state different units. Convert them to one.')
    if unit and stated - {unit}:
        notes.warn(f'"{name}" is labelled {stated.pop()}, but is read as {unit}, as you asked.')
    unit = unit or next(iter(stated), None)
    raw = without_missing_codes(raw, unit)
    known = np.isfinite(raw)
    if not known.any():
        raise InputError(f'"{name}" holds no temperatures. Name another column with {COLUMN}.')
    if unit is None:
        days = (times.days // DAY).astype(int)[known.nonzero()[0]]
        assume_celsius(name, raw[known], days, times.dated, " ".join(table.names + table.details), notes)
        if not is_temperature(name) and table.header:
            notes.add(f'"{name}" is taken for the air\'s temperature.')
    unit = unit or "C"
    values = celsius(raw, unit)
    impossible = (values < COLDEST) | (values > HOTTEST)
    if impossible.any():
        example = f"{raw[impossible][0]:g} on line {table.line(rows[impossible.any(axis=1)][0])}"
        many = impossible.sum() > _IMPOSSIBLE_SHARE * known.sum() and len(np.unique(raw[impossible])) > 1
        if many or impossible.sum() == known.sum():
            raise InputError(
                f'"{name}" is read in {unit}, but then {example} is no air temperature. '
                f"Give {UNIT} C, F, K or 0.1C (tenths of a degree), or name another column with {COLUMN}."
            )
        notes.warn(f"{impossible.sum()} values, such as {example}, are no air temperatures and count as missing.")
    return np.where(impossible, np.nan, values), unit
