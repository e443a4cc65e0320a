"""Shows the bounds on Π as they close."""

import reprlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import ceil, log10

from ..errors import InputError
from .homogenization import Homogenization

Watcher = Callable[[Homogenization], None]
_MOST_DIGITS = 12


@contextmanager
def watching(progress: Watcher | bool | None, quiet_seconds: float = 0.0) -> Iterator[Watcher]:
    """Yield the function to call with each answer.

    For True, it writes on standard error: one changing line on a terminal, and elsewhere a line for each answer
    that comes after `quiet_seconds`.
    """
    if progress is True and sys.stderr.isatty():
        from rich.console import Console

        with Console(stderr=True).status("Solving") as status:
            yield lambda answer: status.update(_describe(answer))
    elif progress is True:
        yield lambda answer: _log(answer) if answer.solve_seconds >= quiet_seconds else None
    elif progress is None or progress is False:
        yield lambda _: None
    elif callable(progress):
        yield progress
    else:
        raise InputError(f"progress = {reprlib.repr(progress)} must be True, or a function that takes each answer")


def _log(answer: Homogenization) -> None:
    print(_describe(answer), file=sys.stderr, flush=True)


def _describe(answer: Homogenization) -> str:
    bounds = answer.tensor_bounds
    axes = zip("xyz", bounds["lower"], bounds["upper"], strict=False)
    return f"{answer.solve_seconds:.1f} s: " + ", ".join(f"Pi_{a}{a} {format_range(lo, hi)}" for a, lo, hi in axes)


def format_range(low: float, high: float) -> str:
    """With enough digits to tell the ends apart."""
    digits = min(ceil(log10(high / (high - low))) + 2, _MOST_DIGITS) if high > low else _MOST_DIGITS
    return f"{low:.{digits}g} to {high:.{digits}g}"
