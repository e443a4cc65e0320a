"""Sap cells whose vessels are joined to one another and to a tap."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels import Bound, compiled, kernel
from ...kernels.ranges import Part, each, over_cells
from ...materials import GRAVITY, WATER_DENSITY, Material, liquid_fraction, mobility
from ...micro.annulus import Annulus
from ...micro.law import UNSAVED, Step, Variable
from ...micro.one_phase import ALL_FROZEN, MELTED
from ...micro.sap.law import (
    ADDED,
    EXCESS,
    MOVED,
    Sap,
    SapCell,
    bubble_pressure,
    end_step,
    flow_temperature,
    step_mobility,
)
from ...micro.sap.rest import rest_states
from ...micro.sap.wood import AIR_PRESSURE, Wood, bubble_radius_squared, fiber_water, nearer_end
from ..meshes.mesh import Mesh
from .flow import VESSEL, MeshedFlow, Network, flow_along_chain, make_network
from .release import thawed_shares

# More rows of the state: the share of the node that is above 0 °C, and the water that one vessel has had from the
# roots, and has given to the tap.
_THAWED, _ROOTED, _TAPPED = range(MOVED - 3, MOVED)
_TAPPED_VOLUME = f"{UNSAVED}tapped"
_AT_BASE = 1e-4  # of the height, which allows for the rounded coordinates of a mesh file
_LEAST_MOVED = 1e-3  # of a bubble's volume; with less, the residual would be round-off over round-off


class Tap(NamedTuple):
    conductance: float
    vacuum: float
    start: float
    shares: Array
    """Of each node in its hole. They are all 0 if there is no tap."""


class Sapwood(SapCell):
    observed_rows = MELTED, _ROOTED, _TAPPED, MOVED, ADDED, EXCESS
    joined = True

    def __init__(
        self,
        annulus: Annulus,
        cell_size: float,
        merge: bool,
        wood: Wood,
        matrix: Material,
        at_rest: bool,
        mesh: Mesh,
        height: float,
        permeability: Array,
        tap: Tap,
    ) -> None:
        """`permeability` is K along the cell's three axes. In 3D the sap has weight, and the roots feed the base."""
        super().__init__(annulus, len(mesh.volumes), cell_size, merge, wood, matrix, at_rest)
        self.scale = [*self.scale[:MOVED], np.inf, np.inf, np.inf, *self.scale[MOVED:]]
        extent, heads = mesh.extent(height), WATER_DENSITY * GRAVITY * mesh.heights
        self._counts = extent * mesh.sapwood * mesh.volumes / (wood.vessel.fibers * cell_size**2 * wood.fiber.length)
        """Of the vessels that each node stands for."""
        self._hole = tap.shares * (self._counts > 0)
        at_base = heads <= _AT_BASE * heads.max()
        network = make_network(
            mesh.links(extent * np.diag(permeability), sapwood_only=True),
            self._counts,
            heads,
            at_base * self._counts.sum() / self._counts[at_base].sum(),
            tap.conductance * self._hole,
            AIR_PRESSURE - tap.vacuum,
        )
        if at_rest:
            self._first = rest_states(wood, wood.roots.soil_pressure - heads)
        self._tap_start, self._tap_open = tap.start, False
        vessels = np.zeros(len(heads), VESSEL)
        self._connected_flow: Callable[..., None] = (
            Bound(_step_chain, self._sap, network, mesh.rays, vessels)
            if mesh.dim == 1
            else _MeshedStep(self._sap, network, mesh.rays, vessels)
        )

    def initial(self, temperature: Array, enthalpy: Array) -> Array:
        rows = np.outer([1, 0, 0], temperature >= 0)
        return np.insert(super().initial(temperature, enthalpy), [MOVED] * len(rows), rows, axis=0)

    def next_stop(self, time: float) -> float:
        self._tap_open = time >= self._tap_start
        return math.inf if self._tap_open else self._tap_start

    def move_water(self, step: Step, corners: Array, temperature: Array, enthalpy: Array, state: Array) -> None:
        self._connected_flow(self._tap_open, step, corners, temperature, enthalpy, state)

    def root_volume(self, state: Array) -> Array:
        return state[_ROOTED]

    def variables(self, state: Array, temperature: Array) -> dict[str, Variable]:
        tapped = {_TAPPED_VOLUME: Variable(state[_TAPPED], "m3", "water that one vessel has given to the tap")}
        return super().variables(state, temperature) | (tapped if self._hole.any() else {})

    def series(self, fields: dict[str, Variable]) -> dict[str, Variable]:
        """The readings at the tap."""
        if not (hole := np.flatnonzero(self._hole)).size:
            return {}
        weights = self._hole[hole] * mobility(self._sap.matrix, 1 - fields["frozen_fraction"].values[:, hole])
        weights[~weights.any(axis=1)] = self._hole[hole]  # Where all of the hole is frozen, it is the plain mean.
        gauge = (weights * fields["vessel_pressure"].values[:, hole]).sum(axis=1) / weights.sum(axis=1) - AIR_PRESSURE
        collected = (fields[_TAPPED_VOLUME].values[:, hole] * self._counts[hole]).sum(axis=1)
        return {
            "gauge_pressure": Variable(gauge, "Pa", "pressure in the tap hole, above the air's"),
            "sap_volume": Variable(collected, "m3", "sap collected so far"),
        }

    def residuals(self, first: Array, last: Array) -> dict[str, float]:
        """|water gained − that from the roots + that tapped|, over all the water that has moved."""
        fibers = self._sap.wood.vessel.fibers
        change = last - first
        moved = np.abs(change[[_ROOTED, _TAPPED]]).sum(axis=0) + fibers * np.abs(change[MOVED])
        least = _LEAST_MOVED * self.scale[ADDED]
        lost = (change[ADDED] - change[_ROOTED] + change[_TAPPED]) @ self._counts
        return {"water_residual": float(abs(lost) / ((moved + least) @ self._counts))}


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
    """Set the water's rows in a `state` whose ice core has taken the step."""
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
        pressure = bubble_pressure(wood, moved, added, step.before.temperature[cell]) + before[EXCESS, cell]
        vessel.pressure = vessel.pressure_before = pressure
        # A rigid vessel's bubble stays, though the ends of its stretch move with the temperature.
        end = nearer_end(wood.vessel, vessel.bubble) if before[EXCESS, cell] else 0
        vessel.smallest = vessel.bubble if end > 0 else 0.0
        vessel.largest = vessel.bubble if end < 0 else wood.vessel.radius**2


@kernel
def _end_vessels(part: Part, wood: Wood, vessels: Array, before: Array, temperature: Array, state: Array) -> None:
    for cell in each(part):
        vessel = vessels[cell]
        state[_ROOTED, cell] = before[_ROOTED, cell] + vessel.rooted
        state[_TAPPED, cell] = before[_TAPPED, cell] + vessel.tapped
        added = vessel.added_before + vessel.rooted - vessel.tapped + vessel.flowed
        rigid_pressure = math.nan if vessel.bubble_compliance else vessel.pressure
        follows = vessel.frozen or vessel.moved > vessel.melted * wood.fiber.length  # What left early has melted.
        end_step(wood, state, cell, follows, vessel.moved, added, rigid_pressure, temperature[cell])
