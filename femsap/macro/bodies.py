"""The two kinds of body: one along a radius, whose whole step is compiled, and one in 2D or 3D."""

from typing import Any

import numpy as np

from ..arrays import Array
from ..kernels import Bound, compiled
from ..kernels.ranges import Part, each, over_cells
from ..materials import Material
from .bark import NO_BARK, Bark, Covering, advance_bark, condense
from .body import BARK, TEMPERATURE, Body, begin_step, finish_step
from .heat import chain, network
from .heat.curves import Curves, Matrix, place
from .meshes.mesh import Mesh
from .meshes.radial import RadialMesh


class RadialBody(Body):
    def __init__(
        self,
        mesh: RadialMesh,
        material: Material,
        pi: Array,
        fraction: float,
        heat_transfer: float,
        covering: Covering = NO_BARK,
    ) -> None:
        super().__init__(mesh, material, pi, fraction, heat_transfer, covering)
        links, nodes = chain.make_chain(mesh.conductances, float(pi[0, 0])), np.zeros(len(mesh.x), chain.NODE)
        work = np.zeros((len(self._bark.links), 4))
        self._step = Bound(_step_chain, links, self._matrix, self._bark, float(mesh.surface.areas[0]), work, nodes)

    def _solve(self, *arguments: Any) -> tuple[float, float]:
        return self._step(*arguments)


class MeshedBody(Body):
    """Its iteration stops within `accuracy`, in kelvin."""

    def __init__(
        self,
        mesh: Mesh,
        material: Material,
        pi: Array,
        fraction: float,
        heat_transfer: float,
        covering: Covering,
        accuracy: float,
    ) -> None:
        super().__init__(mesh, material, pi, fraction, heat_transfer, covering)
        self.accuracy, conductivity = accuracy, min(material.conductivity, material.conductivity_frozen)
        self._conduction = network.Conduction(mesh, pi, self._matrix, conductivity * accuracy)
        nodes = self._conduction.nodes
        self._begin = over_cells(_begin_all, len(nodes), 60, self._matrix, nodes)
        self._finish = over_cells(_finish_all, len(nodes), 25, self._matrix, nodes)

    def _solve(
        self,
        curves: Curves,
        uptake: Array,
        merges_above: Array,
        start: Array,
        expected: Array,
        dt: float,
        outside: Any,
        new: Array,
        taken: Array,
    ) -> tuple[float, float]:
        bark, nodes, (surface, areas, *_) = self._bark, self._conduction.nodes, self.mesh.surface
        before = self._through_bark(start)
        work = np.empty((len(before), 2, len(surface)))
        transfer, nodes["outside"][surface] = condense(bark, before, dt, outside, work)
        nodes["transfer"][surface] = transfer * areas
        self._begin(curves, uptake, merges_above, start, expected)
        self._conduction.solve(curves, dt)
        self._finish(curves, uptake, start, new, taken)
        after = np.tile(new[TEMPERATURE, surface], (len(before), 1))
        in_bark = advance_bark(bark, before, dt, work, after)
        new[BARK, : after[1:].size] = after[1:].ravel()
        gained = self.volumes[surface] @ (nodes["energy"][surface] - nodes["start"][surface])
        return (
            float(dt * bark.surface * (outside - after[-1]) @ areas),
            float(gained + self._conduction.outflows[surface].sum() + in_bark @ areas),
        )


@compiled
def _step_chain(
    links: chain.Chain,
    matrix: Matrix,
    bark: Bark,
    area: float,
    work: Array,
    nodes: Array,
    curves: Curves,
    uptake: Array,
    merges_above: Array,
    start: Array,
    expected: Array,
    dt: float,
    air: float,
    new: Array,
    taken: Array,
) -> tuple[float, float]:
    begin_step((0, len(nodes)), matrix, curves, uptake, merges_above, start, expected, nodes)
    before, after = work[:, 2], work[:, 3]
    for node in range(len(before)):
        before[node] = start[BARK, node - 1] if node else start[TEMPERATURE, -1]
    transfer, outside = condense(bark, before, dt, air, work)
    entered, passed = chain.solve_chain(links, matrix, curves, nodes, dt, area * transfer, outside)
    finish_step((0, len(nodes)), matrix, curves, uptake, start, nodes, new, taken)
    after[0] = new[TEMPERATURE, -1]
    in_bark = area * advance_bark(bark, before, dt, work, after)
    for node in range(1, len(after)):
        new[BARK, node - 1] = after[node]
    if len(after) > 1:
        entered = dt * area * bark.surface * (air - after[-1])
    return entered, matrix.volumes[-1] * (nodes[-1].energy - nodes[-1].start) + passed + in_bark


@compiled
def _begin_all(
    part: Part,
    matrix: Matrix,
    nodes: Array,
    curves: Curves,
    uptake: Array,
    merges_above: Array,
    start: Array,
    expected: Array,
) -> None:
    begin_step(part, matrix, curves, uptake, merges_above, start, expected, nodes)
    for index in each(part):
        nodes[index].segment = min(nodes[index].segment, len(curves.energy) - 2)
        place(curves, nodes[index], index, nodes[index].energy)


@compiled
def _finish_all(
    part: Part, matrix: Matrix, nodes: Array, curves: Curves, uptake: Array, start: Array, new: Array, taken: Array
) -> None:
    finish_step(part, matrix, curves, uptake, start, nodes, new, taken)
