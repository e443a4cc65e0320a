"""A time axis in dates."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from ..arrays import Array

_CROWDED = 0.8  # of the usual distance between two ticks
# For ticks that are years, months, days, hours, minutes and seconds apart. A day always has its month.
_FORMATS = {
    "formats": ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S.%f"],
    "zero_formats": ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"],
    "offset_formats": ["", "%Y", "%Y", "%d %b %Y", "%d %b %Y", "%d %b %Y %H:%M"],
}


class _SpacedDates(AutoDateLocator):
    """Ticks start anew in each month, so the last of one is left out if it would crowd the first of the next."""

    def __call__(self) -> Array:  # type: ignore[override]
        ticks = np.asarray(super().__call__())
        gaps = np.diff(ticks)
        return ticks[np.append(gaps > _CROWDED * np.median(gaps), True)] if len(gaps) else ticks


def show_dates(axes: Axes, with_year: bool) -> None:
    axes.xaxis.set_major_locator(locator := _SpacedDates(minticks=4, maxticks=12))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=with_year, **_FORMATS))
