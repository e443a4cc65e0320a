"""Local processes, a Dask cluster or a user's executor, as one kind of pool to submit to."""

import logging
import pickle
import sys
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

from ...errors import FemsapWarning, InputError

MOST_WORKERS = 1024
_CONNECT_SECONDS = 5  # for a scheduler to answer
_UNKNOWN_SIZE = 128  # assumed of an executor that does not tell its size, so that a large one stays busy


class Pool(NamedTuple):
    submit: Callable[..., Future]
    size: Callable[[], int]
    """How many runs it can do at once. A cluster may grow or shrink."""
    connected: Callable[[], bool] = lambda: True
    """A client that has lost its scheduler still takes tasks, and never answers them."""
    local: bool = False
    """Whether the workers are our own processes, which see the same disk."""
    cores: int = 1
    """For local workers to share."""


@contextmanager
def open_pool(
    workers: int | None, scheduler: str | None, executor: Any, most_workers: int | None = None
) -> Iterator[Pool]:
    """What is opened here is closed here. A user's executor stays open. Memory allows `most_workers` local ones."""
    choices = {"workers": workers, "scheduler": scheduler, "executor": executor}
    if len(given := [name for name, choice in choices.items() if choice is not None]) > 1:
        raise InputError(f"{' and '.join(given)} each say where to run. Give one of them.")
    if scheduler is not None:
        with _without_log(), _connect(scheduler) as client:
            yield _cluster(client)
    elif isinstance(executor, Executor):
        yield Pool(partial(_submit_sealed, executor), lambda: getattr(executor, "_max_workers", _UNKNOWN_SIZE))
    elif hasattr(executor, "get_executor"):
        yield _cluster(executor)
    elif executor is not None:
        raise InputError(f"executor = {executor!r:.80} must be a concurrent.futures executor or a Dask client.")
    else:
        from loky import cpu_count

        from .local import LocalPool

        if workers is not None and not (isinstance(workers, Integral) and 1 <= workers <= MOST_WORKERS):
            raise InputError(f"workers = {workers!r} must be a whole number from 1 to {MOST_WORKERS}.")
        count = int(workers or cpu_count())
        cores = min(count, cpu_count())
        if most_workers and count > most_workers:
            if workers:
                message = f"this machine's memory holds {most_workers} of these runs at once, and not {workers}"
                warnings.warn(message, FemsapWarning, stacklevel=2)
            count = most_workers
        with closing(LocalPool(count)) as pool:
            yield Pool(pool.submit, lambda: count, local=True, cores=cores)


@contextmanager
def _without_log() -> Iterator[None]:
    """A client logs a traceback when it loses its scheduler, which the failed runs say more plainly."""
    log = logging.getLogger("distributed.client")
    before, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = before


def _connect(address: str) -> Any:
    example = "Give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786."
    # Without an address, a client would start a cluster of its own and open ports.
    if not isinstance(address, str) or not address.strip():
        raise InputError(f"scheduler = {address!r} is not an address. {example}")
    if "dask" in sys.modules and sys.modules["dask"] is None:  # The command line hides it from xarray.
        del sys.modules["dask"]
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask. Install femsap's extra `cluster`: pip install '.[cluster]'") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). {example}") from None


def _cluster(client: Any) -> Pool:
    executor = client.get_executor(pure=False)

    def submit(*call: Any) -> Future:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # the input files, which travel on purpose
            return _submit_sealed(executor, *call)

    def size() -> int:
        with suppress(OSError, RuntimeError):  # The scheduler has just been lost.
            return sum(client.nthreads().values())
        return 0

    if client.status != "running":
        raise InputError(f"The Dask client is {client.status}. Give one that is connected to its scheduler.")
    if not size():
        warnings.warn("the scheduler has no workers yet, so the sweep waits for some", FemsapWarning, stacklevel=2)
    return Pool(submit, size, lambda: client.status == "running")


@dataclass
class _Call:
    """Unpickling this makes the call."""

    function: Callable
    arguments: tuple

    def __reduce__(self) -> tuple[Callable, tuple]:
        return self.function, self.arguments


def _submit_sealed(executor: Executor, function: Callable, *arguments: Any) -> Future:
    """Send a call as bytes, which only the task itself unpickles, so that a lack of femsap is the task's ImportError.

    A Dask worker that cannot unpickle a task as it arrives shuts down, and the task then waits for ever.
    """
    return executor.submit(pickle.loads, pickle.dumps(_Call(function, arguments)))
