"""Π of an image, whose pixels are the exact geometry."""

from collections.abc import Iterator
from dataclasses import replace
from math import factorial, prod

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..elements.meshes.capacity import capacity
from ..elements.solver import solve_mesh
from ..homogenization import Homogenization
from .grid import Grid
from .image import Image
from .memory import SOLVE_BYTES, check_memory, machine_memory
from .meshing import merged_grid, mesh_image
from .sampling import sample_correctors
from .slices import cut_slices

MAX_BOXES = 10**9  # so that 32 bits can number their links
_MAX_MESHED_BOXES = {2: 48**2, 3: 5**3}  # boxes, up to which adaptive elements are the faster way
_MAX_DIVIDED_BOXES = 1_200_000  # boxes, up to which pixels are divided by default
_MAX_DIVIDED_ON_REQUEST = 2**23  # and to meet an rtol that the user gave
_MAX_DOUBLED_BOXES = {2: 2048**2, 3: 128**3}  # up to which long boxes are cut even if that doubles their number
_LEAST_SCAN = 32**3  # distinct pixels, from which the default rtol is a goal and no promise
_ROUND_OFF = 1e-12  # relative, in Π
_GAP_ORDER = 1.3  # The corners of pixels make the gap between the bounds fall only as about h^1.3.
_REFINEMENT_RANGE = 1.5, 8  # of one step: less would not repay a solve, and more would trust that order too far
_SOLVER_SHARE = 0.1  # of rtol, for the last step's fall in energy; what then remains is several times less
_LOOSEST_SOLVE = 1e-4  # which is far inside the gap that the pixels of a scan leave


def solve_image(image: Image, rtol: float, rtol_given: bool = True) -> Iterator[Homogenization]:
    grid = merged_grid(image)
    if _is_turned(image):
        _check_meshable(grid)
    elif grid.labels.size > _MAX_MESHED_BOXES[grid.labels.ndim]:
        return solve_grid(image, grid, rtol, rtol_given)
    image = image.without_field()
    meshed = mesh_image(image, merged_grid(image))
    return (replace(answer, fractions=image.by_name()[0]) for answer in solve_mesh(meshed, rtol))


def solve_grid(image: Image, grid: Grid, rtol: float, rtol_given: bool = True) -> Iterator[Homogenization]:
    """Take the middle of the two bounds, and divide the boxes while they are too far apart."""

    def boxes(widest: float) -> int:
        return prod(int(counts.sum()) for counts in grid.pieces(widest))

    size, dim = grid.labels.size, grid.labels.ndim
    if size > MAX_BOXES:
        raise InputError(f"the image has {size:,} distinct pixels, over the limit of {MAX_BOXES:,}; crop it")
    check_memory("the image", grid.labels.shape)
    affordable = machine_memory() // (2 * SOLVE_BYTES)
    # The limits on the boxes of the first grid, and on those of any finer one.
    most_at_first = max(size, min(affordable, max(_MAX_DIVIDED_BOXES, min(2 * size, _MAX_DOUBLED_BOXES[dim]))))
    most = min(affordable, _MAX_DIVIDED_ON_REQUEST if rtol_given else _MAX_DIVIDED_BOXES)
    base_width, parts = min(width.min() for width in grid.widths), 1
    while boxes(base_width) > most_at_first:
        base_width *= 2
    pieces = grid.pieces(base_width)
    if most_at_first < image.labels.size <= min(2 * size, affordable):
        # Merging equal rows saves little here and would widen the bounds, so the boxes are the pixels.
        pieces = [np.rint(width / pixel).astype(int) for width, pixel in zip(grid.widths, image.spacing, strict=True)]

    accepted = not rtol_given and size >= _LEAST_SCAN
    while True:
        for solution in _closing_bounds(image, grid.divided(pieces), rtol, accepted, parts == 1):
            yield solution
        if solution.converged:
            return
        diagonal = np.diag(solution.tensor)
        excess = solution.error_estimate / (rtol * diagonal[diagonal > 0].min())
        wanted = int(np.ceil(parts * np.clip(excess ** (1 / _GAP_ORDER), *_REFINEMENT_RANGE)))
        parts = next((finer for finer in range(wanted, parts, -1) if boxes(base_width / finer) <= most), 0)
        if not parts:
            return
        pieces = grid.pieces(base_width / parts)


def _closing_bounds(image: Image, grid: Grid, rtol: float, accepted: bool, early: bool) -> Iterator[Homogenization]:
    """The answer on this grid. If `early`, two rough ones come first: Wiener's bounds, then the grid's lower bound.

    If `accepted`, an answer whose iterations converged stands without a warning, even if it misses `rtol`.
    """
    from .bounds.lower import lower_bound
    from .bounds.medium import Medium
    from .bounds.upper import upper_bound

    def between(lower: Array, upper: Array, final: bool = False) -> Homogenization:
        tensor = (upper + lower) / 2
        errors = np.abs(np.diag(upper - lower)) / 2 + _ROUND_OFF * np.diag(tensor)
        converged = final and bool((errors <= rtol * np.diag(tensor)).all())
        return Homogenization(
            tensor, float(errors.max()), converged, *named, unknowns, sampler, _axis_errors=errors, _slices=slices
        )

    conductivities, tolerance = image.along_axes, min(_SOLVER_SHARE * rtol, _LOOSEST_SOLVE)
    fractions, named = image.fractions, image.by_name()
    unknowns, sampler, arithmetic = 0, sample_correctors(image, grid), np.diag(fractions @ conductivities)
    slices = cut_slices(image, grid)
    if early:
        known = image.field is None and conductivities.all()
        yield between(np.diag(1 / (fractions @ (1 / conductivities))) if known else 0 * arithmetic, arithmetic)
    medium = Medium(grid, conductivities if image.field is None else None, image.mirrored)
    lower, spans, lower_solved = lower_bound(medium, tolerance)
    if early:
        yield between(lower, arithmetic * spans)
    upper, temperatures, upper_solved = upper_bound(medium, spans, tolerance)
    unknowns, sampler = temperatures.nodes.unknowns(), sample_correctors(image, grid, temperatures.correctors)
    slices = cut_slices(image, grid, temperatures.correctors)
    del temperatures
    yield replace(between(lower, upper, final=True), _accepted=accepted and lower_solved and upper_solved)


def _is_turned(image: Image) -> bool:
    """Whether some conductivity has other principal axes than x, y and z, which the bounds on a grid need."""
    if image.conductivities.ndim == 1:
        return False
    return image.directions is not None or bool((image.conductivities * (1 - np.eye(image.labels.ndim))).any())


def _check_meshable(grid: Grid) -> None:
    dim = grid.labels.ndim
    if prod(max(count, 3) for count in grid.labels.shape) > (most := capacity(dim, 1) // factorial(dim)):
        raise InputError(
            f"the image has {' × '.join(map(str, grid.labels.shape))} distinct pixels, over the limit of {most:,} "
            "for an orientation or a conductivity with entries off its diagonal. Crop it, or give values along the "
            "axes, as in --conductivity REGION=K1,K2,K3"
        )
