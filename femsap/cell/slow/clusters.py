"""Takes each cluster of slow shapes out of its cell.

Pieces of Y² that do not touch feel each other only through T₁. So where a piece lies and how it is turned do not
matter, and like pieces need to be solved only once.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import product

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Array
from ...meshing.piece import SLOW, affine
from ..geometry import Cell
from ..geometry.shapes import Cylinder, Ellipse, Polygon, Rectangle, Shape, rotated_axes

_TOUCHING = 1e-6  # of the cell's diameter
_MARGIN = 0.25  # of a cluster's extent, around it on each side
_DIGITS = 10  # of the cell's diameter, to which like clusters agree

Image = tuple[int, tuple[int, ...]]
"""The index of a shape, and its shift in whole edges of the cell."""


def clusters(cell: Cell) -> list[tuple[Cell, list[Array]]]:
    """Each distinct cluster in a cell of its own, with the affine maps to its places in this cell.

    If the slow regions join up without end, the one cluster is the cell itself.
    """
    groups = _groups(cell)
    if groups is None:
        return [(cell, [affine(np.eye(cell.dim))])]
    distinct: dict[str, tuple[Cell, list[Array]]] = {}
    for group in groups:
        shapes = [cell.inclusions[index].moved(np.array(shift) @ cell.vectors) for index, shift in sorted(group)]
        alone, place = _alone(shapes, cell)
        distinct.setdefault(_likeness(alone, cell.diameter), (alone, []))[1].append(place)
    return list(distinct.values())


def bounding_box(shapes: list[Shape]) -> tuple[Array, Array]:
    extents = np.array([[shape.extent(axis) for axis in np.eye(shape.dim)] for shape in shapes])
    return extents[..., 0].min(axis=0), extents[..., 1].max(axis=0)


def _groups(cell: Cell) -> list[set[Image]] | None:
    """The slow shapes that touch one another, with the other shapes that touch those. None if a group is endless."""
    codes = cell.mean_conductivities
    if codes[0] >= SLOW or any(isinstance(shape, Cylinder) for shape in cell.inclusions):
        return None
    slow = np.flatnonzero(codes[1:] >= SLOW).tolist()
    neighbours, groups = _neighbours(cell, slow), []
    shifts: dict[int, tuple[int, ...]] = {}
    for first in slow:
        if first in shifts:
            continue
        shifts[first] = (0,) * cell.dim
        group, waiting = {(first, shifts[first])}, [first]
        while waiting:
            index = waiting.pop()
            for other, step in neighbours[index]:
                shift = tuple(np.add(shifts[index], step).tolist())
                if other in neighbours and other not in shifts:
                    waiting.append(other)
                if other in neighbours and shifts.setdefault(other, shift) != shift:
                    return None
                group.add((other, shift))
        groups.append(group)
    return groups


def _neighbours(cell: Cell, slow: list[int]) -> dict[int, list[Image]]:
    """The periodic images that may touch each slow shape. A false one only makes a cluster larger."""
    if not slow:
        return {}
    shapes, inverse, margin = cell.inclusions, np.linalg.inv(cell.vectors), _TOUCHING * cell.diameter
    low, high = np.array([bounding_box([shape]) for shape in shapes]).swapaxes(0, 1)
    centers, radii = (low + high) / 2, np.linalg.norm(high - low, axis=1) / 2 + margin
    home = -np.floor(centers @ inverse).astype(int)
    reach = np.ceil(2 * radii.max() * np.linalg.norm(inverse, axis=0)).astype(int)
    steps = np.array(list(product(*(range(-edges, edges + 1) for edges in reach))))
    tree = KDTree((centers + (home + steps[:, None]) @ cell.vectors).reshape(-1, cell.dim))
    found: dict[int, list[Image]] = defaultdict(list)
    for index in slow:
        for near in tree.query_ball_point(centers[index] + home[index] @ cell.vectors, radii[index] + radii.max()):
            step, other = divmod(near, len(shapes))
            shift = home[other] + steps[step] - home[index]
            offset = shift @ cell.vectors
            if not _apart(shapes[index], shapes[other], offset, centers[other] + offset - centers[index], margin):
                found[index].append((other, tuple(shift.tolist())))
    return dict(found)


def _apart(shape: Shape, other: Shape, offset: Array, between: Array, margin: float) -> bool:
    """Whether a plane parts a shape from another that is moved by `offset`. A few likely ones are tried."""
    normals = [*np.eye(shape.dim), between / (np.linalg.norm(between) or 1)]
    normals += [
        axis for one in (shape, other) if isinstance(one, Rectangle | Ellipse) for axis in rotated_axes(one.angle)
    ]
    for normal in filter(np.any, normals):
        (low, high), (other_low, other_high) = shape.extent(normal), other.extent(normal) + normal @ offset
        if max(other_low - high, low - other_high) > margin:
            return True
    return False


def _alone(shapes: list[Shape], cell: Cell) -> tuple[Cell, Array]:
    """A cell around the shapes, in which the first lies along the axes, and the map from there back into `cell`."""
    middle = np.mean(bounding_box(shapes), axis=0)
    home = -np.floor(middle @ np.linalg.inv(cell.vectors) + _TOUCHING) @ cell.vectors
    axes = np.eye(cell.dim)
    if angle := getattr(shapes[0], "angle", 0.0):
        axes, shapes = rotated_axes(angle), [_turned_back(shape, angle) for shape in shapes]
    low, high = bounding_box(shapes)
    margin = _MARGIN * np.sqrt((high - low) * (high - low).max())
    alone = Cell((high - low + 2 * margin).tolist(), [shape.moved(margin - low) for shape in shapes], cell.conductivity)
    return alone, affine(axes, (low - margin) @ axes + home)


def _turned_back(shape: Shape, angle: float) -> Shape:
    field = "points" if isinstance(shape, Polygon) else "center"
    changes = {field: (np.array(getattr(shape, field)) @ rotated_axes(angle).T).tolist()}
    if isinstance(shape, Rectangle | Ellipse):
        changes["angle"] = shape.angle - angle
    return replace(shape, **changes)


def _likeness(cell: Cell, diameter: float) -> str:
    """Equal for cells that agree but for round-off."""
    shapes = [
        (type(shape), [np.round(value, _DIGITS) + 0.0 for value in vars(shape).values() if value is not None])
        for shape in cell.scaled(1 / diameter).inclusions
    ]
    return repr([(kind, [value.tolist() for value in values]) for kind, values in shapes])
