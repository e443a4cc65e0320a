"""Whether any path leads across a cell."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from ....arrays import Array
from ....meshing.connectivity import components
from .mesh import Mesh


def blocked_axes(mesh: Mesh) -> Array:
    """For each axis, whether its row of Π is exactly 0. Heat passes through facets, and not through edges or points."""
    dim, sides = mesh.dim, mesh.shared_facets()
    if mesh.unmatched or sides.size == (mesh.mirrors < 0).sum():  # There is no hole.
        return np.zeros(dim, bool)
    corners = (mesh.origins[:, None] + mesh.nodes[:, : dim + 1]) @ np.linalg.inv(mesh.lattice)
    centers = (corners.sum(axis=1, keepdims=True) - corners) / dim
    first, second = sides // (dim + 1)
    pieces = components(sides.T // (dim + 1), len(mesh))

    blocked = np.ones(dim, bool)
    if len(mesh.mirrored_axes) < dim:
        steps = np.rint(np.subtract(*centers.reshape(-1, dim)[sides]))  # whole edges, from an element to its neighbor
        images = _images(pieces, first, second, steps)
        blocked = ~((images[first] + steps - images[second]) @ mesh.lattice).any(axis=0)
    for axis in mesh.mirrored_axes:
        touching, far = np.nonzero(mesh.mirrors == axis)[0], centers[mesh.mirrors == axis, axis] > 0.5
        blocked[axis] = set(pieces[touching[far]].tolist()).isdisjoint(pieces[touching[~far]].tolist())
    return blocked


def _images(pieces: Array, first: Array, second: Array, steps: Array) -> Array:
    """In which image of the cell each element is reached, by a tree of paths from one element of its piece."""
    roots = np.unique(pieces, return_index=True)[1]
    ends = first.astype(np.int32), second.astype(np.int32)  # SciPy 1.14 takes no larger indices.
    neighbors = csr_array((np.ones(len(first)), ends), (len(pieces),) * 2)
    parents = dijkstra(neighbors, False, roots, return_predecessors=True, min_only=True)[1]
    parents[roots] = roots
    images = np.zeros((len(pieces), steps.shape[1]))
    for child, parent, step in (second, first, steps), (first, second, -steps):
        in_tree = (parents[child] == parent) & (child != parent)
        images[child[in_tree]] = step[in_tree]
    while (parents != parents[parents]).any():
        images, parents = images + images[parents], parents[parents]
    return images
