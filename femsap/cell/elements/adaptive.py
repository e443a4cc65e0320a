"""Raises the order and refines the mesh until the bounds on Π are close enough."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..geometry.conductivity import principal_range
from .bounds import Bounds, solve_bounds
from .linear_solver import SOLVER_SHARE
from .marking import Refiner, graded
from .meshes.capacity import HIGHEST_ORDER, capacity
from .meshes.mesh import Mesh
from .meshes.paths import blocked_axes

_MAX_EFFORT = {2: 4, 3: 1.5}  # all solves together, counted in solves of the largest mesh that fits
_LEAST_EFFORT = 0.02  # A small solve counts for this much divided by the dimension, which limits the number of rounds.
# With so few tetrahedra and a lower rtol, starting at the highest order costs less than another round would.
_FEW_TETRAHEDRA, _FINE_RTOL = 100, 5e-4
_ROUND_OFF = 1e-13  # relative, in Π
_LEAK = 1e-16  # relative: the round-off in the sum of a matrix's row, which acts as a leak of heat
_EPSILON = 1e-15  # the relative round-off of a few operations


class Estimate(NamedTuple):
    tensor: Array
    errors: Array
    """Absolute, for each axis. The largest covers every entry of the tensor."""
    allowed: Array
    """The error that `rtol` allows on each axis."""
    geometric: Array
    """The part of `errors` that only a finer fit to the curved boundaries can lower."""
    mesh: Mesh
    order: int
    bounds: Bounds

    @property
    def converged(self) -> bool:
        return bool((self.errors <= self.allowed).all())


def adapt(mesh: Mesh, conductivities: Array, rtol: float) -> Iterator[Estimate]:
    """Yield each round's estimate, until `rtol` is met or more work would not help or would not fit."""
    if (blocked := blocked_axes(mesh)).any():
        mesh = replace(mesh, loads=tuple(np.where(blocked, -1, mesh.loads or range(mesh.dim)).tolist()))
    target_order = _target_order(mesh.dim, rtol)
    # A mesh that is fine already may meet rtol at a lower order, so start with a solve of a tenth of the capacity.
    order = next((p for p in range(target_order, 1, -1) if len(mesh) <= capacity(mesh.dim, p) / 10), 1)
    if mesh.dim == 3 and len(mesh) <= _FEW_TETRAHEDRA and rtol < _FINE_RTOL:
        order = HIGHEST_ORDER[3]
    if thin := len(mesh.thin_elements()[0]):  # They lose the fewest digits at the lowest order.
        order = 1
    refiner, effort, previous = Refiner(), 0.0, None
    while True:
        estimate = _estimate(mesh, conductivities, order, rtol)
        if thin and previous and not estimate.converged and estimate.errors.max() > 2 * previous.errors.max():
            return  # Only round-off can part the bounds again.
        yield estimate
        previous = estimate
        # Refinement cannot lower the geometric error. If that is too large, there is no use in going far below it.
        target_error = np.maximum(estimate.allowed - estimate.geometric, estimate.geometric / 2)
        shares = estimate.bounds.gaps / (2 * target_error)
        effort += max(len(mesh) / capacity(mesh.dim, order), _LEAST_EFFORT / mesh.dim)
        if estimate.converged or shares.sum(axis=0).max() <= 1 or effort > _MAX_EFFORT[mesh.dim]:
            return
        # Above order 2, raise the order only if that leaves room to double the mesh.
        if order < target_order and len(mesh) <= capacity(mesh.dim, order + 1) / (2 if order > 1 else 1):
            order += 1
        elif (finer := graded(mesh, conductivities, shares)) and len(finer) <= capacity(mesh.dim, order) / 2:
            mesh = finer
        elif mesh.dim == 3 and order < HIGHEST_ORDER[3] and len(mesh) <= capacity(3, order + 1) / 2 and not thin:
            order += 1  # Bisection multiplies tetrahedra faster than it lowers the error.
        elif finer := refiner.refined(mesh, shares, capacity(mesh.dim, order)):
            mesh = finer
        else:
            return


def _target_order(dim: int, rtol: float) -> int:
    """A rule of thumb for the cheapest order: it grows with the digits wanted, and more slowly in 3D."""
    digits = -np.log10(rtol)
    order = np.ceil(digits * 0.75 + 0.6) if dim == 2 else digits // 2.5 + 2
    return int(np.clip(order, 2, HIGHEST_ORDER[dim]))


def _estimate(mesh: Mesh, conductivities: Array, order: int, rtol: float) -> Estimate:
    bounds = solve_bounds(mesh, conductivities, order, rtol)
    sum_of_bounds = bounds.upper + bounds.lower
    tensor = (sum_of_bounds + sum_of_bounds.T) / 4
    # The elements' gaps add up to upper − lower, unless a linear solve was inexact.
    gap = np.maximum(bounds.gaps.sum(axis=0), np.abs(np.diag(bounds.upper - bounds.lower)))
    # The iterative solver lets both bounds err to the same side. That matters where the elements are all but exact.
    if mesh.dim == 3:
        gap += np.minimum(4 * gap, SOLVER_SHARE * rtol * np.diag(tensor))
    # Moving a boundary by δ changes |Y| Π by at most δ ∫ (the energy density on its two sides).
    volume = abs(np.linalg.det(mesh.lattice))
    geometric = mesh.dim * np.abs(np.einsum("e,eii->i", mesh.misfit, bounds.primal.energies)) / volume
    # A smaller Π means that no path leads across.
    negligible = _ROUND_OFF * principal_range(mesh.conductivities(conductivities))[0].min()
    blocked = np.diag(bounds.upper) < negligible
    tensor[blocked] = tensor[:, blocked] = 0
    errors = gap / 2 + geometric + _ROUND_OFF * np.diag(tensor) + negligible * blocked
    errors += _thin_round_off(mesh, conductivities, bounds, gap) + _barrier_round_off(mesh, conductivities, bounds)
    return Estimate(tensor, errors, rtol * np.diag(tensor) + 4 * negligible, geometric, mesh, order, bounds)


def _barrier_round_off(mesh: Mesh, conductivities: Array, bounds: Bounds) -> Array | float:
    """Round-off in the matrices leaks heat, which shifts the temperature of whatever large resistances enclose."""
    if mesh.resistances is None:
        return 0.0
    contrast = mesh.resistances.max() * principal_range(mesh.conductivities(conductivities))[1].max()
    return min(_LEAK * bounds.primal.unknowns * contrast, 1) ** 2 * np.diag(bounds.primal.in_resistances)


def _thin_round_off(mesh: Mesh, conductivities: Array, bounds: Bounds, gap: Array) -> Array:
    """The error that thin elements add on each axis, for a cell of unit volume."""
    thin, aspects = mesh.thin_elements()
    energies = np.einsum("eii->ei", bounds.primal.energies[thin])
    # A thickness is a difference of coordinates, so it has fewer digits than they have.
    in_thickness = _EPSILON * aspects @ energies
    # Round-off in the matrices lets both bounds err to the same side. It shows in their gap too.
    least = principal_range(mesh.take(thin).conductivities(conductivities))[0]
    stiffness = (least * bounds.primal.volumes[thin])[:, None]
    return in_thickness + np.minimum(2 * gap, _EPSILON * aspects**2 @ (energies + stiffness))
