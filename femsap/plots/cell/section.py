"""Plane views of a cell's correctors: a 2D cell as it is, and a cut through a 3D one."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...meshing.simplices.field import SampledField
from ..tetrahedra import cut_tetrahedra

_LEAST_AREA = 1e-6  # of the cut: a region with less is not met
# A plane only grazes the inclusions if it shows less than this share of what the best plane shows of them.
_GRAZING = 0.4
_ROUND_OFF = 1e-4  # of an edge, in where a mesh ends


class Section(NamedTuple):
    points: Array
    triangles: Array
    regions: Array
    simplices: Array
    """From which each triangle is cut."""
    values: Array
    outline: Array
    axes: list[str]
    """The names of the plane's two directions."""
    place: str
    """Where the cut lies, or nothing for a 2D cell."""
    across: int | None = None
    """The edge of the lattice that the cut crosses."""


def section(fields: SampledField, along: int | None = None) -> Section:
    """A 3D cell is cut where it shows the most, by a plane that holds the edge `along` if that is given."""
    fractions = fields.points @ np.linalg.inv(fields.lattice)
    excess = np.maximum(np.ptp(fractions, axis=0) - 1, 0)
    corner, dim = fractions.min(axis=0) + excess / 2, len(fields.lattice)
    is_box = excess.max() < _ROUND_OFF  # A hexagon or whole grains stick out of any one cell of their lattice.
    square = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    if dim == 2:
        outline = (corner + square) @ fields.lattice if is_box else _hull(fields.points)
        simplices = np.arange(len(fields.cells))
        return Section(fields.points, fields.cells, fields.regions, simplices, fields.values, outline, ["x", "y"], "")

    fractions = (fractions - corner).round(9)
    across, level = _best_plane(fields, fractions, [axis for axis in (2, 1, 0) if axis != along])
    data, parents = cut_tetrahedra(
        fractions[:, across] - level, fields.cells, np.hstack([fields.points, fields.values])
    )

    edges = np.delete(fields.lattice, across, axis=0)
    noise = 1e-9 * np.abs(fields.lattice).max()
    aligned = np.abs(edges[:, across]).max() < noise
    frame, stretch = np.linalg.qr(np.delete(np.eye(3), across, axis=1) if aligned else edges.T)
    frame *= np.sign(np.diag(stretch))
    names = ["xyz"[axis.argmax()] if axis.max() > 1 - 1e-9 else "along the cut" for axis in frame.T]
    start = corner @ fields.lattice + level * fields.lattice[across]
    start[np.abs(start) < noise] = 0
    place = f"{'xyz'[across]} = {start[across]:.3g}" if aligned else f"{level:.2g} of edge {across + 1}"
    triangles, outline = np.arange(len(data)).reshape(-1, 3), (start + square @ edges) @ frame
    if not is_box:
        outline = _hull(data[:, :3] @ frame)
    regions = fields.regions[parents]
    return Section(data[:, :3] @ frame, triangles, regions, parents, data[:, 3:], outline, names, place, across)


def _hull(points: Array) -> Array:
    from scipy.spatial import ConvexHull

    return points[ConvexHull(points).vertices]


def _best_plane(fields: SampledField, fractions: Array, axes: list[int]) -> tuple[int, float]:
    """The first of a few planes that meets the most regions, holes among them, and does not just graze one."""
    scores = {}
    for axis in axes:
        # The correctors peak beside an inclusion or a hole, however small it is.
        peak = np.abs(np.delete(fields.values, axis, axis=1)).max(axis=1)[fields.cells].sum(axis=1).argmax()
        for level in (0.5, 0.0, 0.25, 0.75, fractions[fields.cells[peak], axis].mean()):
            corners, parents = cut_tetrahedra(
                fractions[:, axis] - level, fields.cells, np.delete(fractions, axis, axis=1)
            )
            areas = np.abs(np.linalg.det(np.diff(corners.reshape(-1, 3, 2), axis=1))) / 2
            shares = np.append(np.bincount(fields.regions[parents], areas), 1 - areas.sum())
            scores[axis, level] = (np.sum(shares > _LEAST_AREA) * areas.any(), 1 - shares.max())
    most_regions, share = max(scores.values())
    return next(plane for plane, score in scores.items() if score >= (most_regions, _GRAZING * share - _LEAST_AREA))
