"""From a weather file to a series, step by step."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..durations import HOUR
from ..errors import FemsapWarning, InputError, blaming
from ..files import PathLike, reading
from .notes import COLUMN, Notes
from .records.elements import element_column, widen
from .records.selection import read_rows
from .records.stations import split_station
from .series import SPAN_LIMIT, Weather, make_weather
from .sunlight.radiation import columns_to_read, read_radiation
from .sunlight.site import preamble, read_site
from .table.formats import read_sheets
from .table.layout import Table, find_tables
from .temperature.columns import candidates, choose_column, named_columns
from .temperature.extremes import daily_extremes
from .temperature.units import given_unit
from .temperature.values import read_values
from .times.columns import time_columns
from .times.elapsed import local_and_elapsed_times, utc_offset
from .times.steps import DAILY_STEPS, usual_step
from .vocabulary import is_temperature

_known: ContextVar[dict[tuple, Weather]] = ContextVar("known")
_BETTER = f'Hourly values are better, or daily extremes, which {COLUMN} takes as "MIN,MAX".'


def read_weather(
    path: PathLike, *, column: str | None = None, unit: str | None = None, dayfirst: bool | None = None
) -> Weather:
    """Read the air temperatures in a weather file. Each keyword that is None is detected from the file.

    Args:
        path: A text file such as a CSV file, a workbook, a NetCDF file or an EPW file.
        column: The name or number of the temperature's column, or `"MIN,MAX"` for two columns of daily extremes.
            Add `"@STATION"` to pick one station's rows.
        unit: That column's unit, which is `"C"`, `"F"`, `"K"`, or `"0.1C"` for tenths of a degree.
        dayfirst: True if 01/02/2024 is in February, and False if it is in January.

    Returns:
        A `Weather`, in seconds and °C. A case takes it as its `surface.weather`.

    Raises:
        InputError: The file cannot be read, or it leaves something ambiguous. The message names what to give.

    Example:
        >>> import pandas as pd
        >>> times = ["2024-03-01 06:00", "2024-03-01 09:00", "2024-03-01 12:00"]
        >>> pd.DataFrame({"time": times, "temperature (°F)": [23, 32, 41]}).to_csv("air.csv", index=False)
        >>> weather = femsap.read_weather("air.csv")
        >>> weather.seconds.tolist(), weather.temperature.round(6).tolist()
        ([0.0, 10800.0, 21600.0], [-5.0, 0.0, 5.0])
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"read_weather takes the path of a file, and was given a {type(path).__name__}. "
            'Save a table first, as with its to_csv("weather.csv"), and give that path. A case takes a Series as it is.'
        )
    return read_named(path, str(path), column, unit, dayfirst)


def read_named(
    path: PathLike, name: str, column: str | None, unit: str | None, dayfirst: bool | None, sun: str = ""
) -> Weather:
    """As `read_weather`, for a file that messages call by this name. `sun` is as `sun.column`."""
    unit = None if unit is None else given_unit(unit)
    options, known, notes = (str(column or ""), unit, dayfirst, sun), _known.get({}), Notes()
    if options not in known:
        with reading(path) as file, blaming(name):
            known[options] = _read_table(_best_table(file, notes), *options, notes)
    for doubt in known[options].summary["warnings"]:
        warnings.warn(f"{name}: {doubt}", FemsapWarning, stacklevel=3)
    return known[options]


@contextmanager
def reusing(known: dict[tuple, Weather]) -> Iterator[None]:
    """For a block that reads one file only: keep its weather in `known`, by the options, and parse it just once."""
    token = _known.set(known)
    try:
        yield
    finally:
        _known.reset(token)


def _best_table(file: Path, notes: Notes) -> Table:
    """The table of a text file, or of the fullest sheet among those that name a temperature."""
    tables = find_tables(read_sheets(file), "temperature")
    rank = {n: (any(map(is_temperature, t.names)), max(len(c.sample) for c in t.columns)) for n, t in tables.items()}
    best = max(rank, key=rank.__getitem__)
    if len(tables) > 1:
        notes.warn(f"{len(tables)} sheets hold tables, and only sheet {best} is read. To read another, save it alone.")
    return tables[best]


def _read_table(table: Table, column: str, unit: str | None, dayfirst: bool | None, sun: str, notes: Notes) -> Weather:
    column, station = split_station(table, column)
    roles, above = time_columns(table), preamble(table)
    if (element := element_column(table, roles, is_temperature)) and station not in element.sample:
        widen(table, roles, element, dayfirst, notes)
    if column:
        evidence, likeliest = {}, named_columns(table, column)
    else:
        evidence = candidates(table, roles.values())
        likeliest = [c for c in evidence if evidence[c] == max(evidence.values())]
    others = [*evidence, *columns_to_read(table, roles.values(), sun)]
    times = read_rows(table, roles, likeliest, others, station, dayfirst, notes)
    local, seconds = local_and_elapsed_times(times, notes)
    if np.ptp(seconds) > SPAN_LIMIT:
        first, last = table.lines[[seconds.argmin(), seconds.argmax()]]
        raise InputError(f"lines {first} and {last} lie more than the limit of 300 years apart. Check their times.")

    chosen = likeliest if column else choose_column(table, evidence, seconds, notes)
    values, unit = read_values(table, chosen, times, unit, notes)
    name = ",".join(c.name for c in chosen)
    begin = int(np.where(np.isnan(values[:, 0]), np.inf, seconds).argmin())  # the first row with a temperature
    steady = seconds + (local - seconds)[begin]  # on that row's clock
    if len(chosen) == 2:
        local, values = daily_extremes(name, times, local, values, table.lines, notes)
        seconds = local
    elif usual_step(seconds, values[:, 0]) > DAILY_STEPS[0]:
        notes.warn(f'"{name}" has one value a day at most, so it misses night frosts. {_BETTER}')
    weather = make_weather(seconds, local if times.dated else None, values, table.lines, name, unit, notes)

    site = read_site(table, above)
    if (offset := utc_offset(roles, times, begin)) is not None:
        site = site._replace(utc_offset=offset / HOUR)
    try:
        radiation = read_radiation(table, roles, times, steady, above, site, sun)
    except InputError:
        if sun:
            raise
        radiation = None  # Nobody has asked for it.
    summary = weather.summary | {
        "radiation": radiation and {"column": radiation.column, "unit": radiation.unit and radiation.unit.label},
        "site": None if site.latitude is None else site._asdict(),
    }
    return replace(weather, summary=summary, _utc_offset=offset, _radiation=radiation)
