"""From a file's clock to real elapsed time: offsets, daylight saving and the mixed years of a typical year."""

import re
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from ...arrays import Array
from ...durations import DAY, HOUR
from ..notes import Notes
from ..table.cells import clock_fields, numbers
from .columns import Roles, Times
from .dates import midnights

# One place for each rule that says when clocks change.
_PLACES = "America/New_York Europe/London Europe/Berlin Europe/Helsinki Australia/Sydney Pacific/Auckland"
_REVERSED_SHARE, _SHUFFLED_SHARE = 0.8, 0.2  # of the steps go back, in a file that is newest first or in no order
_DRIFT = 60  # s by which a logger's step may miss the hour
_MOST_DAYS = 1e6  # A count of time that is larger than this is no count of days.
_SUNDAY = 3  # days from 1 January 1970, a Thursday; clocks are changed on Sundays


def iso_time(seconds: float) -> str:
    """The ISO form of a time in seconds since 1970."""
    return str(np.datetime64(round(seconds), "s"))


def local_and_elapsed_times(times: Times, notes: Notes) -> tuple[Array, Array]:
    """The rows' times on the file's own clock, and on one that never jumps."""
    local = times.written
    if not times.dated:
        return local, local
    if typical := _typical_year(times, notes):
        return typical
    stated = np.flatnonzero(np.isfinite(times.offset))
    if not len(stated):
        return local, local - _daylight_saving(local, notes)
    offset = times.offset[stated[np.maximum(stated.searchsorted(np.arange(len(local)), "right") - 1, 0)]]
    if np.ptp(offset):
        notes.add("The offset from UTC changes, and elapsed time allows for it.")
    return local, local - offset


def utc_offset(roles: Roles, times: Times, row: int) -> float | None:
    """The seconds by which this row's clock is ahead of UTC, if its cell or the header says, or it is Unix time."""
    if _is_unix_time(roles, times):
        return 0.0
    headings = " ".join(f"{column.name} {column.details}" for column in roles.values())
    named = re.search(r"(?i)(?<![a-z])(?:utc|gmt|[ecmp][sd]t|ces?t)(?![a-z])(?: ?[-+−]\d\d?(?::?\d\d)?)?", headings)
    stated = times.offset[row], clock_fields(f"0:00 {named[0]}")[1] if named else np.nan
    return next((float(offset) for offset in stated if times.dated and np.isfinite(offset)), None)


def _is_unix_time(roles: Roles, times: Times) -> bool:
    """Whether the dates come from a count of seconds, which is in UTC. A spreadsheet's count of days is not."""
    return times.dated and "count" in roles and np.nanmedian(numbers(roles["count"].sample)) > _MOST_DAYS


def _typical_year(times: Times, notes: Notes) -> tuple[Array, Array] | None:
    """Months that follow each other, but come from different years, are put into the first."""
    months = (times.days // DAY).astype(int).astype("M8[D]").astype("M8[M]")
    count, day = months.astype(float), times.days // DAY - months.astype("M8[D]").astype(float) + 1
    turns = np.flatnonzero(np.diff(count))
    jumps = np.diff(count)[turns]
    if (jumps == 1).all() or (jumps % 12 != 1).any() or (day[turns] < 28).any() or (day[turns + 1] > 1).any():
        return None
    if len(turns) > 11 or ((count[turns] % 12 == 11) & (jumps != 1)).any():
        return None
    count = count[0] + np.cumsum(np.diff(count, prepend=count[0]) != 0)
    days = midnights(1970 + count // 12, count % 12 + 1, 1) + (day - 1) * DAY
    # February may come from a year with a day more, or a day less.
    slips = np.zeros(len(days))
    slips[turns + 1] = np.where(count[turns] % 12 == 1, days[turns + 1] - days[turns] - DAY, 0)
    notes.add(f"The months come from different years, as in a typical year. All are put into {iso_time(days[0])[:4]}.")
    return days + times.clock, days + times.clock - slips.cumsum()


def _daylight_saving(local: Array, notes: Notes) -> Array:
    """The shift of a clock whose regular readings skip or repeat an hour, just when clocks are changed."""
    shift, steps = np.zeros(len(local)), np.diff(local)
    if (steps < 0).mean() > _REVERSED_SHARE:
        return _daylight_saving(local[::-1], notes)[::-1]
    order = np.argsort(local, kind="stable") if (steps < 0).mean() > _SHUFFLED_SHARE else np.arange(len(local))
    local = local[order]
    steps = np.diff(local)
    if not (steps > 0).any():
        return shift
    usual, changes = np.median(steps[steps > 0]), set()
    for row in np.flatnonzero((np.abs(np.abs(steps - usual) - HOUR) < _DRIFT) & (local[1:] // DAY % 7 == _SUNDAY)):
        before, after = local[row : row + 2]
        jump = np.sign(steps[row] - usual) * HOUR
        doubled = jump < 0 and (steps[max(row - 3, 0) : row + 4] == 0).sum() > 1  # rows that are merely repeated
        if after // DAY not in changes and not doubled and _clocks_change(before, after, jump):
            changes.add(after // DAY)
            shift[order] += jump * ((local > before) | ((local >= after) & (np.arange(len(local)) > row)))
            verb = "skips" if jump > 0 else "repeats"
            notes.add(f"The clock {verb} an hour on {iso_time(after)[:10]}, which is read as a daylight-saving change.")
    return shift


def _clocks_change(before: float, after: float, jump: float) -> bool:
    def offset(seconds: float, place: str, fold: int) -> timedelta:
        time = datetime(1970, 1, 1) + timedelta(seconds=seconds)
        return time.replace(tzinfo=ZoneInfo(place), fold=fold).utcoffset() or timedelta()

    # A logger may stamp the very moment of the change on the old clock.
    return any(
        (offset(after, place, 1) - offset(before - 1, place, 0)).total_seconds() == jump for place in _PLACES.split()
    )
