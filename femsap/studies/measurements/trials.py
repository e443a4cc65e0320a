"""Runs a case with trial values, each set once, on a sweep's pool or in this process."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import closing, contextmanager
from typing import Any, NamedTuple

import xarray as xr

from ..._version import __version__
from ...case import Case, load_case
from ...case.embedded import Embedded
from ...errors import InputError
from ...progress import Progress
from ..sweeps.batches import run_in_batches
from ..sweeps.cases.run import CaseTask
from ..sweeps.parcels import Parcel
from ..sweeps.pools import Pool, open_pool

_USUAL_ITERATIONS = 4  # No one knows how long a fit will take, so its bar slows down beyond these.


class Trial(NamedTuple):
    """A run's series over time, or else why there are none."""

    run: xr.Dataset | None
    error: str = ""
    warnings: Sequence[str] = ()
    refused: bool = False
    """Whether the error is one of bad input."""


class Trials:
    def __init__(
        self, case: Case, parcels: dict[str, Parcel | Embedded], pool: Pool, keys: int, progress: Progress | None
    ) -> None:
        self._case, self._parcels, self._pool, self._progress = case, parcels, pool, progress
        self._usual_runs = _USUAL_ITERATIONS * (2 * keys + 1)
        self._known: dict[Case, Trial] = {}
        self.runs = 0

    def __call__(self, every: Sequence[dict[str, float]]) -> list[Trial]:
        """The case with each set of changes, side by side."""
        cases, trials = {}, {}
        for number, changes in enumerate(every):
            try:
                cases[number] = load_case(self._case, changes)
            except InputError as error:
                trials[number] = Trial(None, str(error), refused=True)
        missing = list(dict.fromkeys(case for case in cases.values() if case not in self._known))
        tasks = {number: CaseTask(case, self._parcels, __version__) for number, case in enumerate(missing)}
        with closing(run_in_batches(self._pool, tasks, None, lambda: None, series=True)) as replies:
            for number, reply in replies:
                reason, doubts = reply.record.get("error", ""), reply.record.get("warnings", ())
                self._known[missing[number]] = Trial(reply.series, reason, doubts, reply.refused)
                self.runs += 1
                if self._progress:
                    self._progress(-math.expm1(-self.runs / self._usual_runs))
        return [trials.get(number) or self._known[cases[number]] for number in range(len(every))]


@contextmanager
def pool_for(workers: int | None, scheduler: str | None, keys: int, most_workers: int | None) -> Iterator[Pool]:
    """By default, a worker for each core that the differences can keep busy. A single one is this process."""
    from loky import cpu_count

    if workers is None and scheduler is None:
        workers = min(cpu_count(), 2 * keys, most_workers or cpu_count())
    if workers == 1 and scheduler is None:
        yield Pool(_call_here, lambda: 1)
    else:
        with open_pool(workers, scheduler, None, most_workers) as pool:
            yield pool


def _call_here(work: Callable[..., Any], *arguments: Any) -> Future:
    future: Future = Future()
    future.set_result(work(*arguments))
    return future
