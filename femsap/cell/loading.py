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
from .voxels import IMAGE_SUFFIXES, Image, load_image

Geometry = Cell | MeshedCell | Image


def load_geometry(source: Any, conductivity: Conductivities | None = None, threshold: float | None = None) -> Geometry:
    """From a Cell, an array, a mesh, a pygmsh geometry or its `Snapshot`, or the path of a file that holds one."""
    suffix = Path(source).suffix.lower() if isinstance(source, str | os.PathLike) else None
    if isinstance(source, np.ndarray) or suffix in IMAGE_SUFFIXES:
        return load_image(source, conductivity, threshold)
    if threshold is not None:
        raise InputError(f"threshold = {threshold!r} applies to images only")
    if isinstance(source, Cell) or suffix == ".toml":
        return _with_conductivities(source if isinstance(source, Cell) else read_cell(source), conductivity)
    if is_cad(source):
        from .elements.from_cad.loading import load_cad

        return load_cad(source, conductivity)
    if suffix is None and not (hasattr(source, "cells_dict") or hasattr(source, "doflocs")):
        raise InputError(
            f"{source!r:.80} is not a geometry; give a Cell, a path, a pygmsh geometry, a meshio or scikit-fem mesh, "
            "or a NumPy array"
        )
    from .elements.from_mesh.loading import load_mesh

    return load_mesh(source, conductivity)


def _with_conductivities(cell: Cell, given: Conductivities | None) -> Cell:
    if given is None:
        return cell
    regions = [(name, str(number)) for number, name in enumerate(cell.names)]
    matrix, *others = assign_conductivities(regions, cell.conductivities, given)
    shapes = [replace(shape, conductivity=value) for shape, value in zip(cell.inclusions, others, strict=True)]
    return replace(cell, conductivity=matrix, inclusions=shapes)
