"""Finds the mirror planes of a cell of shapes. No heat crosses one, so a hole can stand for all that lies beyond it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...meshing.piece import HOLE, affine
from ..geometry import Cell
from ..geometry.shapes import Box, Cylinder, Polygon, Rectangle, Shape
from .clusters import bounding_box

_SAMPLES, _LEAST_SAMPLES = 8000, 200  # points at which a cell is compared with its image, in all and in each shape
_ROUND_OFF = 1e-12
_MOST_SHAPES = 40  # A cell with more is rarely symmetric, and takes long to compare.


def cut_along_mirrors(cell: Cell) -> tuple[Cell, list[Array], Array]:
    """The cell with all but a half, a quarter or an eighth made a hole, and the maps from that part to its images.

    The third value is the corner of the cell that the images fill.
    """
    dim, sides = cell.dim, np.diag(cell.vectors)
    images, center = [affine(np.eye(dim))], cell.vectors.sum(axis=0) / 2
    if not np.array_equal(cell.vectors, np.diag(np.abs(sides))) or not 0 < len(cell.inclusions) <= _MOST_SHAPES:
        return cell, images, np.zeros(dim)
    is_symmetric, mirrors = _symmetry_test(cell), []
    holes: list[Shape] = []
    middles = np.array([np.mean(bounding_box([shape]), axis=0) for shape in cell.inclusions])
    for axis, unit in enumerate(np.eye(dim)):
        # A mirror takes the first shape to another, or to itself. Mirrors repeat every half edge.
        places = ((middles[0, axis] + middles[:, axis]) / 2 - sides[axis] / 4) % (sides[axis] / 2) + sides[axis] / 4
        for place in dict.fromkeys(places.tolist()):
            if is_symmetric(mirror := affine(np.diag(1 - 2 * unit), 2 * place * unit)):
                center[axis] = place
                box = Rectangle if dim == 2 else Box
                hole_center = sides / 2 * (1 - unit) + unit * (place - sides / 4)
                holes.append(box(hole_center.tolist(), (sides * (1 - unit / 2)).tolist(), conductivity=HOLE))
                mirrors.append(mirror)
                break
    swap = np.eye(dim)[::-1]
    diagonal = affine(swap, center - center @ swap)
    if dim == len(mirrors) == 2 and np.ptp(sides) < _ROUND_OFF * sides[0] and is_symmetric(diagonal):
        holes.append(Polygon((center + sides / 2 * [[0, 0], [1, 1], [0, 1]]).tolist(), conductivity=HOLE))
        mirrors.insert(0, diagonal)
    for mirror in mirrors:
        images += [affine(image[:-1] @ mirror[:-1], _mapped(mirror, image[-1])) for image in images]
    return replace(cell, inclusions=[*cell.inclusions, *holes]), images, center - sides / 2


def _mapped(image: Array, points: Array) -> Array:
    return points @ image[:-1] + image[-1]


def _symmetry_test(cell: Cell) -> Callable[[Array], bool]:
    """Tells whether a map leaves every region as it is, by points all over the cell and within each shape's box."""
    sides, codes, random = np.diag(cell.vectors), np.array(cell.conductivities), np.random.default_rng(0)
    boxes = [(0 * sides, sides), *(bounding_box([s]) for s in cell.inclusions if not isinstance(s, Cylinder))]
    count = max(_SAMPLES // len(boxes), _LEAST_SAMPLES)
    points = np.concatenate([random.uniform(low, high, (count, cell.dim)) for low, high in boxes])

    def codes_at(points: Array) -> Array:
        return codes[cell.regions_at(points % sides)]

    own = codes_at(points)
    return lambda image: np.array_equal(codes_at(_mapped(image, points)), own)
