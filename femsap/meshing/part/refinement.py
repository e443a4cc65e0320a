"""Halves all the edges of a body's simplices, until they are small enough."""

from collections.abc import Callable
from itertools import combinations
from math import ceil, comb, log2

import numpy as np

from ...arrays import Array
from ..connectivity import corner_pairs, number_rows
from ..lagrange import determinant
from .splitting import Part

_SIZE_SLACK = 1e-3  # by which elements may exceed their size, as their coordinates are rounded
_LEAST_VOLUME = 0.05  # of a straight element's, which it must keep when its nodes move onto curved edges
# The halved simplex, by its corners and then the middles of its edges, in the order of `corner_pairs`.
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


def element_size(points: Array, elements: Array) -> float:
    """The side of the square or cube that has the longest edge for its diagonal."""
    edges = (
        points[elements[:, first]] - points[elements[:, second]] for first, second in corner_pairs(elements.shape[1])
    )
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
        return np.sort(simplices[:, corner_pairs(simplices.shape[1])]).astype(np.int64) @ [count, 1]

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
    edges = np.diff(corners[:, corner_pairs(4)], axis=2)[:, :, 0]
    longest = np.maximum(*np.linalg.norm([edges[:, :3], edges[:, :2:-1]], axis=3))
    return (lengths + _SIZE_SLACK * longest).argmin(axis=1)


def _unfolded(straight: Array, curved: Array, elements: Array) -> Array:
    """The `curved` points, but the `straight` ones for elements that would fold."""
    before = determinant(np.diff(straight[elements], axis=1))
    while (folded := determinant(np.diff(curved[elements], axis=1)) / before < _LEAST_VOLUME).any():
        curved[elements[folded]] = straight[elements[folded]]
    return curved
