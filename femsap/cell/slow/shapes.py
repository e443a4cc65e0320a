"""Y² for a cell of shapes, in as few unknowns as its symmetries allow."""

import numpy as np

from ...arrays import Array
from ...meshing.piece import MATRIX, SLOW, Piece
from ...meshing.rings import ring_piece
from ..elements.from_shapes.fitting import mesh_shapes
from ..geometry import Cell
from ..geometry.shapes import Circle, Sphere
from .clusters import clusters
from .fine_mesh import Budget, mesh_piece
from .mirrors import cut_along_mirrors

_RINGS = 24  # across a disc or a ball, unless the case gives a number
_LEAST_RINGS = 2  # in any one layer
_SAME = 1e-9  # of a radius


def shape_pieces(cell: Cell, budget: Budget) -> list[Piece]:
    pieces = []
    for cluster, places in clusters(cell):
        if cluster is not cell and _is_radial(cluster):
            found = _rings(cluster, budget)
        else:
            part, mirrors, corner = cut_along_mirrors(cluster)
            found = [piece.placed(mirrors) for piece in mesh_piece(mesh_shapes(part), budget, corner)]
        pieces += [piece.placed(places) for piece in found]
    return pieces


def _is_radial(cell: Cell) -> bool:
    first = cell.inclusions[0]
    return isinstance(first, Circle | Sphere) and all(
        isinstance(shape, Circle | Sphere) and np.allclose(shape.center, first.center, 0, _SAME * first.radius)
        for shape in cell.inclusions
    )


def _rings(cell: Cell, budget: Budget) -> list[Piece]:
    """Concentric discs or balls. Each slow layer gets rings in proportion to its thickness."""
    balls = [shape for shape in cell.inclusions if isinstance(shape, Circle | Sphere)]
    edges = np.unique([0, *(ball.radius for ball in balls)])
    codes = np.full(len(edges), int(cell.mean_conductivities[0]))
    for ball in balls:
        codes[edges < ball.radius] = ball.conductivity
    if not (slow := codes[:-1] >= SLOW).any():
        return []
    _check_contact(codes, budget)
    shares = slow * np.diff(edges) / np.diff(edges)[slow].sum()
    # Counted at a quarter of the default, so that twice the rings halve every one of them.
    coarse = np.maximum(np.rint(shares * _RINGS / 4), 1)
    counts = np.maximum(np.rint(coarse * (budget.rings or _RINGS) / (_RINGS / 4)), _LEAST_RINGS).astype(int)
    budget.spend(counts[slow].sum(), cell.dim)
    radii = np.interp(np.arange(counts.sum() + 1), np.append(0, counts.cumsum()), edges)
    piece = ring_piece(cell.dim, radii, np.repeat(codes, [*counts, 1]))
    return [piece._replace(points=piece.points + balls[0].center)]


def _check_contact(codes: Array, budget: Budget) -> None:
    """Each run of slow layers must have the matrix on one side."""
    ends = np.flatnonzero(np.diff(codes >= SLOW, prepend=False)).reshape(-1, 2)
    for first, beyond in ends:
        if MATRIX not in codes[max(first - 1, 0) : beyond + 1]:
            budget.refuse_sealed(codes[first] - SLOW)
