"""Two flat faces of a cell that meet when it is repeated."""

from typing import NamedTuple, Self

import numpy as np

from ....arrays import Array

_ON_BOX = 1e-11  # of an edge; nodes are put on the faces of a box, so they are off by round-off only


class FacePair(NamedTuple):
    """All is in fractions of the cell's edges."""

    shift: Array
    """From the near face to the far one, in whole edges."""
    normal: Array
    height: float
    """Of the far face, along the `normal`."""
    low: Array
    """The corner of the box around the far face."""
    high: Array
    tolerance: float

    @classmethod
    def of_box(cls, axis: int, dim: int) -> Self:
        edge = np.eye(dim)[axis]
        return cls(edge, edge, 1.0, edge, np.ones(dim), _ON_BOX)

    @property
    def axis(self) -> int:
        """The axis along which the faces are seen best."""
        return int(np.abs(self.normal).argmax())

    def holds(self, points: Array, far: bool) -> Array:
        """Which points lie in the far face, or else in the near one."""
        points = points if far else points + self.shift
        beyond = np.maximum(self.low - points, points - self.high).max(axis=-1)
        return np.maximum(beyond, np.abs(points @ self.normal - self.height)) < self.tolerance

    def seen(self, points: Array, far: bool) -> Array:
        """Points of either face as seen along `axis`, so that those that meet are equal."""
        return np.delete(points if far else points + self.shift, self.axis, axis=-1)
