"""The water that crosses one fiber's wall, at a given pressure p_v in its vessel.

    dU/dt = −λ (𝓛 A/N_f) (p_v − R C_s θ − p_f + ψ)

Only melt water can leave a fiber. A frozen one has none, and what enters it freezes, so that m follows U.
"""

import math
from typing import NamedTuple

from ...errors import SolverError
from ...kernels import kernel
from ...materials import FUSION, GAS_CONSTANT, ZERO_CELSIUS
from .wood import SHRINKAGE, Wood, fiber_pressure, gas_radius_squared

SUCTION = FUSION / ZERO_CELSIUS  # Pa for each kelvin below 0 °C
LARGEST_CHANGE = 0.5  # of a gas's room, in one iteration; it keeps that room positive
LAST_CHANGE = 1e-3  # of a gas's room; the error that Newton's method then leaves is about its square
_ITERATIONS = 200
UNCONVERGED = "the iteration on the flow through the fiber wall did not converge; is fiber.gas_pressure too low?"


class Wall(NamedTuple):
    """A backward Euler step of U alone."""

    start: float
    limit: float
    """The most that U can be."""
    melted: float
    frozen: bool
    temperature: float
    span: float
    """λ dt."""


@kernel
def wall_conductance(wood: Wood) -> float:
    """𝓛 A/N_f, in m³/(s Pa)."""
    return wood.fiber.wall_conductivity * 2 * math.pi * wood.fiber.radius * wood.fiber.length / wood.vessel.fibers


@kernel
def osmosis_less_suction(wood: Wood, temperature: float) -> float:
    """R C_s θ − ψ, which draws water toward the vessel."""
    osmosis = GAS_CONSTANT * wood.vessel.sugar * (temperature + ZERO_CELSIUS)
    return max(osmosis + SUCTION * min(temperature, 0.0), wood.least_drive)


@kernel
def suction_at(wood: Wood, melted: float, moved: float, pressure: float, span: float) -> tuple[float, float]:
    """The flow linearized: the temperature below which a fiber draws water, and the volume per kelvin below it."""
    inside, stiffness = fiber_pressure(wood, gas_radius_squared(wood.fiber, melted, moved))
    wall = wall_conductance(wood) * span
    return -(inside + osmosis_less_suction(wood, 0.0) - pressure) / SUCTION, SUCTION * wall / (1 + wall * stiffness)


@kernel
def through_wall(wood: Wood, step: Wall, pressure: float, guess: float) -> tuple[float, float]:
    """U after the step at this p_v, and how fast it falls as that rises."""
    start, limit, melted, frozen, temperature, span = step
    fiber, wall, drive = wood.fiber, wall_conductance(wood) * span, osmosis_less_suction(wood, temperature) - pressure
    moved, expansion = min(guess, limit), 1 + SHRINKAGE * frozen
    for _ in range(_ITERATIONS):
        gas_squared = gas_radius_squared(fiber, moved / fiber.length if frozen else melted, moved)
        inside, stiffness = fiber_pressure(wood, gas_squared)
        damping = 1 / (1 + wall * expansion * stiffness)
        gas_room = math.pi * fiber.length * gas_squared / expansion
        outflow = max((start - moved + wall * (inside + drive)) * damping, -LARGEST_CHANGE * gas_room)
        outflow = min(outflow, limit - moved)
        moved += outflow
        if abs(outflow) < LAST_CHANGE**2 * gas_room:
            return min(moved, limit), wall * damping if moved < limit else 0.0
    raise SolverError(UNCONVERGED)
