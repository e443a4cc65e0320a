"""Geometry files: a cell and its shapes in TOML."""

from dataclasses import MISSING, fields
from difflib import get_close_matches
from typing import Any

from ...errors import InputError, blaming
from ...files import PathLike, read_toml
from .cell import Cell
from .polygons import check_total_corners
from .shapes import Box, Circle, Cylinder, Ellipse, Polygon, Rectangle, Shape, Sphere

_SHAPES = {kind.__name__.lower(): kind for kind in (Circle, Ellipse, Rectangle, Polygon, Sphere, Box, Cylinder)}
KEYS = ("size", "lattice", "conductivity", "resistance", "inclusion")


def read_cell(path: PathLike) -> Cell:
    settings = read_toml(path)
    if not settings:
        raise InputError(f"{path} is empty. A geometry file starts with its cell, such as size = [1, 1].")
    with blaming(path):
        _check_known("key", settings, KEYS)
        tables = settings.pop("inclusion", [])
        tables = [tables] if isinstance(tables, dict) else tables
        if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
            raise InputError("write each inclusion as a table under its own [[inclusion]] line")
        # Checking a polygon for crossings is slow, so refuse too many points before building any.
        check_total_corners(sum(len(points) for table in tables if isinstance(points := table.get("points"), list)))
        return Cell(inclusions=[_shape(number, table) for number, table in enumerate(tables, 1)], **settings)


def _shape(number: int, table: dict[str, Any]) -> Shape:
    try:
        if "shape" not in table:
            raise InputError(f"the key shape is missing; give one of {', '.join(_SHAPES)}")
        name = str(table.pop("shape")).strip().lower()
        _check_known("shape", [name], _SHAPES)
        keys = fields(_SHAPES[name])
        _check_known(f"{name} key", table, [key.name for key in keys])
        if missing := [key.name for key in keys if key.default is MISSING and key.name not in table]:
            raise InputError(f"a {name} needs {' and '.join(missing)}")
        return _SHAPES[name](**table)
    except InputError as error:
        raise InputError(f"inclusion {number}: {error}") from None


def _check_known(what: str, names: Any, known: Any) -> None:
    for name in names:
        if name not in known:
            hint = "".join(f" Did you mean {near}?" for near in get_close_matches(name, known, 1))
            raise InputError(f"unknown {what} {name!r}; the choices are {', '.join(known)}.{hint}")
