"""femsap run"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ...files import RESULT_FILE, SERIES_FILE, check_writable, make_folder, remove, together, write_text
from ..options import RESULTS, AsJson, CaseName, CaseOverrides, NoPlots, output_folder, output_option
from ..run_table import table_rows, thaw_text
from ..terminal import interruptibly, print_table, progress_bar, to_json

if TYPE_CHECKING:
    from pandas import DataFrame

    from ...case import Case
    from ...simulation.result import Result

_AT_ONCE = 60  # s; a thaw this short is hardly what the user wanted to see
_OCCASIONAL_FIGURES = ("season.png", "maps.png", "upright.png", "profiles.png", "cell.png")


def run(
    name: CaseName,
    *,
    overrides: CaseOverrides,
    output: Annotated[Path | None, output_option()] = None,
    no_plots: NoPlots = False,
    as_json: AsJson = False,
) -> None:
    """Simulate a stem or another body, and save the result."""
    from ...case import load_case

    case = load_case(name, overrides)
    check_writable(output or RESULTS)

    from ...simulation.result import holds_complete_result
    from ...simulation.saving.days import sap_by_day

    result, stop = _solve(case)
    folder = output_folder(output, Path(name).stem)
    if stop:
        if holds_complete_result(folder / RESULT_FILE):
            print(f"Note: {folder} holds a complete result, which is kept.", file=sys.stderr)
            folder = make_folder(folder / "partial")
        print(f"The run stopped early. Saving the partial result in {folder}", file=sys.stderr, flush=True)
    summary = to_json(result.summary | {"output": str(folder.absolute())})
    days = sap_by_day(result.dataset, result.summary.get("thaw_events", ()))
    with together():
        _remove_earlier_files(folder, figures=not no_plots)
        result.save(folder / RESULT_FILE)
        if "node" in result.dataset.dims:
            result.save(folder / SERIES_FILE)
        write_text(folder / "stem.csv", _series_csv(result))
        if days is not None:
            write_text(folder / "sap.csv", days.to_csv(lineterminator="\n", float_format="%.6g"))
        if not no_plots:
            result.plot(folder)
        write_text(folder / "summary.json", summary + "\n")

    for note in _notes(result, days, stopped=stop is not None):
        print(f"Note: {note}", file=sys.stderr)
    if as_json:
        print(summary)
        if result.thaw_time is None and case.stem.start == "given":
            print(f"Thaw time: {thaw_text(result)}", file=sys.stderr)
    else:
        print_table([*table_rows(result), ("Output", str(folder))])
    if stop:
        sys.stdout.flush()
        raise stop


def _notes(result: "Result", days: "DataFrame | None", stopped: bool) -> Iterator[str]:
    """Where the run may have done something other than what the user expects."""
    case = result.case
    ended_at_once = not stopped and case.time.end is None and result.dataset["time"][-1] < _AT_ONCE
    if (case.stem.initial_temperature or 0) > 0 and ended_at_once and case.model != "composite":
        yield "the ice melted at once, which ends the run. To follow it further, set time.end."
    if days is not None and days.attrs["note"]:
        yield f"sap.csv is {days.attrs['note']}. For exact days, raise time.outputs."
    if case.cell.geometry and case.model != "composite":
        yield (
            "only Pi comes from cell.geometry. The matrix fraction and the ice are those of the circle of "
            'cell.interface_radius. To take them all from the geometry, use the case "composite".'
        )


def _remove_earlier_files(folder: Path, figures: bool) -> None:
    """Those that an earlier run may have written and this one may not. Any that it does write take their place."""
    from ...simulation.saving.xdmf import data_file

    if (folder / RESULT_FILE).is_file():
        for name in [SERIES_FILE, data_file(SERIES_FILE).name, "sap.csv", *(_OCCASIONAL_FIGURES if figures else ())]:
            if not (folder / name).is_symlink():
                remove((folder / name).resolve())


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
