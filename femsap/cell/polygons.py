"""Plane geometry of polygons."""

import numpy as np

from ..arrays import Array
from ..errors import InputError

MAX_CORNERS = 5000


def cross(a: Array, b: Array) -> Array:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def inside_polygon(corners: Array, points: Array) -> Array:
    """By the parity of the sides that a ray to the right crosses."""
    inside = np.zeros(points.shape[:-1], bool)
    for start, end in zip(corners, np.roll(corners, -1, axis=0), strict=True):
        spanned = (start[1] > points[..., 1]) != (end[1] > points[..., 1])
        inside ^= spanned & ((cross(end - start, points - start) > 0) == (end[1] > start[1]))
    return inside


def check_simple(corners: Array) -> None:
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
    if abs(cross(corners - corners[0], ends - corners[0]).sum()) <= 1e-12 * np.ptp(corners, axis=0).max() ** 2:
        raise InputError("the polygon has no area: its points lie on one line")
