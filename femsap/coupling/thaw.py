"""The moment at which each cell's ice is first gone, located within the step."""

import numpy as np

from ..arrays import Array

_GONE = 1e-7  # of the ice at the start; a stiff law that melts away from 0 °C leaves more round-off than 1e-12


class ThawClock:
    def __init__(self, volumes: Array, ice: Array) -> None:
        self.times = np.where(ice > _GONE, np.nan, 0.0)
        self._waiting = ice > _GONE
        self._volumes, self._ice, self._rate = volumes, ice, np.zeros_like(ice)
        self.thaw_time: float | None = None if self._waiting.any() else 0.0

    @property
    def in_broad_zone(self) -> bool:
        """Whether several cells are about to melt through, each at its own slowing pace."""
        return self.thaw_time is None and bool(np.count_nonzero(self._waiting & (self._ice < 0.3)) > 1)

    def ends_with(self, ice: Array) -> bool:
        """Whether a step that leaves this ice would thaw the last cell."""
        return self.thaw_time is None and bool(ice[self._waiting].max() <= _GONE)

    def record(self, time: float, duration: float, ice: Array) -> None:
        """Take in a step that started at `time`."""
        if self.thaw_time is not None:
            return
        melted = self._ice - ice
        done = self._waiting & (ice <= _GONE)
        if done.any():
            # In a broad melting zone a cell goes on at its own rate.
            own = melted[done] / np.maximum(self._rate[done] * duration, melted[done])
            # A sharp front melts the cells in turn, from the surface in, at an even rate in all.
            work = self._volumes * np.maximum(melted, 0)
            untouched = work * (self._rate * duration < 0.1 * melted)
            outer = work[::-1].cumsum()[::-1][done]
            in_turn = outer / (outer + (untouched.cumsum() - untouched)[done])
            self.times[done] = time + duration * np.minimum(own, in_turn)
            self._waiting &= ~done
            if not self._waiting.any():
                self.thaw_time = float(self.times.max())
        self._ice, self._rate = ice, melted / duration
