"""Which nodes, facets and elements of a mesh belong together."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ..arrays import Array

_FEW_ENTRIES = 3000  # Up to here, merging roots in NumPy is quicker than building SciPy's graph.


def incidence(groups: Array, size: int) -> csr_array:
    """The graph that joins each row of `groups` to the items that it lists. The `size` items are its first vertices."""
    starts = np.append(np.zeros(size, np.int32), groups.shape[1] * np.arange(len(groups) + 1, dtype=np.int32))
    return csr_array((np.ones(groups.size), groups.astype(np.int32).ravel(), starts), (size + len(groups),) * 2)


def components(groups: Array, size: int) -> Array:
    """The connected component of each of `size` items, where each row of `groups` joins the items that it lists."""
    if 0 < groups.size <= _FEW_ENTRIES:
        roots = np.arange(size)
        while ((listed := roots[groups]) != listed[:, :1]).any():
            np.minimum.at(roots, listed.ravel(), np.repeat(listed.min(axis=1), groups.shape[1]))
            while (roots != (above := roots[roots])).any():
                roots = above
        return (np.cumsum(roots == np.arange(size)) - 1)[roots]
    return connected_components(incidence(groups, size), directed=False)[1][:size]


def first_joined(groups: Array, size: int) -> Array:
    """For each item, the first of its `components`."""
    labels = components(groups, size)
    return np.unique(labels, return_index=True)[1][labels]


def facet_corners(dim: int) -> Array:
    """The corners of the facet opposite each corner."""
    return np.nonzero(1 - np.eye(dim + 1))[1].reshape(dim + 1, dim)


def corner_pairs(corners: int) -> Array:
    """(pairs, 2). In a simplex these are the ends of its edges."""
    return np.transpose(np.triu_indices(corners, 1))


def number_rows(rows: Array) -> Array:
    """A number for each row, equal for rows with the same entries in any order."""
    rows = np.sort(rows, axis=1)
    order = np.lexsort(rows.T)
    numbers = np.empty(len(rows), int)
    numbers[order] = np.cumsum(np.diff(rows[order], axis=0, prepend=rows[order[:1]]).any(axis=1))
    return numbers


def region_borders(facets: Array, regions: Array) -> Array:
    """Given the numbers of the elements' `facets`: which of them no other element of the same region has."""
    keys = facets * (regions.max() + 1) + regions[:, None]
    _, index, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return (counts[index] == 1).reshape(facets.shape)
