"""Hands a pool its runs in batches, whose size follows the time that the latest runs took."""

from collections import deque
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from pathlib import Path

from ..._version import __version__
from ...errors import InputError, SolverError
from .pools import Pool
from .task import Batch, Reply, Task, failure
from .worker import perform

_BATCH_SECONDS = 1.0  # long beside the cost of sending a batch, and short enough for a progress bar
_BATCHES_A_WORKER = 2  # the one that it does and the next, so that it never waits and results never pile up
_POLL_SECONDS = 0.5  # between looks at the pool's size and connection


class Queue:
    """The numbers of the runs that are not with a worker."""

    def __init__(self, numbers: list[int]) -> None:
        self.waiting = deque(numbers)
        self._suspects: set[int] = set()  # Their batch was lost whole, so each now goes alone.
        self._seconds_a_run = _BATCH_SECONDS  # Until some are timed, runs go singly.

    def take(self, slots: int) -> list[int]:
        """The next batch, of `slots` that are out at once. Batches shrink toward the end, so workers end together."""
        size = min(_BATCH_SECONDS / self._seconds_a_run, len(self.waiting) / slots)
        batch = [self.waiting.popleft()]
        while len(batch) + 1 <= size and self._suspects.isdisjoint((batch[0], self.waiting[0])):
            batch.append(self.waiting.popleft())
        return batch

    def answered(self, batch: list[int], replies: list[Reply]) -> None:
        """Learn from the replies' times, and take back the runs that the worker had no time for."""
        if times := [reply.seconds for reply in replies if reply.seconds]:
            self._seconds_a_run = sum(times) / len(times)
        self.waiting.extendleft(reversed(batch[len(replies) :]))

    def lost(self, batch: list[int]) -> None:
        """Take back a batch that failed as a whole, as when one of its runs killed the worker."""
        self._suspects.update(batch)
        self.waiting.extendleft(reversed(batch))


def run_in_batches(
    pool: Pool, tasks: Mapping[int, Task], output: Path | None, meanwhile: Callable[[], None], series: bool = False
) -> Generator[tuple[int, Reply], None, None]:
    """Each task's number and reply, as they come. `meanwhile` is called once, while local workers start."""
    queue, sent = Queue(list(tasks)), dict[Future, list[int]]()
    cut_off = SolverError("The run was cancelled, or the connection to its scheduler was lost.")
    store, starting = output if pool.local else None, pool.local
    threads = max(pool.cores // max(min(pool.size(), len(tasks)), 1), 1) if pool.local else 1
    try:
        while (queue.waiting or sent) and pool.connected():
            slots = _BATCHES_A_WORKER * max(pool.size(), 1)
            while queue.waiting and len(sent) < slots:
                numbers = queue.take(slots)
                runs = [tasks[number] for number in numbers]
                batch = Batch(runs, bool(output), store, 2 * _BATCH_SECONDS, series, threads)
                try:
                    sent[pool.submit(perform, batch)] = numbers
                except Exception as error:  # The pool is broken, but what it has finished still counts.
                    yield from ((number, failure(error)) for number in numbers)
            if starting:
                starting = False
                meanwhile()
            wait(sent, timeout=_POLL_SECONDS, return_when=FIRST_COMPLETED)
            for future in [future for future in sent if future.done()]:
                numbers, reason = sent.pop(future), cut_off if future.cancelled() else future.exception()
                if reason is None:
                    queue.answered(numbers, future.result())
                    yield from zip(numbers, future.result(), strict=False)
                elif isinstance(reason, ImportError):  # That worker would go on to fail most of the runs.
                    raise InputError(
                        f"A worker cannot import femsap or a library that it needs ({reason}). "
                        f"Install femsap {__version__} for every worker, and start them again."
                    )
                elif len(numbers) > 1 and reason is not cut_off:
                    queue.lost(numbers)
                else:
                    yield from ((number, failure(reason)) for number in numbers)
        yield from ((number, failure(cut_off)) for numbers in (*sent.values(), queue.waiting) for number in numbers)
    finally:
        for future in sent:
            future.cancel()
