"""The numbers of a measured column, which unlike the air's temperatures may be of any size."""

import re

import numpy as np

from ...arrays import Array
from ..notes import Notes
from ..table.layout import Column, Table
from ..temperature.values import checked_numbers

_SPACED = re.compile(r"(?<=\d)[\s'’](?=\d{3}(?!\d))")  # as in 12 500
# Repeated digits, the ends of the ranges of integers, and NetCDF's fill values.
_CODE = re.compile(r"-99|-?(?:\d?999+|888+|9{2,}\.9+|3276[78]|65535|[\d.]+e\+[2-9]\d)")
_SURE_CODE = -999


def read_numbers(table: Table, column: Column, notes: Notes) -> Array:
    """In the file's own unit, with NaN for those that are missing."""
    column.cells = [_SPACED.sub("", cell) for cell in column.cells]
    if mark := _thousands_mark(column, table.delimiter, notes):
        column.cells = [cell.replace(mark, "") for cell in column.cells]
    values = checked_numbers(table, [column], notes)[:, 0]
    return np.where(np.isinf(values) | np.isin(values, _missing_codes(values)), np.nan, values)


def _thousands_mark(column: Column, delimiter: str, notes: Notes) -> str | None:
    """A comma or a point that only ever precedes three digits, beside the other as the decimal mark or beside 850."""
    cells = [cell for cell in dict.fromkeys(column.cells) if re.match(r"[-+−]?\d", cell)]
    for mark, other in (",.", ".,"):
        marked = [cell for cell in cells if mark in cell]
        grouped = re.compile(rf"[-+−]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+(?:[{other}]\d*)?(?![\d.,eE])")
        if not marked or not all(map(grouped.match, marked)):
            continue
        if any(other in cell or cell.count(mark) > 1 for cell in (cells if mark == "," else marked)):
            return mark
        hundreds = any(re.fullmatch(r"\D?\d{3}", cell) and not _CODE.fullmatch(cell) for cell in cells)
        doubt = f'"{marked[0]}" in "{column.name}" is read as'
        if hundreds and (mark == ",") != (delimiter == ";"):
            notes.warn(f'{doubt} {marked[0].replace(mark, "")}. If "{mark}" is the decimal mark, add a fourth decimal.')
            return mark
        if mark == delimiter:
            notes.warn(f"{doubt} {marked[0].replace(mark, '.')}. If commas part the thousands, remove them.")
    return None


def _missing_codes(values: Array) -> list[float]:
    """-9999 and its like. Any that might be a reading counts only if it lies further from the others than they span."""
    distinct = np.unique(values[np.isfinite(values)])
    codes = [value for value in distinct.tolist() if _CODE.fullmatch(f"{value:.10g}")]
    if not len(others := np.setdiff1d(distinct, codes)):
        return codes
    low, high, span = others[0], others[-1], np.ptp(others)
    return [code for code in codes if code <= _SURE_CODE or code < 0 <= low or not low - span <= code <= high + span]
