"""One step of the water in joined vessels, once the ice cores have taken theirs.

Its four stages copy the cells' state into the vessels, limit what each fiber may release, solve the flow, and copy the
result back. Along a radius they are one compiled call.
"""

import math
from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...kernels import Bound, compiled, kernel
from ...kernels.ranges import Part, each, over_cells
from ...materials import liquid_fraction
from ...micro.law import Step
from ...micro.one_phase.step import ALL_FROZEN, MELTED
from ...micro.sap.bubble import nearer_end
from ...micro.sap.law import ADDED, EXCESS, MOVED, Sap, end_step, flow_temperature, pressure_before, step_mobility
from ...micro.sap.wood import Wood, bubble_radius_squared, fiber_water
from ..meshes.mesh import Mesh
from .flow import VESSEL, MeshedFlow, Network, flow_along_chain
from .release import thawed_shares

# More rows of the state: the share of the node that is above 0 °C, and the water that one vessel has had from the
# roots, and has given to the tap.
_THAWED, ROOTED, TAPPED = range(MOVED - 3, MOVED)


def water_step(sap: Sap, network: Network, mesh: Mesh) -> Callable[..., None]:
    """A function of (tap_open, step, corners, temperature, enthalpy, state), which sets the water's rows in `state`."""
    constants = sap, network, mesh.rays, np.zeros(len(mesh.volumes), VESSEL)
    return Bound(_step_chain, *constants) if mesh.dim == 1 else _MeshedStep(*constants)


class _MeshedStep:
    """`_step_chain` for any network, in stages."""

    def __init__(self, sap: Sap, network: Network, rays: Array, vessels: Array) -> None:
        self._begin = over_cells(_begin_vessels, len(vessels), 50, sap, vessels)
        self._spread_release = Bound(_spread_release, sap, rays, vessels)
        self._flow = MeshedFlow(sap.wood, network, vessels)
        self._end = over_cells(_end_vessels, len(vessels), 25, sap.wood, vessels)

    def __call__(
        self, tap_open: bool, step: Step, corners: Array, temperature: Array, enthalpy: Array, state: Array
    ) -> None:
        self._begin(step, corners, temperature, enthalpy, state)
        self._spread_release(temperature, step.before.state, state)
        self._flow.solve(step.duration, tap_open)
        self._end(step.before.state, temperature, state)


@compiled
def _step_chain(
    sap: Sap,
    network: Network,
    rays: Array,
    vessels: Array,
    tap_open: bool,
    step: Step,
    corners: Array,
    temperature: Array,
    enthalpy: Array,
    state: Array,
) -> None:
    part = 0, len(vessels)
    _begin_vessels(part, sap, vessels, step, corners, temperature, enthalpy, state)
    _spread_release(sap, rays, vessels, temperature, step.before.state, state)
    flow_along_chain(sap.wood, network, vessels, step.duration, tap_open)
    _end_vessels(part, sap.wood, vessels, step.before.state, temperature, state)


@kernel
def _begin_vessels(
    part: Part, sap: Sap, vessels: Array, step: Step, corners: Array, temperature: Array, enthalpy: Array, state: Array
) -> None:
    wood, before = sap.wood, step.before.state
    for cell in each(part):
        vessel, moved, added = vessels[cell], before[MOVED, cell], before[ADDED, cell]
        vessel.liquid = liquid_fraction(sap.matrix, enthalpy[cell])
        vessel.liquid_before = liquid_fraction(sap.matrix, step.before.enthalpy[cell])
        vessel.mobility = step_mobility(sap, step, cell, enthalpy[cell])
        vessel.span, vessel.temperature = vessel.mobility * step.duration, flow_temperature(sap, temperature[cell])
        vessel.melted, vessel.frozen = state[MELTED, cell], temperature[cell] < corners[ALL_FROZEN, cell]
        vessel.moved_before = vessel.moved = moved
        vessel.added_before, vessel.bubble = added, bubble_radius_squared(wood.vessel, moved, added)
        vessel.pressure = vessel.pressure_before = pressure_before(wood, step, cell)
        # A rigid vessel's bubble stays, though the ends of its stretch move with the temperature.
        end = nearer_end(wood.vessel, vessel.bubble) if before[EXCESS, cell] else 0
        vessel.smallest = vessel.bubble if end > 0 else 0.0
        vessel.largest = vessel.bubble if end < 0 else wood.vessel.radius**2


@kernel
def _spread_release(sap: Sap, rays: Array, vessels: Array, temperature: Array, before: Array, state: Array) -> None:
    """Set the most that may leave each fiber. Behind a front, a node's water goes as its thawed share grows."""
    thawed_shares(rays, vessels, temperature, sap.matrix.freezing_point, state[_THAWED])
    fiber = sap.wood.fiber
    for cell in range(len(vessels)):
        vessel, thawed, thawed_before = vessels[cell], state[_THAWED, cell], before[_THAWED, cell]
        vessel.limit = vessel.moved_before if vessel.frozen else vessel.melted * fiber.length
        vessel.fiber_temperature = vessel.temperature
        if math.isnan(thawed):
            state[_THAWED, cell] = 0.0 if vessel.frozen else 1.0
        elif thawed < 1 and thawed <= thawed_before:
            vessel.limit = min(vessel.moved_before, vessel.limit)
        elif thawed_before < 1:
            share = (thawed - thawed_before) / (1 - thawed_before)
            vessel.limit = vessel.moved_before + share * (fiber.length * fiber_water(fiber) - vessel.moved_before)
            vessel.fiber_temperature = max(vessel.temperature, 0.0)


@kernel
def _end_vessels(part: Part, wood: Wood, vessels: Array, before: Array, temperature: Array, state: Array) -> None:
    for cell in each(part):
        vessel = vessels[cell]
        state[ROOTED, cell] = before[ROOTED, cell] + vessel.rooted
        state[TAPPED, cell] = before[TAPPED, cell] + vessel.tapped
        added = vessel.added_before + vessel.rooted - vessel.tapped + vessel.flowed
        rigid_pressure = math.nan if vessel.bubble_compliance else vessel.pressure
        # m follows U in a frozen fiber, and in one that `_spread_release` let give more than had melted.
        follows = vessel.frozen or vessel.moved > vessel.melted * wood.fiber.length
        end_step(wood, state, cell, follows, vessel.moved, added, rigid_pressure, temperature[cell])
