"""Tells a sample that was cut from a larger body from one that repeats."""

import numpy as np

from ...arrays import Array
from ...meshing.messages import warn
from .image import Image

_LINES = 4096  # of voxels along each axis, which are enough to compare slices
_UNLIKE = 1.25  # Opposite faces are unlike if they differ this many times as much as any two neighboring slices,
_CHANCE = 2.0  # and by this many roots of that difference besides, in voxels, since a count varies by its root.
_LEAST_CHANGES = 6  # between slices. A drawing of a few boxes has fewer, and one of its edges may well lie on a face.


def warn_of_unlike_faces(name: str, image: Image) -> None:
    if axes := ["xyz"[axis] for axis in range(image.labels.ndim) if _are_unlike(_lines(image, axis))]:
        along = " and ".join(filter(None, [", ".join(axes[:-1]), axes[-1]]))
        warn(
            f"the opposite faces of {name} are unlike along {along}, so it does not seem periodic. Repeating it cuts "
            "paths at its faces, which tends to make Π too low. For a sample of a larger body, give --boundary mirror "
            '(boundary="mirror" in Python, cell.geometry_boundary in a case)'
        )


def _lines(image: Image, axis: int) -> Array:
    """(slices, lines): evenly spread lines of voxels, as numbers that are equal where the conductivities are."""
    values = np.moveaxis(image.labels if image.field is None else image.field, axis, 0)
    count = values[0].size
    chosen = np.unravel_index(np.linspace(0, count - 1, min(count, _LINES)).astype(int), values.shape[1:])
    lines = np.moveaxis(values, 0, -1)[chosen].T
    if image.field is not None:
        return lines.astype(float)
    ranks = np.unique(image.along_axes, axis=0, return_inverse=True)[1].ravel()
    return ranks.astype(np.float32)[lines]


def _are_unlike(lines: Array) -> bool:
    steps = np.abs(np.diff(lines, axis=0)).sum(axis=1)
    layered = not np.ptp(lines[[0, -1]], axis=1).any()  # Each face is of one material, so they meet as layers do.
    if layered or np.count_nonzero(steps) < _LEAST_CHANGES:
        return False
    most, across = steps.max() / np.ptp(lines), np.abs(lines[-1] - lines[0]).sum() / np.ptp(lines)
    return bool(across > _UNLIKE * most + _CHANCE * np.sqrt(most))
