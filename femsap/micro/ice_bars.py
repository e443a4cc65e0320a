"""Bars of ice in water: π s² = π s₀² − m."""

import numpy as np

from ..arrays import Array
from .law import Exchange, Step, Variable
from .one_phase.annulus import Annulus
from .one_phase.law import IceCore
from .one_phase.step import MELTED


class IceBars(IceCore):
    observed_rows = (MELTED,)

    def __init__(self, annulus: Annulus, cells: int, cell_size: float, radius: float, merge: bool) -> None:
        super().__init__(annulus, cells, cell_size, radius, np.pi * radius**2, merge)
        self._drained = np.zeros(cells)

    def exchange(self, step: Step) -> Exchange:
        return self.heat_exchange(step, self._drained)

    def ice_radii(self, state: Array) -> tuple[Array, Array]:
        return np.zeros(state.shape[1]), self.ice.radius * np.sqrt(self.ice_fraction(state))

    def variables(self, state: Array, temperature: Array) -> dict[str, Variable]:
        return {"s_iw": Variable(self.ice_radii(state)[1], "m", "ice radius")}
