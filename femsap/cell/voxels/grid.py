"""An image as a grid of boxes, whose rows and columns may differ in width."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from ...arrays import Array
from ...meshing.subdivision import box_paths


@dataclass(frozen=True)
class Grid:
    labels: Array
    """Each box's region, or its conductivity if the image has a `field`."""
    widths: list[Array]
    """The width of each row of boxes along each axis."""

    @classmethod
    def merged(cls, labels: Array, spacing: Array) -> Self:
        """Equal neighboring rows become one wide row, and likewise along each axis. `spacing` is a pixel's size."""
        widths = []
        for axis, count in enumerate(labels.shape):
            rows = np.moveaxis(labels, axis, 0)
            starts = np.flatnonzero(np.append(True, (rows[1:] != rows[:-1]).any(axis=tuple(range(1, rows.ndim)))))
            if len(starts) < count:
                labels = labels.T.take(starts, labels.ndim - 1 - axis).T  # x stays fastest in memory
            widths.append(np.diff(starts, append=count) * spacing[axis])
        return cls(labels, widths)

    @property
    def size(self) -> Array:
        return np.array([line[-1] for line in self.lines])

    @property
    def lines(self) -> list[Array]:
        """Where the boxes begin and end along each axis."""
        return [np.append(0, np.cumsum(width)) for width in self.widths]

    def pieces(self, widest: float) -> list[Array]:
        """Into how many pieces each row must be cut to be at most this wide. An axis with one row needs no cuts."""
        return [np.ceil(w / widest - 1e-9).astype(int) if len(w) > 1 else np.ones(1, int) for w in self.widths]

    def divided(self, pieces: list[Array]) -> Self:
        if all((counts == 1).all() for counts in pieces):
            return self
        rows = [np.repeat(np.arange(len(counts)), counts) for counts in pieces]
        widths = [np.repeat(width / counts, counts) for width, counts in zip(self.widths, pieces, strict=True)]
        return type(self)(self.labels.T[np.ix_(*rows[::-1])].T, widths)


def box_corners(dim: int) -> Array:
    return np.indices((2,) * dim).reshape(dim, -1).T


def box_simplices(dim: int) -> Array:
    """Kuhn's dim! simplices of a box, as positively oriented rows of indices into `box_corners`."""
    simplices = box_paths(dim) @ 2 ** np.arange(dim)
    inverted = np.linalg.det(box_corners(dim)[simplices[:, 1:]]) < 0
    simplices[inverted, :2] = simplices[inverted, 1::-1]
    return simplices
