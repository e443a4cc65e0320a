"""Cuts a cell of shapes along its mirror planes. No heat crosses one, so a hole can stand for all that lies beyond."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...meshing.piece import HOLE, affine
from ..geometry import Cell
from ..geometry.shapes import Box, Polygon, Rectangle, Shape
from ..geometry.symmetry import Symmetries, square_axes


def cut_along_mirrors(cell: Cell) -> tuple[Cell, list[Array], Array]:
    """The cell with all but a half, a quarter or an eighth made a hole, and the maps from that part to its images.

    The third value is the corner of the cell that the images fill.
    """
    dim, sides = cell.dim, np.diag(cell.vectors)
    images, center = [affine(np.eye(dim))], cell.vectors.sum(axis=0) / 2
    if len(square_axes(cell.vectors)) < dim or not cell.inclusions:
        return cell, images, np.zeros(dim)
    # Here a conductivity is the code of a region, and shapes with one code are alike whatever their names.
    coded = [replace(shape, name=str(shape.conductivity)) for shape in cell.inclusions]
    symmetries, mirrors = Symmetries(replace(cell, inclusions=coded)), []
    holes: list[Shape] = []
    for axis, place, _ in symmetries.mirrors():
        unit, box = np.eye(dim)[axis], Rectangle if dim == 2 else Box
        center[axis] = (place - sides[axis] / 4) % (sides[axis] / 2) + sides[axis] / 4
        hole_center = sides / 2 * (1 - unit) + unit * (center - sides / 4)
        holes.append(box(hole_center.tolist(), (sides * (1 - unit / 2)).tolist(), conductivity=HOLE))
        mirrors.append(affine(np.diag(1 - 2 * unit), 2 * center * unit))
    if dim == len(mirrors) == 2 and symmetries.like_axes([0, 1], center) == (0, 0):
        swap = np.eye(dim)[::-1]
        holes.append(Polygon((center + sides / 2 * [[0, 0], [1, 1], [0, 1]]).tolist(), conductivity=HOLE))
        mirrors.insert(0, affine(swap, center - center @ swap))
    for mirror in mirrors:
        images += [affine(image[:-1] @ mirror[:-1], image[-1] @ mirror[:-1] + mirror[-1]) for image in images]
    return replace(cell, inclusions=[*cell.inclusions, *holes]), images, center - sides / 2
