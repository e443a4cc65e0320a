"""A user's mesh, from a file or from meshio, as a periodic mesh of simplices."""

import os
from dataclasses import replace
from typing import Any

import numpy as np

from ....errors import InputError
from ....files import reading
from ....meshing.files.cell_data import from_meshio
from ....meshing.files.formats import read_mesh
from ....meshing.files.raw_mesh import RawMesh
from ....meshing.files.selection import other_names, warn_of_unused, with_requested_groups
from ....meshing.simplices.frame import Frame
from ....meshing.simplices.skfem_mesh import from_skfem
from ....meshing.simplices.snapping import SAME_POINT
from ...geometry.regions import region_conductivities
from ...options import NO_OPTIONS, CellOptions
from ..meshes.capacity import MAX_ASPECT
from ..meshes.mesh import Mesh
from ..meshes.meshed_cell import MeshedCell
from ..meshes.periodicity import periodic_mesh
from .repetition import as_tile


def load_mesh(source: Any, options: CellOptions = NO_OPTIONS) -> MeshedCell:
    """From a path, or a meshio or scikit-fem mesh. The caller's mesh is not changed."""
    if not isinstance(source, str | os.PathLike):
        return _meshed_cell(from_skfem(source) if hasattr(source, "doflocs") else from_meshio(source), options)
    with reading(source) as path:
        try:
            return _meshed_cell(read_mesh(path), options)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None


def _meshed_cell(raw: RawMesh, options: CellOptions) -> MeshedCell:
    given = options.conductivity
    raw = with_requested_groups(raw, given)
    simplices, names, frame, unmatched = as_tile(raw, options.mirrored)
    has_void = bool(simplices.beside_void.any())
    shown_names, conductivities, not_given, anisotropic = region_conductivities(
        names, has_void, given, other_names(raw)
    )
    warn_of_unused(raw, [names[region][0] for region in np.flatnonzero(not_given)], has_void)
    volumes = np.bincount(simplices.regions, simplices.volumes(), len(shown_names))
    volumes[-1] += has_void * max(1 - volumes.sum(), 0)
    holes = volumes * (conductivities == 0)
    length = frame.length
    lattice, kept = frame.edges / length, conductivities[simplices.regions] > 0
    mirrored_axes = tuple(range(simplices.dim)) if options.mirrored else ()
    mesh = periodic_mesh(
        np.eye(simplices.dim),
        simplices.points,
        simplices.cells,
        simplices.regions,
        unmatched,
        SAME_POINT,
        mirrored_axes,
    )
    nodes = (simplices.nodes - simplices.nodes[:, :1]) @ lattice
    mesh = replace(mesh, lattice=lattice, origins=mesh.origins @ lattice, degree=simplices.degree, nodes=nodes)
    mesh = mesh.take(kept)
    _check_aspects(mesh, frame)
    if holes.any():
        mesh, holes = mesh.without_point_contacts(), holes / holes.sum()
    return MeshedCell(mesh, shown_names, conductivities, holes, length, frame.origin, anisotropic=anisotropic)


def _check_aspects(mesh: Mesh, frame: Frame) -> None:
    thin, aspects = mesh.thin_elements()
    if aspects.max(initial=0) > MAX_ASPECT:
        where = frame.format_point(mesh.origins[thin[aspects.argmax()]] @ np.linalg.inv(mesh.lattice))
        raise InputError(
            f"the element at {where} is too thin: about {aspects.max():.0e} times as long as it is thick, over the "
            f"limit of {MAX_ASPECT:,.0f}. Thicken the layer, and multiply its conductivity by the same factor if it "
            "insulates, or divide it if it conducts"
        )
