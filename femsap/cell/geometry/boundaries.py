"""Points on the boundaries between a cell's materials, from which thin layers and gaps are sought."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .cell import Cell, axis_period
from .shapes import Box, Cylinder, Polytope, Quadric, Shape

CONTACT = 1e-12  # of the cell's size: a gap below this is round-off, and the shapes are meant to touch
_SLAB_MARGIN = 1e-9  # of an edge, so that round-off drops no point on a shape's boundary
_LEAST_AROUND = 16  # points around a curved shape, however small


class Boundary(NamedTuple):
    points: Array
    """Relative to the cell's corner, and not wrapped into the cell."""
    normals: Array
    regions: Array
    """(points, 2): the region that the normal points into, and the one behind it."""


def region_finder(cell: Cell) -> Callable[[Array], Array]:
    """A function that gives the region at many points within the cell, which are in fractions of its edges."""
    return partial(_in_shapes, cell.vectors, cell.copies())


def _in_shapes(lattice: Array, copies: list[tuple[int, Shape]], positions: Array) -> Array:
    order = np.argsort(positions[:, 0])
    first, points, labels = positions[order, 0], positions[order] @ lattice, np.zeros(len(positions), np.int32)
    normal = np.linalg.inv(lattice)[:, 0]
    for index, shape in copies:
        # Only the points in a slab around the shape need a test, unless it is an endless rod.
        low, high = (-1, 2) if isinstance(shape, Cylinder) else shape.extent(normal)
        slab = slice(*np.searchsorted(first, [low - _SLAB_MARGIN, high + _SLAB_MARGIN]))
        labels[order[slab][shape.contains(points[slab])]] = index + 1
    return labels


def shape_boundary(cell: Cell, shapes: list[Shape], region_at: Callable[[Array], Array], spacing: float) -> Boundary:
    """Points at most `spacing` apart on these shapes of the cell, in order, wherever the conductivity changes."""
    outlines = [_outline(shape, cell.vectors, spacing) for shape in shapes] or [(np.empty((0, cell.dim)),) * 2]
    points, normals = map(np.concatenate, zip(*outlines, strict=True))
    beside = points[:, None] + CONTACT * cell.diameter * np.stack([normals, -normals], axis=1)
    regions = region_at(beside.reshape(-1, cell.dim) @ np.linalg.inv(cell.vectors) % 1).reshape(-1, 2)
    differ = np.ptp(cell.materials[regions], axis=1) > 0
    return Boundary(points[differ], normals[differ], regions[differ])


def _outline(shape: Shape, lattice: Array, spacing: float) -> tuple[Array, Array]:
    """Points on a shape's boundary, and the normals there."""

    def middles(length: float, least: int = 2) -> Array:
        count = max(int(np.ceil(length / spacing)), least)
        return (np.arange(count) + 0.5) / count

    if isinstance(shape, Quadric):
        axes = shape.semi_axes
        around = 2 * np.pi * np.linalg.norm(axes, axis=1).max()
        angles = 2 * np.pi * middles(around, _LEAST_AROUND)
        spokes = np.c_[np.cos(angles), np.sin(angles)] @ axes[:2]
        if isinstance(shape, Cylinder):
            period = axis_period(shape.direction @ np.linalg.inv(lattice), 0) @ lattice
            spokes = spokes + middles(float(np.linalg.norm(period)))[:, None, None] * period
        elif shape.dim == 3:
            polar = np.pi * middles(around / 2, _LEAST_AROUND // 2)[:, None, None]
            spokes = np.sin(polar) * spokes + np.cos(polar) * axes[2]
        points = shape.center + spokes.reshape(-1, shape.dim)
        return points, shape.normal(points)

    assert isinstance(shape, Polytope)
    sides = []
    if isinstance(shape, Box):
        for axis, end in product(range(3), (0, 1)):
            steps = [[end] if other == axis else middles(shape.size[other]) for other in range(3)]
            shares = np.stack(np.meshgrid(*steps), axis=-1).reshape(-1, 3)
            sides.append((shape.corners[0] + shares * shape.size, np.eye(3)[axis]))
    else:
        for start, side in zip(shape.corners, np.roll(shape.corners, -1, axis=0) - shape.corners, strict=True):
            length = np.hypot(*side)
            sides.append((start + middles(length)[:, None] * side, side[::-1] * [1, -1] / length))
    return np.vstack([points for points, _ in sides]), np.vstack([np.tile(n, (len(p), 1)) for p, n in sides])
