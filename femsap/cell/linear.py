"""Minimizes a sum of element energies over periodic unknowns."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from ..arrays import Array
from .mesh import components


def minimize(matrices: Array, numbers: Array, count: int, offsets: Array) -> tuple[Array, Array]:
    """The w for which v = w[numbers] + offsets has the least Σ vᵀ K v, for each column of `offsets`.

    Returns v − w₀, and w₀, the first unknown of each element: a constant carries no energy, only round-off.
    """
    size = numbers.shape[1]
    rows, columns = np.repeat(numbers.astype(np.int32), size), np.tile(numbers.astype(np.int32), size).ravel()
    matrix = csr_array((matrices.ravel(), (rows, columns)), (count, count))
    forces = matrices @ offsets
    loads = np.array([-np.bincount(numbers.ravel(), force.ravel(), count) for force in np.moveaxis(forces, 2, 0)])
    # Each connected piece may shift by a constant. A spring holds its stiffest unknown, and carries no load.
    diagonal = matrix.diagonal()
    order = np.argsort(-diagonal)
    held = order[np.unique(components(numbers, count)[order], return_index=True)[1]]
    matrix[held, held] = diagonal[held] + matrices[:, 0, 0].max()
    options = {"SymmetricMode": True}
    factor = splu(matrix.T, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
    values = factor.solve(loads.T)[numbers]
    return values - values[:, :1] + offsets, values[:, :1]
