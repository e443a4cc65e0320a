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

from ...errors import FemsapWarning, InputError
from ...files import RESULT_FILE, PathLike, check_writable, make_folder, size_text
from ...progress import Progress, reporting
from ..subject import check_no_law, is_case
from .batches import run_in_batches
from .plan import Plan
from .pools import Pool, open_pool
from .store import load_run, run_folder, save_run

if TYPE_CHECKING:
    from ...micro.law import CellLaw
    from .outcome import Sweep

_WARNINGS_SHOWN = 5
_LARGE_SWEEP = 1e9  # bytes


def sweep(
    case: Any,
    vary: Mapping[str, Iterable[Any]] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    law: "CellLaw | None" = None,
    output: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    executor: Any = None,
    progress: Progress | bool | None = None,
    **options: Any,
) -> "Sweep":
    """Run a case, or solve cells, once for each combination of the values in `vary`.

    Every run is validated before the first one starts. A run that fails raises nothing, so look at its `status`.

    Args:
        case: A case, as `load_case` takes it. Or a cell, as `homogenize` takes it, or a list of cells, or a
            dictionary that names them.
        vary: The values of each key as a list, a range or an array, such as `{"stem.radius": [0.1, 0.2]}`. A case's
            values are in SI units and °C. A cell has keys such as `"inclusion.1.radius"` and `"conductivity.fiber"`.
            With several cells, nothing else need vary.
        overrides: The keys to set in every run, as in `load_case`.
        law: Your own `CellLaw`, as in `simulate`. Each run gets a new copy.
        output: A folder for the runs, their table and the figures. Runs that it already holds are reused. Without
            it, nothing is kept on the disk.
        workers: How many local processes to use. The default is one for each core.
        scheduler: The address of a Dask scheduler to run on instead.
        executor: A `concurrent.futures` executor or a Dask client to run on instead. It is left open.
        progress: True for a bar on standard error. Or a function, which is called after each run with the share of
            the runs that is done, from 0 to 1.
        **options: For cells, the keywords of `homogenize`.

    Returns:
        A `Sweep`.

    Raises:
        InputError: A run's keys or files cannot be used, or `output` cannot be written.

    Example:
        Larger holes leave less to conduct.

        >>> cell = femsap.Cell((1, 1), [femsap.Circle((0.5, 0.5), 0.2)])
        >>> holes = femsap.sweep(cell, {"inclusion.1.radius": [0.2, 0.4]}, workers=1)
        >>> holes.dataset["pi_xx"].values.round(4).tolist()
        [0.7767, 0.3221]
    """
    plan = make_plan(case, vary, overrides, law, options)
    if output is not None:
        check_writable(output)
    with (
        reporting(progress, f"Sweeping {len(plan.tasks)} runs") as report,
        open_pool(workers, scheduler, executor, plan.most_workers) as pool,
    ):
        return run_plan(plan, pool, None if output is None else make_folder(output), report, output is not None)


def make_plan(
    source: Any,
    vary: Mapping[str, Any] | None,
    overrides: Mapping[str, Any] | None,
    law: "CellLaw | None" = None,
    options: Mapping[str, Any] | None = None,
) -> Plan:
    """Raises an InputError unless every run, and every file that they read, can be used."""
    if is_case(source):
        from .cases.plan import plan_cases

        if options:
            raise InputError(f"{', '.join(options)} can be given for cells only. A case has keys for its own cell.")
        return plan_cases(source, vary, overrides, law)
    from .cells.plan import plan_cells

    check_no_law(law)
    return plan_cells(source, vary, overrides, options or {})


def run_plan(plan: Plan, pool: Pool, output: Path | None, progress: Progress | None, figures: bool) -> "Sweep":
    """Do the runs that `output` lacks, and write the outcome there, with or without `figures`."""
    output = output and output.absolute()
    folders = [output and run_folder(output, task) for task in plan.tasks]
    records = {index: found for index, folder in enumerate(folders) if folder and (found := load_run(folder))}
    missing = {index: task for index, task in enumerate(plan.tasks) if index not in records}
    if output and missing and plan.earlier_runs and (others := sorted({*output.glob("runs/*")} - {*folders})):
        for index, earlier, record in plan.earlier_runs(missing.copy(), others):
            folders[index], records[index] = earlier, record
            missing.pop(index, None)
    reused, sized = len(records), False
    with closing(run_in_batches(pool, missing, output, partial(_import_ahead, figures))) as replies:
        for index, reply in replies:
            if (folder := folders[index]) and reply.files is not None:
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
        save_sweep(outcome, plan, output, figures)
    _repeat_warnings(runs, list(plan.axes))
    return outcome


def _repeat_warnings(runs: list[dict[str, Any]], keys: list[str]) -> None:
    counts = Counter(doubt for run in runs for doubt in run.get("warnings", ()))
    texts = []
    for doubt, count in counts.most_common(_WARNINGS_SHOWN):
        first = next(run for run in runs if doubt in run.get("warnings", ()))
        which = ", ".join(f"{key} = {first[key]}" for key in keys)
        texts.append(f"in {count} of {len(runs)} runs, {doubt}" + (f" ({which})" if count == 1 < len(runs) else ""))
    if len(counts) > _WARNINGS_SHOWN:
        texts.append(f"the runs' own warnings have {len(counts) - _WARNINGS_SHOWN} more")
    for text in texts:
        warnings.warn(text, FemsapWarning, stacklevel=4)


def _announce_size(first_run: Path, runs: int) -> None:
    """How well results compress is not known until one is stored."""
    result = first_run / RESULT_FILE
    if runs > 1 and result.exists() and (size := runs * result.stat().st_size) > _LARGE_SWEEP:
        message = (
            f"judging by the first, the {runs:,} runs will write {size_text(size)}. To save less, set time.outputs."
        )
        warnings.warn(message, FemsapWarning, stacklevel=4)


def _import_ahead(figures: bool) -> None:
    """Load xarray and matplotlib while the workers are busy, and not before or after."""
    for module in [".outcome", "...plots.sweep"] if figures else [".outcome"]:
        import_module(module, __package__)
