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

_AXES = {"x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0), "z": (0.0, 0.0, 1.0)}


@dataclass(frozen=True)
class Shape:
    _: KW_ONLY
    conductivity: Conductivity = 0.0
    """A number, its values along the cell's axes, or a symmetric matrix."""
    name: str | None = None
    """The name of its region. Shapes that share a name are one region."""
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
            case "center" | "radii" | "size":
                return validation.numbers(label, value, self.dim, positive=field != "center")
            case "name":
                if value is not None and not (isinstance(value, str) and value):
                    raise InputError(f"{label} = {value!r} must be a text")
                return value
        return validation.number(label, value, positive=field == "radius")

    def moved(self, shift: Array, scale: float = 1.0) -> Self:
        """The image under x → scale · x + shift."""
        fields = dict(vars(self))
        for field in fields.keys() & {"center", "points", "radius", "radii", "size"}:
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


class Circle(_Ball):
    """A disc."""

    dim = 2


class Sphere(_Ball):
    """A ball."""

    dim = 3


@dataclass(frozen=True)
class Ellipse(Quadric):
    """Semi-axes `radii`, the first at `angle` degrees anticlockwise from x."""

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
    """An endless rod through `center`. Its `axis` is "x", "y", "z" or a vector along a lattice direction."""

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
    """Sides `size`, the first at `angle` degrees anticlockwise from x."""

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
    """A cuboid with sides `size` along x, y and z."""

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
    """The corners `points`, in either sense. Its sides may not cross."""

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
