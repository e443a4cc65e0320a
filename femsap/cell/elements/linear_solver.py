"""Minimizes a sum of element energies over unknowns that are periodic, or fixed on mirrored faces."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.linalg.lapack import dpbsv
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import LinearOperator, cg, splu

from ...arrays import Array
from ...errors import SolverError
from ...meshing.connectivity import components, incidence
from ..deadline import check_time
from .unmatched_faces.ties import Ties

SOLVER_SHARE = 1e-3  # of rtol: the error in Π that an iterative solve may leave
_MAX_BANDED = {2: 1500, 3: 600}  # unknowns, up to which a banded factorization is the quickest
_MAX_FACTORIZED = 40_000  # unknowns in 3D, up to which a factorization stays within about 1 GB
_MAX_ITERATIONS = 20_000  # where no factorization could take over
_RESIDUAL_FLOOR = 1e-12  # of the root of the starting energy: a smaller residual is round-off


def minimize(
    matrices: Array,
    numbers: Array,
    fixed: Array,
    offsets: Array,
    ties: Ties | None,
    accuracy: float,
    axes: Sequence[int] = (),
) -> tuple[Array, Array]:
    """Minimize Σ vᵀ K v over the elements' `matrices` K, where v = w[numbers] + offsets and w is 0 where `fixed`.

    Each direction, the last index of `offsets` and `fixed`, is a problem of its own. Returns v − w₀ and w₀, where w₀
    is the first unknown of each element. A constant has no energy, so leaving it in v would only add round-off.
    An iterative solve stops when the square of its residual is at most `accuracy` times the energy.
    `axes` are as `Mesh.loads`.
    """
    values, constants = np.zeros_like(offsets), np.zeros_like(offsets[:, :1])
    sources = np.array(axes or range(offsets.shape[2]))
    solved, copies = np.unique(sources[sources >= 0], return_inverse=True)
    if len(solved):
        found = _minimize(matrices, numbers, fixed[:, solved], offsets[..., solved], ties, accuracy, offsets.shape[2])
        values[..., sources >= 0], constants[..., sources >= 0] = (array[..., copies] for array in found)
    return values, constants


def _minimize(
    matrices: Array, numbers: Array, fixed: Array, offsets: Array, ties: Ties | None, accuracy: float, dim: int
) -> tuple[Array, Array]:
    count, forces = len(fixed), matrices @ offsets
    loads = np.array([-np.bincount(numbers.ravel(), force.ravel(), count) for force in np.moveaxis(forces, 2, 0)]).T
    loads[fixed] = 0

    def by_element(free: Array) -> tuple[Array, Array]:
        values = (ties.expand @ free if ties else free)[numbers]
        return values - values[:, :1] + offsets, values[:, :1]

    if not ties and (dim == 2 or count <= _MAX_BANDED[dim]):
        return by_element(_solve_directly(matrices, numbers, loads, fixed, dim))

    matrix = _assemble(matrices, numbers, count)
    if ties:
        matrix, loads = (ties.expand.T @ matrix @ ties.expand).tocsr(), ties.expand.T @ (loads + ties.loads)
        fixed = np.zeros(loads.shape, bool)  # A mesh with ties has no mirrors.

    def energies(free: Array) -> Array:
        values = by_element(free)[0]
        return np.abs((values * (matrices @ values)).sum(axis=(0, 1)))

    # Slivers slow the iteration down. Once it has cost as much as a factorization, that takes over.
    factorable = not ties and count <= _MAX_FACTORIZED
    iterations = _factorization_cost(count) if factorable else _MAX_ITERATIONS
    if (free := _conjugate_gradients(matrix, loads, fixed, energies, accuracy, iterations)) is not None:
        return by_element(free)
    if factorable:
        return by_element(_solve_directly(matrices, numbers, loads, fixed, dim))
    raise SolverError(
        "conjugate gradients did not converge; lower the contrast, use 0 for a hole, or thicken a thin layer"
    )


def _factorization_cost(unknowns: int) -> int:
    """Roughly, in iterations of conjugate gradients."""
    return 400 + unknowns // 40


def _assemble(matrices: Array, numbers: Array, count: int) -> csr_array:
    numbers, size = numbers.astype(np.int32), numbers.shape[1]
    return csr_array((matrices.ravel(), (np.repeat(numbers, size), np.tile(numbers, size).ravel())), (count, count))


def _solve_directly(matrices: Array, numbers: Array, loads: Array, fixed: Array, dim: int) -> Array:
    """The directions that have no fixed unknowns share one factorization."""
    count, stiffest = len(loads), np.argsort(-matrices[:, 0, 0])
    pieces = components(numbers, count)
    pins = stiffest[np.unique(pieces[numbers[stiffest, 0]], return_index=True)[1]]
    # Neighbors get near numbers, which narrows the band and keeps SuperLU's work in the cache.
    order = reverse_cuthill_mckee(incidence(numbers, count))
    order = order[order < count]
    rank = np.argsort(order)
    solution, held = np.empty_like(loads), fixed.any(axis=0)
    for directions in filter(len, [np.flatnonzero(~held), *np.flatnonzero(held)[:, None]]):
        at_zero, anchored = fixed[:, directions[0]], matrices.copy()
        # On a connected piece with no fixed unknown, the solution is known only up to a constant. Doubling one diagonal
        # entry of its stiffest element pins that unknown to 0, and no more, because the piece's loads add up to 0.
        anchored[np.delete(pins, pieces[at_zero]), 0, 0] *= 2
        element, node = np.nonzero(at_zero[numbers])
        anchored[element, node] = anchored[element, :, node] = 0
        anchored[element, node, node] = matrices[element, node, node]
        solution[:, directions] = _factorize_and_solve(anchored, rank[numbers], loads[order][:, directions], dim)[rank]
    return solution


def _factorize_and_solve(matrices: Array, numbers: Array, loads: Array, dim: int) -> Array:
    if len(loads) <= _MAX_BANDED[dim] and (solution := _banded_cholesky(matrices, numbers, loads)) is not None:
        return solution
    matrix, options = _assemble(matrices, numbers, len(loads)).T, {"SymmetricMode": True}
    factors = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, panel_size=8, options=options)
    return factors.solve(loads)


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


def _conjugate_gradients(
    matrix: csr_array,
    loads: Array,
    fixed: Array,
    energies: Callable[[Array], Array],
    accuracy: float,
    max_iterations: int,
) -> Array | None:
    """The solution, or None if `max_iterations` are not enough.

    Up to the largest mesh allowed, diagonal scaling is quicker than algebraic multigrid.
    The tolerance is relative to the final energy, so it is tightened as the energy falls.
    That energy is 0 if no path leads across the cell, which is why the tolerance has a floor.
    """
    scale = matrix.diagonal() ** -0.5
    matrix.data *= np.repeat(scale, np.diff(matrix.indptr)) * scale[matrix.indices]
    loads, free = loads * scale[:, None], np.zeros_like(loads)
    energy = energies(free)
    floor, reached = _RESIDUAL_FLOOR * np.sqrt(energy), np.full(len(energy), np.inf)
    while ((wanted := np.maximum(np.sqrt(accuracy * energy), floor)) < reached).any():
        for k in np.flatnonzero(wanted < reached):
            reached[k] = wanted[k] / 2
            system = _without_rows(matrix, np.flatnonzero(fixed[:, k]))
            free[:, k], failed = cg(system, loads[:, k], free[:, k], rtol=0, atol=reached[k], maxiter=max_iterations)
            if failed:
                return None
        energy = energies(free * scale[:, None])
    return free * scale[:, None]


def _without_rows(matrix: csr_array, rows: Array) -> LinearOperator:
    """The matrix with these rows set to 0, so that an iteration never moves their unknowns."""

    def product(vector: Array) -> Array:
        check_time()
        result = matrix @ vector
        result[rows] = 0
        return result

    return LinearOperator(matrix.shape, product, dtype=float)
