"""Finds the box or parallelepiped that a mesh fills."""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from ...arrays import Array
from ...errors import InputError
from ..cad.periodic import FACE_TOLERANCE
from ..messages import format_point

MIRROR_ADVICE = 'If it is a box cut from a larger sample, give --boundary mirror (in Python, boundary="mirror")'
MERGE_RATIO = 20  # Nodes are moved or merged only over distances this many times below the shortest edge.
_FLAT = 1e-6  # of a plane mesh's extent: how much its third coordinate may vary
_NOISE_RANGE = 1e-12, 1e-3  # of `Frame.noise`: round-off, and the most that is put down to printing
_EXACT_DIGITS = 4  # Coordinates with no more digits than this are round numbers, not rounded ones.
_MAX_PRINTED_DIGITS = 12  # Coordinates with more were stored in binary, or as good as that.
_SINGLE_EPSILON, _DOUBLE_EPSILON = 2.0**-23, 1e-15  # the relative round-off of stored coordinates
# Multiples of `Frame.tolerance`, since a normal or an edge gathers the noise of several nodes.
_PARALLEL = 20  # Two sides whose normals cancel to within this are opposite faces.
_UPRIGHT = 8  # An oblique frame whose edges are within this of the bounding box's is that box.


@dataclass(frozen=True)
class Frame:
    origin: Array
    edges: Array
    """As rows, in the user's units."""
    noise: float
    """How uncertain the coordinates are from being rounded in the file, relative to the frame's size."""
    outlines_mesh: bool = True
    """If not, the frame is only a cell of the lattice on which the mesh repeats, and the mesh sticks out of it."""

    @property
    def tolerance(self) -> float:
        return max(self.noise, 2 * FACE_TOLERANCE)

    @property
    def length(self) -> float:
        """The side of a square or a cube of the frame's volume."""
        return float(abs(np.linalg.det(self.edges)) ** (1 / len(self.edges)))

    @property
    def upright(self) -> bool:
        """Whether it is a box with its edges along the axes."""
        return bool(np.abs(self.edges / np.diag(self.edges) - np.eye(len(self.edges))).max() < self.tolerance)

    def check_upright(self) -> None:
        """Only then can its faces be mirrors."""
        if not self.upright:
            raise InputError(
                f"boundary mirror needs a box with its edges along the axes, but the edges are "
                f"{' and '.join(map(format_point, self.edges))}. Turn the sample, or cut it to a box"
            )

    def fractions(self, points: Array) -> Array:
        return (points - self.origin) @ np.linalg.inv(self.edges)

    def format_point(self, fractions: Array) -> str:
        return format_point(self.origin + fractions @ self.edges)


def flattened(points: Array, dim: int) -> Array:
    """Drop the constant coordinate of a plane mesh. Refuse points that are not finite or have no extent."""
    if not np.isfinite(points).all():
        raise InputError(
            f"the node at {format_point(points[~np.isfinite(points).all(axis=1)][0])} has no finite position"
        )
    extents = np.ptp(points, axis=0)
    if points.shape[1] == 3 and dim == 2:
        flat = 3 - sum(plane_axes(points, dim))
        if extents[flat] > _FLAT * np.median(extents):
            raise InputError(
                f"the cells form a surface in space, {_span(points)}. "
                "Mesh the volume, or lay a plane mesh in a coordinate plane"
            )
        points, extents = np.delete(points, flat, axis=1), np.delete(extents, flat)
    if points.shape[1] != dim or not extents.all():
        raise InputError(f"the mesh {_span(points)} has no {dim}D extent")
    return points


def plane_axes(points: Array, dim: int) -> list[int]:
    """The axes along which a mesh of this dimension extends."""
    if points.shape[1] == dim:
        return list(range(dim))
    return np.delete(range(3), 2 - np.ptp(points, axis=0)[::-1].argmin()).tolist()


def _span(points: Array) -> str:
    return f"from {format_point(points.min(axis=0))} to {format_point(points.max(axis=0))}"


def _last_digit(points: Array) -> float:
    """The precision with which the coordinates were written: the unit of the last digit of the largest one."""
    values = np.abs(points[points != 0])
    significant = values[values > _NOISE_RANGE[0] * values.max()]
    decades = 10.0 ** np.floor(np.log10(significant))
    leading = significant / decades
    digits = next(
        (n for n in range(1, _MAX_PRINTED_DIGITS + 1) if np.abs(leading - leading.round(n - 1)).max() < 1e-14), None
    )
    if digits is None:
        single = values.max() < 1e38 and (values.astype(np.float32) == values).all()
        return float(values.max() * (_SINGLE_EPSILON if single else _DOUBLE_EPSILON))
    return float(decades.max() * 10.0 ** (1 - digits) if digits > _EXACT_DIGITS else values.max() * _DOUBLE_EPSILON)


def find_frame(points: Array, links: Array) -> Frame:
    """The bounding box, or the oblique cell that outlines the mesh. `links` are the ends of the cells' edges."""
    low, extents = points.min(axis=0), np.ptp(points, axis=0)
    scaled = (points - low) / extents
    lengths = np.abs(scaled[links[:, 0]] - scaled[links[:, 1]]).max(axis=1)
    shortest = lengths[lengths > 0].min(initial=1)
    noise = min(2 * _last_digit(points) / extents.min(), shortest / MERGE_RATIO)
    box = Frame(low, np.diag(extents), float(np.clip(noise, *_NOISE_RANGE)))
    planes = _solid_planes(scaled, links, 2 * box.tolerance)
    first, second = np.nonzero(
        np.triu(np.abs(planes[:, None, :-1] + planes[:, :-1]).max(axis=2) < _PARALLEL * box.tolerance)
    )
    if len(planes) != 2 * len(low) or len(first) != len(low):
        return box
    normals = (planes[first, :-1] - planes[second, :-1]) / 2
    order = list(max(permutations(range(len(low))), key=lambda rows: abs(np.diag(normals[list(rows)]).prod())))
    normals = normals[order] * np.sign(np.diag(normals[order]))[:, None]
    heights = scaled @ normals.T
    edges = (np.linalg.inv(normals) * np.ptp(heights, axis=0)).T
    if np.abs(edges - np.eye(len(low))).max() < _UPRIGHT * box.tolerance:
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
    remaining = np.argsort(-np.linalg.det(spans @ spans.swapaxes(1, 2)))  # The largest have the truest normals.
    for _ in range(3**dim - 1):  # Holes may cut off the edges and the corners, but no more.
        if not len(remaining):
            break
        plane = hull.equations[remaining[0]]
        on = np.abs(points @ plane[:-1] + plane[-1]) < tolerance
        remaining = remaining[~on[hull.simplices[remaining]].all(axis=1)]
        steps = np.diff(points[links[on[links].all(axis=1)]], axis=1)[:, 0]
        if len(steps) and np.linalg.matrix_rank(steps, tolerance * len(steps) ** 0.5) >= dim - 1:
            planes.append(plane)
    return np.reshape(planes, (-1, dim + 1))
