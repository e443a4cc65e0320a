"""Warnings about a geometry, and the points and lists in its messages."""

import warnings
from collections.abc import Sequence

from ..arrays import Array
from ..errors import FemsapWarning


def warn(message: str) -> None:
    warnings.warn(message, FemsapWarning, stacklevel=2)


def format_point(point: Array) -> str:
    return "(" + ", ".join(f"{x + 0:.7g}" for x in point) + ")"


def listed(names: Sequence[str], most: int = 10) -> str:
    """The first names, and how many others there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
