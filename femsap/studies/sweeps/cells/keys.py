"""The keys of a cell: the values in its geometry file, and the keywords of `homogenize`."""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from difflib import get_close_matches
from numbers import Real
from typing import Any

import numpy as np

from ....cell.geometry import Cell
from ....cell.geometry.shapes import Shape
from ....cell.options import CellOptions
from ....errors import InputError, blaming

SOLVER_KEYWORDS = ("rtol", "method", "resolution", "time_limit")
KEYWORDS = (*(field.name for field in fields(CellOptions)), *SOLVER_KEYWORDS)
BY_REGION = ("conductivity", "resistance")

_GEOMETRY_KEYS = ("inclusion", "size", "lattice")
_AXES = ("x", "y", "z")
_MOST_LISTED = 12  # names in a message


def dotted(tables: Mapping[Any, Any], prefix: str = "") -> dict[str, Any]:
    """Nested tables as one mapping from dotted keys. A pair of regions becomes "A,B"."""
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        parts = key if isinstance(key, tuple) else (key,)
        name = prefix + ",".join(f"{part:g}" if isinstance(part, float) else str(part).strip() for part in parts)
        flat |= dotted(value, f"{name}.") if isinstance(value, Mapping) else {name: value}
    return flat


def apply(cell: Cell | None, settings: Mapping[str, Any]) -> tuple[Cell | None, dict[str, Any]]:
    """The cell with these settings, if it is one of shapes, and the keywords of `homogenize` among them."""
    keywords: dict[str, Any] = {}
    geometry: dict[str, Any] = {}
    # A whole list comes before its entries.
    for key in sorted(settings, key=lambda key: key.count(".")):
        value, (first, _, rest) = settings[key], key.partition(".")
        if first in _GEOMETRY_KEYS or (cell and _is_of_matrix(cell, first, rest)):
            if cell is None:
                raise InputError(f"{key} is a key of geometry files, which this is not")
            geometry[key] = value
        elif first in BY_REGION:
            if not rest:
                example = "conductivity.fiber" if first == "conductivity" else "resistance.fiber,matrix"
                raise InputError(f"{key} must say where it applies, as in {example}")
            keywords.setdefault(first, {})[rest] = value
        elif first in KEYWORDS:
            keywords[first] = _with_entry(key, keywords.get(first), rest.split("."), value) if rest else value
        else:
            raise _unknown(key, first, [*(_GEOMETRY_KEYS if cell else ()), *KEYWORDS], "a cell")
    return _edited(cell, geometry) if cell and geometry else cell, keywords


def _is_of_matrix(cell: Cell, first: str, rest: str) -> bool:
    """As in a geometry file, the conductivity that names no region is that of the matrix."""
    return first == "conductivity" and (not rest or (rest.split(".")[0] in _AXES and rest not in cell.names))


def _edited(cell: Cell, settings: Mapping[str, Any]) -> Cell:
    """Each shape is checked once it has all its changes, which need be valid only together."""
    changes: dict[int, dict[str, Any]] = {0: {}}  # by region number
    for key, value in settings.items():
        path, numbers = key.split("."), [0]
        if path[0] == "inclusion":
            numbers, path = _inclusions(cell, key)
        name, *entry = path
        for number in numbers:
            owner, changed = cell.inclusions[number - 1] if number else cell, changes.setdefault(number, {})
            if number and name not in (known := [field.name for field in fields(owner)]):
                raise _unknown(key, name, known, f"a {type(owner).__name__.lower()}")
            before = changed.get(name, getattr(owner, name))
            if entry and name == "conductivity" and isinstance(before, Real):
                before = [before] * cell.dim
            changed[name] = _with_entry(key, before, entry, value)
    shapes = [_changed(shape, number, changes.get(number)) for number, shape in enumerate(cell.inclusions, 1)]
    return replace(cell, inclusions=shapes, **changes[0])


def _changed(shape: Shape, number: int, changes: dict[str, Any] | None) -> Shape:
    with blaming(f"inclusion {number}"):
        return replace(shape, **changes) if changes else shape


def _inclusions(cell: Cell, key: str) -> tuple[list[int], list[str]]:
    """The numbers of the shapes that inclusion.WHICH.KEY means, and the parts after WHICH. A name may hold dots."""
    parts, names = key.split(".")[1:], list(enumerate(cell.names))[1:]
    if len(parts) < 2:
        raise InputError(f"{key} must name a shape and one of its keys, as in inclusion.1.radius")
    for length in range(len(parts) - 1, 0, -1):
        which = ".".join(parts[:length])
        numbers = [number for number, name in names if which in (name, str(number))]
        if numbers := numbers or [number for number, name in names if which.lower() == name.lower()]:
            return numbers, parts[length:]
    listed = ", ".join(f"{number} ({name})" for number, name in names[:_MOST_LISTED])
    more = f" and so on, to {len(names)}" if len(names) > _MOST_LISTED else ""
    raise InputError(f"{key}: there is no inclusion {parts[0]}. They count from 1, and are: {listed or 'none'}{more}")


def _with_entry(key: str, whole: Any, path: list[str], value: Any) -> Any:
    """A copy of nested lists with one entry changed. An entry is x, y or z, or a number that counts from 1."""
    if not path:
        return value
    if not isinstance(whole, list | tuple | np.ndarray):
        reason = "is not set" if whole is None else "is not a list"
        raise InputError(f"{key} names an entry of {key.rsplit('.', len(path))[0]}, which {reason}")
    entries, part = list(whole), path[0]
    number = _AXES.index(part) + 1 if part in _AXES else int(part) if part.isdecimal() else 0
    if not 1 <= number <= len(entries):
        axes = f", or {', '.join(_AXES[: len(entries)])}" if len(entries) <= len(_AXES) else ""
        raise InputError(f"{key}: there is no entry {part}. Give 1 to {len(entries)}{axes}")
    entries[number - 1] = _with_entry(key, entries[number - 1], path[1:], value)
    return entries


def check_keywords(names: Iterable[str]) -> None:
    for name in names:
        if name not in KEYWORDS:
            raise _unknown(name, name, list(KEYWORDS), "homogenize")


def _unknown(key: str, part: str, known: list[str], owner: str) -> InputError:
    hint = "".join(f". Did you mean {near}?" for near in get_close_matches(part, known, 1))
    return InputError(f"{key} is not a key of {owner}, which has {', '.join(known)}{hint}")
