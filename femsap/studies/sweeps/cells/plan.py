"""From the cells and the varied keys to the list of runs, each of them validated."""

import os
import reprlib
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import product
from math import inf, prod
from numbers import Real
from pathlib import Path
from typing import Any, cast

import numpy as np

from ...._version import __version__
from ....case.embedded import Embedded
from ....case.objects import embed
from ....cell.differences.solver import check_grid
from ....cell.geometry import Cell
from ....cell.geometry.toml_file import read_cell
from ....cell.loading import Geometry, load_geometry
from ....cell.options import CellOptions
from ....cell.problem import check_method, deadline_after
from ....cell.voxels import Image
from ....cell.voxels.memory import SOLVE_BYTES
from ....errors import FemsapWarning, InputError
from ...subject import is_case
from ..parcels import Deferred, Parcel, pack
from ..plan import MOST_RUNS, WORKER_BYTES, Meaning, Plan, fixed_keys, value_lists, workers_in_memory
from .keys import BY_REGION, SOLVER_KEYWORDS, apply, check_keywords, dotted
from .run import CellTask, as_text
from .table import tabulate

FILE = "file"  # the dimension along which several cells lie
_EXAMPLE = '{"inclusion.1.radius": [0.1, 0.2]}'
_MOST_HELD = 100e6  # bytes of files that wait in memory. Further ones are read again when their turn comes.


def plan_cells(
    cells: Any, vary: Mapping[str, Any] | None, overrides: Mapping[str, Any] | None, options: Mapping[str, Any]
) -> Plan:
    """Raises an InputError unless every cell can be read with every combination of the values."""
    several = isinstance(cells, list | tuple | Mapping)
    sources = _labelled(cells if several else [cells])
    lists = {} if several and not vary else value_lists(vary, dotted, _EXAMPLE)
    lists = {key: _distinct(key, values) for key, values in lists.items()}
    if (count := len(sources) * prod(map(len, lists.values()))) > MOST_RUNS:
        raise InputError(f"{len(sources):,} cells make {count:,} runs, and the limit is {MOST_RUNS:,}. Split them.")
    check_keywords(options)
    fixed = fixed_keys(overrides, lists, dotted)
    given = fixed_keys({name: value for name, value in options.items() if value is not None}, lists, dotted)
    if both := sorted(fixed.keys() & given.keys()):
        raise InputError(f"{both[0]} is set twice. Set it once.")
    combinations = [dict(zip(lists, values, strict=True)) for values in product(*lists.values())]

    planner = _Planner(fixed | given, combinations)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FemsapWarning)  # Each run records its own.
        tasks = [task for label, source in sources.items() for task in planner.tasks(label, source)]
    _check_effects(lists, tasks)
    axes = ({FILE: list(sources)} if several else {}) | lists
    return Plan(axes, tasks, _meaning, tabulate, {}, workers_in_memory(planner.memory))


def _labelled(cells: Any) -> dict[str, Any]:
    """A file goes by its path, and an object by its place in the list, unless a mapping names them."""
    if not cells:
        raise InputError("There are no cells to sweep. Give at least one.")
    sources: dict[str, Any] = {}
    for key, source in cells.items() if isinstance(cells, Mapping) else enumerate(cells, 1):
        is_path = isinstance(source, str | os.PathLike)
        label = str(key) if isinstance(cells, Mapping) else os.fspath(source) if is_path else f"cell {key}"
        if is_case(source):
            raise InputError(f"{label} is no cell, nor a folder of slices. A sweep takes one case, or any cells.")
        if label in sources:
            raise InputError(f"{label} is listed twice. List each cell once.")
        sources[label] = source
    return sources


def _distinct(key: str, values: list[Any]) -> list[Any]:
    """As plain numbers, texts and lists."""
    plain: dict[Any, Any] = {}
    for value in map(_plain, values):
        if not isinstance(value, Real | str | list):
            raise InputError(f"{key} = {reprlib.repr(value)} must be a number, a text or a list.")
        if (mark := repr(value) if isinstance(value, list) else value) in plain:
            raise InputError(f"{key} has the value {value} twice. List each value once.")
        plain[mark] = value
    return list(plain.values())


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(entry) for entry in value] if isinstance(value, list | tuple) else value


class _Planner:
    def __init__(self, fixed: dict[str, Any], combinations: list[dict[str, Any]]) -> None:
        self._fixed, self._combinations, self._held = fixed, combinations, 0
        self.memory = WORKER_BYTES
        """The most that one run is known to need, in bytes."""

    def tasks(self, label: str, source: Any) -> list[CellTask]:
        if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".toml":
            source = read_cell(source)
        if isinstance(source, Cell):
            return [self._shapes_task(label, source, varied) for varied in self._combinations]
        every, checked = [], set()
        for varied in self._combinations:
            with _blaming(label, varied):
                every.append(keywords := apply(None, self._fixed | varied)[1])
                options = _checked_options(keywords)
                if (reading := _reading(keywords)) not in checked:
                    checked.add(reading)
                    self._load(source, options, keywords)
        packed = self._pack(source)
        digest = as_text(packed) if isinstance(packed, np.ndarray) else packed.digest
        return [CellTask(packed, digest, label, keywords, __version__) for keywords in every]

    def _shapes_task(self, label: str, source: Cell, varied: dict[str, Any]) -> CellTask:
        """The cell takes in the values by region, so that the run's geometry file holds them."""
        with _blaming(label, varied):
            edited, keywords = apply(source, self._fixed | varied)
            cell = cast(Cell, self._load(edited, _checked_options(keywords), keywords))
        others = {name: value for name, value in keywords.items() if name not in BY_REGION}
        return CellTask(cell, repr(cell), label, others, __version__)

    def _load(self, source: Any, options: CellOptions, keywords: dict[str, Any]) -> Geometry:
        geometry = load_geometry(source, options)
        if isinstance(geometry, Cell):
            geometry.copies()
        if keywords.get("method", "fe") != "fe":
            check_grid(geometry, keywords.get("resolution"))
        if isinstance(geometry, Image):
            self.memory = max(self.memory, WORKER_BYTES + SOLVE_BYTES * geometry.labels.size)
        return geometry

    def _pack(self, source: Any) -> np.ndarray | Embedded | Parcel | Deferred:
        if not isinstance(source, str | os.PathLike):
            return source if isinstance(source, np.ndarray) else embed("cell.geometry", source)
        parcel = pack(os.fspath(source))
        if isinstance(parcel, Parcel):
            if self._held + parcel.size > _MOST_HELD:
                return Deferred(str(Path(source).absolute()), parcel.digest)
            self._held += parcel.size
        return parcel


def _checked_options(keywords: dict[str, Any]) -> CellOptions:
    options = CellOptions(**{name: value for name, value in keywords.items() if name not in SOLVER_KEYWORDS})
    check_method(keywords.get("rtol"), keywords.get("method", "fe"), keywords.get("resolution"))
    deadline_after(keywords.get("time_limit"))
    return options


def _reading(keywords: dict[str, Any]) -> str:
    """What decides whether a file can be read. Among positive conductivities and resistances, any will do."""

    def kinds(table: Any) -> Any:
        return {key: "positive" if type(v) in (int, float) and 0 < v < inf else v for key, v in table.items()}

    relevant = {name: value for name, value in keywords.items() if name not in ("rtol", "time_limit")}
    return repr({name: kinds(value) if name in BY_REGION else value for name, value in relevant.items()})


@contextmanager
def _blaming(label: str, varied: dict[str, Any]) -> Iterator[None]:
    """Name the file and the values in any InputError, unless it names them or the key itself."""
    try:
        yield
    except InputError as error:
        text = str(error)
        values = ", ".join(f"{key} = {value}" for key, value in varied.items())
        named = any(text.startswith(f"{key}{after}") for key in varied for after in " :")
        where = " ".join(
            filter(None, ["" if label in text else label, "" if named or not values else f"with {values}"])
        )
        raise InputError(f"{where}: {text}" if where else text) from None


def _check_effects(lists: dict[str, list[Any]], tasks: list[CellTask]) -> None:
    """Refuse a key whose values all give one problem."""
    names = np.reshape([task.name for task in tasks], (-1, *map(len, lists.values())))
    for axis, key in enumerate(lists, 1):
        if names.shape[axis] > 1 and (names == names.take([0], axis)).all():
            raise InputError(f"Varying {key} has no effect, as another key or option sets the same value. Keep one.")


def _meaning(key: str) -> Meaning:
    return Meaning("degree" if key.endswith(".angle") else "1", key)
