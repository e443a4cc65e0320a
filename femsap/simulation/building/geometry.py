"""A case's cell, in a form that `homogenize` and `load_geometry` take."""

from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ...case import Case
from ...case.embedded import Embedded
from ...cell.geometry import Cell, holed_square
from ...cell.geometry.shapes import Rectangle
from ...cell.geometry.toml_file import read_cell
from ...cell.options import CellOptions


def geometry_of(case: Case) -> Any:
    """The path in `cell.geometry`, a new copy of the object that was given there, or the model's built-in cell."""
    cell = case.cell
    if isinstance(cell.geometry, Embedded):
        return rebuild(cell.geometry)
    if cell.geometry:
        return cell.geometry
    if case.model == "composite":
        return Cell(size=(1, 1), inclusions=[Rectangle((0.5, 0.5), (0.5, 0.5), name="wax")])
    return holed_square(cell.interface_radius / cell.size)


def cell_options(case: Case) -> CellOptions:
    """From the keys cell.geometry_*, which have the names of the options."""
    prefix = "geometry_"
    given = {name.removeprefix(prefix): value for name, value in case.cell if name.startswith(prefix)}
    return CellOptions(**{name: value for name, value in given.items() if value not in ({}, None)})


def rebuild(geometry: Embedded) -> Any:
    return _REBUILD[geometry.kind](geometry.content())


def _cell(text: str) -> Cell:
    with TemporaryDirectory() as folder:
        (path := Path(folder, "cell.toml")).write_text(text, encoding="utf-8")
        return read_cell(path)


def _meshio_mesh(content: dict[str, Any]) -> Any:
    import meshio

    families = dict(content.pop("cell_tags"))
    mesh = meshio.Mesh(**content | {"cells": list(map(tuple, content["cells"]))})
    mesh.cell_tags = families
    return mesh


def _skfem_mesh(content: dict[str, Any]) -> Any:
    import skfem

    return getattr(skfem.mesh, content.pop("type"))(**content)


def _snapshot(text: str) -> Any:
    from ...meshing.cad.snapshot import Snapshot

    return Snapshot.from_bytes(text.encode())


def _cad_mesh(fields: list[Any]) -> Any:
    from ...meshing.part.cad import CadMesh

    return CadMesh(*fields)


_REBUILD: dict[str, Callable[[Any], Any]] = {
    "cell": _cell,
    "image": lambda array: array,
    "meshio": _meshio_mesh,
    "skfem": _skfem_mesh,
    "cad": _snapshot,
    "meshed": _cad_mesh,
}
