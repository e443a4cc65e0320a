"""Reads any description of a cell, and gives its regions their conductivities."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..meshing.cad.sources import is_cad
from .elements.meshes.meshed_cell import MeshedCell
from .geometry import Cell, Sample
from .geometry.regions import Conductivities, assign_conductivities
from .geometry.resistance import replaced_pairs
from .geometry.toml_file import read_cell
from .options import NO_OPTIONS, CellOptions
from .voxels import Image, NotVoxels, is_image, is_vtk, load_image

Geometry = Cell | MeshedCell | Image

# The kinds of geometry that each option is for, if not all.
_APPLIES_TO = {
    "threshold": ("images",),
    "voxel": ("images",),
    "shape": ("images",),
    "dtype": ("images",),
    "field": ("images", "meshes"),
    "orientation": ("images", "meshes"),
    "resistance": ("shapes", "CAD", "meshes"),
}


def load_geometry(source: Any, options: CellOptions = NO_OPTIONS) -> Geometry:
    """From a Cell, an array, a mesh, a pygmsh geometry or its `Snapshot`, or the path of a file that holds one."""
    kind = _kind(source)
    if kind == "images" and options.resistance is not None and isinstance(source, str | os.PathLike) and is_vtk(source):
        kind = "meshes"
    try:
        return _load(kind, source, options)
    except NotVoxels:
        return _load("meshes", source, options)


def _load(kind: str, source: Any, options: CellOptions) -> Geometry:
    for name, kinds in _APPLIES_TO.items():
        if (value := getattr(options, name)) is not None and kind not in kinds:
            raise InputError(f"{name} = {value!r:.80} applies to {' and '.join(kinds)} only")
    if kind == "images":
        return load_image(source, options)
    if kind == "shapes":
        cell = _with_conductivities(source if isinstance(source, Cell) else read_cell(source), options.conductivity)
        if options.resistance is not None:
            cell = replace(cell, resistance=replaced_pairs(cell.resistance, options.resistance))
        return Sample(**vars(cell)) if options.mirrored else cell
    if kind == "CAD":
        from .elements.from_cad.loading import load_cad

        return load_cad(source, options)
    from .elements.from_mesh.loading import load_mesh

    return load_mesh(source, options)


def has_resistance(geometry: Geometry) -> bool:
    if isinstance(geometry, MeshedCell):
        return geometry.mesh.resistances is not None
    return isinstance(geometry, Cell) and geometry.has_resistance


def _kind(source: Any) -> str:
    suffix = Path(source).suffix.lower() if isinstance(source, str | os.PathLike) else None
    if is_image(source):
        return "images"
    if isinstance(source, Cell) or suffix == ".toml":
        return "shapes"
    if is_cad(source):
        return "CAD"
    if suffix is None and not (hasattr(source, "cells_dict") or hasattr(source, "doflocs")):
        raise InputError(
            f"{source!r:.80} is not a geometry; give a Cell, a path, a pygmsh geometry, a meshio or scikit-fem mesh, "
            "or a NumPy array"
        )
    return "meshes"


def _with_conductivities(cell: Cell, given: Conductivities | None) -> Cell:
    if given is None:
        return cell
    regions = [(name, str(number)) for number, name in enumerate(cell.names)]
    matrix, *others = assign_conductivities(regions, cell.conductivities, given)
    shapes = [replace(shape, conductivity=value) for shape, value in zip(cell.inclusions, others, strict=True)]
    return replace(cell, conductivity=matrix, inclusions=shapes)
