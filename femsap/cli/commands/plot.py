"""femsap plot"""

import os
from pathlib import Path
from typing import Annotated

from ...errors import InputError
from ...files import check_writable, make_folder
from ..options import SavedResult, output_option


def plot(
    path: SavedResult,
    output: Annotated[Path | None, output_option("Where to write; by default beside the result.")] = None,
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
