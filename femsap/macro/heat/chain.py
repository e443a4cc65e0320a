"""One implicit step of heat conduction along a chain of nodes that may melt or freeze.

V (w − w₀) + dt K u(w) = transfer × (air − T(w)) at the last node, and 0 at the others
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import SolverError
from ...kernels import Record, checksum, clip, kernel, record
from .curves import NODE_FIELDS, Curves, Matrix, along, liquid_share, place
from .fronts import UNCHANGED, UNSETTLED, front_offset, weight_of_pi

# A potential this close to its linearization lies on the same segment. It is relative to the potential at the
# lowest knot, from which that of frozen wood is reckoned and takes its round-off.
_ROUND_OFF = 1e-13
# J/m³. Ahead of a front the change falls a thousandfold from node to node. Cutting it off leaves those cells at rest,
# and spares them numbers so small that the processor slows down.
_AT_REST = 1e-30
_FREE_ITERATIONS = 2  # in which a node may jump over any number of segments; most steps need no more
_NEGLIGIBLE = 1e-6  # of the largest mismatch; a smaller one may be round-off, which pivoting must not chase
_ITERATIONS = 4  # for each node and each knot, since a front may advance by just one node in an iteration
_REMEMBERED = 256  # iterations, beyond one for each node

NODE = record(
    *NODE_FIELDS,
    "link",  # dt × the conductance to the next node outward
    "change",  # Newton's correction to w
    "coupling",  # how much that correction grows with the one of the next node outward
    "mismatch",  # how far u lies from its linearization after that correction
    integers=("segment",),
)


class Chain(NamedTuple):
    """The nodes from the axis to the surface."""

    conductances: Array
    """Between neighbours, for Π = k = 1."""
    pi: float
    tried: Array
    """A hash of the nodes' segments in each of the latest iterations."""


def make_chain(conductances: Array, pi: float) -> Chain:
    return Chain(conductances, pi, np.empty(_REMEMBERED + len(conductances), np.int64))


@kernel
def solve_chain(
    chain: Chain, matrix: Matrix, curves: Curves, nodes: Array, dt: float, transfer: float, air: float
) -> tuple[float, float]:
    """Take `nodes` from a guess at their energy to the solution. Returns the heat that the last took in and passed on.

    Newton's method is exact once every node is on its final segment, but it can cycle. So this is block principal
    pivoting: after a few free iterations a node moves one segment at a time, and on segments that were tried
    before, only one node does (Murty's rule).
    """
    for index in range(len(nodes)):
        nodes[index].segment = 0
        place(curves, nodes[index], index, nodes[index].energy)
    _update_links(chain, matrix, curves, nodes, dt)
    round_off = _ROUND_OFF * -curves.potential[0, 0]
    remembered = 0
    for iteration in range(_ITERATIONS * (len(curves.energy) + len(nodes))):
        entered, passed = _newton(matrix, curves, nodes, transfer, air)
        segments = checksum(nodes["segment"])
        repeated = False
        for earlier in range(min(remembered, len(chain.tried))):
            repeated |= chain.tried[earlier] == segments
        mismatch, in_range = _correct(curves, nodes)
        settled = in_range and mismatch <= round_off
        if settled or iteration < _FREE_ITERATIONS:
            _jump(curves, nodes)
            links_changed = _update_links(chain, matrix, curves, nodes, dt)
            if settled and (repeated or not links_changed):
                return entered, passed
            if not settled:
                continue
        else:
            _pivot(curves, nodes, _NEGLIGIBLE * mismatch, repeated)
        chain.tried[remembered % len(chain.tried)] = segments
        remembered += 1
    raise SolverError(UNSETTLED)


@kernel
def _newton(matrix: Matrix, curves: Curves, nodes: Array, transfer: float, air: float) -> tuple[float, float]:
    """Set each node's `change`, by tridiagonal elimination from the axis outward.

    Returns the heat that the last node then takes in and passes on. From the rounded energies they would not balance.
    """
    last = len(nodes) - 1
    # The nodes inside draw `drawn` + `intake` × its change from a node, and `passed` at no change at all.
    drawn = intake = passed = 0.0
    for index in range(last):
        node, outer = nodes[index], nodes[index + 1]
        passed = node.link * (outer.potential - node.potential)
        capacity = matrix.volumes[index] + intake
        inverse_pivot = 1 / (capacity + node.link * node.slope)
        node.change = (matrix.volumes[index] * (node.start - node.energy) - drawn + passed) * inverse_pivot
        node.coupling = node.link * outer.slope * inverse_pivot
        drawn, intake = passed - node.link * node.slope * node.change, capacity * node.coupling

    node = nodes[last]
    temperature, warming = along(curves, curves.temperature, node, last)
    entered = transfer * (air - temperature)
    residual = matrix.volumes[last] * (node.start - node.energy) - drawn + entered
    node.change = change = residual / (matrix.volumes[last] + intake + transfer * warming)
    for index in range(last - 1, -1, -1):
        change = nodes[index].change + nodes[index].coupling * change
        nodes[index].change = change = 0.0 if abs(change) < _AT_REST else change
    return entered - transfer * warming * node.change, drawn + intake * node.change


@kernel
def _correct(curves: Curves, nodes: Array) -> tuple[float, bool]:
    """Add `change` to each energy. Returns the largest `mismatch`, and whether all energies lie on their polylines."""
    largest, in_range = 0.0, True
    for index in range(len(nodes)):
        node = nodes[index]
        node.energy += node.change
        node.potential += node.slope * node.change
        node.mismatch = 0.0
        if _has_left_segment(curves, node, index):
            energy, segment, linearized = node.energy, node.segment, node.potential
            place(curves, node, index, energy)
            node.mismatch = abs(node.potential - linearized)
            largest, in_range = max(largest, node.mismatch), in_range and node.energy == energy
            node.energy, node.segment = energy, segment
    return largest, in_range


@kernel
def _has_left_segment(curves: Curves, node: Record, index: int) -> bool:
    return not curves.energy[node.segment, index] <= node.energy <= curves.energy[node.segment + 1, index]


@kernel
def _jump(curves: Curves, nodes: Array) -> None:
    """Each node takes the segment on which it has landed."""
    for index in range(len(nodes)):
        if _has_left_segment(curves, nodes[index], index):
            place(curves, nodes[index], index, nodes[index].energy)


@kernel
def _pivot(curves: Curves, nodes: Array, negligible: float, only_one: bool) -> None:
    """Each node that has left its segment takes the next one, or only the first such node does."""
    moved = False
    for index in range(len(nodes)):
        node = nodes[index]
        if _has_left_segment(curves, node, index):
            bottom, top = curves.energy[node.segment, index], curves.energy[node.segment + 1, index]
            if not only_one or (not moved and node.mismatch > negligible):
                bottom, moved = np.nextafter(bottom, -np.inf), True
            else:
                top = np.nextafter(top, -np.inf)
            place(curves, node, index, clip(node.energy, bottom, top))


@kernel
def _update_links(chain: Chain, matrix: Matrix, curves: Curves, nodes: Array, dt: float) -> bool:
    """Set the links for the nodes' present energies. Returns whether any has changed."""
    coldest = math.inf
    for index in range(len(nodes)):
        node = nodes[index]
        coldest, node.liquid = min(coldest, node.potential), liquid_share(matrix, curves, node, index)
    changed = False
    for index in range(len(nodes) - 1):
        node, outer = nodes[index], nodes[index + 1]
        link = _tensor(chain.pi, node, outer, max(coldest, 0.0)) * dt * chain.conductances[index]
        if node.liquid != outer.liquid:
            inner_offset = front_offset(nodes[index - 1].liquid, node.liquid, outer.liquid) if index else 0.0
            is_last = index + 2 == len(nodes)
            outer_offset = 0.0 if is_last else front_offset(nodes[index + 2].liquid, outer.liquid, node.liquid)
            link /= 1 + inner_offset + outer_offset
        changed |= abs(link - node.link) > UNCHANGED * link
        node.link = link
    return changed


@kernel
def _tensor(pi: float, node: Record, neighbour: Record, at_rest: float) -> float:
    """Π for the element between two nodes, where it is 1 for merged cells."""
    merged = node.potential > node.merged_above
    if merged == (neighbour.potential > neighbour.merged_above):
        return 1.0 if merged else pi
    cold, warm = min(node.potential, neighbour.potential), max(node.potential, neighbour.potential)
    return 1 + (pi - 1) * weight_of_pi(pi, cold, warm, at_rest)
