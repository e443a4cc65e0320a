"""Minimizes a sum of element energies over periodic unknowns."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dpbsv
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import cg, splu

from ...arrays import Array
from ...errors import SolverError
from ...meshing.connectivity import components, incidence
from .unmatched_faces import Ties

_BANDED = {2: 1500, 3: 600}  # unknowns, up to which a banded factorization is the quickest
_FACTORABLE = 40_000  # unknowns in 3D, up to which a factorization stays within about 1 GB


def minimize(
    matrices: Array, numbers: Array, count: int, offsets: Array, ties: Ties | None, accuracy: float
) -> tuple[Array, Array]:
    """The w for which v = w[numbers] + offsets has the least Σ vᵀ K v, for each column of `offsets`.

    Returns v − w₀, and w₀, the first unknown of each element: a constant carries no energy, only round-off.
    An iteration goes on until what is left of its residual has `accuracy` times the energy.
    """
    dim, forces = offsets.shape[2], matrices @ offsets
    loads = np.array([-np.bincount(numbers.ravel(), forces[..., k].ravel(), count) for k in range(dim)]).T

    def spread(free: Array) -> tuple[Array, Array]:
        values = (ties.expand @ free if ties else free)[numbers]
        return values - values[:, :1] + offsets, values[:, :1]

    if not ties and (dim == 2 or count <= _BANDED[dim]):
        return spread(_factorize_and_solve(matrices, numbers, loads))

    matrix = _assemble(matrices, numbers, count)
    if ties:
        matrix, loads = (ties.expand.T @ matrix @ ties.expand).tocsr(), ties.expand.T @ (loads + ties.loads)

    def energies(free: Array) -> Array:
        values = spread(free)[0]
        return np.abs((values * (matrices @ values)).sum(axis=(0, 1)))

    # Slivers slow the iteration down. Once it has cost as much as a factorization, that takes over.
    factorable = not ties and count <= _FACTORABLE
    if (free := _iterate(matrix, loads, energies, accuracy, 400 + count // 40 if factorable else 20_000)) is not None:
        return spread(free)
    if factorable:
        return spread(_factorize_and_solve(matrices, numbers, loads))
    raise SolverError("conjugate gradients did not converge; lower the contrast, or use 0 for a hole")


def _assemble(matrices: Array, numbers: Array, count: int) -> csr_array:
    numbers, size = numbers.astype(np.int32), numbers.shape[1]
    return csr_array((matrices.ravel(), (np.repeat(numbers, size), np.tile(numbers, size).ravel())), (count, count))


def _factorize_and_solve(matrices: Array, numbers: Array, loads: Array) -> Array:
    # Each connected piece may shift by a constant. A spring, which carries no load, holds its stiffest element.
    count, stiffest = len(loads), np.argsort(-matrices[:, 0, 0])
    held = stiffest[np.unique(components(numbers, count)[numbers[stiffest, 0]], return_index=True)[1]]
    anchored = matrices.copy()
    anchored[held, 0, 0] *= 2
    # Neighbours get near numbers, which narrows the band and keeps SuperLU's work in the cache.
    order = reverse_cuthill_mckee(incidence(numbers, count))
    order = order[order < count]
    rank = np.argsort(order)
    numbers, loads = rank[numbers], loads[order]
    if count <= _BANDED[loads.shape[1]] and (solution := _banded(anchored, numbers, loads)) is not None:
        return solution[rank]
    matrix, options = _assemble(anchored, numbers, count).T, {"SymmetricMode": True}
    factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=8, options=options)
    return factors.solve(loads)[rank]


def _banded(matrices: Array, numbers: Array, loads: Array) -> Array | None:
    """Cholesky's solution, or None where an extreme contrast leaves a pivot to round-off, which LU does not mind."""
    count, (first, second) = len(loads), np.triu_indices(numbers.shape[1])
    rows, columns = numbers[:, first], numbers[:, second]
    below = np.abs(rows - columns)
    # A small cell's element can meet its own image. Both entries of such a pair fall on the diagonal.
    entries = matrices[:, first, second] * (1 + ((below == 0) & (first != second)))
    width = below.max() + 1
    band = np.bincount((width * np.minimum(rows, columns) + below).ravel(), entries.ravel(), width * count)
    _, solution, failed = dpbsv(band.reshape(count, width).T, loads, lower=True, overwrite_ab=True)
    return None if failed else solution


def _iterate(
    matrix: csr_array, loads: Array, energies: Callable[[Array], Array], accuracy: float, most: int
) -> Array | None:
    """Conjugate gradients, or None if they need over `most` iterations.

    Up to the largest mesh allowed, diagonal scaling is quicker than algebraic multigrid.
    The energy sets the tolerance, and is known only as the iteration goes. It is 0 if no path leads across.
    """
    scale = matrix.diagonal() ** -0.5
    matrix.data *= np.repeat(scale, np.diff(matrix.indptr)) * scale[matrix.indices]
    loads, free = loads * scale[:, None], np.zeros_like(loads)
    energy = energies(free)
    floor, reached = 1e-12 * np.sqrt(energy), np.full(len(energy), np.inf)
    while ((wanted := np.maximum(np.sqrt(accuracy * energy), floor)) < reached).any():
        for k in np.flatnonzero(wanted < reached):
            reached[k] = wanted[k] / 2
            free[:, k], failed = cg(matrix, loads[:, k], free[:, k], rtol=0, atol=reached[k], maxiter=most)
            if failed:
                return None
        energy = energies(free * scale[:, None])
    return free * scale[:, None]
