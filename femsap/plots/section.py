"""Plane views of a cell's correctors: a 2D cell as it is, and a cut through a 3D one."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..arrays import Array

if TYPE_CHECKING:
    from ..cell.correctors import Correctors

# The triangles in which a plane cuts a tetrahedron, by how many of its sorted corners lie below. Each corner of a
# triangle lies on the edge from a corner below to one above.
_CUTS = [
    (1, [0, 0, 0], [1, 2, 3]),
    (2, [0, 0, 1], [2, 3, 3]),
    (2, [0, 1, 1], [2, 3, 2]),
    (3, [0, 1, 2], [3, 3, 3]),
]


class Section(NamedTuple):
    points: Array
    triangles: Array
    regions: Array
    values: Array
    outline: Array
    axes: list[str]
    """The names of the plane's two directions."""
    place: str
    """Where the cut lies, or nothing for a 2D cell."""


def section(fields: "Correctors", across: int = 2) -> Section:
    """A 3D cell is cut across this edge of its lattice: in the middle, unless another plane meets more regions."""
    fractions = fields.points @ np.linalg.inv(fields.lattice)
    corner, dim = fractions.min(axis=0), len(fields.lattice)
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    if dim == 2:
        outline = (corner + square) @ fields.lattice
        return Section(fields.points, fields.cells, fields.regions, fields.values, outline, ["x", "y"], "")

    heights = (fractions[:, across] - corner[across])[fields.cells]
    low, high = heights.min(axis=1), heights.max(axis=1)
    # The last plane meets at least the first element, wherever the holes are.
    planes = [0.5, 0.25, 0.75, 0.0, heights[0].mean()]
    level = max(planes, key=lambda plane: len(np.unique(fields.regions[(low <= plane) & (plane < high)])))
    met = (low <= level) & (level < high)
    data, regions = _cut(heights[met] - level, np.hstack([fields.points, fields.values])[fields.cells[met]])

    edges = np.delete(fields.lattice, across, axis=0)
    frame, stretch = np.linalg.qr(edges.T)
    frame *= np.sign(np.diag(stretch))
    names = ["xyz"[axis.argmax()] if axis.max() > 1 - 1e-9 else "along the cut" for axis in frame.T]
    start = corner @ fields.lattice + level * fields.lattice[across]
    aligned = not edges[:, across].any()
    place = f"{'xyz'[across]} = {start[across]:z.3g}" if aligned else f"{level:.2g} of edge {across + 1}"
    triangles, outline = np.arange(len(data)).reshape(-1, 3), (start + square @ edges) @ frame
    return Section(data[:, :3] @ frame, triangles, fields.regions[met][regions], data[:, 3:], outline, names, place)


def _cut(heights: Array, data: Array) -> tuple[Array, Array]:
    """`data` (tetrahedra, 4, columns) at the corners of the triangles of height 0, and the tetrahedron of each."""
    order = heights.argsort(axis=1)
    heights, data = np.take_along_axis(heights, order, 1), np.take_along_axis(data, order[..., None], 1)
    corners, parents = [], []
    for count, below, above in _CUTS:
        which = np.flatnonzero((heights <= 0).sum(axis=1) == count)
        lower, upper = (which[:, None], below), (which[:, None], above)
        share = heights[lower] / (heights[lower] - heights[upper])
        corners.append(data[lower] + share[..., None] * (data[upper] - data[lower]))
        parents.append(which)
    return np.concatenate(corners).reshape(-1, data.shape[2]), np.concatenate(parents)
