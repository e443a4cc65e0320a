"""A grid's conductances, in the layout that the compiled loops work on."""

from collections.abc import Callable, Iterable
from functools import reduce
from itertools import cycle, islice
from math import prod
from typing import cast

import numpy as np

from ....arrays import Array
from ...deadline import time_is_up
from ..grid import Grid
from ..multigrid.cycle import Level
from ..multigrid.network import energy

_SLAB_BOXES, _SLAB_PLANES = 2**16, 4  # the least that is expanded to conductances at a time
_SHORT_LINE = 32  # boxes; a shorter innermost loop wastes time
_SINGLE_TOLERANCE = 1e-8  # A tighter solve would meet the round-off in a residual of single precision.
_SINGLE_CONDITION = 1e12  # contrast × (cell / box)², up to which round-off in a step is under 3% of its energy
_CANCELLED = 0.01  # An energy that has fallen to this share is summed afresh.
_MAX_STEPS = 500  # far more than a sound cycle needs
_NEGLIGIBLE = 1e-28  # of the starting energy, which round-off cannot resolve
_NEGLIGIBLE_IF_BLOCKED = 1e-8  # the same where no path leads across; see `minimize`


class Medium:
    """Boxes along three periodic axes, in the order that is fastest. A 2D grid has one box along the middle axis.

    A mirrored sample ends in a layer of empty boxes on each axis, which insulates it from its next image.
    """

    def __init__(self, grid: Grid, conductivities: Array | None, mirrored: bool) -> None:
        """`conductivities` is (region, axis). Without it, the grid's labels are themselves the conductivities."""
        counts, self.dim, self.mirrored = (*grid.labels.shape, 1)[:3], grid.labels.ndim, mirrored
        inner = 0 if counts[0] >= _SHORT_LINE else int(np.argsort(counts, kind="stable")[1])
        middle, outer = sorted({0, 1, 2} - {inner}, key=lambda axis: (axis < self.dim, counts[axis], axis))
        if inner >= self.dim:
            inner, middle = middle, inner
        self.order = [outer, middle, inner]
        self.axes = [self.order.index(axis) for axis in range(self.dim)]
        """Where x, y and z are in that order."""
        pads = [(0, int(mirrored and axis < self.dim)) for axis in self.order]
        labels = grid.labels.reshape(counts).transpose(self.order)
        self._labels = np.pad(labels, pads) if mirrored else labels
        self.shape = cast(tuple[int, int, int], self._labels.shape)
        self.points = prod(self.shape)

        unit = min(width.min() for width in grid.widths)
        widths = [grid.widths[axis] / unit if axis < self.dim else np.ones(1) for axis in self.order]
        self._widths = [np.pad(width, pad) for width, pad in zip(widths, pads, strict=True)]
        values = grid.labels if conductivities is None else conductivities
        self._scale = float(values.max())
        self._table = None if conductivities is None else conductivities.T / self._scale
        lengths = grid.size / unit
        self.to_conductivity = self._scale * np.outer(lengths, lengths) / lengths.prod()
        """Turns the energies under a rise of 1 across the cell into Π."""
        contrast = self._scale / float(values.min(where=values > 0, initial=self._scale))
        self._condition = contrast * lengths.max() ** 2

    def precision(self, tolerance: float) -> type:
        """Of the iteration's steps. The temperatures and the bounds always have double precision."""
        return np.float32 if self._condition <= _SINGLE_CONDITION and tolerance >= _SINGLE_TOLERANCE else np.float64

    @property
    def slabs(self) -> list[tuple[int, int]]:
        """Ranges of planes."""
        step = max(_SLAB_PLANES, _SLAB_BOXES * self.shape[0] // self.points)
        return [(start, min(start + step, self.shape[0])) for start in range(0, self.shape[0], step)]

    def conductances(self, start: int, stop: int) -> Array:
        """(axis, plane, row, column): of each box in these planes, between its two faces normal to that axis."""
        planes = np.arange(start, stop) % self.shape[0]
        labels, widths = self._labels[planes], [self._widths[0][planes], *self._widths[1:]]
        conductances = np.zeros((3, *labels.shape))
        for direction, axis in enumerate(self.axes):
            factors = [w if a != axis else (w > 0) / np.maximum(w, 1) for a, w in enumerate(widths)]
            values = labels.astype(float) / self._scale if self._table is None else self._table[direction].take(labels)
            first, *others = np.ix_(*factors)
            np.multiply(values, reduce(np.multiply, others), out=conductances[axis])
            conductances[axis] *= first
        return conductances

    def conducts(self) -> Array:
        """Whether each box does."""
        solid = self._labels > 0 if self._table is None else (self._table[0] > 0)[self._labels]
        for axis, width in enumerate(self._widths):
            solid.swapaxes(0, axis)[width == 0] = False
        return np.ascontiguousarray(solid)

    def lines(self, axis: int) -> Array:
        """Where the boxes begin and end, in fractions of the cell."""
        ends = np.cumsum(self._widths[axis])
        return np.append(0, ends / ends[-1])

    def spread(self, profile: Array, axis: int) -> Array:
        """A view with a value for each box, from one for each index along this axis."""
        return np.broadcast_to(profile.reshape([-1 if other == axis else 1 for other in range(3)]), self.shape)

    def batches(self) -> list[list[int]]:
        """The directions that share a network. Each has its own if the sample lies between plates."""
        directions = list(range(self.dim))
        return [[direction] for direction in directions] if self.mirrored else [directions]


def three(fields: Iterable[tuple]) -> tuple:
    """The loops that integrate are compiled for three fields, so fewer are repeated."""
    return tuple(islice(cycle(fields), 3))


def minimize(
    level: Level,
    temperatures: Array,
    load: int,
    tolerance: float,
    excess: Callable[[float, float], float] = lambda fall, goal: fall,
    blocked: bool = False,
) -> bool:
    """Iterate until `excess(the last fall in energy, the goal)` is within `tolerance` of the energy. Says if it is.

    If the load is `blocked`, the energy tends to 0 and only figures need the temperatures.
    """
    measured = current = energy(level.network, temperatures, load)
    floor = (_NEGLIGIBLE_IF_BLOCKED if blocked else _NEGLIGIBLE) * measured
    for _, fall in zip(range(_MAX_STEPS), level.improve(temperatures, load), strict=False):
        if (current := current - fall) < _CANCELLED * measured:
            measured = current = energy(level.network, temperatures, load)
        if fall <= floor or excess(fall, tolerance * current) <= tolerance * current:
            return True
        if time_is_up():
            break
    return False
