"""Checks on the numbers that describe a geometry."""

from numbers import Real
from typing import Any

import numpy as np

from ...errors import InputError


def number(name: str, value: Any, positive: bool = False) -> float:
    if isinstance(value, str):
        raise InputError(f"{name} = {value!r} is text, not a finite number; write a number without quotes")
    if isinstance(value, bool) or not isinstance(value, Real) or not np.isfinite(float(value)):
        raise InputError(f"{name} = {value!r} is not a finite number")
    if positive and float(value) <= 0:
        raise InputError(f"{name} = {value!r} must be greater than 0")
    return float(value)


def numbers(name: str, value: Any, *lengths: int, positive: bool = False) -> tuple[float, ...]:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) not in lengths:
        raise InputError(f"{name} = {value!r} must be a list of {' or '.join(map(str, lengths))} numbers")
    return tuple(number(f"{name}[{i}]", entry, positive) for i, entry in enumerate(value))
