"""femsap run"""

import sys
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...files import RESULT_FILE, check_writable, make_folder, new_folder, together, write_text
from ..options import AsJson, CaseName, Column, DayFirst, Settings, Unit, WeatherFile, weather_settings
from ..terminal import interruptibly, print_table, progress_bar, to_json

if TYPE_CHECKING:
    from ...case import Case
    from ...simulation.result import Result

RESULTS = Path("results")
_AT_ONCE = 60  # s; a thaw this short is hardly what the user wanted to see
_ONLY_PI = (
    "Note: only Pi comes from cell.geometry. The matrix fraction and the ice are those of the circle of "
    'cell.interface_radius. To take them all from the geometry, use the case "composite".'
)
_HOURS_UP_TO = 240 * 3600  # s; longer times are shown in days


def run(
    name: CaseName,
    settings: Settings = None,
    weather: WeatherFile = None,
    column: Column = None,
    unit: Unit = None,
    dayfirst: DayFirst = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Where to write; by default a new folder in results/."),
    ] = None,
    no_plots: Annotated[bool, typer.Option("--no-plots", help="Draw no figures.")] = False,
    as_json: AsJson = False,
) -> None:
    """Simulate a stem, and write its result and figures."""
    from ...case import load_case, parse_settings

    case = load_case(name, parse_settings(settings or []) | weather_settings(weather, column, unit, dayfirst))
    check_writable(output or RESULTS)

    from ...simulation.result import holds_complete_result

    result, stop = _solve(case)
    folder = make_folder(output) if output else new_folder(RESULTS, Path(name).stem)
    if stop:
        if holds_complete_result(folder / RESULT_FILE):
            print(f"Note: {folder} holds a complete result, which is kept.", file=sys.stderr)
            folder = make_folder(folder / "partial")
        print(f"The run stopped early. Saving the partial result in {folder}", file=sys.stderr, flush=True)
    summary = to_json(result.summary | {"output": str(folder.absolute())})
    with together():
        result.save(folder / RESULT_FILE)
        write_text(folder / "stem.csv", _series_csv(result))
        if not no_plots:
            result.plot(folder)
        write_text(folder / "summary.json", summary + "\n")

    ended_at_once = not stop and case.time.end is None and result.dataset["time"][-1] < _AT_ONCE
    if (case.stem.initial_temperature or 0) > 0 and ended_at_once and case.model != "composite":
        print("Note: the ice melted at once, which ends the run. To follow it further, set time.end.", file=sys.stderr)
    if case.cell.geometry and case.model != "composite":
        print(_ONLY_PI, file=sys.stderr)
    if as_json:
        print(summary)
        if result.thaw_time is None:
            print(f"Thaw time: {_thaw_text(result)}", file=sys.stderr)
    else:
        print_table([*_rows(result), ("Output", str(folder))])
    if stop:
        sys.stdout.flush()
        raise stop


def _solve(case: "Case") -> tuple["Result", BaseException | None]:
    """The result, and if that is partial, what stopped the run. An error that leaves nothing to save is raised."""
    from ...simulation.run import simulate

    stepping = stopping = False

    def after_step(share: float) -> None:
        nonlocal stepping
        stepping = True
        if stopping:
            raise KeyboardInterrupt
        if bar:
            bar(share)

    def ask_to_stop() -> bool:
        nonlocal stopping
        stopping = True
        return stepping

    try:
        with progress_bar("Solving") as bar:
            return interruptibly(lambda: simulate(case, progress=after_step), ask_to_stop), None
    except BaseException as error:
        if (reached := getattr(error, "result", None)) is None:
            raise
        return reached, error


def _series_csv(result: "Result") -> str:
    """Every variable that depends on time alone, in columns of the same names and units."""
    series = [name for name, variable in result.dataset.data_vars.items() if variable.dims == ("time",)]
    dates = ["date"] if "date" in result.dataset.coords else []
    table = result.dataset[series].to_dataframe()[dates + series]
    return table.to_csv(lineterminator="\n", date_format="%Y-%m-%d %H:%M:%S")


def _thaw_text(result: "Result") -> str:
    if result.partial and result.thaw_time is None:
        return "not before the run stopped"
    if result.thaw_time == 0 and result.case.model == "composite":
        return "none: no slow region is solid at the start"
    if "frost_depth" in result.dataset:
        never = "never: some cells keep ice throughout this run"
        return never if result.thaw_time is None else _moment_text(result, result.thaw_time)
    if result.thaw_time is not None:
        return _duration_text(result.thaw_time)
    last = result.dataset.isel(time=-1)
    return (
        f"none: the stem never thaws in this run. After {_duration_text(float(last.time))}, "
        f"{100 * float(last.mean_ice_fraction):.4g}% of its ice remains."
    )


def _duration_text(seconds: float) -> str:
    unit, size = ("s", 1) if seconds < 360 else ("h", 3600) if seconds < _HOURS_UP_TO else ("d", 86400)
    return f"{seconds / size:.5g} {unit}"


def _moment_text(result: "Result", seconds: float) -> str:
    """The date to the minute, or without dates the time since the start."""
    if "date" not in result.dataset.coords:
        return f"{seconds / 3600:.2f} h" if result.dataset["time"][-1] < _HOURS_UP_TO else f"{seconds / 86400:.2f} d"
    start = result.dataset["date"].values[0].astype("datetime64[s]").item()
    return f"{start + timedelta(seconds=seconds):%Y-%m-%d %H:%M}"


def _season_rows(result: "Result") -> Iterator[tuple[str, str]]:
    events, depth = result.summary.get("thaw_events"), result.dataset["frost_depth"]
    if events:
        table = [("from", "until", "peak at", "peak pressure")]
        for event in events:
            start, end, peak = (_moment_text(result, event[f"{moment}_s"]) for moment in ("start", "end", "peak"))
            table.append((start, end, peak, f"{event['peak_pressure_Pa'] / 1000:.1f} kPa"))
        width = max(len(text) for row in table for text in row[:3]) + 2
        for number, (*moments, pressure) in enumerate(table):
            yield (
                f"  {number}" if number else "Thaws",
                "".join(text.ljust(width) for text in moments) + f"{pressure:>13}",
            )
    elif events is not None:
        yield "Thaws", "none after a frost"
    yield "Period", f"{_moment_text(result, 0)} to {_moment_text(result, float(depth.time[-1]))}"
    deepest = f"{100 * float(depth.max()):.3g} cm, first at {_moment_text(result, float(depth.idxmax()))}"
    yield "Deepest frost", deepest if depth.any() else "none below the surface"
    yield "Initial ice gone", _thaw_text(result)


def _rows(result: "Result") -> Iterator[tuple[str, str]]:
    summary, air = result.summary, result.dataset["air_temperature"]
    if result.partial:
        reached = summary["stopped_at_s"]
        when = f", at {_moment_text(result, reached)}" if "date" in result.dataset.coords else ""
        yield "Partial result", f"the run stopped after {_duration_text(reached)}{when}. All below is up to then."
    if "source" in air.attrs:
        yield "Air", f"{air.values.min():.3g} to {air.values.max():.3g} °C, from {air.source}"
    if "frost_depth" in result.dataset:
        yield from _season_rows(result)
    else:
        yield "Thaw time", _thaw_text(result)
    for moment in ("initial", "final", "peak"):
        if (pressure := summary.get(f"vessel_pressure_{moment}_Pa")) is not None:
            yield (
                f"Vessel pressure, {'last' if result.partial and moment == 'final' else moment}",
                f"{pressure / 1000:.1f} kPa",
            )
    if "mean_solid_fraction" in result.dataset:
        solid, end = result.dataset["mean_solid_fraction"].values, float(result.dataset["time"][-1])
        yield "Solid fraction", f"{solid[0]:.3g} at the start, {solid[-1]:.3g} after {_duration_text(end)}"
    for name in result.case.probes:
        values = result.dataset[f"{name}_temperature"].values
        yield f"Probe {name}", f"{values.min():.4g} to {values.max():.4g} °C, last {values[-1]:.4g} °C"
    yield "Cell tensor Pi", f"{summary['pi']:.6f}"
    yield "Matrix fraction", f"{summary['matrix_fraction']:.6f}"
    yield "Energy residual", f"{summary['energy_residual']:.1e}"
    yield "Solved in", f"{summary['solve_seconds']:.2f} s, {summary['steps']} steps"
