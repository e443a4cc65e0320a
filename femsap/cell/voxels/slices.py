"""Cuts an image and its correctors along planes of voxels, for figures."""

from collections.abc import Callable
from functools import partial, reduce

import numpy as np

from ...arrays import Array
from ...meshing.simplices.field import Slice
from .grid import Grid, box_corners
from .image import Image
from .sampling import Correctors

# The axes of the slice for the corrector along each axis. It holds that axis, since the corrector of a symmetric cell
# vanishes on the middle plane across it.
_PLANES = {2: [(0, 1), (0, 1)], 3: [(0, 1), (1, 2), (0, 2)]}
_AT_ONCE = 2**16  # points, whose indices and weights then take little memory
_SMOOTH = 256  # points along an edge, up to which divided voxels are sampled in parts


def cut_slices(image: Image, grid: Grid, correctors: Correctors | None = None) -> Callable[[], list[Slice]]:
    """A 2D image is its own slice, so it can wait until it is drawn. A volume's correctors are too large to keep."""
    cut = partial(_slices, image, grid, correctors)
    return cut if image.labels.ndim == 2 else partial(list, cut())


def _slices(image: Image, grid: Grid, correctors: Correctors | None) -> list[Slice]:
    dim, slices = image.labels.ndim, []
    for direction, plane in enumerate(_PLANES[dim]):
        layers = {axis: _telling_layer(image, axis) for axis in range(dim) if axis not in plane}
        index = tuple(layers.get(axis, slice(None)) for axis in range(dim))
        place = "".join(f"{'xyz'[axis]} = {(layer + 0.5) * image.spacing[axis]:.4g}" for axis, layer in layers.items())
        slices.append(
            Slice(
                "".join("xyz"[axis] for axis in plane),
                grid.size[list(plane)],
                place,
                image.labels[index].T.copy(),
                None if image.field is None else image.field[index].T.copy(),
                _corrector(image, grid, correctors, direction, layers) if correctors else None,
            )
        )
    return slices


def _telling_layer(image: Image, axis: int) -> int:
    """The middle one, unless it misses the rarest region: then the one that has the most of that."""
    layers, rarest = np.moveaxis(image.labels, axis, 0), image.fractions.argmin()
    if (layers[len(layers) // 2] == rarest).any():
        return len(layers) // 2
    counts, others = np.zeros(len(layers), int), tuple(other for other in range(2) if other != axis)
    for z in range(image.labels.shape[2]):
        counts[z if axis == 2 else slice(None)] += np.count_nonzero(image.labels[..., z] == rarest, others)
    return int(counts.argmax())


def _corrector(image: Image, grid: Grid, correctors: Correctors, direction: int, layers: dict[int, int]) -> Array:
    """Interpolated within the grid's boxes, which may be parts of a voxel or span many."""
    rows, shares = [], []
    for axis, (line, count) in enumerate(zip(grid.lines, image.labels.shape, strict=True)):
        parts = max(1, min(_SMOOTH // count, round(image.spacing[axis] / grid.widths[axis].min())))
        places = (layers[axis] + np.array([0.5])) if axis in layers else (np.arange(count * parts) + 0.5) / parts
        rows.append(np.searchsorted(line, places * image.spacing[axis]) - 1)
        shares.append((places * image.spacing[axis] - line[rows[-1]]) / grid.widths[axis][rows[-1]])
    labels = grid.labels[np.ix_(*rows)]
    solid = (image.along_axes[:, 0] > 0)[labels] if image.field is None else labels > 0
    values = np.full(solid.shape, np.nan, np.float32)
    for part in np.array_split(np.flatnonzero(solid), 1 + solid.size // _AT_ONCE):
        points = np.unravel_index(part, solid.shape)
        boxes = [row[at] for row, at in zip(rows, points, strict=True)]
        near = [(1 - share[at], share[at]) for share, at in zip(shares, points, strict=True)]
        values[points] = grid.size[direction] * sum(
            reduce(np.multiply, (pair[far] for pair, far in zip(near, corner, strict=True)))
            * correctors(boxes, corner)[:, direction]
            for corner in box_corners(len(rows))
        )
    return values.squeeze(tuple(layers)).T
