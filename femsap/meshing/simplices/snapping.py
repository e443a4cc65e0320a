"""Undoes the rounding of a mesh's coordinates, and leaves thin layers as they are."""

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Array
from ...errors import InputError
from ..connectivity import first_joined
from ..lagrange import determinant
from ..messages import warn
from .frame import MERGE_RATIO, Frame
from .splitting import CELL_TYPES
from .tiling import Simplices

SAME_POINT = 1e-13  # of an edge: once snapped, twins on opposite faces differ by no more than this
_ROUND_OFF = 1e-10  # of an edge: nodes that were computed apart from each other may differ by this much
_GRAIN = 2.0**-48  # A multiple of this keeps all its digits when a few whole edges are added to it.
_THIN = 50  # a cell's length over its thickness, beyond which it is part of a layer


def snapped(fractions: Array, blocks: list[tuple[str, Array]], tolerance: float) -> Array:
    """Move the nodes near a face onto it, and make those that are nearly opposite each other exactly so.

    No node moves by more than a small part of the thickness of its cells.
    """
    distances = np.abs(fractions - fractions.round())
    to_face, to_twin = np.full((2, len(fractions)), tolerance)
    for name, cells in blocks:
        outer = cells[(distances < tolerance).any(axis=1)[cells].any(axis=1)]
        length, thickness = _extents(fractions[outer[:, : len(CELL_TYPES[name].corners)]])
        np.minimum.at(to_face, outer, thickness[:, None] / MERGE_RATIO)
        # Twins that stay apart only cost time, so a layer's nodes need hardly move at all.
        np.minimum.at(to_twin, outer, (tolerance * _THIN * thickness / length)[:, None])
    to_face = np.maximum(to_face, SAME_POINT)
    near = distances < to_face[:, None]
    result = np.where(near, np.abs(fractions.round()), fractions)
    on_faces = np.flatnonzero(near.any(axis=1))
    shifts = result[on_faces] == 1
    wrapped = result[on_faces] - shifts
    result[on_faces] = wrapped[_clusters(wrapped, to_twin.clip(10 * SAME_POINT, to_face)[on_faces])] + shifts
    return result


def snapped_to_twins(fractions: Array, links: Array, tolerance: float) -> Array:
    """For a mesh of any outline: make the nodes that are nearly periodic images of each other exactly so."""
    fractions = (fractions / _GRAIN).round() * _GRAIN
    tree = KDTree(fractions % 1, boxsize=1)
    pairs = tree.query_pairs(safe_reach(fractions, links, tolerance), p=np.inf, output_type="ndarray")
    firsts = fractions[first_joined(pairs[np.ptp(fractions[pairs], axis=1).max(axis=1) > 1 / 2], len(fractions))]
    return firsts + (fractions - firsts).round()


def safe_reach(points: Array, links: Array, tolerance: float) -> float:
    """How far apart two nodes may be and yet be one."""
    lengths = np.abs(points[links[:, 0]] - points[links[:, 1]]).max(axis=1)
    return float(min(tolerance, lengths[lengths > 0].min(initial=1) / MERGE_RATIO))


def _extents(corners: Array) -> tuple[Array, Array]:
    """About the length and the thickness of each cell."""
    spreads = np.linalg.svd(corners - corners.mean(axis=1, keepdims=True), compute_uv=False)
    return np.maximum(spreads[:, 0], SAME_POINT), spreads[:, -1]


def _clusters(points: Array, reach: Array) -> Array:
    """For each point, the first of those that coincide with it. Two do if each is within the other's reach."""
    pairs = KDTree(points).query_pairs(reach.max(initial=0), p=np.inf, output_type="ndarray")
    pairs = pairs[np.abs(points[pairs[:, 0]] - points[pairs[:, 1]]).max(axis=1) <= reach[pairs].min(axis=1)]
    return first_joined(pairs, len(points))


def merged(points: Array, links: Array, frame: Frame) -> Array:
    """For each node, the first of those that coincide with it. `links` are the ends of the cells' edges."""
    firsts = _clusters(points, np.full(len(points), safe_reach(points, links, frame.tolerance)))
    moves = np.abs(points[firsts] - points).max(axis=1)
    if moves.max() > _ROUND_OFF:
        warn(
            f"nodes up to {moves.max():.1e} of the cell apart, as at {frame.format_point(points[moves.argmax()])}, "
            "are taken to be one. If a crack lies between them, it is too thin to tell from rounding and has been "
            "closed: mesh it as a region of conductivity 0"
        )
    return firsts


def check_layers_kept(mesh: Simplices, unsnapped: Array, frame: Frame) -> None:
    """Refuse a layer whose volume snapping has changed. That takes a face too rough for the layer that lies on it."""
    moved = np.flatnonzero((np.abs(mesh.points - unsnapped).max(axis=1) > SAME_POINT)[mesh.cells].any(axis=1))
    length, thickness = _extents(unsnapped[mesh.cells[moved]])
    if not len(thin := moved[length > _THIN * thickness]):
        return
    before, after = (np.abs(determinant(np.diff(points[mesh.cells], axis=1))) for points in (unsnapped, mesh.points))
    regions = np.unique(mesh.regions, return_inverse=True)[1]
    changes = np.abs(after - before)[thin] / np.bincount(regions, before)[regions[thin]]
    if (most := np.bincount(regions[thin], changes).max()) > _THIN * frame.tolerance:
        where = frame.format_point(unsnapped[mesh.cells[thin[changes.argmax()]]].mean(axis=0))
        raise InputError(
            f"the layer at {where} is too thin for the precision of its nodes: putting them on the cell's faces would "
            f"change its volume by {most:.1e} of itself. Save the mesh with more digits, or in binary"
        )
