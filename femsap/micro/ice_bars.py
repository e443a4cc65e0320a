"""Bars of ice in water: π s² = π s₀² − m."""

import numpy as np

from ..arrays import Array
from .annulus import Annulus
from .law import Exchange, Step, Variable
from .one_phase import MELTED, IceCore


class IceBars:
    observed_rows = (MELTED,)

    def __init__(self, annulus: Annulus, cells: int, cell_size: float, radius: float, merge: bool) -> None:
        self._core = core = IceCore(annulus, cells, cell_size, radius, np.pi * radius**2, merge)
        self._drained = np.zeros(cells)
        self.scale, self.initial = core.scale, core.initial
        self.energy, self.ice_fraction = core.energy, core.ice_fraction

    def exchange(self, step: Step) -> Exchange:
        return self._core.exchange(step, self._drained)

    def variables(self, state: Array, temperature: Array) -> dict[str, Variable]:
        return {"s_iw": Variable(self._core.ice.radius * np.sqrt(self.ice_fraction(state)), "m", "ice radius")}
