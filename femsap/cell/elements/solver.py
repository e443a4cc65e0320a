"""Π by adaptive finite elements, for shapes, CAD geometry and meshes."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from ...arrays import Array
from ...errors import SolverError
from ...meshing.simplices.field import SampledField
from ..classical_bounds import wiener_bounds
from ..geometry import Cell
from ..geometry.conductivity import is_isotropic
from ..homogenization import Homogenization
from .adaptive import Estimate, adapt
from .bounds import solve_primal
from .forms import forms
from .from_shapes.fitting import mesh_part, misfit_shares
from .from_shapes.part import cuts
from .from_shapes.whole_cell import Struts, reflected
from .interfaces import find_interfaces
from .meshes.capacity import capacity
from .meshes.meshed_cell import MeshedCell
from .meshes.sampling import sample_correctors

_FINENESSES = (1, 2, 4)  # by which the element sizes are divided, in the meshes that are tried in turn
_MISFIT_SHARE = 0.1  # of rtol: the mean misfit at which the curves take a small part of the error allowed


def solve_shapes(cell: Cell, rtol: float) -> Iterator[Homogenization]:
    """On the least part of the cell that its mirror planes allow."""
    return _until_failure(_shape_rounds(Struts(cell), rtol))


def solve_mesh(meshed: MeshedCell, rtol: float) -> Iterator[Homogenization]:
    return _until_failure(_mesh_rounds(meshed, rtol))


def _until_failure(rounds: Iterator[Homogenization]) -> Iterator[Homogenization]:
    """If a finer mesh cannot be made or solved, the last answer stands. It says that it has not converged."""
    yield next(rounds)
    with suppress(SolverError):
        yield from rounds


def _shape_rounds(struts: Struts, rtol: float) -> Iterator[Homogenization]:
    cell = struts.joined
    for fineness in _FINENESSES:
        meshed, cut = mesh_part(cell, cuts(cell, symmetric=True), fineness, rtol / fineness**cell.dim)
        for estimate in adapt(meshed.mesh, meshed.conductivities, rtol):
            yield struts.parted(reflected(_homogenization(meshed, estimate, rtol), cell, cut.mirrors))
        if not _needs_finer_fit(meshed, estimate):
            return


def _mesh_rounds(meshed: MeshedCell, rtol: float) -> Iterator[Homogenization]:
    for fineness in _FINENESSES:
        fitted = _fitted(meshed, rtol, fineness)
        for estimate in adapt(fitted.mesh, fitted.conductivities, rtol):
            yield _homogenization(fitted, estimate, rtol)
        if not (meshed.refit and _needs_finer_fit(fitted, estimate)):
            return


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
    if meshed.varying:
        correctors = partial(_with_conductivities, correctors, mesh.conductivities(meshed.conductivities))
    error = float(estimate.errors.max())
    return Homogenization(
        estimate.tensor,
        error,
        estimate.converged,
        fractions,
        conductivities,
        primal.unknowns,
        correctors,
        _wiener=_wiener_by_element(meshed, estimate) if meshed.varying or mesh.resistances is not None else None,
        _varying=meshed.varying,
        _axis_errors=estimate.errors,
    )


def _with_conductivities(sample: Callable[[], SampledField], matrices: Array) -> SampledField:
    sampled, by_element = sample(), matrices[:, 0, 0] if is_isotropic(matrices) else matrices
    return replace(sampled, conductivities=np.repeat(by_element, len(sampled.cells) // len(matrices), axis=0))


def _wiener_by_element(meshed: MeshedCell, estimate: Estimate) -> list[float]:
    """Where the regions' fractions and conductivities do not tell all."""
    mesh = estimate.mesh
    interfaces = find_interfaces(mesh, meshed.conductivities, forms(mesh.dim, estimate.order, mesh.degree))
    in_series = interfaces.in_series() if interfaces else 0.0
    lower, upper = wiener_bounds(estimate.bounds.primal.volumes, mesh.conductivities(meshed.conductivities), in_series)
    return [0.0 if meshed.holes.any() else lower, upper]


def _solve_for_correctors(meshed: MeshedCell, order: int, rtol: float) -> SampledField:
    """Along every axis, including those that Π did not need."""
    mesh = replace(meshed.mesh, loads=())
    primal = solve_primal(mesh, meshed.conductivities, order, rtol)
    return sample_correctors(mesh, order, primal.correctors, meshed.length, meshed.origin)
