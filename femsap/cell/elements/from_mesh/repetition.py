"""Decides how a mesh fills space: mirrored, repeated as a box, or repeated on the lattice that its outline fits."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from ....arrays import Array
from ....errors import InputError
from ....meshing.files.raw_mesh import RawMesh
from ....meshing.simplices.conversion import check_whole, to_simplices
from ....meshing.simplices.frame import Frame
from ....meshing.simplices.lattice import find_lattice
from ....meshing.simplices.tiling import Simplices
from ..meshes.capacity import capacity
from ..meshes.face_pair import FacePair
from .faces import NotPeriodic, match_faces
from .outline import match_outline

_MISSING_MATRIX = "If the matrix is missing, put it in a physical group: Gmsh saves only what is in one"
_MOST_OF_BOX = 0.9  # A convex tile that fills more of its box is not sought, which spares most meshes the search.
_SAME_VOLUME = 1e-3  # relative
_GATHERED_NOISE = 20  # multiples of `Frame.tolerance`, in a plane through a few rounded nodes


class Tile(NamedTuple):
    simplices: Simplices
    names: list[list[str]]
    """All the names of each region."""
    frame: Frame
    unmatched: tuple[FacePair, ...] = ()


def as_tile(raw: RawMesh, mirrored: bool) -> Tile:
    tile = Tile(*to_simplices(raw, _check_size))
    try:
        tile = _mirrored(tile) if mirrored else _periodic(raw, tile)
    finally:  # A file that is cut short is the cause of whatever else seems wrong.
        check_whole(raw, tile.simplices, tile.frame)
    _check_size(len(tile.simplices.cells), tile.simplices.dim)
    return tile


def _check_size(count: int, dim: int) -> None:
    if count > capacity(dim, 1):
        raise InputError(
            f"the mesh makes {count:,} {'triangles' if dim == 2 else 'tetrahedra'} or more, and the limit is "
            f"{capacity(dim, 1):,}. Use a coarser one: the solver refines it where that is needed"
        )


def _mirrored(box: Tile) -> Tile:
    box.frame.check_upright()
    if (point := _mere_touch(box.simplices)) is not None:
        raise InputError(
            f"boundary mirror needs a box, but the mesh meets a face of its bounding box only at points such as "
            f"{box.frame.format_point(point)}. Cut the sample to a box. {_MISSING_MATRIX}"
        )
    return box


def _periodic(raw: RawMesh, box: Tile) -> Tile:
    """Some shapes that could be a box with holes also tile space, as an L or a cross does.

    Those are taken to be boxes, unless they are convex, or have bumps that fit their notches along the axes.
    """
    mesh, frame = box.simplices, box.frame
    if (point := _mere_touch(mesh)) is not None:
        if lattice := find_lattice(mesh, frame):
            return _on_lattice(raw, lattice)
        raise NotPeriodic.because(
            f"it meets a face of its bounding box only at points such as {frame.format_point(point)}, and no one "
            "set of translations joins its sides",
            _MISSING_MATRIX,
        )
    if mesh.beside_void.any() and (lattice := _as_convex_tile(mesh, frame)):
        return _on_lattice(raw, lattice)
    try:
        mesh, unmatched = match_faces(mesh, frame)
    except NotPeriodic:
        lattice = find_lattice(mesh, frame)
        if lattice and lattice.upright and _share(lattice, frame) < 1 - _SAME_VOLUME:
            return _on_lattice(raw, lattice)
        raise
    return Tile(mesh, box.names, frame, unmatched)


def _as_convex_tile(mesh: Simplices, box: Frame) -> Frame | None:
    """The lattice, if the mesh has facets in every side of its convex hull, and that hull tiles space."""
    if (hull := ConvexHull(mesh.points)).volume > _MOST_OF_BOX:
        return None
    middles = mesh.points[mesh.facets[mesh.exposed]].mean(axis=1)
    if any((middles @ plane[:-1]).max() + plane[-1] < -_GATHERED_NOISE * box.tolerance for plane in hull.equations):
        return None
    lattice = find_lattice(mesh, box)
    return lattice if lattice and abs(_share(lattice, box) / hull.volume - 1) < _SAME_VOLUME else None


def _on_lattice(raw: RawMesh, lattice: Frame) -> Tile:
    mesh, names, frame = to_simplices(raw, _check_size, lattice)
    mesh, unmatched = match_outline(mesh, frame)
    return Tile(mesh, names, frame, unmatched)


def _share(cell: Frame, box: Frame) -> float:
    return (cell.length / box.length) ** len(box.edges)


def _mere_touch(mesh: Simplices) -> Array | None:
    """A point at which the mesh meets a face of its frame, if there is a face in which it has no facet."""
    for axis, side in np.ndindex(mesh.dim, 2):
        if not mesh.on_face(axis, side).any():
            return mesh.points[np.abs(mesh.points[:, axis] - side).argmin()]
    return None
