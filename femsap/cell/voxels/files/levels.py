"""Counts and numbers the values of a volume a block at a time, so that none is sorted whole or copied as int64."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ....arrays import Array

MAX_COUNTED = 2**16  # levels
_BLOCK = 2**18  # values, which stay in the processor's cache
_FEW = 12  # levels, up to which a comparison with each is faster than a table


def blocks(shape: tuple[int, ...]) -> Iterator[tuple[Any, ...]]:
    """The indices that cut an array into parts of about one block."""
    layer = int(np.prod(shape[1:]))
    if layer > _BLOCK:
        yield from ((first, *rest) for first in range(shape[0]) for rest in blocks(shape[1:]))
    else:
        step = _BLOCK // layer
        yield from ((slice(first, first + step),) for first in range(0, shape[0], step))


def mapped(function: Callable[[Array], Array], values: Array, dtype: Any) -> Array:
    """A function of each value, as a contiguous array."""
    result = np.empty(values.shape, dtype)
    for block in blocks(values.shape):
        result[block] = function(values[block])
    return result


def count_levels(values: Array) -> tuple[Array, Array]:
    """The distinct values in rising order, and how often each occurs. It stops early at more than `MAX_COUNTED`."""
    levels, counts = np.zeros(0, values.dtype.newbyteorder("=")), np.zeros(0, int)
    for block in blocks(values.shape):
        part = values[block]
        if len(levels) <= _FEW and sum(seen := [np.count_nonzero(part == level) for level in levels]) == part.size:
            counts += seen
            continue
        found, occurrences = _histogram(part)
        levels, where = np.unique(np.concatenate([levels, found]), return_inverse=True)
        counts = np.bincount(where, np.concatenate([counts, occurrences])).astype(int)
        if len(levels) > MAX_COUNTED:
            break
    return levels, counts


def label_levels(values: Array, levels: Array) -> Array:
    """The index of each value among the levels, in the smallest type that holds it."""
    dtype = np.min_scalar_type(len(levels) - 1)
    if len(levels) <= _FEW:
        return mapped(lambda part: (part >= levels[1:].reshape(-1, *[1] * part.ndim)).sum(0, dtype), values, dtype)
    if _is_short(values):
        table = np.zeros(int(levels[-1]) + 1, dtype)
        table[levels] = np.arange(len(levels))
        return mapped(table.take, values, dtype)
    return mapped(levels.searchsorted, values, dtype)


def _is_short(values: Array) -> bool:
    return values.dtype.kind == "u" and values.itemsize <= 2


def _histogram(values: Array) -> tuple[Array, Array]:
    if not _is_short(values):
        return np.unique(values, return_counts=True)
    counts = np.bincount(values.ravel())
    return np.flatnonzero(counts).astype(values.dtype), counts[counts > 0]
