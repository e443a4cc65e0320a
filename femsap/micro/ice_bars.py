"""Bars of ice in water: π s² = π s₀² − m."""

import numpy as np

from ..arrays import Array
from .annulus import Annulus
from .law import Exchange, Step, Variable
from .one_phase import MELTED, IceCore


class IceBars:
    def __init__(self, annulus: Annulus, cell_size: float, radius: float, merge: bool) -> None:
        self._core = core = IceCore(annulus, cell_size, radius, np.pi * radius**2, merge)
        self.scale, self.initial = core.scale, core.initial
        self.energy, self.ice_fraction = core.energy, core.ice_fraction

    def exchange(self, step: Step) -> Exchange:
        return self._core.exchange(step, self._core.water - step.expected.state[MELTED], least=0.0)

    def variables(self, state: Array, temperature: Array) -> dict[str, Variable]:
        return {"s_iw": Variable(self._core.radius * np.sqrt(self.ice_fraction(state)), "m", "ice radius")}
