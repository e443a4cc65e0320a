"""The sap cell at rest: with the gases that its keys give, and the water shared out so that nothing flows."""

import numpy as np

from ...arrays import Array
from .bubble import bubble_at
from .wall import Wall, through_wall
from .wood import Wood, displaced, fiber_water, vessel_pressure

_FOR_EVER = 1e30  # s


def rest_states(wood: Wood, pressures: Array) -> Array:
    """(4, cells): `_rest_state` at each of the cells' pressures."""
    distinct, which = np.unique(pressures, return_inverse=True)
    return np.array([_rest_state(wood, pressure) for pressure in distinct.tolist()]).T[:, which]


def _rest_state(wood: Wood, pressure: float) -> tuple[float, float, float, float]:
    """m, U, V, and how far p_v exceeds its bubble's pressure if the vessel is rigid.

    It is where a fiber that has been emptied ends after an endless step at this p_v. Below the sap's freezing
    point, a fiber has drawn in the water that makes p_f = p_v.
    """
    fiber, vessel, temperature = wood.fiber, wood.vessel, wood.initial_temperature
    at_rest = wood._replace(fiber=fiber._replace(wall_conductivity=1.0), least_drive=0.0)
    empty, frozen = fiber_water(fiber) * fiber.length, temperature < 0
    endless = Wall(empty, empty, fiber_water(fiber), frozen, temperature, _FOR_EVER)
    moved = through_wall(at_rest, endless, pressure, 0.0)[0]
    bubble, compliance = bubble_at(wood, pressure, temperature, vessel.bubble_radius**2, 0.0, vessel.radius**2)
    added = displaced(vessel, bubble) - vessel.fibers * moved
    excess = 0.0 if compliance else pressure - vessel_pressure(wood, bubble, temperature)[0]
    return fiber_water(fiber) if moved == empty or not frozen else moved / fiber.length, moved, added, excess
