"""Keeps as much of a grid's correctors as figures and files need, since a scan's would fill the memory."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...arrays import Array
from ...meshing.simplices.field import SampledField
from .grid import Grid, box_corners, box_simplices
from .image import Image

_SAMPLED_BOXES = {2: 256, 3: 32}  # along an edge

Correctors = Callable[[list[Array], Array], Array]
"""(box, direction) in fractions of the cell, from the boxes' indices along each axis and one of their corners."""


def sample_correctors(image: Image, grid: Grid, correctors: Correctors | None = None) -> partial[SampledField]:
    """On a coarser grid, whose boxes each take the region in their middle. None stands for correctors that are 0."""
    dim, counts = grid.labels.ndim, grid.labels.shape
    kept = [np.linspace(0, count, min(count, _SAMPLED_BOXES[dim]) + 1).astype(int) for count in counts]
    middles = [(ends[:-1] + ends[1:]) // 2 for ends in kept]

    def regions(rows: list[Array]) -> Array:
        centers = [(line[row] + line[row + 1]) / 2 for line, row in zip(grid.lines, rows, strict=True)]
        return image.labels[np.ix_(*((x / pixel).astype(int) for x, pixel in zip(centers, image.spacing, strict=True)))]

    def conducts(rows: list[Array]) -> Array:
        labels = grid.labels[np.ix_(*rows)]
        return (image.along_axes[labels, 0] if image.field is None else labels) > 0

    shown = conducts(middles)
    values = np.zeros((np.count_nonzero(shown), 2**dim, dim))
    for number, corner in enumerate(box_corners(dim)):
        rows = [ends[1:] - 1 if far else ends[:-1] for ends, far in zip(kept, corner, strict=True)]
        solid, pairs = conducts(rows), zip(np.ix_(*rows), np.ix_(*middles), strict=True)
        if correctors:
            values[:, number] = correctors([np.where(solid, *pair)[shown] for pair in pairs], corner) * grid.size
    coarse = Grid(regions(middles), [np.diff(line[ends]) for line, ends in zip(grid.lines, kept, strict=True)])
    return partial(_correctors, coarse, shown, values.reshape(-1, dim))


def _correctors(grid: Grid, shown: Array, values: Array) -> SampledField:
    dim = shown.ndim
    corners = np.argwhere(shown)[:, None] + box_corners(dim)
    points = np.column_stack([line[corners[..., axis].ravel()] for axis, line in enumerate(grid.lines)])
    cells = (2**dim * np.arange(len(corners))[:, None, None] + box_simplices(dim)).reshape(-1, dim + 1)
    regions = np.repeat(grid.labels[shown], len(box_simplices(dim)))
    return SampledField(np.diag(grid.size), points, cells, regions, values, np.empty((0, 2, dim)))
