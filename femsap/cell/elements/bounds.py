"""Upper and lower bounds on the Π of a mesh, and where in the mesh their gap arises."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .forms import forms
from .linear_solver import SOLVER_SHARE, minimize
from .meshes.mesh import Mesh
from .unmatched_faces import tie_faces

_CHUNK = 2000  # elements whose metrics are in memory at once


class Primal(NamedTuple):
    """The temperature u for a unit mean gradient in each direction. Its energy is the upper bound."""

    temperatures: Array
    """(elements, nodes, direction), less a constant in each element so that round-off stays small."""
    correctors: Array
    energies: Array
    """(elements, dim, dim): each element's share of |Y| Π."""
    volumes: Array
    unknowns: int


class Dual(NamedTuple):
    """The flux j for a unit mean gradient in each direction. Its energy is the lower bound."""

    fluxes: Array
    """(elements, flux function, direction)."""
    outflows: Array
    """(elements, facet function, direction): ∫ λ j·n, for each basis function λ on the facets."""
    energies: Array


class Bounds(NamedTuple):
    primal: Primal
    upper: Array
    lower: Array
    gaps: Array
    """(elements, direction): ∫ |a∇u − j|²/a, divided by the cell's volume |Y|, where a is the conductivity.

    They add up to upper − lower (Prager and Synge).
    """


def _chunks(mesh: Mesh) -> list[Mesh]:
    return [mesh.take(slice(start, start + _CHUNK)) for start in range(0, len(mesh), _CHUNK)]


def _solver_accuracy(mesh: Mesh, conductivities: Array, rtol: float) -> float:
    """The `accuracy` for `minimize`. A finer mesh or a higher contrast leaves more error for the same residual."""
    present = conductivities[mesh.regions]
    return float(SOLVER_SHARE * rtol * len(mesh) ** (-2 / 3) * present.min() / present.max())


def solve_primal(
    mesh: Mesh, conductivities: Array, order: int, rtol: float = 1e-12, dual: Dual | None = None
) -> Primal:
    """The cell problem on Lagrange elements. The unknowns inside each element are eliminated first.

    Faces that do not match need the heat through them, from the `dual` solution.
    """
    form = forms(mesh.dim, order, mesh.degree)
    # The nodes on an element's boundary come first.
    boundary = int((form.element.weights.min(axis=1) == 0).sum())
    condensed, interiors, volumes = [], [], []
    for part in _chunks(mesh):
        metrics, volume = form.metrics(part)
        matrices = form.stiffness(metrics)
        interior = -np.linalg.solve(matrices[:, boundary:, boundary:], matrices[:, boundary:, :boundary])
        schur = matrices[:, :boundary, :boundary] + matrices[:, :boundary, boundary:] @ interior
        condensed.append(schur * conductivities[part.regions, None, None])
        interiors.append(interior)
        volumes.append(volume)
    matrices = np.concatenate(condensed)
    numbers, count = mesh.number_points(form.element.weights[:boundary])
    positions = form.at_nodes @ mesh.nodes
    outflows = dual.outflows if dual else None
    ties = tie_faces(mesh, order, numbers[:, form.traces], count, outflows) if mesh.unmatched_axes else None
    accuracy = _solver_accuracy(mesh, conductivities, rtol)
    values, constants = minimize(matrices, numbers, count, positions[:, :boundary], ties, accuracy)
    temperatures = np.concatenate([values, np.concatenate(interiors) @ values], axis=1)
    unknowns = count + len(mesh) * (temperatures.shape[1] - boundary)
    energies = values.swapaxes(1, 2) @ matrices @ values
    return Primal(temperatures, temperatures - positions + constants, energies, np.concatenate(volumes), unknowns)


def solve_dual(mesh: Mesh, conductivities: Array, order: int, rtol: float) -> Dual:
    """The flux, of degree `order` − 1. Its unknowns are eliminated in favour of temperatures on the facets."""
    form = forms(mesh.dim, order, mesh.degree)
    # The flux in an element, for given temperatures on its facets.
    responses = np.concatenate(
        [np.linalg.solve(form.mass(form.metrics(part)[0]), form.outflow.T[None]) for part in _chunks(mesh)]
    )
    responses *= conductivities[mesh.regions, None, None]
    numbers, count = mesh.number_points(form.facet_weights)
    ties = tie_faces(mesh, order - 1, numbers, count) if mesh.unmatched_axes else None
    positions, accuracy = form.at_facet_nodes @ mesh.nodes, _solver_accuracy(mesh, conductivities, rtol)
    values, _ = minimize(form.outflow @ responses, numbers, count, positions, ties, accuracy)
    fluxes = responses @ values
    outflows = form.outflow @ fluxes
    return Dual(fluxes, outflows, values.swapaxes(1, 2) @ outflows)


def solve_bounds(mesh: Mesh, conductivities: Array, order: int, rtol: float) -> Bounds:
    dual = solve_dual(mesh, conductivities, order, rtol)
    primal = solve_primal(mesh, conductivities, order, rtol, dual)
    work = dual.fluxes.swapaxes(1, 2) @ (forms(mesh.dim, order, mesh.degree).work @ primal.temperatures)
    gaps = np.abs(np.einsum("eii->ei", primal.energies + dual.energies - 2 * work))
    upper, lower = primal.energies.sum(axis=0), dual.energies.sum(axis=0)
    if (
        mesh.unmatched_axes
    ):  # The temperature still jumps a little between the faces. Subtract the flux's work on that jump.
        upper -= 2 * (work.sum(axis=0) - lower)
    volume = abs(np.linalg.det(mesh.lattice))
    return Bounds(primal, upper / volume, lower / volume, gaps / volume)
