"""From a logger's file or a DataFrame to the readings in some of its columns."""

import os
import re
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import FemsapWarning, InputError
from ...files import reading
from ..from_pandas import frame_as_csv
from ..notes import COLUMN, DATE_ORDER, Notes, quoted_list
from ..records.elements import element_column, widen
from ..records.repeats import merge_repeats
from ..records.selection import read_rows
from ..records.stations import split_station
from ..table.formats import read_sheets
from ..table.layout import Column, Table, find_tables
from ..table.naming import column_named
from ..table.rows import Rows, text_rows
from ..times.columns import Roles, time_columns
from ..times.elapsed import local_and_elapsed_times, utc_offset
from ..vocabulary import time_part
from .values import read_numbers

# What the weather's messages point to, and what stands in its place for measurements.
_OPTIONS = {COLUMN: "--match", DATE_ORDER: "--dayfirst or --monthfirst"}


@dataclass(frozen=True)
class Measured:
    """A column's readings in the file's own unit, in order of time and each time once."""

    file: str
    table: Table
    column: Column
    seconds: Array
    """As the file counts them, or if it is `dated`, since 1970 on the clock of its first reading."""
    values: Array
    """NaN where a row has a time but no value."""
    dated: bool
    clocked: bool
    """Whether dates have a time of day."""
    utc_offset: float | None
    """The seconds by which that clock is ahead of UTC, if the file says."""
    yearless: bool
    """Whether it names days of a year, but not the year."""
    repeated: bool
    """Whether some time came with different values, whose mean is kept."""


def read_measured(source: Any, columns: Iterable[str], dayfirst: bool | None) -> list[Measured]:
    """The columns of these names or numbers. "@STATION" after one picks that station's rows."""
    pandas, notes = sys.modules.get("pandas"), Notes()
    if isinstance(source, str | os.PathLike):
        file = str(source)
        with reading(source) as path, naming(file):
            sheets = read_sheets(path)
    elif pandas and isinstance(source, pandas.DataFrame | pandas.Series):
        with naming(file := f"the {type(source).__name__}"):
            sheets = [text_rows(frame_as_csv(source))]
    else:
        raise InputError(f"The measurements must be a file's path or a DataFrame, not a {type(source).__name__}.")
    with naming(file):
        found = [_read_column(file, sheets, wanted, dayfirst, notes) for wanted in columns]
    for doubt in dict.fromkeys(notes.doubts):
        warnings.warn(f"{file}: {_with_own_options(doubt)}", FemsapWarning, stacklevel=4)
    return found


@contextmanager
def naming(file: str) -> Iterator[None]:
    """Put the file's name before any complaint about it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{file}: {_with_own_options(str(error))}") from None


def _with_own_options(message: str) -> str:
    return re.sub("|".join(map(re.escape, _OPTIONS)), lambda match: _OPTIONS[match[0]], message)


def _read_column(
    file: str, sheets: list[tuple[Rows, str]], wanted: str, dayfirst: bool | None, notes: Notes
) -> Measured:
    table, roles, column, station = _find_column(sheets, wanted, dayfirst, notes)
    times = read_rows(table, roles, [column], [], station, dayfirst, notes)
    local, steady = local_and_elapsed_times(times, notes)
    seconds = steady + (local - steady)[steady.argmin()]
    values = read_numbers(table, column, notes)
    if not (known := np.isfinite(values)).any():
        raise InputError(f'"{column.name}" holds no numbers. Give {COLUMN} one of {quoted_list(table.names, 60)}.')
    doubts = len(notes.doubts)
    first, means = merge_repeats(seconds[known], values[known, None], table.lines[known], "reading", notes)
    every = np.unique(seconds)
    merged = np.full(len(every), np.nan)
    merged[every.searchsorted(seconds[known][first])] = means[:, 0]
    offset, repeated = utc_offset(roles, times, int(steady.argmin())), len(notes.doubts) > doubts
    yearless = not times.dated and any(time_part(c.name) in ("month", "yearday") for c in roles.values())
    return Measured(file, table, column, every, merged, times.dated, times.clocked, offset, yearless, repeated)


def _find_column(
    sheets: list[tuple[Rows, str]], wanted: str, dayfirst: bool | None, notes: Notes
) -> tuple[Table, Roles, Column, str]:
    """The table that has the column, its columns of time, the column, and any station that is asked for."""
    names, found = [], {}
    for number, table in find_tables(sheets, "reading").items():
        name, station = split_station(table, wanted)
        name = name.strip()
        if len(sheets) > 1 and not column_named(table, name):
            names += table.names
            continue
        roles = time_columns(table)
        if not column_named(table, name) and (element := element_column(table, roles, name.__eq__)):
            widen(table, roles, element, dayfirst, notes)
        names += [column.name for column in table.columns if column not in roles.values()]
        if (column := column_named(table, name)) and column not in roles.values():
            found[number] = table, roles, column, station
    if not found:
        raise InputError(f'there is no column of readings "{wanted}". Give {COLUMN} one of {quoted_list(names, 60)}.')
    if len(found) > 1:
        notes.warn(f'{len(found)} sheets have "{wanted}", and only sheet {min(found)} is read. Save another alone.')
    return found[min(found)]
