"""Physical constants, and the temperature ω(e) and conductivity k(e) of a material that freezes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Array, clip

WATER_DENSITY = 1000.0  # kg/m³
ICE_DENSITY = 917.0  # kg/m³
FUSION = WATER_DENSITY * 3.33e5  # J to melt ice into 1 m³ of water
GAS_CONSTANT = 8.314  # J/(mol K)
ZERO_CELSIUS = 273.15  # K
EXTREME = 200.0  # °C; tables of temperature reach this far each way

_CORNER_PIECES = 12


def freezing_point(sugar: float) -> float:
    """The freezing point in °C of sap with this much sugar, in mol/m³."""
    return -GAS_CONSTANT * sugar * ZERO_CELSIUS**2 / FUSION


@dataclass(frozen=True)
class Material:
    """A material with a freezing plateau. Its enthalpy per volume is e = C T while it is liquid.

    The solvers see it as a polyline through `knots`, which is exact for the sharp ω.
    """

    conductivity: float
    conductivity_frozen: float
    heat_capacity: float
    heat_capacity_frozen: float
    latent_heat: float
    plateau_capacity: float = np.inf
    freezing_point: float = 0.0

    @property
    def liquidus(self) -> float:
        """The enthalpy at which freezing starts."""
        return self.heat_capacity * self.freezing_point

    @property
    def solidus(self) -> float:
        """The enthalpy at which freezing ends."""
        return self.liquidus - self.latent_heat

    @property
    def rounding(self) -> float:
        """The stretch of enthalpy, just inside each end of the plateau, over which ω's slope turns."""
        return self.latent_heat * self.heat_capacity / (self.plateau_capacity + 2 * self.heat_capacity)

    def omega(self, enthalpy: Array) -> Array:
        """T = ω(e) by its formula: C¹ and invertible if the plateau's capacity is finite."""
        flat = 1 / self.plateau_capacity
        above = self._corner(enthalpy - self.liquidus) - self._corner(np.zeros(1))
        below = self._corner(self.solidus - enthalpy)
        return (
            self.freezing_point
            + flat * (enthalpy - self.liquidus)
            + (1 / self.heat_capacity - flat) * above
            - (1 / self.heat_capacity_frozen - flat) * below
        )

    def _corner(self, x: Array) -> Array:
        """A ramp whose slope rises linearly from 0 at −`rounding` to 1 at 0."""
        width = self.rounding
        return np.maximum(x, 0) + (clip(x + width, 0, width) ** 2 / (2 * width) if width else 0)

    @cached_property
    def knots(self) -> tuple[Array, Array, Array]:
        """Enthalpy, temperature and Kirchhoff potential u = ∫ k dT at the polyline's corners."""
        inward = np.linspace(0, self.rounding, _CORNER_PIECES + 1)
        plateau = np.linspace(self.solidus, self.liquidus, _CORNER_PIECES + 1 if self.rounding else 2)
        ends = [self.solidus - EXTREME * self.heat_capacity_frozen, 0, EXTREME * self.heat_capacity]
        enthalpy = np.unique(np.concatenate([ends, plateau, self.solidus + inward, self.liquidus - inward]))
        temperature = np.where(enthalpy < self.liquidus, self.omega(enthalpy), enthalpy / self.heat_capacity)
        temperature = np.maximum.accumulate(temperature)
        liquid = self.liquid_fraction((enthalpy[1:] + enthalpy[:-1]) / 2)
        conductivity = self.conductivity_frozen + liquid * (self.conductivity - self.conductivity_frozen)
        potential = np.append(0, np.cumsum(conductivity * np.diff(temperature)))
        return enthalpy, temperature, potential - potential[enthalpy == 0]

    def temperature(self, enthalpy: Array) -> Array:
        return np.interp(enthalpy, self.knots[0], self.knots[1])

    def potential(self, enthalpy: Array) -> Array:
        """u, whose gradient is k(e) ∇T. It makes conduction linear on both sides of the plateau."""
        return np.interp(enthalpy, self.knots[0], self.knots[2])

    def enthalpy(self, temperature: Array) -> Array:
        """The inverse of `temperature`. At the freezing point itself the material is liquid."""
        return np.interp(temperature, self.knots[1], self.knots[0])

    def liquid_fraction(self, enthalpy: Array) -> Array:
        return clip((enthalpy - self.liquidus) / self.latent_heat + 1, 0.0, 1.0)
