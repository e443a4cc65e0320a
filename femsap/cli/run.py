"""femsap run"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..files import check_writable, make_folder, new_folder, write_text
from .options import AsJson, CaseName, Settings
from .terminal import interruptibly, print_table, progress_bar, to_json

if TYPE_CHECKING:
    from ..result import Result

RESULTS = Path("results")


def run(
    name: CaseName,
    settings: Settings = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Where to write; by default a new folder in results/."),
    ] = None,
    no_plots: Annotated[bool, typer.Option("--no-plots", help="Draw no figures.")] = False,
    as_json: AsJson = False,
) -> None:
    """Simulate a stem, and write its result and figures."""
    from ..case import load_case, parse_settings

    case = load_case(name, parse_settings(settings or []))
    check_writable(output or RESULTS)

    from ..result import RESULT_FILE
    from ..simulation import simulate

    with progress_bar("Solving") as progress:
        result = interruptibly(lambda: simulate(case, progress=progress))

    folder = make_folder(output) if output else new_folder(RESULTS, Path(name).stem)
    summary = to_json(result.summary | {"output": str(folder.absolute())})
    result.save(folder / RESULT_FILE)
    write_text(folder / "stem.csv", _series_csv(result))
    write_text(folder / "summary.json", summary + "\n")
    if not no_plots:
        result.plot(folder)

    if as_json:
        print(summary)
        if result.thaw_time is None:
            print(f"Thaw time: {_thaw(result)}", file=sys.stderr)
    else:
        print_table([*_rows(result), ("Output", str(folder))])


def _series_csv(result: "Result") -> str:
    """Every variable that depends on time alone, in columns of the same names and units."""
    series = [name for name, variable in result.dataset.data_vars.items() if variable.dims == ("time",)]
    dates = ["date"] if "date" in result.dataset.coords else []
    table = result.dataset[series].to_dataframe()[dates + series]
    return table.to_csv(lineterminator="\n", date_format="%Y-%m-%d %H:%M:%S")


def _thaw(result: "Result") -> str:
    if result.thaw_time is not None:
        return _duration(result.thaw_time)
    last = result.dataset.isel(time=-1)
    return (
        f"none: the stem never thaws in this run. After {_duration(float(last.time))}, "
        f"{100 * float(last.mean_ice_fraction):.4g}% of its ice remains."
    )


def _duration(seconds: float) -> str:
    unit, size = ("s", 1) if seconds < 360 else ("h", 3600) if seconds < 240 * 3600 else ("d", 86400)
    return f"{seconds / size:.5g} {unit}"


def _rows(result: "Result") -> Iterator[tuple[str, str]]:
    summary = result.summary
    yield "Thaw time", _thaw(result)
    for moment in ("initial", "final", "peak"):
        if (pressure := summary.get(f"vessel_pressure_{moment}_Pa")) is not None:
            yield f"Vessel pressure, {moment}", f"{pressure / 1000:.1f} kPa"
    yield "Cell tensor Pi", f"{summary['pi']:.6f}"
    yield "Matrix fraction", f"{summary['matrix_fraction']:.6f}"
    yield "Energy residual", f"{summary['energy_residual']:.1e}"
    yield "Solved in", f"{summary['solve_seconds']:.2f} s, {summary['steps']} steps"
