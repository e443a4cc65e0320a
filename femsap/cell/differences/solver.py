"""Chooses the grids, and estimates the error from how Π varies among them."""

from functools import cache, partial
from math import prod
from numbers import Integral

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...meshing.simplices.field import SampledField
from ..elements.meshes.meshed_cell import MeshedCell
from ..geometry import Cell
from ..geometry.shapes import Quadric
from ..homogenization import Homogenization
from ..voxels import Image
from .medium import Medium, as_medium
from .scheme import Level, Scheme
from .thin_features import ThinLayers, thin_shapes

MIN_RESOLUTION = 8
MAX_POINTS = {2: 2048**2, 3: 128**3}
_BUDGET = {2: 1024**2, 3: 64**3}  # points, up to which the grid is doubled
_FIRST = {2: 64, 3: 16}
_PROBED = {2: 1024, 3: 96}
_SAMPLED = {2: 256, 3: 32}
# The coarser grids, each by its ratio and its offset, so that they meet the boundaries in different ways.
_COARSER = ((2**-0.5, 0.0), (1 / 2, 0.5), (2**-1.5, 0.25), (1 / 4, 0.5))
_SAFETY = 2
_ROUND_OFF = 1e-10


def solve_differences(
    geometry: Cell | MeshedCell | Image, rtol: float, resolution: int | None = None, cut_cells: bool = True
) -> Homogenization:
    """On a grid with `resolution` points along the longest edge, or else on ever finer ones until `rtol` is met."""
    medium = as_medium(geometry)
    dim, pixels = len(medium.lattice), isinstance(geometry, Image)
    cut_cells = cut_cells and not pixels  # Pixels are a staircase already.
    points = _first_resolution(geometry, medium) if resolution is None else _checked(resolution, medium)
    smooth = isinstance(geometry, Cell) and all(isinstance(shape, Quadric) for shape in geometry.inclusions)
    tolerance = float(np.clip(1e-4 * rtol, 1e-12, 1e-8))

    @cache
    def level(points: int, offset: float) -> Level:
        return Scheme(medium, _shape(medium, points), offset, cut_cells).solve(tolerance)

    @cache
    def open_axes() -> Array:
        return Scheme(medium, _shape(medium, _PROBED[dim]), 0.5, cut_cells=False).open_axes()

    layers = ThinLayers(medium)
    while True:
        finest = level(points, 0.5)
        coarser = {
            ratio: level(_near(geometry, ratio * points), 0.5 if pixels else at).tensor for ratio, at in _COARSER
        }
        errors = _errors(finest.tensor, coarser, highest=1.5 if cut_cells and smooth else 0.7)
        unseen = thin_shapes(geometry, points) if isinstance(geometry, Cell) else 0.0
        unseen = unseen if pixels else max(unseen, layers.share(_shape(medium, points)))
        errors += (unseen + _ROUND_OFF + tolerance) * np.diag(finest.tensor)
        blocked = np.diag(finest.tensor) == 0
        if blocked.any():  # Every grid may have missed a narrow way across, so look for one on a much finer grid.
            errors[blocked & open_axes()] = medium.conductivities.max()
        errors = np.minimum(errors, medium.conductivities.max())
        converged = bool((errors <= rtol * np.diag(finest.tensor)).all())
        if converged or resolution is not None or prod(_shape(medium, 2 * points)) > _BUDGET[dim]:
            break
        points *= 2
    sampler = partial(_correctors, medium, min(points, _near(geometry, _SAMPLED[dim])), cut_cells, tolerance)
    regions = _regions(geometry, finest.volumes)
    return Homogenization(finest.tensor, float(errors.max()), converged, *regions, finest.unknowns, sampler)


def _errors(tensor: Array, coarser: dict[float, Array], highest: float) -> Array:
    """Along each axis: the most that Richardson's rule gives for any coarser grid, at a cautious order."""
    changes = {ratio: np.abs(other - tensor) for ratio, other in coarser.items()}
    near, far = changes[1 / 2].max(), np.abs(coarser[1 / 4] - coarser[1 / 2]).max()
    order = np.clip(np.log2(far / near) if near and far else 0, 0.5, highest)
    errors = _SAFETY * np.max([change / (ratio**-order - 1) for ratio, change in changes.items()], axis=0)
    # An entry off the diagonal counts against the axis that conducts better.
    diagonal = np.diag(tensor)
    return np.where(diagonal[:, None] >= diagonal, errors, 0).max(axis=1)


def _shape(medium: Medium, points: int) -> tuple[int, ...]:
    """At least three points along an edge, so that two points share one link only."""
    lengths = np.linalg.norm(medium.lattice, axis=1)
    return tuple(max(round(points * share), 3) for share in (lengths / lengths.max()).tolist())


def _near(geometry: Cell | MeshedCell | Image, points: float) -> int:
    """A resolution close to this, which gives an image a whole number of points to a pixel if it can."""
    pixels = max(geometry.labels.shape) if isinstance(geometry, Image) else 1
    fitted = pixels * round(points / pixels)
    return fitted if abs(fitted - points) < 0.1 * points else round(points)


def _first_resolution(geometry: Cell | MeshedCell | Image, medium: Medium) -> int:
    """For an image, a whole number of points to a pixel."""
    first = _FIRST[len(medium.lattice)]
    if not isinstance(geometry, Image):
        return first
    pixels = max(geometry.labels.shape)
    return _checked(pixels * -(-first // pixels), medium)


def _checked(resolution: int, medium: Medium) -> int:
    if not isinstance(resolution, Integral) or resolution < MIN_RESOLUTION:
        raise InputError(f"resolution = {resolution!r} must be a whole number of at least {MIN_RESOLUTION}")
    most = MAX_POINTS[len(medium.lattice)]
    if resolution > most or prod(_shape(medium, resolution)) > most:
        raise InputError(f"resolution = {resolution} gives a grid over the limit of {most:,} points; set a lower one")
    return int(resolution)


def _regions(geometry: Cell | MeshedCell | Image, volumes: Array) -> tuple[dict[str, float], dict[str, float]]:
    """The fraction and the conductivity of each region."""
    if isinstance(geometry, Image):
        return geometry.by_name()
    if isinstance(geometry, MeshedCell):
        return geometry.by_name(volumes[:-1])
    fractions = dict.fromkeys(geometry.names, 0.0)
    for name, volume in zip(geometry.names, volumes.tolist(), strict=True):
        fractions[name] += volume
    return fractions, dict(zip(geometry.names, geometry.conductivities, strict=True))


def _correctors(medium: Medium, points: int, cut_cells: bool, tolerance: float) -> SampledField:
    return Scheme(medium, _shape(medium, points), 0.5, cut_cells).correctors(tolerance)
