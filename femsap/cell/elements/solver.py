"""Π by adaptive finite elements, for shapes, CAD geometry and meshes."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ..geometry import Cell
from ..homogenization import Homogenization
from ..options import NO_OPTIONS, CellOptions
from .adaptive import Estimate, adapt
from .from_shapes.fitting import mesh_shapes, misfit_shares
from .meshes.capacity import capacity
from .meshes.meshed_cell import MeshedCell
from .meshes.sampling import sample_correctors

_FINE_START_RTOL = 5e-4  # Bisection multiplies tetrahedra quickly, so below this a 3D cell starts from a finer mesh.
_MISFIT_SHARE = 0.1  # of rtol: the mean misfit at which the curves take a small part of the error allowed


def solve_shapes(cell: Cell, rtol: float, options: CellOptions = NO_OPTIONS) -> Iterator[Homogenization]:
    return _solve_curved(partial(mesh_shapes, cell), cell.dim, rtol)


def _solve_curved(mesh_at: Callable[[float], MeshedCell], dim: int, rtol: float) -> Iterator[Homogenization]:
    """Refinement does not improve the fit to curved boundaries. If that limits the accuracy, mesh again more finely."""
    first = 2 if dim == 3 and rtol < _FINE_START_RTOL else 1
    for fineness in (first, 2 * first, 4 * first):
        meshed = mesh_at(fineness)
        for estimate in adapt(meshed.mesh, meshed.conductivities, rtol):
            yield _homogenization(meshed, estimate)
        no_room = len(meshed.mesh) * 2**dim > capacity(dim, estimate.order)
        if estimate.converged or no_room or (estimate.geometric < estimate.errors / 2).all():
            return


def solve_mesh(meshed: MeshedCell, rtol: float) -> Iterator[Homogenization]:
    if meshed.refit:
        return _solve_curved(partial(_fitted, meshed, rtol), meshed.mesh.dim, rtol)
    return (_homogenization(meshed, estimate) for estimate in adapt(meshed.mesh, meshed.conductivities, rtol))


def _fitted(meshed: MeshedCell, rtol: float, fineness: float) -> MeshedCell:
    """A spline can need smaller elements than a circle, so mesh again if the curves fit too poorly for `rtol`."""
    misfit = _MISFIT_SHARE * rtol / fineness**meshed.mesh.dim
    if not meshed.refit or (fineness == 1 and misfit_shares(meshed.mesh).sum() <= misfit):
        return meshed
    return meshed.refit(dict(zip(meshed.names, meshed.conductivities.tolist(), strict=True)), fineness, misfit)


def _homogenization(meshed: MeshedCell, estimate: Estimate) -> Homogenization:
    mesh, primal = estimate.mesh, estimate.bounds.primal
    fractions, conductivities = meshed.by_name(np.bincount(mesh.regions, primal.volumes, len(meshed.names)))
    correctors = partial(sample_correctors, mesh, estimate.order, primal.correctors, meshed.length, meshed.origin)
    error = float(estimate.errors.max())
    return Homogenization(
        estimate.tensor,
        error,
        estimate.converged,
        fractions,
        conductivities,
        primal.unknowns,
        correctors,
        _axis_errors=estimate.errors,
    )
