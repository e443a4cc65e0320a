"""The figures by which studies and sweeps compare runs of a composite, in which nothing need melt."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from ..simulation.result import Result

AXIS_TEMPERATURE, SOLID, HALF_TIME = "axis_temperature_final_C", "solid_fraction_final", "half_time_s"
_LEAST_SAVED = 5  # times before the half time, with fewer of which a straight line between two would be a guess


def composite_responses(result: "Result") -> dict[str, float | None]:
    """None of them is in the summary. The axis is the place that follows the air last."""
    data, case = result.dataset, result.case
    axis, air = data["temperature"].values[:, 0], data["air_temperature"].values
    responses: dict[str, float | None]
    if np.ptp(air):
        responses = {"axis_temperature_min_C": float(axis.min()), "axis_temperature_max_C": float(axis.max())}
    else:
        responses = {HALF_TIME: _half_time(data["time"].values, np.abs(axis - air))}
    if np.ptp(air) or case.time.end or case.surface.weather:  # Runs that choose their own ends do not compare there.
        responses[AXIS_TEMPERATURE] = float(axis[-1])
        if "mean_solid_fraction" in data:
            responses[SOLID] = float(data["mean_solid_fraction"][-1])
    return responses


def _half_time(times: np.ndarray, distances: np.ndarray) -> float | None:
    """When the distance has first fallen to half of what it was at the start."""
    half = distances[0] / 2
    if (after := int(np.argmax(distances <= half))) < _LEAST_SAVED:
        return None
    return float(np.interp(half, distances[[after, after - 1]], times[[after, after - 1]]))
