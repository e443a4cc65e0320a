"""femsap sweep"""

import re
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from ...errors import InputError, SolverError
from ...files import check_writable
from ..cell_options import CellKeywords, Method, Resolution, Rtol, TimeLimit, without_defaults
from ..options import RESULTS, AsJson, CaseOverrides, NoPlots, Scheduler, Workers, output_folder, output_option
from ..sweep_table import table_lines
from ..terminal import interruptibly, print_table, progress_bar, to_json

# One value and the comma after it. A comma within quotes, a table, a list or a matrix belongs to the value.
_ITEM = re.compile(r"""\s*("[^"]*"|'[^']*'|\{[^}]*\}|\[(?:[^][]|\[[^][]*\])*\]|[^,]*)\s*,""")


def sweep(
    names: Annotated[
        list[str],
        typer.Argument(metavar="CASE|FILE...", help="A built-in case, a case file, or the files of one or more cells."),
    ],
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C",
            help="A key and its values, as in stem.radius=0.1,0.2 or inclusion.1.radius=0.1,0.2. May be repeated.",
        ),
    ] = None,
    *,
    overrides: CaseOverrides,
    given: CellKeywords,
    rtol: Rtol = None,
    method: Method = "fe",
    resolution: Resolution = None,
    time_limit: TimeLimit = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    output: Annotated[
        Path | None, output_option("Where to write or to resume; by default a new folder in results/.")
    ] = None,
    no_plots: NoPlots = False,
    as_json: AsJson = False,
) -> None:
    """Run a case, or solve cells, for each combination of some values.

    The options from --weather to --dayfirst are for a case, and those from --conductivity to --time-limit for cells.
    """
    from ...studies.subject import is_case
    from ...studies.sweeps.driver import make_plan, run_plan
    from ...studies.sweeps.pools import open_pool

    lists = _parse_lists(vary or [])
    given |= {"rtol": rtol, "method": method, "resolution": resolution, "time_limit": time_limit}
    if not lists and is_case(names[0]) and len(names) == 1:
        raise InputError("Name what to vary, such as --vary stem.radius=0.1,0.2.")
    source, stem = (names[0], Path(names[0]).stem) if lists and len(names) == 1 else (names, "cells")
    plan = interruptibly(lambda: make_plan(source, lists, overrides, None, without_defaults(given)))
    check_writable(output or RESULTS)

    with open_pool(workers, scheduler, None, plan.most_workers) as pool:
        folder = output_folder(output, f"{stem}-sweep")
        if not output:
            print(f"If this sweep is stopped, resume it by adding -o {shlex.quote(str(folder))}", file=sys.stderr)
        with progress_bar(f"Sweeping {len(plan.tasks)} runs") as progress:
            outcome = run_plan(plan, pool, folder, progress, figures=not no_plots)

    failed = [run for run in outcome.runs if run["status"] == "failed"]
    if as_json:
        print(to_json(outcome.summary))
    else:
        counts = f"{len(outcome.runs) - len(failed)} done, of which {outcome.reused} reused; {len(failed)} failed"
        print(*table_lines(outcome), "", sep="\n")
        print_table([("Runs", counts), ("Output", str(folder))])
    if failed:
        first = ", ".join(f"{key} = {failed[0][key]}" for key in plan.axes)
        raise SolverError(
            f"{len(failed)} of {len(outcome.runs)} runs failed, and {folder / 'sweep.csv'} has each reason. "
            f"The first, with {first}: {failed[0]['error']}"
        )


def _parse_lists(texts: list[str]) -> dict[str, list[Any]]:
    from ...case import parse_settings

    lists = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        items = _ITEM.findall(f"{values},")
        if not key or not all(items):
            raise InputError(f"--vary {text}: write KEY=A,B,C with no empty value, such as --vary stem.radius=0.1,0.2.")
        settings = [parse_settings([f"{key}={item}"]).popitem() for item in items]
        if (key := settings[0][0]) in lists:
            raise InputError(f"--vary names {key} twice. Give all its values in one list.")
        lists[key] = [value for _, value in settings]
    return lists
