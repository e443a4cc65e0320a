"""Which of a run's saved times the figures show, and what they are called."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ...arrays import Array
from ...durations import SECONDS
from ..units import durations

DAY = SECONDS["d"]
# Shares of the thaw. They crowd toward the start, where the front moves fastest.
_THAW_SHARES = np.array([0, 0.1, 0.3, 0.6, 0.9])
_WINDOW = 5 * DAY  # any more daily cycles blur in a small panel
_BEFORE_THE_END = 0.04  # of a run, at most, for its last round time. One that chose its own end has thawed by then.
_FEW_TIMES = 20  # saved; with fewer, a round time stays close to one of them, as a blend of two would mislead
_ROUND_STEPS = np.concatenate(
    [
        np.outer(10.0 ** np.arange(-9, 1), [1, 2, 5]).ravel(),
        [10, 30, 60],
        60 * np.array([5, 10, 30, 60, 180, 360, 720]),
        DAY * np.array([1, 5, 10]),
    ]
)

Thaws = Sequence[Mapping[str, Any]]


def rows_through_thaw(time: Array, thaw_time: float | None) -> Array:
    """The rows from the start to the end of a single thaw, and the last one."""
    return _nearest(time, np.append(_THAW_SHARES * (thaw_time or time[-1]), time[-1]))


def rows_through_frost(dataset: xr.Dataset) -> tuple[Array, str]:
    """The rows before, halfway into, at the height of, halfway out of and after the hardest frost, and their name.

    A run without frost gets rows across its last day.
    """
    time, frozen = dataset["time"].values, dataset["mean_frozen_fraction"].values
    if not frozen.any():
        return _nearest(time, np.linspace(max(time[-1] - DAY, 0), time[-1], 5)), "at the end of the run"
    # Of the times at which most is frozen, up to round-off, the coldest.
    temperature = dataset["temperature"]
    warmth = -temperature.integrate("depth") if dataset.sizes["x"] > 1 else temperature.isel(x=0)
    worst = np.where(frozen >= 0.999 * frozen.max(), warmth, np.inf).argmin()
    rows = [worst]
    for step in (-1, 1):
        side = frozen[worst::step][np.abs(time[worst::step] - time[worst]) <= _WINDOW]
        # Measured from the mildest state within some days, as a thick stem may never thaw through.
        levels = side.min() + np.array([[0.5], [0]]) * (side[0] - side.min())
        rows += (
            list(worst + step * (side <= levels).argmax(axis=1)) if np.ptp(side) else [worst + step * (len(side) - 1)]
        )
    return np.unique(rows), "around the hardest frost"


def rows_through_best_thaw(dataset: xr.Dataset, thaws: Thaws) -> tuple[Array, str]:
    """The rows of the thaw with the most sap, or else the highest gauge: its start, its peak and some hours after."""
    best = max(thaws, key=lambda thaw: (thaw["sap_volume_m3"], thaw["gauge_pressure_peak_Pa"]))
    start, peak = best["start_s"], gauge_peaks(dataset, [best])[0, 0]
    moments = np.append(np.linspace(start, peak, 3), np.linspace(peak, min(best["end_s"], peak + DAY), 3))
    subject = "most sap" if best["sap_volume_m3"] else "highest gauge pressure"
    return _nearest(dataset["time"].values, moments), f"in the thaw with the {subject}"


def rows_around_thaw(dataset: xr.Dataset, node: int) -> slice:
    """The rows of the five days around the half day with the most thawing, or of the last five if nothing thaws.

    Thawing at the `node` counts as much as that of the whole stem, so that the node's history shows a thaw.
    """
    time, there = dataset["time"].values, dataset["frozen_fraction"].isel(x=node).values
    frozen = there + dataset["mean_frozen_fraction"].values
    thawed = frozen - np.interp(time + DAY / 2, time, frozen)
    middle = time[thawed.argmax() if thawed.max() > 0 else -1]
    start = max(min(middle - _WINDOW / 2, time[-1] - _WINDOW), 0)
    return slice(np.searchsorted(time, start, "right") - 1, np.searchsorted(time, start + _WINDOW) + 1)


def gauge_peaks(dataset: xr.Dataset, thaws: Thaws) -> Array:
    """Each thaw's highest gauge pressure, at the time of its highest saved one, as rows of seconds and pascals.

    A peak can be narrower than the saved times are apart. A thaw's `peak_s` is that of the stem's mean pressure.
    """
    time, gauge, peaks = dataset["time"].values, dataset["gauge_pressure"].values, np.empty((len(thaws), 2))
    for peak, thaw in zip(peaks, thaws, strict=True):
        first, last = np.searchsorted(time, ends := [thaw["start_s"], thaw["end_s"]])
        moments = np.append(ends, time[first:last])
        peak[:] = moments[np.interp(moments, time, gauge).argmax()], thaw["gauge_pressure_peak_Pa"]
    return peaks


def date_labels(dataset: xr.Dataset, rows: Sequence[int] | Array, then: str) -> list[str]:
    """The day and month of each row, followed by the format `then`."""
    return [f"{date.day} {date:%b {then}}" for date in dataset["date"].values[rows].astype("datetime64[s]").tolist()]


def round_moments(dataset: xr.Dataset, rows: Array) -> Array:
    """The seconds of these rows, moved to the roundest times that keep them apart. With dates, those of the clock.

    The end of a run stays if it is a whole minute, and otherwise moves back a little.
    """
    time, midnight = dataset["time"].values, 0.0
    if "date" in dataset.coords:
        start = dataset["date"].values[0]
        midnight = (start.astype("datetime64[D]") - start) / np.timedelta64(1, "s")
    gaps = np.diff(time[rows], prepend=-np.inf if rows[0] == 0 else 0, append=np.inf)
    most = np.minimum(np.minimum(gaps[:-1], gaps[1:]) / 2, 1800 if "frost_depth" in dataset else time[-1] / 10)
    if len(time) < _FEW_TIMES:
        most = np.minimum(most, time[-1] / len(time) / 5)
    steps = _ROUND_STEPS[(np.searchsorted(_ROUND_STEPS, most, "right") - 1).clip(0)]
    moments = midnight + steps * np.rint((time[rows] - midnight) / steps)
    moments = np.where(rows == 0, time[0], moments - steps * (moments > time[-1] * (1 + 1e-9)))
    if rows[-1] == len(time) - 1:
        earlier = time[-1] - (time[-1] - midnight) % _ROUND_STEPS[steps[-1] >= _ROUND_STEPS]
        late_enough = earlier[earlier >= (1 - _BEFORE_THE_END) * time[-1]]
        moments[-1] = late_enough[-1] if time[-1] % 60 and len(late_enough) else time[-1]
    return np.unique(moments.clip(time[0], time[-1]))


def moment_labels(dataset: xr.Dataset, seconds: Array) -> list[str]:
    """As dates, if the run has any and their minutes differ, or else such as "1 h 30 min"."""
    if "date" in dataset.coords:
        dates = dataset["date"].values[0] + np.rint(seconds).astype("timedelta64[s]")
        labels = date_labels(xr.Dataset({"date": ("time", dates)}), np.arange(len(dates)), "%H:%M")
        if len(set(labels)) == len(labels):
            return labels
    labels = [_spelled_out(moment) for moment in seconds]
    return labels if len(set(labels)) == len(labels) else durations(seconds.tolist())


def captioned(title: str, subject: str) -> str:
    """With the words that say which times are shown."""
    return f"{title}{'' if subject[:1] in '(' else ','} {subject}".strip()


def _spelled_out(seconds: float) -> str:
    if seconds < 60:
        return durations([seconds])[0]
    parts, rest = [], round(seconds)
    for symbol, size in reversed(SECONDS.items()):
        count, rest = divmod(rest, int(size))
        parts += [f"{count} {symbol}"] if count else []
    return " ".join(parts)


def _nearest(time: Array, moments: Array) -> Array:
    return np.unique(np.abs(time[:, None] - moments).argmin(axis=0))
