"""From cells of any kind to straight simplices, and from those to smaller ones."""

from collections.abc import Callable
from itertools import combinations
from math import ceil, comb, log2
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Array
from ...errors import InputError
from ..connectivity import components, number_rows
from ..files.raw_mesh import RawMesh
from ..lagrange import determinant
from ..messages import warn
from ..simplices.conversion import check_cells
from ..simplices.frame import MERGE_RATIO, Frame, flattened
from ..simplices.splitting import CELL_TYPES, split
from ..simplices.tiling import assemble, check_not_cut_short

_SAME_NODE = 1e-6  # of the body's size: nodes that were printed with seven digits may differ by this much
_FLAT = 1e-3  # of a mesh's size: nodes that stray further from one plane, all told, are not plane
_FEW_ELEMENTS = 12  # A body of no more looks like the hole that lost elements leave.
_SIZE_SLACK = 1e-3  # by which elements may exceed their size, as their coordinates are rounded
_LEAST_VOLUME = 0.05  # of a straight element's, which it must keep when its nodes move onto curved edges
# The halved simplex, by its corners and then the middles of its edges, in the order of `np.triu_indices`.
_CHILDREN = {2: [[0, 2], [2, 1]], 3: [[0, 3, 4], [3, 1, 5], [4, 5, 2], [3, 5, 4]]}
_CHILDREN[4] = [[0, 4, 5, 6], [4, 1, 7, 8], [5, 7, 2, 9], [6, 8, 9, 3]]
# A tetrahedron also leaves an octahedron, which is cut around one of its three diagonals.
_OCTAHEDRA = np.array(
    [
        [[4, 9, 5, 6], [4, 9, 6, 8], [4, 9, 8, 7], [4, 9, 7, 5]],
        [[5, 8, 6, 4], [5, 8, 9, 6], [5, 8, 7, 9], [5, 8, 4, 7]],
        [[6, 7, 4, 5], [6, 7, 5, 9], [6, 7, 9, 8], [6, 7, 8, 4]],
    ]
)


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
    used = np.unique(np.concatenate([cells.ravel() for cells in blocks.values()])).astype(int)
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
        halfway = np.eye(dim + 1)[_pairs(dim + 1)].mean(axis=1)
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
        for first, second in _pairs(len(CELL_TYPES[name].corners)):
            lengths = np.abs(points[cells[:, first]] - points[cells[:, second]]).max(axis=1)
            reach = min(reach, lengths[lengths > 0].min(initial=1) / MERGE_RATIO)
    labels = components(KDTree(points).query_pairs(reach, p=np.inf, output_type="ndarray"), len(points))
    return np.unique(labels, return_index=True)[1][labels]


def _distinct(cells: Array) -> Array:
    """Gmsh 2.2 repeats a cell for each of its groups."""
    return cells[np.unique(number_rows(cells), return_index=True)[1]]


def _pairs(corners: int) -> Array:
    return np.transpose(np.triu_indices(corners, 1))


def element_size(points: Array, elements: Array) -> float:
    """The side of the square or cube that has the longest edge for its diagonal."""
    edges = (points[elements[:, first]] - points[elements[:, second]] for first, second in _pairs(elements.shape[1]))
    return float(max(np.linalg.norm(edge, axis=1).max() for edge in edges) / np.sqrt(points.shape[1]))


def refined(part: Part, middles: Array | None, size: float, check_nodes: Callable[[int], None]) -> Part:
    """Halve all edges until the elements are within `size`. Second-order ones are first halved at their own nodes."""
    ratio = element_size(part.points, part.elements) / size / (1 + _SIZE_SLACK)
    halvings = max(ceil(log2(min(max(ratio, 1), 1e9))), middles is not None)
    if halvings:
        check_nodes(_nodes_after(part, halvings))
    for _ in range(halvings):
        part, middles = _halved(part, middles), None
    return part


def _nodes_after(part: Part, halvings: int) -> int:
    """Each edge, triangle and tetrahedron gains the inner points of a lattice."""
    corners, nodes = part.elements.shape[1], len(part.points)
    for size in range(2, min(corners, 2**halvings) + 1):
        faces = part.elements[:, list(combinations(range(corners), size))].reshape(-1, size)
        nodes += (int(number_rows(faces).max()) + 1) * comb(2**halvings - 1, size - 1)
    return nodes


def _halved(part: Part, middles: Array | None) -> Part:
    count, dim = part.points.shape

    def keys(simplices: Array) -> Array:
        return np.sort(simplices[:, _pairs(simplices.shape[1])]).astype(np.int64) @ [count, 1]

    edges, own = np.unique(keys(part.elements), return_inverse=True)
    points = np.vstack([part.points, (part.points[edges // count] + part.points[edges % count]) / 2])
    nodes = np.hstack([part.elements, count + own.reshape(len(part.elements), -1)])
    children = nodes[:, _CHILDREN[dim + 1]]
    if dim == 3:
        lengths = np.linalg.norm(points[nodes[:, _OCTAHEDRA[:, 0, 0]]] - points[nodes[:, _OCTAHEDRA[:, 0, 1]]], axis=2)
        inner = _OCTAHEDRA[_best_diagonals(points[part.elements], lengths)]
        children = np.hstack([children, nodes[np.arange(len(nodes))[:, None, None], inner]])
    elements = children.reshape(-1, dim + 1)
    if middles is not None:
        curved = points.copy()
        curved[nodes[:, dim + 1 :]] = middles
        points = _unfolded(points, curved, elements)
    facets = np.hstack([part.facets, count + np.searchsorted(edges, keys(part.facets))])[:, _CHILDREN[dim]]
    return Part(points, elements, facets.reshape(-1, dim))


def _best_diagonals(corners: Array, lengths: Array) -> Array:
    """The shortest. Of equals, the one that joins the shorter edges, which keeps a regular grid regular."""
    edges = np.diff(corners[:, _pairs(4)], axis=2)[:, :, 0]
    longest = np.maximum(*np.linalg.norm([edges[:, :3], edges[:, :2:-1]], axis=3))
    return (lengths + _SIZE_SLACK * longest).argmin(axis=1)


def _unfolded(straight: Array, curved: Array, elements: Array) -> Array:
    """The `curved` points, but the `straight` ones for elements that would fold."""
    before = determinant(np.diff(straight[elements], axis=1))
    while (folded := determinant(np.diff(curved[elements], axis=1)) / before < _LEAST_VOLUME).any():
        curved[elements[folded]] = straight[elements[folded]]
    return curved
