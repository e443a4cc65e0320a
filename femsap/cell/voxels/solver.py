"""Π of an image, whose pixels are the exact geometry."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from math import prod

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...meshing.simplices.field import SampledField
from ..elements.meshes.meshed_cell import MeshedCell
from ..elements.meshes.periodicity import periodic_mesh
from ..elements.solver import solve_mesh
from ..homogenization import Homogenization
from .bounds import lower_bound, upper_bound
from .grid import Grid, box_corners, box_simplices
from .image import Image

MAX_BOXES = {2: 2048**2, 3: 128**3}  # once equal rows are merged
_MAX_MESHED_BOXES = {2: 48**2, 3: 5**3}  # boxes, up to which adaptive elements are the faster way
_MAX_DIVIDED_BOXES = 1_200_000  # boxes, up to which pixels are divided
_SAMPLED_BOXES = {2: 256, 3: 32}  # boxes along an edge, for figures and files
_ROUND_OFF = 1e-12  # relative, in Π
_GAP_ORDER = 1.3  # The corners of pixels make the gap between the bounds fall only as about h^1.3.
_REFINEMENT_RANGE = 1.5, 8  # of one step: less would not repay a solve, and more would trust that order too far
_SOLVER_SHARE = 1e-5  # of rtol; small, because the lower bound's error goes as the root of the solver's
_TIGHTEST_SOLVE = 1e-13  # which round-off still allows


def solve_image(image: Image, rtol: float, rtol_given: bool = True) -> Iterator[Homogenization]:
    if image.conductivities.ndim > 1:
        raise InputError("the regions of an image take one number each as their conductivity")
    image = image.without_field()
    grid = Grid.merged(image.labels, image.spacing)
    boxes, dim = grid.labels.size, grid.labels.ndim
    if boxes > MAX_BOXES[dim]:
        raise InputError(
            f"the image has {' × '.join(map(str, grid.labels.shape))} distinct pixels, over the limit of "
            f"{MAX_BOXES[dim]:,} in {dim}D; crop it or scale it down"
        )
    if boxes > _MAX_MESHED_BOXES[dim]:
        return solve_grid(image, grid, rtol)
    return (replace(answer, fractions=image.by_name()[0]) for answer in solve_mesh(mesh_image(image, grid), rtol))


def solve_grid(image: Image, grid: Grid, rtol: float) -> Iterator[Homogenization]:
    """Take the middle of the two bounds, and divide the boxes while they are too far apart."""

    def boxes(widest: float) -> int:
        return prod(int(counts.sum()) for counts in grid.pieces(widest))

    base_width = min(width.min() for width in grid.widths)
    while boxes(base_width) > max(_MAX_DIVIDED_BOXES, min(2 * grid.labels.size, MAX_BOXES[grid.labels.ndim])):
        base_width *= 2
    parts = 1
    while True:
        solution = _between_bounds(image, grid.divided(grid.pieces(base_width / parts)), rtol)
        yield solution
        if solution.converged:
            return
        diagonal = np.diag(solution.tensor)
        excess = solution.error_estimate / (rtol * diagonal[diagonal > 0].min())
        wanted = int(np.ceil(parts * np.clip(excess ** (1 / _GAP_ORDER), *_REFINEMENT_RANGE)))
        parts = next(
            (finer for finer in range(wanted, parts, -1) if boxes(base_width / finer) <= _MAX_DIVIDED_BOXES), 0
        )
        if not parts:
            return


def _between_bounds(image: Image, grid: Grid, rtol: float) -> Homogenization:
    scale = image.conductivities.max()
    conductivity, tolerance = (image.conductivities / scale)[grid.labels], max(_SOLVER_SHARE * rtol, _TIGHTEST_SOLVE)
    upper, nodes, correctors = upper_bound(grid, conductivity, tolerance)
    sampler, unknowns = _sampler(grid, conductivity > 0, nodes, correctors), len(correctors)
    del nodes, correctors
    lower = lower_bound(grid, conductivity, tolerance)
    tensor, gaps = (upper.tensor + lower.tensor) / 2, np.abs(np.diag(upper.tensor - lower.tensor))
    # An inexact flux is not quite conserved, which can lift the lower bound by this much.
    flux_error = lower.excess_energy + 2 * np.sqrt(gaps * lower.excess_energy)
    errors = gaps / 2 + flux_error + _ROUND_OFF * np.diag(tensor)
    converged = bool((errors <= rtol * np.diag(tensor)).all())
    return Homogenization(
        scale * tensor,
        float(scale * errors.max()),
        converged,
        *image.by_name(),
        unknowns,
        sampler,
        _axis_errors=scale * errors,
    )


def _sampler(grid: Grid, solid: Array, nodes: Array, correctors: Array) -> partial[SampledField]:
    """Keep the correctors on a coarser grid, whose boxes each take the region in their middle."""
    dim, numbers = solid.ndim, (np.cumsum(solid) - 1).reshape(solid.shape)
    kept = [np.linspace(0, count, min(count, _SAMPLED_BOXES[dim]) + 1).astype(int) for count in solid.shape]
    middles = np.ix_(*((ends[:-1] + ends[1:]) // 2 for ends in kept))
    shown, values = solid[middles], []
    for corner_nodes, corner in zip(nodes, box_corners(dim), strict=True):
        inside = np.ix_(*(ends[1:] - 1 if far else ends[:-1] for ends, far in zip(kept, corner, strict=True)))
        values.append(correctors[corner_nodes[np.where(solid[inside], numbers[inside], numbers[middles])[shown]]])
    coarse = Grid(grid.labels[middles], [np.diff(line[ends]) for line, ends in zip(grid.lines, kept, strict=True)])
    return partial(_correctors, coarse, shown, np.stack(values, axis=1).reshape(-1, dim))


def _correctors(grid: Grid, shown: Array, values: Array) -> SampledField:
    dim = shown.ndim
    corners = np.argwhere(shown)[:, None] + box_corners(dim)
    points = np.column_stack([line[corners[..., axis].ravel()] for axis, line in enumerate(grid.lines)])
    cells = (2**dim * np.arange(len(corners))[:, None, None] + box_simplices(dim)).reshape(-1, dim + 1)
    regions = np.repeat(grid.labels[shown], len(box_simplices(dim)))
    return SampledField(np.diag(grid.size), points, cells, regions, values, np.empty((0, 2, dim)))


def mesh_image(image: Image, grid: Grid) -> MeshedCell:
    """Split the conducting boxes into simplices. With three boxes or more across, no element meets its own image."""
    grid = grid.divided([np.ceil(3 * width / width.sum() - 1e-9).astype(int) for width in grid.widths])
    dim, solid = grid.labels.ndim, image.conductivities[grid.labels] > 0
    length = float(grid.size.prod() ** (1 / dim))
    points = np.stack(np.meshgrid(*grid.lines, indexing="ij"), axis=-1)
    corners = np.argwhere(solid)[:, None, None] + box_corners(dim)[box_simplices(dim)]
    cells = np.ravel_multi_index(tuple(corners.reshape(-1, dim).T), points.shape[:-1]).reshape(-1, dim + 1)
    regions = np.repeat(grid.labels[solid], len(box_simplices(dim)))
    mesh = periodic_mesh(
        np.diag(grid.size) / length, points.reshape(-1, dim) / length, cells, regions
    ).without_point_contacts()
    holes = np.array(list(image.by_name()[0].values())) * (image.conductivities == 0)
    return MeshedCell(mesh, image.names, image.conductivities, holes / (holes.sum() or 1), length, np.zeros(dim))
