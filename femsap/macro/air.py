"""The air around the stem."""

import math
from dataclasses import dataclass
from typing import Protocol

DAY = 86400.0


class Air(Protocol):
    def temperature(self, time: float) -> float:
        """°C, at a time in seconds from the start."""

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

    def next_stop(self, time: float) -> float:
        # Stops fall on the cycle's extremes, so that even the lightest frost is met.
        return (time // 1800 + 1) * 1800 if self.swing else math.inf

    @property
    def extremes(self) -> tuple[float, float]:
        return self.mean - abs(self.swing), self.mean + abs(self.swing)
