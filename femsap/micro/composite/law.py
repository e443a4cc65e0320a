"""A meshed Y² of any shape and any materials, at every node of the stem.

    ∂e₂/∂t = ∇·(k(e₂) ∇T₂),     T₂ = ω(e₂),     T₂ = T₁ on Γ

As in FE², each cell is solved at a trial T₁ and condensed onto Γ, the stem is solved with those tangents, and the
two take turns until they agree. The cells then advance with the very heat that the stem gave up.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels import compiled
from ...kernels.ranges import Part, each, over_cells
from ...materials import Material
from ...meshing.piece import ON_GAMMA, SlowPart
from ..law import Exchange, Inside, Law, Step, Variable, inner_fields
from .bounds import limit, observe
from .conduction import residual, solve_cell
from .linear import Solver, Spans, make_solver
from .network import Assembled, Network, along, assemble, segment_at
from .response import CORNERS, RESPONSE, heat_taken, note_piece, piece_starts_at, uptake_of

# The state has a row for the heat of each node, and then these. `SOLID` is a share of the cell's volume.
_STORED, _COLDEST, _WARMEST, SOLID = range(-4, 0)
_SLACK = 1e-2  # of the heat that the error of one step may have, which is `tolerance` times the scale
_ROUND_OFF = 1e-13  # of the largest temperature, and of the cell's volume


class _Cells(NamedTuple):
    """The work of one step. Each array's first index is the cell, but for `corners`, which the stem reads."""

    responses: Array
    starts: Array
    segments: Array
    heats: Array
    tangents: Array
    corners: Array
    taken: Array
    """The heat taken at the corners."""
    merges_above: Array


class Discretization(NamedTuple):
    cells: int
    tolerance: float
    stiffness: float
    """About the J/m³ that it takes to warm one node of the stem by a kelvin. It only guides the iteration."""


class MeshedCells(Law):
    """The law of cells that all have one assembled mesh.

    `start` is the heat of each node, and `heat_scale` a large change in their sum. Where `merged_span` is not 0, a
    melted cell conducts as if each step were that much longer. The law works in arrays of its own, so an exchange holds
    only until the next one is asked for.
    """

    scale: Sequence[float] = ()
    observed_rows = (SOLID,)

    def __init__(
        self,
        assembled: Assembled,
        regions: Sequence[str],
        start: Array,
        heat_scale: float,
        discretization: Discretization,
        merged_span: float = 0.0,
    ) -> None:
        self._network, self._start, self._merges, self._dt = assembled.network, start, merged_span > 0, 0.0
        network, nodes, cells = assembled.network, len(start), discretization.cells
        solver = partial(make_solver, network, assembled.factors, _SLACK * discretization.tolerance, heat_scale)
        shape = cells, nodes + 1
        self._cells = work = _Cells(
            np.zeros(cells, RESPONSE),
            np.zeros(shape),
            np.zeros(shape, np.int64),
            np.zeros(shape),
            np.zeros(shape),
            np.zeros((CORNERS, cells)),
            np.zeros((cells, CORNERS)),
            np.zeros(cells),
        )
        self._begin = over_cells(_begin_all, cells, 5 * nodes, network, work, float(merged_span))
        self._solve = over_cells(_solve_all, cells, 10 * len(network.rows), work, scratch=solver)
        self._heat = over_cells(_heat_all, cells, 40, work)
        self._advance = over_cells(_advance_all, cells, 10 * nodes, network, work)
        self.scale = [np.inf] * nodes + [heat_scale, np.inf, np.inf, np.inf]

        self._can_melt = assembled.volumes @ assembled.has_latent_heat
        points = zip(assembled.pieces, assembled.nodes, strict=True)
        self._skins = np.unique(np.concatenate([own[piece.unknowns == ON_GAMMA] for piece, own in points]))
        self.inside = Inside(assembled.pieces, assembled.nodes, regions, self._inner_fields)
        temperature, solid = self._at_nodes(start[:, None])
        self._observed = temperature.min(), temperature.max(), solid.sum() * (solid.sum() > _ROUND_OFF)

    def initial(self, temperature: Array, enthalpy: Array) -> Array:
        return np.outer([*self._start, self._start.sum(), *self._observed], np.ones_like(temperature))

    def energy(self, state: Array) -> Array:
        return state[:_STORED].sum(axis=0)

    def ice_fraction(self, state: Array) -> Array:
        first = self._observed[SOLID]
        return np.maximum(state[SOLID], 0) / first if first else np.zeros(state.shape[1])

    def variables(self, state: Array, temperature: Array) -> dict[str, Variable]:
        if not self._can_melt.any():
            return {}
        solid = np.clip(state[SOLID] / self._can_melt.sum(), 0, 1)
        return {"solid_fraction": Variable(solid, "1", "solid fraction of the slow regions that have latent heat")}

    def temperature_range(self, state: Array) -> tuple[float, float]:
        return state[_COLDEST].min(), state[_WARMEST].max()

    def exchange(self, step: Step) -> Exchange:
        work, self._dt, expected = self._cells, step.dt, step.expected
        self._begin(step)
        self._solve(step.dt, expected.temperature, expected.state[_STORED] - work.responses["stored"], True)

        def heat(temperature: Array, enthalpy: Array) -> Array:
            taken = np.empty(temperature.shape)
            self._heat(temperature, taken)
            return taken

        def advance(temperature: Array, enthalpy: Array, taken: Array) -> Array:
            new = np.empty(step.state.shape)
            self._advance(step.before.state, step.before.temperature, temperature, taken, new)
            return new

        return Exchange(heat, work.corners, advance, work.merges_above if self._merges else None)

    def revise(self, temperature: Array, taken: Array) -> bool:
        return self._solve(self._dt, temperature, taken, False)

    def _inner_fields(self, state: Array, temperature: Array) -> dict[str, Variable]:
        inner, solid = self._at_nodes(state)
        inner[self._skins] = temperature
        return inner_fields(inner, np.clip(solid / np.where(self._can_melt, self._can_melt, 1)[:, None], 0, 1))

    def _at_nodes(self, state: Array) -> tuple[Array, Array]:
        """T₂, and the solid share of the cell, at each node in each column of a state."""
        temperature, solid = np.empty((2, len(self._start), state.shape[1]))
        _at_nodes_all(self._network, np.ascontiguousarray(state), temperature, solid)
        return temperature, solid


def composite_cells(
    slow: SlowPart,
    materials: Sequence[Material],
    frozen: Sequence[bool],
    start: float,
    temperature_range: float,
    discretization: Discretization,
) -> MeshedCells:
    """Cells that start at one temperature. `frozen` says which materials are solid if that is their melting point."""
    assembled = assemble(slow.pieces, materials, abs(np.linalg.det(slow.lattice)), discretization.stiffness)
    enthalpies, scales = [], []
    for material, solid in zip(materials, frozen, strict=True):
        above = start - material.freezing_point
        is_solid = above < 0 or (above == 0 and solid)
        enthalpies.append(
            material.heat_capacity_frozen * above - material.latent_heat if is_solid else material.heat_capacity * above
        )
        scales.append(material.heat_scale(temperature_range))
    heats, heat_scale = assembled.volumes @ enthalpies, assembled.volumes.sum(axis=0) @ scales
    return MeshedCells(assembled, slow.regions, heats, heat_scale, discretization)


@compiled
def _begin_all(part: Part, network: Network, cells: _Cells, merged_span: float, step: Step) -> None:
    """Take in the start of a step, with the forecast as the first guess."""
    gamma = len(network.ends) - 1
    for cell in each(part):
        response, segments, heats, stored = cells.responses[cell], cells.segments[cell], cells.heats[cell], 0.0
        for node in range(gamma):
            cells.starts[cell, node] = step.state[node, cell]
            stored += step.state[node, cell]
            heats[node] = step.expected.state[node, cell]
        heats[gamma] = network.stiffness * step.expected.temperature[cell]
        for node in range(gamma + 1):
            segments[node] = segment_at(network, node, heats[node], segments[node])
        melted = step.before.state[SOLID, cell] <= 0 and step.before.temperature[cell] > 0
        response.stored, response.liquid_span = stored, step.dt + merged_span * melted


@compiled
def _solve_all(
    part: Part, cells: _Cells, solver: Solver, dt: float, temperature: Array, taken: Array, first: bool
) -> bool:
    """Solve each cell whose last solution does not reach to this T₁ and this heat taken. Returns whether any was."""
    network, solved = solver.network, False
    for cell in each(part):
        response, segments = cells.responses[cell], cells.segments[cell]
        heats, tangent, spans = cells.heats[cell], cells.tangents[cell], Spans(dt, response.liquid_span)
        total, way = response.stored + taken[cell] + network.stiffness * temperature[cell], 0.0
        if not first:
            gain, uptake = uptake_of(response, heats, tangent)
            change = (taken[cell] - gain) / uptake
            off_tangent = abs((heats[-1] + change * tangent[-1]) / network.stiffness - temperature[cell])
            error = off_tangent * min(network.stiffness, response.slope)
            # No node's heat can change by more than the total, however stiff its links are.
            error += min(residual(network, spans, segments, heats, tangent, change), abs(change))
            if error <= 2 * solver.slack:
                continue
            way = math.copysign(1.0, total - response.total)
        solve_cell(solver, spans, cells.starts[cell], total, segments, heats, tangent)
        note_piece(network, segments, heats, tangent, way, response, cells.corners[:, cell], cells.taken[cell])
        response.total, solved, liquid = total, True, True
        for node in range(len(heats) - 1):
            liquid &= heats[node] >= network.ends[node, -2] or segments[node] == network.ends.shape[1] - 2
        cells.merges_above[cell] = max(piece_starts_at(cells.corners[:, cell]), 0.0) if liquid else math.inf
    return solved


@compiled
def _heat_all(part: Part, cells: _Cells, temperature: Array, taken: Array) -> None:
    for cell in each(part):
        response, corners = cells.responses[cell], cells.corners[:, cell]
        for trial in range(len(taken)):
            taken[trial, cell] = heat_taken(response, corners, cells.taken[cell], temperature[trial, cell])


@compiled
def _advance_all(
    part: Part,
    network: Network,
    cells: _Cells,
    before: Array,
    last_temperature: Array,
    temperature: Array,
    taken: Array,
    new: Array,
) -> None:
    low, high = math.inf, -math.inf
    for cell in range(len(taken)):
        low = min(low, before[_COLDEST, cell], last_temperature[cell], temperature[cell])
        high = max(high, before[_WARMEST, cell], last_temperature[cell], temperature[cell])
    round_off = _ROUND_OFF * max(abs(low), abs(high))
    for cell in each(part):
        response, heats, tangent = cells.responses[cell], cells.heats[cell], cells.tangents[cell]
        gain, uptake = uptake_of(response, heats, tangent)
        for node in range(len(heats) - 1):
            heats[node] += (taken[cell] - gain) / uptake * tangent[node]
        coldest, warmest, solid = observe(network, cells.segments[cell], heats)
        if coldest < low - round_off or warmest > high + round_off:
            limit(network, heats, low, high)
            coldest, warmest, solid = observe(network, cells.segments[cell], heats)
        for node in range(len(heats) - 1):
            new[node, cell] = heats[node]
        new[_STORED, cell], new[SOLID, cell] = response.stored + taken[cell], solid
        new[_COLDEST, cell], new[_WARMEST, cell] = coldest, warmest


@compiled
def _at_nodes_all(network: Network, state: Array, temperature: Array, solid: Array) -> None:
    for node in range(len(temperature)):
        for column in range(state.shape[1]):
            heat = state[node, column]
            segment = segment_at(network, node, heat, 0)
            temperature[node, column] = along(network, network.temperature, node, node, segment, heat)
            solid[node, column] = along(network, network.solid, node, node, segment, heat)
