"""Solves a sum of element matrices by a factorization."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dpbsv, dposv
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import splu

from ....arrays import Array
from ....meshing.connectivity import components, incidence

_MAX_DENSE = 320  # unknowns, up to which finding a band costs more than it saves
MAX_BANDED = {2: 1500, 3: 600}  # unknowns, up to which a banded factorization is the quickest


def assemble(matrices: Array, numbers: Array, count: int) -> csr_array:
    numbers, size = numbers.astype(np.int32), numbers.shape[1]
    return csr_array((matrices.ravel(), (np.repeat(numbers, size), np.tile(numbers, size).ravel())), (count, count))


def solve_directly(
    matrices: Array, numbers: Array, loads: Array, fixed: Array, solve: Callable[[Array, Array], Array | None]
) -> Array | None:
    """By `solve`, which takes definite matrices and their loads. The directions with no fixed unknowns share a call."""
    stiffest, pieces = np.argsort(-matrices[:, 0, 0]), components(numbers, len(loads))
    pins = stiffest[np.unique(pieces[numbers[stiffest, 0]], return_index=True)[1]]
    solution, held = np.empty_like(loads), fixed.any(axis=0)
    for directions in filter(len, [np.flatnonzero(~held), *np.flatnonzero(held)[:, None]]):
        at_zero, anchored = fixed[:, directions[0]], matrices.copy()
        # On a connected piece with no fixed unknown, the solution is known only up to a constant. Doubling one diagonal
        # entry of its stiffest element pins that unknown to 0, and no more, because the piece's loads add up to 0.
        anchored[np.delete(pins, pieces[at_zero]), 0, 0] *= 2
        element, node = np.nonzero(at_zero[numbers])
        anchored[element, node] = anchored[element, :, node] = 0
        anchored[element, node, node] = matrices[element, node, node]
        if (found := solve(anchored, loads[:, directions])) is None:
            return None
        solution[:, directions] = found
    return solution


def banded_or_sparse(numbers: Array, dim: int, matrices: Array, loads: Array) -> Array:
    count = len(loads)
    if count <= _MAX_DENSE:
        dense = np.bincount((count * numbers[:, :, None] + numbers[:, None]).ravel(), matrices.ravel(), count**2)
        _, solution, failed = dposv(dense.reshape(count, count).T, loads, lower=True, overwrite_a=True)
        if not failed:
            return solution
    # Neighbors get near numbers, which narrows the band and keeps SuperLU's work in the cache.
    order = reverse_cuthill_mckee(incidence(numbers, count))
    order = order[order < count]
    rank = np.argsort(order)
    numbers, loads = rank[numbers], loads[order]
    if count <= MAX_BANDED[dim] and (solution := _banded_cholesky(matrices, numbers, loads)) is not None:
        return solution[rank]
    matrix, options = assemble(matrices, numbers, count).T, {"SymmetricMode": True}
    factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=8, options=options)
    return factors.solve(loads)[rank]


def _banded_cholesky(matrices: Array, numbers: Array, loads: Array) -> Array | None:
    """The solution, or None if round-off at an extreme contrast makes a pivot negative. LU can still solve that."""
    count, (first, second) = len(loads), np.triu_indices(numbers.shape[1])
    rows, columns = numbers[:, first], numbers[:, second]
    subdiagonal = np.abs(rows - columns)
    # In a small cell two nodes of an element can be one unknown. Both entries between them go on the diagonal.
    entries = matrices[:, first, second] * (1 + ((subdiagonal == 0) & (first != second)))
    width = subdiagonal.max() + 1
    band = np.bincount((width * np.minimum(rows, columns) + subdiagonal).ravel(), entries.ravel(), width * count)
    _, solution, failed = dpbsv(band.reshape(count, width).T, loads, lower=True, overwrite_ab=True)
    return None if failed else solution
