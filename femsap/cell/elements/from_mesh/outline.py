"""Joins the sides of a mesh whose outline is no box, such as a hexagon or whole grains, on a known lattice.

The mesh is refused if a facet touches a periodic copy of it without being joined to that copy.
"""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from ....arrays import Array
from ....meshing.simplices.frame import Frame
from ....meshing.simplices.sides import flat_sides
from ....meshing.simplices.snapping import SAME_POINT
from ....meshing.simplices.tiling import Simplices, covered
from ...geometry.polygons import cross
from ..meshes.face_pair import FacePair
from ..meshes.periodicity import periodic_mesh
from .faces import HOLES_ADVICE, MOST_BARE_IF_NEAR, NotPeriodic, compare_rims
from .opposite_nodes import with_opposite_nodes

_NARROWEST_GAP = 0.02  # of an element's height: a neighboring copy that comes closer was meant to touch it


def match_outline(mesh: Simplices, frame: Frame) -> tuple[Simplices, tuple[FacePair, ...]]:
    """As `match_faces`. The mesh that is returned knows which of its facets are on the outline."""
    if mesh.dim == 2:
        mesh = with_opposite_nodes(mesh, _straight_edges(mesh, frame.tolerance), frame.tolerance)
    pairs: tuple[FacePair, ...] = ()
    mesh = replace(mesh, outline=_with_twins(mesh, frame.tolerance))
    touching = _touching_copies(mesh)
    if len(touching) and mesh.dim == 3:
        pairs, tied = _face_pairs(mesh, frame.tolerance)
        mesh = replace(mesh, outline=tied)
        touching = _touching_copies(mesh)
    if len(touching):
        edges = " and ".join(replace(frame, origin=0 * frame.origin).format_point(row) for row in np.eye(mesh.dim))
        raise NotPeriodic.because(
            f"repeated along {edges}, it meets its copy at {frame.format_point(touching[0])}, but their sides differ",
            "Give opposite sides the same nodes (in Gmsh: Periodic Curve or Periodic Surface), and save all digits",
        )
    _check_holes(mesh, frame)
    for pair in pairs:
        compare_rims(mesh, pair, frame)
    return mesh, pairs


def _check_holes(mesh: Simplices, frame: Frame) -> None:
    """Refuse a flat side of which a part meets a copy of the mesh, and another part a hole that is in the copy only."""
    sides, bare = flat_sides(mesh).of_facets, mesh.beside_void[mesh.exposed]
    areas = flat_sides(mesh, whole=False).areas
    shares = (np.bincount(sides, areas * bare) / np.bincount(sides, areas))[sides]
    if (one_sided := bare & (shares > MOST_BARE_IF_NEAR) & np.isin(sides, sides[~bare])).any():
        where = frame.format_point(mesh.points[mesh.facets[mesh.exposed][one_sided][0]].mean(axis=0))
        raise NotPeriodic.because(f"it is solid at {where} but not opposite", HOLES_ADVICE)


def _straight_edges(mesh: Simplices, tolerance: float) -> Array:
    rays = mesh.facet_nodes(mesh.exposed)
    rays -= rays[:, :1]
    straight = mesh.exposed.copy()
    bulges = np.abs(cross(rays[:, 1:2], rays)).max(axis=1)
    straight[mesh.exposed] = bulges < tolerance * np.linalg.norm(rays[:, 1], axis=1)
    return straight


def _with_twins(mesh: Simplices, tolerance: float) -> Array:
    """Which exposed facets are periodic images of another, with the same curved shape."""
    joined = periodic_mesh(np.eye(mesh.dim), mesh.points, mesh.cells, mesh.regions, tolerance=SAME_POINT)
    numbers, count = joined.facets()
    numbers, nodes = numbers[mesh.exposed], mesh.facet_nodes(mesh.exposed)
    bulges, other = nodes.mean(axis=1) - nodes[:, : mesh.dim].mean(axis=1), np.zeros((count, mesh.dim))
    other[numbers] = bulges
    unlike = numbers[np.abs(other[numbers] - bulges).max(axis=1) > tolerance]
    twinned = mesh.exposed.copy()
    twinned[mesh.exposed] = (np.bincount(numbers)[numbers] == 2) & ~np.isin(numbers, unlike)
    return twinned


def _touching_copies(mesh: Simplices) -> Array:
    """The middles of the facets that should border on void, but lie in or against a periodic copy of the mesh."""
    middles = mesh.points[mesh.facets[mesh.beside_void]].mean(axis=1)
    probes, sources = mesh.images(middles + _NARROWEST_GAP * (middles - mesh.points[mesh.cells[mesh.beside_void]]))
    return middles[sources[covered(probes, mesh.points[mesh.cells])]]


def _face_pairs(mesh: Simplices, tolerance: float) -> tuple[tuple[FacePair, ...], Array]:
    """The flat sides that meet, and the facets in them."""
    sides = flat_sides(mesh)
    centers = (sides.low + sides.high) / 2
    images, sources = mesh.images(centers, tolerance)
    distances, nearest = KDTree(centers).query(images, p=np.inf, distance_upper_bound=tolerance)
    found = np.isfinite(distances)
    side_of, tied, pairs = np.full(mesh.cells.shape, -1), np.zeros(mesh.cells.shape, bool), []
    side_of[mesh.exposed] = sides.of_facets
    for near, far in zip(sources[found], nearest[found], strict=True):
        shift = (centers[far] - centers[near]).round()
        if tuple(shift) < (0, 0, 0) or not sides.opposite(near, far, 2 * tolerance):
            continue
        normal = sides.normals[far]
        height = np.mean(mesh.points[mesh.facets[side_of == far]] @ normal)
        pair = FacePair(shift, normal, height, sides.low[far], sides.high[far], 2 * tolerance)
        held = [pair.holds(mesh.points, is_far)[mesh.facets].all(axis=2) for is_far in (False, True)]
        if np.array_equal(held, [side_of == near, side_of == far]):
            pairs.append(pair)
            tied |= held[0] | held[1]
    return tuple(pairs), tied
