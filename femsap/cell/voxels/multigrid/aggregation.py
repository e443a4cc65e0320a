"""Makes a coarser network by merging nodes in pairs, three times over, after Notay's pairwise aggregation.

Only nodes that a strong link joins are merged. So an aggregate never reaches across a crack or a poor conductor, and
it follows the direction in which flat voxels or an anisotropic region conduct best.

On a grid, the strongly linked nodes in each block of 2 × 2 × 2 are merged first. That leaves the passes little to do,
and gives the coarser network fewer links.

An aggregate stays within its chunk, which lets threads work side by side. Only the nodes of the last chunk may join
any other, so that chunk is always taken after the rest.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ....arrays import Array
from ....kernels import compiled, kernel
from ....kernels.threads import in_parallel
from ...deadline import check_time
from .network import LEAST_CHUNK, Links, Network, connect, grid_position, grid_steps

_PASSES = 3
_WORST_PAIR = 10.0  # the most that a pair's weakness may be; it bounds the condition number of two levels
_STRONG_SHARE = 1 / 9  # of the conductances at either end, for a link in a block; a uniform grid has 1/6
_TAKEN_PENALTY = 2.5  # on the weakness of a neighbor that has a partner already, which keeps aggregates small
_TIE = 0.9  # A later neighbor must be this much better than an earlier one, so that a uniform grid merges into boxes.
_LEAST_SHRINKAGE = 1.5  # If a level shrinks less, weaker pairs are allowed.
_USUAL_LINKS = 16  # of an aggregate, at most


class _Groups(NamedTuple):
    roots: Array
    """The first node of each node's group, or the number of nodes if it belongs to none."""
    successors: Array
    """The next member, in a ring."""
    weights: Array
    """At a root: the sum of the conductances of the members."""
    passes: Array
    """At a root: the last pass in which the group grew, or the passes that its block stands for."""


def last_apart(work: Callable[..., Any], network: Network, *arguments: Any) -> None:
    in_parallel(work, network.chunks[:-1], *arguments)
    work(*network.chunks[-1], *arguments)


def coarsen(network: Network) -> tuple[Array, Network]:
    """Each node's aggregate, and the network of these. Its last node is fixed, and stands for all that are left out."""
    size, worst = len(network.resistances), _WORST_PAIR
    while True:
        groups = _grouped(network, worst)
        roots = np.flatnonzero(groups.roots == np.arange(size, dtype=np.uint32))
        if _LEAST_SHRINKAGE * len(roots) <= size:
            break
        worst *= 2
    count, successors = len(roots), groups.successors
    numbers = np.full(size + 1, count, np.uint32)
    numbers[roots] = np.arange(count)
    aggregates = groups.roots
    del groups
    for start, stop in network.chunks:
        aggregates[start:stop] = numbers[aggregates[start:stop]]
    del numbers

    *inner, last = np.searchsorted(roots, network.edges[:-1]).tolist()
    edges = [0]
    for edge in inner:
        if min(edge - edges[-1], last - edge) >= LEAST_CHUNK:
            edges.append(edge)
    edges += [last, count + 1] if len(edges) > 1 else [count + 1]

    def contract(start: int, stop: int) -> list[tuple[Array, Array]]:
        totals, touched, parts = np.zeros(count + 1), np.empty(count + 2, np.uint32), []
        room = _USUAL_LINKS * (stop - start)
        while True:
            neighbors, conductances, room = np.empty(room, np.uint32), np.empty(room, np.float32), 2 * room
            arrays = roots, successors, aggregates, totals, touched, starts[1:], neighbors, conductances
            start, used = _contract(start, min(stop, count), network.links, *arrays)
            parts.append((neighbors[:used], conductances[:used]))
            if start >= min(stop, count):
                return parts

    starts = np.zeros(count + 2, np.uint32)
    parts = [part for chunk in in_parallel(contract, pairwise(edges)) for part in chunk]
    neighbors, conductances = map(np.concatenate, zip(*parts, strict=True))
    np.cumsum(starts, out=starts)
    links = Links((1, 1, 1), np.empty((3, 0), np.float32), starts, neighbors, conductances, np.empty(0, np.int8))
    return aggregates, connect(links, np.array([count]), edges)


def _grouped(network: Network, worst: float) -> _Groups:
    size, free = len(network.resistances), network.resistances > 0
    weights = np.divide(1, network.resistances, out=np.zeros(size, np.float32), where=free)
    groups = _Groups(np.arange(size, dtype=np.uint32), np.arange(size, dtype=np.uint32), weights, np.zeros(size, "u1"))
    groups.roots[~free] = size

    def pair(start: int, stop: int, number: int) -> None:
        reach = 0 if start == network.edges[-2] else start
        totals, touched = np.zeros(stop - reach + 1, np.float32), np.empty(stop - reach + 2, np.uint32)
        _pair(start, stop, reach, network.links, groups, number, worst, totals, touched)

    in_parallel(_merge_blocks, network.chunks, network.links, network.resistances, groups)
    for number in range(1, _PASSES + 1):
        check_time()
        last_apart(pair, network, number)
    return groups


@kernel
def _merge(groups: _Groups, kept: int, merged: int, number: int) -> None:
    """In this pass, the members of one group take the root `kept`, which may stand for none."""
    roots, successors, weights, passes = groups
    node = merged
    while roots[node] != kept:
        roots[node], node = kept, successors[node]
    if kept < len(roots):
        successors[kept], successors[merged] = successors[merged], successors[kept]
        weights[kept] += weights[merged]
        passes[kept] = max(number, passes[kept], passes[merged])


@compiled
def _merge_blocks(start: int, stop: int, links: Links, resistances: Array, groups: _Groups) -> None:
    """Along one axis after another, join the groups of each strong link from an even index to the next."""
    shape, roots, passes = links.shape, groups.roots, groups.passes
    for axis in range(2, -1, -1):
        step = grid_steps(shape, axis, 0)[1]
        for first in range(start, min(stop, links.grid.shape[1]), shape[2]):
            index = grid_position(shape, first)[axis]
            if index % 2 or index + 1 == shape[axis]:
                continue
            for point in range(first, first + shape[2] - (axis == 2), 2 if axis == 2 else 1):
                tail, head = np.uint32(point), np.uint32(point + step)
                share = links.grid[axis, tail] * min(resistances[tail], resistances[head])
                if share >= _STRONG_SHARE and roots[tail] != roots[head]:
                    kept, merged = min(roots[tail], roots[head]), max(roots[tail], roots[head])
                    _merge(groups, kept, merged, min(passes[kept], passes[merged]) + 1)


@kernel
def _add_link(other: int, conductance: float, tally: tuple, count: int) -> int:
    groups, own, low, high, totals, touched = tally
    if not low <= other < high:
        return count
    group = groups[np.uint32(other)]
    if group == own:
        return count
    place = np.uint32(min(group, high) - low)
    total = totals[place]  # From here on a branch would depend on data that the processor could not predict.
    touched[np.uint32(count)], totals[place] = group, total + conductance
    return count + ((conductance > 0) & (total == 0))


@kernel
def _gather(
    links: Links, root: int, successors: Array, groups: Array, low: int, high: int, totals: Array, touched: Array
) -> int:
    """Sum the conductances from one group to each other, through the nodes from `low` to `high`. Returns how many.

    `totals` begins at the group `low`, and its place for `high` takes any later group.
    """
    node, count, tally = root, 0, (groups, groups[root], low, high, totals, touched)
    while True:
        if node < links.grid.shape[1]:
            position = grid_position(links.shape, node)
            for axis in range(2, -1, -1):
                back, forth = grid_steps(links.shape, axis, position[axis])
                count = _add_link(node + forth, links.grid[axis, np.uint32(node)], tally, count)
                count = _add_link(node + back, links.grid[axis, np.uint32(node + back)], tally, count)
        for link in range(np.uint64(links.starts[node]), np.uint64(links.starts[node + 1])):
            count = _add_link(links.neighbors[link], links.conductances[link], tally, count)
        node = successors[node]
        if node == root:
            return count


@compiled
def _pair(
    start: int,
    stop: int,
    reach: int,
    links: Links,
    groups: _Groups,
    number: int,
    worst: float,
    totals: Array,
    touched: Array,
) -> None:
    """Merge each group with the neighbor that gives the least weakness: their weights in series, over their link."""
    roots, successors, weights, passes = groups
    size = len(roots)
    for root in range(start, stop):
        if roots[root] != root or passes[root] >= number:
            continue
        partner, least, grounding = root, np.inf, 0.0
        for index in range(_gather(links, root, successors, roots, reach, stop, totals, touched)):
            other = touched[index]
            place = np.uint32(min(other, stop) - reach)
            conductance, totals[place] = totals[place], 0
            if other == size:
                grounding = conductance
                continue
            weakness = 1 / ((1 / weights[root] + 1 / weights[other]) * conductance)
            score = weakness * (_TAKEN_PENALTY if passes[other] >= number else 1)
            if weakness <= worst and score < _TIE * least:
                partner, least = other, score
        if partner == root and grounding * worst < weights[root]:
            continue
        kept, merged = (min(root, partner), max(root, partner)) if partner != root else (size, root)
        _merge(groups, kept, merged, number)


@compiled
def _contract(
    start: int,
    stop: int,
    links: Links,
    roots: Array,
    successors: Array,
    aggregates: Array,
    totals: Array,
    touched: Array,
    counts: Array,
    neighbors: Array,
    conductances: Array,
) -> tuple[int, int]:
    """List the links of the aggregates while there is room. Returns the next aggregate and the number of links."""
    used = 0
    for aggregate in range(start, stop):
        count = _gather(links, roots[aggregate], successors, aggregates, 0, len(aggregates), totals, touched)
        fits = used + count <= len(neighbors)
        for index in range(count):
            if fits:
                neighbors[used + index], conductances[used + index] = touched[index], totals[touched[index]]
            totals[touched[index]] = 0
        if not fits:
            return aggregate, used
        counts[aggregate] = count
        used += count
    return stop, used
