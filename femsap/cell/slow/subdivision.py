"""Cuts each element of a curved periodic mesh into straight ones, with any number of parts along every edge."""

from functools import cache
from itertools import permutations

import numpy as np

from ...arrays import Array
from ...meshing.lagrange import node_weights
from ..elements.meshes.mesh import Mesh

# A tetrahedron's inner children share a diagonal, from the middle of the edge 02 to that of 13. Each of these
# orders of its corners picks another pair of edges.
_ORDERS: dict[int, list[tuple[int, ...]]] = {2: [(0, 1, 2)], 3: [(0, 1, 2, 3), (0, 2, 1, 3), (0, 1, 3, 2)]}


def children(mesh: Mesh, parts: int) -> Array:
    """(elements, children, dim + 1): indices into `node_weights(dim, parts)`. The shortest diagonal is taken."""
    orders = _ORDERS[mesh.dim]
    tables = np.array([_children(parts, order) for order in orders])
    diagonals = [(-1) ** np.arange(len(order)) @ mesh.nodes[:, order] for order in orders]
    return tables[np.linalg.norm(diagonals, axis=2).argmin(axis=0)]


@cache
def _children(parts: int, order: tuple[int, ...]) -> Array:
    """Freudenthal's: Kuhn's simplices of a grid, where they lie within parts ≥ x₁ ≥ x₂ ≥ … ≥ 0."""
    dim = len(order) - 1
    paths = np.array(
        [np.cumsum([np.zeros(dim, int), *steps], axis=0) for steps in permutations(np.eye(dim, dtype=int))]
    )
    corners = (np.indices((parts,) * dim).reshape(dim, -1).T[:, None, None] + paths).reshape(-1, dim + 1, dim)
    weights = -np.diff(corners, axis=2, prepend=parts, append=0)
    weights = weights[(weights >= 0).all(axis=(1, 2))][..., np.argsort(order)]
    index = np.empty((parts + 1,) * dim, int)
    index[tuple(node_weights(dim, parts)[:, 1:].T)] = np.arange(len(node_weights(dim, parts)))
    return index[tuple(np.moveaxis(weights[..., 1:], 2, 0))]
