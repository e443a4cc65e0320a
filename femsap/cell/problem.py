"""`homogenize`: from a geometry to its Π."""

import warnings
from dataclasses import replace
from time import perf_counter
from typing import Any, Literal

from ..errors import FemsapWarning, InputError
from .elements.meshes.meshed_cell import MeshedCell
from .elements.solver import solve_mesh, solve_shapes
from .geometry import Cell, validation
from .geometry.regions import Conductivities
from .homogenization import Homogenization
from .loading import Geometry, load_geometry
from .voxels import Image

_TIGHTEST = 1e-12  # rtol; below it, round-off in the solve would exceed the tolerance
# The default rtol. High-order elements make six digits cheap in 2D. In 3D or on a grid, three cost as much.
_TIGHT_RTOL, _LOOSE_RTOL = 1e-6, 1e-3


def homogenize(
    geometry: Any,
    *,
    conductivity: Conductivities | None = None,
    rtol: float | None = None,
    method: Literal["fe", "fd", "fd-staircase"] = "fe",
    resolution: int | None = None,
    threshold: float | None = None,
) -> Homogenization:
    """The effective conductivity Π of a periodic cell, to the relative accuracy `rtol` along each axis.

    `geometry` is a `Cell`, a pygmsh geometry inside its `with` block, a meshio or scikit-fem mesh, a NumPy image,
    or the path of a geometry file, a CAD file, a mesh or an image.
    `conductivity` maps regions to values, where 0 is a hole. `threshold` splits a gray image in two.
    `rtol` is by default 1e-6 in 2D, and 1e-3 in 3D, for images and for finite differences. Those work on a grid
    with `resolution` points along the longest edge, with cut cells ("fd") or without ("fd-staircase").
    """
    started = perf_counter()
    if rtol is not None and not _TIGHTEST <= validation.number("rtol", rtol) < 1:
        raise InputError(f"rtol = {rtol!r} must be at least {_TIGHTEST} and below 1")
    if method not in ("fe", "fd", "fd-staircase"):
        raise InputError(f"method = {method!r} must be fe, fd or fd-staircase")
    if method == "fe" and resolution is not None:
        raise InputError(f"resolution = {resolution!r} sets the grid of method fd; finite elements follow rtol")
    loaded = load_geometry(geometry, conductivity, threshold)
    rtol = rtol or (default_rtol(loaded) if method == "fe" else _LOOSE_RTOL)
    solution = _solve(loaded, rtol, method, resolution)
    if isinstance(loaded, Image) and loaded.pixel_size:
        solution = replace(solution, pixel_size=loaded.pixel_size.lengths, pixel_unit=loaded.pixel_size.unit)
    names = list(solution.conductivities)
    none_given = not conductivity and not isinstance(loaded, Cell)
    if none_given and len(names) > 1 and set(solution.conductivities.values()) == {1}:
        warnings.warn(
            f"all {len(names)} regions have conductivity 1, so Π is that of a uniform cell. Give them values, "
            f'as in --conductivity "{names[-1]}=10" (in a case, cell.geometry_conductivity, or in a '
            "composite a [materials.NAME] table for each slow region)",
            FemsapWarning,
            stacklevel=2,
        )
    if not solution.converged:
        reached = solution.error_estimate / max(solution.tensor.max(), solution.error_estimate)
        cause = f"resolution = {resolution}" if resolution else "a limit on the mesh or grid"
        size = f"{solution.error_estimate:.1e}, which is {reached:.1e} of the largest"
        claim = (
            f"every entry is within {size}"
            if method == "fe"
            else f"an entry may be off by about {size}. That is no bound, and a layer or gap thinner than two grid "
            "steps is not resolved; method fe gives bounds"
        )
        warnings.warn(
            f"{cause} stopped Π short of rtol = {rtol:g}: {claim}",
            FemsapWarning,
            stacklevel=2,
        )
    return replace(solution, solve_seconds=perf_counter() - started)


def default_rtol(geometry: Geometry) -> float:
    """For finite elements."""
    if isinstance(geometry, Image):
        return _LOOSE_RTOL
    return _TIGHT_RTOL if (geometry.mesh if isinstance(geometry, MeshedCell) else geometry).dim == 2 else _LOOSE_RTOL


def _solve(geometry: Geometry, rtol: float, method: str, resolution: int | None) -> Homogenization:
    if method != "fe":
        from .differences import solve_differences

        return solve_differences(geometry, rtol, resolution, cut_cells=method == "fd")
    if isinstance(geometry, Cell):
        return solve_shapes(geometry, rtol)
    if isinstance(geometry, MeshedCell):
        return solve_mesh(geometry, rtol)
    from .voxels.solver import solve_image

    return solve_image(geometry, rtol)
