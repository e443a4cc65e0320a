"""A periodic cell described by shapes."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...files import PathLike, write_text
from . import validation
from .conductivity import Conductivity, as_matrices, checked_conductivity, mean_conductivity
from .polygons import check_total_corners
from .resistance import Contact, Resistances, checked_pairs, find_contacts
from .shapes import Circle, Cylinder, Polygon, Shape

# Limits that keep the time of meshing within reason. Input beyond the last two usually has the wrong units.
MAX_INCLUSIONS = {2: 2000, 3: 200}
_MAX_COPIES = 125  # periodic images of one shape that reach into the cell
_MAX_ASPECT = 1000  # the cell's length over its width
TOUCHING = 1e-7  # of an edge: OpenCASCADE takes a shape this near to a face to touch it


@dataclass(frozen=True)
class Cell:
    """A periodic cell, made of shapes in a surrounding material that is called the matrix.

    One corner of the cell is the origin. Lengths may be in any one unit, and so may conductivities. The cell's
    regions are `"matrix"`, `"inclusion1"`, `"inclusion2"` and so on, unless the shapes have names. Cells and shapes
    are immutable, and each of their arguments is an attribute.

    Args:
        size: The sides of a rectangular cell, two in 2D or three in 3D. Give either this or `lattice`.
        inclusions: The shapes. They wrap around the cell's faces, and a later one covers an earlier one.
        conductivity: The matrix's conductivity, as a number, a list of its values along the cell's axes, or a
            symmetric matrix. The shapes take the same forms, and their values do not turn with their `angle`.
        lattice: The cell's edge vectors as rows, for a cell that may be slanted.
        resistance: The thermal resistances between pairs of regions, such as `{("fiber", "matrix"): 0.01}`, in place
            of any that the shapes have there. The temperature jumps by the resistance times the heat flux, so its
            unit is a length over a conductivity.

    Raises:
        InputError: A value is not allowed, or a shape does not have the cell's dimension.

    Example:
        Fibers on a hexagonal lattice conduct alike in every direction of the plane.

        >>> fiber = femsap.Circle(center=(0, 0), radius=0.25, conductivity=10, name="fiber")
        >>> cell = femsap.Cell(lattice=[(1, 0), (0.5, 3**0.5 / 2)], inclusions=[fiber])
        >>> print(femsap.homogenize(cell).tensor.diagonal().round(3))
        [1.456 1.456]
    """

    size: Sequence[float] | None = None
    inclusions: Sequence[Shape] = ()
    conductivity: Conductivity = 1.0
    lattice: Sequence[Sequence[float]] | None = None
    resistance: Resistances | None = field(default=None, kw_only=True, hash=False)

    def __post_init__(self) -> None:
        if (self.size is None) == (self.lattice is None):
            raise InputError("a cell needs either size, such as [1, 1], or lattice, and not both")
        if isinstance(self.inclusions, Shape) or not np.iterable(self.inclusions):
            raise InputError(f"inclusions = {self.inclusions!r} must be a list of shapes")
        vars(self).update(
            size=None if self.size is None else validation.numbers("size", self.size, 2, 3, positive=True),
            lattice=None if self.lattice is None else _lattice(self.lattice),
            conductivity=checked_conductivity("conductivity", self.conductivity),
            inclusions=tuple(self.inclusions),
            resistance=checked_pairs(self.resistance) or None,
        )
        if not np.linalg.cond(self.vectors) <= _MAX_ASPECT:
            raise InputError(
                f"the cell with edges {self.vectors.tolist()} is flat, or over {_MAX_ASPECT} times as long as "
                "it is wide; choose edges that are closer to square"
            )
        if len(self.inclusions) > (most := MAX_INCLUSIONS[self.dim]):
            raise InputError(f"{len(self.inclusions)} inclusions are over the limit of {most} in {self.dim}D")
        check_total_corners(sum(len(shape.points) for shape in self.inclusions if isinstance(shape, Polygon)))
        known: dict[str, Conductivity] = {}
        for number, shape in enumerate(self.inclusions, 1):
            if not isinstance(shape, Shape) or shape.dim != self.dim:
                raise InputError(f"inclusion {number}, {shape!r}, is not a shape for a {self.dim}D cell")
        for name, conductivity in zip(self.names, self.conductivities, strict=True):
            if known.setdefault(name, conductivity) != conductivity:
                raise InputError(f"the region {name!r} has two conductivities, {known[name]} and {conductivity}")
        as_matrices(self.names, self.conductivities, self.dim)  # refuses values for another number of axes
        _ = self.contacts  # refuses unknown regions

    @property
    def vectors(self) -> Array:
        """The cell's edges, as rows."""
        return np.diag(self.size) if self.size else np.array(self.lattice)

    @property
    def dim(self) -> int:
        return len(self.size or self.lattice or ())

    @property
    def diameter(self) -> float:
        """At least the distance between any two points of the cell."""
        return float(np.linalg.norm(self.vectors, axis=1).sum())

    @property
    def names(self) -> list[str]:
        """The region of the matrix, and then that of each inclusion."""
        return ["matrix", *(shape.name or f"inclusion{i}" for i, shape in enumerate(self.inclusions, 1))]

    @property
    def conductivities(self) -> list[Conductivity]:
        return [self.conductivity, *(shape.conductivity for shape in self.inclusions)]

    @property
    def mean_conductivities(self) -> Array:
        """Over all directions."""
        return np.array([mean_conductivity(value) for value in self.conductivities])

    @property
    def materials(self) -> Array:
        """A number for each region, which is equal for equal conductivities."""
        numbers: dict[Conductivity, int] = {}
        return np.array([numbers.setdefault(value, len(numbers)) for value in self.conductivities])

    @property
    def contacts(self) -> list[Contact]:
        """From `resistance`. Their regions are the distinct `names`, in order."""
        regions: dict[str, list[str]] = {}
        for number, name in enumerate(self.names if self.resistance else []):
            regions.setdefault(name, [name]).append(str(number))
        return find_contacts(list(regions.values()), self.resistance)

    @property
    def has_resistance(self) -> bool:
        return any(shape.resistance for shape in self.inclusions) or any((self.resistance or {}).values())

    def save(self, path: PathLike) -> None:
        """Write a geometry file, which `homogenize` and `femsap cell` read back as an equal cell.

        Args:
            path: The file to write. Its name must end in .toml.

        Raises:
            InputError: The name has another ending, or the file cannot be written.

        Example:
            >>> cell = femsap.Cell((1, 1), [femsap.Circle((0.5, 0.5), 0.2)])
            >>> cell.save("hole.toml")
            >>> print(femsap.homogenize("hole.toml").tensor[0, 0].round(4))
            0.7767
        """
        if Path(path).suffix.lower() != ".toml":
            raise InputError(f"{path} must end in .toml, or it would not be read back as a geometry file")
        tables = [
            f'[[inclusion]]\nshape = "{type(shape).__name__.lower()}"\n{_toml_lines(shape)}'
            for shape in self.inclusions
        ]
        write_text(path, "\n".join([_toml_lines(self), *tables]))

    def within(self, positions: Array) -> Array:
        """The like places in the cell, of any in its pattern. Both are in fractions of its edges."""
        return positions % 1

    def scaled(self, factor: float) -> "Cell":
        shapes = [shape.moved(np.zeros(self.dim), factor) for shape in self.inclusions]
        resistance = {pair: factor * value for pair, value in (self.resistance or {}).items()}
        return Cell(None, shapes, self.conductivity, (factor * self.vectors).tolist(), resistance=resistance)

    def copies(self, margin: float = TOUCHING) -> list[tuple[int, Shape]]:
        """The shapes' periodic images that may come within `margin` edges of the cell, with each inclusion's index."""
        vectors = self.vectors
        normals = np.linalg.inv(vectors).T
        copies = []
        for index, shape in enumerate(self.inclusions):
            low, high = np.array([shape.extent(normal) for normal in normals]).T
            if isinstance(shape, Cylinder):  # It is endless, but one period along its axis stands for all of it.
                period = axis_period(normals @ shape.direction, index)
                low, high = low + np.minimum(period, 0), high + np.maximum(period, 0)
            first, last = np.ceil(-high - margin), np.floor(1 - low + margin)
            if np.prod(last - first + 1) > _MAX_COPIES:
                raise InputError(
                    f"inclusion {index + 1} is {(high - low).max():.3g} times the size of the cell, so more than "
                    f"{_MAX_COPIES} of its periodic images reach into that; check their units"
                )
            shifts = product(*(range(int(a), int(b) + 1) for a, b in zip(first, last, strict=True)))
            images = [shape.moved(np.array(shift) @ vectors) for shift in shifts]
            if isinstance(shape, Cylinder):
                images = _distinct_rods(shape, images, vectors.sum(axis=0) / 2)
            copies += [(index, image) for image in images]
        return copies


def holed_square(radius: float) -> Cell:
    """The unit square with a hole in its middle."""
    return Cell(size=(1, 1), inclusions=[Circle((0.5, 0.5), radius, name="hole")])


def _toml_lines(source: Cell | Shape) -> str:
    keys = [
        key.name for key in sorted(fields(source), key=lambda key: key.name in ("conductivity", "name", "resistance"))
    ]
    values = {key: value for key in keys if key != "inclusions" and (value := getattr(source, key)) is not None}
    return "".join(f"{key} = {_toml(value)}\n" for key, value in values.items() if value or key != "resistance")


def _toml(value: Any) -> str:
    """TOML writes numbers, lists and texts as JSON does, except that it escapes the control character DEL too."""
    return json.dumps(value, ensure_ascii=False, separators=(", ", " = ")).replace("\x7f", "\\u007f")


def _lattice(rows: Sequence[Sequence[float]]) -> tuple[tuple[float, ...], ...]:
    if not isinstance(rows, list | tuple | np.ndarray) or len(rows) not in (2, 3):
        raise InputError(f"lattice = {rows!r} must list 2 or 3 vectors, such as [[1, 0], [0.5, 0.866]]")
    return tuple(validation.numbers(f"lattice[{i}]", row, len(rows)) for i, row in enumerate(rows))


def axis_period(direction: Array, index: int) -> Array:
    """The shortest lattice vector along a direction given in lattice coordinates."""
    for longest in (1, 2, 3):
        steps = longest * direction / np.abs(direction).max()
        if np.abs(steps - np.rint(steps)).max() < 1e-9:
            return np.rint(steps)
    raise InputError(
        f"the axis of inclusion {index + 1} does not repeat with the cell; it must run along a sum of at most "
        "three of each of the cell's edges"
    )


def _distinct_rods(rod: Cylinder, images: list, middle: Array) -> list:
    """One image on each distinct axis, with its center beside the cell's middle."""
    distinct = {}
    for image in images:
        across = (np.subtract(image.center, rod.center) @ rod.matrix.T).round(6) + 0.0  # makes −0 into 0
        distinct[across.tobytes()] = image.moved((middle - image.center) @ rod.direction * rod.direction)
    return list(distinct.values())
