"""The heat equation on the scale of the body, on lumped P1 elements.

φ ∂e/∂t − ∇·(Π k(e) ∇T) = −(heat taken by the cells),     −Π k ∇T·n = h (T − T_outside) at the surface
"""

from abc import ABC, abstractmethod
from functools import lru_cache, partial
from typing import Any

import numpy as np

from ..arrays import Array
from ..kernels import kernel
from ..kernels.ranges import Part, each, over_cells
from ..materials import Material, at_temperature
from ..micro.law import Exchange
from .bark import NO_BARK, Covering, make_bark
from .heat.curves import Curves, Matrix, add_up_energy, along, insert_corners
from .meshes.mesh import Mesh

# The rows of the body's values: e, T, all the heat that a node has gained together with its cell, and the
# temperatures through the bark, which fill only the first columns.
ENTHALPY, TEMPERATURE, GAINED, BARK = range(4)

# Element Biot numbers. Above the first, h (T_outside − T) is mostly round-off and the surface nodes' own
# balance gives the heat. At the second, T = T_outside to round-off, which is how a surface is fixed.
_REACTION_BIOT = 1e3
_FIXED_BIOT = 1e14
_ROUND_OFF = 1e-9  # of the matrix's heat; the cells' uptake may fall by this much as the temperature rises


class Body(ABC):
    """The wood, and the bark around it. `pi` is Π as a 3 × 3 tensor, and `fraction` is φ in the sapwood."""

    accuracy = 0.0
    """The kelvins by which a step's temperatures may be off, apart from round-off."""

    def __init__(
        self,
        mesh: Mesh,
        material: Material,
        pi: Array,
        fraction: float,
        heat_transfer: float,
        covering: Covering = NO_BARK,
    ) -> None:
        self.mesh, self.volumes, self.material, self.pi, self.fraction = mesh, mesh.volumes, material, pi, fraction
        self.fractions: Array = fraction + (1 - mesh.sapwood) * (1 - fraction)
        nodes, surface = len(mesh.volumes), mesh.surface
        bark, area = make_bark(mesh, covering, nodes // len(surface.nodes))
        half_element = mesh.volumes[surface.nodes].sum() / surface.areas.sum()
        outermost = bark.links[-1] or material.conductivity / (2 * half_element)
        self._bark = bark._replace(surface=float(min(heat_transfer * area, _FIXED_BIOT * outermost)))
        self._by_reaction = self._bark.surface > _REACTION_BIOT * outermost
        plateau = material.liquidus if material.gradual else material.solidus, material.liquidus
        round_off = _ROUND_OFF * material.heat_scale(material.hottest)
        self._matrix = Matrix(mesh.volumes, self.fractions, mesh.sapwood, material.knots, *plateau, round_off)
        self._insert_corners = over_cells(insert_corners, nodes, 3 * len(material.knots.enthalpy), material.knots)
        self._curves = lru_cache(2)(partial(_room_for_curves, len(material.knots.enthalpy), nodes))
        self._never = np.full(nodes, np.inf)

    def initial(self, temperature: float) -> Array:
        """The body's rows of the values."""
        enthalpy = float(self.material.enthalpy(np.array(temperature)))
        return np.outer([enthalpy, temperature, 0.0, temperature], np.ones_like(self.volumes))

    def stored(self, values: Array, in_cells: Array) -> Array:
        """The heat of the matrix, of the cells and of the bark, each counted from an arbitrary zero."""
        wood = np.array([self.fractions * values[ENTHALPY], self.mesh.sapwood * in_cells]) @ self.volumes
        return np.append(wood, self._bark.capacities @ self._through_bark(values) @ self.mesh.surface.areas)

    def _through_bark(self, values: Array) -> Array:
        """(nodes through the bark, nodes of the surface): their temperatures."""
        nodes, elements = self.mesh.surface.nodes, len(self._bark.links) - 1
        return np.vstack([values[TEMPERATURE, nodes], values[BARK, : elements * len(nodes)].reshape(-1, len(nodes))])

    @property
    def diffusion_time(self) -> float:
        return float(self.mesh.thickness**2 * self.material.heat_capacity / self.material.conductivity)

    def advance(
        self, start: Array, expected: Array, dt: float, outside: Any, cells: Exchange, new: Array
    ) -> tuple[float, Array]:
        """Fill the body's rows of `new` with a backward Euler step from `start`. `expected` is a guess at them.

        `outside` is one temperature, or one for each node of the surface. Returns the heat through the surface, in
        the measure of `volumes`, and the J/m³ that each cell took.
        """
        curves, taken = self._curves(len(cells.corners)), np.empty(len(self._never))
        self._insert_corners(cells.corners, curves)
        uptake = cells.heat(curves.temperature, curves.enthalpy)
        merges_above = self._never if cells.merges_above is None else cells.merges_above
        by_surface, by_balance = self._solve(curves, uptake, merges_above, start, expected, dt, outside, new, taken)
        return by_balance if self._by_reaction else by_surface, taken

    @abstractmethod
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
        """Returns the heat through the surface twice: by the surface condition, and by its nodes' balance."""


def _room_for_curves(fixed_knots: int, nodes: int, corners: int) -> Curves:
    return Curves(*np.empty((4, fixed_knots + corners, nodes)))


@kernel
def begin_step(
    part: Part,
    matrix: Matrix,
    curves: Curves,
    uptake: Array,
    merges_above: Array,
    start: Array,
    expected: Array,
    nodes: Array,
) -> None:
    """Complete the polylines, and give each node its start and a guess at its energy."""
    add_up_energy(part, matrix, curves, uptake)
    for index in each(part):
        node = nodes[index]
        node.start = matrix.fractions[index] * start[ENTHALPY, index]
        node.energy, node.merged_above = node.start + (expected[GAINED, index] - start[GAINED, index]), np.inf
        if merges_above[index] < np.inf and matrix.sapwood[index]:
            node.merged_above = at_temperature(matrix.knots, merges_above[index])[2]


@kernel
def finish_step(
    part: Part, matrix: Matrix, curves: Curves, uptake: Array, start: Array, nodes: Array, new: Array, taken: Array
) -> None:
    """Share out each node's energy between the matrix and the cell."""
    for index in each(part):
        node = nodes[index]
        new[ENTHALPY, index] = along(curves, curves.enthalpy, node, index)[0]
        new[TEMPERATURE, index] = new[BARK, index] = along(curves, curves.temperature, node, index)[0]
        new[GAINED, index] = start[GAINED, index] + (node.energy - node.start)
        if matrix.sapwood[index]:
            taken[index] = (node.energy - matrix.fractions[index] * new[ENTHALPY, index]) / matrix.sapwood[index]
        else:  # A law has a cell at every node. In the heartwood it follows T₁, but counts for nothing.
            taken[index] = along(curves, uptake, node, index)[0]
