"""The choice of time steps."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..errors import SolverError
from ..kernels import compiled
from ..macro.body import ENTHALPY, TEMPERATURE
from ..materials import LEAST_RANGE
from .history import STATE, History

# The local error of a step may be `tolerance` times these sizes. A front makes a kink in the ice at one node after
# another, and that error passes with the front, so amounts are weighed lightly.
_WARMING = 0.5  # of the run's range of temperature
_AMOUNT = 20.0  # of the heat that the matrix can take, or of the scale of a row of the cell's state

LARGEST_ERROR = 1.5
"""That an accepted step may have. Steps aim below 1, and repeating one that is barely over is not worth its cost."""
_SAFETY = 0.85  # of the step whose error would be just 1
_LEAST_FACTOR, _MOST_FACTOR = 0.2, 2.0  # from one step to the next; BDF2 is stable up to 1 + √2
_STRETCH = 1.05  # of a step, rather than take one more before a stop


class StepControl:
    """Compares each step with the parabola through the three levels before it.

    The error is a mean over the nodes, so that the number of steps does not grow with their number.
    """

    def __init__(self, tolerance: float, temperature_range: float, heat: float, scale: Sequence[float]) -> None:
        self.tolerance = tolerance
        sizes = np.append(np.full(STATE, math.inf), _AMOUNT * np.asarray(scale, float))
        sizes[[ENTHALPY, TEMPERATURE]] = _AMOUNT * heat, _WARMING * max(temperature_range, LEAST_RANGE)
        self._weights = 1 / (tolerance * sizes)

    def error(self, history: History, duration: float, extrapolated: Array, values: Array) -> float:
        """The error of a step from the newest level of `history` to `values`, where 1 is the tolerance."""
        levels = history.now.values, history.previous, history.earliest
        error = _largest_mean_error(
            values, extrapolated, *levels, *history.quadratic_correction(duration), self._weights
        )
        if not math.isfinite(error):
            raise SolverError("the cell law returned a value that is not finite")
        return error

    @staticmethod
    def resize(duration: float, error: float) -> float:
        """The next step to try. The local error goes with the cube of the step."""
        factor = _SAFETY * error ** (-1 / 3) if error else _MOST_FACTOR
        return duration * min(max(factor, _LEAST_FACTOR), _MOST_FACTOR)

    @staticmethod
    def end_of_step(time: float, duration: float, stop: float) -> float:
        """The end of a step of at most about `duration`, such that equal steps land on `stop`."""
        if math.isinf(stop):
            return time + duration
        steps = math.ceil((stop - time) / (_STRETCH * duration))
        return stop if steps <= 1 else time + (stop - time) / steps


@compiled
def _largest_mean_error(
    values: Array,
    extrapolated: Array,
    now: Array,
    previous: Array,
    earliest: Array,
    by_last_change: float,
    by_change_before: float,
    weights: Array,
) -> float:
    largest = 0.0
    for row in range(len(values)):
        if weights[row]:
            total = 0.0
            for node in range(values.shape[1]):
                correction = by_last_change * (now[row, node] - previous[row, node])
                correction += by_change_before * (previous[row, node] - earliest[row, node])
                total += abs(values[row, node] - extrapolated[row, node] - correction)
            if math.isnan(total):
                return total
            largest = max(largest, weights[row] * total / values.shape[1])
    return largest
