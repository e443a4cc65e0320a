"""Upper and lower bounds on the Π of a mesh, and where in the mesh their gap arises."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ..deadline import check_time
from ..geometry.conductivity import principal_range
from .forms import Forms, forms
from .interfaces import find_interfaces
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
    interface_work: Array | float
    """(elements, dim, dim): the flux's work on the jumps across resistances."""
    in_resistances: Array
    """The part of the energies that lies in those jumps."""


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

    They add up to upper − lower (Prager and Synge). They count the jumps at resistances and unmatched faces too.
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
    contrast = most.max() * (1 / least.min() + (0 if mesh.resistances is None else mesh.resistances.max()))
    return float(SOLVER_SHARE * rtol * len(mesh) ** (-2 / 3) / contrast / aspect)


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
    if interfaces := find_interfaces(mesh, conductivities, form):
        numbers, count = interfaces.number_nodes(~interfaces.weak)
    else:
        numbers, count = mesh.number_points(form.element.weights[:boundary])
    positions = form.at_nodes @ mesh.nodes
    ties = tie_faces(seams, order, numbers[:, form.traces], count, outflows) if seams else None
    accuracy = _solver_accuracy(mesh, conductivities, rtol)
    fixed = mesh.fixed_unknowns(numbers[:, form.traces], count)
    system = matrices, numbers, positions[:, :boundary]
    if interfaces:
        outflows = solve_dual(mesh, conductivities, order, rtol, seams).outflows if outflows is None else outflows
        system = interfaces.appended(*system, interfaces.prescribed_jumps(outflows, _held(fixed, numbers, form, seams)))
    solved, constants = minimize(system[0], system[1], fixed, system[2], ties, accuracy, mesh)
    values, constants = solved[: len(mesh), :boundary], constants[: len(mesh)]
    temperatures = np.concatenate([values, np.concatenate(interiors) @ values], axis=1)
    unknowns = count + len(mesh) * (temperatures.shape[1] - boundary)
    energies = values.swapaxes(1, 2) @ matrices @ values
    for thin in _thin_chunks(mesh):
        energies[thin] = form.temperature_energies(mesh.take(thin), temperatures[thin])
        energies[thin] *= conductivities[mesh.regions[thin], None, None]
    work: Array | float = 0.0
    in_jumps = np.zeros_like(energies[:1])
    if interfaces and outflows is not None:
        jumps = interfaces.jumps(solved)
        in_jumps, work = interfaces.jump_energies(jumps), interfaces.work(outflows, jumps)
        energies += in_jumps
    correctors, upper = temperatures - positions + constants, mesh.with_reflections(energies.sum(axis=0))
    if ties:
        at_unknowns = np.empty_like(ties.loads)
        at_unknowns[numbers] = correctors[:, :boundary]
        upper -= ties.loads.T @ at_unknowns + at_unknowns.T @ ties.loads
    return Primal(
        temperatures, correctors, energies, np.concatenate(volumes), unknowns, upper, work, in_jumps.sum(axis=0)
    )


def _held(fixed: Array, numbers: Array, form: Forms, seams: Sequence[Seam]) -> Array:
    """(elements, node, direction): the nodes that are fixed, or tied to another face."""
    held = fixed.copy()
    for side in (side for seam in seams for side in (seam.far, seam.near)):
        held[numbers[side.all_facets[:, None] // 4, form.traces[side.all_facets % 4]]] = True
    return held[numbers]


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
    if interfaces := find_interfaces(mesh, conductivities, form):
        behind, matrices[behind], inward = interfaces.behind(matrices)
    numbers, count = mesh.number_points(form.facet_weights)
    ties = tie_faces(seams, order - 1, numbers, count) if seams else None
    positions, accuracy = form.at_facet_nodes @ mesh.nodes, _solver_accuracy(mesh, conductivities, rtol)
    fixed = mesh.fixed_unknowns(numbers.reshape(len(mesh), mesh.dim + 1, -1), count)
    values, _ = minimize(matrices, numbers, fixed, positions, ties, accuracy, mesh)
    if interfaces:
        drops = np.zeros_like(values)
        drops[behind] = values[behind] - inward @ values[behind]
        values = values - drops
        values -= values[:, :1]
    fluxes = responses @ values
    energies = values.swapaxes(1, 2) @ (form.outflow @ fluxes)
    for thin, roots, halves in thin_parts:
        scaled = halves @ values[thin]
        fluxes[thin], energies[thin] = np.linalg.solve(roots, scaled), scaled.swapaxes(1, 2) @ scaled
    if not interfaces:
        return Dual(fluxes, form.outflow @ fluxes, energies)
    outflows, in_resistances = interfaces.through(drops, form.outflow @ fluxes)
    return Dual(fluxes, outflows, energies + in_resistances)


def solve_bounds(mesh: Mesh, conductivities: Array, order: int, rtol: float) -> Bounds:
    form, seams = forms(mesh.dim, order, mesh.degree), find_seams(mesh)
    dual = solve_dual(mesh, conductivities, order, rtol, seams)
    primal = solve_primal(mesh, conductivities, order, rtol, seams, dual.outflows)
    work = dual.fluxes.swapaxes(1, 2) @ (form.work @ primal.temperatures) + primal.interface_work
    differences = primal.energies + dual.energies - work - work.swapaxes(1, 2)
    gaps, lower = np.abs(np.einsum("eii->ei", differences)), mesh.with_reflections(dual.energies.sum(axis=0))
    if seams:
        traces = primal.correctors[:, form.traces].reshape(4 * len(mesh), -1, 3)
        jumps = jump_energies(mesh, conductivities, order, seams, traces, dual.outflows)
        gaps += 2 * (2 * np.sqrt(gaps * jumps) + jumps)
        lower = primal.upper - differences.sum(axis=0)
    volume = abs(np.linalg.det(mesh.lattice))
    return Bounds(primal, primal.upper / volume, lower / volume, gaps / volume)
