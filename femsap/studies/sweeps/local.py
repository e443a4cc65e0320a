"""Worker processes on this machine, which neither outlive their parent nor take each other down."""

import os
import signal
import sys
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import suppress
from tempfile import TemporaryDirectory
from threading import Lock, Thread, get_ident
from typing import Any

from loky import ProcessPoolExecutor

from ...errors import SolverError
from ...startup import speed_up_imports

_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
# loky takes 300 MB of growth for a leak, and restarts the worker with a warning. One long run may need more.
_NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
_FILES_A_WORKER, _OTHER_FILES = 10, 100  # open in the parent
_PARENT_POLL_SECONDS = 0.2


class LocalPool:
    """Each thread drives a pool of one process, because a process that dies breaks its whole pool.

    Unlike multiprocessing, loky does not import the user's script again, so that needs no `__main__` guard.
    """

    def __init__(self, workers: int) -> None:
        self._threads = ThreadPoolExecutor(workers, initializer=_prepare_thread, initargs=(workers,))
        self._pools: dict[int, ProcessPoolExecutor] = {}
        self._lock, self._closed = Lock(), False
        self._scratch = TemporaryDirectory(ignore_cleanup_errors=True)  # a killed worker cannot remove its own

    def submit(self, work: Callable[..., Any], *arguments: Any) -> Future:
        return self._threads.submit(self._call, work, *arguments)

    def close(self) -> None:
        """End the workers at once, also in the middle of a run."""
        with self._lock:
            self._closed = True
        for pool in self._pools.values():
            pool.shutdown(kill_workers=True)
        self._threads.shutdown(cancel_futures=True)
        self._pools.clear()
        self._scratch.cleanup()

    def _call(self, work: Callable[..., Any], *arguments: Any) -> Any:
        for fresh in (get_ident() not in self._pools, True):
            with suppress(BrokenExecutor):
                return self._pool_submit(fresh, work, *arguments).result()
        raise SolverError("Its worker died twice, perhaps for lack of memory. Try fewer workers, elements or outputs.")

    def _pool_submit(self, fresh: bool, work: Callable[..., Any], *arguments: Any) -> Future:
        with self._lock:
            if self._closed:
                raise SolverError("The sweep was stopped.")
            if fresh:
                env = dict.fromkeys(_THREADS, "1") | {"TMPDIR": self._scratch.name} | _NO_RESTARTS
                pool = ProcessPoolExecutor(1, initializer=_prepare_worker, initargs=(os.getpid(),), env=env)
                self._pools[get_ident()] = pool
            return self._pools[get_ident()].submit(work, *arguments)


def _prepare_thread(workers: int) -> None:
    if sys.platform == "win32":
        return
    import resource
    from multiprocessing import resource_tracker

    # Each pool holds some pipes, and the usual limit on open files would not last for a large machine.
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, _OTHER_FILES + _FILES_A_WORKER * workers), hard))
    # A terminal sends Ctrl-C to the workers too, so it is blocked in this thread, whose signal mask they inherit.
    # Starting the resource tracker would clear that mask, so the tracker starts first.
    resource_tracker.ensure_running()
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def _prepare_worker(parent: int) -> None:
    speed_up_imports()
    if sys.platform != "win32":
        Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()


def _exit_with_parent(parent: int) -> None:
    """Exit when the parent is gone, since one that is killed cannot say so."""
    while os.getppid() == parent:
        time.sleep(_PARENT_POLL_SECONDS)
    os._exit(1)
