"""A series of air temperatures, and how scattered readings become one."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Array
from ..durations import DAY, HOUR, YEAR
from ..errors import InputError
from .notes import Notes
from .records.repeats import merge_repeats
from .sunlight.radiation import Radiation
from .temperature.extremes import DAILY_CURVE, daily_curve
from .times.elapsed import iso_time
from .times.steps import GAP_STEPS

_LONG_GAP = 6 * HOUR
SPAN_LIMIT = 300 * YEAR
_RHYTHM_SHARE, _RHYTHM_STEPS = 0.8, 8  # A step is regular if one in five is as long, among enough steps to tell.
_GAPS_LISTED = 5
_JUMP, _JUMP_AN_HOUR = 15, 2  # K; all but the rarest fronts change the air by less than the first plus the second


@dataclass(frozen=True, eq=False, repr=False)
class Weather:
    """A series of air temperatures, which `read_weather` returns. A run joins its points by straight lines.

    Attributes:
        seconds: An array of the real time since the first point, in seconds. It increases strictly.
        temperature: An array of the air's temperature at those times, in °C.
        start: The first point's date on the file's own clock, as a `numpy.datetime64`. None if the file has no dates.
        column: The name of the column that was read.
        unit: The unit that this column has in the file.
        summary: A dictionary of how the file was understood, as `femsap weather --json` prints it.
    """

    seconds: Array
    temperature: Array
    start: np.datetime64 | None
    column: str
    unit: str
    summary: dict[str, Any]
    _utc_offset: float | None = None  # s by which the clock of `start` is ahead of UTC, if the file says
    _radiation: Radiation | None = None

    def __repr__(self) -> str:
        since = "" if self.start is None else f" from {self.start}"
        return (
            f"Weather({self.column!r}: {self.summary['readings']} readings over {self.seconds[-1] / DAY:.4g} d{since}, "
            f"{self.temperature.min():.4g} to {self.temperature.max():.4g} °C)"
        )


def make_weather(
    seconds: Array, local: Array | None, values: Array, lines: Array, name: str, unit: str, notes: Notes
) -> Weather:
    """The rows that have values, in order and each time once, with their summary."""
    known = np.flatnonzero(np.isfinite(values).all(axis=1))
    if len(np.unique(seconds[known])) < 2:
        raise InputError(f'"{name}" has readings at fewer than two times. A series needs at least two.')
    first, merged = merge_repeats(seconds[known], values[known], lines[known], "temperature", notes)
    seconds, local = seconds[known[first]], None if local is None else local[known[first]]
    _report_jumps(seconds, merged[:, 0], lines[known[first]], notes)
    expanded = merged.shape[1] == 2
    summary = {
        "column": name,
        "unit": unit,
        "readings": len(seconds),
        "first": None if local is None else iso_time(local[0]),
        "last": None if local is None else iso_time(local[-1]),
        "min_C": float(merged.min()),
        "mean_C": float(merged.mean()),
        "max_C": float(merged.max()),
        "longest_gap_h": float(np.diff(seconds).max() / HOUR),
        "span_h": float((seconds[-1] - seconds[0]) / HOUR),
        "missing_values": len(values) - len(known),
        "gaps_interpolated": _count_gaps(seconds, local, notes),
        "repeats_dropped": len(known) - len(first),
        "daily_curve": DAILY_CURVE if expanded else None,
        "notes": notes.remarks,
        "warnings": notes.doubts,
    }
    points, temperature = daily_curve(seconds, merged) if expanded else (seconds, merged[:, 0])
    start = None if local is None else np.datetime64(iso_time(local[0] + points[0] - seconds[0]))
    return Weather(points - points[0], temperature, start, name, unit, summary)


def _count_gaps(seconds: Array, local: Array | None, notes: Notes) -> int:
    """The number of breaks in the readings' usual rhythm. Long ones get a warning."""
    steps = np.diff(seconds)
    usual = np.quantile(steps, 0.5, method="lower")
    gaps = steps > GAP_STEPS * usual
    # Readings at fixed but uneven hours, such as 07, 14 and 21, have a long step every night.
    rhythm = np.quantile(steps, _RHYTHM_SHARE, method="lower") if len(steps) > _RHYTHM_STEPS else usual
    gaps &= steps > min(rhythm, DAY)
    long = np.flatnonzero(gaps & (steps > _LONG_GAP))
    if len(long):

        def when(row: int) -> str:
            return f"hour {(seconds[row] - seconds[0]) / HOUR:g}" if local is None else iso_time(local[row])[:16]

        worst = np.sort(long[np.argsort(-steps[long], kind="stable")[:_GAPS_LISTED]])
        spans = "; ".join(f"{when(row)} to {when(row + 1)} ({steps[row] / HOUR:.4g} h)" for row in worst)
        more = f", and in {len(long) - len(worst)} shorter gaps" if len(long) > len(worst) else ""
        notes.warn(f"There is a long gap with no readings from {spans}{more}. Any frost or thaw in a gap is missed.")
    return int(gaps.sum())


def _report_jumps(seconds: Array, values: Array, lines: Array, notes: Notes) -> None:
    """Warn of changes that are faster than all but the rarest fronts, as when a sensor is unplugged."""
    jumps = np.flatnonzero(np.abs(np.diff(values)) > _JUMP + _JUMP_AN_HOUR * np.diff(seconds) / HOUR)
    if len(jumps):
        row = jumps[0]
        notes.warn(
            f"The temperature jumps from {values[row]:.1f} to {values[row + 1]:.1f} °C between lines {lines[row]} and "
            f"{lines[row + 1]} ({len(jumps)} in all). The values are used: blank any that are faulty."
        )
