"""femsap cell"""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...errors import InputError
from ...files import check_writable, make_folder, together, write_text
from ..cell_options import CellKeywords, Method, Radius, Resolution, Rtol, TimeLimit, check_radius
from ..options import AsJson, output_option
from ..terminal import interruptibly, print_table, to_json

if TYPE_CHECKING:
    from ...cell.homogenization import Homogenization

_REGION_ROWS = 12
_QUIET_SECONDS = 2.0  # A cell that is solved sooner writes no progress in a log.


def cell(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]",
            help="The cell, as a geometry file of shapes, a CAD file, a mesh, an image or a folder of slices. "
            "By default it is a cell of maple wood.",
        ),
    ] = None,
    *,
    radius: Radius = None,
    given: CellKeywords,
    rtol: Rtol = None,
    method: Method = "fe",
    resolution: Resolution = None,
    time_limit: TimeLimit = None,
    output: Annotated[
        Path | None, output_option("Write the summary, a figure and the fields for ParaView here.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compute the effective conductivity of a cell.

    A cell is the small pattern that repeats throughout a material. The result, the tensor Pi, is the conductivity of
    a uniform material that would carry the same heat.
    """
    if radius is not None:
        check_radius(radius, file)
    if rtol is not None and not 0 < rtol < 1:
        raise InputError(f"--rtol {rtol} must lie between 0 and 1, ends excluded, such as 1e-8.")
    if output:
        check_writable(output)

    from ...cell.geometry import holed_square
    from ...cell.options import CellOptions
    from ...cell.problem import deadline_after, solve_cell
    from ...cell.progress import watching

    geometry, deadline = file or holed_square(radius or _paper_radius()), deadline_after(time_limit)
    with watching(True, _QUIET_SECONDS) as watcher:
        solve = partial(solve_cell, geometry, CellOptions(**given), rtol, method, resolution, deadline, watcher)
        solution = interruptibly(solve, deadline.stop)

    summary, rows = to_json(solution.summary), list(_rows(solution, size_given=given["voxel"] is not None))
    if output:
        make_folder(output)
        with together():
            solution.save(output / "correctors.vtu")
            solution.plot(output)
            write_text(output / "summary.json", summary + "\n")
        rows.append(("Output", str(output)))
    if as_json:
        print(summary)
    else:
        print_table(rows)
    if deadline.interrupted:
        sys.stdout.flush()
        raise KeyboardInterrupt


def _paper_radius() -> float:
    from ...case.sections import CellSection

    default = CellSection()
    return default.interface_radius / default.size


def _rows(solution: "Homogenization", size_given: bool) -> Iterator[tuple[str, str]]:
    from ...cell.progress import format_range

    error = solution.error_estimate
    entries = [
        [f"{entry:#.10g}" if entry and (i == j or abs(entry) > error) else "0" for j, entry in enumerate(row)]
        for i, row in enumerate(solution.tensor)
    ]
    width = max(len(entry) for row in entries for entry in row)
    for index, row in enumerate(entries):
        yield "" if index else "Tensor Pi", "  ".join(entry.rjust(width) for entry in row)
    shortfall = ", as is usual for a scan" if solution._accepted else ", not converged"
    yield "Error estimate", f"{error:.1e}" + ("" if solution.converged else shortfall)
    if not solution.converged:
        yield "Diagonal within", ", ".join(map(format_range, *solution.tensor_bounds.values()))
    if solution.tortuosity:
        yield "Tortuosity", "  ".join(f"{factor:.6g}" if factor else "no path" for factor in solution.tortuosity)
    if solution.pixel_size:
        size = " x ".join(f"{length:.6g}" for length in solution.pixel_size) + f" {solution.pixel_unit}"
        yield (
            "Pixel size" if len(entries) == 2 else "Voxel size",
            size.strip() + ("" if size_given else ", from the file"),
        )
    yield from _region_rows(solution)
    for name, (low, high) in solution.bounds.items():
        yield f"{name.replace('_', '-').title()} bounds", f"{low:.6g} to {high:.6g}"
    yield "Solved in", f"{solution.solve_seconds:.2f} s, {solution.unknowns} unknowns"


def _region_rows(solution: "Homogenization") -> Iterator[tuple[str, str]]:
    """A row for each region, or for each conductivity where the regions are many."""
    from ...cell.geometry.conductivity import format_conductivity, mean_conductivity

    fractions, conductivities = solution.fractions, solution.conductivities
    groups: dict[object, list[str]] = {}
    for name, value in conductivities.items():
        alone = len(fractions) <= _REGION_ROWS or name == solution._matrix
        groups.setdefault((name,) if alone else str(value), []).append(name)
    listed = list(groups.values())
    if len(listed) > _REGION_ROWS:
        listed.sort(key=lambda group: group != [solution._matrix])
    for first, *others in listed[:_REGION_ROWS]:
        label = f"Regions {first} and {len(others)} more" if others else f"Region {first}"
        label += " (matrix)" * (first == solution._matrix)
        fraction = sum(fractions[name] for name in (first, *others))
        value = conductivities[first]
        note = ""
        if first in solution._varying:
            note = " on average" if isinstance(value, float) else " along and across"
        yield label, f"fraction {fraction:.6g}, conductivity {format_conductivity(value)}{note}"
    if rest := [name for group in listed[_REGION_ROWS:] for name in group]:
        values = [mean_conductivity(conductivities[name]) for name in rest]
        fraction = sum(fractions[name] for name in rest)
        yield (
            f"Other regions ({len(rest)})",
            f"fraction {fraction:.6g}, conductivity {min(values):g} to {max(values):g}; --json lists each",
        )
