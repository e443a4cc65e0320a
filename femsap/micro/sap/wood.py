"""One fiber and its vessel: their radii, and the pressures of their gases.

U (`moved`) is the volume that has left one fiber, V (`added`) the volume that roots and neighbours have given
to one vessel, and m (`melted`) the melted water per length of fiber.
"""

import math
from typing import NamedTuple

from ...kernels import kernel
from ...materials import ICE_DENSITY, WATER_DENSITY, ZERO_CELSIUS

AIR_PRESSURE = 1e5  # Pa, from which a gauge counts
SHRINKAGE = WATER_DENSITY / ICE_DENSITY - 1  # the room that melting makes, per volume of water
_SMALLEST_BUBBLE = 0.01  # of its first radius; with no surface tension a dissolving bubble's stretch would reach 0
_LARGEST_BUBBLE = 1 - 1e-9  # of R_v², so that round-off leaves it within its vessel
_BISECTIONS = 40


class Fiber(NamedTuple):
    radius: float
    length: float
    gas_radius: float
    gas_pressure: float
    wall_conductivity: float


class Vessel(NamedTuple):
    radius: float
    length: float
    bubble_radius: float
    gas_pressure: float
    sugar: float
    fibers: float
    henry: float


class Roots(NamedTuple):
    conductance: float
    backflow: float
    soil_pressure: float


class Wood(NamedTuple):
    fiber: Fiber
    vessel: Vessel
    roots: Roots
    surface_tension: float
    initial_temperature: float
    least_drive: float = -math.inf
    """Of R C_s θ − ψ. It is 0 under gradual freezing, where sap and fiber ice are both in balance with vessel ice."""


@kernel
def fiber_water(fiber: Fiber) -> float:
    """m when all the ice has melted."""
    return math.pi * (fiber.radius**2 - fiber.gas_radius**2) * ICE_DENSITY / WATER_DENSITY


@kernel
def gas_radius_squared(fiber: Fiber, melted: float, moved: float) -> float:
    """s_gi²."""
    return fiber.gas_radius**2 + (SHRINKAGE / math.pi) * melted + moved / (math.pi * fiber.length)


@kernel
def ice_radius_squared(fiber: Fiber, melted: float, moved: float) -> float:
    """s_iw²."""
    return fiber.radius**2 - (melted - moved / fiber.length) / math.pi


@kernel
def bubble_radius_squared(vessel: Vessel, moved: float, added: float) -> float:
    """r²."""
    return vessel.bubble_radius**2 - (vessel.fibers * moved + added) / (math.pi * vessel.length)


@kernel
def fiber_pressure(wood: Wood, gas_squared: float) -> tuple[float, float]:
    """p_f = p_gas − 2σ/s_gi, and the stiffness: how fast p_f rises with each m³ of water that enters.

    Where surface tension makes the gas unstable, the stiffness would send Newton the wrong way, so it stops at 0.
    """
    fiber, inverse = wood.fiber, 1 / gas_squared
    gas, tension = fiber.gas_pressure * fiber.gas_radius**2 * inverse, wood.surface_tension * math.sqrt(inverse)
    return gas - 2 * tension, max(gas - tension, 0.0) * inverse / (math.pi * fiber.length)


@kernel
def vessel_pressure(wood: Wood, bubble_squared: float, temperature: float) -> tuple[float, float]:
    """p_v = p_gas − 2σ/r and its stiffness, as for the fiber. The gas is ideal, and dissolves by Henry's law."""
    vessel = wood.vessel
    room = _gas_room(vessel, bubble_squared)
    gas = _gas_amount(wood, temperature) / room
    tension = wood.surface_tension / math.sqrt(bubble_squared)
    stiffness = (1 - vessel.henry) * gas / room - tension / bubble_squared
    return gas - 2 * tension, max(stiffness, 0.0) / (math.pi * vessel.length)


@kernel
def _gas_amount(wood: Wood, temperature: float) -> float:
    """p_gas G for the vessel, which grows with θ from its value at the start."""
    warming = (temperature + ZERO_CELSIUS) / (wood.initial_temperature + ZERO_CELSIUS)
    return wood.vessel.gas_pressure * warming * _gas_room(wood.vessel, wood.vessel.bubble_radius**2)


@kernel
def _gas_room(vessel: Vessel, bubble_squared: float) -> float:
    """G(r) = r² + H (R_v² − r²)."""
    return bubble_squared + vessel.henry * (vessel.radius**2 - bubble_squared)


@kernel
def beyond_stretch(wood: Wood, bubble_squared: float, temperature: float) -> int:
    """0 on the stretch where a bubble is stable, 1 below it and −1 above it.

    On that stretch p_v falls as r grows, which is where (1 − H) p_gas G r³ > σ G². Below it a bubble would dissolve.
    """
    vessel = wood.vessel
    if bubble_squared < (_SMALLEST_BUBBLE * vessel.bubble_radius) ** 2:
        return 1
    if bubble_squared > _LARGEST_BUBBLE * vessel.radius**2:
        return -1
    gas = max(1 - vessel.henry, 0.0) * _gas_amount(wood, temperature)
    if gas**2 * bubble_squared**3 > (wood.surface_tension * _gas_room(vessel, bubble_squared) ** 2) ** 2:
        return 0
    return nearer_end(vessel, bubble_squared)


@kernel
def nearer_end(vessel: Vessel, bubble_squared: float) -> int:
    """1 for the lower end of the stretch, and −1 for the upper. r³/G² peaks between them."""
    if bubble_squared > (1 - _SMALLEST_BUBBLE) * vessel.radius**2:
        return -1
    if bubble_squared < (2 * _SMALLEST_BUBBLE * vessel.bubble_radius) ** 2:
        return 1
    return 1 if (1 - vessel.henry) * bubble_squared < 3 * vessel.henry * vessel.radius**2 else -1


@kernel
def end_of_stretch(wood: Wood, start: float, beyond: float, temperature: float) -> float:
    """The r² at which a bubble stops on its way from `start` to `beyond`. One that is off the stretch stays."""
    side = beyond_stretch(wood, beyond, temperature)
    for _ in range(_BISECTIONS):
        middle = (start + beyond) / 2
        start, beyond = (start, middle) if beyond_stretch(wood, middle, temperature) == side else (middle, beyond)
    return start
