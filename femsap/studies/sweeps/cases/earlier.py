"""Finds runs that were stored when a case file had other keys or comments, and so lie under other names."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ....case import Case
from ....errors import InputError
from ....files import RESULT_FILE
from ...responses import responses
from ..store import load_run
from .run import CaseTask


def earlier_runs(tasks: Mapping[int, CaseTask], folders: Iterable[Path]) -> Iterator[tuple[int, Path, dict[str, Any]]]:
    """The number, folder and record of each task that one of the folders has done.

    A result holds the text of its case. With that, the folder's name shows whether all else is the same too.
    """
    import h5py

    numbers = {task.case: number for number, task in tasks.items()}
    for folder in folders:
        with suppress(OSError, KeyError, ValueError, InputError):
            with h5py.File(folder / RESULT_FILE) as file:
                text = file.attrs["case"]
            text = text.decode() if isinstance(text, bytes) else text
            task = tasks[number := numbers[Case(**tomllib.loads(text))]]
            if task.name_with(text) == folder.name and (record := load_run(folder)):
                if task.case.probes:
                    from ....simulation.result import load_result

                    record |= responses(load_result(folder))
                yield number, folder, record
