"""The flat sides of a mesh."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..connectivity import components, facet_corners, number_rows
from ..lagrange import determinant
from .tiling import Simplices

_COPLANAR = 0.02  # Unit normals that differ by less are taken to be alike; rounding tilts a small facet.


class Sides(NamedTuple):
    """The connected flat patches of the boundary. Unlike facets, they do not depend on how the mesh was made."""

    of_facets: Array
    """The side of each exposed facet."""
    normals: Array
    areas: Array
    low: Array
    """The corner of the box around each side."""
    high: Array

    def opposite(self, first: Array, second: Array, tolerance: float) -> Array:
        """Whether two sides face opposite ways and have the same extent, so that a translation could join them."""
        extents = self.high - self.low
        alike = np.abs(extents[first] - extents[second]).max(axis=-1) < tolerance
        return alike & (np.abs(self.normals[first] + self.normals[second]).max(axis=-1) < _COPLANAR)


def flat_sides(mesh: Simplices, whole: bool = True) -> Sides:
    """Unless `whole`, each facet is a side of its own."""
    dim, facets = mesh.dim, mesh.facets[mesh.exposed]
    corners = mesh.points[facets]
    spans = np.diff(corners, axis=1)
    vectors = np.cross(spans[:, 0], spans[:, 1]) / 2 if dim == 3 else spans[:, 0, ::-1] * [1, -1]
    inward = corners[:, :1] - mesh.points[mesh.cells[mesh.exposed], None]
    vectors *= np.sign(determinant(np.hstack([spans, inward])) * (-1) ** (dim - 1))[:, None]
    normals = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)

    ridges = number_rows(facets[:, facet_corners(dim - 1)].reshape(-1, dim - 1))
    order = np.argsort(ridges, kind="stable")
    neighbors = np.c_[order[:-1], order[1:]][np.diff(ridges[order]) == 0] // dim
    labels = components(neighbors[whole & (np.ptp(normals[neighbors], axis=1).max(axis=1) < _COPLANAR)], len(facets))
    sums, low, high = (np.full((labels.max() + 1, dim), start) for start in (0.0, np.inf, -np.inf))
    np.add.at(sums, labels, vectors)
    np.minimum.at(low, labels, corners.min(axis=1))
    np.maximum.at(high, labels, corners.max(axis=1))
    areas = np.linalg.norm(sums, axis=1)
    return Sides(labels, sums / np.maximum(areas, np.finfo(float).tiny)[:, None], areas, low, high)
