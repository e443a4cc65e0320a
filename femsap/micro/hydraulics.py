"""Gas pressures in one fiber and its vessel, and the water that they drive through the wall and the roots.

    dU/dt = −λ (𝓛 A/N_f) (p_v − R C_s θ − p_f + ψ),     dV/dt = λ c K_r (p_soil − p_v)

U (`moved`) is the volume that has left one fiber, V (`rooted`) the volume that the roots have given to one vessel,
and m (`melted`) the melted water per length of fiber.
"""

import math
from typing import NamedTuple

from ..errors import SolverError
from ..kernels import kernel
from ..materials import FUSION, GAS_CONSTANT, ICE_DENSITY, WATER_DENSITY, ZERO_CELSIUS

_SUCTION = FUSION / ZERO_CELSIUS  # Pa for each kelvin below 0 °C
_SHRINKAGE = WATER_DENSITY / ICE_DENSITY - 1  # the room that melting makes, per volume of water
_COLLAPSE = 0.01  # of the bubble's first radius
_ITERATIONS = 40
_LARGEST_CHANGE = 0.5  # of a gas's room, in one iteration; it keeps that room positive
_LAST_CHANGE = 1e-3  # of a gas's room; the error that Newton's method then leaves is about its square


class Fiber(NamedTuple):
    radius: float
    length: float
    gas_radius: float
    gas_pressure: float
    wall_conductivity: float

    @property
    def water(self) -> float:
        """m when all the ice has melted."""
        return math.pi * (self.radius**2 - self.gas_radius**2) * ICE_DENSITY / WATER_DENSITY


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


class EulerStep(NamedTuple):
    """A backward Euler step of one volume."""

    start: float
    span: float
    """λ dt."""


@kernel
def gas_radius_squared(fiber: Fiber, melted: float, moved: float) -> float:
    """s_gi²."""
    return fiber.gas_radius**2 + (_SHRINKAGE / math.pi) * melted + moved / (math.pi * fiber.length)


@kernel
def ice_radius_squared(fiber: Fiber, melted: float, moved: float) -> float:
    """s_iw²."""
    return fiber.radius**2 - (melted - moved / fiber.length) / math.pi


@kernel
def bubble_radius_squared(vessel: Vessel, moved: float, rooted: float) -> float:
    """r²."""
    return vessel.bubble_radius**2 - (vessel.fibers * moved + rooted) / (math.pi * vessel.length)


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
    warming = (temperature + ZERO_CELSIUS) / (wood.initial_temperature + ZERO_CELSIUS)
    gas = vessel.gas_pressure * warming * _gas_room(vessel, vessel.bubble_radius**2) / room
    tension = wood.surface_tension / math.sqrt(bubble_squared)
    stiffness = (1 - vessel.henry) * gas / room - tension / bubble_squared
    return gas - 2 * tension, max(stiffness, 0.0) / (math.pi * vessel.length)


@kernel
def _gas_room(vessel: Vessel, bubble_squared: float) -> float:
    """G(r) = r² + H (R_v² − r²)."""
    return bubble_squared + vessel.henry * (vessel.radius**2 - bubble_squared)


@kernel
def _wall_conductance(wood: Wood) -> float:
    """𝓛 A/N_f, in m³/(s Pa)."""
    return wood.fiber.wall_conductivity * 2 * math.pi * wood.fiber.radius * wood.fiber.length / wood.vessel.fibers


@kernel
def _osmosis_less_suction(vessel: Vessel, temperature: float) -> float:
    """R C_s θ − ψ, which draws water toward the vessel."""
    return GAS_CONSTANT * vessel.sugar * (temperature + ZERO_CELSIUS) + _SUCTION * min(temperature, 0.0)


def wall_relaxation_time(wood: Wood) -> float:
    """Of the flow through the wall, at the start."""
    fiber_stiffness = fiber_pressure(wood, wood.fiber.gas_radius**2)[1]
    vessel_stiffness = vessel_pressure(wood, wood.vessel.bubble_radius**2, wood.initial_temperature)[1]
    rate = _wall_conductance(wood) * (fiber_stiffness + wood.vessel.fibers * vessel_stiffness)
    return 1 / rate if rate else math.inf


@kernel
def _root_inflow(
    roots: Roots, step: EulerStep, rooted: float, pressure: float, stiffness: float
) -> tuple[float, float]:
    """Newton's change in V if U stayed, and the share of any other inflow that the roots then leave in the vessel."""
    head = roots.soil_pressure - pressure
    conductance = step.span * roots.conductance * (1.0 if head > 0 else roots.backflow)
    retained = 1 / (1 + conductance * stiffness)
    return (step.start - rooted + conductance * head) * retained, retained


@kernel
def _linearized_flow(
    wood: Wood,
    wall_step: EulerStep,
    root_step: EulerStep,
    moved: float,
    rooted: float,
    gas_squared: float,
    expansion: float,
    temperature: float,
) -> tuple[float, float, float, float]:
    """Newton's change in U, its derivative in the driving pressure, and the two values of `_root_inflow`.

    Water that enters the fiber takes `expansion` times its volume.
    """
    inside, fiber_stiffness = fiber_pressure(wood, gas_squared)
    outside, vessel_stiffness = vessel_pressure(wood, bubble_radius_squared(wood.vessel, moved, rooted), temperature)
    inflow, retained = _root_inflow(wood.roots, root_step, rooted, outside, vessel_stiffness)
    drive = inside + _osmosis_less_suction(wood.vessel, temperature) - outside - vessel_stiffness * inflow
    wall = _wall_conductance(wood) * wall_step.span
    damping = 1 / (1 + wall * (expansion * fiber_stiffness + wood.vessel.fibers * vessel_stiffness * retained))
    return (wall_step.start - moved + wall * drive) * damping, wall * damping, inflow, retained


@kernel
def suction(wood: Wood, melted: float, moved: float, rooted: float, span: float) -> tuple[float, float]:
    """`flow` linearized: the temperature below which a fiber draws water, and the volume per kelvin below it."""
    gas_squared = gas_radius_squared(wood.fiber, melted, moved)
    wall_step, root_step = EulerStep(moved, span), EulerStep(rooted, span)
    outflow, per_pascal, _, _ = _linearized_flow(wood, wall_step, root_step, moved, rooted, gas_squared, 1.0, 0.0)
    per_kelvin = _SUCTION * per_pascal
    return (-outflow / per_kelvin if per_kelvin else 0.0), per_kelvin


@kernel
def flow(
    wood: Wood,
    wall_step: EulerStep,
    root_step: EulerStep,
    moved: float,
    rooted: float,
    melted: float,
    frozen: bool,
    temperature: float,
) -> tuple[float, float]:
    """U and V at the end of their steps, by a damped Newton iteration from their last values `moved` and `rooted`.

    Only melt water can leave. A `frozen` fiber has none, and what enters it freezes, so that m follows U.
    """
    fiber, vessel = wood.fiber, wood.vessel
    limit, expansion = (moved, 1 + _SHRINKAGE) if frozen else (melted * fiber.length, 1.0)
    moved = min(moved, limit)
    gas_squared = gas_radius_squared(fiber, moved / fiber.length if frozen else melted, moved)
    bubble_squared = bubble_radius_squared(vessel, moved, rooted)
    if min(gas_squared, bubble_squared) <= 0:
        raise SolverError("freezing leaves no room for the gas in a fiber; raise fiber.gas_pressure")
    change = math.inf
    for _ in range(_ITERATIONS):
        outflow, _, inflow, retained = _linearized_flow(
            wood, wall_step, root_step, moved, rooted, gas_squared, expansion, temperature
        )
        outflow = min(outflow, limit - moved)
        inflow += (retained - 1) * vessel.fibers * outflow
        gas_growth = expansion * outflow / (math.pi * fiber.length)
        bubble_growth = -(vessel.fibers * outflow + inflow) / (math.pi * vessel.length)
        change = max(abs(gas_growth) / gas_squared, abs(bubble_growth) / bubble_squared)
        share = _LARGEST_CHANGE / change if change > _LARGEST_CHANGE else 1.0
        moved, rooted = moved + share * outflow, rooted + share * inflow
        gas_squared, bubble_squared = gas_squared + share * gas_growth, bubble_squared + share * bubble_growth
        if change < _LAST_CHANGE:
            break
    _check_bubble(wood, bubble_squared)
    if not change < _LAST_CHANGE:
        raise SolverError("the iteration on the flow through the fiber wall did not converge")
    return min(moved, limit), rooted


_DRY = (
    "a vessel ran dry: its bubble outgrew vessel.radius, where the model ends; "
    "lower vessel.gas_pressure or vessel.bubble_radius"
)
_DRY_WITH_ROOTS = f"{_DRY}, or raise roots.soil_pressure"


@kernel
def _check_bubble(wood: Wood, bubble_squared: float) -> None:
    if bubble_squared < (_COLLAPSE * wood.vessel.bubble_radius) ** 2:
        raise SolverError(
            "a vessel's bubble collapsed to under 1% of its first radius, where the model ends; "
            "lower vessel.henry, or raise vessel.gas_pressure or vessel.bubble_radius"
        )
    if bubble_squared > wood.vessel.radius**2:
        if wood.roots.conductance:
            raise SolverError(_DRY_WITH_ROOTS)
        raise SolverError(_DRY)
