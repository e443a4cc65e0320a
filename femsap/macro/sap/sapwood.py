"""Sap cells whose vessels are joined to one another and to a tap."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...materials import GRAVITY, WATER_DENSITY, Material, mobility
from ...micro.law import UNSAVED, Step, Variable
from ...micro.one_phase.annulus import Annulus
from ...micro.one_phase.step import MELTED
from ...micro.sap.law import ADDED, EXCESS, MOVED, SapCell
from ...micro.sap.rest import rest_states
from ...micro.sap.wood import AIR_PRESSURE, Wood
from ..meshes.mesh import Mesh
from .flow import make_network
from .step import ROOTED, TAPPED, water_step

_TAPPED_VOLUME = f"{UNSAVED}tapped"
_AT_BASE = 1e-4  # of the height, which allows for the rounded coordinates of a mesh file
_LEAST_MOVED = 1e-3  # of a bubble's volume; with less, the residual would be round-off over round-off


class Tap(NamedTuple):
    conductance: float
    vacuum: float
    start: float
    shares: Array
    """Each node's share of the hole. They are all 0 if there is no tap."""


class Sapwood(SapCell):
    observed_rows = MELTED, ROOTED, TAPPED, MOVED, ADDED, EXCESS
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
        """How many vessels each node stands for."""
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
        self._water_step = water_step(self._sap, network, mesh)

    def initial(self, temperature: Array, enthalpy: Array) -> Array:
        rows = np.outer([1, 0, 0], temperature >= 0)
        return np.insert(super().initial(temperature, enthalpy), [MOVED] * len(rows), rows, axis=0)

    def next_stop(self, time: float) -> float:
        self._tap_open = time >= self._tap_start
        return math.inf if self._tap_open else self._tap_start

    def move_water(self, step: Step, corners: Array, temperature: Array, enthalpy: Array, state: Array) -> None:
        self._water_step(self._tap_open, step, corners, temperature, enthalpy, state)

    def root_volume(self, state: Array) -> Array:
        return state[ROOTED]

    def variables(self, state: Array, temperature: Array) -> dict[str, Variable]:
        tapped = {_TAPPED_VOLUME: Variable(state[TAPPED], "m3", "water that one vessel has given to the tap")}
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
        moved = np.abs(change[[ROOTED, TAPPED]]).sum(axis=0) + fibers * np.abs(change[MOVED])
        least = _LEAST_MOVED * self.scale[ADDED]
        lost = (change[ADDED] - change[ROOTED] + change[TAPPED]) @ self._counts
        return {"water_residual": float(abs(lost) / ((moved + least) @ self._counts))}
