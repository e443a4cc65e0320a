"""Π by adaptive finite elements, for shapes and for meshes."""

from functools import partial

import numpy as np

from ..geometry import Cell
from ..homogenization import Homogenization
from .adaptive import Estimate, adapt
from .from_shapes.fitting import fit
from .meshes.capacity import capacity
from .meshes.meshed_cell import MeshedCell
from .meshes.sampling import sample


def solve_cell(cell: Cell, rtol: float) -> Homogenization:
    """Bisection leaves the boundaries as they are, so if they limit the accuracy the cell is meshed again."""
    # Bisection multiplies tetrahedra quickly, so a tight 3D tolerance starts from a finer mesh.
    first = 2 if cell.dim == 3 and rtol < 5e-4 else 1
    for fineness in (first, 2 * first, 4 * first):
        domain = fit(cell, fineness)
        estimate = adapt(domain.mesh, domain.conductivities, rtol)
        no_room = len(domain.mesh) * 2**cell.dim > capacity(cell.dim, estimate.order)
        if estimate.converged or no_room or (estimate.geometric < estimate.errors / 2).all():
            break
    return _outcome(domain, estimate)


def solve_domain(domain: MeshedCell, rtol: float) -> Homogenization:
    return _outcome(domain, adapt(domain.mesh, domain.conductivities, rtol))


def _outcome(domain: MeshedCell, estimate: Estimate) -> Homogenization:
    mesh, primal = estimate.mesh, estimate.bounds.primal
    fractions, conductivities = domain.by_name(np.bincount(mesh.regions, primal.volumes, len(domain.names)))
    correctors = partial(sample, mesh, estimate.order, primal.correctors, domain.length, domain.origin)
    error = float(estimate.errors.max())
    return Homogenization(
        estimate.tensor, error, estimate.converged, fractions, conductivities, primal.unknowns, correctors
    )
