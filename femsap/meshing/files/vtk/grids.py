"""Reads a regular grid as arrays of voxels, without making its points and cells."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from .legacy import parse_legacy
from .pieces import GHOSTS, Arrays, point_counts
from .reading import legacy_data
from .xml import XmlFile

_HEAD = 2**16  # bytes, within which a file says what it holds
_KIND = re.compile(rb"DATASET\s+(STRUCTURED_POINTS|RECTILINEAR_GRID)|<(ImageData|RectilinearGrid)\s", re.I)
_SIZE = re.compile(rb"DIMENSIONS((?:\s+\d+){3})|EXTENT\s*=?\s*[\"']?((?:\s*-?\d+\b){6})", re.I)
_ALIGNED = 1e-6  # of a voxel's edge: how far it may point off an axis
_PRINTED, _EVEN = 1e-5, 0.02  # Even lines may be off by the first share of a coordinate, up to the second of a step.


class RegularGrid(NamedTuple):
    counts: tuple[int, ...]
    """Of the voxels along each of the file's two or three indices, the fastest first."""
    steps: Array
    """(indices, 3): the edges of a voxel."""
    arrays: Arrays
    """With the slowest index first, and any components last."""

    @property
    def axes(self) -> list[int] | None:
        """The axis along which each index runs, or None if the grid is turned or stands outside the xy plane."""
        sizes = np.abs(self.steps)
        axes = sizes.argmax(axis=1).tolist()
        aligned = (sizes.sum(axis=1) <= (1 + _ALIGNED) * sizes.max(axis=1)).all()
        return axes if aligned and sorted(axes) == list(range(len(axes))) else None


def stated_counts(file: Path) -> tuple[int, ...]:
    """The cells along each axis, by the head of the file. Empty if it holds no image or rectilinear grid."""
    with file.open("rb") as stream:
        head = stream.read(_HEAD).replace(b"\0", b"")
    if not (kind := _KIND.search(head)) or not (size := _SIZE.search(head, kind.end())):
        return ()
    numbers = list(map(int, (size[1] or size[2]).split()))
    cells = [count - 1 for count in numbers] if size[1] else np.subtract(numbers[1::2], numbers[::2]).tolist()
    return tuple(count for count in cells if count > 0)


def read_grid(data: bytes, check_unpacked: Callable[[float], None]) -> RegularGrid | None:
    """Its cell data, or else its point data as the centers of voxels. None if it is uneven or has hidden cells.

    Raises ValueError and the like on a damaged file.
    """
    if (text := legacy_data(data)) is not None:
        legacy = parse_legacy(text)
        lines = [legacy.geometry.get(f"{axis}_COORDINATES") for axis in "XYZ"]
        points = np.array(point_counts(legacy.extent))
        steps = _even_steps(lines) if legacy.kind == "RECTILINEAR_GRID" else legacy.steps
        parts = [(np.zeros(3, int), points, legacy.cell_arrays, legacy.point_arrays)]
    else:
        file = XmlFile(data, check_unpacked)
        dataset, pieces = file.root.find(file.kind), file.root.findall("*/Piece")
        if dataset is None or not pieces or (file.kind == "RectilinearGrid" and len(pieces) > 1):
            return None
        extents = np.array([piece.attrib["Extent"].split() for piece in pieces], int)
        firsts, lasts = extents[:, ::2], extents[:, 1::2]
        points = lasts.max(axis=0) - firsts.min(axis=0) + 1
        steps = _even_steps(file.lines(pieces[0])) if file.kind == "RectilinearGrid" else file.frame(dataset)[1]
        parts = [
            (first - firsts.min(axis=0), last - first + 1, file.arrays(tag, "CellData"), file.arrays(tag, "PointData"))
            for first, last, tag in zip(firsts, lasts, pieces, strict=True)
        ]
    hidden = any(arrays[GHOSTS].any() for part in parts for arrays in part[2:] if GHOSTS in arrays)
    if steps is None or hidden or (spanned := points > 1).sum() < 2:
        return None
    if not np.isfinite(steps).all() or not steps[spanned].any(axis=1).all():
        raise ValueError("its spacing is 0 or no number")
    cell_data = bool(parts[0][2].keys() - {GHOSTS})
    counts = tuple((points[spanned] - cell_data).tolist())
    boxes = [(first[spanned], sizes[spanned] - cell_data, at[not cell_data]) for first, sizes, *at in parts]
    if sum(math.prod(sizes.tolist()) for _, sizes, _ in boxes) < math.prod(counts):
        return None
    names = [name for name in boxes[0][2] if not name.startswith("vtk")]
    return RegularGrid(counts, steps[spanned], {name: _assembled(name, counts, boxes) for name in names})


def _even_steps(lines: list) -> Array | None:
    """The edges of a voxel, if the points along each axis are evenly spaced but for their rounding."""
    if len(lines) != 3 or any(line is None for line in lines):
        raise ValueError("it lacks the coordinates of an axis")
    steps = []
    for line in (np.asarray(line, float) for line in lines):
        steps.append((line[-1] - line[0]) / max(len(line) - 1, 1))
        slack = min(_PRINTED * np.abs(line).max(), _EVEN * abs(steps[-1]))
        if np.abs(line - np.linspace(line[0], line[-1], len(line))).max() > slack:
            return None
    return np.diag(steps)


def _assembled(name: str, counts: tuple[int, ...], boxes: list[tuple[Array, Array, Arrays]]) -> Array:
    """One array from all pieces, each of which has its first voxel, its counts and its arrays."""
    whole = None
    for first, sizes, arrays in boxes:
        if len(values := arrays[name]) < (size := math.prod(sizes.tolist())):
            raise ValueError(f"the array {name!r} has fewer than {size} values")
        values = values[:size].reshape(*sizes[::-1], *values.shape[1:])
        if len(boxes) == 1:
            return values
        whole = np.zeros((*counts[::-1], *values.shape[len(counts) :]), values.dtype) if whole is None else whole
        whole[tuple(map(slice, first[::-1], (first + sizes)[::-1]))] = values
    return np.asarray(whole)
