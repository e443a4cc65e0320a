"""A cell of shapes that is mirrored instead of repeated."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...errors import InputError
from .cell import Cell
from .shapes import Shape
from .symmetry import square_axes


@dataclass(frozen=True)
class Sample(Cell):
    """A cell that is reflected in its faces. Its shapes are cut there, and do not wrap."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(square_axes(self.vectors)) < self.dim:
            raise InputError(
                f"boundary = mirror needs a rectangle or cuboid along the axes, but the cell's edges are "
                f"{self.vectors.tolist()}; give size instead of lattice"
            )

    def within(self, positions: Array) -> Array:
        return np.abs(positions - 2 * np.rint(positions / 2))

    def scaled(self, factor: float) -> "Sample":
        return Sample(**vars(super().scaled(factor)))

    def copies(self, margin: float = 0.0) -> list[tuple[int, Shape]]:
        return list(enumerate(self.inclusions))
