"""The last few time levels, and what is extrapolated from them."""

from typing import NamedTuple

from ..arrays import Array
from ..micro.law import Snapshot

# The rows of a level's values: all the heat that a node has gained, e, T, and then the cell law's state.
GAINED, ENTHALPY, TEMPERATURE, STATE = range(4)


class Level(NamedTuple):
    time: float
    values: Array
    heat_in: float = 0.0
    """Through the surface, in the step that ended here."""


def snapshot(values: Array) -> Snapshot:
    return Snapshot(values[STATE:], values[TEMPERATURE], values[ENTHALPY])


class History:
    """Newton's divided differences of the last three levels."""

    def __init__(self, first: Level) -> None:
        self.now, self.steps = first, 0
        self._forget()

    def _forget(self) -> None:
        self.last_step = 0.0
        self.rate = self._curvature = 0 * self.now.values

    def append(self, level: Level, smooth: bool) -> None:
        """Nothing is extrapolated from a step that was not smooth."""
        duration = level.time - self.now.time
        rate = (level.values - self.now.values) / duration
        if self.last_step:
            self._curvature = (rate - self.rate) / (duration + self.last_step)
        self.now, self.rate, self.last_step, self.steps = level, rate, duration, self.steps + 1
        if not smooth:
            self._forget()

    def lead(self, duration: float) -> float:
        """BDF2 is a backward Euler step from the state this much further along the last step."""
        return duration**2 / (self.last_step + 2 * duration) if self.last_step else 0.0

    def ahead(self, time: float) -> Array:
        """The values after `time` more seconds at the last step's rate."""
        return self.now.values + time * self.rate

    def bend(self, duration: float) -> Array:
        """What a parabola through the three levels adds to `ahead`."""
        return duration * (duration + self.last_step) * self._curvature
