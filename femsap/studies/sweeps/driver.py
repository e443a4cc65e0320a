"""`sweep`: plan the runs, do those that are not stored, and gather the outcome."""

import warnings
from collections import Counter
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from itertools import product
from pathlib import Path
from typing import Any

from ...case import Case
from ...errors import FemsapWarning, SolverError
from ...files import PathLike, check_writable, make_folder
from ..series import Progress
from .outcome import Sweep, combine, save_sweep
from .plan import Plan, make_plan
from .pools import Pool, open_pool
from .store import load_run, save_run
from .task import Reply, Task, failure, perform


def sweep(
    case: PathLike | Case,
    vary: Mapping[str, Iterable[Any]],
    *,
    overrides: Mapping[str, Any] | None = None,
    output: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    progress: Progress | None = None,
) -> Sweep:
    """Run a case for each combination of the values in `vary`, such as {"stem.radius": [0.1, 0.2]}.

    Every case is validated first. A run that fails is recorded with its reason, and raises nothing.

    Args:
        case: A built-in case, a case file or a `Case`.
        vary: The values of each key, as a list, a range or an array.
        overrides: Keys to set in every run, as for `load_case`.
        output: A folder for each run and the outcome. Runs that it holds are reused. Without it nothing is kept.
        workers: How many local processes to use; by default one for each core.
        scheduler: The address of a Dask scheduler, to use instead.
        executor: A `concurrent.futures` executor or a Dask client, to use instead. It is left open.
        progress: Called after each run with the share that is done.
    """
    plan = make_plan(case, vary, overrides)
    if output is not None:
        check_writable(output)
    with open_pool(workers, scheduler, executor) as pool:
        outcome = run_plan(plan, pool, None if output is None else make_folder(output), progress)
    if outcome.output:
        outcome.plot(outcome.output)
    return outcome


def run_plan(plan: Plan, pool: Pool, output: Path | None, progress: Progress | None) -> Sweep:
    """Do what `output` lacks, and write all of the outcome but its figures."""
    output = output and output.absolute()
    folders = [output and output / "runs" / task.name for task in plan.tasks]
    records = {index: found for index, folder in enumerate(folders) if folder and (found := load_run(folder))}
    reused, missing = len(records), {index: task for index, task in enumerate(plan.tasks) if index not in records}
    with closing(_replies(pool, missing, keep=bool(output))) as replies:
        for index, reply in replies:
            if (folder := folders[index]) and reply.netcdf:
                save_run(folder, reply)
            records[index] = reply.record
            if progress:
                progress(len(records) / len(folders))

    runs: list[dict[str, Any]] = []
    for index, values in enumerate(product(*plan.axes.values())):
        place = {"output": folders[index] and str(folders[index])} if records[index]["status"] == "done" else {}
        runs.append(dict(zip(plan.axes, values, strict=True)) | records[index] | place)
    outcome = Sweep(runs, reused, output, combine(plan, runs))
    if output:
        save_sweep(outcome, list(plan.axes), output)
    for doubt, count in Counter(doubt for run in runs for doubt in run.get("warnings", ())).most_common(5):
        warnings.warn(f"in {count} of {len(runs)} runs, {doubt}", FemsapWarning, stacklevel=3)
    return outcome


def _replies(pool: Pool, tasks: dict[int, Task], keep: bool) -> Generator[tuple[int, Reply], None, None]:
    """Each task's reply as it comes. Few tasks are out at a time, so that neither inputs nor results pile up."""
    waiting, out = list(reversed(tasks)), dict[Future, int]()
    lost = SolverError("The run was cancelled, or the connection to its scheduler was lost.")
    try:
        while (waiting or out) and pool.connected():
            for _ in range(min(2 * max(pool.size(), 1) - len(out), len(waiting))):
                index = waiting.pop()
                try:
                    out[pool.submit(perform, tasks[index], keep)] = index
                except Exception as error:  # The pool is broken, but what it has finished still counts.
                    yield index, failure(error)
            wait(out, timeout=0.5, return_when=FIRST_COMPLETED)
            for future in [future for future in out if future.done()]:
                reason = lost if future.cancelled() else future.exception()
                yield out.pop(future), failure(reason) if reason else future.result()
        for index in [*out.values(), *waiting]:
            yield index, failure(lost)
    finally:
        for future in out:
            future.cancel()
