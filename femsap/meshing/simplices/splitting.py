"""Splits cells of every kind into simplices whose faces conform."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..lagrange import determinant, lagrange


@dataclass(frozen=True)
class CellType:
    """A type of mesh cell. Its nodes are in VTK's order: corners, then the middles of edges, faces and the cell."""

    corners: Array
    faces: list[list[int]]
    """The corners of each face, anticlockwise from outside. Empty for plane cells and tetrahedra."""
    middles: list[list[int]]
    """For each node after the corners, the corners that it lies midway between."""
    powers: Array
    """(nodes, dim): the exponents of the monomials in the cell's map."""

    @property
    def dim(self) -> int:
        return self.corners.shape[1]

    @property
    def degree(self) -> int:
        """The degree that simplices need to follow this cell's faces: at most 4, which a biquadratic face needs."""
        return 1 if self.dim == 2 and not self.middles else min(int(self.powers.sum(axis=1).max()), 4)

    @property
    def pieces(self) -> int:
        """Into how many simplices it is split."""
        return {(2, 3): 1, (2, 4): 2, (3, 4): 1, (3, 5): 2, (3, 6): 3, (3, 8): 6}[self.dim, len(self.corners)]

    @property
    def nodes(self) -> Array:
        """In reference coordinates."""
        return np.array([*self.corners, *(self.corners[ends].mean(axis=0) for ends in self.middles)])

    def links(self, cells: Array) -> Array:
        """Pairs of corners: the edges of a plane cell, and all pairs in a solid."""
        count = len(self.corners)
        pairs = list(combinations(range(count), 2)) if self.dim == 3 else [(i, (i + 1) % count) for i in range(count)]
        return cells[:, pairs].reshape(-1, 2)

    def shapes(self, points: Array) -> Array:
        """(points, nodes): the shape functions at reference points."""
        return self._monomials(points) @ np.linalg.inv(self._monomials(self.nodes))

    def _monomials(self, points: Array) -> Array:
        values = (points[:, None] ** self.powers).prod(axis=2)
        if len(self.corners) == 5:  # xy / (1 - z) keeps a pyramid's triangles flat.
            values[:, self.powers.sum(axis=1) == 2] /= np.maximum(1 - points[:, 2:], 1e-30)
        return values


def _cell_type(corners: list[tuple[int, ...]], faces: str, middles: str, keep: Callable[..., bool]) -> CellType:
    """Each word of `faces` and `middles` lists corners, one digit each. `keep` picks the monomials by exponents."""
    lists = ([[int(digit) for digit in word] for word in text.split()] for text in (faces, middles))
    powers = [row for row in product(range(3), repeat=len(corners[0])) if keep(*row)]
    return CellType(np.array(corners, float), next(lists), next(lists), np.array(powers))


_Corners = list[tuple[int, ...]]
_TRIANGLE: _Corners = [(0, 0), (1, 0), (0, 1)]
_SQUARE: _Corners = [(-1, -1), (1, -1), (1, 1), (-1, 1)]
_TETRA: _Corners = [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)]
_PYRAMID = [*((*corner, 0) for corner in _SQUARE), (0, 0, 1)], "0321 014 124 234 304"
_WEDGE = [(*corner, z) for z in (0, 1) for corner in _TRIANGLE], "021 345 0143 1254 2035"
_CUBE = [(*corner, z) for z in (0, 1) for corner in _SQUARE], "0321 4567 0154 1265 2376 3047"
_CUBE_EDGES = "01 12 23 30 45 56 67 74 04 15 26 37"
CELL_TYPES = {
    "triangle": _cell_type(_TRIANGLE, "", "", lambda *p: sum(p) <= 1),
    "triangle6": _cell_type(_TRIANGLE, "", "01 12 20", lambda *p: sum(p) <= 2),
    "quad": _cell_type(_SQUARE, "", "", lambda *p: max(p) <= 1),
    "quad8": _cell_type(_SQUARE, "", "01 12 23 30", lambda *p: p.count(2) <= 1),
    "quad9": _cell_type(_SQUARE, "", "01 12 23 30 02", lambda *p: True),
    "tetra": _cell_type(_TETRA, "", "", lambda *p: sum(p) <= 1),
    "tetra10": _cell_type(_TETRA, "", "01 12 20 03 13 23", lambda *p: sum(p) <= 2),
    "pyramid": _cell_type(*_PYRAMID, "", lambda *p: sum(p) <= 1 or p == (1, 1, 0)),
    "wedge": _cell_type(*_WEDGE, "", lambda x, y, z: x + y <= 1 and z <= 1),
    "wedge15": _cell_type(*_WEDGE, "01 12 20 34 45 53 03 14 25", lambda x, y, z: x + y <= 2 and x + y + z <= 3),
    "hexahedron": _cell_type(*_CUBE, "", lambda *p: max(p) <= 1),
    "hexahedron20": _cell_type(*_CUBE, _CUBE_EDGES, lambda *p: p.count(2) <= 1),
    "hexahedron27": _cell_type(*_CUBE, _CUBE_EDGES + " 07 16 05 27 02 46 06", lambda *p: True),
}


def cell_type_named(name: str) -> CellType:
    if name not in CELL_TYPES:
        raise InputError(f"cells of type {name} are not read; the types are {', '.join(CELL_TYPES)}")
    return CELL_TYPES[name]


@dataclass(frozen=True)
class Pieces:
    """The simplices of cells of one kind."""

    kind: CellType
    cells: Array
    parents: Array
    """The cell that each simplex is part of."""
    corners: Array
    """Which of that cell's corners it has."""
    collapsed: Array
    """Whether that cell repeats a corner, so that its map is singular."""

    @property
    def simplices(self) -> Array:
        return self.cells[self.parents[:, None], self.corners]

    def take(self, which: Array) -> "Pieces":
        return Pieces(self.kind, self.cells, self.parents[which], self.corners[which], self.collapsed[which])

    def nodes(self, points: Array, at: Array) -> Array:
        """(simplices, at, dim): where the cells' maps take barycentric points of the simplices."""
        result = np.empty((len(self.parents), len(at), self.kind.dim))
        codes = self.corners @ 8 ** np.arange(self.kind.dim + 1)
        for code in np.unique(codes):
            same = np.flatnonzero(codes == code)
            shapes = self.kind.shapes(at @ self.kind.corners[self.corners[same[0]]])
            result[same] = shapes @ points[self.cells[self.parents[same]]]
        if not self.kind.middles:
            straight = self.collapsed | (self.kind.dim == 2)
            result[straight] = at @ points[self.simplices[straight]]
        return result


def split(kind: CellType, cells: Array, points: Array, edges: Array) -> Pieces:
    """Split cells of one type. `points` are in fractions of the frame's `edges`, and match on opposite faces."""
    count = len(cells)
    if kind.pieces == 1:
        parents, corners = np.arange(count), np.tile(np.arange(kind.dim + 1), (count, 1))
        return Pieces(kind, cells, parents, corners, np.zeros(count, bool))
    if kind.dim == 2:
        parents, corners = np.repeat(np.arange(count), 2), _split_quadrilaterals(points[cells[:, :4]] @ edges)
    else:
        shifts = np.floor(points)
        ranks = np.argsort(np.lexsort([*shifts.T, *(points - shifts).T]))
        parents, corners = _split_solids(kind, ranks[cells[:, : len(kind.corners)]])
    # A cell with repeated corners stands for a simpler one, as a quadrilateral does for a triangle.
    proper = np.diff(np.sort(cells[parents[:, None], corners])).all(axis=1)
    proper |= ~np.isin(parents, parents[proper])  # Nothing is left of a degenerate cell, which must be reported.
    return Pieces(kind, cells, parents, corners, np.isin(parents, parents[~proper])).take(proper)


def _split_quadrilaterals(quads: Array) -> Array:
    """Split along the shorter diagonal, unless that leaves a triangle that is nearly flat or outside."""
    choices = np.array([[[0, 1, 2], [0, 2, 3]], [[1, 2, 3], [1, 3, 0]]])
    triangles = quads[:, choices]
    areas = determinant(triangles[..., 1:, :] - triangles[..., :1, :])
    areas *= np.sign(areas.sum(axis=2, keepdims=True))
    lengths = np.linalg.norm(quads[:, :2] - quads[:, 2:], axis=2)
    return choices[(areas.min(axis=2) * lengths[:, ::-1] ** 2).argmax(axis=1)].reshape(-1, 3)


def _split_solids(kind: CellType, ranks: Array) -> tuple[Array, Array]:
    """Split solids into tetrahedra. Returns each tetrahedron's cell, and which corners of that cell it has.

    Each face is cut into triangles from its corner of lowest rank, and the triangles are joined to the cell's corner
    of lowest rank. The ranks are in the same order on opposite faces of the frame, so all neighbors agree.
    """
    apex = ranks.argmin(axis=1)
    parents, corners = [], []
    for face in map(np.array, kind.faces):
        cells = np.flatnonzero(~np.isin(apex, face))
        turned = face[(ranks[cells][:, face].argmin(axis=1)[:, None] + np.arange(len(face))) % len(face)]
        for second in range(1, len(face) - 1):
            parents.append(cells)
            corners.append(np.c_[apex[cells], turned[:, [0, second, second + 1]]])
    return np.concatenate(parents), np.concatenate(corners)


def exact_degree(pieces: list[Pieces], points: Array, borders: Array, noise: float) -> int:
    """The lowest degree that keeps the facets marked in `borders` as they are. The others may be straightened."""
    dim, highest = points.shape[1], max(piece.kind.degree for piece in pieces)
    fine = lagrange(dim, highest).nodes
    bordering = borders.any(axis=1)
    parts = np.split(bordering, np.cumsum([len(piece.parents) for piece in pieces])[:-1])
    pieces = [piece.take(part) for piece, part in zip(pieces, parts, strict=True)]
    on_border = borders[bordering] @ (fine == 0).T
    exact = np.concatenate([piece.nodes(points, fine) for piece in pieces])
    for degree in range(1, highest):
        element = lagrange(dim, degree)
        nodes = np.concatenate([piece.nodes(points, element.nodes) for piece in pieces])
        if np.abs(element.values(fine) @ nodes - exact)[on_border].max(initial=0) <= noise:
            return degree
    return highest
