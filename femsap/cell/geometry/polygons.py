"""Plane geometry of polygons."""

import numpy as np

from ...arrays import Array
from ...errors import InputError

MAX_CORNERS = 5000  # of one polygon; the time to check it for crossings grows as their square
MAX_ALL_CORNERS = 50_000  # of the polygons in one cell
_NO_AREA = 1e-12  # of the square of a polygon's size: less is round-off
_ON_SIDE = 1e-9  # of a triangle's height: a point this near to a side is on it, so clipping leaves no slivers


def cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def inside_polygon(corners: Array, points: Array) -> Array:
    """A point is inside if a ray from it to the right crosses an odd number of sides."""
    inside = np.zeros(points.shape[:-1], bool)
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        spanned = (start[1] > points[..., 1]) != (end[1] > points[..., 1])
        inside ^= spanned & ((cross(end - start, points - start) > 0) == (end[1] > start[1]))
    return inside


def check_total_corners(corners: int) -> None:
    if corners > MAX_ALL_CORNERS:
        raise InputError(
            f"the polygons have {corners:,} points in all, over the limit of {MAX_ALL_CORNERS:,}; simplify their "
            "outlines, or give the cell as an image"
        )


def check_simple_polygon(corners: Array) -> None:
    """Refuse a polygon that has no area, or whose sides meet other than at their shared corners."""
    if not 3 <= len(corners) <= MAX_CORNERS:
        raise InputError(f"a polygon needs from 3 to {MAX_CORNERS} distinct points, not {len(corners)}")
    ends = np.roll(corners, -1, axis=0)
    low, high = np.minimum(corners, ends), np.maximum(corners, ends)
    for i, (a, b) in enumerate(zip(corners, ends, strict=True)):
        others = slice(i + 2, len(corners) - (i == 0))
        c, d = corners[others], ends[others]
        meet = np.sign(cross(b - a, c - a)) * np.sign(cross(b - a, d - a)) <= 0
        meet &= np.sign(cross(d - c, a - c)) * np.sign(cross(d - c, b - c)) <= 0
        meet &= ((low[others] <= high[i]) & (high[others] >= low[i])).all(axis=1)
        if meet.any():
            j = meet.argmax()
            raise InputError(
                f"the polygon crosses itself: its side from {a.tolist()} to {b.tolist()} meets the side from "
                f"{c[j].tolist()} to {d[j].tolist()}; list the points in order around the outline"
            )
    if abs(cross(corners - corners[0], ends - corners[0]).sum()) <= _NO_AREA * np.ptp(corners, axis=0).max() ** 2:
        raise InputError("the polygon has no area: its points lie on one line")


def overlay(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """Intersect two sets of triangles. Returns each piece's index in `first`, that in `second`, and its corners."""
    from scipy.spatial import KDTree

    def near(these: Array, those: Array) -> Array:
        centers = these.mean(axis=1)
        reach = 2 * np.linalg.norm(these - centers[:, None], axis=2).max(axis=1)
        found = KDTree(those.mean(axis=1)).query_ball_point(centers, reach)
        return np.c_[np.repeat(np.arange(len(these)), list(map(len, found))), np.concatenate(found)].astype(int)

    pairs = np.unique(np.vstack([near(first, second), near(second, first)[:, ::-1]]), axis=0)
    pieces = first[pairs[:, 0]]
    for side in range(3):
        a, b, c = np.roll(second[pairs[:, 1]], side, axis=1).swapaxes(0, 1)
        depths = cross((b - a)[:, None], pieces - a[:, None]) / cross(b - a, c - a)[:, None]
        parents, pieces = _clip(pieces, np.where(np.abs(depths) < _ON_SIDE, 0, depths))
        pairs = pairs[parents]
    return pairs[:, 0], pairs[:, 1], pieces


def _clip(triangles: Array, depths: Array) -> tuple[Array, Array]:
    """Keep the parts where a linear function, given at the corners, is positive.

    Returns the index of the triangle that each part came from, and the parts as triangles.
    """
    order = np.argsort(-depths, axis=1)
    corners, depths = np.take_along_axis(triangles, order[..., None], 1), np.take_along_axis(depths, order, 1)

    def crossing(which: Array, i: int, j: int) -> Array:
        share = depths[which, i] / (depths[which, i] - depths[which, j])
        return corners[which, i] + share[:, None] * (corners[which, j] - corners[which, i])

    whole = np.flatnonzero((depths[:, 0] > 0) & (depths[:, 2] >= 0))
    tip = np.flatnonzero((depths[:, 0] > 0) & (depths[:, 1] <= 0) & (depths[:, 2] < 0))
    base = np.flatnonzero((depths[:, 1] > 0) & (depths[:, 2] < 0))
    pieces = [
        corners[whole],
        np.stack([corners[tip, 0], crossing(tip, 0, 1), crossing(tip, 0, 2)], axis=1),
        np.stack([corners[base, 0], corners[base, 1], crossing(base, 1, 2)], axis=1),
        np.stack([corners[base, 0], crossing(base, 1, 2), crossing(base, 0, 2)], axis=1),
    ]
    return np.concatenate([whole, tip, base, base]), np.concatenate(pieces)
