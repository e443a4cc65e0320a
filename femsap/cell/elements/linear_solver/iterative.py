"""Conjugate gradients, for 3D meshes that are too large to factorize quickly."""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, cg

from ....arrays import Array
from ...deadline import check_time

_RESIDUAL_FLOOR = 1e-12  # of the root of the starting energy: a smaller residual is round-off


def conjugate_gradients(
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
