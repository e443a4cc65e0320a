"""Undoes what gmsh, and the PETSc inside it, do to the whole process as they start.

They act below Python, so `signal` and `os.environ` neither see the changes nor can undo them from every thread.
"""

import ctypes
import locale
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import takewhile

_SIGACTION_BYTES = 256  # more than a `struct sigaction` takes on any system; its fields are never read
_STANDARD_SIGNALS = range(1, 32)
_LIBC = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)


@contextmanager
def process_state_kept() -> Iterator[None]:
    """Put the locale, the environment and the signal handlers back as they were."""
    with ExitStack() as undo:
        undo.callback(locale.setlocale, locale.LC_ALL, locale.setlocale(locale.LC_ALL))
        undo.callback(_restore_environment, _environment())
        if sys.platform != "win32":
            for number in set(_STANDARD_SIGNALS) - {signal.SIGKILL, signal.SIGSTOP}:
                action = ctypes.create_string_buffer(_SIGACTION_BYTES)
                _LIBC.sigaction(number, None, action)
                undo.callback(_LIBC.sigaction, number, action, None)
        yield


@contextmanager
def resources_kept(library: ctypes.CDLL) -> Iterator[None]:
    """Put back the limit on the stack and the number of OpenMP threads, which gmsh sets for as long as it works."""
    with ExitStack() as undo:
        if hasattr(library, "omp_set_num_threads"):
            undo.callback(library.omp_set_num_threads, library.omp_get_max_threads())
        if sys.platform == "linux":
            import resource

            undo.callback(resource.setrlimit, resource.RLIMIT_STACK, resource.getrlimit(resource.RLIMIT_STACK))
        yield


def _environment() -> set[bytes]:
    """The entries NAME=VALUE that a child process would inherit."""
    if sys.platform == "win32":  # gmsh changes only these, and the C library there exports no `environ`.
        getenv = ctypes.CFUNCTYPE(ctypes.c_char_p, ctypes.c_char_p)(("getenv", _LIBC))
        return {name + b"=" + value for name in (b"PATH", b"PYTHONPATH") if (value := getenv(name))}
    entries = ctypes.POINTER(ctypes.c_char_p).in_dll(_LIBC, "environ")
    return set(takewhile(lambda entry: entry is not None, entries)) if entries else set()  # type: ignore[arg-type]


def _restore_environment(before: set[bytes]) -> None:
    after = _environment()
    changed, wanted = (
        dict(os.fsdecode(entry).split("=", 1) for entry in entries) for entries in (after - before, before - after)
    )
    for name in changed.keys() - wanted.keys():
        os.unsetenv(name)
    for name, value in wanted.items():
        os.putenv(name, value)
