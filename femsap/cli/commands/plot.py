"""femsap plot"""

import os
from pathlib import Path
from typing import Annotated

import typer

from ...errors import InputError
from ...files import check_writable, make_folder


def plot(
    path: Annotated[Path, typer.Argument(metavar="RESULT", help="A result.nc, or the folder that holds it.")],
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Where to write; by default beside the result."),
    ] = None,
) -> None:
    """Draw the figures of a saved result."""
    from ...simulation.result import load_result, result_file

    if path.name == "sweep.nc" or os.path.isfile(path / "sweep.nc"):  # noqa: PTH113 (Path's may raise)
        raise InputError(f"{path} is a sweep. Give one of its runs, whose folders are listed in sweep.csv.")
    result = load_result(path)
    folder = output or result_file(path).parent
    check_writable(folder)
    for name in result.plot(make_folder(folder)):
        print(folder / f"{name}.png")
