"""Checks that the opposite faces of a box have the same solid parts, and makes their elements match where it can."""

import numpy as np
from scipy.spatial import KDTree

from ....arrays import Array
from ....errors import InputError
from ....meshing.connectivity import facet_corners, number_rows
from ....meshing.lagrange import determinant
from ....meshing.simplices.frame import MIRROR_ADVICE, Frame
from ....meshing.simplices.snapping import SAME_POINT
from ....meshing.simplices.tiling import Simplices
from ...geometry.polygons import overlay
from ..meshes.face_pair import FacePair
from .opposite_nodes import with_opposite_nodes

HOLES_ADVICE = "A hole that meets one face must meet the opposite one too"
_RIM_STEPS = 16  # into which each edge of a rim is divided, to measure its distance from the other rim
# Meshers draw one rim a little differently on two faces. That is told from a hole in one face by these limits.
_NEAR_RIMS = 0.05  # of an edge
MOST_BARE_IF_NEAR = 0.1  # the share of the solid that may then lie opposite a hole
_MOST_BARE = 2e-3  # that share if the rims are far apart, as when a speck is missing from one face


class NotPeriodic(InputError):
    """The mesh does not repeat, or not in the way that was tried."""

    @classmethod
    def because(cls, cause: str, advice: str) -> "NotPeriodic":
        return cls(f"the geometry is not periodic: {cause}. {advice}. {MIRROR_ADVICE}")


def match_faces(mesh: Simplices, frame: Frame) -> tuple[Simplices, tuple[FacePair, ...]]:
    """The mesh with matching edges in 2D, and the faces that still differ in 3D."""
    if mesh.dim == 2:
        mesh = with_opposite_nodes(mesh, mesh.on_frame, SAME_POINT)
    pairs = tuple(FacePair.of_box(axis, mesh.dim) for axis in range(mesh.dim) if not _faces_match(mesh, axis))
    for pair in pairs:
        compare_rims(mesh, pair, frame)
    return mesh, pairs if mesh.dim == 3 else ()


def _faces_match(mesh: Simplices, axis: int) -> bool:
    """Whether the facets on two opposite faces are the same, node for node."""
    faces = []
    for side in (0, 1):
        nodes = np.delete(mesh.facet_nodes(mesh.on_face(axis, side)), axis, axis=2)
        faces.append(np.vstack([*nodes.swapaxes(0, 1), nodes.mean(axis=1)]))
    return len(faces[0]) == len(faces[1]) and all(
        KDTree(a).query(b)[0].max() < SAME_POINT for a, b in (faces, faces[::-1])
    )


def compare_rims(mesh: Simplices, pair: FacePair, frame: Frame) -> None:
    """Refuse two faces whose solid parts differ by more than two meshes of the same shape would."""
    faces = {far: mesh.facets[pair.holds(mesh.points, far)[mesh.facets].all(axis=2)] for far in (False, True)}
    rims = {far: _rim(mesh.points, facets) for far, facets in faces.items()}
    worst, farthest = (0.0, 0.0, 0.0), 0.0
    for far, (points, lengths) in rims.items():
        others, other_lengths = rims[not far]
        distances, nearest = KDTree(pair.seen(others, not far)).query(pair.seen(points, far))
        # A chord strays from its curve by up to about a quarter of its length. The other rim's chord may be far
        # longer, and is then allowed only this chord's length, plus the spacing of the points measured along it.
        other = other_lengths[nearest]
        excess = distances - np.maximum(lengths / 4, np.minimum(other / 4, lengths + other / (2 * _RIM_STEPS)))
        farthest = max(farthest, distances[excess > 0].max(initial=0))
        if excess.max() > worst[0]:
            point = points[excess.argmax()]
            worst = excess.max(), point, point + (-1 if far else 1) * pair.shift
    if not farthest:
        return
    bare = _bare_share(*(pair.seen(mesh.points[facets], far) for far, facets in faces.items()))
    if bare > (MOST_BARE_IF_NEAR if farthest < _NEAR_RIMS else _MOST_BARE):
        here, there = (frame.format_point(np.asarray(point)) for point in worst[1:])
        raise NotPeriodic.because(f"the solid ends at {here} but not opposite, at {there}", HOLES_ADVICE)


def _rim(points: Array, facets: Array) -> tuple[Array, Array]:
    """Points along the rim of a face's facets, and the length of the edge of each. In 2D a rim is its ends."""
    dim = points.shape[1]
    ridges = facets[:, facet_corners(dim - 1)].reshape(-1, dim - 1)
    numbers = number_rows(ridges)
    starts, stops = points[ridges[np.bincount(numbers)[numbers] == 1][:, [0, -1]]].swapaxes(0, 1)
    along = np.linspace(starts, stops, _RIM_STEPS + 1, axis=1).reshape(-1, dim)
    return along, np.repeat(np.linalg.norm(stops - starts, axis=1), _RIM_STEPS + 1)


def _bare_share(first: Array, second: Array) -> float:
    """The share of two faces' facets that lies opposite a hole. In 2D the edges that meet must match."""
    if first.shape[2] == 1:
        shared = first[KDTree(second.mean(axis=1)).query(first.mean(axis=1))[0] < SAME_POINT]
        sizes = [np.ptp(edges, axis=1).sum() for edges in (first, second, shared)]
    else:
        shared = overlay(first, second)[2]
        sizes = [np.abs(determinant(np.diff(corners, axis=1))).sum() for corners in (first, second, shared)]
    return float(1 - 2 * sizes[2] / (sizes[0] + sizes[1]))
