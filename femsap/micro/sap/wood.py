"""One fiber, its vessel and the roots: their properties, and the radii and pressures that follow from their water.

U (`moved`) is the volume that has left one fiber, V (`added`) the volume that roots and neighbours have given
to one vessel, and m (`melted`) the melted water per length of fiber.
"""

import math
from typing import NamedTuple

from ...kernels import kernel
from ...materials import ICE_DENSITY, WATER_DENSITY, ZERO_CELSIUS

AIR_PRESSURE = 1e5  # Pa, from which a gauge counts
SHRINKAGE = WATER_DENSITY / ICE_DENSITY - 1  # the room that melting makes, per volume of water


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
    """The lower limit of R C_s θ − ψ. It is 0 under gradual freezing, where sap and fiber ice balance vessel ice."""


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
def displaced(vessel: Vessel, bubble_squared: float) -> float:
    """N_f U + V, the water that has entered a vessel whose bubble has this r²."""
    return math.pi * vessel.length * (vessel.bubble_radius**2 - bubble_squared)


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
    room = gas_room(vessel, bubble_squared)
    gas = gas_amount(wood, temperature) / room
    tension = wood.surface_tension / math.sqrt(bubble_squared)
    stiffness = (1 - vessel.henry) * gas / room - tension / bubble_squared
    return gas - 2 * tension, max(stiffness, 0.0) / (math.pi * vessel.length)


@kernel
def gas_amount(wood: Wood, temperature: float) -> float:
    """p_gas G for the vessel, which grows with θ from its value at the start."""
    warming = (temperature + ZERO_CELSIUS) / (wood.initial_temperature + ZERO_CELSIUS)
    return wood.vessel.gas_pressure * warming * gas_room(wood.vessel, wood.vessel.bubble_radius**2)


@kernel
def gas_room(vessel: Vessel, bubble_squared: float) -> float:
    """G(r) = r² + H (R_v² − r²)."""
    return bubble_squared + vessel.henry * (vessel.radius**2 - bubble_squared)


@kernel
def root_conductance(roots: Roots, head: float) -> float:
    """c K_r, where `head` is p_soil − p_v."""
    return roots.conductance * (1.0 if head > 0 else roots.backflow)
