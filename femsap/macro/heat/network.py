"""One implicit step of heat conduction through a network of nodes that may melt or freeze.

    V (w − w₀) + dt K u(w) = transfer × (outside − T(w))

Newton's method solves for the potentials u. Each energy w then follows from the heat that flows along the edges, which
conserves it exactly, and the step is done once u(w) is the potential that drove that heat. If it is not, the node
goes to where it would balance if its neighbours stayed. Unlike its energy or its potential alone, that does not
overshoot on either a plateau or a steep segment. This is the primal-dual active set method. It can cycle, so after a
few iterations each step is shortened until it lowers the convex function that the solution minimizes.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import SolverError
from ...kernels import Bound, Record, compiled, kernel, record
from ...kernels.laplacian import Laplacian, Solver, add_outflows, make_laplacian
from ...kernels.ranges import Part, each, over_cells
from ..meshes.mesh import Links, Mesh
from .curves import NODE_FIELDS, Curves, Matrix, along, liquid_share
from .fronts import UNCHANGED, UNSETTLED, front_offset, weight_of_pi

_ITERATIONS = 60  # A front may advance by just one node in an iteration. A step in which it goes further is too long.
_FREE_ITERATIONS = 3  # after each of which the links follow the fronts
_MOST_RELINKS = 3  # after that; a node on the verge of merging may go back and forth
_BISECTIONS, _SEARCHED = 30, 1e-3  # at most, to find the length of a step to this share of it
_ROUND_OFF = 4e-16  # of a potential
_FLAT = 1e-30  # stands in for the slope of a plateau

NODE = record(
    *NODE_FIELDS,
    "transfer",  # dt h × its area
    "outside",
    "stiffness",  # the diagonal of dt K
    "last_potential",  # where Newton's step began
    "last_content",
    integers=("segment",),
)


class Network(NamedTuple):
    links: Links
    """For two tensors: Π, and the 1 of merged cells."""
    pi: float
    """A typical entry of Π's diagonal."""
    rays: Array
    ray_edges: Array
    system: Laplacian
    potentials: Array
    outflows: Array
    last_links: Array


class Conduction:
    """Solves the steps on one mesh, to within `accuracy` in the potentials."""

    def __init__(self, mesh: Mesh, pi: Array, matrix: Matrix, accuracy: float) -> None:
        links, count = mesh.links(pi, np.eye(3)), len(mesh.volumes)
        keys, rays = links.edges.astype(np.int64) @ [count, 1], mesh.rays.astype(np.int64)
        ray_edges = np.searchsorted(keys, rays[:, :-1] * count + rays[:, 1:])
        typical = float(pi[0, 0] if len(rays) else np.diag(pi)[: mesh.dim].mean())
        system, self.nodes = make_laplacian(links.edges, count), np.zeros(count, NODE)
        potentials, self.outflows = np.zeros((2, count))
        self._network = Network(links, typical, rays, ray_edges, system, potentials, self.outflows, np.zeros(len(keys)))
        work = self._network, matrix, self.nodes
        self._update_links, self._shorten = Bound(_update_links, *work), Bound(_shorten, *work)
        self._update_outflows = Bound(_update_outflows, system, potentials, self.outflows)
        self._solve_linear = Solver(system, links.by_edge(0))
        self._linearize = over_cells(_linearize, count, 15, *work, accuracy)
        self._follow_outflows = over_cells(_follow_outflows, count, 40, *work, accuracy)
        self._relax = over_cells(_relax, count, 30, *work)

    def solve(self, curves: Curves, dt: float) -> None:
        """Take `nodes` from a guess, at which they have been placed, to the solution."""
        relinks = 0
        self._update_links(curves, dt)
        for iteration in range(_ITERATIONS):
            self._newton(curves)
            if not self._follow_outflows(curves):
                relinks += 1
                if relinks > _MOST_RELINKS or not self._update_links(curves, dt):
                    return
                continue
            if iteration >= _FREE_ITERATIONS:
                self._shorten(curves)
                self._update_outflows()
            self._relax(curves)
            if iteration < _FREE_ITERATIONS:
                self._update_links(curves, dt)
        raise SolverError(UNSETTLED)

    def _newton(self, curves: Curves) -> None:
        """Set the potentials and the outflows that balance if every node stays on its segment."""
        potentials = self._network.potentials
        potentials[:] = self.nodes["potential"]
        self._update_outflows()
        self._linearize(curves)
        self._solve_linear()
        potentials += self._network.system.solution
        self._update_outflows()


@compiled
def _linearize(part: Part, network: Network, matrix: Matrix, nodes: Array, accuracy: float, curves: Curves) -> None:
    system = network.system
    for index in each(part):
        node, volume = nodes[index], matrix.volumes[index]
        system.sides[index], capacity = volume * (node.start - node.energy) - network.outflows[index], volume
        if node.transfer:
            temperature, warming = along(curves, curves.temperature, node, index)
            system.sides[index] += node.transfer * (node.outside - temperature)
            capacity += node.transfer * warming
        system.leaks[index] = capacity / max(node.slope, _FLAT)
        system.allowed[index] = system.leaks[index] * accuracy / 2


@compiled
def _follow_outflows(
    part: Part, network: Network, matrix: Matrix, nodes: Array, accuracy: float, curves: Curves
) -> bool:
    """Give each node the energy that its outflow leaves. Returns whether any misses the potential that drove it."""
    settled = True
    for index in each(part):
        node, potential = nodes[index], network.potentials[index]
        node.last_potential, node.last_content = node.potential, _content(matrix, curves, node, index)
        inside = _balance(matrix, curves, node, index, network.outflows[index], 0.0, 0.0)
        noise = _ROUND_OFF * abs(potential) * node.stiffness / network.system.leaks[index]
        settled &= inside and abs(node.potential - potential) <= accuracy + noise
    return not settled


@compiled
def _relax(part: Part, network: Network, matrix: Matrix, nodes: Array, curves: Curves) -> None:
    """Put each node where it would balance if its neighbours stayed."""
    for index in each(part):
        node = nodes[index]
        _balance(matrix, curves, node, index, network.outflows[index], node.stiffness, network.potentials[index])


@compiled
def _shorten(network: Network, matrix: Matrix, nodes: Array, curves: Curves) -> None:
    """Go back along Newton's step to about the least value of the convex function that the solution minimizes."""
    system, change = network.system, network.system.solution
    stored = conducted = 0.0
    for index in range(len(nodes)):
        stored += system.leaks[index] * change[index] ** 2
    for edge in range(len(system.edges)):
        conducted += system.links[edge] * (change[system.edges[edge, 0]] - change[system.edges[edge, 1]]) ** 2
    low, share, high = 0.0, 1.0, 1.0
    for _ in range(_BISECTIONS):
        slope = (share - 1) * conducted - stored
        for index in range(len(nodes)):
            node = nodes[index]
            potential = node.last_potential + share * change[index]
            _balance(matrix, curves, node, index, 0.0, system.leaks[index] / _FLAT, potential)
            slope += change[index] * (_content(matrix, curves, node, index) - node.last_content)
        low, high = (share, high) if slope <= 0 else (low, share)
        if high - low <= _SEARCHED * high:
            break
        share = (low + high) / 2
    for index in range(len(nodes)):
        network.potentials[index] = nodes[index].last_potential + high * change[index]


@kernel
def _content(matrix: Matrix, curves: Curves, node: Record, index: int) -> float:
    """V w + transfer × T."""
    return matrix.volumes[index] * node.energy + node.transfer * along(curves, curves.temperature, node, index)[0]


@compiled
def _update_outflows(system: Laplacian, potentials: Array, outflows: Array) -> None:
    for index in range(len(outflows)):
        outflows[index] = 0.0
    add_outflows(system.edges, system.links, potentials, outflows)


@kernel
def _balance(
    matrix: Matrix, curves: Curves, node: Record, index: int, outflow: float, stiffness: float, potential: float
) -> bool:
    """Put a node where it balances, if it gives off `outflow` + `stiffness` × (u − `potential`).

    Returns whether its polyline reaches that far.
    """
    volume, segment, last = matrix.volumes[index], node.segment, len(curves.energy) - 2
    below = outflow + _excess(volume, curves, node, index, segment, stiffness, potential)
    above = outflow + _excess(volume, curves, node, index, segment + 1, stiffness, potential)
    while above <= 0 and segment < last:
        segment += 1
        below, above = above, outflow + _excess(volume, curves, node, index, segment + 1, stiffness, potential)
    while below > 0 and segment > 0:
        segment -= 1
        above, below = below, outflow + _excess(volume, curves, node, index, segment, stiffness, potential)
    bottom, top = curves.energy[segment, index], curves.energy[segment + 1, index]
    node.energy, node.segment = bottom + (top - bottom) * min(max(below / (below - above), 0.0), 1.0), segment
    node.potential, node.slope = along(curves, curves.potential, node, index)
    return below <= 0 <= above


@kernel
def _excess(
    volume: float, curves: Curves, node: Record, index: int, knot: int, stiffness: float, potential: float
) -> float:
    """The residual of a node that is put at this knot, not counting its outflow."""
    stored = volume * (curves.energy[knot, index] - node.start)
    excess = stored + stiffness * (curves.potential[knot, index] - potential)
    return excess + node.transfer * (curves.temperature[knot, index] - node.outside) if node.transfer else excess


@compiled
def _update_links(network: Network, matrix: Matrix, nodes: Array, curves: Curves, dt: float) -> bool:
    """Set the links for the nodes' present energies. Returns whether any has changed."""
    elements, edges, element_edges, conductances = network.links
    links, coldest, any_merged = network.system.links, math.inf, False
    for index in range(len(nodes)):
        node = nodes[index]
        coldest, node.liquid = min(coldest, node.potential), liquid_share(matrix, curves, node, index)
        any_merged |= node.potential > node.merged_above
        node.stiffness = 0.0
    for edge in range(len(links)):
        network.last_links[edge], links[edge] = links[edge], 0.0
    for element in range(len(elements)):
        weight = _weight_of_pi(network.pi, nodes, elements[element], max(coldest, 0.0)) if any_merged else 1.0
        for pair in range(element_edges.shape[1]):
            apart, merged = conductances[0, element, pair], conductances[1, element, pair]
            links[element_edges[element, pair]] += dt * (weight * apart + (1 - weight) * merged)
    if matrix.solidus < matrix.liquidus:
        for ray in range(len(network.rays)):
            _end_links_at_fronts(nodes, network.rays[ray], network.ray_edges[ray], links)
    changed = False
    for edge in range(len(links)):
        nodes[edges[edge, 0]].stiffness += links[edge]
        nodes[edges[edge, 1]].stiffness += links[edge]
        changed |= abs(links[edge] - network.last_links[edge]) > UNCHANGED * abs(links[edge])
    return changed


@kernel
def _weight_of_pi(pi: float, nodes: Array, corners: Array, at_rest: float) -> float:
    merged, cold, warm = 0, math.inf, -math.inf
    for corner in range(len(corners)):
        node = nodes[corners[corner]]
        merged += node.potential > node.merged_above
        cold, warm = min(cold, node.potential), max(warm, node.potential)
    return 1.0 if not merged else 0.0 if merged == len(corners) else weight_of_pi(pi, cold, warm, at_rest)


@kernel
def _end_links_at_fronts(nodes: Array, ray: Array, edges: Array, links: Array) -> None:
    for step in range(len(edges)):
        inner, outer, length = nodes[ray[step]].liquid, nodes[ray[step + 1]].liquid, 1.0
        if inner != outer:
            if step > 0:
                length += front_offset(nodes[ray[step - 1]].liquid, inner, outer)
            if step + 2 < len(ray):
                length += front_offset(nodes[ray[step + 2]].liquid, outer, inner)
            links[edges[step]] /= length
