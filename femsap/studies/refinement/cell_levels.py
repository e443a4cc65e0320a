"""A cell's Π on uniformly refined meshes, or on one mesh with elements of rising order."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from math import factorial
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...cell.elements.bounds import solve_bounds, solve_primal
from ...cell.elements.from_shapes.fitting import mesh_shapes
from ...cell.elements.from_shapes.whole_cell import Struts
from ...cell.elements.meshes.capacity import HIGHEST_ORDER, capacity
from ...cell.elements.meshes.halving import halve
from ...cell.elements.meshes.mesh import Mesh
from ...cell.elements.meshes.meshed_cell import MeshedCell
from ...cell.geometry import Cell
from ...cell.loading import Geometry
from ...cell.voxels.meshing import merged_grid, mesh_image
from ...errors import InputError
from ...progress import Progress
from .series import DEFAULT_LEVELS, Series, check_choice, tensor_entry

_DEFAULT_SHARE = {2: 1 / 4, 3: 1 / 20}  # of the capacity, up to which a study refines unless told how many levels
_ROUND_OFF = 1e-13  # relative, in Π
_EXACT_RTOL = 1e-12  # for the linear solver, so that the levels differ by their discretization alone


class Solved(NamedTuple):
    tensor: Array
    elements: int
    order: int
    unknowns: int
    misfit: float
    """A bound on the error in Π from the fit of the coarsest mesh to the curved boundaries."""


def uniform_refinements(meshed: MeshedCell, order: int, straight: bool = False) -> Iterator[Solved]:
    """Π on the cell's mesh, and on each halving of it that fits in memory.

    `straight` elements keep only their corners, which at every level lie on the true boundaries.
    """
    mesh = meshed.mesh
    while True:
        solved_mesh = replace(mesh, degree=1, nodes=mesh.nodes[:, : mesh.dim + 1]) if straight else mesh
        yield _solve(solved_mesh, meshed.conductivities, order)
        if len(mesh) * 2**mesh.dim > capacity(mesh.dim, order):
            return
        mesh = halve(mesh)


def _solve(mesh: Mesh, conductivities: Array, order: int) -> Solved:
    if mesh.unmatched:
        primal, tensor, *_ = solve_bounds(mesh, conductivities, order, _EXACT_RTOL)
    else:
        primal = solve_primal(mesh, conductivities, order)
        tensor = primal.upper
    misfit = mesh.dim * np.einsum("e,eii->i", mesh.misfit, primal.energies).max()
    return Solved(tensor, len(mesh), order, primal.unknowns, float(misfit))


def cell_series(
    geometry: Geometry,
    parts: list[str],
    count: int | None,
    order: int | None,
    straight: bool,
    quantity: str | None,
    progress: Progress,
) -> Series:
    meshed = _as_meshed_cell(geometry)
    dim = meshed.mesh.dim
    (quantity, entry), part = tensor_entry(quantity, dim), ",".join(parts) or "space"
    check_choice("refine", part, ["space", "order"], "a cell")
    if order is not None and order not in range(1, HIGHEST_ORDER[dim] + 1):
        raise InputError(f"order = {order!r} must be a whole number from 1 to {HIGHEST_ORDER[dim]} in {dim}D.")
    if straight and (part == "order" or order not in (None, 1)):
        raise InputError("Straight elements are of order 1. Leave out either straight or the order.")

    if part == "order":
        orders = _orders(meshed.mesh, int(order or 1), count)
        count, solutions = len(orders), (_solve(meshed.mesh, meshed.conductivities, p) for p in orders)
        meaning, theory = "1 / element order", None
    else:
        order = int(order or (1 if straight or len(meshed.mesh) * 4**dim > capacity(dim, 2) else 2))
        count = _level_count(meshed.mesh, order, count)
        solutions = (solved for solved in islice(uniform_refinements(meshed, order, straight), count))
        meaning, theory = "mean element size", 2 * order

    levels: list[dict[str, Any]] = []
    for solved in solutions:
        h = 1 / solved.order if part == "order" else float(meshed.length / solved.elements ** (1 / dim))
        sizes = {"order": solved.order, "elements": solved.elements, "unknowns": solved.unknowns}
        levels.append({"h": h, "value": float(solved.tensor[entry]), **sizes})
        progress(len(levels) / count)
    noise = _ROUND_OFF * max(solved.tensor.max(), meshed.conductivities[meshed.mesh.regions].min())
    return Series(levels, quantity, meaning, theory, float(noise), solved.misfit)


def _as_meshed_cell(geometry: Geometry) -> MeshedCell:
    if isinstance(geometry, Cell):
        return mesh_shapes(Struts(geometry).joined)
    if isinstance(geometry, MeshedCell):
        return geometry
    geometry = geometry.without_field()
    grid = merged_grid(geometry)
    dim = grid.labels.ndim
    if grid.labels.size > (most := capacity(dim, 1) // (factorial(dim) * 4**dim)):
        raise InputError(
            f"The image has {grid.labels.size:,} distinct pixels, and only {most:,} can be halved twice. "
            "`femsap cell FILE` gives its tensor with an error estimate, from an upper and a lower bound."
        )
    return mesh_image(geometry, grid)


def _level_count(mesh: Mesh, order: int, count: int | None) -> int:
    """How many levels to solve."""

    def levels_within(share: float) -> int:
        return int(np.floor(np.log2(share * capacity(mesh.dim, order) / len(mesh)) / mesh.dim)) + 1

    count = count or int(np.clip(levels_within(_DEFAULT_SHARE[mesh.dim]), *DEFAULT_LEVELS))
    if count > levels_within(1):
        raise InputError(
            f"{count} levels would refine {len(mesh):,} elements beyond the limit of {capacity(mesh.dim, order):,} "
            f"of order {order}. Ask for fewer levels, --order 1 or --refine order. `femsap cell` needs no levels."
        )
    return count


def _orders(mesh: Mesh, first: int, count: int | None) -> range:
    highest = max((p for p in range(1, HIGHEST_ORDER[mesh.dim] + 1) if len(mesh) <= capacity(mesh.dim, p)), default=0)
    count = count or int(np.clip(highest - first + 1, *DEFAULT_LEVELS))
    if first + count - 1 > highest:
        raise InputError(
            f"{count} levels from order {first} would pass order {highest}, the limit for these {len(mesh):,} "
            "elements. Ask for fewer levels, a lower order or a coarser mesh."
        )
    return range(first, first + count)
