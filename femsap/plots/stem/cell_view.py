"""The slow regions of a cell in a plane: a 2D cell as it is, and a cut through a 3D one."""

from itertools import product
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.tri import Triangulation

from ...arrays import Array
from ..tetrahedra import cut_tetrahedra

_SMALL, _CLOSE_UP = 0.45, 1.15  # of the cell's width, and of that of the slow regions
_CUTS = 9  # levels along a 3D cell's third edge, of which the one that shows the most is drawn


class View(NamedTuple):
    mesh: Triangulation
    values: Array
    """(points, columns)."""
    regions: Array
    outline: Array

    def window(self) -> tuple[Array, Array]:
        """The corners of the part to show: the whole cell, or a close-up of slow regions that are small in it."""
        low, high = self.outline.min(axis=0), self.outline.max(axis=0)
        points = np.c_[self.mesh.x, self.mesh.y][self.mesh.triangles.ravel()]
        middle, reach = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, axis=0).max()
        if reach > _SMALL * (high - low).min():
            return low, high
        return middle - _CLOSE_UP * reach / 2, middle + _CLOSE_UP * reach / 2


def cell_view(cell: xr.Dataset, at_nodes: Array) -> View:
    """Within one cell, into which periodic images bring the pieces that cross its faces."""
    edges, triangles, regions = cell["edges"].values, cell["elements"].values, cell["regions"].values
    fractions = (cell["points"].values - cell["origin"].values) @ np.linalg.inv(edges)
    values = at_nodes[cell["nodes"].values]
    if len(edges) == 3:
        cuts = [_cut(fractions, triangles, values, level) for level in _levels(fractions[triangles, 2])]
        fractions, values, parents = max(cuts, key=lambda cut: _area(cut[0]))
        triangles, regions = np.arange(len(values)).reshape(-1, 3), regions[parents]
    points, parts, shown, count = [], [], [], 0
    for shift in product((0, -1, 1), repeat=2):
        corners = fractions[triangles] + shift
        if (inside := ((corners.max(axis=1) > 1e-9) & (corners.min(axis=1) < 1 - 1e-9)).all(axis=1)).any():
            points.append(fractions + shift)
            parts.append(triangles[inside] + count)
            shown.append(regions[inside])
            count += len(fractions)
    stretch = np.linalg.qr(edges[:2].T)[1]
    plane = edges if len(edges) == 2 else (np.sign(np.diag(stretch))[:, None] * stretch).T
    outline = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ plane
    x, y = (np.concatenate(points) @ plane).T
    mesh = Triangulation(x, y, np.concatenate(parts))
    return View(mesh, np.tile(values, (len(points), 1)), np.concatenate(shown), outline)


def _levels(heights: Array) -> Array:
    """Through the middle of the slow regions first, and never quite through a layer of nodes."""
    return (
        np.append((heights.min() + heights.max()) / 2, np.quantile(heights.mean(axis=1), np.linspace(0, 1, _CUTS)))
        + 1e-7
    )


def _cut(fractions: Array, tetrahedra: Array, values: Array, level: float) -> tuple[Array, Array, Array]:
    cuts = [
        cut_tetrahedra(fractions[:, 2] - level - shift, tetrahedra, np.c_[fractions[:, :2], values])
        for shift in (0, -1, 1)
    ]
    data, parents = map(np.concatenate, zip(*cuts, strict=True))
    return data[:, :2], data[:, 2:], parents


def _area(corners: Array) -> float:
    return float(np.abs(np.linalg.det(np.diff(corners.reshape(-1, 3, 2), axis=1))).sum().round(2))
