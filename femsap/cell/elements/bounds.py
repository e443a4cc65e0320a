"""Upper and lower bounds on the Π of a mesh, and where in the mesh their gap arises."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..deadline import check_time
from ..geometry.conductivity import principal_range
from .forms import forms
from .linear_solver import SOLVER_SHARE, minimize
from .meshes.mesh import Mesh
from .unmatched_faces.jumps import jump_energies
from .unmatched_faces.seam import Seam, find_seams
from .unmatched_faces.ties import tie_faces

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
    upper: Array
    """|Y| times the upper bound: the energy, less the flux's work on any jump between the faces."""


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

    They add up to upper − lower (Prager and Synge). Beside faces that do not match they count the jumps too.
    """


def _chunks(mesh: Mesh) -> Iterator[Mesh]:
    for start in range(0, len(mesh), _CHUNK):
        check_time()
        yield mesh.take(slice(start, start + _CHUNK))


def _thin_chunks(mesh: Mesh) -> list[Array]:
    thin = mesh.thin_elements()[0]
    return [thin[start : start + _CHUNK] for start in range(0, len(thin), _CHUNK)]


def _solver_accuracy(mesh: Mesh, conductivities: Array, rtol: float) -> float:
    """The `accuracy` for `minimize`. A finer mesh, contrast and thin elements leave more error for one residual."""
    (least, most), aspect = principal_range(mesh.conductivities(conductivities)), mesh.thin_elements()[1].max(initial=1)
    return float(SOLVER_SHARE * rtol * len(mesh) ** (-2 / 3) * least.min() / most.max() / aspect)


def solve_primal(
    mesh: Mesh,
    conductivities: Array,
    order: int,
    rtol: float = 1e-12,
    seams: Sequence[Seam] = (),
    outflows: Array | None = None,
) -> Primal:
    """The cell problem on Lagrange elements. The unknowns inside each element are eliminated first.

    Faces that do not match need their `seams`, and the `outflows` of the dual solution.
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
    ties = tie_faces(seams, order, numbers[:, form.traces], count, outflows) if seams else None
    accuracy = _solver_accuracy(mesh, conductivities, rtol)
    fixed = mesh.fixed_unknowns(numbers[:, form.traces], count)
    values, constants = minimize(matrices, numbers, fixed, positions[:, :boundary], ties, accuracy, mesh.loads)
    temperatures = np.concatenate([values, np.concatenate(interiors) @ values], axis=1)
    unknowns = count + len(mesh) * (temperatures.shape[1] - boundary)
    energies = values.swapaxes(1, 2) @ matrices @ values
    for thin in _thin_chunks(mesh):
        energies[thin] = form.temperature_energies(mesh.take(thin), temperatures[thin])
        energies[thin] *= conductivities[mesh.regions[thin], None, None]
    correctors, upper = temperatures - positions + constants, mesh.with_reflections(energies.sum(axis=0))
    if ties:
        at_unknowns = np.empty_like(ties.loads)
        at_unknowns[numbers] = correctors[:, :boundary]
        upper -= ties.loads.T @ at_unknowns + at_unknowns.T @ ties.loads
    return Primal(temperatures, correctors, energies, np.concatenate(volumes), unknowns, upper)


def solve_dual(mesh: Mesh, conductivities: Array, order: int, rtol: float, seams: Sequence[Seam]) -> Dual:
    """The flux, of degree `order` − 1. Its unknowns are eliminated in favour of temperatures on the facets."""
    form = forms(mesh.dim, order, mesh.degree)
    # The flux in an element, for given temperatures on its facets.
    responses = np.concatenate(
        [np.linalg.solve(form.mass(form.metrics(part)[0]), form.outflow.T[None]) for part in _chunks(mesh)]
    )
    responses *= conductivities[mesh.regions, None, None]
    matrices, thin_parts = form.outflow @ responses, []
    for thin in _thin_chunks(mesh):
        roots = form.mass_roots(mesh.take(thin)) / np.sqrt(conductivities[mesh.regions[thin], None, None])
        halves = np.linalg.solve(roots.swapaxes(1, 2), form.outflow.T[None])
        matrices[thin] = halves.swapaxes(1, 2) @ halves
        thin_parts.append((thin, roots, halves))
    numbers, count = mesh.number_points(form.facet_weights)
    ties = tie_faces(seams, order - 1, numbers, count) if seams else None
    positions, accuracy = form.at_facet_nodes @ mesh.nodes, _solver_accuracy(mesh, conductivities, rtol)
    fixed = mesh.fixed_unknowns(numbers.reshape(len(mesh), mesh.dim + 1, -1), count)
    values, _ = minimize(matrices, numbers, fixed, positions, ties, accuracy, mesh.loads)
    fluxes = responses @ values
    energies = values.swapaxes(1, 2) @ (form.outflow @ fluxes)
    for thin, roots, halves in thin_parts:
        scaled = halves @ values[thin]
        fluxes[thin], energies[thin] = np.linalg.solve(roots, scaled), scaled.swapaxes(1, 2) @ scaled
    return Dual(fluxes, form.outflow @ fluxes, energies)


def solve_bounds(mesh: Mesh, conductivities: Array, order: int, rtol: float) -> Bounds:
    form, seams = forms(mesh.dim, order, mesh.degree), find_seams(mesh)
    dual = solve_dual(mesh, conductivities, order, rtol, seams)
    primal = solve_primal(mesh, conductivities, order, rtol, seams, dual.outflows)
    work = dual.fluxes.swapaxes(1, 2) @ (form.work @ primal.temperatures)
    differences = primal.energies + dual.energies - work - work.swapaxes(1, 2)
    gaps, lower = np.abs(np.einsum("eii->ei", differences)), mesh.with_reflections(dual.energies.sum(axis=0))
    if seams:
        traces = primal.correctors[:, form.traces].reshape(4 * len(mesh), -1, 3)
        jumps = jump_energies(mesh, conductivities, order, seams, traces, dual.outflows)
        gaps += 2 * (2 * np.sqrt(gaps * jumps) + jumps)
        lower = primal.upper - differences.sum(axis=0)
    volume = abs(np.linalg.det(mesh.lattice))
    return Bounds(primal, primal.upper / volume, lower / volume, gaps / volume)
