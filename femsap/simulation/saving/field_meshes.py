"""The inside of a cell, or the whole of a body, at one time as a mesh."""

import json
from datetime import date, timedelta
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ...arrays import Array, interpolate_rows
from ...errors import InputError

if TYPE_CHECKING:
    import meshio

_ROUND_OFF = 1e-9  # of the run's length


def cell_field(
    cell: xr.Dataset | None, stem: xr.Dataset, probes: list[str], time: Any, probe: str | None
) -> "meshio.Mesh":
    """Interpolated linearly between the saved times."""
    import meshio

    if cell is None:
        raise InputError(
            "this result holds no fields inside its cells. A cell with no slow region and a cell law of your own have "
            "none, and nor has a result of format 1: run its case again."
        )
    if probe is not None and probe not in probes:
        known = f"the probes are {', '.join(probes)}" if probes else "the case has none, so leave it out"
        raise InputError(f"there is no probe {probe!r}; {known}.")
    seconds, nodes = _seconds_in_run(time, stem), cell["nodes"].values
    saved, index = cell["seconds"].values, probes.index(probe) if probe else 0
    point_data = {
        str(name): interpolate_rows(saved, field.values[:, index], seconds)[nodes]
        for name, field in cell.items()
        if "node" in field.dims
    }
    points, elements = cell["points"].values, cell["elements"].values.copy()
    inverted = np.linalg.det(np.diff(points[elements], axis=1)) < 0  # as in mirror images
    elements[inverted, :2] = elements[inverted, 1::-1]
    dim, names = points.shape[1], json.loads(cell["regions"].attrs["names"])
    return meshio.Mesh(
        np.pad(points, [(0, 0), (0, 3 - dim)]),
        [("triangle" if dim == 2 else "tetra", elements)],
        point_data,
        {"region": [cell["regions"].values.copy()]},
        {name: np.array([index, dim]) for index, name in enumerate(names)},
    )


def body_field(mesh: xr.Dataset | None, body: xr.Dataset, time: Any) -> "meshio.Mesh":
    """Interpolated linearly between the saved times."""
    import meshio

    points, elements = points_and_elements(mesh, body)
    seconds = _seconds_in_run(time, body)
    point_data = {
        name: interpolate_rows(body["time"].values, values, seconds) for name, values in node_fields(body).items()
    }
    return meshio.Mesh(points, [("triangle" if elements.shape[1] == 3 else "tetra", elements.copy())], point_data)


def points_and_elements(mesh: xr.Dataset | None, body: xr.Dataset) -> tuple[Array, Array]:
    """The points have three coordinates, also in 2D."""
    if mesh is None:
        raise InputError(
            "this result has no mesh in 2D or 3D, and its fields along x are in its dataset. For a mesh, run the case "
            'with stem.shape = "section" or "trunk", or with stem.mesh.'
        )
    return np.column_stack([body[axis].values for axis in "xyz"]), mesh["elements"].values


def node_fields(body: xr.Dataset) -> dict[str, Array]:
    return {str(name): field.values for name, field in body.items() if field.dims == ("time", "node")}


def _seconds_in_run(time: Any, stem: xr.Dataset) -> float:
    seconds, end = _seconds(time, stem), float(stem["time"][-1])
    if not 0 <= seconds <= (1 + _ROUND_OFF) * end:
        raise InputError(f"time = {time!r} lies outside the run, which lasts from 0 to {end:.6g} s.")
    return seconds


def _seconds(time: Any, stem: xr.Dataset) -> float:
    time = time.values[()] if isinstance(time, xr.DataArray) and not time.ndim else time
    if isinstance(time, timedelta | np.timedelta64):
        return float(np.timedelta64(time) / np.timedelta64(1, "s"))
    if isinstance(time, Real):
        return float(time)
    if isinstance(time, str | date | np.datetime64) and "date" in stem.coords:
        try:
            return float((np.datetime64(time) - stem["date"].values[0]) / np.timedelta64(1, "s"))
        except ValueError:
            pass
    raise InputError(f"time = {time!r} must be a number of seconds{', or a date' if 'date' in stem.coords else ''}.")
