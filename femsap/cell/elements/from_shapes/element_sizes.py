"""Element sizes that keep curved elements from folding in narrow gaps."""

from itertools import product

import numpy as np

from ....arrays import Array
from ....meshing.cad.periodic import GRADING, ElementSizes
from ...geometry.shapes import Cylinder, Quadric
from .part import Part

# Sizes are for a cell of unit volume. The first mesh is coarse, since high orders and refinement do the rest.
_LARGEST = {2: 0.34, 3: 0.5}  # three elements along an edge in 2D, and two in 3D
_PER_TURN = 8  # elements around a circle
_SMALLEST = 1e-4  # At a cusp the gap closes, and the size must not follow it to 0.
_NEIGHBORHOOD = 1.3  # radii: shapes farther apart than this leave a gap that needs no smaller elements
_GAP_FACTOR = 1.6  # An arc of length h and radius r bulges by h²/8r. With h = 1.6 √(r gap), that is a third of the gap.
_SHRINKAGE = {2: 0.35, 3: 0.28}  # the new size where an element folded, as a fraction of that element's diameter
_OUTLINE_POINTS = {2: 128, 3: 48}  # around a shape, at which the gaps are measured


def coarse_sizes(vectors: Array, fineness: float) -> ElementSizes:
    """For a cell with these edges. The sizes are divided by `fineness`."""
    dim, shortest_edge = len(vectors), float(np.linalg.norm(vectors, axis=1).min())
    largest = min(_LARGEST[dim], 2 * shortest_edge) / fineness
    return ElementSizes(largest, _PER_TURN * fineness, np.empty((0, dim)), np.empty(0), careful=fineness != 1)


def initial_sizes(part: Part, fineness: float) -> ElementSizes:
    """The `coarse_sizes`, except in narrow gaps."""
    sizes = coarse_sizes(part.vectors, fineness)
    sizes = sizes._replace(largest=sizes.largest * part.zoom)
    curved = [shape for _, shape in part.shapes if isinstance(shape, Quadric)]
    reach = np.array([np.inf if isinstance(s, Cylinder) else _NEIGHBORHOOD * _radius(s) for s in curved])
    centers = np.array([shape.center for shape in curved])
    for i, shape in enumerate(curved):
        close = np.flatnonzero(np.linalg.norm(centers - centers[i], axis=1) < reach + reach[i])
        gaps = _narrow_gaps(part.vectors, shape, [curved[j] for j in close if j != i], sizes.per_turn)
        if len(gaps[0]):
            sizes = _with_points(sizes, part.vectors, *gaps)
    return sizes


def sizes_after_folding(sizes: ElementSizes, vectors: Array, corners: Array) -> ElementSizes:
    """The sizes for another try, given the corners of the elements that folded."""
    diameters = np.linalg.norm(np.ptp(corners, axis=1), axis=1)
    sizes = _with_points(sizes, vectors, corners.mean(axis=1), _SHRINKAGE[len(vectors)] * diameters)
    return sizes._replace(careful=True)


def _with_points(sizes: ElementSizes, vectors: Array, points: Array, wanted: Array) -> ElementSizes:
    """Ask for the `wanted` sizes at these points, and at those of their periodic images that are near the cell.

    The images matter because a face's mesh is copied to the face opposite.
    """
    inverse = np.linalg.inv(vectors)
    images = points @ inverse + np.array(list(product((0, -1, 1), repeat=len(inverse))))[:, None]
    near = (np.abs(images - 0.5) <= 0.5 + 2 * np.outer(wanted, np.linalg.norm(inverse, axis=0))).all(axis=2)
    return sizes._replace(
        points=np.vstack([sizes.points, images[near] @ vectors]),
        at_points=np.append(sizes.at_points, np.maximum(wanted[np.nonzero(near)[1]], _SMALLEST)),
    )


def _narrow_gaps(vectors: Array, shape: Quadric, others: list[Quadric], per_turn: float) -> tuple[Array, Array]:
    """The points where the shape passes close to a face or to another shape without crossing it, and their sizes."""
    points, radius = _outline(shape, np.linalg.norm(vectors, axis=1).sum()), _radius(shape)
    inverse = np.linalg.inv(vectors)
    fractions, per_length = points @ inverse, np.linalg.norm(inverse, axis=0)
    distances = [*(fractions / per_length).T, *((1 - fractions) / per_length).T]
    distances += [other.distance(points) for other in others]
    gaps = [np.abs(d) for d in distances if d.min() > 0 or d.max() < 0]
    sizes = _GAP_FACTOR * np.sqrt(radius * np.min([*gaps, np.full(len(points), np.inf)], axis=0))
    keep = (sizes < 2 * np.pi * radius / per_turn) & (np.abs(fractions - 0.5) <= 0.5).all(axis=1)
    points, sizes = points[keep], sizes[keep]
    # Drop a point if the grading around another one already makes the elements small enough there.
    implied = sizes + GRADING / 2 * np.linalg.norm(points[:, None] - points, axis=2)
    keep = (sizes[:, None] <= implied).all(axis=1)
    return points[keep], sizes[keep]


def _radius(shape: Quadric) -> float:
    return float(np.linalg.norm(shape.semi_axes, axis=1).max())


def _outline(shape: Quadric, length: float) -> Array:
    """Points spread over the shape's boundary, or over this length of a cylinder's."""
    count = _OUTLINE_POINTS[shape.dim]
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    ring = np.c_[np.cos(angles), np.sin(angles)] @ shape.semi_axes[:2]
    if shape.dim == 2:
        return shape.center + ring
    if isinstance(shape, Cylinder):
        along = np.linspace(-length / 2, length / 2, count)[:, None, None] * shape.direction
        return (shape.center + ring + along).reshape(-1, 3)
    polar = np.linspace(0, np.pi, count // 2 + 1)[:, None, None]
    return (shape.center + np.sin(polar) * ring + np.cos(polar) * shape.semi_axes[2]).reshape(-1, 3)
