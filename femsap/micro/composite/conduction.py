"""One backward Euler step of one cell.

The step is linear once each node's segment is known, so Newton's method is a search for the segments. Γ is given
neither T₁ nor the heat Q that the cell takes, but Q + S T₁, where S is the network's `stiffness`. That fixes the
state well both in a large cell, whose Q hardly feels T₁, and in a small one, which melts within a microkelvin.
"""

from ...arrays import Array
from ...errors import SolverError
from ...kernels import checksum, kernel
from .linear import Solver, Spans, solve_on_segments, span
from .network import Network, along, segment_at

_STRAIGHT = 1e-9  # of a slope; where it changes less, the corner is that of another material
_FREE_ITERATIONS = 6  # before the nested iteration, which seldom cycles but is slower
_MOST_ITERATIONS = 2000  # A front crosses one layer of nodes in each, and may have to cross them all many times.


@kernel
def _has_left(network: Network, node: int, segment: int, heat: float) -> bool:
    return not network.ends[node, segment] <= heat <= network.ends[node, segment + 1]


@kernel
def residual(network: Network, spans: Spans, segments: Array, heats: Array, tangent: Array, change: float) -> float:
    """The heat that is conducted wrongly at `heats` + `change` × `tangent`, by nodes that have left their segments."""
    total = 0.0
    for node in range(len(heats)):
        heat, assumed = heats[node] + change * tangent[node], segments[node]
        if _has_left(network, node, assumed, heat):
            landed, diagonal = segment_at(network, node, heat, assumed), network.column_starts[node]
            true = span(network, spans, landed) * along(network, network.flows, diagonal, node, landed, heat)
            total += abs(
                true - span(network, spans, assumed) * along(network, network.flows, diagonal, node, assumed, heat)
            )
    return total


@kernel
def solve_cell(
    solver: Solver, spans: Spans, start: Array, total: float, segments: Array, heats: Array, tangent: Array
) -> None:
    """From the heats `start` to those that add up to `total`, with Γ's. `segments` and `heats` hold a guess.

    `tangent` is their derivative in `total`. A node that leaves its segment moves toward the one on which it lands,
    but stops on a plateau, and just beyond one. That can cycle, so after a few rounds the moves over convex corners
    of u settle before any over a concave one (nested Newton, after Casulli and Zanolli).
    """
    network, marked = solver.network, -1
    for iteration in range(_MOST_ITERATIONS):
        solve_on_segments(solver, spans, start, total, segments, heats, tangent)
        if residual(network, spans, segments, heats, tangent, 0.0) <= solver.slack:
            return
        for only_convex in (iteration >= _FREE_ITERATIONS, False):
            if _move(network, segments, heats, only_convex):
                break
        pattern = checksum(segments)
        if pattern == marked:
            break
        if iteration >= _FREE_ITERATIONS and iteration & (iteration - 1) == 0:  # Brent's way to find a cycle
            marked = pattern
    raise SolverError("the iteration on the melting and freezing fronts inside a cell did not settle")


@kernel
def _move(network: Network, segments: Array, heats: Array, only_convex: bool) -> bool:
    """Give new segments to the nodes that have left theirs. Returns whether any got one."""
    moved = False
    for node in range(len(heats)):
        if _has_left(network, node, segments[node], heats[node]):
            segment, bend = _walk(network, node, segments[node], segment_at(network, node, heats[node], segments[node]))
            if bend >= 0 or not only_convex:
                segments[node], moved = segment, True
    return moved


@kernel
def _walk(network: Network, node: int, segment: int, landed: int) -> tuple[int, float]:
    """Toward `landed`, as long as u bends one way. Returns the segment, and a number that is positive if convex."""
    slopes, way, bend = network.flows.slope[network.column_starts[node]], 1 if landed > segment else -1, 0.0
    for further in range(segment + way, landed + way, way):
        if network.ends[node, further] < network.ends[node, further + 1]:
            turn = way * (slopes[further] - slopes[segment])
            if abs(turn) > _STRAIGHT * abs(slopes[segment]):
                if turn * bend < 0:
                    break
                bend = turn
            segment = further
    return segment, bend
