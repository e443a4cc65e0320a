"""Daily minima and maxima: the day of each pair, and the curve through them."""

import numpy as np

from ...arrays import Array
from ...durations import DAY, HOUR
from ...errors import InputError
from ..notes import COLUMN, Notes
from ..times.columns import Times
from ..times.steps import DAILY_STEPS, usual_step

_COLDEST_HOUR, _WARMEST_HOUR = 6, 15
DAILY_CURVE = f"half cosines from each minimum at {_COLDEST_HOUR:02}:00 to each maximum at {_WARMEST_HOUR}:00 and back"


def daily_extremes(
    name: str, times: Times, local: Array, values: Array, lines: Array, notes: Notes
) -> tuple[Array, Array]:
    """The midnight that begins each row's day, and its minimum and maximum in that order."""
    both = values.sum(axis=1)
    if not DAILY_STEPS[0] < (step := usual_step(local, both)) < DAILY_STEPS[1]:
        raise InputError(
            f'"{name}" are minima and maxima, but their rows are {step / HOUR:.4g} h apart and not daily. '
            f"Give a file with a row for each day, or {COLUMN} one name."
        )
    days = (local - (times.clock == DAY)) // DAY * DAY  # 24:00 ends the day that it is written with
    hours = (local - days)[np.isfinite(both)] / HOUR
    if len(hours) and np.median(hours) < 12 and (times.clocked or (times.dated and hours.any())):
        notes.warn(
            f"The extremes are stamped at {int(np.median(hours)):02} h, so the maxima, and at midnight the minima too, "
            "may be those of the day before. They are put on the day of the stamp. If that is wrong, move the dates."
        )
    if (swapped := values[:, 0] > values[:, 1]).any():
        notes.warn(f"On {swapped.sum()} days, as on line {lines[swapped][0]}, the extremes are swapped back.")
    return days, np.where(swapped[:, None], values[:, ::-1], values)


def daily_curve(midnights: Array, extremes: Array) -> tuple[Array, Array]:
    """Hourly times and temperatures through each day's minimum and maximum, which are interpolated on missing days."""
    days = np.arange(midnights[0], midnights[-1] + DAY / 2, DAY)
    turns = (days[:, None] + HOUR * np.array([_COLDEST_HOUR, _WARMEST_HOUR])).ravel()
    values = np.column_stack([np.interp(days, midnights, column) for column in extremes.T]).ravel()
    seconds = np.arange(turns[0], turns[-1] + 1, HOUR)
    phase = np.interp(seconds, turns, np.arange(len(turns)))
    eased = phase // 1 + (1 - np.cos(np.pi * (phase % 1))) / 2
    return seconds, np.interp(eased, np.arange(len(turns)), values)
