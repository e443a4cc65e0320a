"""femsap plot"""

from pathlib import Path
from typing import Annotated

import typer

from ..files import check_writable, make_folder


def plot(
    path: Annotated[Path, typer.Argument(metavar="RESULT", help="A result.nc, or the folder that holds it.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Where to write; by default beside the result."),
    ] = None,
) -> None:
    """Draw the figures of a saved result."""
    from ..result import load_result, result_file

    result = load_result(path)
    folder = output or result_file(path).parent
    check_writable(folder)
    for name in result.plot(make_folder(folder)):
        print(folder / f"{name}.png")
