"""The two decorators that run scalar Python at the speed of C, through numba.

Physics is written for one node or one cell, as a `kernel`. A `compiled` function loops over all of them, and is what
Python calls. Neither may allocate or return an array, so the caller passes in the arrays to fill.
"""

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import is_jitted, register_jitable

from .cache import Cache

Function = TypeVar("Function", bound=Callable[..., Any])

Record = Any
"""One element of an array whose dtype comes from `record`. A kernel reads and sets its fields as attributes."""

_FNV_PRIME = 0x100000001B3
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",  # A division by zero gives inf.
    "fastmath": {"contract", "arcp"},  # Fused products and reciprocals, but sums keep their order and NaN its meaning.
    "_nrt": False,  # Counting the references to an array's views would cost more than the physics of a cell.
    "no_cfunc_wrapper": True,  # Nothing calls them from C, and this compiles sooner.
}


def kernel(function: Function) -> Function:
    """Becomes part of each compiled function that calls it. Called from Python, it runs as plain Python."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def compiled(function: Function) -> Function:
    """Is compiled at its first call and kept on the disk. It lets other threads run, so Ctrl-C is heard."""
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = Cache(function)
    return dispatcher


_compiled_once = lru_cache(compiled)
_types: dict[Hashable, Any] = {}


class Bound:
    """Like `functools.partial`, for a compiled function or a kernel that every step calls with the same types.

    numba takes longer to work out the types of a few named tuples than a kernel takes for fifty cells. Here it does so
    at the first call only, so nothing would notice an array of another kind in a later one.
    """

    def __init__(self, function: Any, *constants: Any) -> None:
        self._function, self._constants = function if is_jitted(function) else _compiled_once(function), constants
        self._code: Any = None

    def __call__(self, *arguments: Any) -> Any:
        if self._code is None:
            types = tuple(map(_type_of, (*self._constants, *arguments)))
            self._code = self._function.compile(types) if is_jitted(self._function) else self._function
        return self._code(*self._constants, *arguments)


def _type_of(value: Any) -> Any:
    """`numba.typeof`, which would take a twentieth of a short run if its answers were not kept."""
    if (kind := _kind(value)) not in _types:
        _types[kind] = numba.typeof(value)
    return _types[kind]


def _kind(value: Any) -> Any:
    """All that numba's type depends on, for numbers, arrays and tuples of them."""
    if isinstance(value, np.ndarray):
        flags = value.flags
        return value.dtype, value.ndim, flags.c_contiguous, flags.f_contiguous, flags.writeable
    if isinstance(value, tuple):
        return type(value), *map(_kind, value)
    return type(value)


def record(*floats: str, integers: tuple[str, ...] = ()) -> np.dtype:
    """The dtype of an array whose elements have these named fields."""
    fields = [(name, np.float64) for name in floats] + [(name, np.int64) for name in integers]
    return np.dtype((np.record, fields), align=True)


@kernel
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@kernel
def checksum(numbers: Any) -> int:
    """A hash of integers, after Fowler, Noll and Vo."""
    total = 0
    for index in range(len(numbers)):
        total = (total ^ int(numbers[index])) * _FNV_PRIME % 2**61
    return total
