"""Cuts boxes and simplices into simplices of equal volume, after Kuhn and Freudenthal."""

from functools import cache
from itertools import permutations

import numpy as np

from ..arrays import Array
from .lagrange import node_weights

# A tetrahedron's inner children share a diagonal, from the middle of the edge 02 to that of 13. Each of these
# orders of its corners picks another pair of edges.
_ORDERS: dict[int, list[tuple[int, ...]]] = {2: [(0, 1, 2)], 3: [(0, 1, 2, 3), (0, 2, 1, 3), (0, 1, 3, 2)]}


def box_paths(dim: int) -> Array:
    """(dim!, dim + 1, dim): the ways along a unit box's edges to the opposite corner. Each spans a simplex."""
    return np.array([np.cumsum([[0] * dim, *steps], axis=0) for steps in permutations(np.eye(dim, dtype=int))])


@cache
def subdivision(dim: int, parts: int, order: tuple[int, ...] = ()) -> Array:
    """(parts^dim, dim + 1): the children of a simplex, as indices into `node_weights(dim, parts)`.

    They are the `box_paths` of a grid that lie within parts ≥ x₁ ≥ x₂ ≥ … ≥ 0. The simplex's corners are taken in
    this `order`, or else in their own.
    """
    corners = (np.indices((parts,) * dim).reshape(dim, -1).T[:, None, None] + box_paths(dim)).reshape(-1, dim + 1, dim)
    weights = -np.diff(corners, axis=2, prepend=parts, append=0)
    weights = weights[(weights >= 0).all(axis=(1, 2))][..., np.argsort(order or range(dim + 1))]
    index = np.empty((parts + 1,) * dim, int)
    index[tuple(node_weights(dim, parts)[:, 1:].T)] = np.arange(len(node_weights(dim, parts)))
    return index[tuple(np.moveaxis(weights[..., 1:], 2, 0))]


def best_subdivisions(corners: Array, parts: int) -> Array:
    """(simplices, children, dim + 1): the `subdivision` of each simplex that takes its shortest diagonal."""
    dim = corners.shape[2]
    tables = np.array([subdivision(dim, parts, order) for order in _ORDERS[dim]])
    diagonals = [(-1) ** np.arange(dim + 1) @ corners[:, order] for order in _ORDERS[dim]]
    return tables[np.linalg.norm(diagonals, axis=2).argmin(axis=0)]
