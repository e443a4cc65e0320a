"""The inside of a cell at one time, as a mesh."""

import json
from datetime import date, timedelta
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..errors import InputError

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
    saved, seconds = cell["seconds"].values, _seconds(time, stem)
    if not 0 <= seconds <= (1 + _ROUND_OFF) * saved[-1]:
        raise InputError(f"time = {time!r} lies outside the run, which lasts from 0 to {saved[-1]:.6g} s.")
    place = np.interp(seconds, saved, np.arange(len(saved)))
    earlier = min(int(place), len(saved) - 2)
    weights, nodes = [earlier + 1 - place, place - earlier], cell["nodes"].values
    point_data = {
        str(name): (weights @ field.values[earlier : earlier + 2, probes.index(probe) if probe else 0])[nodes]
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
