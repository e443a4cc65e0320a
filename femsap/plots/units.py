"""Readable units for the SI values of a result."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..durations import SECONDS


class Unit(NamedTuple):
    """A unit to plot in, and its size in the dataset's unit."""

    symbol: str
    size: float


# From small to large, by CF name. The first of each also serves for anything smaller.
_UNITS: dict[str, dict[str, float]] = {
    "s": {"µs": 1e-6, "ms": 1e-3, **SECONDS},
    "m": {"µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1},
    "m3": {"pL": 1e-15, "nL": 1e-12, "µL": 1e-9, "mL": 1e-6, "L": 1e-3},
    "m3 s-1": {"mL/h": 1e-6 / 3600, "L/h": 1e-3 / 3600},
    "Pa": {"Pa": 1, "kPa": 1e3, "MPa": 1e6},
    "W m-3": {"W/m³": 1, "kW/m³": 1e3, "MW/m³": 1e6},
    "degC": {"°C": 1},
    "1": {"": 1},
}


def readable_unit(units: str, values: ArrayLike) -> Unit:
    """The largest unit in which the largest of `values` is at least 1. Unknown units stay as they are."""
    choices = [Unit(*step) for step in _UNITS.get(units, {units: 1}).items()]
    sizes = np.abs(np.asarray(values, dtype=float))
    largest = sizes.max(initial=0, where=np.isfinite(sizes))
    return next((unit for unit in reversed(choices) if unit.size <= largest), choices[0])


def error_unit(unit: Unit) -> Unit:
    """The unit of a difference between two values."""
    return Unit("K", 1) if unit.symbol == "°C" else unit


def axis_label(name: str, unit: Unit) -> str:
    """An axis label, such as "Time (h)"."""
    return f"{name} ({unit.symbol})" if unit.symbol else name


def supported(value: float, error: float, most_digits: int) -> str:
    """`value` as text, down to the first digit of its error."""
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 1 if value and error else math.inf
    if digits > most_digits:
        return f"{value:.{most_digits}g}"
    text = f"{value:#.{max(digits, 1)}g}".replace(".e", "e").removesuffix(".")
    return f"{float(text):g}" if "e+" in text else text


def durations(seconds: Sequence[float]) -> list[str]:
    """Times as text, to three digits or as many more as tell them apart. Those of like size share a unit."""
    longest = max(seconds) or 1
    units = [readable_unit("s", time if 0 < time < longest / 20 else longest) for time in seconds]
    attempts = (
        [f"{time / unit.size:.{digits}g} {unit.symbol}" for time, unit in zip(seconds, units, strict=True)]
        for digits in range(3, 18)
    )
    return next(texts for texts in attempts if len(set(texts)) == len(set(seconds)))
