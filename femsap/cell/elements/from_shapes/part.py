"""The part of a pattern of shapes that is meshed: one cell, or its half, quarter or eighth between mirror planes."""

from collections.abc import Iterator
from copy import copy
from itertools import islice
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ...geometry import Cell, Sample
from ...geometry.cell import TOUCHING
from ...geometry.shapes import Cylinder, Shape
from ...geometry.symmetry import Mirror, Symmetries
from .cell_origin import cell_origins

_MAX_ORIGINS = 5  # places at which the cell is cut from its pattern before giving up
_ROD_MARGIN = 0.02  # of an edge, by which a rod's flat ends stay outside the part


class Cut(NamedTuple):
    """Where a part is taken from the pattern."""

    corner: Array
    """In fractions of the cell's edges."""
    mirrors: tuple[Mirror, ...] = ()
    """Each halves the cell, and passes through the `corner`."""
    loads: tuple[int, ...] = ()
    """As `Mesh.loads`."""


class Part(NamedTuple):
    """It has unit volume, and a corner at the origin."""

    vectors: Array
    shapes: list[tuple[int, Shape]]
    """Those that reach into it, each with its region."""
    mirrored_axes: tuple[int, ...]
    zoom: float
    """By how much the cell was enlarged."""

    def regions_at(self, points: Array) -> Array:
        regions = np.zeros(len(points), int)
        for region, shape in self.shapes:
            regions[shape.contains(points)] = region
        return regions


def cuts(cell: Cell, symmetric: bool = False) -> Iterator[Cut]:
    """The ways to take a part, the most promising first. Only if `symmetric` do any of them halve the cell."""
    periodic = not isinstance(cell, Sample)
    symmetries = Symmetries(cell, periodic) if symmetric else None
    mirrors = symmetries.mirrors() if symmetries else []
    axes, sides = [mirror.axis for mirror in mirrors], np.diag(cell.vectors)
    origins = islice(cell_origins(cell), _MAX_ORIGINS) if periodic else iter(np.zeros((_MAX_ORIGINS, cell.dim)))
    if symmetries and (mirrors or not periodic):
        corner = np.zeros(cell.dim) if len(axes) == cell.dim or not periodic else next(cell_origins(cell))
        corner[axes] = [mirror.place for mirror in mirrors] / sides[axes]
        if periodic:
            loads = symmetries.like_axes(axes, corner @ cell.vectors)
        else:
            loads = symmetries.like_axes(list(range(cell.dim)), sides / 2)
        yield from [Cut(corner, tuple(mirrors), loads)] * 2  # A second try, at other sizes, is still the cheapest.
    yield from map(Cut, origins)


def take_part(cell: Cell, cut: Cut) -> Part:
    """The cell must have unit volume."""
    halved, zoom = [mirror.axis for mirror in cut.mirrors], 2 ** (len(cut.mirrors) / cell.dim)
    mirrored = tuple(range(cell.dim)) if isinstance(cell, Sample) else tuple(halved)
    vectors, corner = zoom * cell.vectors, cut.corner @ cell.vectors
    vectors[halved] /= 2
    shifted = copy(cell)  # skips the checks
    vars(shifted)["inclusions"] = [shape.moved(-corner) for shape in cell.inclusions]
    shapes = [(index + 1, shape.moved(0 * corner, zoom)) for index, shape in shifted.copies()]
    shapes = [(region, _near_middle(shape, vectors)) for region, shape in shapes if _reaches(shape, vectors, mirrored)]
    return Part(vectors, shapes, mirrored, zoom)


def _near_middle(shape: Shape, vectors: Array) -> Shape:
    """A rod's center may be anywhere on its axis."""
    return shape.moved(np.mean(rod_ends(shape, vectors)) * shape.direction) if isinstance(shape, Cylinder) else shape


def _reaches(shape: Shape, vectors: Array, mirrored_axes: tuple[int, ...]) -> bool:
    """A shape that only touches a periodic face counts, because it divides that face as it does the opposite one."""
    if isinstance(shape, Cylinder):
        first, last = rod_ends(shape, vectors)
        return first < last
    normals = np.linalg.inv(vectors).T
    extents = (shape.extent(normals[axis]) for axis in mirrored_axes)
    return all(low < 1 - TOUCHING and high > TOUCHING for low, high in extents)


def rod_ends(rod: Cylinder, vectors: Array) -> tuple[float, float]:
    """Between these distances along its axis from its center, a rod may be within the cell that has these edges."""
    inverse = np.linalg.inv(vectors)
    reach = 0.5 + _ROD_MARGIN + np.linalg.norm(rod.semi_axes @ inverse, axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        ends = (0.5 - rod.center @ inverse + np.outer([-1, 1], reach)) / (rod.direction @ inverse)
    return float(ends.min(axis=0).max()), float(ends.max(axis=0).min())
