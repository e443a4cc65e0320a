"""Estimates the relative error in Π from features so thin that they may lie between the grid points."""

from itertools import product

import numpy as np

from ...arrays import Array
from ..geometry import Cell
from ..geometry.shapes import Polytope, Quadric
from .medium import Medium

_SAMPLES = 2**17  # random points, which find a layer that fills about 1e-5 of the cell
_HALVINGS = 8  # of the grid step, to measure a layer's thickness down to 1/256 of a step
_CROSS_SHIFT = 0.6  # steps; over a half, so that a cross fits beside a point on the boundary of a thick region


def thin_shapes(cell: Cell, points: int) -> float:
    """The relative error from shapes less than two steps wide, with this many points along the longest edge."""
    step, error = np.linalg.norm(cell.vectors, axis=1).max() / points, 0.0
    for shape in cell.inclusions:
        assert isinstance(shape, Quadric | Polytope)
        spokes = shape.semi_axes if isinstance(shape, Quadric) else shape.corners - shape.corners.mean(axis=0)
        widths = np.array([np.ptp(shape.extent(axis)) for axis in np.linalg.svd(spokes, full_matrices=False)[2]])
        if widths.min() < 2 * step:
            # A thin shape disturbs a ball, or a rod, as wide as it is long.
            across = abs(np.linalg.det(cell.vectors)) ** (1 / cell.dim)
            error += cell.dim * (widths.max() / across) ** len(widths)
    return error


class ThinLayers:
    """Finds thin layers between shapes or within a mesh, such as a coating, by sampling random points."""

    def __init__(self, medium: Medium) -> None:
        self._medium = medium
        self._positions = np.random.default_rng(0).random((_SAMPLES, len(medium.lattice)))

    def error(self, shape: tuple[int, ...]) -> float:
        """The relative error on a grid of this shape. Each call must have a finer grid than the one before."""
        dim, steps = len(shape), 1 / np.array(shape)
        if len(self._positions) > np.prod(shape):  # First drop the points whose box has their material at every corner.
            grid = self._conductivity(np.indices(shape).reshape(dim, -1).T * steps).reshape(shape)
            for axis in range(dim):
                grid = np.where(grid == np.roll(grid, -1, axis), grid, np.nan)
            boxes = tuple((self._positions * shape).astype(int).T)
            self._positions = self._positions[grid[boxes] != self._conductivity(self._positions)]
        self._positions = positions = self._in_thin_material(self._positions, steps)
        if not len(positions):
            return 0.0
        own, present = self._conductivity(positions), self._medium.conductivities[: len(self._medium.names)]
        with np.errstate(divide="ignore", invalid="ignore"):
            contrast = np.fmax(own / present.min(), present.max() / own)
        # The layers' area is the mean of 1/thickness. That doubles for a point that is still thin after a halving.
        area = 0.0
        for _ in range(_HALVINGS):
            area += len(positions) / (_SAMPLES * steps.max())
            steps = steps / 2
            positions = self._in_thin_material(positions, steps)
        # A layer acts through its volume and its contrast, but disturbs no more than a crack of its extent does.
        return float(min(contrast.sum() / _SAMPLES, dim * area ** (dim / (dim - 1))))

    def _conductivity(self, positions: Array) -> Array:
        return self._medium.conductivities[self._medium.label(positions % 1)]

    def _in_thin_material(self, positions: Array, steps: Array) -> Array:
        """Keep the points in thin material: no cross one step wide, on or beside the point, lies wholly in it."""
        dim = len(steps)
        own, arms = self._conductivity(positions), np.vstack([np.eye(dim), -np.eye(dim)]) / 2
        for direction in product((0, 1, -1), repeat=dim):
            if not len(positions):
                break
            crosses = positions[:, None] + (_CROSS_SHIFT * np.array(direction) + arms) * steps
            fits = (self._conductivity(crosses.reshape(-1, dim)).reshape(len(own), -1) == own[:, None]).all(axis=1)
            positions, own = positions[~fits], own[~fits]
        return positions
