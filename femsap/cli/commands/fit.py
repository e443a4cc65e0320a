"""femsap fit"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...files import check_writable
from ..options import (
    RESULTS,
    AsJson,
    CaseName,
    Collected,
    DayFirst,
    Matches,
    Measurements,
    Scheduler,
    Settings,
    WeatherFile,
    Workers,
    case_overrides,
    output_folder,
    output_option,
    parse_matches,
)
from ..terminal import print_table, progress_bar, to_json
from .compare import error_rows

if TYPE_CHECKING:
    from ...studies.measurements.outcome import Fit


def fit(
    name: CaseName,
    file: Measurements,
    match: Matches = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY[=LOW:HIGH]",
            help="A key of the case to estimate, with any bounds, as in stem.radius=0.1:0.3. May be repeated.",
        ),
    ] = None,
    collected: Collected = False,
    dayfirst: DayFirst = None,
    until: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help='Fit only the readings before this date, or a time such as "7 d", and give the error on the rest.',
        ),
    ] = None,
    settings: Settings = None,
    weather: WeatherFile = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    output: Annotated[Path | None, output_option()] = None,
    as_json: AsJson = False,
) -> None:
    """Adjust keys of a case to match measurements, and save it."""
    matches, overrides = parse_matches(match), case_overrides(settings, weather)
    check_writable(output or RESULTS)

    from ...studies.measurements import fitting
    from ...studies.measurements.outcome import CASE_FILE, save_fit

    with progress_bar("Fitting") as progress:
        outcome = fitting.fit(
            name,
            file,
            matches,
            vary or [],
            collected=collected,
            dayfirst=dayfirst,
            until=until,
            overrides=overrides,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    folder = output_folder(output, f"{Path(name).stem}-fit")
    outcome = save_fit(outcome, folder)
    if as_json:
        print(to_json(outcome.summary))
    else:
        print_table([*_rows(outcome), ("Fitted case", str(folder / CASE_FILE)), ("Output", str(folder))])


def _rows(outcome: "Fit") -> Iterator[tuple[str, str]]:
    summary = outcome.summary
    for parameter in outcome._parameters:
        value, error = summary["parameters"][parameter.key].values()
        spread = "" if error is None else f" ± {error:.2g}"
        yield parameter.key, f"{value:.4g}{spread} {parameter.unit}".strip() + f", from {parameter.start:.4g}"
    errors = {
        "before": summary["before"],
        "fitted": summary["fitted"],
        "held out, before": outcome._errors(outcome._before, held_out=True),
        "held out, fitted": summary["held_out"],
    }
    yield from error_rows(outcome._series, errors)
    if summary["held_out"]:
        yield "Held out", "the readings from --until on, which are not fitted and so test the fit"
    yield "Runs", str(outcome.runs)
