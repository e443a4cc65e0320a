"""Runs a compiled loop over cells on all cores, one range of cells at a time.

The ranges follow from the number of cells and their cost, and never from the number of threads. So no result does.
"""

import threading
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from ..errors import SolverError
from . import Bound, kernel
from .threads import in_parallel

Part = tuple[int, int]
"""The first cell of a range, and the one beyond its last."""

_LEAST_WORK = 2e5  # ns in a range, which is several times what it takes to hand it to a thread
_MOST_RANGES = 64


@kernel
def each(part: Part) -> range:
    """Unsigned indices are not checked for counting from the end, so the loop can use vector instructions.

    numba makes a float of one that is mixed with a signed integer, so convert it first.
    """
    return range(np.uint64(part[0]), np.uint64(part[1]))


def over_cells(
    function: Any, cells: int, cost: float, *constants: Any, scratch: Callable[[], Any] | None = None
) -> Callable[..., Any]:
    """Like `Bound`, for a `function(part, *constants, *arguments)` that writes only to the cells of its part.

    `cost` is about the nanoseconds that one cell takes. A call is true if any part's is. `scratch` makes one more
    constant, of which each thread has its own; what earlier calls have left in it must not change the result.
    """

    def own_constants() -> tuple:
        return (*constants, scratch()) if scratch else constants

    count = 1
    while 2 * count <= min(cells * cost / _LEAST_WORK, cells, _MOST_RANGES):
        count *= 2
    if count == 1:
        return Bound(function, (0, cells), *own_constants())
    parts = list(pairwise(cells * index // count for index in range(count + 1)))
    code, own = Bound(function), threading.local()

    def attempt(first: int, beyond: int, *arguments: Any) -> Any:
        if not hasattr(own, "constants"):
            own.constants = own_constants()
        try:
            return code((first, beyond), *own.constants, *arguments)
        except SolverError as failure:  # The step will be tried again, so no other part may still be running by then.
            return failure

    def run(*arguments: Any) -> bool:
        outcomes = in_parallel(attempt, parts, *arguments)
        for outcome in outcomes:
            if isinstance(outcome, SolverError):
                raise outcome
        return any(outcomes)

    return run
