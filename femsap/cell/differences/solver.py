"""Chooses the grids, and estimates the error from how Π varies among them.

The estimate is twice the largest error that Richardson extrapolation gives from four coarser grids. Convergence on a
grid is erratic, so the order that it uses is the observed one only within limits, which lie below the true orders. It
is at least 0.5. It is at most 1.5 for cut cells around circles, ellipses, spheres and cylinders alone, whose true order
is 2. It is at most 0.7 for a staircase, a mesh, or shapes with corners, whose true order is about 1.
"""

from collections.abc import Iterator
from functools import cache, partial
from math import prod
from numbers import Integral
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...meshing.simplices.field import SampledField
from ..classical_bounds import wiener_bounds
from ..deadline import check_time
from ..elements.meshes.meshed_cell import MeshedCell
from ..geometry import Cell
from ..geometry.conductivity import as_lists
from ..geometry.shapes import Quadric
from ..homogenization import Homogenization
from ..loading import Geometry
from ..voxels import Image
from .medium import Medium, as_medium
from .scheme import Level, Scheme
from .thin_features import widened_media

MIN_RESOLUTION = 8  # The error estimate needs a grid of a quarter of it.
MAX_POINTS = {2: 2048**2, 3: 128**3}  # in a grid that the user asks for
_MAX_AUTOMATIC_POINTS = {2: 1024**2, 3: 64**3}  # up to which the grid is doubled otherwise
_FIRST_RESOLUTION = {2: 64, 3: 16}
_SAMPLED_RESOLUTION = {2: 256, 3: 32}  # for figures and files
_CENTERED = 0.5  # the offset, in grid steps, that puts the points at the middles of the boxes
# The coarser grids, each by its ratio and its offset, so that they meet the boundaries in different ways.
_COARSER_GRIDS = ((2**-0.5, 0.0), (1 / 2, 0.5), (2**-1.5, 0.25), (1 / 4, 0.5))
_LOWEST_ORDER, _HIGHEST_SMOOTH_ORDER, _HIGHEST_ROUGH_ORDER = 0.5, 1.5, 0.7
_SAFETY = 2
_SOLVER_SHARE = 1e-4  # of rtol, so that the linear solver's error does not disturb the observed order
_SOLVER_TOLERANCES = 1e-12, 1e-8  # the tightest and the loosest
_ROUND_OFF = 1e-10  # relative, in Π
_PIXEL_FIT = 0.1  # the relative change in a resolution that is accepted to fit an image's pixels


def solve_differences(
    geometry: Geometry, rtol: float, resolution: int | None = None, cut_cells: bool = True
) -> Iterator[Homogenization]:
    """On a grid with `resolution` points along the longest edge, or else on ever finer ones until `rtol` is met."""
    geometry = geometry.without_field() if isinstance(geometry, Image) else geometry
    medium = as_medium(geometry)
    dim, pixels = len(medium.lattice), isinstance(geometry, Image)
    cut_cells = cut_cells and not pixels  # Pixels are a staircase already.
    points = _first_resolution(geometry, medium, resolution)
    smooth = isinstance(geometry, Cell) and all(isinstance(shape, Quadric) for shape in geometry.inclusions)
    highest_order = _HIGHEST_SMOOTH_ORDER if cut_cells and smooth else _HIGHEST_ROUGH_ORDER
    tolerance = float(np.clip(_SOLVER_SHARE * rtol, *_SOLVER_TOLERANCES))

    @cache
    def level(points: int, offset: float) -> Level:
        check_time()
        return Scheme(medium, _grid_shape(medium, points), offset, cut_cells).solve(tolerance)

    while True:
        finest = level(points, _CENTERED)
        coarser = {
            ratio: level(_fitted_resolution(geometry, ratio * points), _CENTERED if pixels else offset).tensor
            for ratio, offset in _COARSER_GRIDS
        }
        errors = _richardson_errors(finest.tensor, coarser, highest_order)
        errors += (_ROUND_OFF + tolerance) * np.diag(finest.tensor)
        shape, wiener = _grid_shape(medium, points), None
        if extremes := widened_media(geometry, medium, shape):
            lowest, highest = (Scheme(extreme, shape, _CENTERED, cut_cells).solve(tolerance) for extreme in extremes)
            errors += np.ptp([np.diag(level.tensor) for level in (lowest, finest, highest)], axis=0)
            wiener = [
                wiener_bounds(level.volumes, medium.conductivities)[k] for k, level in enumerate((lowest, highest))
            ]
        errors = np.minimum(errors, max(medium.conductivities.max(), finest.tensor.max()))
        converged = bool((errors <= rtol * np.diag(finest.tensor)).all())
        sampled_points = min(points, _fitted_resolution(geometry, _SAMPLED_RESOLUTION[dim]))
        sampler = partial(_correctors, medium, sampled_points, cut_cells, tolerance)
        regions = _regions(geometry, finest.volumes)
        yield Homogenization(
            finest.tensor,
            float(errors.max()),
            converged,
            *regions,
            finest.unknowns,
            sampler,
            _wiener=wiener,
            _axis_errors=errors,
        )
        if converged or resolution is not None or _grid_size(medium, 2 * points) > _MAX_AUTOMATIC_POINTS[dim]:
            return
        points *= 2


def check_grid(geometry: Geometry, resolution: int | None) -> None:
    """Refuse what `solve_differences` would, with no solve."""
    geometry = geometry.without_field() if isinstance(geometry, Image) else geometry
    _first_resolution(geometry, as_medium(geometry), resolution)


def _richardson_errors(tensor: Array, coarser: dict[float, Array], highest_order: float) -> Array:
    """For each axis, the largest error that Richardson extrapolation from any of the coarser grids gives."""
    changes = {ratio: np.abs(other - tensor) for ratio, other in coarser.items()}
    near, far = changes[1 / 2].max(), np.abs(coarser[1 / 4] - coarser[1 / 2]).max()
    order = np.clip(np.log2(far / near) if near and far else 0, _LOWEST_ORDER, highest_order)
    errors = _SAFETY * np.max([change / (ratio**-order - 1) for ratio, change in changes.items()], axis=0)
    # An entry off the diagonal counts against the axis that conducts better.
    diagonal = np.diag(tensor)
    return np.where(diagonal[:, None] >= diagonal, errors, 0).max(axis=1)


def _grid_shape(medium: Medium, points: int) -> tuple[int, ...]:
    """At least three points along an edge, so that two points share one link only."""
    lengths = np.array(medium.pixels) if medium.pixels else np.linalg.norm(medium.lattice, axis=1)
    return tuple(max(round(points * share), 3) for share in (lengths / lengths.max()).tolist())


def _grid_size(medium: Medium, points: int) -> int:
    return prod(2 * count if medium.mirrored else count for count in _grid_shape(medium, points))


def _fitted_resolution(geometry: Geometry, points: float) -> int:
    """A resolution close to this, which gives an image a whole number of points to a pixel if it can."""
    pixels = max(geometry.labels.shape) if isinstance(geometry, Image) else 1
    fitted = pixels * round(points / pixels)
    return fitted if abs(fitted - points) < _PIXEL_FIT * points else round(points)


def _first_resolution(geometry: Geometry, medium: Medium, given: int | None) -> int:
    """Unless it is `given`, an image gets a whole number of points to a pixel."""
    if given is not None:
        return _checked_resolution(given, medium)
    first = _FIRST_RESOLUTION[len(medium.lattice)]
    if not isinstance(geometry, Image):
        return first
    pixels = max(geometry.labels.shape)
    return _checked_resolution(pixels * -(-first // pixels), medium)


def _checked_resolution(resolution: int, medium: Medium) -> int:
    if not isinstance(resolution, Integral) or resolution < MIN_RESOLUTION:
        raise InputError(f"resolution = {resolution!r} must be a whole number of at least {MIN_RESOLUTION}")
    most = MAX_POINTS[len(medium.lattice)]
    if resolution > most or _grid_size(medium, resolution) > most:
        raise InputError(f"resolution = {resolution} gives a grid over the limit of {most:,} points; set a lower one")
    return int(resolution)


def _regions(geometry: Geometry, volumes: Array) -> tuple[dict[str, float], dict[str, Any]]:
    """The fraction and the conductivity of each region."""
    if isinstance(geometry, Image):
        return geometry.by_name()
    if isinstance(geometry, MeshedCell):
        return geometry.by_name(volumes[:-1])
    fractions = dict.fromkeys(geometry.names, 0.0)
    for name, volume in zip(geometry.names, volumes.tolist(), strict=True):
        fractions[name] += volume
    return fractions, dict(zip(geometry.names, map(as_lists, geometry.conductivities), strict=True))


def _correctors(medium: Medium, points: int, cut_cells: bool, tolerance: float) -> SampledField:
    return Scheme(medium, _grid_shape(medium, points), _CENTERED, cut_cells).correctors(tolerance)
