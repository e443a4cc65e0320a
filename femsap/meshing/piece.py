"""The mesh of Y², the slow part of a cell, as one or more pieces."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Array

ON_GAMMA = -1
"""Stands for the unknown of a point on Γ, which has the matrix's temperature."""
# What fills a region. The slow material with the index m has the code `SLOW` + m.
HOLE, MATRIX, SLOW = range(3)
MOST_IN_STEM = 4_000_000  # unknowns of all the cells together, which take about 0.5 GB


class Piece(NamedTuple):
    """Straight triangles or tetrahedra, in metres."""

    points: Array
    cells: Array
    materials: Array
    """The index of each element's material."""
    unknowns: Array
    """For each point. Points share one if they are twins on the cell's faces, or lie on one ring."""
    volumes: Array
    """The true volume of each material in one copy, of which straight elements miss a little."""
    copies: Array
    """(copies, dim + 1, dim): the cell holds the piece at each [point, 1] @ copy, as a mirror image or a repeat."""
    element_size: float
    """The mean thickness of an element, or of a ring."""
    conduction: float = 1.0
    """The factor that gives straight elements the true conductance, where it is known."""

    def placed(self, maps: Sequence[Array] | Array) -> "Piece":
        """With all of its copies repeated under each of these affine maps."""
        copies = np.asarray(maps)
        moved = self.copies @ copies[:, None, :-1]
        moved[:, :, -1] += copies[:, None, -1]
        return self._replace(copies=moved.reshape(-1, *self.copies.shape[1:]))


class SlowPart(NamedTuple):
    pieces: list[Piece]
    regions: list[str]
    """The name of each material."""
    lattice: Array
    """The cell's edges as rows, in metres."""
    origin: Array


def affine(matrix: Array, shift: Array | float = 0.0) -> Array:
    """The map x → x @ matrix + shift, in the form of `Piece.copies`."""
    return np.vstack([matrix, np.broadcast_to(shift, len(matrix))])
