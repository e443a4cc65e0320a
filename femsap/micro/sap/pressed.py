"""A sap cell whose vessel is held at a given pressure, as it is at rest, or by the flow between vessels."""

import math

from ...kernels import kernel
from .wood import Wood, beyond_stretch, vessel_pressure

_ITERATIONS = 100  # enough to bisect to round-off, at an end of the stretch
_LAST_CHANGE = 1e-4  # of r²; the error that Newton's method then leaves is about its square
_ROUND_OFF = 1e-13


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
