"""`homogenize`: from a geometry to its Π."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from time import monotonic
from typing import Any, Literal

from ..durations import parse_duration
from ..errors import FemsapWarning, InputError
from .deadline import Deadline, OutOfTime, check_time, time_is_up
from .elements.meshes.meshed_cell import MeshedCell
from .elements.solver import solve_mesh, solve_shapes
from .geometry import Cell, validation
from .geometry.regions import Conductivities
from .homogenization import Homogenization
from .loading import Geometry, load_geometry
from .options import CellOptions
from .progress import Watcher, watching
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
    boundary: Literal["periodic", "mirror"] = "periodic",
    voxel: Sequence[float] | None = None,
    shape: Sequence[int] | None = None,
    dtype: Any = None,
    field: Any = None,
    orientation: Any = None,
    resistance: Mapping[Any, float] | None = None,
    time_limit: float | str | timedelta | None = None,
    progress: Callable[[Homogenization], None] | bool | None = None,
) -> Homogenization:
    """The effective conductivity Π of a cell, to the relative accuracy `rtol` along each axis.

    `geometry` is a `Cell`, a pygmsh geometry inside its `with` block, a meshio or scikit-fem mesh, a NumPy image,
    or the path of a geometry file, a CAD file, a mesh, an image or a folder of slices.
    `conductivity` maps regions to values, where 0 is a hole. `threshold` splits a gray image in two.
    `boundary="mirror"` reflects a sample that is not periodic in its faces.
    `voxel` gives a voxel's edges, and `shape` and `dtype` describe a raw file.
    `field` and `orientation` name the arrays that hold each element's conductivity and direction.
    `resistance` maps pairs of regions to the thermal resistance between them.

    `rtol` is by default 1e-6 in 2D, and 1e-3 in 3D, for images and for finite differences. Those work on a grid
    with `resolution` points along the longest edge, with cut cells ("fd") or without ("fd-staircase").

    At `time_limit`, in seconds or as "5 min", the best answer so far is returned with a warning. After Ctrl-C it is
    the `result` of the KeyboardInterrupt. `progress` is True to show the bounds as they close, or a function that
    takes each answer on the way.
    """
    options = CellOptions(conductivity, threshold, boundary, voxel, shape, dtype, field, orientation, resistance)
    with watching(progress) as watcher:
        return solve_cell(geometry, options, rtol, method, resolution, deadline_after(time_limit), watcher)


def deadline_after(time_limit: float | str | timedelta | None) -> Deadline:
    if time_limit is None:
        return Deadline()
    seconds: Any = time_limit.total_seconds() if isinstance(time_limit, timedelta) else time_limit
    if isinstance(seconds, str) and (seconds := parse_duration(seconds)) is None:
        raise InputError(f'time_limit = {time_limit!r} is no duration; give seconds, or a text such as "5 min"')
    return Deadline(monotonic() + validation.number("time_limit", seconds, positive=True))


def solve_cell(
    geometry: Any,
    options: CellOptions,
    rtol: float | None,
    method: str,
    resolution: int | None,
    deadline: Deadline,
    watcher: Watcher,
) -> Homogenization:
    started = monotonic()
    check_method(options, rtol, method, resolution)
    loaded = load_geometry(geometry, options)
    goal = rtol or (default_rtol(loaded) if method == "fe" else _LOOSE_RTOL)
    known: dict[str, Any] = {"boundary": options.boundary}
    if isinstance(loaded, Image) and loaded.pixel_size:
        known |= {"pixel_size": loaded.pixel_size.lengths, "pixel_unit": loaded.pixel_size.unit}
    best: Homogenization | None = None
    with deadline.watched():
        try:
            for answer in _rounds(loaded, options, goal, rtol is not None, method, resolution):
                # A new mesh can start wider than the last one ended. The estimates of differences are no bounds.
                if best and method == "fe" and not answer.converged and answer.error_estimate > best.error_estimate:
                    answer = replace(best, _accepted=answer._accepted)
                best = replace(answer, solve_seconds=monotonic() - started, **known)
                deadline.has_answer = True
                watcher(best)
                check_time()
        except OutOfTime:
            pass
        except KeyboardInterrupt as interrupt:
            vars(interrupt)["result"] = best
            raise
        stopped = time_is_up()
    assert best is not None
    _warn_if_uniform(best, loaded, options)
    if not best.converged and (stopped or not best._accepted):
        cause = f"resolution = {resolution}" if resolution else "a limit on the mesh or grid"
        if stopped:
            cause = "Ctrl-C" if deadline.interrupted else "the time limit"
        _warn_of_shortfall(best, cause, goal, method)
    return best


def default_rtol(geometry: Geometry) -> float:
    """For finite elements."""
    if isinstance(geometry, Image):
        return _LOOSE_RTOL
    return _TIGHT_RTOL if (geometry.mesh if isinstance(geometry, MeshedCell) else geometry).dim == 2 else _LOOSE_RTOL


def check_method(options: CellOptions, rtol: float | None, method: str, resolution: int | None) -> None:
    if rtol is not None and not _TIGHTEST <= validation.number("rtol", rtol) < 1:
        raise InputError(f"rtol = {rtol!r} must be at least {_TIGHTEST} and below 1")
    if method not in ("fe", "fd", "fd-staircase"):
        raise InputError(f"method = {method!r} must be fe, fd or fd-staircase")
    if method == "fe" and resolution is not None:
        raise InputError(f"resolution = {resolution!r} sets the grid of method fd; finite elements follow rtol")
    if method != "fe" and options.mirrored:
        raise InputError("boundary = mirror needs method fe")


def _rounds(
    geometry: Geometry, options: CellOptions, rtol: float, rtol_given: bool, method: str, resolution: int | None
) -> Iterator[Homogenization]:
    """Ever better answers."""
    if method != "fe":
        from .differences import solve_differences

        return solve_differences(geometry, rtol, resolution, cut_cells=method == "fd")
    if isinstance(geometry, Cell):
        return solve_shapes(geometry, rtol, options)
    if isinstance(geometry, MeshedCell):
        return solve_mesh(geometry, rtol)
    from .voxels.solver import solve_image

    return solve_image(geometry, rtol, rtol_given)


def _warn_if_uniform(solution: Homogenization, geometry: Geometry, options: CellOptions) -> None:
    names = list(solution.conductivities)
    none_given = not (options.conductivity or options.resistance or isinstance(geometry, Cell))
    if none_given and len(names) > 1 and all(value == 1 for value in solution.conductivities.values()):
        warnings.warn(
            f"all {len(names)} regions have conductivity 1, so Π is that of a uniform cell. Give them values, "
            f'as in --conductivity "{names[-1]}=10" (in a case, cell.geometry_conductivity, or in a '
            "composite a [materials.NAME] table for each slow region)",
            FemsapWarning,
            stacklevel=4,
        )


def _warn_of_shortfall(solution: Homogenization, cause: str, rtol: float, method: str) -> None:
    reached = solution.error_estimate / max(solution.tensor.max(), solution.error_estimate)
    size = f"{solution.error_estimate:.1e}, which is {reached:.1e} of the largest"
    claim = (
        f"every entry is within {size}"
        if method == "fe"
        else f"an entry may be off by about {size}. That is no bound, and a layer or gap thinner than two grid "
        "steps is not resolved; method fe gives bounds"
    )
    warnings.warn(f"{cause} stopped Π short of rtol = {rtol:g}: {claim}", FemsapWarning, stacklevel=4)
