"""The triangles in which a plane cuts a mesh of tetrahedra."""

import numpy as np

from ..arrays import Array

# The triangles in which a plane cuts a tetrahedron, by how many of its sorted corners lie below. Each corner of a
# triangle lies on the edge from a corner below to one above.
_TETRAHEDRON_CUTS = [
    (1, [0, 0, 0], [1, 2, 3]),
    (2, [0, 0, 1], [2, 3, 3]),
    (2, [0, 1, 1], [2, 3, 2]),
    (3, [0, 1, 2], [3, 3, 3]),
]


def cut_tetrahedra(heights: Array, cells: Array, data: Array) -> tuple[Array, Array]:
    """Cut tetrahedra where the points' `heights` are 0.

    Returns `data` interpolated to the corners of the resulting triangles, and the tetrahedron of each triangle.
    """
    crossed = np.flatnonzero((heights <= 0)[cells].sum(axis=1) % 4)
    heights, data = heights[cells[crossed]], data[cells[crossed]]
    order = heights.argsort(axis=1)
    heights, data = np.take_along_axis(heights, order, 1), np.take_along_axis(data, order[..., None], 1)
    corners, parents = [], []
    for count, below, above in _TETRAHEDRON_CUTS:
        which = np.flatnonzero((heights <= 0).sum(axis=1) == count)
        lower, upper = (which[:, None], below), (which[:, None], above)
        share = heights[lower] / (heights[lower] - heights[upper])
        corners.append(data[lower] + share[..., None] * (data[upper] - data[lower]))
        parents.append(crossed[which])
    return np.concatenate(corners).reshape(-1, data.shape[2]), np.concatenate(parents)
