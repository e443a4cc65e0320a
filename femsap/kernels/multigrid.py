"""A multigrid cycle for a network, which merges strongly linked nodes and smooths by incomplete Cholesky.

Incomplete Cholesky is exact along a chain, so it copes with links that are much stronger in one direction. It needs
links that are not negative, so the cycle leaves a few others out. An anisotropic tensor on an unstructured mesh has
too many for that. There the cycle keeps them, and smooths by symmetric Gauss-Seidel.

A body's conductances change in every iteration, so the nodes are merged once and `set_levels` only sums again. The
multigrid of `cell.voxels` cannot do that: it builds all its levels for fixed, positive conductances. This one cannot
serve there in turn, as it runs in one thread and stores a list of all edges, which a large scan has no memory for.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array

from ..arrays import Array
from . import compiled, kernel
from .sparse import Symmetric, solve_network

_INDEX = np.uint32
_MOST_FACTORIZED = 400  # nodes; a larger network costs more to factorize than to visit
_MATCHINGS = 3  # of pairs, from one level to the next
_LEAST_COARSENING = 1.5  # in nodes; a level that merges fewer is not worth its cost
_OVERCORRECTION = 1.5  # Merged nodes are too stiff, so their correction falls short by about this factor.
_MOST_NEGATIVE = 0.1  # of the positive links' sum, which the negative ones may have and be left out
_LEAST_PIVOT = 1e-14  # of the diagonal, which round-off would otherwise take below 0
_START, _SMOOTH, _RESTRICT, _SOLVE, _CORRECT = range(5)


class Levels(NamedTuple):
    """The nodes and the edges of all levels, one level after another. Each level numbers its own from 0."""

    node_starts: Array
    edge_starts: Array
    edges: Array
    parents: Array
    """Of each node, in the next level."""
    edge_parents: Array
    """The same for each edge, or −1 if it lies within a merged node."""
    tasks: Array
    """The cycle, as rows of a task and a level."""
    links: Array
    leaks: Array
    inverse_pivots: Array
    sides: Array
    values: Array
    residual: Array
    signed: bool
    """Whether negative links are kept."""


def coarsen(edges: Array, links: Array, nodes: int) -> tuple[Levels | None, tuple[Array, int]]:
    """The levels, unless the network is best factorized, and the edges and the number of nodes of the last."""
    all_edges, counts, parents, edge_parents = [edges], [nodes], [], []
    signed = bool(-links[links < 0].sum() > _MOST_NEGATIVE * links[links > 0].sum())
    while counts[-1] > _MOST_FACTORIZED and len(edges) >= counts[-1]:
        merged = _merge(edges, np.maximum(links, 0), counts[-1])
        if (nodes := int(merged.max()) + 1) * _LEAST_COARSENING > counts[-1]:
            break
        pairs = np.sort(merged[edges], axis=1)
        between = pairs[:, 0] != pairs[:, 1]
        edges, coarse = np.unique(pairs[between], axis=0, return_inverse=True)
        links = np.bincount(coarse.ravel(), np.maximum(links[between], 0), len(edges))
        edge_parents.append(np.full(len(pairs), -1, np.int32))
        edge_parents[-1][between] = coarse.ravel()
        all_edges.append(edges)
        counts.append(nodes)
        parents.append(merged)
    last = np.ascontiguousarray(all_edges[-1], _INDEX), counts[-1]
    if not parents:
        return None, last
    starts = np.cumsum([0, *counts]), np.cumsum([0, *map(len, all_edges)])
    indices = np.concatenate(all_edges).astype(_INDEX), np.concatenate(parents).astype(_INDEX)
    tasks = np.array([*_visit(0, len(parents), first=True)])
    work = np.zeros(starts[1][-1]), *np.zeros((5, starts[0][-1]))
    return Levels._make((*starts, *indices, np.concatenate(edge_parents), tasks, *work, signed)), last


def _merge(edges: Array, links: Array, nodes: int) -> Array:
    """The merged node of each node, in the order in which they come. Those with no links are merged together."""
    from pyamg.aggregation.aggregate import pairwise_aggregation

    matrix = coo_array((links, tuple(edges.T.astype(np.int32))), (nodes, nodes))
    matrix = csr_array(matrix + matrix.T)
    totals = matrix.sum(axis=1)
    merged = csr_array(pairwise_aggregation(csr_array(diags_array(totals) - matrix), _MATCHINGS)[0]).indices
    _, first, merged = np.unique(np.where(totals > 0, merged, -1), return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first))[merged]


def _visit(level: int, last: int, first: bool) -> Iterator[tuple[int, int]]:
    """A W-cycle: each coarser level is visited twice, but for the one that is solved exactly."""
    yield from [(_START if first else _SMOOTH, level), (_RESTRICT, level)]
    if level + 1 == last:
        yield _SOLVE, last
    else:
        yield from _visit(level + 1, last, first=True)
        yield from _visit(level + 1, last, first=False)
    yield from [(_CORRECT, level), (_SMOOTH, level)]


@kernel
def _nodes(levels: Levels, level: int) -> slice:
    return slice(levels.node_starts[level], levels.node_starts[level + 1])


@kernel
def _edges(levels: Levels, level: int) -> slice:
    return slice(levels.edge_starts[level], levels.edge_starts[level + 1])


@compiled
def set_levels(levels: Levels, links: Array, leaks: Array) -> None:
    """Sum up the conductances on each level, and prepare its smoother."""
    for edge in range(len(levels.links)):
        levels.links[edge] = links[edge] if edge < len(links) and (levels.signed or links[edge] > 0) else 0.0
    for node in range(len(levels.leaks)):
        levels.leaks[node] = leaks[node] if node < len(leaks) else 0.0
    for level in range(len(levels.node_starts) - 2):
        nodes, edges = _nodes(levels, level), _edges(levels, level)
        links, coarse_links = levels.links[edges], levels.links[_edges(levels, level + 1)]
        leaks, coarse_leaks = levels.leaks[nodes], levels.leaks[_nodes(levels, level + 1)]
        parents, edge_parents = levels.parents[nodes], levels.edge_parents[edges]
        for node in range(len(leaks)):
            coarse_leaks[parents[node]] += leaks[node]
        for edge in range(len(links)):
            if edge_parents[edge] >= 0:
                coarse_links[edge_parents[edge]] += links[edge]
        pivots, diagonal = levels.inverse_pivots[nodes], levels.residual[nodes]
        _invert_pivots(levels.edges[edges], links, leaks, levels.signed, pivots, diagonal)


@kernel
def _invert_pivots(edges: Array, links: Array, leaks: Array, signed: bool, pivots: Array, diagonal: Array) -> None:
    """D⁻¹ in the smoother (D − L) D⁻¹ (D − Lᵀ), where L holds the links.

    Incomplete Cholesky gives that product the matrix's diagonal, and Gauss-Seidel gives it to D.
    """
    for node in range(len(leaks)):
        diagonal[node] = leaks[node]
    for edge in range(len(edges)):
        diagonal[edges[edge, 0]] += links[edge]
        diagonal[edges[edge, 1]] += links[edge]
    for node in range(len(leaks)):
        pivots[node] = diagonal[node]
    for edge in range(0 if signed else len(edges)):
        lower, upper = edges[edge, 0], edges[edge, 1]
        pivots[upper] = max(pivots[upper] - links[edge] ** 2 / pivots[lower], _LEAST_PIVOT * diagonal[upper])
    for node in range(len(leaks)):
        pivots[node] = 1 / pivots[node]


@kernel
def precondition(levels: Levels, coarsest: Symmetric, residual: Array) -> None:
    """One cycle, which leaves about the solution for this right side in the first of `values`."""
    for node in range(len(residual)):
        levels.sides[node] = residual[node]
    for index in range(len(levels.tasks)):
        task, level = levels.tasks[index, 0], levels.tasks[index, 1]
        nodes = _nodes(levels, level)
        sides, values = levels.sides[nodes], levels.values[nodes]
        if task == _SOLVE:
            solve_network(coarsest, sides, values)
            continue
        parents, residual = levels.parents[nodes], levels.residual[nodes]
        if task == _CORRECT:
            coarse = levels.values[_nodes(levels, level + 1)]
            for node in range(len(values)):
                values[node] += _OVERCORRECTION * coarse[parents[node]]
            continue
        edges, links = levels.edges[_edges(levels, level)], levels.links[_edges(levels, level)]
        if task == _START:
            for node in range(len(values)):
                values[node], residual[node] = 0.0, sides[node]
        else:
            _residual(edges, links, levels.leaks[nodes], sides, values, residual)
        if task == _RESTRICT:
            coarse = levels.sides[_nodes(levels, level + 1)]
            for node in range(len(coarse)):
                coarse[node] = 0.0
            for node in range(len(values)):
                coarse[parents[node]] += residual[node]
        else:
            _smooth(edges, links, levels.inverse_pivots[nodes], residual, values)


@kernel
def _residual(edges: Array, links: Array, leaks: Array, sides: Array, values: Array, residual: Array) -> None:
    for node in range(len(values)):
        residual[node] = sides[node] - leaks[node] * values[node]
    for edge in range(len(edges)):
        one, other = edges[edge, 0], edges[edge, 1]
        flow = links[edge] * (values[one] - values[other])
        residual[one] -= flow
        residual[other] += flow


@kernel
def _smooth(edges: Array, links: Array, inverse_pivots: Array, residual: Array, values: Array) -> None:
    """Add the incomplete factors' solution for `residual`, which is overwritten."""
    for node in range(len(values)):
        residual[node] *= inverse_pivots[node]
    for edge in range(len(edges)):
        lower, upper = edges[edge, 0], edges[edge, 1]
        residual[upper] += inverse_pivots[upper] * links[edge] * residual[lower]
    for edge in range(len(edges) - 1, -1, -1):
        lower, upper = edges[edge, 0], edges[edge, 1]
        residual[lower] += inverse_pivots[lower] * links[edge] * residual[upper]
    for node in range(len(values)):
        values[node] += residual[node]
