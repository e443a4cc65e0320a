"""Raises the order and refines the mesh until the bounds on Π are close enough."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .bounds import Bounds, solve_bounds
from .marking import Refiner
from .meshes.capacity import capacity
from .meshes.mesh import Mesh

_EFFORT = {2: 4, 3: 1.5}  # in solves of that size
_ROUND_OFF = 1e-13


class Estimate(NamedTuple):
    tensor: Array
    errors: Array
    """Along each axis. The largest covers every entry of the tensor."""
    allowed: Array
    geometric: Array
    """The part of `errors` that only a finer fit to the curved boundaries can lower."""
    mesh: Mesh
    order: int
    bounds: Bounds

    @property
    def converged(self) -> bool:
        return bool((self.errors <= self.allowed).all())


def adapt(mesh: Mesh, conductivities: Array, rtol: float) -> Estimate:
    digits = -np.log10(rtol)
    best = int(np.clip(np.ceil(digits * 0.75 + 0.6), 2, 8) if mesh.dim == 2 else np.clip(digits // 2.5 + 2, 2, 4))
    # A mesh that is fine already may well do with less.
    order = next((p for p in range(best, 1, -1) if len(mesh) <= capacity(mesh.dim, p) / 10), 1)
    refiner, effort = Refiner(), 0.0
    while True:
        estimate = _estimate(mesh, conductivities, order, rtol)
        room = np.maximum(estimate.allowed - estimate.geometric, estimate.geometric / 2)
        shares = estimate.bounds.gaps / ((1 if mesh.loose else 2) * room)
        effort += max(len(mesh) / capacity(mesh.dim, order), 0.02 / mesh.dim)
        if estimate.converged or shares.sum(axis=0).max() <= 1 or effort > _EFFORT[mesh.dim]:
            return estimate
        if order < best and len(mesh) <= capacity(mesh.dim, order + 1) / (2 if order > 1 else 1):
            order += 1
        elif finer := refiner.refined(mesh, shares, capacity(mesh.dim, order)):
            mesh = finer
        else:
            return estimate


def _estimate(mesh: Mesh, conductivities: Array, order: int, rtol: float) -> Estimate:
    bounds = solve_bounds(mesh, conductivities, order, rtol)
    both = bounds.upper + bounds.lower
    tensor = (both + both.T) / 4
    # The two forms of the gap agree unless a linear solve was inexact.
    gap = np.maximum(bounds.gaps.sum(axis=0), np.abs(np.diag(bounds.upper - bounds.lower)))
    if mesh.loose:  # Interpolated faces let both bounds err to the same side.
        gap *= 2
    if mesh.dim == 3:  # So does an iteration, which matters where the elements are exact.
        gap += np.minimum(4 * gap, 1e-3 * rtol * np.diag(tensor))
    # Moving a boundary by δ changes |Y| Π by at most δ ∫ (the energy density on its two sides).
    volume = abs(np.linalg.det(mesh.lattice))
    geometric = mesh.dim * np.abs(np.einsum("e,eii->i", mesh.misfit, bounds.primal.energies)) / volume
    nothing = _ROUND_OFF * conductivities[mesh.regions].min()  # Π where no path leads across
    blocked = np.diag(bounds.upper) < nothing
    tensor[blocked] = tensor[:, blocked] = 0
    errors = gap / 2 + geometric + _ROUND_OFF * np.diag(tensor) + nothing * blocked
    return Estimate(tensor, errors, rtol * np.diag(tensor) + 4 * nothing, geometric, mesh, order, bounds)
