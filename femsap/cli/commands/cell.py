"""femsap cell"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...errors import InputError
from ...files import check_writable, make_folder, together, write_text
from ..options import AsJson, Conductivities, Radius, Threshold, check_radius, parse_conductivities
from ..terminal import interruptibly, print_table, progress_bar, to_json

if TYPE_CHECKING:
    from ...cell.homogenization import Homogenization

_REGION_ROWS = 12


def cell(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="A geometry, CAD, mesh or image file; by default the paper's cell."),
    ] = None,
    radius: Radius = None,
    conductivity: Conductivities = None,
    rtol: Annotated[float | None, typer.Option(metavar="TOL", help="Relative accuracy of the tensor.")] = None,
    method: Annotated[
        str,
        typer.Option(metavar="fe|fd|fd-staircase", help="Finite elements, or differences with or without cut cells."),
    ] = "fe",
    resolution: Annotated[
        int | None, typer.Option(metavar="N", help="Grid points along the longest edge, for finite differences.")
    ] = None,
    threshold: Threshold = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Write the summary, correctors and figure here."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compute the effective tensor of a periodic cell."""
    if radius is not None:
        check_radius(radius, file)
    if rtol is not None and not 0 < rtol < 1:
        raise InputError(f"--rtol {rtol} must lie between 0 and 1, ends excluded, such as 1e-8.")
    given = parse_conductivities(conductivity)
    if output:
        check_writable(output)

    from ...cell.geometry import holed_square
    from ...cell.problem import homogenize

    geometry = file or holed_square(radius or _paper_radius())
    options: dict[str, Any] = {"rtol": rtol, "method": method, "resolution": resolution, "threshold": threshold}
    with progress_bar("Solving"):
        solution = interruptibly(lambda: homogenize(geometry, conductivity=given, **options))

    summary, rows = to_json(solution.summary), list(_rows(solution))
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


def _paper_radius() -> float:
    from ...case.sections import CellSection

    default = CellSection()
    return default.interface_radius / default.size


def _rows(solution: "Homogenization") -> Iterator[tuple[str, str]]:
    error = solution.error_estimate
    entries = [
        [f"{entry:#.10g}" if entry and (i == j or abs(entry) > error) else "0" for j, entry in enumerate(row)]
        for i, row in enumerate(solution.tensor)
    ]
    width = max(len(entry) for row in entries for entry in row)
    for index, row in enumerate(entries):
        yield "" if index else "Tensor Pi", "  ".join(entry.rjust(width) for entry in row)
    yield "Error estimate", f"{error:.1e}" + ("" if solution.converged else ", not converged")
    if solution.pixel_size:
        size = " x ".join(f"{length:.6g}" for length in solution.pixel_size) + f" {solution.pixel_unit}"
        yield "Pixel size" if len(entries) == 2 else "Voxel size", f"{size.strip()}, from the file"
    yield from _region_rows(solution.fractions, solution.conductivities)
    for name, (low, high) in solution.bounds.items():
        yield f"{name.replace('_', '-').title()} bounds", f"{low:.6g} to {high:.6g}"
    yield "Solved in", f"{solution.solve_seconds:.2f} s, {solution.unknowns} unknowns"


def _region_rows(fractions: dict[str, float], conductivities: dict[str, float]) -> Iterator[tuple[str, str]]:
    """A row for each region, or for each conductivity where the regions are many."""
    groups: dict[object, list[str]] = {}
    for name, value in conductivities.items():
        groups.setdefault(value if len(fractions) > _REGION_ROWS else name, []).append(name)
    listed = list(groups.values())
    for first, *others in listed[:_REGION_ROWS]:
        label = f"Regions {first} and {len(others)} more" if others else f"Region {first}"
        fraction = sum(fractions[name] for name in (first, *others))
        yield label, f"fraction {fraction:.6g}, conductivity {conductivities[first]:g}"
    if rest := [name for group in listed[_REGION_ROWS:] for name in group]:
        values = [conductivities[name] for name in rest]
        fraction = sum(fractions[name] for name in rest)
        yield (
            f"Other regions ({len(rest)})",
            f"fraction {fraction:.6g}, conductivity {min(values):g} to {max(values):g}; --json lists each",
        )
