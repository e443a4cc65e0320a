"""The usual time from one reading to the next."""

import numpy as np

from ...arrays import Array
from ...durations import DAY

GAP_STEPS = 1.5  # A step is a gap if it is this many times the usual one, which is halfway to one missing reading.
DAILY_STEPS = 0.75 * DAY, 1.5 * DAY  # Steps between these are daily: halfway to two a day, and to one in two days.


def usual_step(seconds: Array, values: Array) -> float:
    """The median time from one value to the next, or a day if there is but one."""
    steps = np.diff(np.unique(seconds[np.isfinite(values)]))
    return float(np.quantile(steps, 0.5, method="lower")) if len(steps) else DAY
