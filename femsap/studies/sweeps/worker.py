"""What a worker does with a batch of runs."""

from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock
from time import perf_counter

from ..._version import __version__
from ...errors import InputError, SolverError
from .store import run_folder, save_run
from .task import Batch, Reply, failure

# The warning filters and the BLAS limit belong to the whole process, and runs in threads would share the GIL anyway.
_ONE_AT_A_TIME = Lock()


def perform(batch: Batch) -> list[Reply]:
    """The replies to the batch's first runs: to at least one, and to all if they end in time."""
    from threadpoolctl import threadpool_limits

    batch.tasks[0].load_solver()
    if (version := batch.tasks[0].version) != __version__:
        raise SolverError(f"A worker has femsap {__version__}, not {version}. Install the same version on all.")
    replies: list[Reply] = []
    with _ONE_AT_A_TIME, TemporaryDirectory() as scratch, threadpool_limits(1):
        deadline = perf_counter() + batch.seconds
        for task in batch.tasks:
            started = perf_counter()
            if replies and started > deadline:
                break
            try:
                reply = task.run(batch, Path(scratch))
            except Exception as error:
                reply = failure(error)
            if batch.store and reply.files is not None:
                with suppress(InputError):  # Then the parent gets the result, and stops if it cannot write either.
                    save_run(run_folder(batch.store, task), reply)
                    reply = reply._replace(files=None)
            done = reply.record["status"] == "done"
            replies.append(reply._replace(seconds=perf_counter() - started) if done else reply)
    return replies
