"""`to_simplices`: from a mesh as it was read to triangles or tetrahedra with regions."""

from collections.abc import Callable

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..connectivity import numbered
from ..files.raw_mesh import Group, RawMesh
from .frame import Frame, clusters, find_frame, flattened, snapped
from .regions import partition
from .splitting import KINDS, kind_of, split
from .tiling import Simplices, assemble, check_whole


def to_simplices(drawing: RawMesh, check_size: Callable[[int, int], None]) -> tuple[Simplices, list[list[str]], Frame]:
    """The simplices, all the names of each region, and the frame that the simplices' coordinates refer to.

    `check_size(simplices, dim)` is called before the slow work, so that the caller can refuse too large a mesh.
    """
    for name, cells in drawing.blocks:
        kind = kind_of(name)
        if cells.shape[1:] != (len(kind.powers),):
            raise InputError(f"cells of type {name} have {len(kind.powers)} nodes each, not {cells.shape[-1]}")
        if cells.min() < 0 or cells.max() >= len(drawing.points):
            raise InputError(f"a {name} has a node that is not among the {len(drawing.points)} listed. Export it again")
    # Gmsh 2.2 repeats a cell for each of its groups.
    once, _ = _distinct(drawing.blocks, [])
    check_size(sum(KINDS[name].pieces * len(cells) for name, cells in once.items()), kind.dim)
    used = np.unique(np.concatenate([cells.ravel() for _, cells in drawing.blocks]).astype(int))
    points = flattened(drawing.points[used], kind.dim)
    blocks = [(name, np.searchsorted(used, cells)) for name, cells in drawing.blocks]
    links = np.concatenate([KINDS[name].links(cells) for name, cells in blocks])
    frame = find_frame(points, links)
    points = snapped(frame.fractions(points), frame.tolerance)
    lengths = np.abs(points[links[:, 0]] - points[links[:, 1]]).max(axis=1)
    merged = clusters(points, min(frame.tolerance, lengths[lengths > 0].min(initial=1) / 20))
    distinct, groups = _distinct([(name, merged[cells]) for name, cells in blocks], drawing.groups)
    regions, names = partition(groups, sum(map(len, distinct.values())))
    pieces = [split(KINDS[name], cells, points, frame.edges) for name, cells in distinct.items()]
    simplices = assemble(pieces, points, regions, frame)
    if drawing.open_ended:
        check_whole(simplices, len(drawing.points) - len(used), frame)
    return simplices, names, frame


def _distinct(blocks: list[tuple[str, Array]], groups: list[Group]) -> tuple[dict[str, Array], list[Group]]:
    """The cells by type, each once, and the groups renumbered to suit."""
    types = np.repeat([list(KINDS).index(name) for name, _ in blocks], [len(cells) for _, cells in blocks])
    renumbered, distinct = np.empty(len(types), int), dict[str, Array]()
    for name in dict(blocks):
        cells = np.concatenate([cells for other, cells in blocks if other == name])
        _, firsts, numbers = np.unique(numbered(cells), return_index=True, return_inverse=True)
        renumbered[types == list(KINDS).index(name)] = sum(map(len, distinct.values())) + numbers
        distinct[name] = cells[firsts]
    return distinct, [group._replace(members=renumbered[group.members]) for group in groups]
