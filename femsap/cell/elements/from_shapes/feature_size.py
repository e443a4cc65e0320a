"""Refuses features too fine for the mesher, which would drop them without a word."""

import numpy as np

from ....errors import InputError
from ...geometry import Cell
from ...geometry.shapes import Circle, Polytope, Quadric, Sphere

FINEST = 2e-6  # of the cell's size; OpenCASCADE's tolerance is 1e-7
_CONTACT = 1e-12  # a gap below this is round-off, and the shapes are meant to touch
_NEARBY = 1e-3  # of an edge: periodic images this near to the cell can form a gap with a shape inside it


def check_feature_sizes(cell: Cell) -> None:
    """Refuse tiny shapes, and tiny gaps between circles or spheres. The cell must have unit volume."""
    for number, shape in enumerate(cell.inclusions, 1):
        if isinstance(shape, Quadric):
            width = np.linalg.norm(shape.semi_axes, axis=1).min()
        elif isinstance(shape, Polytope):
            width = np.linalg.norm(shape.corners - np.roll(shape.corners, 1, axis=0), axis=1).min()
        if width < FINEST:
            raise InputError(
                f"inclusion {number} has a radius or side of only {width:.1e} of the cell's size, under the "
                f"limit of {FINEST:g}; check its units, or leave it out"
            )
    balls = [(index, shape) for index, shape in cell.copies(_NEARBY) if isinstance(shape, Circle | Sphere)]
    centers, radii = (
        np.array([ball.center for _, ball in balls]),
        np.array([ball.radius for _, ball in balls]),
    )
    for i in range(len(balls) - 1):
        distances = np.linalg.norm(centers[i + 1 :] - centers[i], axis=1)
        gaps = np.abs([distances - radii[i + 1 :] - radii[i], distances - np.abs(radii[i + 1 :] - radii[i])])
        if len(narrow := np.argwhere((gaps > _CONTACT) & (gaps < FINEST))):
            side, j = narrow[0]
            raise InputError(
                f"inclusions {balls[i][0] + 1} and {balls[i + 1 + j][0] + 1}, or their periodic images, miss "
                f"touching by {gaps[side, j]:.1e} of the cell's size, under the limit of {FINEST:g}; make them "
                "touch exactly, or change a radius a little"
            )
