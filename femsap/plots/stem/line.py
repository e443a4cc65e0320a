"""One line of nodes from the inside of a body to its surface, along which it is drawn as a radial stem is."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from ...arrays import Array, interpolate_rows
from ...case import Case
from ..units import readable_unit

_COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
_ROUND_OFF = 1e-9


class Line(NamedTuple):
    dataset: xr.Dataset
    """With the dimension `x`, which ends at the surface, and the coordinate `depth` along it."""
    by_depth: bool = False
    """Whether `x` is the depth, as in a user's mesh, or else the distance from the center."""
    course: str = ""
    """Where the line runs, or nothing in a radial stem."""
    at: float = 0.0
    """The `x` of the point through which it was drawn."""
    path: Array | None = None
    """(nodes, 3): the points that it visits in a user's mesh, where it bends, as around a hole."""

    @property
    def x(self) -> Array:
        return self.dataset["x"].values

    @property
    def nearest(self) -> int:
        """The node at that point."""
        return int(np.abs(self.x - self.at).argmin())

    @property
    def measure(self) -> str:
        return "Depth below the surface" if self.by_depth else "Distance from the center"

    def place(self, x: float) -> str:
        """Such as "15 cm from the center"."""
        unit = readable_unit("m", self.x)
        return f"{x / unit.size:.3g} {unit.symbol} {'below the surface' if self.by_depth else 'from the center'}"

    def between(self, rows: Array, x: float) -> Array:
        """Interpolate rows that are at the nodes."""
        order = self.x.argsort()
        return interpolate_rows(self.x[order], rows[order], x)


def side(azimuth: float) -> str:
    """Such as "south", or between the points of the compass "azimuth 120°"."""
    degrees = round(azimuth) % 360
    return f"azimuth {degrees}°" if degrees % 45 else _COMPASS[degrees // 45]


def line_through(dataset: xr.Dataset, mesh: xr.Dataset | None, case: Case, point: Array | None) -> Line:
    """A radial stem is its own line. In a body it is the steepest path in depth through the node nearest to a point.

    In a section or a trunk, that is a ray.
    """
    if mesh is None:
        return Line(dataset.assign_coords(depth=("x", dataset["x"].values[-1] - dataset["x"].values)))
    assert point is not None
    points, depths = np.column_stack([dataset[axis].values for axis in "xyz"]), dataset["depth"].values
    elements, start = mesh["elements"].values, int(np.linalg.norm(points - point, axis=1).argmin())
    inward, outward = (_climb(points, elements, sign * depths, start) for sign in (1, -1))
    nodes = inward[:0:-1] + outward
    fields = dataset.isel(node=nodes).drop_vars(["x", "y", "z"]).rename(node="x")
    if case.stem.mesh:
        unit = readable_unit("m", points)
        through = np.round(points[start, : elements.shape[1] - 1] / unit.size, 6) + 0
        course = f"on a path through ({', '.join(f'{value:.3g}' for value in through)}) {unit.symbol}"
        return Line(fields.assign_coords(x=depths[nodes]), True, course, depths[start], points[nodes])
    east, north, height = points[nodes[-1]]
    course = f"toward {side(np.degrees(np.arctan2(east, north)))}"
    course += f", {height:.3g} m up" if elements.shape[1] == 4 else ""
    return Line(fields.assign_coords(x=depths.max() - depths[nodes]), False, course, float(np.hypot(*point[:2])))


def _climb(points: Array, elements: Array, heights: Array, start: int) -> list[int]:
    """The nodes along the steepest edges, from `start` to a top."""
    path, least = [start], _ROUND_OFF * np.ptp(heights)
    while True:
        here = path[-1]
        near = np.unique(elements[np.flatnonzero(elements.ravel() == here) // elements.shape[1]])
        if not len(higher := near[heights[near] > heights[here] + least]):
            return path
        slopes = (heights[higher] - heights[here]) / np.linalg.norm(points[higher] - points[here], axis=1)
        path.append(int(higher[slopes.argmax()]))
