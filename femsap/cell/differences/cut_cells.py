"""A periodic grid as simplices, cut where a boundary passes between two grid points."""

from collections.abc import Callable
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np

from ...arrays import Array

_BISECTIONS = 24


class Simplices(NamedTuple):
    nodes: Array
    """(simplices, dim + 1)."""
    corners: Array
    """(simplices, dim + 1, dim), in grid steps, not wrapped around the cell."""
    labels: Array


def paths(dim: int) -> Array:
    """(dim!, dim + 1, dim): the ways along a box's edges to the opposite corner. Each spans a simplex."""
    return np.array([np.cumsum([[0] * dim, *steps], axis=0) for steps in permutations(np.eye(dim, dtype=int))])


def split(boxes: Array, labels: Array) -> Simplices:
    """The simplices of the boxes with these first corners, labeled as those corners are."""
    dim = labels.ndim
    corners = (boxes[:, None, None] + paths(dim)).reshape(-1, dim + 1, dim)
    nodes = np.ravel_multi_index(tuple(np.moveaxis(corners, -1, 0)), labels.shape, mode="wrap")
    return Simplices(nodes, corners.astype(float), labels.ravel()[nodes[:, 0]])


def cut(whole: Simplices, labels: Array, kinds: Array, label: Callable[[Array], Array]) -> tuple[Simplices, Array]:
    """Add a node on each edge whose ends differ in kind, where the kind changes. Also returns where these are.

    Every simplex cuts its edges in the order of their new nodes' numbers, so that neighbors agree on their faces.
    """
    nodes, corners, _ = whole
    size, dim = labels.size, labels.ndim
    ends = np.array(list(combinations(range(dim + 1), 2)))
    kind = kinds[labels.ravel()]

    def edges(nodes: Array) -> Array:
        """A key for each edge to be cut, and size² for the others."""
        tails, heads = np.moveaxis(np.sort(nodes[:, ends]), -1, 0)
        crossed = (heads < size) & (kind[tails % size] != kind[heads % size])
        return np.where(crossed, tails * size + heads, size**2)

    keys = edges(nodes)
    simplex, edge = np.nonzero(keys < size**2)
    known, first = np.unique(keys[simplex, edge], return_index=True)
    simplex, (tail, head) = simplex[first], ends[edge[first]].T
    starts, steps, owners = (
        corners[simplex, tail],
        corners[simplex, head] - corners[simplex, tail],
        nodes[simplex, tail],
    )
    shares = np.full(len(known), 0.5)
    for halving in range(_BISECTIONS):
        same = kinds[label(starts + shares[:, None] * steps)] == kind[owners]
        shares += np.where(same, 1, -1) / 2 ** (halving + 2)
    # No piece may be flat. This moves a boundary by O(h²) at most.
    least = 0.02 / max(labels.shape)
    shares = shares.clip(least, 1 - least)

    while (crossed := np.flatnonzero((keys := edges(nodes)).min(axis=1) < size**2)).size:
        new, pair = np.searchsorted(known, keys[crossed].min(axis=1)), ends[keys[crossed].argmin(axis=1)].T
        tail, head = np.where(nodes[crossed, pair[0]] == owners[new], pair, pair[::-1])
        points = corners[crossed, tail] + shares[new, None] * steps[new]
        twins = len(nodes) + np.arange(len(crossed))
        nodes, corners = np.concatenate([nodes, nodes[crossed]]), np.concatenate([corners, corners[crossed]])
        nodes[crossed, tail] = nodes[twins, head] = size + new
        corners[crossed, tail] = corners[twins, head] = points
    # Each piece keeps a grid point, and the grid points have the lowest numbers.
    return Simplices(nodes, corners, labels.ravel()[nodes.min(axis=1)]), starts % labels.shape + shares[:, None] * steps
