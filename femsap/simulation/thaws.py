"""The thaws of a season."""

from typing import Any

import numpy as np

from ..arrays import Array

_FROST = 0.01  # of the stem; less ice than this does not set two thaws apart
_FROZEN = 0.5  # the frozen fraction from which the wood at a node counts as frozen


def thaw_events(time: Array, frozen: Array, surface: Array, pressure: Array, start: np.datetime64 | None) -> list[dict]:
    """Each time that the surface thaws after a frost, until the next frost takes hold or the run ends.

    `frozen` and `surface` are the frozen fractions of the whole stem and of its surface, at every step.
    """
    edges = np.flatnonzero(np.diff(surface > _FROZEN, prepend=False, append=False)).reshape(-1, 2)
    frosts = [(first, after) for first, after in edges if frozen[first:after].max() >= _FROST]
    events = []
    for (_, begin), (end, _) in zip(frosts, [*frosts[1:], (None, None)], strict=False):
        if begin < len(time):
            begin = _onset(-surface, begin)
            end = len(time) - 1 if end is None else _onset(surface, end)
            peak = begin + int(pressure[begin : end + 1].argmax())
            moments = {"start": float(time[begin]), "end": float(time[end]), "peak": float(time[peak])}
            event: dict[str, Any] = {f"{name}_s": seconds for name, seconds in moments.items()}
            if start is not None:
                event |= {name: str(start + np.timedelta64(round(s), "s")) for name, s in moments.items()}
            events.append(event | {"peak_pressure_Pa": float(pressure[peak])})
    return events


def _onset(values: Array, step: int) -> int:
    """The first step of the rise that reaches `step`.

    The true surface thaws or freezes at once. Its node starts to then, but has half an element to get through.
    """
    while step > 1 and values[step - 1] > values[step - 2]:
        step -= 1
    return step


def frost_depth(x: Array, frozen: Array) -> Array:
    """From the surface to the deepest node that is at least half frozen, for fractions of shape (time, x)."""
    return ((x[-1] - x) * (frozen >= _FROZEN)).max(axis=1)
