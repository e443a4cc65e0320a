"""A cell with no slow region, which leaves plain homogenized conduction."""

import numpy as np

from ..arrays import Array
from .law import Exchange, Law, Step, Variable


class NoCells(Law):
    scale, observed_rows = (), ()

    def initial(self, temperature: Array, enthalpy: Array) -> Array:
        return np.empty((0, len(temperature)))

    def exchange(self, step: Step) -> Exchange:
        nothing = np.empty(step.state.shape)
        return Exchange(lambda temperature, _: np.zeros(temperature.shape), nothing, lambda *_: nothing)

    def energy(self, state: Array) -> Array:
        return np.zeros(state.shape[1])

    ice_fraction = energy

    def variables(self, state: Array, temperature: Array) -> dict[str, Variable]:
        return {}

    def temperature_range(self, state: Array) -> tuple[float, float]:
        return np.inf, -np.inf
