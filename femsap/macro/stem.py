"""The heat equation on the scale of the stem, on lumped P1 elements along the radius.

φ ∂e/∂t − ∇·(Π k(e) ∇T) = −(heat taken by the cells),     −Π k ∇T·n = h (T − T_air) at the surface
"""

from functools import lru_cache, partial

import numpy as np

from ..arrays import Array
from ..errors import SolverError
from ..kernels import Bound, compiled, kernel
from ..materials import Knots, Material, at_temperature
from ..micro.law import Exchange
from .bark import Bark, advance_bark, condense, make_bark
from .heat.chain import NODE, Chain, Curves, along
from .heat.conduction import solve_chain
from .meshes.radial import RadialMesh

# The rows of the stem's values: e, T, all the heat that a node has gained together with its cell, and the
# temperatures through the bark, which fill only the first few columns.
ENTHALPY, TEMPERATURE, GAINED, BARK = range(4)

# Element Biot numbers. Above the first, h (T_air − T) is mostly round-off and the surface node's own
# balance gives the heat. At the second, T = T_air to round-off, which is how a surface is fixed.
_REACTION_BIOT = 1e3
_FIXED_BIOT = 1e14
_ROUND_OFF = 1e-9  # of the matrix's heat; the cells' uptake may fall by this much as the temperature rises
_ITERATIONS = 4  # for each node and each knot, since a front may advance by just one node in an iteration


class Stem:
    """The wood, and the bark around it. `bark` is its thickness, conductivity and heat capacity."""

    def __init__(
        self,
        mesh: RadialMesh,
        material: Material,
        pi: float,
        fraction: float,
        heat_transfer: float,
        bark: tuple[float, float, float] = (0.0, 0.0, 0.0),
    ) -> None:
        self.mesh, self.x, self.volumes = mesh, mesh.x, mesh.volumes
        self.material, self.pi, self.fraction = material, pi, fraction
        self.fractions: Array = fraction + (1 - mesh.sapwood) * (1 - fraction)
        self._bark, area = make_bark(mesh, *bark)
        outermost = self._bark.links[-1] or mesh.conductances[-1] * material.conductivity
        self._bark = self._bark._replace(surface=float(min(heat_transfer * area, _FIXED_BIOT * outermost)))
        self._by_reaction = self._bark.surface > _REACTION_BIOT * outermost
        plateau = material.liquidus if material.gradual else material.solidus, material.liquidus
        chain = Chain(mesh.volumes, mesh.conductances, float(pi), self.fractions, mesh.sapwood, *plateau)
        round_off = _ROUND_OFF * material.heat_scale(material.hottest)
        self._insert_corners = Bound(_insert_corners, material.knots)
        self._solve = Bound(_solve, chain, self._bark, material.knots, round_off, np.zeros(len(self.x), NODE))
        self._work_arrays = lru_cache(2)(partial(_work_arrays, len(material.knots.enthalpy), len(self.x)))
        self._never = np.full_like(self.x, np.inf)

    def initial(self, temperature: float) -> Array:
        """The stem's rows of the values."""
        enthalpy = float(self.material.enthalpy(np.array(temperature)))
        return np.outer([enthalpy, temperature, 0.0, temperature], np.ones_like(self.x))

    def stored(self, values: Array, in_cells: Array) -> Array:
        """The heat of the matrix, of the cells and of the bark, from any zero."""
        capacities = self._bark.capacities
        wood = np.array([self.fractions * values[ENTHALPY], self.mesh.sapwood * in_cells]) @ self.volumes
        return np.append(wood, capacities @ values[BARK, : len(capacities)])

    @property
    def diffusion_time(self) -> float:
        return float(self.x[-1] ** 2 * self.material.heat_capacity / self.material.conductivity)

    def advance(
        self, start: Array, expected: Array, dt: float, air: float, cells: Exchange, new: Array
    ) -> tuple[float, Array]:
        """Fill the stem's rows of `new` with a backward Euler step from `start`. `expected` is a guess at them.

        Returns the heat through the surface, in the measure of `volumes`, and the J/m³ that each cell took.
        """
        (curves, tried), taken = self._work_arrays(len(cells.corners)), np.empty(len(self.x))
        self._insert_corners(cells.corners, curves)
        uptake = cells.heat(curves.temperature, curves.enthalpy)
        merges_above = self._never if cells.merges_above is None else cells.merges_above
        by_surface, by_balance = self._solve(curves, uptake, merges_above, start, expected, dt, air, tried, new, taken)
        return by_balance if self._by_reaction else by_surface, taken


def _work_arrays(fixed_knots: int, nodes: int, corners: int) -> tuple[Curves, Array]:
    """Room for the nodes' polylines, and for the segments that the iteration has tried."""
    knots = fixed_knots + corners
    return Curves(*np.empty((4, knots, nodes))), np.empty(_ITERATIONS * (knots + nodes), np.int64)


@compiled
def _insert_corners(material: Knots, corners: Array, curves: Curves) -> None:
    """For each node, the knots of the matrix's material with its cell's corners sorted in."""
    fixed = len(material.enthalpy)
    for knot in range(fixed):
        for node in range(corners.shape[1]):
            _set_knot(
                curves, knot, node, (material.enthalpy[knot], material.temperature[knot], material.potential[knot])
            )
    for corner in range(len(corners)):
        for node in range(corners.shape[1]):
            knot, values = fixed + corner, at_temperature(material, corners[corner, node])
            # Just below a plateau, corners of different temperatures may round to one enthalpy.
            while knot > 0 and _knot(curves, knot - 1, node)[:2] > values[:2]:
                _set_knot(curves, knot, node, _knot(curves, knot - 1, node))
                knot -= 1
            _set_knot(curves, knot, node, values)


@kernel
def _knot(curves: Curves, knot: int, node: int) -> tuple[float, float, float]:
    return curves.enthalpy[knot, node], curves.temperature[knot, node], curves.potential[knot, node]


@kernel
def _set_knot(curves: Curves, knot: int, node: int, values: tuple[float, float, float]) -> None:
    curves.enthalpy[knot, node], curves.temperature[knot, node], curves.potential[knot, node] = values


@kernel
def _add_up_energy(chain: Chain, curves: Curves, uptake: Array, round_off: float) -> None:
    """w = φ e + the cell's uptake, at each knot."""
    fractions, sapwood = chain.fractions, chain.sapwood
    energy, rising = curves.energy, True
    for node in range(energy.shape[1]):
        energy[0, node] = fractions[node] * curves.enthalpy[0, node] + sapwood[node] * uptake[0, node]
    for knot in range(1, len(energy)):
        for node in range(energy.shape[1]):
            here = fractions[node] * curves.enthalpy[knot, node] + sapwood[node] * uptake[knot, node]
            below = energy[knot - 1, node]
            rising &= (here - below >= -round_off) & (here - below < np.inf)
            energy[knot, node] = max(here, below)
    if not rising:
        raise SolverError("the heat that the cells take must be finite and rise with the temperature")


@compiled
def _solve(
    chain: Chain,
    bark: Bark,
    material: Knots,
    round_off: float,
    nodes: Array,
    curves: Curves,
    uptake: Array,
    merges_above: Array,
    start: Array,
    expected: Array,
    dt: float,
    air: float,
    tried: Array,
    new: Array,
    taken: Array,
) -> tuple[float, float]:
    """Returns the heat through the surface twice: by the surface condition, and by the last node's balance."""
    _add_up_energy(chain, curves, uptake, round_off)
    for index in range(len(nodes)):
        node = nodes[index]
        node.start = chain.fractions[index] * start[ENTHALPY, index]
        node.energy, node.merged_above = node.start + (expected[GAINED, index] - start[GAINED, index]), np.inf
        if merges_above[index] < np.inf and chain.sapwood[index]:
            node.merged_above = at_temperature(material, merges_above[index])[2]
    transfer, outside = condense(bark, start[BARK], dt, air)
    entered, passed = solve_chain(chain, curves, nodes, dt, transfer, outside, tried)
    for index in range(len(nodes)):
        node = nodes[index]
        new[ENTHALPY, index] = along(curves, curves.enthalpy, node, index)[0]
        new[TEMPERATURE, index] = along(curves, curves.temperature, node, index)[0]
        new[GAINED, index] = start[GAINED, index] + (node.energy - node.start)
        if chain.sapwood[index]:
            taken[index] = (node.energy - chain.fractions[index] * new[ENTHALPY, index]) / chain.sapwood[index]
        else:  # A law has a cell at every node. In the heartwood it follows T₁, but counts for nothing.
            taken[index] = along(curves, uptake, node, index)[0]
    in_bark = advance_bark(bark, start[BARK], dt, new[TEMPERATURE, -1], new[BARK])
    if len(bark.links) > 1:
        entered = dt * bark.surface * (air - new[BARK, len(bark.links) - 1])
    return entered, chain.volumes[-1] * (nodes[-1].energy - nodes[-1].start) + passed + in_bark
