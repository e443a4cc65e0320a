"""Joins the opposite faces of a cell's mesh."""

import numpy as np

from ..arrays import Array
from .mesh import Mesh, components

TOLERANCE = 1e-6  # of the cell's edge


def periodic_mesh(lattice: Array, points: Array, cells: Array, regions: Array, loose: tuple[int, ...] = ()) -> Mesh:
    """Straight simplices whose corners are one vertex wherever they coincide across faces that are not `loose`."""
    from scipy.spatial import KDTree

    fractions = points @ np.linalg.inv(lattice)
    shifts = (fractions > 1 - TOLERANCE).astype(int)
    shifts[:, list(loose)] = 0
    on_face = np.flatnonzero((np.abs(fractions - shifts) < TOLERANCE).any(axis=1))
    pairs = on_face[KDTree((fractions - shifts)[on_face]).query_pairs(TOLERANCE, output_type="ndarray")]
    pairs = pairs[(shifts[pairs[:, 0]] != shifts[pairs[:, 1]]).any(axis=1)]
    vertices = components(pairs, len(points))
    corners = points[cells]
    nodes = corners - corners[:, :1]
    misfit = np.zeros(len(cells))
    return Mesh(lattice, 1, corners[:, 0], nodes, vertices[cells], shifts[cells], regions, misfit, tuple(loose))
