"""`to_simplices`: from a mesh as it was read to triangles or tetrahedra with regions."""

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..connectivity import number_rows
from ..files.raw_mesh import Group, RawMesh
from .frame import Frame, find_frame, flattened
from .regions import partition
from .snapping import check_layers_kept, merged, snapped, snapped_to_twins
from .splitting import CELL_TYPES, cell_type_named, split
from .tiling import Simplices, assemble, check_not_cut_short


def to_simplices(
    raw: RawMesh, check_size: Callable[[int, int], None], frame: Frame | None = None
) -> tuple[Simplices, list[list[str]], Frame]:
    """The simplices, all the names of each region, and the frame that the simplices' coordinates refer to.

    `check_size(simplices, dim)` is called before the slow work, so that the caller can refuse too large a mesh.
    Unless a `frame` is given, it is the box or parallelepiped around the mesh.
    If the mesh has `first_alike`, a simplex is labelled region + (number of regions) × (first like cell).
    """
    dim = check_cells(raw)
    # Gmsh 2.2 repeats a cell for each of its groups.
    unrepeated, *_ = _without_repeats(raw.blocks, [])
    check_size(sum(CELL_TYPES[name].pieces * len(cells) for name, cells in unrepeated.items()), dim)
    used = raw.used_nodes()
    points = flattened(raw.points[used], dim)
    blocks = [(name, np.searchsorted(used, cells)) for name, cells in raw.blocks]
    links = np.concatenate([CELL_TYPES[name].links(cells) for name, cells in blocks])
    frame = frame or find_frame(points, links)
    unsnapped = frame.fractions(points)
    if frame.outlines_mesh:
        points = snapped(unsnapped, blocks, frame.tolerance)
    else:
        points = snapped_to_twins(unsnapped, links, frame.tolerance)
    firsts = merged(points, links, frame)
    distinct, groups, kept = _without_repeats([(name, firsts[cells]) for name, cells in blocks], raw.groups)
    regions, names = partition(groups, sum(map(len, distinct.values())))
    if raw.first_alike is not None:
        regions = regions + len(names) * raw.first_alike[kept]
    pieces = [split(CELL_TYPES[name], cells, points, frame.edges) for name, cells in distinct.items()]
    simplices = assemble(pieces, points, regions, frame)
    check_layers_kept(simplices, unsnapped, frame)
    return simplices, names, frame


def check_whole(raw: RawMesh, simplices: Simplices, frame: Frame) -> None:
    """Refuse a mesh whose file has no end mark and seems cut short."""
    if raw.open_ended:
        check_not_cut_short(simplices, len(raw.points) - len(raw.used_nodes()), frame)


def check_cells(raw: RawMesh) -> int:
    """Refuse cells of unknown types or with unknown nodes. Returns their dimension."""
    for name, cells in raw.blocks:
        kind = cell_type_named(name)
        if cells.shape[1:] != (len(kind.powers),):
            raise InputError(f"cells of type {name} have {len(kind.powers)} nodes each, not {cells.shape[-1]}")
        if cells.min() < 0 or cells.max() >= len(raw.points):
            raise InputError(f"a {name} has a node that is not among the {len(raw.points)} listed. Export it again")
    return kind.dim


def _without_repeats(
    blocks: list[tuple[str, Array]], groups: list[Group]
) -> tuple[dict[str, Array], list[Group], Array]:
    """The cells by type, each once, the groups renumbered to suit, and the former number of each cell."""
    types = np.repeat([list(CELL_TYPES).index(name) for name, _ in blocks], [len(cells) for _, cells in blocks])
    renumbered, distinct = np.empty(len(types), int), dict[str, Array]()
    for name in dict(blocks):
        cells = np.concatenate([cells for other, cells in blocks if other == name])
        _, firsts, numbers = np.unique(number_rows(cells), return_index=True, return_inverse=True)
        renumbered[types == list(CELL_TYPES).index(name)] = sum(map(len, distinct.values())) + numbers
        distinct[name] = cells[firsts]
    groups = [group._replace(members=renumbered[group.members]) for group in groups]
    return distinct, groups, np.unique(renumbered, return_index=True)[1]
