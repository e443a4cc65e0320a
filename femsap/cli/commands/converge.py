"""femsap converge"""

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...errors import InputError
from ...files import check_writable, make_folder, together, write_text
from ..cell_options import CellKeywords, Method, Radius, check_radius, without_defaults
from ..options import AsJson, Settings, case_overrides, output_option
from ..terminal import aligned, interruptibly, print_table, progress_bar, to_json

if TYPE_CHECKING:
    from ...studies.refinement.convergence import Convergence

_FORMATS = {"h": ".4g", "value": "#.12g", "tolerance": ".2g", "end_s": ".6g", "observed_order": ".2f"}
_READABLE = {"s": ("h", 3600), "Pa": ("kPa", 1000), "m3": ("L", 1e-3)}  # by the ending of a quantity's name


def converge(
    source: Annotated[
        str | None, typer.Argument(metavar="CASE|FILE", help="A case, or a cell's geometry file, mesh or image.")
    ] = None,
    *,
    settings: Settings = None,
    refine: Annotated[
        list[str] | None,
        typer.Option(
            metavar="WHAT",
            help="For a case, any of space,time,cell: the body's mesh, the time steps and the cells' mesh; "
            "by default all. For a cell, space (the default) or the order of its elements.",
        ),
    ] = None,
    levels: Annotated[
        int | None, typer.Option(metavar="N", help="How many times to solve, each finer than the last; at least 3.")
    ] = None,
    quantity: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The result to follow, such as thaw_time_s, sap_volume_m3 or a cell's pi_xx."
        ),
    ] = None,
    order: Annotated[
        int | None, typer.Option(metavar="P", help="The polynomial order of a cell's elements; by default 2.")
    ] = None,
    straight: Annotated[
        bool, typer.Option("--straight", help="Use linear elements with straight sides in a cell.")
    ] = False,
    method: Method = "fe",
    resolution: Annotated[
        int | None,
        typer.Option(metavar="N", help="For finite differences, the first grid's points along the longest edge."),
    ] = None,
    radius: Radius = None,
    given: CellKeywords,
    output: Annotated[Path | None, output_option("Write the summary, table and figure here.")] = None,
    as_json: AsJson = False,
) -> None:
    """Solve a case or a cell ever more finely, to estimate its error.

    Shows how fast one result settles (the observed order), and the value that it tends to.
    """
    if radius is not None:
        check_radius(radius, source)
    elif source is None:
        raise InputError("Name what to refine: a case such as sap, a geometry file, a mesh, or --radius A.")
    if output:
        check_writable(output)

    from ...cell.geometry import holed_square
    from ...studies.refinement.convergence import convergence_study

    subject, overrides = holed_square(radius) if radius else source, case_overrides(settings)
    given = without_defaults(given) | {"method": method, "resolution": resolution}
    given |= {"refine": refine, "levels": levels, "quantity": quantity, "order": order, "straight": straight}
    with progress_bar("Refining") as progress:
        study = interruptibly(lambda: convergence_study(subject, overrides, progress=progress, **given))

    summary, rows = to_json(study.summary), list(_rows(study))
    if output:
        make_folder(output)
        with together():
            write_text(output / "levels.csv", _csv(study.levels))
            study.plot(output)
            write_text(output / "summary.json", summary + "\n")
        rows.append(("Output", str(output)))
    if as_json:
        print(summary)
    else:
        print(*_level_lines(study.levels), "", sep="\n")
        print_table(rows)


def _csv(levels: list[dict[str, Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([list(levels[0]), *(level.values() for level in levels)])
    return text.getvalue()


def _level_lines(levels: list[dict[str, Any]]) -> list[str]:
    columns = [
        [name.replace("_", " ")]
        + ["-" if level[name] is None else format(level[name], _FORMATS.get(name, "")) for level in levels]
        for name in levels[0]
    ]
    return aligned(columns)


def _rows(study: "Convergence") -> Iterator[tuple[str, str]]:
    unit, size = _READABLE.get(study.quantity.rpartition("_")[2], ("", 1))
    yield "Value", f"{study.quantity}, against h = {study.h_meaning}"
    yield "Observed order", f"{study.observed_order:.2f}" if study.observed_order else "none"
    yield "Extrapolated", f"{study.extrapolated:#.12g}" + (f" ({study.extrapolated / size:.5g} {unit})" if unit else "")
    yield "Error estimate", f"{study.error_estimate:.1e}"
    yield "Verdict", study.verdict
