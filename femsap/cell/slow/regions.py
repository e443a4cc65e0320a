"""From any geometry and the names of its slow regions to the mesh of Y².

In this folder a geometry is *coded*: its conductivities are the codes `HOLE`, `MATRIX` and `SLOW` + m.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...meshing.piece import HOLE, MATRIX, SLOW, SlowPart
from ..geometry import Cell, Sample
from ..loading import Geometry, has_resistance, load_geometry
from ..options import CellOptions
from ..voxels import Image
from .fine_mesh import Budget, image_piece, mesh_piece
from .shapes import shape_pieces

# Each kind of geometry knows its regions by several names. Loading it with these conductivities, which no user
# gives, lets its own loader match the names and refuse unknown ones.
_MARK = 2.0**-900


def load_coded(source: Any, options: CellOptions, materials: list[str]) -> Geometry:
    if options.field is not None or options.orientation is not None:
        raise InputError(
            "a composite's conductivities go by region, so that its slow regions can be told from its matrix. "
            "Leave out cell.geometry_field and cell.geometry_orientation, and give cell.geometry_conductivity"
        )
    marks = {name: _MARK * (SLOW + index) for index, name in enumerate(materials)}
    return _coded(load_geometry(source, options.with_conductivities(marks)))


def slow_part(geometry: Geometry, size: float, budget: Budget) -> SlowPart:
    """Y² of a coded geometry, whose first edge is scaled to `size`."""
    names = list(budget.materials)
    if isinstance(geometry, Cell):
        cell = geometry.scaled(size / np.linalg.norm(geometry.vectors[0]))
        return SlowPart(shape_pieces(cell, budget), names, cell.vectors, np.zeros(cell.dim))
    if isinstance(geometry, Image):
        edges = geometry.spacing * geometry.labels.shape
        pieces = image_piece(geometry, size / edges[0], budget)
        return SlowPart(pieces, names, np.diag(size * edges / edges[0]), 0 * edges)
    length = size / np.linalg.norm(geometry.mesh.lattice[0])
    meshed = replace(geometry, length=length, origin=geometry.origin * length / geometry.length)
    return SlowPart(mesh_piece(meshed, budget), names, length * meshed.mesh.lattice, meshed.origin)


def _coded(geometry: Geometry) -> Geometry:
    if has_resistance(geometry):
        raise InputError(
            "a composite takes no resistance at interfaces. Draw it as a layer of thickness R k, with a material "
            "of its own whose conductivity is k"
        )
    if isinstance(geometry, Sample):
        raise InputError("a composite of shapes is periodic. Draw the mirror images of its shapes, or give a mesh")
    conductivities = geometry.mean_conductivities if isinstance(geometry, Cell | Image) else geometry.conductivities
    marked = conductivities < np.sqrt(_MARK)
    codes = np.where(conductivities == 0, HOLE, np.where(marked, conductivities * marked / _MARK, MATRIX))
    if not isinstance(geometry, Cell):
        return replace(geometry, conductivities=codes)
    shapes = zip(geometry.inclusions, codes[1:].tolist(), strict=True)
    return replace(
        geometry,
        conductivity=codes[0],
        inclusions=[replace(s, conductivity=c, name=None) for s, c in shapes],
        resistance=None,
    )
