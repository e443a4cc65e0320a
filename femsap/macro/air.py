"""The air around the stem."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Array
from ..durations import DAY

_LONGEST_STEP = 1800.0  # s, while the air varies
_UNNOTICED = 0.25  # K; how far from a straight line the air may stray within a step
_ROUND_OFF = 1e-9  # of a step


class Air(Protocol):
    def temperature(self, time: float) -> float:
        """°C, at a time in seconds from the start."""

    def temperatures(self, times: Array) -> Array:
        """The same, at many times."""

    def next_stop(self, time: float) -> float:
        """The latest time that a step from `time` may reach without missing a change in the air."""

    @property
    def extremes(self) -> tuple[float, float]:
        """The lowest and the highest temperature."""


@dataclass(frozen=True)
class DailyCycle:
    """T = mean − swing · sin(2πt/day)."""

    mean: float
    swing: float = 0.0

    def temperature(self, time: float) -> float:
        return self.mean - self.swing * math.sin(2 * math.pi * time / DAY)

    def temperatures(self, times: Array) -> Array:
        return np.array([self.temperature(time) for time in times.tolist()])

    def next_stop(self, time: float) -> float:
        # Stops fall on the cycle's extremes, so that even the lightest frost is met.
        return (time // _LONGEST_STEP + 1) * _LONGEST_STEP if self.swing else math.inf

    @property
    def extremes(self) -> tuple[float, float]:
        return self.mean - abs(self.swing), self.mean + abs(self.swing)


class Readings:
    """Measured temperatures, joined by straight lines."""

    def __init__(self, seconds: Array, temperatures: Array) -> None:
        self._seconds, self._temperatures = seconds.tolist(), temperatures.tolist()
        self._stops = seconds[_landmarks(seconds, temperatures)].tolist()
        self.extremes = float(temperatures.min()), float(temperatures.max())

    def temperature(self, time: float) -> float:
        # np.interp would take a time that grows with its whole table.
        later = bisect_right(self._seconds, time, 1, len(self._seconds) - 1)
        start, end = self._seconds[later - 1], self._seconds[later]
        first, last = self._temperatures[later - 1], self._temperatures[later]
        return first + (last - first) * (time - start) / (end - start) if time < end else last

    def temperatures(self, times: Array) -> Array:
        return np.interp(times, self._seconds, self._temperatures)

    def next_stop(self, time: float) -> float:
        stop = self._stops[bisect_right(self._stops, time)]
        steps = math.ceil((stop - time) / _LONGEST_STEP - _ROUND_OFF)
        return stop if steps <= 1 else time + (stop - time) / steps


def _landmarks(seconds: Array, temperatures: Array) -> Array:
    """The readings on which steps must end: one each half hour, and any turn or frost that would be missed between."""
    kept = np.diff(seconds // _LONGEST_STEP, prepend=-1) > 0
    kept[-1] = True
    while True:
        ends = np.flatnonzero(kept)
        stretch = np.minimum(kept.cumsum() - 1, len(ends) - 2)
        missed = np.abs(temperatures - np.interp(seconds, seconds[ends], temperatures[ends]))
        frost = temperatures < 0
        unseen = (frost != frost[ends[stretch]]) & (frost != frost[ends[stretch + 1]])
        missed[(missed <= _UNNOTICED) & ~unseen] = 0
        if not missed.any():
            return kept
        worst = (missed > 0) & (missed == np.maximum.reduceat(missed, ends[:-1])[stretch])
        brief = worst & unseen  # The readings beside it are kept too, or a step would stretch it out.
        kept |= worst | np.roll(brief, 1) | np.roll(brief, -1)
