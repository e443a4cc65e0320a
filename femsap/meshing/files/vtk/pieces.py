"""A piece of a VTK data set of any kind, as points and cells."""

import math
import re
from itertools import product
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ..cell_data import are_tags
from ..limits import check_element_count
from ..raw_mesh import NO_CELLS
from .cell_types import PIXEL, VOXEL

SHORT_ARRAY = "an array has fewer values than it states"
GHOSTS = "vtkGhostType"
_TEXT_BLOCK = re.compile(rb"(?s).{1,1000000}\S*")  # which ends between numbers

Arrays = dict[str, Array]


class Cells(NamedTuple):
    connectivity: Array
    """The nodes of all the cells, in a row."""
    sizes: Array
    """How many of them each cell has."""
    types: Array


class Piece(NamedTuple):
    points: Array
    cells: Cells
    cell_arrays: Arrays
    point_arrays: Arrays
    caution: str = ""


def joined_cells(lots: list[Cells]) -> Cells:
    return Cells(*(np.concatenate([np.zeros(0, int), *(lot[i] for lot in lots)]) for i in range(3)))


def point_counts(extent: list[int]) -> list[int]:
    """Along each axis of a grid, from the first and the last index along each."""
    return [last - first + 1 for first, last in zip(extent[::2], extent[1::2], strict=True)]


def grid_cells(counts: list[int]) -> Cells:
    """The cells between points that are counted along x first, then y, then z."""
    if sum(count > 1 for count in counts) < 2:
        raise InputError(NO_CELLS)
    check_grid_size(counts)
    nodes = np.arange(math.prod(counts)).reshape(counts[::-1]).squeeze()
    corners = [nodes[ends].ravel() for ends in product([slice(-1), slice(1, None)], repeat=nodes.ndim)]
    count = len(corners[0])
    kind = VOXEL if nodes.ndim == 3 else PIXEL
    return Cells(np.column_stack(corners).ravel(), np.full(count, len(corners)), np.full(count, kind))


def check_grid_size(counts: list[int]) -> None:
    check_element_count(math.prod(max(count - 1, 1) for count in counts))


def rectilinear_piece(lines: list[Array], cell_arrays: Arrays, point_arrays: Arrays) -> Piece:
    """`lines` has the coordinates of the points along each axis."""
    cells = grid_cells([len(line) for line in lines])
    points = np.column_stack([grid.ravel("F") for grid in np.meshgrid(*lines, indexing="ij")])
    return Piece(points, cells, cell_arrays, point_arrays)


def image_piece(extent: list[int], origin: Array, steps: Array, cell_arrays: Arrays, point_arrays: Arrays) -> Piece:
    """`steps` has the edges of a voxel, as rows."""
    counts = point_counts(extent)
    check_grid_size(counts)
    tagged = [name for name, values in point_arrays.items() if values.ndim == 1 and are_tags(values)]
    caution = ""
    if tagged and not cell_arrays:  # as scanners and image libraries write a volume
        caution = f"{tagged[0]!r} is point data, so each point is taken as the center of a voxel"
        counts, cell_arrays, point_arrays = [count + (count > 1) for count in counts], point_arrays, {}
    lines = [first + np.arange(count) for first, count in zip(extent[::2], counts, strict=True)]
    piece = rectilinear_piece(lines, cell_arrays, point_arrays)
    return piece._replace(points=origin + (piece.points - 0.5 * bool(caution)) @ steps, caution=caution)


def as_columns(values: Array, components: int) -> Array:
    """(tuples,) or (tuples, components)"""
    return values if components == 1 else values.reshape(-1, components)


def parsed_numbers(text: bytes, dtype: np.dtype) -> Array:
    """Reals keep all their printed digits, whatever type the file states. Integers have that type, if they fit it."""
    parts = [np.zeros(0, float if dtype.kind == "f" else dtype)]
    for block in _TEXT_BLOCK.finditer(text):
        values = np.fromstring(block[0], sep=" ") if block[0].strip() else np.zeros(0)
        if dtype.kind != "f":
            values = values.astype(np.int64)
            values = narrow if np.array_equal(narrow := values.astype(dtype), values) else values
        parts.append(values)
    return np.concatenate(parts)
