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
from .cell_types import FACE_TYPES, LINE_TYPES, LOWER_TYPES, NODE_ORDERS, OTHER_NAMES, PLANE, PLANE_TYPES, SOLID
from .legacy import HEADER, read_legacy
from .pieces import GHOSTS, Arrays, Cells, Piece, joined_cells
from .xml import XmlFile

VTK_SUFFIXES = (".vtk", *(f".{parallel}vt{kind}" for parallel in ("", "p") for kind in "upsri"))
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
    present = np.concatenate([_present(piece) for piece in pieces]) & ~np.isin(cells.types, LOWER_TYPES)
    blocks, order = _blocks(cells, present)
    raw = RawMesh(
        np.concatenate([piece.points for piece in pieces]).astype(float),
        blocks,
        [],
        cell_arrays={name: values[order] for name, values in _joined([one.cell_arrays for one in pieces]).items()},
        point_arrays=_joined([piece.point_arrays for piece in pieces]),
        cautions=list({piece.caution for piece in pieces} - {""}),
        boundaries=lambda: _boundaries(pieces, cells, is_solid=blocks[0][0] in SOLID),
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
    types = FACE_TYPES if is_solid else LINE_TYPES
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
    plane = np.isin(cells.types, PLANE_TYPES)
    kept = present & ~plane if (present & ~plane).any() else present
    if not kept.any():
        raise InputError(NO_CELLS)
    starts, blocks, order = np.cumsum(cells.sizes) - cells.sizes, [], []
    for name, kinds in (PLANE | SOLID).items():
        for kind, size in kinds:
            if len(which := np.flatnonzero(kept & (cells.types == kind) & (cells.sizes == size))):
                nodes = NODE_ORDERS.get((kind, size), range(size))
                blocks.append((name, cells.connectivity[starts[which, None] + nodes]))
                order.append(which)
                kept[which] = False
    if kept.any():
        kind, size = int(cells.types[kept][0]), cells.sizes[kept][0]
        raise InputError(
            f"cells of VTK type {kind} with {size} nodes ({OTHER_NAMES.get(kind, 'no common type')}) are not read. "
            "Split them into triangles or tetrahedra (in ParaView: Tetrahedralize)"
        )
    return blocks, np.concatenate(order)
