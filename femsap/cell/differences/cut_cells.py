"""A periodic grid as simplices, cut where a boundary passes between two grid points."""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...meshing.subdivision import box_paths

_BISECTIONS = 24  # which place a boundary to 3e-8 of a grid step
_LEAST_CUT = 0.02  # of a step, divided by the resolution: how near to a grid point a cut may be


class Simplices(NamedTuple):
    nodes: Array
    """(simplices, dim + 1)."""
    corners: Array
    """(simplices, dim + 1, dim), in grid steps, not wrapped around the cell."""
    labels: Array


def split(boxes: Array, labels: Array) -> Simplices:
    """The simplices of the boxes with these first corners, labeled as those corners are."""
    dim = labels.ndim
    corners = (boxes[:, None, None] + box_paths(dim)).reshape(-1, dim + 1, dim)
    nodes = np.ravel_multi_index(tuple(np.moveaxis(corners, -1, 0)), labels.shape, mode="wrap")
    return Simplices(nodes, corners.astype(float), labels.ravel()[nodes[:, 0]])


def cut(whole: Simplices, labels: Array, materials: Array, label: Callable[[Array], Array]) -> tuple[Simplices, Array]:
    """Cut each edge that joins two materials, at the boundary. Returns the pieces and the new nodes' positions.

    `labels` are the regions of the grid points, `label` gives the region at any point, and `materials` gives each
    region a number that is equal for equal conductivities.
    Every simplex cuts its edges in the order of their new nodes' numbers, so that neighbors agree on their faces.
    """
    nodes, corners, _ = whole
    size, dim = labels.size, labels.ndim
    ends = np.array(list(combinations(range(dim + 1), 2)))
    material = materials[labels.ravel()]

    def edge_keys(nodes: Array) -> Array:
        """A key for each edge to be cut, and size² for the others."""
        tails, heads = np.moveaxis(np.sort(nodes[:, ends]), -1, 0)
        crossed = (heads < size) & (material[tails % size] != material[heads % size])
        return np.where(crossed, tails * size + heads, size**2)

    keys = edge_keys(nodes)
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
        same = materials[label(starts + shares[:, None] * steps)] == material[owners]
        shares += np.where(same, 1, -1) / 2 ** (halving + 2)
    # No piece may be flat. This moves a boundary by O(h²) at most.
    least = _LEAST_CUT / max(labels.shape)
    shares = shares.clip(least, 1 - least)

    while (crossed := np.flatnonzero((keys := edge_keys(nodes)).min(axis=1) < size**2)).size:
        new, pair = np.searchsorted(known, keys[crossed].min(axis=1)), ends[keys[crossed].argmin(axis=1)].T
        tail, head = np.where(nodes[crossed, pair[0]] == owners[new], pair, pair[::-1])
        points = corners[crossed, tail] + shares[new, None] * steps[new]
        twins = len(nodes) + np.arange(len(crossed))
        nodes, corners = np.concatenate([nodes, nodes[crossed]]), np.concatenate([corners, corners[crossed]])
        nodes[crossed, tail] = nodes[twins, head] = size + new
        corners[crossed, tail] = corners[twins, head] = points
    # A piece takes the region of its lowest node. That is a grid point, since each piece keeps at least one.
    return Simplices(nodes, corners, labels.ravel()[nodes.min(axis=1)]), starts % labels.shape + shares[:, None] * steps
