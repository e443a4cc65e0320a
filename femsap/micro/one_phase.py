"""The one-phase form: a core of ice at 0 °C that melts and freezes through the annulus."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array, clip
from ..materials import FUSION
from .annulus import Annulus
from .law import Exchange, Step

# The rows of the state. `LOOSE` is the heat of Y² that is not in the rings or the melt water: what it holds
# below 0 °C, where it follows the matrix, and any remainder that the next step hands back.
MELTED, LOOSE, RINGS = 0, 1, 2

# ln(γ/s) grows without bound as the ice vanishes, so the mesh stops at this share of its first radius.
_FLOOR = 0.02


@dataclass(frozen=True)
class IceCore:
    """The heat side of the built-in laws. `MELTED` is m, in m³ of water per m of fiber."""

    annulus: Annulus
    cell_size: float
    radius: float
    """Of the ice at the start."""
    water: float
    """m when the ice is gone."""
    merge: bool

    @property
    def rows(self) -> int:
        return RINGS + 2 * (self.annulus.rings + 1)

    @property
    def scale(self) -> list[float]:
        return [self.water] + [np.inf] * (self.rows - 1)

    def initial(self, temperature: Array, enthalpy: Array) -> Array:
        areas = self.annulus.areas(np.full_like(temperature, self.radius))
        wet = areas.copy()
        wet[0] -= np.pi * self.radius**2
        heats = self.annulus.capacity * wet * np.maximum(temperature, 0)
        return np.vstack([np.zeros_like(temperature), self._cold(enthalpy), heats, areas])

    def energy(self, state: Array) -> Array:
        heats = state[LOOSE : RINGS + self.annulus.rings + 1].sum(axis=0)
        return (FUSION * state[MELTED] + heats) / self.cell_size**2

    def ice_fraction(self, state: Array) -> Array:
        return np.maximum(1 - state[MELTED] / self.water, 0)

    def _cold(self, enthalpy: Array) -> Array:
        return np.pi * self.annulus.radius**2 * np.minimum(enthalpy, 0)

    def exchange(self, step: Step, ice_area: Array, least: Array | float) -> Exchange:
        """The response with the ice's cross-section at `ice_area`, where m can refreeze down to `least`.

        The ice takes the heat H that holds it at 0 °C, within what it can melt and freeze. At either limit
        the annulus's inner edge is free to leave 0 °C. `corners` are the temperatures of those two limits.
        """
        annulus, per_volume = self.annulus, self.cell_size**-2
        melted = step.state[MELTED]
        heats, areas = step.state[RINGS : self.rows].reshape(2, annulus.rings + 1, -1)
        # Over a step in which the ice vanishes, the mean of ln(γ/s) is that of 1/e of its area.
        area_before = ice_area + step.expected.state[MELTED] - step.before.state[MELTED]
        ice_area = np.maximum(ice_area, area_before / np.e)
        radius = np.sqrt(clip(ice_area / np.pi, (_FLOOR * self.radius) ** 2, self.radius**2))
        dt: Array | float = step.dt
        if self.merge:  # A merged cell is given all the time that it needs to reach T₁.
            settling = 1e6 * annulus.radius**2 * annulus.capacity / annulus.conductivity
            dt = dt + settling * (step.before.state[MELTED] >= self.water)
        rings = annulus.condense(heats, areas, radius, dt)

        offset, rate = rings.temperatures[:2, 0] / -rings.temperatures[2, 0]
        rate = np.maximum(rate, 1e-300)  # in a very short step the ice does not feel Γ
        low, high = FUSION * (least - melted), FUSION * (self.water - melted)
        held = step.state[LOOSE] + heats.sum(axis=0)
        base, capacity, through = rings.stored[0] - held, rings.stored[1], 1 + rings.stored[2]

        def heat(temperature: Array, enthalpy: Array) -> Array:
            to_ice = clip(offset + rate * temperature, low, high)
            sensible = base + capacity * np.maximum(temperature, 0) + self._cold(enthalpy)
            return per_volume * (sensible + through * to_ice)

        def advance(temperature: Array, enthalpy: Array, taken: Array) -> Array:
            to_ice = clip(offset + rate * temperature, low, high)
            constant, by_gamma, by_ice = rings.temperatures
            inside = constant + by_gamma * np.maximum(temperature, 0) + by_ice * to_ice
            new_heats = annulus.capacity * rings.areas * inside
            new_melted = np.where(to_ice < high, clip(melted + to_ice / FUSION, least, self.water), self.water)
            loose = held + taken / per_volume - new_heats.sum(axis=0) - FUSION * (new_melted - melted)
            return np.concatenate([[new_melted, loose], new_heats, rings.areas])

        corners = [(low - offset) / rate, (high - offset) / rate]
        return Exchange(heat, corners, advance, corners[1] if self.merge else None)
