"""Element sizes that keep curved elements from folding in narrow gaps."""

from itertools import product

import numpy as np

from ..arrays import Array
from .geometry import Cell
from .shapes import Cylinder, Quadric

GRADING = 0.7  # how fast the size may grow with the distance from a narrow place
_SMALLEST = 1e-4


class Sizes:
    """The largest element, the elements to a full turn of a curve, and smaller `sizes` at some `points`."""

    def __init__(self, cell: Cell, fineness: float) -> None:
        self._vectors = cell.vectors
        self._shortest = float(np.linalg.norm(self._vectors, axis=1).min())
        self.largest, self.arcs = (
            min({2: 0.34, 3: 0.5}[cell.dim], 2 * self._shortest) / fineness,
            8 * fineness,
        )
        self.plain = fineness == 1
        self.points, self.sizes = np.empty((0, cell.dim)), np.empty(0)
        curved = [shape for _, shape in cell.copies() if isinstance(shape, Quadric)]
        reach = np.array([np.inf if isinstance(s, Cylinder) else 1.3 * _radius(s) for s in curved])
        centers = np.array([shape.center for shape in curved])
        for i, shape in enumerate(curved):
            close = np.flatnonzero(np.linalg.norm(centers - centers[i], axis=1) < reach + reach[i])
            self._add(*self._narrows(cell, shape, [curved[j] for j in close if j != i]))

    def shrink(self, corners: Array) -> None:
        """Ask for smaller elements in place of those with these corners."""
        if not self.plain or corners.shape[2] == 2:  # In 3D the other mesher, at the same sizes, usually does.
            self._add(corners.mean(axis=1), 0.35 * np.linalg.norm(np.ptp(corners, axis=1), axis=1))
        self.plain = False

    def _add(self, points: Array, sizes: Array) -> None:
        """A face's mesh is copied to the face opposite, so a size near one must hold near both."""
        inverse = np.linalg.inv(self._vectors)
        images = points @ inverse + np.array(list(product((0, -1, 1), repeat=len(inverse))))[:, None]
        near = (np.abs(images - 0.5) <= 0.5 + 2 * np.outer(sizes, np.linalg.norm(inverse, axis=0))).all(axis=2)
        self.points = np.vstack([self.points, images[near] @ self._vectors])
        self.sizes = np.append(self.sizes, np.maximum(sizes[np.nonzero(near)[1]], _SMALLEST))

    def _narrows(self, cell: Cell, shape: Quadric, others: list[Quadric]) -> tuple[Array, Array]:
        """Where the shape passes close to a face or a curved shape without crossing it, and the size there.

        An arc of length h and radius r bulges by h²/8r, which has to stay well within the gap.
        """
        points, radius = _outline(shape, cell.diameter), _radius(shape)
        inverse = np.linalg.inv(self._vectors)
        fractions, rates = points @ inverse, np.linalg.norm(inverse, axis=0)
        distances = [*(fractions / rates).T, *((1 - fractions) / rates).T]
        distances += [other.distance(points) for other in others]
        apart = [np.abs(d) for d in distances if d.min() > 0 or d.max() < 0]
        sizes = 1.6 * np.sqrt(radius * np.min([*apart, np.full(len(points), np.inf)], axis=0))
        keep = (sizes < 2 * np.pi * radius / self.arcs) & (np.abs(fractions - 0.5) <= 0.5).all(axis=1)
        points, sizes = points[keep], sizes[keep]
        implied = sizes + GRADING / 2 * np.linalg.norm(points[:, None] - points, axis=2)
        keep = (sizes[:, None] <= implied).all(axis=1)
        return points[keep], sizes[keep]


def _radius(shape: Quadric) -> float:
    return float(np.linalg.norm(shape.semi_axes, axis=1).max())


def _outline(shape: Quadric, length: float) -> Array:
    """Points spread over the shape's boundary."""
    count = 128 if shape.dim == 2 else 48
    angles = np.linspace(0, 2 * np.pi, count, endpoint=False)
    ring = np.c_[np.cos(angles), np.sin(angles)] @ shape.semi_axes[:2]
    if shape.dim == 2:
        return shape.center + ring
    if isinstance(shape, Cylinder):
        along = np.linspace(-length / 2, length / 2, count)[:, None, None] * shape.direction
        return (shape.center + ring + along).reshape(-1, 3)
    polar = np.linspace(0, np.pi, count // 2 + 1)[:, None, None]
    return (shape.center + np.sin(polar) * ring + np.cos(polar) * shape.semi_axes[2]).reshape(-1, 3)
