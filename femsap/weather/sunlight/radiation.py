"""A column of global radiation as the file gives it, before it is held against the sun."""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...durations import DAY, HOUR
from ...errors import InputError
from ..measured.values import read_numbers
from ..notes import Notes
from ..records.repeats import merge_repeats
from ..table.cells import numbers
from ..table.layout import Column, Table
from ..table.rows import Row
from ..times.columns import Roles, Times
from ..times.steps import DAILY_STEPS, usual_step
from ..vocabulary import plain_words
from .columns import choose_column, global_columns, is_other_light, is_par, named_column, unit_of
from .site import Site, is_nasa_power, is_typical_year, site_columns
from .units import PAR_SHARE, Unit

END, MIDDLE, START = 1.0, 0.5, 0.0  # where a stamp lies in the interval of its reading
_LONGEST_STEP = 6 * HOUR  # Readings that are further apart, but not daily, do not give the day's course.
_NINES = 99.9, 99.99, 999.0, 999.9  # marks for a missing value that could also be readings


class Radiation(NamedTuple):
    column: str
    number: int
    unit: Unit | None
    seconds: Array
    """Since 1970 on the clock of the weather's start, and rising. A day's reading is at the midnight that begins it."""
    values: Array
    daily: bool
    stamp: float | None
    """END, MIDDLE or START, if the format settles it."""
    site: Site
    remarks: list[str]
    doubts: list[str]

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Radiation":
        return cls(**fields)._replace(unit=fields["unit"] and Unit(*fields["unit"]), site=Site(*fields["site"]))


def columns_to_read(table: Table, taken: Collection[Column], wanted: str) -> list[Column]:
    """All that the radiation and the site may need. `wanted` is as `sun.column`."""
    radiation = global_columns(table, taken) if is_auto(wanted) else [named_column(table, wanted)[0]]
    return [*radiation, *site_columns(table), *_day_lengths(table)]


def is_auto(wanted: str) -> bool:
    return wanted.strip().lower() in ("", "auto")


def _day_lengths(table: Table) -> list[Column]:
    """Daymet's radiation is a mean over the daylight, whose seconds it gives in this column."""
    return [column for column in table.columns if plain_words(column.name) in ("dayl", "dayl s")]


def read_radiation(
    table: Table, roles: Roles, times: Times, seconds: Array, above: list[Row], site: Site, wanted: str
) -> Radiation:
    """From a table whose `columns_to_read` are read. `seconds` are the rows' times on a clock that never jumps."""
    notes = Notes()
    column, unit = (
        (choose_column(table, global_columns(table, roles.values()), notes), None)
        if is_auto(wanted)
        else named_column(table, wanted)
    )
    if not times.dated:
        raise InputError(
            "it has only elapsed times, or no year, but the sun's position needs dates. Give the rows dates such as "
            "2024-02-01 13:30, or use sun.beam in place of sun.column."
        )
    values, unit = _without_nines(read_numbers(table, column, notes)), unit or unit_of(column)
    if len(np.unique(seconds[known := np.isfinite(values)])) < 2:
        raise InputError(f'"{column.name}" has numbers at fewer than two times. Give sun.column another column.')
    if is_par(column.name) or (unit and unit.counts_photons):
        unit = _unit_of_par(column, unit, notes)
    elif is_other_light(column):
        notes.warn(f'"{column.name}" does not sound like global radiation on a level surface, but is used as that.')

    step = usual_step(seconds, values)
    if daily := DAILY_STEPS[0] < step < DAILY_STEPS[1]:
        moved = np.round((seconds - times.written) / DAY)  # as the months of a typical year are
        seconds = ((times.written - (times.clock == DAY)) // DAY + moved) * DAY
        if unit and not unit.total and (lengths := _day_lengths(table)):
            values = values * np.nan_to_num(numbers(lengths[0].cells)) / DAY
            notes.add(f'"{column.name}" is a mean over the daylight, which lasts "{lengths[0].name}".')
    elif step > _LONGEST_STEP:
        raise InputError(
            f'"{column.name}" has a value every {step / HOUR:.4g} h. The sun needs one at least every '
            f"{_LONGEST_STEP / HOUR:g} h, or one for each day."
        )
    first, means = merge_repeats(seconds[known], values[known, None], table.lines[known], "radiation", notes)
    stamp = START if daily else _stamp(column, roles, above)
    series = seconds[known][first], means[:, 0]
    return Radiation(column.name, column.index + 1, unit, *series, daily, stamp, site, notes.remarks, notes.doubts)


def _without_nines(values: Array) -> Array:
    """NaN in place of 999 and its like, where it is commoner than all other values within 10% of it together."""
    marks = [mark for mark in _NINES if 2 * np.sum(values == mark) > np.sum(np.abs(values / mark - 1) < 0.1)]
    return np.where(np.isin(values, marks), np.nan, values)


def _unit_of_par(column: Column, unit: Unit | None, notes: Notes) -> Unit:
    if not unit:
        raise InputError(
            f'"{column.name}" is photosynthetically active radiation, in no stated unit. Add that, as in '
            f'sun.column = "{column.name} (umol/m2/s)".'
        )
    notes.warn(
        f'"{column.name}" is photosynthetically active radiation, which is taken as {PAR_SHARE:.0%} of the sunlight. '
        "That may be a tenth off."
    )
    return unit if unit.counts_photons else unit._replace(size=unit.size / PAR_SHARE)


def _stamp(column: Column, roles: Roles, above: list[Row]) -> float | None:
    own = plain_words(f"{column.name} {column.details}")
    clock = plain_words(" ".join(time.name for time in roles.values()))
    logger, open_meteo = bool(above) and above[0][0] == "TOA5", own.startswith("shortwave radiation")
    if re.search(r"\b(?:instant\w*|smp)\b", own):
        return MIDDLE
    if is_typical_year(above) or logger or (open_meteo and "_" in column.name) or re.search(r"\bend(?:ing)?\b", clock):
        return END
    return START if is_nasa_power(above) or re.search(r"\b(?:start|begin)\w*", clock) else None
