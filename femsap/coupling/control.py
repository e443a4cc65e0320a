"""The choice of time steps."""

import math
from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..errors import SolverError

# What counts as a change of 1, against which `tolerance` is the local error allowed. A front makes a kink in
# the ice at one node after another, and that error passes with the front, so amounts are weighed lightly.
_TEMPERATURE = 0.5  # of the run's range of temperature
_AMOUNT = 20.0  # of the heat that the matrix can take, or of the scale of a row of the cell's state


class StepControl:
    """Compares each step with the parabola through the three levels before it.

    The error is a mean over the nodes, so that the number of steps does not grow with their number.
    """

    def __init__(self, tolerance: float, temperature_range: float, heat: float, scale: Sequence[float]) -> None:
        self.tolerance = tolerance
        sizes = [math.inf, _AMOUNT * heat, _TEMPERATURE * max(temperature_range, 1e-6)]
        self._weights = 1 / (tolerance * np.array(sizes + [_AMOUNT * size for size in scale]))

    def error(self, surprise: Array) -> float:
        """The error of a step that missed its forecast by `surprise`, where 1 is just acceptable."""
        error = float((np.abs(surprise).sum(axis=1) * self._weights).max()) / surprise.shape[1]
        if not math.isfinite(error):
            raise SolverError("the cell law returned a value that is not finite")
        return error

    @staticmethod
    def resize(duration: float, error: float) -> float:
        """The next step to try. It at most doubles, which keeps BDF2 stable."""
        return duration * min(max(0.75 * max(error, 1e-9) ** (-1 / 3), 0.2), 2.0)

    @staticmethod
    def reach(time: float, duration: float, stop: float) -> float:
        """The end of a step of at most about `duration`, such that equal steps land on `stop`."""
        if math.isinf(stop):
            return time + duration
        steps = math.ceil((stop - time) / (1.05 * duration))
        return stop if steps <= 1 else time + (stop - time) / steps
