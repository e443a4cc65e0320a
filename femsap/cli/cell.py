"""femsap cell"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from ..files import check_writable, make_folder, write_text
from .options import AsJson
from .terminal import interruptibly, print_table, to_json

if TYPE_CHECKING:
    from ..cell.homogenization import Homogenization


def cell(
    radius: Annotated[
        float | None,
        typer.Option(metavar="A", help="Radius of the hole in a unit square; by default the paper's cell."),
    ] = None,
    rtol: Annotated[float | None, typer.Option(metavar="TOL", help="Relative accuracy of the tensor.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Write the summary, correctors and figure here."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compute the effective tensor of a periodic cell."""
    if radius is None:
        from ..case.sections import Cell

        paper = Cell()
        radius = paper.interface_radius / paper.size
    if not 0 < radius < 0.5:
        raise InputError(f"--radius {radius} must lie between 0 and 0.5, ends excluded: the cell's side is 1.")
    if rtol is not None and not 0 < rtol < 1:
        raise InputError(f"--rtol {rtol} must lie between 0 and 1, ends excluded, such as 1e-8.")
    if output:
        check_writable(output)

    from ..cell.geometry import holed_square
    from ..cell.problem import homogenize

    geometry = holed_square(radius)
    solution = interruptibly(lambda: homogenize(geometry, rtol=rtol))

    summary, rows = to_json(solution.summary), list(_rows(solution))
    if output:
        make_folder(output)
        write_text(output / "summary.json", summary + "\n")
        solution.save(output / "correctors.vtu")
        solution.plot(output)
        rows.append(("Output", str(output)))
    if as_json:
        print(summary)
    else:
        print_table(rows)


def _rows(solution: "Homogenization") -> Iterator[tuple[str, str]]:
    for index, row in enumerate(solution.tensor):
        yield "" if index else "Tensor Pi", "  ".join(f"{entry:z.10f}" for entry in row)
    yield (
        "Error estimate",
        f"{solution.error_estimate:.1e}" + ("" if solution.converged else ", not converged"),
    )
    for region, fraction in solution.fractions.items():
        yield f"Region {region}", f"fraction {fraction:.6f}, conductivity {solution.conductivities[region]:g}"
    for name, (low, high) in solution.bounds.items():
        yield f"{name.replace('_', '-').title()} bounds", f"{low:.6f} to {high:.6f}"
    yield "Solved in", f"{solution.solve_seconds:.2f} s, {solution.unknowns} unknowns"
