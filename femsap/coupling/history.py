"""The last few time levels, and what is extrapolated from them."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..kernels import compiled
from ..macro.body import BARK, ENTHALPY, TEMPERATURE
from ..micro.law import Snapshot

# The rows of a level's values: those of the stem, and then the cell law's state.
STATE = BARK + 1


class Level(NamedTuple):
    time: float
    values: Array
    heat_in: float = 0.0
    """The heat that crossed the surface in the step that ended here."""


def snapshot(values: Array) -> Snapshot:
    return Snapshot(values[STATE:], values[TEMPERATURE], values[ENTHALPY])


class History:
    """The newest level, and the values of the two before it. A step of 0 stands for one that cannot be extrapolated."""

    def __init__(self, first: Level) -> None:
        self.now, self.steps = first, 0
        self.previous = self.earliest = first.values
        self.last_step = self._step_before = 0.0

    def append(self, level: Level, smooth: bool) -> None:
        """Nothing is extrapolated from a step that was not smooth."""
        self.earliest, self.previous, self._step_before = self.previous, self.now.values, self.last_step
        self.last_step = level.time - self.now.time if smooth else 0.0
        self.now, self.steps = level, self.steps + 1

    def bdf2_shift(self, duration: float) -> float:
        """A BDF2 step is a backward Euler step that starts from the values extrapolated by this time."""
        return duration**2 / (self.last_step + 2 * duration) if self.last_step else 0.0

    def extrapolate(self, first: float, second: float) -> tuple[Array, Array]:
        """The values after each of two times, in seconds, at the last step's rate."""
        one, other = np.empty(self.previous.shape), np.empty(self.previous.shape)
        per_second = 1 / self.last_step if self.last_step else 0.0
        _extrapolate(self.now.values, self.previous, first * per_second, second * per_second, one, other)
        return one, other

    def quadratic_correction(self, duration: float) -> tuple[float, float]:
        """What the parabola through the three levels adds to the straight line after `duration`.

        It is given as the factors of the change in the last step, and of the change in the step before.
        """
        if not (self.last_step and self._step_before):
            return 0.0, 0.0
        factor = duration * (duration + self.last_step) / (self.last_step + self._step_before)
        return factor / self.last_step, -factor / self._step_before


@compiled
def _extrapolate(now: Array, previous: Array, first: float, second: float, one: Array, other: Array) -> None:
    for row in range(len(now)):
        for node in range(now.shape[1]):
            change = now[row, node] - previous[row, node]
            one[row, node], other[row, node] = now[row, node] + first * change, now[row, node] + second * change
