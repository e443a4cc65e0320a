"""femsap compare"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ...files import check_writable
from ..options import AsJson, Collected, DayFirst, Matches, Measurements, SavedResult, output_option, parse_matches
from ..terminal import print_table, to_json

if TYPE_CHECKING:
    from ...studies.measurements.comparison import Comparison, Errors
    from ...studies.measurements.matching import Series


def compare(
    path: SavedResult,
    file: Measurements,
    match: Matches = None,
    collected: Collected = False,
    dayfirst: DayFirst = None,
    output: Annotated[Path | None, output_option("Where to write the figure; by default beside the result.")] = None,
    as_json: AsJson = False,
) -> None:
    """Compare a saved result with measurements, and give its errors."""
    matches = parse_matches(match)

    from ...simulation.result import result_file
    from ...studies.measurements import comparison

    outcome = comparison.compare(path, file, matches, collected=collected, dayfirst=dayfirst)
    check_writable(folder := output or result_file(path).parent)
    (name,) = outcome.plot(folder)
    if as_json:
        print(to_json(outcome.summary))
    else:
        print_table([*_rows(outcome), ("Figure", str(folder / f"{name}.png"))])


def _rows(outcome: "Comparison") -> Iterator[tuple[str, str]]:
    from ...plots.units import readable_unit

    for series in outcome._series:
        yield from error_rows([series], {"model": outcome.matches})
        if series.since is not None:
            totals = [series.values.sum(), series.of(outcome._run).sum()]
            symbol, size = readable_unit(series.units, totals)
            measured, modelled = (f"{total / size:.4g} {symbol}" for total in totals)
            yield "  total", f"measured {measured}, modelled {modelled}, in these readings"


def error_rows(every: Sequence["Series"], errors: Mapping[str, "Errors"]) -> Iterator[tuple[str, str]]:
    """For each series a heading, and a row for each of the labelled `errors` that it has."""
    from ...plots.units import error_unit, readable_unit

    for series in every:
        symbol, size = error_unit(readable_unit(series.units, series.values))
        yield series.variable, f'beside "{series.column}"'
        for label, found in ((label, by[series.variable]) for label, by in errors.items() if series.variable in by):
            rmse, bias = (f"{abs(found[key]) / size:.3g} {symbol}".strip() for key in ("rmse", "bias"))
            offset = f"{bias} too {'low' if found['bias'] < 0 else 'high'} on average" if found["bias"] else "no bias"
            air = f" (the air itself: {found['air_rmse']:.3g} K)" if "air_rmse" in found else ""
            correlation = "none" if found["correlation"] is None else f"{found['correlation']:.3f}"
            yield (
                f"  {label}",
                f"typical error {rmse}{air}, {offset}, correlation {correlation}, {found['readings']} readings",
            )
