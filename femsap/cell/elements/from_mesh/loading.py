"""A user's mesh, from a file or from meshio, as a periodic mesh of simplices."""

import os
import warnings
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from ....arrays import Array
from ....errors import FemsapWarning, InputError
from ....files import reading
from ....meshing.files.formats import read_drawing
from ....meshing.files.raw_mesh import RawMesh, from_meshio
from ....meshing.simplices.conversion import to_simplices
from ...geometry.regions import Conductivities, assign
from ..meshes.capacity import capacity
from ..meshes.meshed_cell import MeshedCell
from ..meshes.periodicity import periodic_mesh
from .faces import matched


def load_mesh(source: Any, conductivity: Conductivities | None = None) -> MeshedCell:
    """From a path or a meshio mesh, which is left as it is."""
    if not isinstance(source, str | os.PathLike):
        return _domain(from_meshio(source), conductivity)
    with reading(source) as path:
        try:
            return _domain(read_drawing(path), conductivity)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None


def _domain(drawing: RawMesh, given: Conductivities | None) -> MeshedCell:
    simplices, names, frame = to_simplices(drawing, _check_size)
    void = bool(simplices.bare.any())
    simplices, loose = matched(simplices, frame)
    _check_size(len(simplices.cells), simplices.dim)
    shown, conductivities = _conductivities(names, void, given, drawing.conductivities)
    if void and conductivities[-1]:
        raise InputError(f"{shown[-1]} has no elements, so it cannot conduct. Mesh it, or leave its conductivity 0")
    volumes = np.bincount(simplices.regions, simplices.volumes(), len(shown))
    volumes[-1] += void * max(1 - volumes.sum(), 0)
    holes = volumes * (conductivities == 0)
    length = float(abs(np.linalg.det(frame.edges)) ** (1 / simplices.dim))
    lattice, kept = frame.edges / length, conductivities[simplices.regions] > 0
    mesh = periodic_mesh(lattice, simplices.points @ lattice, simplices.cells, simplices.regions, loose)
    nodes = (simplices.nodes - simplices.nodes[:, :1]) @ lattice
    mesh = replace(mesh, degree=simplices.degree, nodes=nodes).take(kept)
    if holes.any():
        mesh, holes = mesh.unpinched(), holes / holes.sum()
    return MeshedCell(mesh, shown, conductivities, holes, length, frame.origin)


def _check_size(count: int, dim: int) -> None:
    if count > capacity(dim, 1):
        raise InputError(
            f"the mesh makes {count:,} {'triangles' if dim == 2 else 'tetrahedra'} or more, and the limit is "
            f"{capacity(dim, 1):,}. Use a coarser one: the solver refines it where that is needed"
        )


def _conductivities(
    names: list[list[str]], void: bool, given: Conductivities | None, held: str
) -> tuple[list[str], Array]:
    """The name shown and the conductivity of each region, with the unmeshed volume last if there is any.

    `held` is where the file has conductivities of its own, if it does.
    """
    if void:
        names = [*names, ["unmeshed" if any("void" in map(str.lower, found) for found in names) else "void"]]
    values = np.array(assign(names, [np.nan] * (len(names) - void) + [0.0] * void, given))
    if held and len(unnamed := np.flatnonzero(np.isnan(values))):
        message = (
            f"the mesh's own conductivities, in {held}, are not used: a region that is not given, such as "
            f"{names[unnamed[0]][0]}, has conductivity 1. Give each with --conductivity REGION=K "
            "(conductivity= in Python, cell.geometry_conductivity in a case)"
        )
        warnings.warn(message, FemsapWarning, stacklevel=2)
    values = np.nan_to_num(values, nan=1.0)
    taken = defaultdict(set)
    for found, value in zip(names, values, strict=True):
        taken[found[0]].add(value)
    return [found[0] if len(taken[found[0]]) == 1 else " & ".join(found) for found in names], values
