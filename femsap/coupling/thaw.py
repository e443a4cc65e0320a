"""The moment at which each cell's ice is first gone, located within the step."""

import math

import numpy as np

from ..arrays import Array
from ..kernels import compiled

_GONE = 1e-7  # of the ice at the start; a stiff law that melts away from 0 °C leaves more round-off than 1e-12
_NEARLY_GONE = 0.3  # of the ice at the start; at a sharp front only one cell at a time has so little
_UNTOUCHED = 0.1  # a cell that melted at less than this share of its new rate has just been reached by the front


class ThawClock:
    def __init__(self, volumes: Array, ice: Array, abreast: int) -> None:
        """A sharp front crosses about `abreast` cells at once. If that is 1, the cells are numbered from the axis."""
        ice = np.where(volumes > 0, ice, 0.0)
        self.times = np.where(ice > _GONE, np.nan, 0.0)
        """When each cell thawed, or NaN if it has not yet."""
        self.thaw_time: float | None = None if (ice > _GONE).any() else 0.0
        self.thawed_share = float(np.mean(ice <= _GONE))
        self.in_broad_zone = False
        """Whether several cells are about to melt through, each at its own slowing pace."""
        self.time_left = math.inf
        """The ice of the cells that have not thawed yet, divided by the rate at which it melts."""
        self._volumes, self._abreast, self._ice, self._rate = volumes, abreast, ice.copy(), np.zeros_like(ice)

    def ends_with(self, ice: Array) -> bool:
        """Whether a step that leaves this ice would thaw the last cell."""
        return _all_gone(self.times, ice)

    def record(self, time: float, duration: float, ice: Array) -> None:
        """Take in a step that started at `time`."""
        waiting, nearly_gone, self.time_left = _record(
            self._volumes, self._abreast == 1, time, duration, ice, self._ice, self._rate, self.times
        )
        self.thawed_share, self.in_broad_zone = 1 - waiting / len(ice), nearly_gone > self._abreast
        if not waiting:
            self.thaw_time = float(self.times.max())


@compiled
def _all_gone(times: Array, ice: Array) -> bool:
    gone = True
    for cell in range(len(ice)):
        gone &= ice[cell] <= _GONE or not math.isnan(times[cell])
    return gone


@compiled
def _record(
    volumes: Array, in_turn: bool, time: float, duration: float, ice: Array, last_ice: Array, rate: Array, times: Array
) -> tuple[int, int, float]:
    """Returns how many cells have still to thaw, how many of those nearly have, and `time_left`."""
    melted_outside = 0.0  # in this step, from the surface to the cell in hand
    for cell in range(len(ice)):
        melted_outside += volumes[cell] * max(last_ice[cell] - ice[cell], 0.0)
    melted_inside = 0.0  # by the front, further in than the cell in hand
    waiting = nearly_gone = 0
    ice_left = ice_melted = 0.0
    for cell in range(len(ice)):
        melted = last_ice[cell] - ice[cell]
        work = volumes[cell] * max(melted, 0.0)
        if math.isnan(times[cell]):
            ice_left, ice_melted = ice_left + volumes[cell] * ice[cell], ice_melted + work
            if ice[cell] <= _GONE:
                # In a broad melting zone a cell goes on at its own rate.
                own_share = melted / max(rate[cell] * duration, melted)
                # A sharp front melts the cells in turn, from the surface in, at an even rate in all.
                outside = max(melted_outside, work)
                times[cell] = time + duration * min(own_share, outside / (outside + in_turn * melted_inside))
            else:
                waiting += 1
                nearly_gone += ice[cell] < _NEARLY_GONE
        melted_outside -= work
        if rate[cell] * duration < _UNTOUCHED * melted:
            melted_inside += work
        last_ice[cell], rate[cell] = ice[cell], melted / duration
    return waiting, nearly_gone, duration * ice_left / ice_melted if waiting and ice_melted > 0 else math.inf
