"""Solids that can add themselves to an OpenCASCADE model. `add` takes `gmsh.model.occ` and returns the tag."""

from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array


class Disc(NamedTuple):
    center: Array
    radius: float

    def add(self, occ: Any) -> int:
        return occ.addDisk(*self.center, 0, self.radius, self.radius)


class EllipticDisc(NamedTuple):
    center: Array
    radii: Array
    axes: Array
    """The direction of each radius, as rows."""

    def add(self, occ: Any) -> int:
        major_axis = [*self.axes[int(np.argmax(self.radii))], 0]
        return occ.addDisk(*self.center, 0, max(self.radii), min(self.radii), zAxis=[0, 0, 1], xAxis=major_axis)


class PlaneFace(NamedTuple):
    corners: Array
    """In order around the outline, with two coordinates or three."""

    def add(self, occ: Any) -> int:
        corners = [occ.addPoint(*point, *[0] * (3 - len(point))) for point in self.corners]
        sides = [occ.addLine(a, b) for a, b in zip(corners, [*corners[1:], corners[0]], strict=True)]
        return occ.addPlaneSurface([occ.addCurveLoop(sides)])


class Ball(NamedTuple):
    center: Array
    radius: float

    def add(self, occ: Any) -> int:
        return occ.addSphere(*self.center, self.radius)


class Cuboid(NamedTuple):
    center: Array
    size: Array

    def add(self, occ: Any) -> int:
        return occ.addBox(*(self.center - self.size / 2), *self.size)


class Rod(NamedTuple):
    center: Array
    half_axis: Array
    """From the center to the middle of one end."""
    radius: float

    def add(self, occ: Any) -> int:
        return occ.addCylinder(*(self.center - self.half_axis), *(2 * self.half_axis), self.radius)


class Body(NamedTuple):
    """A solid that is in the model already."""

    tag: int

    def add(self, occ: Any) -> int:
        return self.tag


Solid = Disc | EllipticDisc | PlaneFace | Ball | Cuboid | Rod | Body
