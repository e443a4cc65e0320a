"""Notices temperature readings that are hours out of step with a run, as from a logger in another time zone."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from ...arrays import Array
from ...durations import DAY, HOUR
from .matching import Series

_WIDEST = 12  # h; a longer shift looks like a shorter one the other way
_SUSPECT = 4  # h; a fair guess of the probe's depth and the wood's values may be off by less
_GOOD = 0.1  # of the variance; a run that leaves less unexplained needs no shift
_MUCH_BETTER = 0.4  # of what is unexplained without a shift
_FEWEST = 12  # readings; fewer may fit some shift by chance


def clock_doubts(every: Iterable[Series], run: xr.Dataset) -> Iterator[str]:
    """A doubt for each temperature that fits the run much better several hours earlier or later."""
    for series in every:
        if series.units == "degC" and abs(hours := _clear_shift(series, run)) >= _SUSPECT:
            yield (
                f'the readings of "{series.column}" fit {series.variable} much better if moved about {abs(hours)} h '
                f"{'later' if hours > 0 else 'earlier'}. Either the logger's clock is not the weather's, as with local "
                "time and UTC, or the probe's depth or the wood's values are far off. Check the clock first"
            )


def _clear_shift(series: Series, run: xr.Dataset) -> int:
    """The hours to add to the readings' times for the best correlation with the run, or 0 if that gains little.

    Correlation ignores the size of the run's swings, which a fit to a wrong clock shrinks to almost nothing.
    """
    margin, end = _WIDEST * HOUR, float(run["time"][-1])
    inner = series.where((series.seconds >= margin) & (series.seconds <= end - margin))
    if len(inner.values) < _FEWEST or np.ptp(inner.seconds) < DAY:
        return 0
    left = {
        hours: _unexplained(replace(inner, seconds=inner.seconds + hours * HOUR).of(run), inner.values)
        for hours in range(-_WIDEST, _WIDEST + 1)
    }
    best = min(left, key=left.__getitem__)
    return best if left[0] > _GOOD and left[best] < _MUCH_BETTER * left[0] else 0


def _unexplained(model: Array, measured: Array) -> float:
    """The share of the readings' variance that the model does not follow."""
    correlation = float(np.corrcoef(model, measured)[0, 1]) if np.ptp(model) and np.ptp(measured) else 0
    return 1 - max(correlation, 0) ** 2
