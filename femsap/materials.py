"""Physical constants, and the temperature ω(e) and conductivity k(e) of a material that freezes."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array
from .kernels import clip, kernel

WATER_DENSITY = 1000.0  # kg/m³
ICE_DENSITY = 917.0  # kg/m³
FUSION = WATER_DENSITY * 3.33e5  # J to melt ice into 1 m³ of water
GAS_CONSTANT = 8.314  # J/(mol K)
GRAVITY = 9.81  # m/s²
ZERO_CELSIUS = 273.15  # K
LEAST_RANGE = 1e-6  # K; it stands in for the range of a run in which the temperature stays as it is

_FAR = 200.0  # K; tables reach this far below the freezing point, and by default as far above 0 °C
_NO_PLATEAU = 1e-30  # J/m³; stands in for a latent heat of 0, by which λ would divide
_GRADUAL_PIECES = 40  # straight pieces that stand for gradual freezing, to within 0.1% of the latent heat
_CORNER_PIECES = 12  # straight pieces that stand for one rounded corner of ω


def freezing_point(sugar: float) -> float:
    """The freezing point in °C of sap with this much sugar, in mol/m³."""
    return -GAS_CONSTANT * sugar * ZERO_CELSIUS**2 / FUSION


class Knots(NamedTuple):
    """The corners of rising polylines, between which these three quantities are linear in each other."""

    enthalpy: Array
    temperature: Array
    potential: Array
    """Kirchhoff's u = ∫ k dT, whose gradient is k(e) ∇T. It makes conduction linear on both sides of the plateau."""


class Material(NamedTuple):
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
    hottest: float = _FAR
    gradual: bool = False
    """Whether the solute stays in the liquid, whose share is then λ = T_f/T below a freezing point T_f < 0."""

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

    def heat_scale(self, temperature_range: float) -> float:
        """A large change in its enthalpy, in a run whose temperatures span this range."""
        return max(self.latent_heat, self.heat_capacity * max(temperature_range, LEAST_RANGE))

    def omega(self, enthalpy: Array) -> Array:
        """T = ω(e) by its formula: C¹ and invertible if the plateau's capacity is finite."""
        plateau_slope = 1 / self.plateau_capacity
        above = self._ramp(enthalpy - self.liquidus) - self._ramp(np.zeros(1))
        below = self._ramp(self.solidus - enthalpy)
        return (
            self.freezing_point
            + plateau_slope * (enthalpy - self.liquidus)
            + (1 / self.heat_capacity - plateau_slope) * above
            - (1 / self.heat_capacity_frozen - plateau_slope) * below
        )

    def _ramp(self, x: Array) -> Array:
        """max(x, 0) with a round corner: its slope rises linearly from 0 at −`rounding` to 1 at 0."""
        width = self.rounding
        return np.maximum(x, 0) + (np.clip(x + width, 0, width) ** 2 / (2 * width) if width else 0)

    @property
    def knots(self) -> Knots:
        return _knots(self)

    def temperature(self, enthalpy: Array) -> Array:
        return np.interp(enthalpy, self.knots.enthalpy, self.knots.temperature)

    def enthalpy(self, temperature: Array) -> Array:
        """The inverse of `temperature`. At the freezing point itself the material is liquid."""
        return np.interp(temperature, self.knots.temperature, self.knots.enthalpy)


@lru_cache(maxsize=64)
def _knots(material: Material) -> Knots:
    """The sharp ω needs only its corners. The regularized one is sampled at equal steps in e.

    There are `_CORNER_PIECES` steps along each of its rounded corners, and as many along the whole plateau.
    """
    solidus, liquidus, capacity = material.solidus, material.liquidus, material.heat_capacity
    inward = np.linspace(0, material.rounding, _CORNER_PIECES + 1)
    plateau = np.linspace(solidus, liquidus, _CORNER_PIECES + 1 if material.rounding else 2)
    ends = [solidus - _FAR * material.heat_capacity_frozen, 0, material.hottest * capacity]
    enthalpy = np.unique(np.concatenate([ends, plateau, solidus + inward, liquidus - inward]))
    temperature = np.maximum.accumulate(np.where(enthalpy < liquidus, material.omega(enthalpy), enthalpy / capacity))
    if material.gradual:
        enthalpy, temperature = _gradual_knots(material)
    liquid = liquid_fraction(material, (enthalpy[1:] + enthalpy[:-1]) / 2)
    conductivity = material.conductivity_frozen + liquid * (material.conductivity - material.conductivity_frozen)
    potential = np.append(0, np.cumsum(conductivity * np.diff(temperature)))
    return Knots(enthalpy, temperature, potential - potential[enthalpy == 0])


def _gradual_knots(material: Material) -> tuple[Array, Array]:
    """Equal steps in √λ give each chord about the same error in e."""
    point, liquid = material.freezing_point, np.arange(1, _GRADUAL_PIECES + 1) ** 2 / _GRADUAL_PIECES**2
    frost = np.append(point - _FAR, point / liquid[point / liquid > 1 - _FAR])
    enthalpy = (
        material.liquidus + material.heat_capacity_frozen * (frost - point) - material.latent_heat * (1 - point / frost)
    )
    thawed = np.array([0, material.hottest])
    return np.append(enthalpy, material.heat_capacity * thawed), np.append(frost, thawed)


@kernel
def liquid_fraction(material: Material, enthalpy: Any) -> Any:
    """λ, for one enthalpy or, from Python, for an array."""
    below_liquidus = material.heat_capacity * material.freezing_point - enthalpy
    if material.gradual:  # L λ² − b λ − c = 0
        c = -material.heat_capacity_frozen * material.freezing_point
        b = material.latent_heat - below_liquidus - c
        root = (b + np.sqrt(b * b + 4 * material.latent_heat * c)) / (2 * material.latent_heat)
        return np.minimum(root + (below_liquidus <= 0), 1.0)
    return np.minimum(np.maximum(1 - below_liquidus / max(material.latent_heat, _NO_PLATEAU), 0.0), 1.0)


@kernel
def mobility(material: Material, liquid: Any) -> Any:
    """M, by which the liquid fraction scales every flow of sap."""
    return liquid**3 if material.gradual else liquid


@kernel
def segment_of(ends: Array, value: float) -> int:
    """The segment between rising `ends` that holds `value`. A value on an end belongs to the segment above it."""
    low, high = 0, len(ends) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if value >= ends[middle]:
            low = middle
        else:
            high = middle
    return low


@kernel
def at_temperature(knots: Knots, temperature: float) -> tuple[float, float, float]:
    """e, T and u at a temperature, which is first brought within the table. At its freezing point it is liquid."""
    temperature = clip(temperature, knots.temperature[0] + 1, knots.temperature[-1] - 1)
    segment = segment_of(knots.temperature, temperature)
    # Stiff cells magnify any round-off near 0 °C, so a segment is measured from its end that is nearer to 0 °C.
    near, far = (segment, segment + 1) if temperature >= 0 else (segment + 1, segment)
    share = (temperature - knots.temperature[near]) / (knots.temperature[far] - knots.temperature[near])
    enthalpy = knots.enthalpy[near] + share * (knots.enthalpy[far] - knots.enthalpy[near])
    return enthalpy, temperature, knots.potential[near] + share * (knots.potential[far] - knots.potential[near])
