"""Minimizes a sum of element energies over periodic unknowns."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import cg, splu

from ..arrays import Array
from ..errors import SolverError
from .ties import Ties

# In 3D, conjugate gradients beat a factorization beyond this size. Up to the largest mesh allowed, diagonal
# scaling also beats algebraic multigrid, whose set-up and cycles cost more than the iterations that they save.
_DIRECT = 1000


def minimize(
    matrices: Array, numbers: Array, count: int, offsets: Array, ties: Ties | None, accuracy: float
) -> tuple[Array, Array]:
    """The w for which v = w[numbers] + offsets has the least Σ vᵀ K v, for each column of `offsets`.

    Returns v − w₀, and w₀, the first unknown of each element: a constant carries no energy, only round-off.
    An iteration goes on until what is left of its residual has `accuracy` times the energy.
    """
    size, dim = offsets.shape[1:]
    rows, columns = np.repeat(numbers.astype(np.int32), size), np.tile(numbers.astype(np.int32), size).ravel()
    matrix = csr_array((matrices.ravel(), (rows, columns)), (count, count))
    del rows, columns
    forces = matrices @ offsets
    loads = np.array([-np.bincount(numbers.ravel(), forces[..., k].ravel(), count) for k in range(dim)]).T
    if ties:
        matrix, loads = (ties.expand.T @ matrix @ ties.expand).tocsr(), ties.expand.T @ (loads + ties.loads)

    def spread(free: Array) -> tuple[Array, Array]:
        values = (ties.expand @ free if ties else free)[numbers]
        return values - values[:, :1] + offsets, values[:, :1]

    if dim == 2 or len(loads) <= _DIRECT:
        _anchor(matrix)
        options = {"SymmetricMode": True}
        return spread(
            splu(matrix.T, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, panel_size=1, options=options).solve(loads)
        )

    # The energy sets the tolerance, and is known only as the iteration goes. It is 0 if no path leads across.
    scale = matrix.diagonal() ** -0.5
    matrix.data *= np.repeat(scale, np.diff(matrix.indptr)) * scale[matrix.indices]
    loads, free = loads * scale[:, None], np.zeros_like(loads)
    floor, reached = 1e-12 * np.sqrt((forces * offsets).sum(axis=(0, 1))), np.full(dim, np.inf)
    while True:
        values, levels = spread(free * scale[:, None])
        energies = np.abs((values * (matrices @ values)).sum(axis=(0, 1)))
        wanted = np.maximum(np.sqrt(accuracy * energies), floor)
        if (wanted >= reached).all():
            return values, levels
        for k in np.flatnonzero(wanted < reached):
            reached[k] = wanted[k] / 2
            free[:, k], failed = cg(matrix, loads[:, k], free[:, k], rtol=0, atol=reached[k], maxiter=20_000)
            if failed:
                raise SolverError("conjugate gradients did not converge; lower the contrast, or use 0 for a hole")


def _anchor(matrix: csr_array) -> None:
    """Each connected piece may shift by a constant. A spring, which carries no load, holds its stiffest unknown."""
    diagonal = matrix.diagonal()
    order = np.argsort(-diagonal)
    pieces = connected_components(matrix, connection="strong")[1]
    held = order[np.unique(pieces[order], return_index=True)[1]]
    for row in held:
        entries = slice(*matrix.indptr[row : row + 2])
        matrix.data[entries][matrix.indices[entries] == row] *= 2
