"""`sweep`: plan the runs, do those that are not stored, and gather the outcome."""

import warnings
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import closing
from functools import partial
from importlib import import_module
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...case import Case
from ...errors import FemsapWarning
from ...files import RESULT_FILE, PathLike, check_writable, make_folder, size_text
from ...progress import Progress, reporting
from .batches import run_in_batches
from .plan import Plan, make_plan
from .pools import Pool, open_pool
from .store import load_run, run_folder, save_run

if TYPE_CHECKING:
    from ...micro.law import CellLaw
    from .outcome import Sweep

_WARNINGS_SHOWN = 5
_LARGE_SWEEP = 1e9  # bytes


def sweep(
    case: PathLike | Case,
    vary: Mapping[str, Iterable[Any]],
    *,
    overrides: Mapping[str, Any] | None = None,
    law: "CellLaw | None" = None,
    output: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    progress: Progress | bool | None = None,
) -> "Sweep":
    """Run a case for each combination of the values in `vary`, such as {"stem.radius": [0.1, 0.2]}.

    Every case is validated first. A run that fails is recorded with its reason, and raises nothing.

    Args:
        case: A built-in case, a case file or a `Case`.
        vary: The values of each key, as a list, a range or an array.
        overrides: Keys to set in every run, as for `load_case`.
        law: A cell law for every run, as for `simulate`.
        output: A folder for each run and the outcome. Runs that it holds are reused. Without it nothing is kept.
        workers: How many local processes to use; by default one for each core.
        scheduler: The address of a Dask scheduler, to use instead.
        executor: A `concurrent.futures` executor or a Dask client, to use instead. It is left open.
        progress: True for a bar, or a function that is called after each run with the share that is done.
    """
    plan = make_plan(case, vary, overrides, law)
    if output is not None:
        check_writable(output)
    with (
        reporting(progress, f"Sweeping {len(plan.tasks)} runs") as report,
        open_pool(workers, scheduler, executor) as pool,
    ):
        return run_plan(plan, pool, None if output is None else make_folder(output), report, output is not None)


def run_plan(plan: Plan, pool: Pool, output: Path | None, progress: Progress | None, figures: bool) -> "Sweep":
    """Do the runs that `output` lacks, and write the outcome there, with or without `figures`."""
    output = output and output.absolute()
    folders = [output and run_folder(output, task) for task in plan.tasks]
    records = {index: found for index, folder in enumerate(folders) if folder and (found := load_run(folder))}
    reused, missing = len(records), {index: task for index, task in enumerate(plan.tasks) if index not in records}
    sized = False
    with closing(run_in_batches(pool, missing, output, partial(_import_ahead, figures))) as replies:
        for index, reply in replies:
            if (folder := folders[index]) and reply.netcdf:
                save_run(folder, reply)
            records[index] = reply.record
            if folder and not sized and reply.record["status"] == "done":
                sized = True
                _announce_size(folder, len(missing))
            if progress:
                progress(len(records) / len(folders))

    from .outcome import Sweep, combine, save_sweep

    runs: list[dict[str, Any]] = []
    for index, values in enumerate(product(*plan.axes.values())):
        has_result = records[index]["status"] == "done" or "partial" in records[index]
        place = {"output": folders[index] and str(folders[index])} if has_result else {}
        runs.append(dict(zip(plan.axes, values, strict=True)) | records[index] | place)
    outcome = Sweep(runs, reused, output, combine(plan, runs))
    if output:
        save_sweep(outcome, list(plan.axes), output, figures)
    for doubt, count in Counter(doubt for run in runs for doubt in run.get("warnings", ())).most_common(
        _WARNINGS_SHOWN
    ):
        warnings.warn(f"in {count} of {len(runs)} runs, {doubt}", FemsapWarning, stacklevel=3)
    return outcome


def _announce_size(first_run: Path, runs: int) -> None:
    """How well results compress is not known until one is stored."""
    if runs > 1 and (size := runs * (first_run / RESULT_FILE).stat().st_size) > _LARGE_SWEEP:
        message = (
            f"judging by the first, the {runs:,} runs will write {size_text(size)}. To save less, set time.outputs."
        )
        warnings.warn(message, FemsapWarning, stacklevel=4)


def _import_ahead(figures: bool) -> None:
    """Load xarray and matplotlib while the workers are busy, and not before or after."""
    for module in [".outcome", "...plots.sweep"] if figures else [".outcome"]:
        import_module(module, __package__)
