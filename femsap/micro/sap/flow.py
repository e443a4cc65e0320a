"""The water of a lone vessel, which it has from its fibers' walls and from the roots.

    dU/dt as in `wall`,     dV/dt = λ c K_r (p_soil − p_v)

The unknowns are U and V, which give p_v unless the vessel is rigid. So one Newton loop finds both. Joined vessels
(`macro.sap.flow`) need p_v as their unknown, which costs inner loops for U and r, and they never take BDF2.
"""

import math
from typing import NamedTuple

from ...errors import SolverError
from ...kernels import kernel
from .bubble import beyond_stretch, end_of_stretch, nearer_end
from .wall import (
    LARGEST_CHANGE,
    LAST_CHANGE,
    SUCTION,
    UNCONVERGED,
    Wall,
    osmosis_less_suction,
    through_wall,
    wall_conductance,
)
from .wood import (
    SHRINKAGE,
    Roots,
    Wood,
    bubble_radius_squared,
    displaced,
    fiber_pressure,
    gas_radius_squared,
    root_conductance,
    vessel_pressure,
)

_ITERATIONS = 40
_RIGID_ITERATIONS = 200  # enough to widen a bracket on the pressure and then bisect it to round-off
_BALANCED = 1e-14  # of a rigid vessel's volume; the round-off in its water
_FIRST_BRACKET = 1e4  # Pa


class EulerStep(NamedTuple):
    """A backward Euler step of one volume."""

    start: float
    span: float
    """λ dt."""


class Flows(NamedTuple):
    """The step of one cell's water."""

    wall: EulerStep
    roots: EulerStep
    moved: float
    rooted: float
    span: float
    """These three give the plain backward Euler step: the last U and V, and λ times the whole step."""
    melted: float
    frozen: bool
    temperature: float


def relaxation_times(wood: Wood) -> tuple[float, float]:
    """Of the flow through the wall and of that from the roots, at the start."""
    fiber_stiffness = fiber_pressure(wood, wood.fiber.gas_radius**2)[1]
    vessel_stiffness = vessel_pressure(wood, wood.vessel.bubble_radius**2, wood.initial_temperature)[1]
    wall = wall_conductance(wood) * (fiber_stiffness + wood.vessel.fibers * vessel_stiffness)
    roots = wood.roots.conductance * vessel_stiffness
    return 1 / wall if wall else math.inf, 1 / roots if roots else math.inf


@kernel
def _root_inflow(
    roots: Roots, step: EulerStep, rooted: float, pressure: float, stiffness: float
) -> tuple[float, float]:
    """Newton's change in V if U stayed, and the share of any other inflow that the roots then leave in the vessel."""
    head = roots.soil_pressure - pressure
    conductance = step.span * root_conductance(roots, head)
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
    drive = inside + osmosis_less_suction(wood, temperature) - outside - vessel_stiffness * inflow
    wall = wall_conductance(wood) * wall_step.span
    damping = 1 / (1 + wall * (expansion * fiber_stiffness + wood.vessel.fibers * vessel_stiffness * retained))
    return (wall_step.start - moved + wall * drive) * damping, wall * damping, inflow, retained


@kernel
def suction(wood: Wood, melted: float, moved: float, rooted: float, span: float) -> tuple[float, float]:
    """As `wall.suction_at`, for a p_v that falls as the fibers draw water from the vessel."""
    gas_squared = gas_radius_squared(wood.fiber, melted, moved)
    wall_step, root_step = EulerStep(moved, span), EulerStep(rooted, span)
    outflow, per_pascal, _, _ = _linearized_flow(wood, wall_step, root_step, moved, rooted, gas_squared, 1.0, 0.0)
    per_kelvin = SUCTION * per_pascal
    return (-outflow / per_kelvin if per_kelvin else 0.0), per_kelvin


@kernel
def _limit(wood: Wood, step: Flows) -> float:
    """The most that U can be."""
    return step.moved if step.frozen else step.melted * wood.fiber.length


@kernel
def _gas_squared(wood: Wood, step: Flows, moved: float) -> float:
    return gas_radius_squared(wood.fiber, moved / wood.fiber.length if step.frozen else step.melted, moved)


@kernel
def flow(wood: Wood, step: Flows, last_pressure: float) -> tuple[float, float, float]:
    """U and V at the step's end, by a damped Newton iteration, and p_v if the vessel is rigid.

    Otherwise the bubble gives p_v, and NaN stands for it. The same holds for `last_pressure`, at the step's start.
    """
    fiber, vessel, limit = wood.fiber, wood.vessel, _limit(wood, step)
    moved, rooted, expansion = min(step.moved, limit), step.rooted, 1 + SHRINKAGE * step.frozen
    gas_squared, bubble_squared = _gas_squared(wood, step, moved), bubble_radius_squared(vessel, moved, rooted)
    if min(gas_squared, bubble_squared) <= 0:
        raise SolverError("freezing leaves no room for the gas in a fiber; raise fiber.gas_pressure")
    side, end = 0, bubble_squared
    if not math.isnan(last_pressure):
        side = nearer_end(vessel, bubble_squared)
    for _ in range(_ITERATIONS):
        if side:
            rigid_moved, rigid_rooted, pressure = _rigid_flow(wood, step, end, side, last_pressure)
            if not math.isnan(pressure):
                return rigid_moved, rigid_rooted, pressure
        outflow, _, inflow, retained = _linearized_flow(
            wood, step.wall, step.roots, moved, rooted, gas_squared, expansion, step.temperature
        )
        outflow = min(outflow, limit - moved)
        inflow += (retained - 1) * vessel.fibers * outflow
        gas_growth = expansion * outflow / (math.pi * fiber.length)
        bubble_growth = -(vessel.fibers * outflow + inflow) / (math.pi * vessel.length)
        change = max(abs(gas_growth) / gas_squared, abs(bubble_growth) / bubble_squared)
        share = LARGEST_CHANGE / change if change > LARGEST_CHANGE else 1.0
        was_tried, side = side != 0, beyond_stretch(wood, bubble_squared + share * bubble_growth, step.temperature)
        if side * bubble_growth < 0:
            end = end_of_stretch(wood, bubble_squared, bubble_squared + share * bubble_growth, step.temperature)
            if not was_tried:
                continue
            share = (end - bubble_squared) / bubble_growth / 2  # The vessel is not rigid, so Newton overshoots.
        else:
            side = 0
        moved, rooted = moved + share * outflow, rooted + share * inflow
        gas_squared, bubble_squared = gas_squared + share * gas_growth, bubble_squared + share * bubble_growth
        if share * change < LAST_CHANGE:
            return min(moved, limit), rooted, math.nan
    raise SolverError(UNCONVERGED)


@kernel
def _rigid_flow(
    wood: Wood, step: Flows, bubble_squared: float, side: int, last_pressure: float
) -> tuple[float, float, float]:
    """As `flow`, for a bubble that stays at the lower (`side` 1) or the upper (−1) end of its stretch.

    p_v balances the flows, and keeps its value if nothing can flow. It is NaN if the flows have reversed.
    """
    vessel = wood.vessel
    room = displaced(vessel, bubble_squared)
    round_off = _BALANCED * math.pi * vessel.length * vessel.radius**2
    bubble_pressure = vessel_pressure(wood, bubble_squared, step.temperature)[0]
    # The surplus of water falls as p_v's excess over the bubble's pressure grows. Both are multiplied by `side`.
    excess = 0.0 if math.isnan(last_pressure) else max(side * (last_pressure - bubble_pressure), 0.0)
    low, high = -math.inf, math.inf
    for _ in range(_RIGID_ITERATIONS):
        moved, rooted, compliance = _at_pressure(wood, step, bubble_pressure + side * excess)
        surplus = side * (vessel.fibers * moved + rooted - room)
        low, high = (excess, high) if surplus > 0 else (low, excess)
        if abs(surplus) <= round_off or high - low <= _BALANCED * low:
            return moved, rooted, bubble_pressure + side * excess
        if high == 0:
            return moved, rooted, math.nan
        excess += surplus / compliance
        if not low < excess < high:
            excess = 2 * low + _FIRST_BRACKET if high == math.inf else (low + high) / 2
        excess = max(excess, 0.0)
    raise SolverError("the iteration on the pressure in a rigid vessel did not converge")


@kernel
def _at_pressure(wood: Wood, step: Flows, pressure: float) -> tuple[float, float, float]:
    """U and V after a backward Euler step at this p_v, and how fast N_f U + V falls as it rises."""
    head = wood.roots.soil_pressure - pressure
    roots = step.span * root_conductance(wood.roots, head)
    wall = Wall(step.moved, _limit(wood, step), step.melted, step.frozen, step.temperature, step.span)
    moved, by_wall = through_wall(wood, wall, pressure, step.moved)
    return moved, step.rooted + roots * head, wood.vessel.fibers * by_wall + roots
