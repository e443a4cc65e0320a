"""The thaws of a season."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...arrays import Array

_LEAST_CHANGE = 0.01  # of the stem, which must freeze to make a frost or melt to make a thaw
_ROUND_OFF = 1e-12
_FROZEN = 0.5  # the frozen fraction from which the wood at a node counts as frozen


def thaw_events(time: Array, series: dict[str, Array], start: np.datetime64 | None) -> list[dict]:
    """Each thaw that follows a frost, until the next frost or the end of the run.

    The `series` are those of every step. The frozen fraction of the whole stem follows from the heat that has crossed
    the surface, so unlike the state of any one node it hardly depends on the mesh.
    """
    frozen, pressure = series["mean_frozen_fraction"], series["mean_vessel_pressure"]
    events, turns = [], [*_turns(frozen.tolist()), len(time) - 1]
    for begin, end in zip(turns[1:-1:2], turns[2::2], strict=False):
        if not (thawing := series["surface_thaws"][begin : end + 1]).any():
            continue  # Wood that freezes gradually loses ice as it warms, even in a hard frost.
        begin += int(thawing.argmax())
        peak = begin + int(pressure[begin : end + 1].argmax())
        moments = {"start": float(time[begin]), "end": float(time[end]), "peak": float(time[peak])}
        event: dict[str, Any] = {f"{name}_s": seconds for name, seconds in moments.items()}
        if start is not None:
            event |= {name: str(start + np.timedelta64(round(s), "s")) for name, s in moments.items()}
        event["peak_pressure_Pa"] = float(pressure[peak])
        if "sap_volume" in series:
            event["gauge_pressure_peak_Pa"] = float(series["gauge_pressure"][begin : end + 1].max())
            event["sap_volume_m3"] = float(series["sap_volume"][end] - series["sap_volume"][begin])
        events.append(event)
    return events


def _turns(frozen: list[float]) -> Iterator[int]:
    """The steps at which a frost begins, and a thaw, and so on in turn. Ice at the start counts as a frost."""
    direction, extreme, turn = 1, 0.0, 0
    for step, fraction in enumerate(frozen):
        gone_back = direction * (fraction - extreme)
        if gone_back >= _LEAST_CHANGE:
            yield turn
            direction, extreme, turn = -direction, fraction, step
        elif gone_back <= _ROUND_OFF:
            extreme, turn = fraction, step


def frost_depth(depths: Array, frozen: Array) -> Array:
    """From the surface to the deepest node that is at least half frozen, for fractions of shape (time, node)."""
    return (depths * (frozen >= _FROZEN)).max(axis=1)
