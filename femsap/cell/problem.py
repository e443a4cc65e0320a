"""`homogenize`: from a geometry to its Π."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from time import monotonic
from typing import Any, Literal

import numpy as np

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
_FEW_MATERIALS = 100  # With more in a field, every vertex is a singular corner, as on a grid.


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
    """Find the effective conductivity Π of a cell.

    Π is the conductivity of a uniform material that carries heat as the repeated cell does. It comes in the unit of
    the conductivities that you give. Lengths may be in any one unit. The keywords match the options of `femsap cell`.

    Args:
        geometry: A `Cell`, a pygmsh geometry inside its `with` block, a meshio or scikit-fem mesh, or a NumPy image.
            Or the path of a geometry file, a CAD file, a mesh, an image or a folder of slices.
        conductivity: The conductivities by region, such as `{"fiber": 10}`. A region goes by its name, tag, gray
            level or `"#rrggbb"` color. A value is a number, where 0 is a hole, or a list of the values along the
            axes, or a symmetric matrix. A region of a mesh or an image that you leave out has 1.
        rtol: The relative accuracy to reach along each axis. The default is 1e-6 in 2D. It is 1e-3 in 3D, for images,
            for finite differences and for a `field` of over 100 different values.
        method: `"fe"` for finite elements, whose error estimate is a bound. `"fd"` for finite differences with cut
            cells, or `"fd-staircase"` for finite differences without them.
        resolution: For finite differences, the number of grid points along the cell's longest edge.
        threshold: The gray level that splits an image into the regions `"dark"`, up to that level, and `"light"`.
        boundary: `"periodic"` repeats the cell. `"mirror"` reflects it in its faces, for a sample that is not
            periodic. Π is then that between two plates, with insulated sides.
        voxel: The edges of an image's pixel or voxel along x, y and z. Only their ratios change Π.
        shape: The number of voxels along x, y and z in a raw file.
        dtype: The kind of number in a raw file, such as `"uint16"`. The default is `"uint8"`.
        field: The conductivity of each element or voxel, as the name of an array in the file. For a mesh, it may also
            be an array with a row for each element.
        orientation: The direction of each element or voxel, as an array or the name of one in the file. A region's
            two conductivities are then those along and across that direction.
        resistance: The thermal resistances between pairs of regions, such as `{("fiber", "matrix"): 0.01}`. The
            temperature jumps by the resistance times the heat flux, so its unit is a length over a conductivity.
        time_limit: When to stop with the best answer so far, as seconds, a `timedelta` or a text such as `"5 min"`.
            The first answer is always awaited.
        progress: True to show the bounds on Π on standard error as they close. Or a function, which is called with
            each `Homogenization` on the way.

    Returns:
        A `Homogenization`. If a limit stopped the solver short of `rtol`, its `converged` is false.

    Raises:
        InputError: The geometry or a keyword cannot be used.
        SolverError: The solver found no answer.
        KeyboardInterrupt: You pressed Ctrl-C. The exception's `result` is the best answer so far, or None.

    Example:
        A checkerboard of the conductivities 1 and 9 has exactly their geometric mean, 3.

        >>> import numpy as np
        >>> board = femsap.homogenize(np.array([[0, 255], [255, 0]]), conductivity={0: 1, 255: 9})
        >>> print(f"{board.tensor[0, 0]:.1f}", abs(board.tensor[0, 0] - 3) <= board.error_estimate)
        3.0 True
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
    check_method(rtol, method, resolution)
    loaded = load_geometry(geometry, options)
    goal = rtol or (default_rtol(loaded) if method == "fe" else _LOOSE_RTOL)
    known: dict[str, Any] = {"boundary": options.boundary}
    if isinstance(loaded, Image) and loaded.pixel_size:
        known |= {"pixel_size": loaded.pixel_size.lengths, "pixel_unit": loaded.pixel_size.unit}
    if isinstance(loaded, Image) and (wiener := loaded.wiener_bounds):
        known |= {"_wiener": wiener, "_varying": frozenset(loaded.names[-1:])}
    if isinstance(loaded, MeshedCell):
        known["_matrix"] = loaded.matrix
    best: Homogenization | None = None
    with deadline.watched():
        try:
            for answer in _rounds(loaded, goal, rtol is not None, method, resolution):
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
    if isinstance(geometry, MeshedCell) and geometry.varying and (tensors := geometry.mesh.tensors) is not None:
        materials = np.unique(tensors.reshape(len(tensors), -1), axis=0)
        if len(materials) > _FEW_MATERIALS:
            return _LOOSE_RTOL
    return _TIGHT_RTOL if (geometry.mesh if isinstance(geometry, MeshedCell) else geometry).dim == 2 else _LOOSE_RTOL


def check_method(rtol: float | None, method: str, resolution: int | None) -> None:
    if rtol is not None and not _TIGHTEST <= validation.number("rtol", rtol) < 1:
        raise InputError(f"rtol = {rtol!r} must be at least {_TIGHTEST} and below 1")
    if method not in ("fe", "fd", "fd-staircase"):
        raise InputError(f"method = {method!r} must be fe, fd or fd-staircase")
    if method == "fe" and resolution is not None:
        raise InputError(f"resolution = {resolution!r} sets the grid of method fd; finite elements follow rtol")


def _rounds(
    geometry: Geometry, rtol: float, rtol_given: bool, method: str, resolution: int | None
) -> Iterator[Homogenization]:
    """Ever better answers."""
    if method != "fe":
        from .differences import solve_differences

        return solve_differences(geometry, rtol, resolution, cut_cells=method == "fd")
    if isinstance(geometry, Cell):
        return solve_shapes(geometry, rtol)
    if isinstance(geometry, MeshedCell):
        return solve_mesh(geometry, rtol)
    from .voxels.solver import solve_image

    return solve_image(geometry, rtol, rtol_given)


def _warn_if_uniform(solution: Homogenization, geometry: Geometry, options: CellOptions) -> None:
    names = list(solution.conductivities)
    none_given = (
        not (options.conductivity or options.resistance or isinstance(geometry, Cell)) and options.field is None
    )
    if none_given and len(names) > 1 and all(value == 1 for value in solution.conductivities.values()):
        warnings.warn(
            f"all {len(names)} regions have conductivity 1, so Π is that of a uniform cell. Give them values, "
            f'as in --conductivity "{_an_inclusion(solution)}=10" (in a case, cell.geometry_conductivity, or in a '
            "composite a [materials.NAME] table for each slow region)",
            FemsapWarning,
            stacklevel=4,
        )


def _an_inclusion(solution: Homogenization) -> str:
    """The last region but for the matrix. If no region has that name, the largest is taken for it."""
    fractions = solution.fractions
    named = (name for name in fractions if name == solution._matrix or name.lower() == "matrix")
    matrix = next(named, max(fractions, key=fractions.__getitem__))
    return [name for name in fractions if name != matrix][-1]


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
