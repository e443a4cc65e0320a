"""Joins the opposite faces of a cell's mesh."""

from itertools import product

import numpy as np

from ....arrays import Array
from ....meshing.cad.periodic import FACE_TOLERANCE
from ....meshing.connectivity import components, facet_corners
from .face_pair import FacePair
from .mesh import Mesh


def periodic_mesh(
    lattice: Array,
    points: Array,
    cells: Array,
    regions: Array,
    unmatched: tuple[FacePair, ...] = (),
    tolerance: float = FACE_TOLERANCE,
    mirrored_axes: tuple[int, ...] = (),
) -> Mesh:
    """A mesh of straight simplices. Twin points on opposite faces are joined, unless unmatched or mirrored."""
    fractions = points @ np.linalg.inv(lattice)
    shifts = np.floor(fractions + tolerance).astype(int)
    apart = np.any([pair.shift for pair in unmatched], axis=0) | np.isin(range(len(lattice)), mirrored_axes)
    shifts[:, apart] = 0
    vertices = np.arange(len(points)) if apart.all() else _twins(fractions, shifts, tolerance)
    corners = points[cells]
    nodes = corners - corners[:, :1]
    misfit, mirrors = np.zeros(len(cells)), np.full(cells.shape, -1, np.int8)
    for axis, side in product(mirrored_axes, (0, 1)):
        in_face = np.abs(fractions[:, axis] - side) < tolerance
        mirrors[in_face[cells[:, facet_corners(len(lattice))]].all(axis=2)] = axis
    arrays = corners[:, 0], nodes, vertices[cells], shifts[cells], regions, misfit, mirrors
    return Mesh(lattice, 1, *arrays, unmatched, tuple(mirrored_axes))


def _twins(fractions: Array, shifts: Array, tolerance: float) -> Array:
    """A number for each point, equal for those that are whole edges apart."""
    from scipy.spatial import KDTree

    sticks_out = np.abs(fractions - 1 / 2).max() > 1 / 2 + tolerance  # Then twins may lie anywhere.
    outer = np.flatnonzero((np.abs(fractions - shifts) < tolerance).any(axis=1) | sticks_out)
    pairs = outer[KDTree((fractions - shifts)[outer]).query_pairs(tolerance, output_type="ndarray")]
    return components(pairs[(shifts[pairs[:, 0]] != shifts[pairs[:, 1]]).any(axis=1)], len(fractions))


def open_facets(mesh: Mesh) -> Array:
    """A point just beyond each facet that lies in a periodic face and has no partner, wrapped into the cell."""
    facets, _ = mesh.facets()
    element, opposite = np.nonzero((np.bincount(facets.ravel())[facets] == 1) & (mesh.mirrors < 0))
    corners = (mesh.origins[element, None] + mesh.nodes[element, : mesh.dim + 1]) @ np.linalg.inv(mesh.lattice)
    corners = corners[np.arange(mesh.dim + 1) != opposite[:, None]].reshape(-1, mesh.dim, mesh.dim)
    outward = 1.0 * (corners.min(axis=1) > 1 - FACE_TOLERANCE) - (corners.max(axis=1) < FACE_TOLERANCE)
    return ((corners.mean(axis=1) + FACE_TOLERANCE * outward)[outward.any(axis=1)] % 1) @ mesh.lattice
