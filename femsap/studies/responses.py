"""The figures by which studies and sweeps compare runs, beside those of the summary: temperatures, mainly."""

import re
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from ..simulation.result import Result

AXIS_TEMPERATURE, SOLID, HALF_TIME = "axis_temperature_final_C", "solid_fraction_final", "half_time_s"
AT_A_PLACE = re.compile(r"(?P<place>.+)_temperature_(?P<which>min|max|final)_C")
WHICH = {"min": "lowest", "max": "highest", "final": "final"}
_LEAST_SAVED = 5  # times before the half time, with fewer of which a straight line between two would be a guess


def final_temperature(probe: str) -> str:
    return f"{probe}_temperature_final_C"


def responses(result: "Result") -> dict[str, float | None]:
    """Of each probe, and of a composite, in which nothing need melt. Its axis is its deepest node."""
    data, case = result.dataset, result.case
    air, places = data["air_temperature"].values, {name: data[f"{name}_temperature"].values for name in case.probes}
    # Runs that choose their own ends do not compare there.
    has_end = np.ptp(air) or case.time.end or case.surface.weather
    found: dict[str, float | None] = {}
    if case.model == "composite":
        axis = data["temperature"].values[:, data["depth"].values.argmax() if "node" in data.dims else 0]
        places["axis"] = axis
        if not np.ptp(air):
            found[HALF_TIME] = _half_time(data["time"].values, np.abs(axis - air))
        if has_end and "mean_solid_fraction" in data:
            found[SOLID] = float(data["mean_solid_fraction"][-1])
    for name, series in places.items():
        if np.ptp(air):
            found[f"{name}_temperature_min_C"] = float(series.min())
            found[f"{name}_temperature_max_C"] = float(series.max())
        if has_end:
            found[final_temperature(name)] = float(series[-1])
    return found


def _half_time(times: np.ndarray, distances: np.ndarray) -> float | None:
    """When the distance has first fallen to half of what it was at the start."""
    half = distances[0] / 2
    if (after := int(np.argmax(distances <= half))) < _LEAST_SAVED:
        return None
    return float(np.interp(half, distances[[after, after - 1]], times[[after, after - 1]]))
