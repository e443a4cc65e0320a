"""The stretch of radii r over which a vessel's bubble is stable, and the bubble that has a given pressure.

A bubble that reaches an end of the stretch stays there. Its vessel is then rigid, and the flows alone set p_v.
"""

import math

from ...kernels import kernel
from .wood import Vessel, Wood, gas_amount, gas_room, vessel_pressure

_SMALLEST_BUBBLE = 0.01  # of its first radius; with no surface tension a dissolving bubble's stretch would reach 0
_LARGEST_BUBBLE = 1 - 1e-9  # of R_v², so that round-off leaves it within its vessel
_BISECTIONS = 40  # in `end_of_stretch`
_ITERATIONS = 100  # in `bubble_at`; enough to bisect to round-off, at an end of the stretch
_LAST_CHANGE = 1e-4  # of r²; the error that Newton's method then leaves is about its square
_ROUND_OFF = 1e-13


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
    gas = max(1 - vessel.henry, 0.0) * gas_amount(wood, temperature)
    if gas**2 * bubble_squared**3 > (wood.surface_tension * gas_room(vessel, bubble_squared) ** 2) ** 2:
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


@kernel
def bubble_at(
    wood: Wood, pressure: float, temperature: float, guess: float, low: float, high: float
) -> tuple[float, float]:
    """The r² between `low` and `high` at which p_v is this pressure, and the water that each pascal more lets in.

    If no bubble on the stable stretch has that pressure, it is the nearer end, where the vessel is rigid.
    """
    squared, length = guess, math.pi * wood.vessel.length
    for _ in range(_ITERATIONS):
        side, newton = beyond_stretch(wood, squared, temperature), math.nan
        if not side:
            own, stiffness = vessel_pressure(wood, squared, temperature)
            side, newton = 1 if own > pressure else -1, squared + (own - pressure) / (stiffness * length)
            if abs(newton - squared) < _LAST_CHANGE * squared and low <= newton <= high:
                return newton, 1 / stiffness
        low, high = (squared, high) if side > 0 else (low, squared)
        if high - low <= _ROUND_OFF * high:
            break
        squared = newton if low < newton < high else (low + high) / 2
    return squared, 0.0
