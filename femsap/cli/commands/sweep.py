"""femsap sweep"""

import re
import shlex
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...errors import InputError, SolverError
from ...files import check_writable, make_folder, new_folder
from .. import options
from ..terminal import interruptibly, print_table, progress_bar, to_json
from .run import RESULTS

if TYPE_CHECKING:
    from ...studies.sweeps.outcome import Sweep

# Commas in quotes, in a table, a list or a matrix stay.
_ITEM = re.compile(r"""\s*("[^"]*"|'[^']*'|\{[^}]*\}|\[(?:[^][]|\[[^][]*\])*\]|[^,]*)\s*,""")
_AT_A_TAP = {"sap_volume_m3": "sap", "gauge_pressure_peak_Pa": "peak gauge", "thaws": "thaws"}
_HEADINGS = {
    "thaw_time_s": "thaw time",
    "vessel_pressure_final_Pa": "final pressure",
    "vessel_pressure_peak_Pa": "peak pressure",
    "median_thaw_pressure_Pa": "median thaw",
    "half_time_s": "half time",
    "axis_temperature_min_C": "axis, lowest",
    "axis_temperature_max_C": "axis, highest",
    "axis_temperature_final_C": "axis, final",
    "solid_fraction_final": "solid, final",
}
_OF_CELLS = {f"pi_{entry}": f"Pi_{entry}" for entry in ("xx", "yy", "zz", "xy", "xz", "yz")}
_OF_CELLS |= {"error_estimate": "error"} | {f"tortuosity_{axis}": f"tortuosity {axis}" for axis in "xyz"}
_OFF_DIAGONAL = ("pi_xy", "pi_xz", "pi_yz")
_MOST_ROWS, _MOST_OF_PROBES = 30, 3  # the rest are in sweep.csv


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
    settings: options.Settings = None,
    weather: options.WeatherFile = None,
    column: options.Column = None,
    unit: options.Unit = None,
    dayfirst: options.DayFirst = None,
    conductivity: options.Conductivities = None,
    rtol: options.Rtol = None,
    method: options.Method = "fe",
    resolution: options.Resolution = None,
    threshold: options.Threshold = None,
    boundary: options.Boundary = "periodic",
    voxel: options.Voxel = None,
    shape: options.Shape = None,
    dtype: options.Dtype = None,
    field: options.Field = None,
    orientation: options.Orientation = None,
    resistance: options.Resistances = None,
    time_limit: options.TimeLimit = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="Where to write or to resume; by default a new folder in results/."
        ),
    ] = None,
    no_plots: Annotated[bool, typer.Option("--no-plots", help="Draw no figures.")] = False,
    as_json: options.AsJson = False,
) -> None:
    """Run a case, or solve cells, for each combination of the varied keys."""
    from ...case import parse_settings
    from ...studies.subject import is_case
    from ...studies.sweeps.driver import make_plan, run_plan
    from ...studies.sweeps.pools import open_pool

    lists = _parse_lists(vary or [])
    overrides = parse_settings(settings or []) | options.weather_settings(weather, column, unit, dayfirst)
    given = options.cell_keywords(
        conductivity, threshold, boundary, voxel, shape, dtype, field, orientation, resistance
    )
    given |= {"rtol": rtol, "method": method, "resolution": resolution, "time_limit": time_limit}
    if not lists and is_case(names[0]) and len(names) == 1:
        raise InputError("Name what to vary, such as --vary stem.radius=0.1,0.2.")
    source, stem = (names[0], Path(names[0]).stem) if lists and len(names) == 1 else (names, "cells")
    plan = interruptibly(lambda: make_plan(source, lists, overrides, None, options.without_defaults(given)))
    check_writable(output or RESULTS)

    with open_pool(workers, scheduler, None, plan.most_workers) as pool:
        folder = make_folder(output) if output else new_folder(RESULTS, f"{stem}-sweep")
        if not output:
            print(f"If this sweep is stopped, resume it by adding -o {shlex.quote(str(folder))}", file=sys.stderr)
        with progress_bar(f"Sweeping {len(plan.tasks)} runs") as progress:
            outcome = run_plan(plan, pool, folder, progress, figures=not no_plots)

    failed = [run for run in outcome.runs if run["status"] == "failed"]
    if as_json:
        print(to_json(outcome.summary))
    else:
        counts = f"{len(outcome.runs) - len(failed)} done, of which {outcome.reused} reused; {len(failed)} failed"
        print(*_table_lines(outcome), "", sep="\n")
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


def _table_lines(outcome: "Sweep") -> Iterator[str]:
    from ...plots.units import axis_label, readable_unit
    from ...studies.responses import AT_A_PLACE, WHICH

    data = outcome.dataset
    table = data.to_dataframe(data["status"].dims).reset_index().head(_MOST_ROWS)
    headings = _AT_A_TAP if "sap_volume_m3" in data else _HEADINGS
    probes = [found for name in data if name not in _HEADINGS and (found := AT_A_PLACE.fullmatch(str(name)))]
    if len(probes) > _MOST_OF_PROBES:
        probes = [found for found in probes if found["which"] == "max"] or probes
    headings = headings | {found[0]: f"{found['place']}, {WHICH[found['which']]}" for found in probes[:_MOST_OF_PROBES]}
    if "converged" in data:
        table.loc[table["converged"] == 0, "status"] = "not converged"
        for name in table.columns.intersection(_OFF_DIAGONAL):
            table.loc[abs(table[name]) <= table["error_estimate"], name] = 0
        headings = {key: text for key, text in _OF_CELLS.items() if key in table and table[key].any()}
        headings = {key: _OF_CELLS[key] for key in ("pi_xx", "pi_yy", "pi_zz")} | headings
    names = {key: str(key) for key in data["status"].dims} | {key: headings[key] for key in headings if key in data}
    columns = []
    for key, heading in (names | {"status": "status"}).items():
        if "units" in data[key].attrs:
            unit = readable_unit(data[key].units, table[key])
            form = ".1e" if key == "error_estimate" else ".10g" if key in data.dims else ".6g"
            numbers = (f"{value / unit.size:{form}}".replace("nan", "-") for value in table[key])
            columns.append([axis_label(heading, unit), *numbers])
        else:
            columns.append([heading, *table[key]])
    widths = [max(map(len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        yield "  ".join(map(str.rjust, row, widths))
    if len(outcome.runs) > _MOST_ROWS:
        yield f"and {len(outcome.runs) - _MOST_ROWS} more in sweep.csv"
