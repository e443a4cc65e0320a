"""From cells of any kind to the straight simplices of a body."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Array
from ...errors import InputError
from ..connectivity import corner_pairs, first_joined, number_rows
from ..files.raw_mesh import RawMesh
from ..messages import warn
from ..simplices.conversion import check_cells
from ..simplices.frame import Frame, flattened
from ..simplices.snapping import safe_reach
from ..simplices.splitting import CELL_TYPES, split
from ..simplices.tiling import assemble, check_not_cut_short

_SAME_NODE = 1e-6  # of the body's size: nodes that were printed with seven digits may differ by this much
_FLAT = 1e-3  # of a mesh's size: nodes that stray further from one plane, all told, are not plane
_FEW_ELEMENTS = 12  # A body of no more looks like the hole that lost elements leave.


class Part(NamedTuple):
    points: Array
    elements: Array
    facets: Array
    """Those that meet the air."""


def to_part(raw: RawMesh, check_nodes: Callable[[int], None]) -> tuple[Part, Array | None, Array]:
    """The simplices between the cells' corners, with the whole boundary.

    Also returns the middles of their edges if the cells are of second order, and the new number of each node, or -1.
    """
    dim = check_cells(raw)
    blocks = {name: np.concatenate([cells for own, cells in raw.blocks if own == name]) for name in dict(raw.blocks)}
    used = raw.used_nodes()
    points = _in_own_space(raw.points, used, dim)
    blocks = {name: np.searchsorted(used, cells) for name, cells in blocks.items()}
    # The checks of a periodic cell serve for a body that lies clear of the cell's faces.
    size = np.ptp(points, axis=0).max()
    frame = Frame(points.min(axis=0) - size / 2, 2 * size * np.eye(dim), 0.0)
    fractions = frame.fractions(points)
    firsts = _merged(fractions, blocks)
    check_nodes(int(np.count_nonzero(firsts == np.arange(len(firsts)))))
    ranked = fractions.round(9)  # so that round-off does not choose how a regular grid is split
    pieces = [split(CELL_TYPES[name], _distinct(firsts[cells]), ranked, frame.edges) for name, cells in blocks.items()]
    elements = np.concatenate([piece.simplices for piece in pieces]).astype(np.int32)
    simplices = split(CELL_TYPES["triangle" if dim == 2 else "tetra"], elements, fractions, frame.edges)
    mesh = assemble([simplices], fractions, np.zeros(len(elements), int), frame)
    if raw.open_ended and len(elements) > _FEW_ELEMENTS:
        try:
            check_not_cut_short(mesh, len(raw.points) - len(used), frame)
        except InputError as doubt:  # A body may have any shape, so the signs are weaker than in a cell.
            warn(f"stem.mesh: {doubt}")
    middles = None
    if all(piece.kind.middles for piece in pieces):
        halfway = np.eye(dim + 1)[corner_pairs(dim + 1)].mean(axis=1)
        middles = np.concatenate([piece.nodes(points, halfway) for piece in pieces])
    corners = np.unique(elements)
    renumbered, numbers = np.full(len(points), -1), np.full(len(raw.points), -1)
    renumbered[corners] = np.arange(len(corners))
    numbers[used] = renumbered[firsts]
    return Part(points[corners], renumbered[elements], renumbered[mesh.facets[mesh.beside_void]]), middles, numbers


def _in_own_space(points: Array, used: Array, dim: int) -> Array:
    """A flat face whose solid was not saved shows by the many nodes that are left over beside it."""
    seen = points if len(points) >= 2 * len(used) else points[used]
    if (
        dim == 2
        and np.isfinite(seen).all()
        and np.linalg.matrix_rank(seen - seen[0], _FLAT * np.ptp(seen - seen[0])) == 3
    ):
        raise InputError(
            "it holds only a surface in space, as an STL file does, and a body needs elements that fill it. Give "
            "its CAD file, or mesh the volume (in Gmsh: with Mesh 3, and with the volume in a physical group)"
        )
    return flattened(points[used], dim)


def _merged(points: Array, blocks: dict[str, Array]) -> Array:
    """For each node, the first of those that coincide with it."""
    reach = _SAME_NODE
    for name, cells in blocks.items():
        for pair in corner_pairs(len(CELL_TYPES[name].corners)):
            reach = safe_reach(points, cells[:, pair], reach)
    return first_joined(KDTree(points).query_pairs(reach, p=np.inf, output_type="ndarray"), len(points))


def _distinct(cells: Array) -> Array:
    """Gmsh 2.2 repeats a cell for each of its groups."""
    return cells[np.unique(number_rows(cells), return_index=True)[1]]
