"""Reads any description of a cell, and gives its regions their conductivities."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..meshing.cad.sources import is_cad
from .elements.meshes.meshed_cell import MeshedCell
from .geometry import Cell
from .geometry.regions import Conductivities, assign_conductivities
from .geometry.toml_file import read_cell
from .options import NO_OPTIONS, CellOptions
from .voxels import IMAGE_SUFFIXES, Image, load_image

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
_UNSUPPORTED = {
    "images": ("boundary", "voxel", "shape", "dtype", "field", "orientation"),
    "shapes": ("resistance",),
    "CAD": ("boundary", "resistance"),
    "meshes": ("field", "orientation", "resistance"),
}


def load_geometry(source: Any, options: CellOptions = NO_OPTIONS) -> Geometry:
    """From a Cell, an array, a mesh, a pygmsh geometry or its `Snapshot`, or the path of a file that holds one."""
    kind = _kind(source)
    for name, kinds in _APPLIES_TO.items():
        if (value := getattr(options, name)) is not None and kind not in kinds:
            raise InputError(f"{name} = {value!r:.80} applies to {' and '.join(kinds)} only")
    for name in _UNSUPPORTED[kind]:
        if getattr(options, name) != getattr(NO_OPTIONS, name):
            raise InputError(f"{name} is not supported for {kind}")
    if kind == "images":
        return load_image(source, options)
    if kind == "shapes":
        return _with_conductivities(source if isinstance(source, Cell) else read_cell(source), options.conductivity)
    if kind == "CAD":
        from .elements.from_cad.loading import load_cad

        return load_cad(source, options)
    from .elements.from_mesh.loading import load_mesh

    return load_mesh(source, options)


def _kind(source: Any) -> str:
    suffix = Path(source).suffix.lower() if isinstance(source, str | os.PathLike) else None
    if isinstance(source, np.ndarray) or suffix in IMAGE_SUFFIXES:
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
