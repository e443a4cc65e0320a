"""Makes a `Result` of a run's arrays, by giving them dimensions, coordinates, units and attributes."""

import json
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ..._version import __version__
from ...case import Case
from ...errors import FemsapWarning, InputError, SolverError
from ...macro.meshes.mesh import Mesh
from ..building.body_mesh import probe_points, tap_ends
from ..building.surroundings import Surroundings
from ..result import FORMAT, Result
from .conventions import DATE, cf_attributes

# In 2D and 3D, with their units. A 2D body is one metre high.
NODE_COORDINATES = {
    "x": ("m", "distance to the east"),
    "y": ("m", "distance to the north"),
    "z": ("m", "height"),
    "depth": ("m", "distance below the surface that meets the air"),
    "volume": ("m3", "volume that the node stands for, in 2D over a height of one metre"),
}

Variables = Mapping[str, tuple[np.ndarray, str, str]]  # name: values, units, long name


def make_result(
    case: Case,
    time: np.ndarray,
    mesh: Mesh,
    fields: Variables,
    series: Variables,
    thaw_times: np.ndarray,
    summary: Mapping[str, Any],
    *,
    start: np.datetime64 | None = None,
    cell: Callable[[], xr.Dataset] | None = None,
) -> Result:
    """Label a run's arrays: `fields` over time and the nodes, `series` over time, and `thaw_times` over the nodes.

    Given the date of the `start`, each time also gets its date.
    """

    def label(dims: tuple[str, ...], values: np.ndarray, units: str, long_name: str) -> xr.Variable:
        return xr.Variable(dims, np.asarray(values, float), {"units": units, "long_name": long_name})

    for name in fields:  # A user's cell law chooses some of these.
        if not isinstance(name, str) or not name.strip(".") or "/" in name or name in series:
            raise InputError(
                f"a cell law cannot save a variable named {name!r}; choose a text that has no slash, "
                f"and is none of {', '.join(series)}"
            )
    nodes = "x" if mesh.dim == 1 else "node"
    variables = {name: label(("time", nodes), *field) for name, field in fields.items()}
    variables |= {name: label(("time",), *values) for name, values in series.items()}
    # xarray would turn the unit "seconds" into a timedelta on reading, but leaves "s" alone.
    variables["thaw_time"] = label((nodes,), thaw_times, "s", "time at which the cell's ice is first gone")
    coordinates = {"time": label(("time",), time, "s", "time since the start")}
    if mesh.dim == 1:
        middle = {"sphere": "center", "slab": "middle plane"}.get(case.stem.shape, "axis")
        coordinates["x"] = label(("x",), mesh.points[:, 0], "m", f"distance from the {middle}")
    else:
        columns = *np.pad(mesh.points, [(0, 0), (0, 3 - mesh.dim)]).T, mesh.depths, mesh.volumes
        for (name, labels), values in zip(NODE_COORDINATES.items(), columns, strict=True):
            coordinates[name] = label(("node",), values, *labels)
    if start is not None:
        dates = start.astype("datetime64[s]") + np.rint(time).astype("timedelta64[s]")
        if np.datetime64("1678") <= dates[0] and dates[-1] < np.datetime64("2262"):
            stored = dates.astype("datetime64[ns]")
            coordinates["date"] = xr.Variable(("time",), stored, DATE)
        else:
            message = f"the result has no dates, as {dates[0]} to {dates[-1]} leaves the years 1678 to 2261"
            warnings.warn(message, FemsapWarning, stacklevel=2)
    for coordinate in coordinates.values():
        coordinate.encoding["_FillValue"] = None  # CF allows coordinates no missing values
    try:
        summary_json = json.dumps(dict(summary), allow_nan=False, default=lambda value: value.tolist())
    except ValueError:
        raise SolverError(f"The run ended with a value that is not finite: {dict(summary)}") from None
    attributes = cf_attributes(f"{'Partial run' if summary.get('partial') else 'Run'} of the case {case.base}") | {
        "femsap_format": FORMAT,
        "femsap_version": __version__,
        "case": case.to_toml(),
        "summary": summary_json,
    }
    if summary.get("partial"):
        attributes["partial"] = f"The run ends early, after {summary['stopped_at_s']:.6g} s: {summary['stopped_by']}"
    result = Result(xr.Dataset(variables, coordinates, attributes))
    vars(result)["_make_cell"] = cell
    if mesh.dim > 1:
        result._mesh = _mesh_dataset(case, mesh)
    return result


def note_surroundings(result: Result, around: Surroundings) -> None:
    """Add where the air and the sun came from, the clock's offset, and the beam that a body's maps mark."""
    dataset = result.dataset
    if around.source:
        dataset["air_temperature"].attrs["source"] = around.source
    if around.sun and result._mesh is not None:
        labels = {"units": "W m-2", "long_name": "absorbed beam, as a vector toward the sun"}
        result._mesh["beam"] = ("saved_time", "axis"), around.sun.beams(dataset["time"].values), labels
    if around.sun_source:
        dataset.attrs["sun"] = around.sun_source
    if around.utc_offset is not None:
        dataset.attrs["utc_offset_s"] = around.utc_offset


def _mesh_dataset(case: Case, mesh: Mesh) -> xr.Dataset:
    elements = mesh.simplices().astype(np.int32)
    group = xr.Dataset({"elements": (("element", "corner"), elements, {"units": "1", "long_name": "their nodes"})})
    places = {"probes": ("probe", probe_points(case, mesh), "places of the probes")}
    if case.tap.depth:
        places["tap"] = "end", tap_ends(case, mesh), "mouth and end of the tap's hole"
    for name, (dim, points, long_name) in places.items():
        group[name] = (dim, "axis"), np.pad(points, [(0, 0), (0, 3 - mesh.dim)]), {"units": "m", "long_name": long_name}
    return group
