"""Minimizes a sum of element energies over unknowns that are periodic, or fixed on mirrored faces."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ....arrays import Array
from ....errors import SolverError
from ..meshes.mesh import Mesh
from ..unmatched_faces.ties import Ties
from .direct import MAX_BANDED, assemble, banded_or_sparse, solve_directly
from .dissection import Dissection
from .iterative import conjugate_gradients

SOLVER_SHARE = 1e-3  # of rtol: the error in Π that an iterative solve may leave
_MAX_FACTOR_ENTRIES = 1.5e8  # of a dissection, which is 1.2 GB
_MAX_SPARSE_LU = 40_000  # unknowns in 3D, up to which SuperLU stays within about 1 GB
_MAX_DISSECTED = 150_000  # elements; a larger mesh takes long to dissect, only to prove too large
_MAX_ITERATIONS = 20_000  # where no factorization could take over
_USUAL_ITERATIONS = 300  # on a mesh with no needles or slivers
_NEEDLE = 100  # an aspect, beyond which the iteration is far slower than that
_OPERATIONS_PER_ENTRY = 25  # of a dense factorization, in the time that an iteration takes for an element's entry


def minimize(
    matrices: Array, numbers: Array, fixed: Array, offsets: Array, ties: Ties | None, accuracy: float, mesh: Mesh
) -> tuple[Array, Array]:
    """Minimize Σ vᵀ K v over the elements' `matrices` K, where v = w[numbers] + offsets and w is 0 where `fixed`.

    Each direction, the last index of `offsets` and `fixed`, is a problem of its own. Returns v − w₀ and w₀, where w₀
    is the first unknown of each element. A constant has no energy, so leaving it in v would only add round-off.
    An iterative solve stops when the square of its residual is at most `accuracy` times the energy.
    Only the directions among the mesh's `loads` are solved for.
    """
    values, constants = np.zeros_like(offsets), np.zeros_like(offsets[:, :1])
    sources = np.array(mesh.loads or range(mesh.dim))
    solved, copies = np.unique(sources[sources >= 0], return_inverse=True)
    if len(solved):
        found = _minimize(matrices, numbers, fixed[:, solved], offsets[..., solved], ties, accuracy, mesh)
        values[..., sources >= 0], constants[..., sources >= 0] = (array[..., copies] for array in found)
    return values, constants


def _minimize(
    matrices: Array, numbers: Array, fixed: Array, offsets: Array, ties: Ties | None, accuracy: float, mesh: Mesh
) -> tuple[Array, Array]:
    count, forces = len(fixed), matrices @ offsets
    loads = np.array([-np.bincount(numbers.ravel(), force.ravel(), count) for force in np.moveaxis(forces, 2, 0)]).T
    loads[fixed] = 0

    def by_element(free: Array) -> tuple[Array, Array]:
        values = (ties.expand @ free if ties else free)[numbers]
        return values - values[:, :1] + offsets, values[:, :1]

    def energies(free: Array) -> Array:
        values = by_element(free)[0]
        return np.abs((values * (matrices @ values)).sum(axis=(0, 1)))

    def iterate(iterations: int) -> Array | None:
        matrix, forced, held = assemble(matrices, numbers, count), loads, fixed
        if ties:
            matrix, forced = (ties.expand.T @ matrix @ ties.expand).tocsr(), ties.expand.T @ (loads + ties.loads)
            held = np.zeros(forced.shape, bool)  # A mesh with ties has no mirrors.
        return conjugate_gradients(matrix, forced, held, energies, accuracy, iterations)

    def attempts() -> Iterator[Array | None]:
        """The quickest first."""
        factorize: Callable[..., Array | None] = partial(solve_directly, matrices, numbers, loads, fixed)
        if not ties and mesh.dim == 3 and count > MAX_BANDED[3] and len(mesh) <= _MAX_DISSECTED:
            dissection = Dissection(mesh, numbers, count)
            if dissection.entries <= _MAX_FACTOR_ENTRIES:
                cost = dissection.operations / (_OPERATIONS_PER_ENTRY * matrices.size)  # in iterations
                cost /= 1 if fixed.any() else fixed.shape[1]
                if cost > _USUAL_ITERATIONS and not len(mesh.thin_elements(_NEEDLE)[0]):
                    yield iterate(int(cost))
                yield factorize(dissection.solve)
                if count <= _MAX_SPARSE_LU:
                    yield factorize(partial(banded_or_sparse, numbers, mesh.dim))
        elif not ties and (mesh.dim == 2 or count <= MAX_BANDED[3]):
            yield factorize(partial(banded_or_sparse, numbers, mesh.dim))
        yield iterate(_MAX_ITERATIONS)

    for free in attempts():
        if free is not None:
            return by_element(free)
    raise SolverError(
        "conjugate gradients did not converge; lower the contrast, use 0 for a hole, or thicken a thin layer"
    )
