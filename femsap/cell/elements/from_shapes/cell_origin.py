"""Chooses where to cut the cell out of its periodic pattern. Π is the same anywhere, but meshing is not."""

from collections.abc import Iterator

import numpy as np

from ....arrays import Array
from ...geometry import Cell
from ...geometry.shapes import Cylinder, Polytope

_CLEARANCE = {2: 2e-3, 3: 5e-2}  # of an edge: a face that passes nearer than this to a shape's tip makes slivers
_CANDIDATES = 200  # places for each face
_GOLDEN_STEP = 0.6180339887  # spreads them evenly, and never onto the simple fractions at which users put shapes
_CUT_PENALTY = 0.9  # for cutting the most shapes; under 1, so that grazing a shape is worse
_TIE_BREAK = 1e-3  # Among equal scores, prefer the user's own origin, and then the most clearance.
_EXACT = 1e-12  # of an edge: a smaller distance is round-off


def cell_origins(cell: Cell) -> Iterator[Array]:
    """Corners for the cell, in lattice coordinates, the most promising first.

    The first is the user's own, unless a face grazes a shape, or, in 3D, cuts one that it could avoid.
    """
    candidates = np.append(0, (np.arange(1, _CANDIDATES) * _GOLDEN_STEP) % 1 - 0.5)
    rankings = [_ranked(cell, normal, candidates) for normal in np.linalg.inv(cell.vectors).T]
    for choice in zip(*rankings, strict=True):
        yield candidates[list(choice)]


def _ranked(cell: Cell, normal: Array, candidates: Array) -> Array:
    """The indices of the candidate places for the face with this normal, best first."""
    clearance, cuts = np.full(len(candidates), 0.5), np.zeros(len(candidates))
    for shape in cell.inclusions:
        if isinstance(shape, Cylinder) and abs(shape.direction @ normal) > 1e-9:
            continue  # The cylinder crosses this face wherever the face is put.
        low, high = shape.extent(normal)
        tips = shape.corners @ normal if isinstance(shape, Polytope) else np.array([low, high])
        distances = np.abs((tips[:, None] - candidates + 0.5) % 1 - 0.5)
        if isinstance(shape, Polytope):  # A corner or a side right on a face does no harm.
            distances[distances < _EXACT] = 0.5
        clearance = np.minimum(clearance, distances.min(axis=0))
        cuts += (candidates - low - _EXACT) % 1 < high - low - 2 * _EXACT
    scores = np.minimum(clearance / _CLEARANCE[cell.dim], 1) - (
        _CUT_PENALTY * cuts / max(cuts.max(), 1) if cell.dim == 3 else 0
    )
    return np.argsort(-scores - _TIE_BREAK * np.where(candidates, clearance, 1), kind="stable")
