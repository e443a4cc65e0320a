"""`read_vtk`: joins the pieces of a data set into one mesh."""

import re
from pathlib import Path

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ....files import decode, reading
from ..cell_data import with_array_groups
from ..limits import check_element_count, check_file_size, check_stated_size
from ..raw_mesh import NO_CELLS, Boundary, RawMesh, boundaries_of
from .legacy import HEADER, read_legacy
from .pieces import GHOSTS, PIXEL, VOXEL, Arrays, Cells, Piece, joined_cells
from .xml import XmlFile

VTK_SUFFIXES = (".vtk", *(f".{parallel}vt{kind}" for parallel in ("", "p") for kind in "upsri"))
_LOWER_DIMENSIONS = (0, 1, 2, 3, 4, 21, 35, 60, 68, 75)  # the types of empty cells, vertices and lines
# meshio's name for a cell, by its VTK type and its number of nodes. Types 69 to 73 are Lagrange's, of any order.
_PLANE = {
    "triangle": [(5, 3), (6, 3), (7, 3), (69, 3)],
    "quad": [(9, 4), (PIXEL, 4), (6, 4), (7, 4), (70, 4)],
    "triangle6": [(22, 6), (34, 7), (69, 6), (69, 7)],
    "quad8": [(23, 8)],
    "quad9": [(28, 9), (70, 9)],
}
_SOLID = {
    "tetra": [(10, 4), (71, 4)],
    "hexahedron": [(12, 8), (VOXEL, 8), (72, 8)],
    "wedge": [(13, 6), (73, 6)],
    "pyramid": [(14, 5)],
    "tetra10": [(24, 10), (71, 10)],
    "hexahedron20": [(25, 20)],
    "wedge15": [(26, 15)],
    "hexahedron27": [(29, 27)],
}
_OTHER_PLANE_TYPES = (6, 7, 30, 36, 61, 62, 63, 69, 70, 76, 77)
_OTHER_NAMES = {6: "triangle strip", 7: "polygon", 27: "quadratic pyramid", 32: "biquadratic wedge", 42: "polyhedron"}
_OTHER_NAMES |= dict.fromkeys(range(69, 75), "Lagrange cell") | dict.fromkeys(range(76, 82), "Bézier cell")
# The nodes to take, where they are not all, in their order. A triangle's seventh node does not change its outline.
_NODES = {(PIXEL, 4): [0, 1, 3, 2], (6, 4): [0, 1, 3, 2], (VOXEL, 8): [0, 1, 3, 2, 4, 5, 7, 6]}
_NODES |= {(34, 7): [*range(6)], (69, 7): [*range(6)]}
_LINES = [3, 4, 21, 35, 68, 75]
_ABSENT_CELL, _HIDDEN_POINT = 1 | 8 | 32, 2  # its bits: a cell that is another piece's, is refined or is hidden


def read_vtk(data: bytes, folder: Path) -> RawMesh:
    """Raises ValueError and the like on a damaged file."""
    pieces = [_checked(piece) for piece in _pieces(data, folder) if len(piece.cells.types)]
    if not pieces:
        raise InputError("there are no cells: the file holds points alone, or is cut short. Export the mesh")
    starts = np.cumsum([0] + [len(piece.points) for piece in pieces])
    cells = joined_cells(
        [piece.cells._replace(connectivity=piece.cells.connectivity + starts[i]) for i, piece in enumerate(pieces)]
    )
    present = np.concatenate([_present(piece) for piece in pieces]) & ~np.isin(cells.types, _LOWER_DIMENSIONS)
    blocks, order = _blocks(cells, present)
    raw = RawMesh(
        np.concatenate([piece.points for piece in pieces]).astype(float),
        blocks,
        [],
        cell_arrays={name: values[order] for name, values in _joined([one.cell_arrays for one in pieces]).items()},
        point_arrays=_joined([piece.point_arrays for piece in pieces]),
        cautions=list({piece.caution for piece in pieces} - {""}),
        boundaries=lambda: _boundaries(pieces, cells, is_solid=blocks[0][0] in _SOLID),
    )
    return with_array_groups(raw, {}, {})


def legacy_data(data: bytes) -> bytes | None:
    """A legacy file as its parser takes it, or None for an XML file."""
    header = HEADER.match(data)
    if header and (header[1].upper() == b"BINARY" or (data.isascii() and b"\r" not in data)):
        return data
    if data.startswith(b"<") or re.search(rb"<AppendedData[^>]*raw", data):
        return None
    return None if (text := decode(data)).lstrip().startswith("<") else text.encode()


def _pieces(data: bytes, folder: Path) -> list[Piece]:
    if (text := legacy_data(data)) is not None:
        return [read_legacy(text)]
    file = XmlFile(data)
    pieces, size = ([] if file.sources else list(file.pieces())), len(data)
    for source in file.sources:
        with reading(folder / source.replace("\\", "/")) as path:
            check_file_size(size := size + path.stat().st_size)
            check_stated_size(part := path.read_bytes(), path.suffix.lower())
        pieces += XmlFile(part).pieces()
        check_element_count(sum(len(piece.cells.types) for piece in pieces))
    return pieces


def _boundaries(pieces: list[Piece], cells: Cells, is_solid: bool) -> list[Boundary]:
    """The groups that the cells' arrays make of the faces of a solid mesh, or the lines of a plane one."""
    types = [kind for kinds in _PLANE.values() for kind, _ in kinds] if is_solid else _LINES
    facets, starts = np.isin(cells.types, types), np.cumsum(cells.sizes) - cells.sizes
    lots = {size: np.flatnonzero(facets & (cells.sizes == size)) for size in np.unique(cells.sizes[facets])}
    if not lots:
        return []
    blocks = [("facet", cells.connectivity[starts[lot, None] + np.arange(size)]) for size, lot in lots.items()]
    order = np.concatenate(list(lots.values()))
    arrays = {name: values[order] for name, values in _joined([piece.cell_arrays for piece in pieces]).items()}
    return boundaries_of(with_array_groups(RawMesh(np.empty((0, 3)), blocks, [], cell_arrays=arrays), {}, {}))


def _checked(piece: Piece) -> Piece:
    """With arrays of just the right length: VTK reads no more than it needs, and bits come in whole bytes."""
    connectivity, sizes, types = piece.cells
    if len(sizes) != len(types) or sizes.min() < 0 or sizes.sum() > len(connectivity):
        raise ValueError("it lacks some of the cells that it states")
    if connectivity.min(initial=0) < 0 or connectivity.max(initial=0) >= len(piece.points):
        raise ValueError("a cell has a node that is not listed")

    def trimmed(arrays: Arrays, count: int) -> Arrays:
        if short := [name for name, values in arrays.items() if len(values) < count]:
            raise ValueError(f"the array {short[0]!r} has fewer than {count} values")
        return {name: values[:count] for name, values in arrays.items()}

    return piece._replace(
        cells=Cells(connectivity[: sizes.sum()], sizes, types),
        cell_arrays=trimmed(piece.cell_arrays, len(types)),
        point_arrays=trimmed(piece.point_arrays, len(piece.points)),
    )


def _present(piece: Piece) -> Array:
    """Which cells are neither hidden nor copies of another piece's."""
    connectivity, sizes, _ = piece.cells
    absent = piece.cell_arrays.get(GHOSTS, 0 * sizes) & _ABSENT_CELL > 0
    if GHOSTS in piece.point_arrays:
        hidden = piece.point_arrays[GHOSTS][connectivity] & _HIDDEN_POINT > 0
        absent[np.repeat(np.arange(len(sizes)), sizes)[hidden]] = True
    return ~absent


def _joined(pieces: list[Arrays]) -> Arrays:
    """The arrays that every piece has."""
    names = [name for name in pieces[0] if all(name in piece for piece in pieces) and not name.startswith("vtkGhost")]
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in names}


def _blocks(cells: Cells, present: Array) -> tuple[list[tuple[str, Array]], Array]:
    """The cells of the highest dimension by type, and where each stood in the file."""
    plane = np.isin(cells.types, [*_OTHER_PLANE_TYPES, *(kind for kinds in _PLANE.values() for kind, _ in kinds)])
    kept = present & ~plane if (present & ~plane).any() else present
    if not kept.any():
        raise InputError(NO_CELLS)
    starts, blocks, order = np.cumsum(cells.sizes) - cells.sizes, [], []
    for name, kinds in (_PLANE | _SOLID).items():
        for kind, size in kinds:
            if len(which := np.flatnonzero(kept & (cells.types == kind) & (cells.sizes == size))):
                blocks.append((name, cells.connectivity[starts[which, None] + _NODES.get((kind, size), range(size))]))
                order.append(which)
                kept[which] = False
    if kept.any():
        kind, size = int(cells.types[kept][0]), cells.sizes[kept][0]
        raise InputError(
            f"cells of VTK type {kind} with {size} nodes ({_OTHER_NAMES.get(kind, 'no common type')}) are not read. "
            "Split them into triangles or tetrahedra (in ParaView: Tetrahedralize)"
        )
    return blocks, np.concatenate(order)
