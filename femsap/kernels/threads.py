"""Runs compiled functions on all cores.

They release the interpreter's lock, so plain threads do. Unlike numba's own threads, these outlive no solve, and so
are safe in a process that forks later.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import numba

Value = TypeVar("Value")

_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)
_allotted: ContextVar[int | None] = ContextVar("allotted", default=None)


def thread_count() -> int:
    """What is `allotted`, or the user asks for in NUMBA_NUM_THREADS or OMP_NUM_THREADS, or else the cores."""
    if share := _allotted.get():
        return share
    names = ["NUMBA_NUM_THREADS"]
    if os.environ.get("FEMSAP_SET_OMP") != str(os.getpid()):  # The command line's own setting is meant for BLAS.
        names.append("OMP_NUM_THREADS")
    cores = numba.config.NUMBA_DEFAULT_NUM_THREADS  # type: ignore[attr-defined]
    asked = (os.environ.get(name, "").partition(",")[0].strip() for name in names)
    return next((int(count) for count in asked if count.isdecimal() and int(count)), cores)


@contextmanager
def allotted(count: int) -> Iterator[None]:
    """Within this block, use this many threads, since other processes have the rest of the cores."""
    token = _allotted.set(count)
    try:
        yield
    finally:
        _allotted.reset(token)


@contextmanager
def threads() -> Iterator[None]:
    """Within this block, `in_parallel` uses threads."""
    count = thread_count()
    with ThreadPoolExecutor(count) as pool:
        token = _pool.set(pool if count > 1 else None)
        try:
            yield
        finally:
            _pool.reset(token)


def in_parallel(work: Callable[..., Value], parts: Iterable[tuple], *arguments: Any) -> list[Value]:
    """`work(*part, *arguments)` for each part, in order. The parts must not depend on the number of threads."""
    pool, parts = _pool.get(), list(parts)
    apply = pool.map if pool and len(parts) > 1 else map
    return list(apply(lambda part: work(*part, *arguments), parts))
