"""Π by adaptive finite elements, for shapes, CAD geometry and meshes."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ...meshing.simplices.field import SampledField
from ..geometry import Cell
from ..homogenization import Homogenization
from ..options import NO_OPTIONS, CellOptions
from .adaptive import Estimate, adapt
from .bounds import solve_primal
from .from_shapes.fitting import mesh_part, misfit_shares
from .from_shapes.part import Sample, cuts
from .from_shapes.whole_cell import Struts, reflected
from .meshes.capacity import capacity
from .meshes.meshed_cell import MeshedCell
from .meshes.sampling import sample_correctors

_FINE_START_RTOL = 5e-4  # Bisection multiplies tetrahedra quickly, so below this a 3D cell starts from a finer mesh.
_MISFIT_SHARE = 0.1  # of rtol: the mean misfit at which the curves take a small part of the error allowed


def solve_shapes(cell: Cell, rtol: float, options: CellOptions = NO_OPTIONS) -> Iterator[Homogenization]:
    """On the least part of the cell that its mirror planes allow."""
    struts = Struts(Sample(**vars(cell)) if options.mirrored else cell)
    for fineness in _finenesses(cell.dim, rtol):
        meshed, cut = mesh_part(struts.joined, cuts(struts.joined, symmetric=True), fineness)
        for estimate in adapt(meshed.mesh, meshed.conductivities, rtol):
            yield struts.parted(reflected(_homogenization(meshed, estimate, rtol), struts.joined, cut.mirrors))
        if not _needs_finer_fit(meshed, estimate):
            return


def solve_mesh(meshed: MeshedCell, rtol: float) -> Iterator[Homogenization]:
    for fineness in _finenesses(meshed.mesh.dim, rtol):
        fitted = _fitted(meshed, rtol, fineness)
        for estimate in adapt(fitted.mesh, fitted.conductivities, rtol):
            yield _homogenization(fitted, estimate, rtol)
        if not (meshed.refit and _needs_finer_fit(fitted, estimate)):
            return


def _finenesses(dim: int, rtol: float) -> list[float]:
    first = 2 if dim == 3 and rtol < _FINE_START_RTOL else 1
    return [first, 2 * first, 4 * first]


def _needs_finer_fit(meshed: MeshedCell, estimate: Estimate) -> bool:
    """Refinement does not improve the fit to curved boundaries. If that limits the accuracy, a finer mesh must."""
    dim = meshed.mesh.dim
    no_room = len(meshed.mesh) * 2**dim > capacity(dim, estimate.order)
    return not (estimate.converged or no_room or (estimate.geometric <= estimate.errors / 2).all())


def _fitted(meshed: MeshedCell, rtol: float, fineness: float) -> MeshedCell:
    """A spline can need smaller elements than a circle, so mesh again if the curves fit too poorly for `rtol`."""
    misfit = _MISFIT_SHARE * rtol / fineness**meshed.mesh.dim
    if not meshed.refit or (fineness == 1 and misfit_shares(meshed.mesh).sum() <= misfit):
        return meshed
    return meshed.refit(dict(zip(meshed.names, meshed.conductivities.tolist(), strict=True)), fineness, misfit)


def _homogenization(meshed: MeshedCell, estimate: Estimate, rtol: float) -> Homogenization:
    mesh, primal = estimate.mesh, estimate.bounds.primal
    fractions, conductivities = meshed.by_name(np.bincount(mesh.regions, primal.volumes, len(meshed.names)))
    correctors = partial(sample_correctors, mesh, estimate.order, primal.correctors, meshed.length, meshed.origin)
    if mesh.loads not in ((), tuple(range(mesh.dim))):
        correctors = partial(_solve_for_correctors, replace(meshed, mesh=mesh), estimate.order, rtol)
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


def _solve_for_correctors(meshed: MeshedCell, order: int, rtol: float) -> SampledField:
    """Along every axis, including those that Π did not need."""
    mesh = replace(meshed.mesh, loads=())
    primal = solve_primal(mesh, meshed.conductivities, order, rtol)
    return sample_correctors(mesh, order, primal.correctors, meshed.length, meshed.origin)
