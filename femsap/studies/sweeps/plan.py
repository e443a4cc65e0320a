"""What a sweep is to do, whether it runs cases or solves cells."""

import reprlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from math import prod
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError
from .task import Task

MOST_RUNS = 20_000
MOST_KEYS = 16
WORKER_BYTES = 0.5e9  # for its libraries and an ordinary mesh

Flatten = Callable[[Mapping[str, Any]], dict[str, Any]]
"""Turns nested tables into dotted keys."""


class Meaning(NamedTuple):
    units: str
    long_name: str


class Table(NamedTuple):
    rows: list[dict[str, Any]]
    """One for each run."""
    numbers: dict[str, Meaning]
    """The columns of numbers that the rows may have."""


class Plan(NamedTuple):
    axes: dict[str, list[Any]]
    """The values of each varied key: numbers in the key's unit, or else text or lists."""
    tasks: Sequence[Task]
    """In the order of the product of the axes."""
    meaning: Callable[[str], Meaning]
    """Of a varied key."""
    tabulate: Callable[[list[dict[str, Any]]], Table]
    attributes: dict[str, str]
    """Of the dataset."""
    most_workers: int | None = None
    """How many runs this machine's memory holds at once, if that is known."""
    earlier_runs: Callable[[Any, list[Path]], Iterator[tuple[int, Path, dict[str, Any]]]] | None = None
    """Finds tasks, which are given by number, among folders that do not have their names."""


def workers_in_memory(bytes_each: float) -> int:
    from ...cell.voxels.memory import machine_memory

    return max(int(machine_memory() // bytes_each), 1)


def value_lists(vary: Mapping[str, Any] | None, flatten: Flatten, example: str) -> dict[str, list[Any]]:
    if not isinstance(vary, Mapping) or not (keys := flatten(vary)):
        raise InputError(f"vary = {reprlib.repr(vary)} must map at least one key to its values, such as {example}.")
    if len(keys) > MOST_KEYS:
        raise InputError(f"{len(keys)} keys are varied, and the limit is {MOST_KEYS}. Set those that have one value.")
    lists = {}
    for key, values in keys.items():
        if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"{key} = {reprlib.repr(values)} must be a list of values to vary, as in {example}.")
        lists[key] = list(islice(values, MOST_RUNS + 1))
        if not lists[key]:
            raise InputError(f"{key} is varied over no values. Give at least one.")
        if len(lists[key]) > MOST_RUNS:
            raise InputError(f"{key} has more values than the limit of {MOST_RUNS:,} runs. Split the sweep.")
    if (count := prod(map(len, lists.values()))) > MOST_RUNS:
        raise InputError(
            f"Varying {', '.join(lists)} makes {count:,} runs, and the limit is {MOST_RUNS:,}. Split the sweep."
        )
    return lists


def fixed_keys(overrides: Mapping[str, Any] | None, varied: Mapping[str, Any], flatten: Flatten) -> dict[str, Any]:
    if not isinstance(overrides, Mapping | None):
        raise InputError(f'overrides must be a mapping such as {{"time.end": "6 h"}}, not {overrides!r}.')
    fixed = flatten(overrides or {})
    if both := sorted(fixed.keys() & varied.keys()):
        raise InputError(f"{both[0]} is both set and varied. Do one or the other.")
    return fixed
