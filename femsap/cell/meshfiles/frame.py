"""Finds the periodic cell that a mesh fills, and puts its nodes exactly on the faces."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError

from ...arrays import Array
from ...errors import InputError
from ..mesh import components, determinant
from ..periodicity import TOLERANCE
from .drawing import place


@dataclass(frozen=True)
class Frame:
    origin: Array
    edges: Array
    """As rows, in the user's units."""
    noise: float
    """The last printed digit of the coordinates, relative to the cell."""

    @property
    def tolerance(self) -> float:
        return max(self.noise, 2 * TOLERANCE)

    def fractions(self, points: Array) -> Array:
        return (points - self.origin) @ np.linalg.inv(self.edges)

    def place(self, fractions: Array) -> str:
        return place(self.origin + fractions @ self.edges)


def flattened(points: Array, dim: int) -> Array:
    """Without the coordinate that is constant in a plane mesh."""
    if not np.isfinite(points).all():
        raise InputError(f"the node at {place(points[~np.isfinite(points).all(axis=1)][0])} has no finite position")
    extents = np.ptp(points, axis=0)
    if points.shape[1] == 3 and dim == 2:
        flat = 2 - int(extents[::-1].argmin())
        if extents[flat] > 1e-6 * np.median(extents):
            raise InputError(
                f"the cells form a surface in space, from {place(points.min(axis=0))} to {place(points.max(axis=0))}. "
                "Mesh the volume, or lay a plane mesh in a coordinate plane"
            )
        points, extents = np.delete(points, flat, axis=1), np.delete(extents, flat)
    if points.shape[1] != dim or not extents.all():
        raise InputError(
            f"the mesh from {place(points.min(axis=0))} to {place(points.max(axis=0))} has no {dim}D extent"
        )
    return points


def _last_digit(points: Array) -> float:
    """The unit of the last digit of the largest coordinate. Fewer than five digits are taken to be exact."""
    values = np.abs(points[points != 0])
    decades = 10.0 ** np.floor(np.log10(values[values > 1e-12 * values.max()]))
    leading = values[values > 1e-12 * values.max()] / decades
    digits = next((n for n in range(1, 13) if np.abs(leading - leading.round(n - 1)).max() < 1e-14), None)
    if digits is None:
        single = values.max() < 1e38 and (values.astype(np.float32) == values).all()
        return float(values.max() * (2.0**-23 if single else 1e-15))
    return float(decades.max() * 10.0 ** (1 - digits) if digits > 4 else values.max() * 1e-15)


def find_frame(points: Array, links: Array) -> Frame:
    """The bounding box, or the parallelogram that outlines a plane mesh. `links` are the ends of the cells' edges."""
    low, extents = points.min(axis=0), np.ptp(points, axis=0)
    scaled = (points - low) / extents
    lengths = np.abs(scaled[links[:, 0]] - scaled[links[:, 1]]).max(axis=1)
    shortest = lengths[lengths > 0].min(initial=1)
    box = Frame(low, np.diag(extents), max(min(2 * _last_digit(points) / extents.min(), 1e-3, shortest / 20), 1e-12))
    corners = _parallelogram(scaled, links, 2 * box.tolerance) if len(low) == 2 else None
    if corners is None or np.abs(corners - corners.round()).max() < 4 * box.tolerance:
        return box
    corners = low + extents * corners
    sides = np.roll(corners, -1, axis=0) - corners
    first = int(np.argmax(sides[:, 0] / np.linalg.norm(sides, axis=1)))
    return Frame(corners[first], np.array([sides[first], -sides[first - 1]]), 2 * box.noise)


def _parallelogram(points: Array, links: Array, tolerance: float) -> Array | None:
    """Its corners, anticlockwise, if the mesh has edges along just four sides of its hull, parallel in pairs."""
    try:
        hull = points[ConvexHull(points).vertices]
    except QhullError:
        return None
    while len(hull) > 3:
        before, chords = hull - np.roll(hull, 1, axis=0), np.roll(hull, -1, axis=0) - np.roll(hull, 1, axis=0)
        bulges = determinant(np.stack([before, chords], axis=1)) / np.linalg.norm(chords, axis=1)
        if bulges.min() > tolerance:
            break
        hull = np.delete(hull, bulges.argmin(), axis=0)
    if len(hull) > 8:  # Holes may cut off the four corners, but no more.
        return None
    normals = (np.roll(hull, -1, axis=0) - hull) @ np.array([[0, -1], [1, 0]])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    offsets = (normals * hull).sum(axis=1)
    solid = (np.abs(points @ normals.T - offsets) < tolerance)[links].all(axis=1).any(axis=0)
    if solid.sum() != 4 or np.abs(normals[solid][:2] + normals[solid][2:]).max() > 10 * tolerance:
        return None
    pairs = np.flatnonzero(solid)[[[3, 0], [0, 1], [1, 2], [2, 3]]]
    return np.linalg.solve(normals[pairs], offsets[pairs, None])[..., 0]


def clusters(points: Array, distance: float) -> Array:
    """For each point, the first of those that coincide with it."""
    labels = components(KDTree(points).query_pairs(distance, p=np.inf, output_type="ndarray"), len(points))
    return np.unique(labels, return_index=True)[1][labels]


def snapped(fractions: Array, tolerance: float) -> Array:
    """With the nodes near a face on it, and those nearly opposite each other exactly so."""
    near = np.abs(fractions - fractions.round()) < tolerance
    result = np.where(near, np.abs(fractions.round()), fractions)
    outer = np.flatnonzero(near.any(axis=1))
    shifts = result[outer] == 1
    wrapped = result[outer] - shifts
    result[outer] = wrapped[clusters(wrapped, tolerance)] + shifts
    return result
