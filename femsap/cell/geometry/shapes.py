"""The shapes of a cell's inclusions. Each has a `conductivity`, where 0 is a hole, and may have a `name`."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Self

import numpy as np

from ...arrays import Array
from ...errors import InputError
from . import validation
from .conductivity import Conductivity, checked_conductivity
from .polygons import check_simple_polygon, inside_polygon
from .resistance import checked_resistance

_AXES = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}


@dataclass(frozen=True)
class Shape:
    _: KW_ONLY
    conductivity: Conductivity = 0.0
    """A number, its values along the cell's axes, or a symmetric matrix."""
    name: str | None = None
    """The name of its region. Shapes that share a name are one region."""
    resistance: float = 0.0
    """Where its outline meets another region, the temperature jumps by this times the flux."""
    dim: ClassVar[int]

    def __post_init__(self) -> None:
        """Check each field, and store it as plain floats."""
        kind = type(self).__name__.lower()
        for field, value in list(vars(self).items()):
            object.__setattr__(self, field, self._checked(field, f"{kind} {field}", value))

    def _checked(self, field: str, label: str, value: Any) -> Any:
        match field:
            case "conductivity":
                return checked_conductivity(label, value)
            case "resistance":
                return checked_resistance(label, value)
            case "center" | "radii" | "size":
                return validation.numbers(label, value, self.dim, positive=field != "center")
            case "name":
                if value is not None and not (isinstance(value, str) and value):
                    raise InputError(f"{label} = {value!r} must be a text")
                return value
        return validation.number(label, value, positive=field == "radius")

    def moved(self, shift: Array, scale: float = 1.0) -> Self:
        """The image under x → scale · x + shift. A resistance stands for a thickness, and is scaled too."""
        fields = dict(vars(self))
        for field in fields.keys() & {"center", "points", "radius", "radii", "size", "resistance"}:
            offset = shift if field in ("center", "points") else 0
            fields[field] = (scale * np.array(fields[field]) + offset).tolist()
        moved = object.__new__(type(self))  # skips the checks, which are slow for a polygon
        vars(moved).update(fields)
        return moved

    def contains(self, points: Array) -> Array:
        raise NotImplementedError

    def extent(self, direction: Array) -> tuple[float, float]:
        """The least and the greatest x · direction in the shape."""
        raise NotImplementedError


class Quadric(Shape):
    """A curved shape: |A (x − center)| ≤ 1, where the rows of A = `matrix` are orthogonal."""

    center: Sequence[float]

    @property
    def matrix(self) -> Array:
        raise NotImplementedError

    @property
    def semi_axes(self) -> Array:
        """As rows. A cylinder has two."""
        matrix = self.matrix
        return matrix / (matrix**2).sum(axis=1, keepdims=True)

    def distance(self, points: Array) -> Array:
        """Signed, negative inside. For an ellipse it is exact to first order in the distance."""
        matrix = self.matrix
        scaled = (points - self.center) @ matrix.T + 1e-100  # avoids 0/0 at the center
        length = np.sqrt((scaled**2).sum(axis=-1))
        return (length - 1) * length / np.sqrt(((scaled @ matrix) ** 2).sum(axis=-1))

    def normal(self, points: Array) -> Array:
        gradient = (points - self.center) @ self.matrix.T @ self.matrix
        return gradient / np.linalg.norm(gradient, axis=-1, keepdims=True)

    def contains(self, points: Array) -> Array:
        return self.distance(points) < 0

    def extent(self, direction: Array) -> tuple[float, float]:
        middle, half = direction @ self.center, np.linalg.norm(self.semi_axes @ direction)
        return float(middle - half), float(middle + half)


class Polytope(Shape):
    """A shape with flat sides."""

    @property
    def corners(self) -> Array:
        raise NotImplementedError

    def contains(self, points: Array) -> Array:
        return inside_polygon(self.corners, points)

    def extent(self, direction: Array) -> tuple[float, float]:
        heights = self.corners @ direction
        return heights.min(), heights.max()


def rotated_axes(angle: float) -> Array:
    """The x and y axes, as rows, turned anticlockwise by an angle in degrees."""
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    return np.array([[cos, sin], [-sin, cos]])


@dataclass(frozen=True)
class _Ball(Quadric):
    center: Sequence[float]
    radius: float

    @property
    def matrix(self) -> Array:
        return np.eye(self.dim) / self.radius

    @property
    def semi_axes(self) -> Array:
        return np.eye(self.dim) * self.radius

    def distance(self, points: Array) -> Array:
        return np.sqrt(((points - self.center) ** 2).sum(axis=-1)) - self.radius

    def extent(self, direction: Array) -> tuple[float, float]:
        middle, half = float(direction @ self.center), self.radius * float(direction @ direction) ** 0.5
        return middle - half, middle + half


class Circle(_Ball):
    """A disc in a 2D `Cell`. Lengths are in the cell's unit.

    Args:
        center: Its center, (x, y).
        radius: Its radius.
        conductivity: Its conductivity, in any form that `Cell` takes. The default of 0 makes it a hole.
        name: The name of its region. Shapes that share a name are one region.
        resistance: The thermal resistance where it meets another region, as a length over a conductivity.

    Example:
        Holes that take a share f = 0.04π of the area give nearly Maxwell's (1 − f) / (1 + f) = 0.7767.

        >>> hole = femsap.Circle(center=(0.5, 0.5), radius=0.2)
        >>> print(femsap.homogenize(femsap.Cell((1, 1), [hole])).tensor[0, 0].round(4))
        0.7767
    """

    dim = 2


class Sphere(_Ball):
    """A ball in a 3D `Cell`. Lengths are in the cell's unit.

    Args:
        center: Its center, (x, y, z).
        radius: Its radius.
        conductivity: Its conductivity, in any form that `Cell` takes. The default of 0 makes it a hole.
        name: The name of its region. Shapes that share a name are one region.
        resistance: The thermal resistance where it meets another region, as a length over a conductivity.

    Example:
        Pores that take a share f = 0.0335 of the volume give nearly Maxwell's (1 − f) / (1 + f / 2) = 0.95.

        >>> pore = femsap.Sphere(center=(0.5, 0.5, 0.5), radius=0.2)
        >>> print(femsap.homogenize(femsap.Cell((1, 1, 1), [pore])).tensor[0, 0].round(2))
        0.95
    """

    dim = 3


@dataclass(frozen=True)
class Ellipse(Quadric):
    """An ellipse in a 2D `Cell`. Lengths are in the cell's unit.

    Args:
        center: Its center, (x, y).
        radii: Its two semi-axes.
        angle: The angle from the x axis to the first semi-axis, in degrees anticlockwise.
        conductivity: Its conductivity, in any form that `Cell` takes. The default of 0 makes it a hole.
        name: The name of its region. Shapes that share a name are one region.
        resistance: The thermal resistance where it meets another region, as a length over a conductivity.

    Example:
        Its area is π × 0.4 × 0.2 = 0.251.

        >>> fiber = femsap.Ellipse(center=(0.5, 0.5), radii=(0.4, 0.2), angle=30, conductivity=10, name="fiber")
        >>> print(round(femsap.homogenize(femsap.Cell((1, 1), [fiber])).fractions["fiber"], 3))
        0.251
    """

    center: Sequence[float]
    radii: Sequence[float]
    angle: float = 0.0
    dim = 2

    @property
    def axes(self) -> Array:
        return rotated_axes(self.angle)

    @property
    def matrix(self) -> Array:
        return self.axes / np.array(self.radii)[:, None]


@dataclass(frozen=True)
class Cylinder(Quadric):
    """An endless round rod in a 3D `Cell`. Lengths are in the cell's unit.

    Args:
        center: Any point on its axis, (x, y, z).
        radius: Its radius.
        axis: `"x"`, `"y"`, `"z"`, or a direction in which the cell repeats, such as `(1, 1, 0)`.
        conductivity: Its conductivity, in any form that `Cell` takes. The default of 0 makes it a hole.
        name: The name of its region. Shapes that share a name are one region.
        resistance: The thermal resistance where it meets another region, as a length over a conductivity.

    Example:
        Along a bore, Π is the share of the cell that is left, 1 − 0.04π = 0.87.

        >>> bore = femsap.Cylinder(center=(0.5, 0.5, 0.5), radius=0.2, axis="z")
        >>> print(femsap.homogenize(femsap.Cell((1, 1, 1), [bore])).tensor[2, 2].round(2))
        0.87
    """

    center: Sequence[float]
    radius: float
    axis: Sequence[float] | str = "z"
    dim = 3

    def _checked(self, field: str, label: str, value: Any) -> Any:
        if field != "axis":
            return super()._checked(field, label, value)
        if isinstance(value, str) and value.lower() in _AXES:
            return _AXES[value.lower()]
        if isinstance(value, str | int | float) or not any(validation.numbers(label, value, 3)):
            raise InputError(f'{label} = {value!r} must be "x", "y", "z" or a direction such as [1, 1, 0]')
        return validation.numbers(label, value, 3)

    @property
    def direction(self) -> Array:
        return np.array(self.axis) / np.linalg.norm(np.array(self.axis))

    @property
    def matrix(self) -> Array:
        return np.linalg.svd([self.direction])[2][1:] / self.radius


@dataclass(frozen=True)
class Rectangle(Polytope):
    """A rectangle in a 2D `Cell`. Lengths are in the cell's unit.

    Args:
        center: Its center, (x, y).
        size: The lengths of its two sides.
        angle: The angle from the x axis to the first side, in degrees anticlockwise.
        conductivity: Its conductivity, in any form that `Cell` takes. The default of 0 makes it a hole.
        name: The name of its region. Shapes that share a name are one region.
        resistance: The thermal resistance where it meets another region, as a length over a conductivity.

    Example:
        Equal layers of the conductivities 1 and 3 have the harmonic mean across them, and the plain mean along them.

        >>> layer = femsap.Rectangle(center=(0.5, 0.5), size=(0.5, 1), conductivity=3)
        >>> femsap.homogenize(femsap.Cell((1, 1), [layer])).tensor.diagonal().round(6).tolist()
        [1.5, 2.0]
    """

    center: Sequence[float]
    size: Sequence[float]
    angle: float = 0.0
    dim = 2

    @property
    def corners(self) -> Array:
        square = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2
        return self.center + (square * self.size) @ rotated_axes(self.angle)


@dataclass(frozen=True)
class Box(Polytope):
    """A cuboid in a 3D `Cell`, with its edges along the axes. Lengths are in the cell's unit.

    Args:
        center: Its center, (x, y, z).
        size: The lengths of its edges along x, y and z.
        conductivity: Its conductivity, in any form that `Cell` takes. The default of 0 makes it a hole.
        name: The name of its region. Shapes that share a name are one region.
        resistance: The thermal resistance where it meets another region, as a length over a conductivity.

    Example:
        Equal plates of the conductivities 1 and 3 have the plain mean along them, and the harmonic mean across them.

        >>> plate = femsap.Box(center=(0.5, 0.5, 0.5), size=(1, 1, 0.5), conductivity=3)
        >>> femsap.homogenize(femsap.Cell((1, 1, 1), [plate])).tensor.diagonal().round(2).tolist()
        [2.0, 2.0, 1.5]
    """

    center: Sequence[float]
    size: Sequence[float]
    dim = 3

    @property
    def corners(self) -> Array:
        return self.center + (np.indices((2, 2, 2)).reshape(3, -1).T - 0.5) * self.size

    def contains(self, points: Array) -> Array:
        return (2 * np.abs(points - self.center) - self.size).max(axis=-1) <= 0


@dataclass(frozen=True)
class Polygon(Polytope):
    """A polygon in a 2D `Cell`. Lengths are in the cell's unit.

    Args:
        points: Its corners (x, y), in order around the outline in either direction. Its sides may not cross.
        conductivity: Its conductivity, in any form that `Cell` takes. The default of 0 makes it a hole.
        name: The name of its region. Shapes that share a name are one region.
        resistance: The thermal resistance where it meets another region, as a length over a conductivity.

    Example:
        This diamond makes a checkerboard of the conductivities 1 and 4, whose Π is their geometric mean.

        >>> diamond = femsap.Polygon([(0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)], conductivity=4)
        >>> print(femsap.homogenize(femsap.Cell((1, 1), [diamond]), rtol=1e-3).tensor[0, 0].round(2))
        2.0
    """

    points: Sequence[Sequence[float]]
    dim = 2

    def _checked(self, field: str, label: str, value: Any) -> Any:
        if field != "points":
            return super()._checked(field, label, value)
        if not isinstance(value, list | tuple | np.ndarray):
            raise InputError(f"{label} = {value!r} must be a list of [x, y] pairs")
        points = [validation.numbers(f"{label}[{i}]", point, 2) for i, point in enumerate(value)]
        distinct = tuple(p for p, following in zip(points, points[1:] + points[:1], strict=True) if p != following)
        check_simple_polygon(np.array(distinct))
        return distinct

    @property
    def corners(self) -> Array:
        return np.array(self.points)
