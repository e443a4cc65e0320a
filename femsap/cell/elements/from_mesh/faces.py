"""Checks that opposite faces have the same solid parts, and makes their elements match where it can."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ....arrays import Array
from ....errors import InputError
from ....meshing.connectivity import facet_corners, number_rows
from ....meshing.lagrange import lagrange
from ....meshing.simplices.frame import Frame
from ....meshing.simplices.snapping import SAME_POINT
from ....meshing.simplices.tiling import Simplices

_OUTLINE_ADVICE = (
    "Mesh a hexagonal lattice as a rhombus. If the matrix is missing, put it in a physical group: "
    "Gmsh saves only what is in one"
)
_HOLES_ADVICE = "A hole that meets one face must meet the opposite one too"
_RIM_STEPS = 16  # into which each edge of a rim is divided, to measure its distance from the other rim


def match_faces(mesh: Simplices, frame: Frame) -> tuple[Simplices, tuple[int, ...]]:
    """The mesh with matching edges in 2D, and the axes along which its faces still differ in 3D."""
    for axis in range(mesh.dim):
        for side in (0, 1):
            if not mesh.on_face(axis, side).any():
                touching = mesh.points[np.abs(mesh.points[:, axis] - side).argmin()]
                cause = f"it meets a face of its bounding box only at points such as {frame.format_point(touching)}"
                raise _not_periodic(cause, frame, _OUTLINE_ADVICE)
    if mesh.dim == 3:
        unmatched_axes = tuple(axis for axis in range(3) if not _faces_match(mesh, axis))
        for axis in unmatched_axes:
            _compare_rims(mesh, axis, frame)
        return mesh, unmatched_axes
    mesh = _evenly_spaced(mesh)
    for axis in (0, 1):
        for side in (0, 1):
            mesh = _with_opposite_nodes(mesh, axis, side, frame)
    return mesh, ()


def _not_periodic(cause: str, frame: Frame, advice: str = _HOLES_ADVICE) -> InputError:
    dim = len(frame.origin)
    shape = "rectangle or a parallelogram" if dim == 2 else "box or a parallelepiped"
    return InputError(
        f"the geometry is not periodic: {cause}. The cell runs from {frame.format_point(np.zeros(dim))} to "
        f"{frame.format_point(np.ones(dim))}; it must be a {shape}. {advice}"
    )


def _one_sided(what: str, point: Array, axis: int, frame: Frame) -> InputError:
    """The error for something found at a point of one face, but not on the opposite face."""
    opposite = np.where(np.arange(len(point)) == axis, 1 - point, point)
    here, there = frame.format_point(point), frame.format_point(opposite)
    return _not_periodic(f"{what} at {here} but not opposite, at {there}", frame)


def _evenly_spaced(mesh: Simplices) -> Simplices:
    """Space the inner nodes of each edge on a face evenly, so that those of opposite edges are twins."""
    at = lagrange(2, mesh.degree).nodes
    on_face = mesh.on_frame @ (at == 0).T
    return replace(mesh, nodes=np.where(on_face[..., None], at @ mesh.points[mesh.cells], mesh.nodes))


def _with_opposite_nodes(mesh: Simplices, axis: int, side: int, frame: Frame) -> Simplices:
    """Split the triangles on one face at the nodes of the opposite face."""
    opposite = np.sort(mesh.points[mesh.facets[mesh.on_face(axis, 1 - side)], 1 - axis], axis=1)
    wanted = np.unique(opposite)
    while True:
        owners, apexes = np.nonzero(mesh.on_face(axis, side))
        ends = mesh.points[mesh.facets[owners, apexes], 1 - axis]
        first, last = np.searchsorted(wanted, ends.min(axis=1), "right"), np.searchsorted(wanted, ends.max(axis=1))
        cut = np.flatnonzero(first < last)
        if not len(cut):
            break
        positions = wanted[(first[cut] + last[cut]) // 2]
        points = np.insert(positions[:, None], axis, side, axis=1)
        mesh = _bisected(mesh, owners[cut], apexes[cut], (positions - ends[cut, 0]) / np.diff(ends[cut])[:, 0], points)
    middles = ends.mean(axis=1)
    starts, stops = np.sort(opposite, axis=0).T
    if (alone := np.searchsorted(starts, middles, "right") == np.searchsorted(stops, middles, "right")).any():
        point = np.insert(middles[alone][:1], axis, side)
        raise _one_sided("it is solid", point, axis, frame)
    return mesh


def _bisected(mesh: Simplices, which: Array, apexes: Array, shares: Array, points: Array) -> Simplices:
    """Cut triangles from their apexes to new points, which lie these shares along the opposite edges."""
    element, rows, ends = lagrange(2, mesh.degree), np.arange(len(which)), facet_corners(2)[apexes]
    weights = (1 - shares[:, None]) * np.eye(3)[ends[:, 0]] + shares[:, None] * np.eye(3)[ends[:, 1]]
    kept = np.delete(np.arange(len(mesh.cells)), which)
    cells, nodes = [mesh.cells[kept]], [mesh.nodes[kept]]
    for moved in ends.T:
        corners, child = np.tile(np.eye(3), (len(which), 1, 1)), mesh.cells[which]
        corners[rows, moved], child[rows, moved] = weights, len(mesh.points) + rows
        values = element.values((element.nodes @ corners).reshape(-1, 3)).reshape(len(which), len(element.nodes), -1)
        cells.append(child)
        nodes.append(values @ mesh.nodes[which])
    regions = mesh.regions[np.concatenate([kept, which, which])]
    return Simplices(np.vstack([mesh.points, points]), np.vstack(cells), regions, mesh.degree, np.vstack(nodes))


def _faces_match(mesh: Simplices, axis: int) -> bool:
    """Whether the triangles on two opposite faces are the same, node for node."""
    on_facet = (lagrange(3, mesh.degree).nodes == 0).T
    faces = []
    for side in (0, 1):
        owners, apexes = np.nonzero(mesh.on_face(axis, side))
        nodes = np.delete(mesh.nodes[owners][on_facet[apexes]], axis, axis=1).reshape(len(owners), -1, 2)
        faces.append(np.vstack([nodes.reshape(-1, 2), nodes.mean(axis=1)]))
    return len(faces[0]) == len(faces[1]) and all(
        KDTree(a).query(b)[0].max() < SAME_POINT for a, b in (faces, faces[::-1])
    )


def _compare_rims(mesh: Simplices, axis: int, frame: Frame) -> None:
    """Refuse two faces whose solid parts differ by more than two polygons inscribed in the same curve could."""
    steps = np.linspace(0, 1, _RIM_STEPS + 1)[:, None]
    rims = []
    for side in (0, 1):
        edges = mesh.facets[mesh.on_face(axis, side)][:, facet_corners(2)].reshape(-1, 2)
        numbers = number_rows(edges)
        ends = mesh.points[edges[np.bincount(numbers)[numbers] == 1]]
        lengths = np.repeat(np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1), len(steps))
        rims.append(((ends[:, :1] * steps + ends[:, 1:] * (1 - steps)).reshape(-1, 3), lengths))
    for (points, lengths), (others, other_lengths) in (rims, rims[::-1]):
        distances, nearest = KDTree(np.delete(others, axis, axis=1)).query(np.delete(points, axis, axis=1))
        # A chord strays from its curve by up to about a quarter of its length. The other rim's chord may be far
        # longer, and is then allowed only this chord's length, plus the spacing of the points measured along it.
        other = other_lengths[nearest]
        excess = distances - np.maximum(lengths / 4, np.minimum(other / 4, lengths + other / (2 * _RIM_STEPS)))
        if excess.max() > 0:
            point = points[excess.argmax()]
            raise _one_sided("the solid ends", point, axis, frame)
