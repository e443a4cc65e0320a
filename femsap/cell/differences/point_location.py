"""Finds the simplex of a periodic mesh in which each of many points lies."""

from collections.abc import Callable
from functools import partial
from itertools import product

import numpy as np

from ...arrays import Array

_INSIDE = -1e-7  # the least barycentric weight in a simplex, so that no point falls between two neighbors


def simplex_labeler(corners: Array, regions: Array, outside: int) -> Callable[[Array], Array]:
    """A function that gives the region at points of the unit cell, and `outside` at those in no simplex."""
    corners, sources = _wrapped(corners)
    return partial(_in_simplices, _Bins(corners), np.append(regions[sources], outside))


def _wrapped(corners: Array) -> tuple[Array, Array]:
    """The periodic images of simplices that reach into the unit cell, and the simplex of each."""
    first, last = np.floor(corners.min(axis=1) - _INSIDE), np.floor(corners.max(axis=1) + _INSIDE)
    shifts = list(product(*map(np.arange, first.min(axis=0), last.max(axis=0) + 1)))
    sources, which = np.nonzero(np.transpose([((first <= s) & (s <= np.maximum(first, last))).all(1) for s in shifts]))
    return corners[sources] - np.array(shifts)[which, None], sources


class _Bins:
    """Lists, for each box of a regular grid, the simplices that may reach into it."""

    def __init__(self, corners: Array) -> None:
        count, _, dim = corners.shape
        self.shape = (int(count ** (1 / dim)) + 1,) * dim
        self.origins, self.inverses = corners[:, 0], np.linalg.inv(corners[:, 1:] - corners[:, :1])
        low = self.box(corners.min(axis=1))
        spans = self.box(corners.max(axis=1)) - low + 1
        sizes = spans.prod(axis=1)
        owners = np.repeat(np.arange(count), sizes)
        rank, boxes = np.arange(len(owners)) - (np.cumsum(sizes) - sizes)[owners], low[owners]
        for axis in range(dim):
            rank, step = np.divmod(rank, spans[owners, axis])
            boxes[:, axis] += step
        keys = np.ravel_multi_index(tuple(boxes.T), self.shape)
        self.members = owners[np.argsort(keys)]
        self.starts = np.append(0, np.cumsum(np.bincount(keys, minlength=self.shape[0] ** dim)))

    def box(self, positions: Array) -> Array:
        return np.clip((positions * self.shape).astype(int), 0, self.shape[0] - 1)


def _in_simplices(bins: _Bins, regions: Array, positions: Array) -> Array:
    """Each point tries the simplices of its bin in turn. If it is in none, it gets the last of `regions`."""
    keys = np.ravel_multi_index(tuple(bins.box(positions).T), bins.shape)
    cursor, end, found = bins.starts[keys], bins.starts[keys + 1], np.full(len(positions), -1)
    waiting = np.flatnonzero(cursor < end)
    while len(waiting):
        tried = bins.members[cursor[waiting]]
        weights = np.einsum("pi,pij->pj", positions[waiting] - bins.origins[tried], bins.inverses[tried])
        inside = np.minimum(weights.min(axis=1), 1 - weights.sum(axis=1)) > _INSIDE
        found[waiting[inside]] = tried[inside]
        cursor[waiting] += 1
        waiting = waiting[~inside & (cursor[waiting] < end[waiting])]
    return regions[found]
