"""The share of Π that is at stake in features so thin that they may lie between the grid points."""

from itertools import product

import numpy as np

from ...arrays import Array
from ..geometry import Cell
from ..geometry.shapes import Polytope, Quadric
from .medium import Medium

_SAMPLES = 2**17
_HALVINGS = 8


def thin_shapes(cell: Cell, points: int) -> float:
    """For shapes less than two steps wide."""
    step, share = np.linalg.norm(cell.vectors, axis=1).max() / points, 0.0
    for shape in cell.inclusions:
        assert isinstance(shape, Quadric | Polytope)
        spokes = shape.semi_axes if isinstance(shape, Quadric) else shape.corners - shape.corners.mean(axis=0)
        widths = np.array([np.ptp(shape.extent(axis)) for axis in np.linalg.svd(spokes, full_matrices=False)[2]])
        if widths.min() < 2 * step:
            # A thin shape disturbs a ball, or a rod, as wide as it is long.
            across = abs(np.linalg.det(cell.vectors)) ** (1 / cell.dim)
            share += cell.dim * (widths.max() / across) ** len(widths)
    return share


class ThinLayers:
    """For what is left between shapes or within a mesh, such as a coating. Random points find it."""

    def __init__(self, medium: Medium) -> None:
        self._medium = medium
        self._places = np.random.default_rng(0).random((_SAMPLES, len(medium.lattice)))

    def share(self, shape: tuple[int, ...]) -> float:
        """On a grid of this shape, which is finer at each call."""
        dim, steps = len(shape), 1 / np.array(shape)
        if len(self._places) > np.prod(shape):  # A quick sieve: the grid sees what a box's corners all lie in.
            grid = self._conductivity(np.indices(shape).reshape(dim, -1).T * steps).reshape(shape)
            for axis in range(dim):
                grid = np.where(grid == np.roll(grid, -1, axis), grid, np.nan)
            boxes = tuple((self._places * shape).astype(int).T)
            self._places = self._places[grid[boxes] != self._conductivity(self._places)]
        self._places = places = self._thinner(self._places, steps)
        if not len(places):
            return 0.0
        own, present = self._conductivity(places), self._medium.conductivities[: len(self._medium.names)]
        with np.errstate(divide="ignore", invalid="ignore"):
            contrast = np.fmax(own / present.min(), present.max() / own)
        area = 0.0  # the sum of 1/thickness, which doubles for the points that outlast each halving
        for _ in range(_HALVINGS):
            area += len(places) / (_SAMPLES * steps.max())
            steps = steps / 2
            places = self._thinner(places, steps)
        # A layer acts through its volume and its contrast, but disturbs no more than a crack of its extent does.
        return float(min(contrast.sum() / _SAMPLES, dim * area ** (dim / (dim - 1))))

    def _conductivity(self, places: Array) -> Array:
        return self._medium.conductivities[self._medium.label(places % 1)]

    def _thinner(self, places: Array, steps: Array) -> Array:
        """The places beside which no cross of one step's width fits into their own material."""
        dim = len(steps)
        own, arms = self._conductivity(places), np.vstack([np.eye(dim), -np.eye(dim)]) / 2
        for direction in product((0, 1, -1), repeat=dim):
            if not len(places):
                break
            crosses = places[:, None] + (0.6 * np.array(direction) + arms) * steps
            fits = (self._conductivity(crosses.reshape(-1, dim)).reshape(len(own), -1) == own[:, None]).all(axis=1)
            places, own = places[~fits], own[~fits]
        return places
