"""The planes in which a body is drawn: a 2D body as it is, and a level and an upright cut through a 3D one."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.tri import Triangulation

from ...arrays import Array
from ...case import Case
from ..tetrahedra import cut_tetrahedra

UP = np.array([0.0, 0.0, 1.0])
_NUDGE = 1e-7  # of the body's size: a cut is moved so far inward, off any layer of nodes


class Plane(NamedTuple):
    point: Array
    frame: Array
    """(2, 3): the directions to the right and upward in the picture."""
    through: str = ""

    @property
    def normal(self) -> Array:
        return np.cross(*self.frame)

    @property
    def is_upright(self) -> bool:
        return bool(self.frame[1, 2])


class Cut(NamedTuple):
    plane: Plane
    mesh: Triangulation
    values: Array
    """(points, columns)."""


def planes(points: Array, volumes: Array, mesh: xr.Dataset, case: Case) -> dict[str, Plane]:
    """By the names of their figures. They hold any tap, or else a trunk's first probe or the middle of a mesh."""
    level = np.eye(3)[:2]
    if mesh.sizes["corner"] == 3:
        return {"maps": Plane(np.zeros(3), level)}
    if "tap" in mesh:
        point, through, azimuth = mesh["tap"].values.mean(axis=0), "the tap", case.tap.azimuth
    elif case.stem.mesh:
        point, through = _middle(points, volumes, mesh["elements"].values), "the middle"
        azimuth = 90 if np.ptp(points[:, 0]) >= np.ptp(points[:, 1]) else 0
    elif case.probes:
        point, through = mesh["probes"].values[0], f"the probe {next(iter(case.probes))}"
        azimuth = np.degrees(np.arctan2(*point[:2]))
    else:
        point, through, azimuth = UP * points[:, 2].max() / 2, "the middle", case.sun.azimuth
    right = np.array([np.sin(np.radians(azimuth)), np.cos(np.radians(azimuth)), 0])
    return {"maps": Plane(point, level, through), "upright": Plane(point, np.array([right, UP]), through)}


def _middle(points: Array, volumes: Array, elements: Array) -> Array:
    """The centroid, or where that lies in a gap between pieces, the middle of the nearest element."""
    centroid = volumes @ points / volumes.sum()
    if all(((points[:, axis] <= centroid[axis])[elements].sum(axis=1) % 4).any() for axis in range(3)):
        return centroid
    middles = points[elements].mean(axis=1)
    return middles[np.linalg.norm(middles - centroid, axis=1).argmin()]


def cut(points: Array, elements: Array, values: Array, plane: Plane) -> Cut:
    """`values` are (nodes, columns)."""
    flat = points @ plane.frame.T
    if elements.shape[1] == 3:
        return Cut(plane, Triangulation(flat[:, 0], flat[:, 1], elements), values)
    heights = (points - plane.point) @ plane.normal
    heights -= np.copysign(_NUDGE * np.ptp(heights), heights.min() + heights.max())
    data, _ = cut_tetrahedra(heights, elements, np.hstack([flat, values]))
    # Triangles that share their corners have whole contours, and an outline.
    _, firsts, corners = np.unique(data[:, :2], axis=0, return_index=True, return_inverse=True)
    triangles = corners.reshape(-1, 3)
    triangles = triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]
    return Cut(plane, Triangulation(data[firsts, 0], data[firsts, 1], triangles), data[firsts, 2:])


def outline(mesh: Triangulation) -> Array:
    """(segments, 2, 2): the edges of one triangle only."""
    edges = np.sort(np.stack([mesh.triangles, np.roll(mesh.triangles, 1, axis=1)], axis=-1).reshape(-1, 2))
    edges, counts = np.unique(edges, axis=0, return_counts=True)
    return np.column_stack([mesh.x, mesh.y])[edges[counts == 1]]
