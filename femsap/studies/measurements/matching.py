"""Sets a file's columns beside a run's variables: on its clock, and in its units."""

import os
import reprlib
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ...arrays import Array
from ...case import Case
from ...case.value_types import LONGEST_RUN
from ...durations import DAY
from ...errors import FemsapWarning, InputError
from ...micro.sap.wood import AIR_PRESSURE
from ...plots.units import durations
from ...weather.measured.reader import Measured, naming, read_measured
from ...weather.measured.units import choices, column_unit, convert, given_unit
from ...weather.temperature.values import strays

_EXAMPLE = '{"wood (°C)": "sensor_temperature"}'
_SLACK = 0.5  # s by which a reading may lie outside the run, since dates are rounded to seconds
_ODD_GAPS = 0.25  # of a bucket's rows; if more are blank, they are simply times without a collection
_FALLS = 0.25  # of its rises, by which noise may take a running total back


class Period(NamedTuple):
    """The time that a run covers."""

    start: np.datetime64 | None
    seconds: float
    utc_offset: float | None
    """The seconds by which its clock is ahead of UTC, if the weather file says."""

    def describe(self, first: float, last: float) -> str:
        if self.start is None:
            return " to ".join(durations([first, last]))
        dates = (self.start.astype("M8[s]") + np.timedelta64(round(time), "s") for time in (first, last))
        return " to ".join(str(date)[:16].replace("T", " ") for date in dates)


class Match(NamedTuple):
    """A column, the variable that it is said to measure, and any unit that the user gives."""

    measured: Measured
    variable: str
    unit: str
    seconds: Array
    """Of each row, from the run's start."""

    def last_needed(self, end: float) -> float:
        """How far a run that may go on to `end` must go. A date alone may stand for the end of its day."""
        seconds = self.seconds[np.isfinite(self.measured.values) & _within(self.seconds, end)]
        return float(seconds[-1]) + DAY * (self.measured.dated and not self.measured.clocked)


@dataclass(frozen=True)
class Series:
    """The readings of a variable that lie within a run, in the result's units."""

    variable: str
    column: str
    units: str
    seconds: Array
    values: Array
    since: Array | None
    """When each began to be collected, if they are amounts."""

    def of(self, run: xr.Dataset, variable: str | None = None) -> Array:
        """What the run gives for each reading."""
        time, values = run["time"].values, run[variable or self.variable].values
        now = np.interp(self.seconds, time, values)
        return now if self.since is None else now - np.interp(self.since, time, values)

    def where(self, kept: Array) -> "Series":
        since = None if self.since is None else self.since[kept]
        return replace(self, seconds=self.seconds[kept], values=self.values[kept], since=since)


def read_matches(file: Any, match: Mapping[Any, str], dayfirst: bool | None, case: Case, period: Period) -> list[Match]:
    """Read the columns that `match` names. Each must have a reading within the period."""
    if not isinstance(match, Mapping) or not match or not all(isinstance(text, str) for text in match.values()):
        raise InputError(f"match = {reprlib.repr(match)} must map columns to variables, such as {_EXAMPLE}.")
    matches: dict[str, Match] = {}
    for measured, text in zip(read_measured(file, map(str, match), dayfirst), match.values(), strict=True):
        variable, _, unit = (part.strip() for part in text.partition(":"))
        if variable in matches:
            raise InputError(
                f'Both "{matches[variable].measured.column.name}" and "{measured.column.name}" are matched with '
                f"{variable}. Keep one, or give the case a probe for each."
            )
        with naming(measured.file):
            seconds = measured.seconds - _origin(measured, case, period)
            _check_overlap(measured, seconds[np.isfinite(measured.values)], period)
        matches[variable] = Match(measured, variable, unit, seconds)
    return list(matches.values())


def align(matches: list[Match], run: xr.Dataset, collected: bool) -> list[Series]:
    """Each match as a series, once a run has shown which variables there are."""
    known = [str(name) for name, variable in run.data_vars.items() if variable.dims == ("time",)]
    for match in matches:
        if match.variable not in known:
            probe = "For a value at a depth, add a probe, as with --set probes.sensor.depth=0.01, and run again"
            raise InputError(f'The run has no series "{match.variable}". Match one of {", ".join(known)}. {probe}.')
    if collected and not any(run[match.variable].units == "m3" for match in matches):
        raise InputError("--collected applies to a volume, and none is matched. Match sap_volume, or leave it out.")
    with naming(matches[0].measured.file):
        return [_series(match, run[match.variable].units, float(run["time"][-1]), collected) for match in matches]


def _origin(measured: Measured, case: Case, period: Period) -> float:
    """The run's start, in the file's seconds."""
    if measured.dated:
        if period.start is None:
            raise InputError(
                "it has dates, but the run has none. Run the case under a weather file with dates, "
                'or give the time since the run\'s start under a name such as "time (h)".'
            )
        start = float(period.start.astype("M8[s]").astype(np.int64))
        if measured.utc_offset is None or period.utc_offset is None:
            return start
        return start - period.utc_offset + measured.utc_offset
    with suppress(OSError):
        if isinstance(weather := case.surface.weather, str) and os.path.samefile(weather, measured.file):  # noqa: PTH121
            return float(measured.seconds[0])  # A run begins at its weather's first reading.
    if measured.yearless:
        raise InputError("its days have no year, so they cannot be set beside the run's. Add a column with the year.")
    return 0.0


def _check_overlap(measured: Measured, seconds: Array, period: Period) -> None:
    if not _within(seconds, period.seconds).any():
        clock = period if measured.dated else period._replace(start=None)
        run = clock.describe(0, period.seconds) if period.seconds < LONGEST_RUN else "the time from 0 on"
        raise InputError(
            f'the readings of "{measured.column.name}" do not overlap the run. They go from '
            f"{clock.describe(seconds[0], seconds[-1])}, and the run covers {run}. "
            "Check their times, or change the weather, time.start or time.end."
        )


def _within(seconds: Array, end: float) -> Array:
    return (seconds > -_SLACK) & (seconds < end + _SLACK)


def _series(match: Match, units: str, end: float, collected: bool) -> Series:
    measured, seconds, values, since = match.measured, match.seconds, _values(match, units), None
    name, amounts = measured.column.name, collected and units == "m3"
    if measured.dated and not measured.clocked:
        seconds = seconds + DAY * amounts
        _warn(match, f"has dates without a time of day, and each means the {'end' if amounts else 'start'} of its day")
    kept = np.isfinite(values) & _within(seconds, end)
    if amounts:
        since = _collected_since(match, seconds)
        kept &= (since > -_SLACK) & (seconds > _SLACK)
    elif units == "m3" and (steps := np.diff(values[kept])).clip(max=0).sum() < -_FALLS * steps.clip(min=0).sum():
        _warn(match, "falls as well as rises. If each reading is the amount since the one before, give --collected")
    if not kept.any():
        raise InputError(f'no reading of "{name}" lies wholly within the run. Change time.start or time.end.')
    return Series(match.variable, name, units, seconds, values, since).where(kept)


def _values(match: Match, units: str) -> Array:
    measured, name = match.measured, match.measured.column.name
    unit = given_unit(match.unit, units) if match.unit else column_unit(measured.table, measured.column, units)
    if unit is None:
        cause = f'"{match.unit}" is no unit of' if match.unit else f'"{name}" states no unit that fits'
        example = f"{name}={match.variable}:{choices(units).partition(',')[0]}"
        raise InputError(f'{cause} {match.variable}. Add one of {choices(units)} to the match, as in "{example}".')
    values = convert(measured.values, unit, units)
    if units == "Pa" and unit.absolute == (gauge := match.variable.endswith("gauge_pressure")):
        _warn(match, f"is {'an absolute' if gauge else 'a gauge'} pressure, and is converted with air at 100 kPa")
        return values - AIR_PRESSURE if gauge else values + AIR_PRESSURE
    if units == "degC" and (faulty := strays(values)).any():
        _warn(match, f"has {faulty.sum()} values, such as {measured.values[faulty][0]:g}, that count as missing")
        return np.where(faulty, np.nan, values)
    return values


def _collected_since(match: Match, seconds: Array) -> Array:
    """The time of the reading before each row, or the run's start. NaN where that is in doubt."""
    if match.measured.repeated:
        raise InputError(f'"{match.measured.column.name}" has two amounts at one time. Add them up, or give the hour.')
    known = np.flatnonzero(np.isfinite(match.measured.values))
    since = np.full(len(seconds), np.nan)
    since[known] = np.append(0, seconds[known[:-1]])
    after_gaps = known[1:][np.diff(known) > 1]
    if len(after_gaps) and np.ptp(known) + 1 - len(known) <= _ODD_GAPS * len(seconds):
        since[after_gaps] = np.nan
        _warn(
            match,
            f"has {len(after_gaps)} readings that follow a missing one. They are left out, as it is not known whether "
            "the bucket was emptied. If it was not, delete the row without a value",
        )
    return since


def _warn(match: Match, doubt: str) -> None:
    warnings.warn(f'{match.measured.file}: "{match.measured.column.name}" {doubt}.', FemsapWarning, stacklevel=6)
