"""Finds the periodic cell that a mesh fills, and puts its nodes exactly on the faces."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError

from ...arrays import Array
from ...errors import InputError
from ..connectivity import components
from ..files.raw_mesh import place
from ..periodic import FACE_TOLERANCE


@dataclass(frozen=True)
class Frame:
    origin: Array
    edges: Array
    """As rows, in the user's units."""
    noise: float
    """The last printed digit of the coordinates, relative to the cell."""

    @property
    def tolerance(self) -> float:
        return max(self.noise, 2 * FACE_TOLERANCE)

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
    """The bounding box, or the oblique cell that outlines the mesh. `links` are the ends of the cells' edges."""
    low, extents = points.min(axis=0), np.ptp(points, axis=0)
    scaled = (points - low) / extents
    lengths = np.abs(scaled[links[:, 0]] - scaled[links[:, 1]]).max(axis=1)
    shortest = lengths[lengths > 0].min(initial=1)
    box = Frame(low, np.diag(extents), max(min(2 * _last_digit(points) / extents.min(), 1e-3, shortest / 20), 1e-12))
    planes = _solid_planes(scaled, links, 2 * box.tolerance)
    first, second = np.nonzero(np.triu(np.abs(planes[:, None, :-1] + planes[:, :-1]).max(axis=2) < 20 * box.tolerance))
    if len(planes) != 2 * len(low) or len(first) != len(low):
        return box
    normals = (planes[first, :-1] - planes[second, :-1]) / 2
    order = list(max(permutations(range(len(low))), key=lambda rows: abs(np.diag(normals[list(rows)]).prod())))
    normals = normals[order] * np.sign(np.diag(normals[order]))[:, None]
    heights = scaled @ normals.T
    edges = (np.linalg.inv(normals) * np.ptp(heights, axis=0)).T
    if np.abs(edges - np.eye(len(low))).max() < 8 * box.tolerance:
        return box
    return Frame(low + extents * np.linalg.solve(normals, heights.min(axis=0)), extents * edges, 2 * box.noise)


def _solid_planes(points: Array, links: Array, tolerance: float) -> Array:
    """The outward normal and the offset of each side of the hull on which the mesh has a face."""
    dim, planes = points.shape[1], []
    try:
        hull = ConvexHull(points)
    except QhullError:
        return np.empty((0, dim + 1))
    spans = np.diff(points[hull.simplices], axis=1)
    left = np.argsort(-np.linalg.det(spans @ spans.swapaxes(1, 2)))  # The largest have the truest normals.
    for _ in range(3**dim - 1):  # Holes may cut off the edges and the corners, but no more.
        if not len(left):
            break
        plane = hull.equations[left[0]]
        on = np.abs(points @ plane[:-1] + plane[-1]) < tolerance
        left = left[~on[hull.simplices[left]].all(axis=1)]
        steps = np.diff(points[links[on[links].all(axis=1)]], axis=1)[:, 0]
        if len(steps) and np.linalg.matrix_rank(steps, tolerance * len(steps) ** 0.5) >= dim - 1:
            planes.append(plane)
    return np.reshape(planes, (-1, dim + 1))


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
