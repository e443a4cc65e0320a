"""The mirror planes of a cell of shapes, and the axes that it does not tell apart.

A map is a symmetry if it takes each shape to a like one, and no shape then covers another that covered it before.
Shapes are compared to round-off and not by sampling, because the bounds on Π rest on the answer.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .cell import Cell, axis_period
from .conductivity import Conductivity
from .shapes import Cylinder, Polytope, Quadric, Shape

_STEPS = 10**12  # across the cell, to which like shapes agree
_TOUCHING = 1e-6  # of an edge


class Mirror(NamedTuple):
    axis: int
    place: float
    regions: Array
    """The region to which it takes each region, where the matrix is 0 and the inclusions follow."""


class Symmetries:
    """If not `periodic`, the shapes do not wrap."""

    def __init__(self, cell: Cell, periodic: bool = True) -> None:
        self._cell, self._periodic = cell, periodic
        # A plane between two regions may have a resistance, which a mirror would leave out. No name may then change.
        self._keep_names = cell.has_resistance
        self._vectors, self._inverse, self._size = cell.vectors, np.linalg.inv(cell.vectors), cell.diameter
        self._identity = np.eye(cell.dim)
        # Of two shapes with one outline, the earlier is hidden.
        self._shown = {self._key(shape, self._identity, 0.0): i for i, shape in enumerate(cell.inclusions)}

    def mirrors(self) -> list[Mirror]:
        """One for each axis that has any. In a periodic cell there is then another, half an edge away."""
        found = []
        for axis in square_axes(self._vectors):
            for place in self._candidates(axis):
                unit = self._identity[axis]
                if (regions := self.images(np.diag(1 - 2 * unit), 2 * place * unit)) is not None:
                    found.append(Mirror(axis, place, regions))
                    break
        return found

    def like_axes(self, axes: list[int], center: Array) -> tuple[int, ...]:
        """For each axis, the first with which it can be swapped about the `center`. Only these `axes` are tried."""
        like, sides = list(range(self._cell.dim)), np.diag(self._vectors)
        for first, second in combinations(axes, 2):
            if like[first] == first and like[second] == second and abs(sides[first] / sides[second] - 1) * _STEPS < 1:
                swap = self._identity.copy()
                swap[[first, second]] = swap[[second, first]]
                if self.images(swap, center - center @ swap) is not None:
                    like[second] = first
        return tuple(like)

    def images(self, linear: Array, offset: Array) -> Array | None:
        """The region to which x → x · linear + offset takes each region, or None if that is no symmetry."""
        shapes, images = self._cell.inclusions, np.arange(len(self._cell.inclusions))
        if not self._carries(self._cell.conductivity, self._cell.conductivity, linear):
            return None
        names, renamed = self._cell.names, {"matrix": "matrix"}
        for index in (shown := np.sort(np.array(list(self._shown.values()), int))):
            image = self._shown.get(self._key(shapes[index], linear, offset))
            if image is None or not self._carries(shapes[index].conductivity, shapes[image].conductivity, linear):
                return None
            if shapes[index].resistance != shapes[image].resistance:
                return None
            name, image_name = names[index + 1], names[image + 1]
            if renamed.setdefault(name, name if self._keep_names else image_name) != image_name:
                return None
            images[index] = image
        if (np.diff(images[shown]) < 0).any():
            earlier, later = shown[np.argwhere(np.triu(images[shown, None] > images[shown])).T]
            matters = np.array(names)[earlier + 1] != np.array(names)[later + 1]
            if matters.any() and may_overlap(self._cell, earlier[matters], later[matters]).any():
                return None
        return np.append(0, images + 1)

    def _carries(self, source: Conductivity, target: Conductivity, linear: Array) -> bool:
        """Whether the map, which only swaps and reverses axes, turns one conductivity into the other."""
        if isinstance(source, float) or isinstance(target, float):
            return source == target
        first, second = (np.diag(np.array(v)) if np.ndim(v) == 1 else np.array(v) for v in (source, target))
        return first.shape == second.shape == linear.shape and np.array_equal(linear.T @ first @ linear, second)

    def _candidates(self, axis: int) -> Iterator[float]:
        """The middle, and then the places of the mirrors that take one shape's outline to another's, or to itself."""
        unit, side = self._identity[axis], float(self._vectors[axis, axis])
        yield side / 2
        if not self._periodic:
            return
        flip = np.diag(1 - 2 * unit)
        by_form = defaultdict(list)
        for index in self._shown.values():
            shape = self._cell.inclusions[index]
            by_form[self._form(shape, self._identity)].append(shape)
        for shape in (likes[0] for likes in sorted(by_form.values(), key=len)):
            # As the mirror moves by half an edge, the image's position moves by whole `turns`.
            start = self._position(shape, flip, 0.0)
            turns = np.rint(self._position(shape, flip, side * unit) - start)
            if turn := int(turns[k := np.abs(turns).argmax()]):  # A rod along the axis suits any mirror.
                for other, whole in product(by_form.get(self._form(shape, flip), []), range(abs(turn))):
                    yield side / 2 * (self._position(other, self._identity, 0.0)[k] - start[k] + whole) / turn
                return

    def _key(self, shape: Shape, linear: Array, offset: Array | float) -> tuple[bytes, bytes]:
        """Equal for two images that have the same outline."""
        steps = np.rint(_STEPS * self._position(shape, linear, offset)) + 0.0  # makes −0 into 0
        return self._form(shape, linear), (steps % _STEPS if self._periodic else steps).tobytes()

    def _form(self, shape: Shape, linear: Array) -> bytes:
        """Equal for two images that differ only in their position."""
        if isinstance(shape, Quadric):
            axes = shape.semi_axes @ linear
            return (np.rint(_STEPS / self._size * axes.T / np.sqrt((axes**2).sum(axis=1)) @ axes) + 0.0).tobytes()
        assert isinstance(shape, Polytope)
        points = (shape.corners - shape.corners.mean(axis=0)) @ linear
        if shape.dim == 2:  # The middles of the sides tell in which order the corners are joined.
            points = np.vstack([points, (points + np.roll(points, 1, axis=0)) / 2])
        steps = np.rint(_STEPS / self._size * points) + 0.0
        return steps[np.lexsort(steps.T)].tobytes()

    def _position(self, shape: Shape, linear: Array, offset: Array | float) -> Array:
        """Coordinates of the image, which differ by whole numbers between its periodic copies."""
        center = (_center(shape) @ linear + offset) @ self._inverse
        if not isinstance(shape, Cylinder):
            return center
        along = shape.direction @ linear @ self._inverse
        along = axis_period(along, self._cell.inclusions.index(shape)) if self._periodic else along * self._size
        return np.cross(center, along * np.sign(along[np.abs(along) > _TOUCHING][0]))


def square_axes(vectors: Array) -> list[int]:
    """The axes along which an edge of the cell runs, at right angles to its other edges."""
    slanted = vectors != np.diag(np.abs(np.diag(vectors)))
    return np.flatnonzero(~slanted.any(axis=0) & ~slanted.any(axis=1)).tolist()


def may_overlap(cell: Cell, first: Array, second: Array) -> Array:
    """For pairs of inclusions by their indices: False if a slab or a ball around each keeps all their copies apart."""
    vectors, normals = cell.vectors, np.linalg.inv(cell.vectors).T
    centers = np.array([_center(shape) for shape in cell.inclusions]) @ normals.T
    halves = np.array([[_half_width(shape, normal) for normal in normals] for shape in cell.inclusions])
    radii = np.array([bounding_ball(shape)[1] for shape in cell.inclusions])
    steps, widths = (centers[second] - centers[first] + 0.5) % 1 - 0.5, halves[first] + halves[second] + _TOUCHING
    near = (widths >= 1.5).any(axis=1)  # Copies beyond the next could then meet.
    for shift in product((-1, 0, 1), repeat=cell.dim):
        within = np.linalg.norm((steps + shift) @ vectors, axis=1) <= (radii[first] + radii[second]) * (1 + _TOUCHING)
        near |= within & (np.abs(steps + shift) <= widths).all(axis=1)
    return near & (np.abs(steps) <= widths).all(axis=1)


def _center(shape: Shape) -> Array:
    if isinstance(shape, Polytope):
        return shape.corners.mean(axis=0)
    assert isinstance(shape, Quadric)
    return np.array(shape.center)


def _half_width(shape: Shape, normal: Array) -> float:
    if isinstance(shape, Cylinder) and abs(shape.direction @ normal) * _STEPS > np.linalg.norm(normal):
        return np.inf
    return float(np.abs(np.array(shape.extent(normal)) - _center(shape) @ normal).max())


def bounding_ball(shape: Shape) -> tuple[Array, float]:
    """Its center and its radius."""
    center = _center(shape)
    if isinstance(shape, Polytope):
        return center, float(np.linalg.norm(shape.corners - center, axis=1).max())
    assert isinstance(shape, Quadric)
    return center, np.inf if isinstance(shape, Cylinder) else float(np.linalg.norm(shape.semi_axes, axis=1).max())
