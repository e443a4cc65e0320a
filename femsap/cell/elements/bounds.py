"""Upper and lower bounds on the Π of a mesh, and where in the mesh their gap arises."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from .forms import forms
from .linear_solver import minimize
from .meshes.mesh import Mesh
from .unmatched_faces import tie

_CHUNK = 2000  # elements whose metrics are in memory at once


class Primal(NamedTuple):
    temperatures: Array
    """(elements, nodes, direction), each from the element's first corner."""
    correctors: Array
    energies: Array
    """(elements, dim, dim): each element's share of |Y| Π."""
    volumes: Array
    unknowns: int


class Dual(NamedTuple):
    fluxes: Array
    """(elements, flux function, direction)."""
    outflows: Array
    """(elements, facet function, direction): ∫ λ j·n."""
    energies: Array


class Bounds(NamedTuple):
    primal: Primal
    upper: Array
    lower: Array
    gaps: Array
    """(elements, direction): ∫ |a∇u − j|²/a over |Y|. They add up to upper − lower (Prager and Synge)."""


def _chunks(mesh: Mesh) -> list[Mesh]:
    return [mesh.take(slice(start, start + _CHUNK)) for start in range(0, len(mesh), _CHUNK)]


def _accuracy(mesh: Mesh, conductivities: Array, rtol: float) -> float:
    """For `minimize`. A residual hides more energy the finer the mesh and the higher the contrast."""
    present = conductivities[mesh.regions]
    return float(1e-3 * rtol * len(mesh) ** (-2 / 3) * present.min() / present.max())


def solve_primal(
    mesh: Mesh, conductivities: Array, order: int, rtol: float = 1e-12, dual: Dual | None = None
) -> Primal:
    """The cell problem on Lagrange elements. The unknowns inside each element are eliminated first.

    Faces that do not match need the heat through them, from the `dual` solution.
    """
    form = forms(mesh.dim, order, mesh.degree)
    outer = int((form.element.weights.min(axis=1) == 0).sum())
    condensed, interiors, volumes = [], [], []
    for part in _chunks(mesh):
        metrics, volume = form.metrics(part)
        matrices = form.stiffness(metrics)
        interior = -np.linalg.solve(matrices[:, outer:, outer:], matrices[:, outer:, :outer])
        schur = matrices[:, :outer, :outer] + matrices[:, :outer, outer:] @ interior
        condensed.append(schur * conductivities[part.regions, None, None])
        interiors.append(interior)
        volumes.append(volume)
    matrices = np.concatenate(condensed)
    numbers, count = mesh.number(form.element.weights[:outer])
    positions = form.at_nodes @ mesh.nodes
    outflows = dual.outflows if dual else None
    ties = tie(mesh, order, numbers[:, form.traces], count, outflows) if mesh.loose else None
    accuracy = _accuracy(mesh, conductivities, rtol)
    values, levels = minimize(matrices, numbers, count, positions[:, :outer], ties, accuracy)
    temperatures = np.concatenate([values, np.concatenate(interiors) @ values], axis=1)
    unknowns = count + len(mesh) * (temperatures.shape[1] - outer)
    energies = values.swapaxes(1, 2) @ matrices @ values
    return Primal(temperatures, temperatures - positions + levels, energies, np.concatenate(volumes), unknowns)


def solve_dual(mesh: Mesh, conductivities: Array, order: int, rtol: float) -> Dual:
    """The flux, of degree `order` − 1. Its unknowns are eliminated in favour of temperatures on the facets."""
    form = forms(mesh.dim, order, mesh.degree)
    # The flux in an element, for given temperatures on its facets.
    responses = np.concatenate(
        [np.linalg.solve(form.mass(form.metrics(part)[0]), form.outflow.T[None]) for part in _chunks(mesh)]
    )
    responses *= conductivities[mesh.regions, None, None]
    numbers, count = mesh.number(form.facet_weights)
    ties = tie(mesh, order - 1, numbers, count) if mesh.loose else None
    positions, accuracy = form.at_facet_nodes @ mesh.nodes, _accuracy(mesh, conductivities, rtol)
    values, _ = minimize(form.outflow @ responses, numbers, count, positions, ties, accuracy)
    fluxes = responses @ values
    outflows = form.outflow @ fluxes
    return Dual(fluxes, outflows, values.swapaxes(1, 2) @ outflows)


def solve_bounds(mesh: Mesh, conductivities: Array, order: int, rtol: float) -> Bounds:
    dual = solve_dual(mesh, conductivities, order, rtol)
    primal = solve_primal(mesh, conductivities, order, rtol, dual)
    mixed = dual.fluxes.swapaxes(1, 2) @ (forms(mesh.dim, order, mesh.degree).work @ primal.temperatures)
    gaps = np.abs(np.einsum("eii->ei", primal.energies + dual.energies - 2 * mixed))
    upper, lower = primal.energies.sum(axis=0), dual.energies.sum(axis=0)
    if mesh.loose:  # Less the work of the flux on what is left of the temperature's jump between the faces.
        upper -= 2 * (mixed.sum(axis=0) - lower)
    volume = abs(np.linalg.det(mesh.lattice))
    return Bounds(primal, upper / volume, lower / volume, gaps / volume)
