"""One implicit step of heat conduction along a chain of nodes that may melt or freeze.

    V (w − w₀) + dt K u(w) = transfer × (air − T(w)) at the last node, and 0 at the others

w is the energy per volume of a node with its cell, and u is its Kirchhoff potential, a rising polyline in w.
Energy is the unknown because u is flat wherever something melts.
"""

import numpy as np

from ...arrays import Array
from ...errors import SolverError
from ...kernels import Record, checksum, clip, kernel
from .chain import Chain, Curves, along, update_links

# A potential this close to its linearization lies on the same segment. It is relative to the potential at the
# lowest knot, from which that of frozen wood is reckoned and takes its round-off.
_ROUND_OFF = 1e-13
# J/m³. Ahead of a front the change falls a thousandfold from node to node. Cutting it off leaves those cells at rest,
# and spares them numbers so small that the processor slows down.
_AT_REST = 1e-30
_FREE_ITERATIONS = 2  # in which a node may jump over any number of segments; most steps need no more
_NEGLIGIBLE = 1e-6  # of the largest mismatch; a smaller one may be round-off, which pivoting must not chase


@kernel
def _segment_at(curves: Curves, index: int, energy: float, segment: int) -> int:
    """The segment that holds `energy`, found by walking from `segment`."""
    while segment < len(curves.energy) - 2 and energy >= curves.energy[segment + 1, index]:
        segment += 1
    while segment > 0 and energy < curves.energy[segment, index]:
        segment -= 1
    return segment


@kernel
def _place(curves: Curves, node: Record, index: int, energy: float) -> None:
    """Put a node at this energy, or at the nearest one that its polyline has."""
    node.energy = clip(energy, curves.energy[0, index], curves.energy[-1, index])
    node.segment = _segment_at(curves, index, node.energy, node.segment)
    node.potential, node.slope = along(curves, curves.potential, node, index)


@kernel
def solve_chain(
    chain: Chain, curves: Curves, nodes: Array, dt: float, transfer: float, air: float, tried: Array
) -> tuple[float, float]:
    """Take `nodes` from a guess at their energy to the solution. Returns the heat that the last took in and passed on.

    Newton's method is exact once every node is on its final segment, but it can cycle. So this is block principal
    pivoting: after a few free iterations a node moves one segment at a time, and on segments that were tried
    before, only one node does (Murty's rule). `tried` has room for a hash of the segments of each iteration.
    """
    for index in range(len(nodes)):
        nodes[index].segment = 0
        _place(curves, nodes[index], index, nodes[index].energy)
    update_links(chain, curves, nodes, dt)
    round_off = _ROUND_OFF * -curves.potential[0, 0]
    remembered = 0
    for iteration in range(len(tried)):
        entered, passed = _newton(chain, curves, nodes, transfer, air)
        segments = checksum(nodes["segment"])
        repeated = False
        for earlier in range(remembered):
            repeated |= tried[earlier] == segments
        mismatch, in_range = _correct(curves, nodes)
        settled = in_range and mismatch <= round_off
        if settled or iteration < _FREE_ITERATIONS:
            _jump(curves, nodes)
            links_changed = update_links(chain, curves, nodes, dt)
            if settled and (repeated or not links_changed):
                return entered, passed
            if not settled:
                continue
        else:
            _pivot(curves, nodes, _NEGLIGIBLE * mismatch, repeated)
        tried[remembered] = segments
        remembered += 1
    raise SolverError("the iteration on the melting and freezing fronts did not settle")


@kernel
def _newton(chain: Chain, curves: Curves, nodes: Array, transfer: float, air: float) -> tuple[float, float]:
    """Set each node's `change`, by tridiagonal elimination from the axis outward.

    Returns the heat that the last node then takes in and passes on. From the rounded energies they would not balance.
    """
    last = len(nodes) - 1
    # The nodes inside draw `drawn` + `intake` × its change from a node, and `passed` at no change at all.
    drawn = intake = passed = 0.0
    for index in range(last):
        node, outer = nodes[index], nodes[index + 1]
        passed = node.link * (outer.potential - node.potential)
        capacity = chain.volumes[index] + intake
        inverse_pivot = 1 / (capacity + node.link * node.slope)
        node.change = (chain.volumes[index] * (node.start - node.energy) - drawn + passed) * inverse_pivot
        node.coupling = node.link * outer.slope * inverse_pivot
        drawn, intake = passed - node.link * node.slope * node.change, capacity * node.coupling

    node = nodes[last]
    temperature, warming = along(curves, curves.temperature, node, last)
    entered = transfer * (air - temperature)
    residual = chain.volumes[last] * (node.start - node.energy) - drawn + entered
    node.change = change = residual / (chain.volumes[last] + intake + transfer * warming)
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
            _place(curves, node, index, energy)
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
            _place(curves, nodes[index], index, nodes[index].energy)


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
            _place(curves, node, index, clip(node.energy, bottom, top))
