"""Moves a periodic field into the cell whose corner is the origin, from any other cut of its pattern."""

from dataclasses import replace

import numpy as np

from ...arrays import Array
from .field import SampledField

_ON_FACE = 1e-6  # of an edge


def wrapped(field: SampledField) -> SampledField:
    dim, inverse = len(field.lattice), np.linalg.inv(field.lattice)
    if (np.abs(field.points @ inverse - 0.5) <= 0.5 + _ON_FACE).all():
        return field
    corners, parents = _wrap(np.hstack([field.points, field.values])[field.cells], field.lattice)
    segments = np.stack([field.edges[:, :-1], field.edges[:, 1:]], axis=2).reshape(-1, 2, dim)
    points, values = np.split(corners.reshape(-1, corners.shape[2]), [dim], axis=1)
    cells, edges = np.arange(len(points)).reshape(-1, dim + 1), _wrap(segments, field.lattice)[0]
    return replace(field, points=points, cells=cells, regions=field.regions[parents], values=values, edges=edges)


def _wrap(corners: Array, lattice: Array) -> tuple[Array, Array]:
    """Split simplices (simplices, corners, coordinates and then values) at the faces, and move each piece inside.

    Also returns the simplex from which each piece came.
    """
    dim, parents = len(lattice), np.arange(len(corners))
    for edge, normal in zip(lattice, np.linalg.inv(lattice).T, strict=True):
        while True:
            heights = corners[..., :dim] @ normal
            faces = np.floor(heights.min(axis=1) + _ON_FACE)
            corners[..., :dim] -= faces[:, None, None] * edge
            heights -= faces[:, None] + 1
            if not len(cut := np.flatnonzero(heights.max(axis=1) > _ON_FACE)):
                break
            low, high = heights[cut].argmin(axis=1), heights[cut].argmax(axis=1)
            share = heights[cut, low] / (heights[cut, low] - heights[cut, high])
            crossing = corners[cut, low] + share[:, None] * (corners[cut, high] - corners[cut, low])
            beyond = corners[cut]
            corners[cut, high] = beyond[np.arange(len(cut)), low] = crossing
            corners, parents = np.concatenate([corners, beyond]), np.append(parents, parents[cut])
    return corners, parents
