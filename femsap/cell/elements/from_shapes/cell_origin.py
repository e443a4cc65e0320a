"""Chooses where to cut the cell out of its periodic pattern. Π is the same anywhere, but meshing is not."""

from collections.abc import Iterator

import numpy as np

from ....arrays import Array
from ...geometry import Cell
from ...geometry.shapes import Cylinder, Polytope

_CLEAR = {2: 2e-3, 3: 5e-2}  # of an edge: a face that passes nearer than this to a shape's tip makes slivers


def windows(cell: Cell) -> Iterator[Array]:
    """Corners for the cell, in lattice coordinates, the most promising first.

    That is the user's own unless a face grazes a shape, or, in 3D, cuts one that it could avoid.
    """
    candidates = np.append(0, (np.arange(1, 200) * 0.6180339887) % 1 - 0.5)
    rankings = [_ranked(cell, normal, candidates) for normal in np.linalg.inv(cell.vectors).T]
    for choice in zip(*rankings, strict=True):
        yield candidates[list(choice)]


def _ranked(cell: Cell, normal: Array, candidates: Array) -> Array:
    clearance, cuts = np.full(len(candidates), 0.5), np.zeros(len(candidates))
    for shape in cell.inclusions:
        if isinstance(shape, Cylinder) and abs(shape.direction @ normal) > 1e-9:
            continue  # It crosses this face wherever that is.
        low, high = shape.extent(normal)
        tips = shape.corners @ normal if isinstance(shape, Polytope) else np.array([low, high])
        distances = np.abs((tips[:, None] - candidates + 0.5) % 1 - 0.5)
        if isinstance(shape, Polytope):  # A corner or a side right on a face does no harm.
            distances[distances < 1e-12] = 0.5
        clearance = np.minimum(clearance, distances.min(axis=0))
        cuts += (candidates - low - 1e-12) % 1 < high - low - 2e-12
    scores = np.minimum(clearance / _CLEAR[cell.dim], 1) - (0.9 * cuts / max(cuts.max(), 1) if cell.dim == 3 else 0)
    return np.argsort(-scores - 1e-3 * np.where(candidates, clearance, 1), kind="stable")
