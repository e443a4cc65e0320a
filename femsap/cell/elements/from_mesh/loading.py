"""A user's mesh, from a file or from meshio, as a periodic mesh of simplices."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ....errors import InputError, blaming
from ....files import reading
from ....meshing.files.cell_data import from_meshio
from ....meshing.files.formats import read_mesh
from ....meshing.files.raw_mesh import RawMesh
from ....meshing.files.selection import (
    other_names,
    warn_of_directions,
    warn_of_unused,
    with_requested_groups,
    without_array,
)
from ....meshing.simplices.frame import Frame
from ....meshing.simplices.skfem_mesh import from_skfem
from ....meshing.simplices.snapping import SAME_POINT
from ...geometry.regions import region_conductivities
from ...geometry.resistance import find_contacts, named_regions
from ...options import NO_OPTIONS, CellOptions
from ..meshes.capacity import MAX_ASPECT
from ..meshes.contacts import with_contacts
from ..meshes.mesh import Mesh
from ..meshes.meshed_cell import MeshedCell
from ..meshes.periodicity import periodic_mesh
from .materials import CellArrays
from .repetition import as_tile


def load_mesh(source: Any, options: CellOptions = NO_OPTIONS) -> MeshedCell:
    """From a path, or a meshio or scikit-fem mesh. The caller's mesh is not changed."""
    if not isinstance(source, str | os.PathLike):
        return _meshed_cell(from_skfem(source) if hasattr(source, "doflocs") else from_meshio(source), options)
    with reading(source) as path, blaming(source):
        return _meshed_cell(read_mesh(path), options)


def _meshed_cell(raw: RawMesh, options: CellOptions) -> MeshedCell:
    given = options.conductivity
    requested = [*(given if isinstance(given, Mapping) else ()), *named_regions(options.resistance)]
    raw = with_requested_groups(raw, requested)
    arrays = None if options.field is None and options.orientation is None else CellArrays(raw, options)
    simplices, names, frame, unmatched = as_tile(
        replace(raw, first_alike=arrays.first_alike() if arrays else None), options.mirrored
    )
    cells, regions = np.divmod(simplices.regions, len(names))
    has_void = bool(simplices.beside_void.any())
    known, volumes = region_conductivities(names, has_void, given, other_names(raw)), simplices.volumes()
    contacts = find_contacts(names, options.resistance, other_names(raw))
    unnamed = [names[region][0] for region in np.flatnonzero(known.not_given)] if options.field is None else []
    warn_of_unused(without_array(raw, options.orientation), unnamed, has_void)
    conductivities, tensors, varying = known.conductivities, None, frozenset[str]()
    if arrays:
        conductivities, tensors, varying = arrays.materials(known, regions, cells, volumes, simplices.dim)
    kept = conductivities[regions] > 0 if tensors is None else tensors[:, 0, 0] > 0
    holes = np.bincount(regions, volumes * ~kept, len(known.names))
    holes[-1] += has_void * max(1 - volumes.sum(), 0)
    length = frame.length
    lattice = frame.edges / length
    mirrored_axes = tuple(range(simplices.dim)) if options.mirrored else ()
    mesh = periodic_mesh(
        np.eye(simplices.dim),
        simplices.points,
        simplices.cells,
        regions,
        unmatched,
        SAME_POINT,
        mirrored_axes,
    )
    nodes = (simplices.nodes - simplices.nodes[:, :1]) @ lattice
    mesh = replace(mesh, lattice=lattice, origins=mesh.origins @ lattice, degree=simplices.degree, nodes=nodes)
    mesh = replace(mesh, tensors=tensors).take(kept)
    _check_aspects(mesh, frame)
    if holes.any():
        mesh, holes = mesh.without_point_contacts(), holes / holes.sum()
    mesh, cautions = with_contacts(mesh, contacts, length)
    meshed = MeshedCell(
        mesh, known.names, conductivities, holes, length, frame.origin, None, known.anisotropic, cautions, varying
    )
    if known.anisotropic and options.orientation is None:
        warn_of_directions(raw, next(iter(known.anisotropic)))
    return meshed.warned()


def _check_aspects(mesh: Mesh, frame: Frame) -> None:
    thin, aspects = mesh.thin_elements()
    if aspects.max(initial=0) > MAX_ASPECT:
        where = frame.format_point(mesh.origins[thin[aspects.argmax()]] @ np.linalg.inv(mesh.lattice))
        raise InputError(
            f"the element at {where} is too thin: about {aspects.max():.0e} times as long as it is thick, over the "
            f"limit of {MAX_ASPECT:,.0f}. Thicken the layer, and multiply its conductivity by the same factor if it "
            "insulates, or divide it if it conducts"
        )
