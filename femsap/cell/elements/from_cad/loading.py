"""From a pygmsh geometry or a CAD file to a curved periodic mesh that fits it."""

import os
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ....arrays import Array
from ....errors import InputError, SolverError
from ....meshing.cad.cutting import cut_bodies, lone_pieces
from ....meshing.cad.outline import find_cell, lay_flat
from ....meshing.cad.periodic import ElementSizes, generate_mesh, make_periodic, remove_holes
from ....meshing.cad.snapshot import Snapshot
from ....meshing.cad.sources import take_snapshot
from ....meshing.files.raw_mesh import Group
from ....meshing.session import GmshMissing, with_gmsh
from ....meshing.simplices.frame import Frame
from ....meshing.simplices.regions import partition
from ...geometry.regions import region_conductivities
from ...geometry.resistance import find_contacts
from ...options import NO_OPTIONS, CellOptions
from ..from_shapes.element_sizes import coarse_sizes
from ..from_shapes.fitting import MAP_DEGREE, unfolded_mesh
from ..meshes.capacity import capacity
from ..meshes.contacts import with_contacts
from ..meshes.mesh import Mesh
from ..meshes.meshed_cell import MeshedCell
from ..meshes.periodicity import open_facets, periodic_mesh
from .projection import curve_onto_model

_FINER_ON_FAILURE = (1, 1.3, 2, 3)  # Other element sizes help gmsh past a failure, such as in a narrow gap.


def load_cad(source: Any, options: CellOptions = NO_OPTIONS) -> MeshedCell:
    """From anything that `take_snapshot` takes."""
    snapshot = take_snapshot(source)
    try:
        return mesh_snapshot(snapshot, options).warned()
    except InputError as error:
        raise InputError(f"{source}: {error}" if isinstance(source, str | os.PathLike) else str(error)) from None


def mesh_snapshot(
    snapshot: Snapshot,
    options: CellOptions,
    changed: dict[str, float] | None = None,
    fineness: float = 1.0,
    misfit: float = np.inf,
) -> MeshedCell:
    """A coarse mesh of the regions that conduct. The last three arguments are those of `MeshedCell.refit`."""
    for finer in _FINER_ON_FAILURE:
        try:
            return with_gmsh(_mesh_snapshot, snapshot, options, changed or {}, finer * fineness, misfit)
        except GmshMissing:
            raise
        except SolverError as error:
            failure = error
    raise SolverError(f"{failure}. Bodies that all but touch are the usual cause: part or overlap them a little")


def _mesh_snapshot(
    gmsh: Any,
    snapshot: Snapshot,
    options: CellOptions,
    changed: dict[str, float],
    fineness: float,
    misfit: float,
) -> MeshedCell:
    bodies, matrix, frame = _add_at_unit_volume(gmsh, snapshot)
    dim, length = snapshot.dim, frame.length
    vectors = frame.edges / length
    mirrored_axes = tuple(range(dim)) if options.mirrored else ()
    if options.mirrored:
        frame.check_upright()
    body_regions, aliases = _regions(snapshot, matrix)
    numbered = dict(zip(bodies, body_regions + 1, strict=True))
    pieces = cut_bodies(gmsh, vectors, numbered, bodies[matrix], frame, options.mirrored)
    has_void = 0 in pieces.values()
    pieces = {tag: (region - 1) % (len(aliases) + 1) for tag, region in pieces.items()}  # The void is named last.
    names, conductivities, _, anisotropic = region_conductivities(aliases, has_void, options.conductivity)
    contacts = find_contacts(aliases, options.resistance)
    conductivities = np.array([changed.get(name, value) for name, value in zip(names, conductivities, strict=True)])
    pieces, holes = remove_holes(gmsh, dim, pieces, np.flatnonzero(conductivities == 0).tolist())
    if not options.mirrored:
        make_periodic(gmsh, vectors)
    gmsh.option.setNumber("Mesh.SecondOrderLinear", dim == 3)  # gmsh is slow to put nodes on a spline surface.
    facing_holes = [] if options.mirrored else [tag for _, _, tag in lone_pieces(gmsh, vectors)]

    def curved_mesh(sizes: ElementSizes) -> Mesh:
        gmsh.model.mesh.clear()
        points, cells, regions, _ = generate_mesh(gmsh, dim, pieces, sizes)
        if len(cells) > (most := capacity(dim, 1)):
            raise InputError(
                f"its curves need {len(cells):,} elements, over the limit of {most:,}. Draw a smaller cell"
            )
        mesh = periodic_mesh(vectors, points, cells[:, : dim + 1], regions, mirrored_axes=mirrored_axes)
        if len(open_facets(mesh)) != sum(len(gmsh.model.mesh.getElements(dim - 1, tag)[1][0]) for tag in facing_holes):
            raise SolverError("gmsh could not give opposite faces the same mesh")
        return curve_onto_model(gmsh, mesh, points[cells[:, dim + 1 :]], MAP_DEGREE[dim])

    mesh = unfolded_mesh(curved_mesh, coarse_sizes(vectors, fineness), misfit)
    shares: Array = np.zeros(len(names))
    if holes:
        shares = np.bincount([region for region, _ in holes], [volume for _, volume in holes], len(names))
        mesh, shares = mesh.without_point_contacts(), shares / shares.sum()
    mesh, cautions = with_contacts(mesh, contacts, length)
    return MeshedCell(
        mesh,
        names,
        conductivities,
        shares,
        length,
        frame.origin,
        partial(mesh_snapshot, snapshot, options),
        anisotropic,
        cautions,
        matrix=next((name for name, own in zip(names, aliases, strict=False) if "matrix" in own[1:]), None),
    )


def _add_at_unit_volume(gmsh: Any, snapshot: Snapshot) -> tuple[list[int], int, Frame]:
    """Put the bodies in gmsh's model, with the cell's corner at the origin.

    Returns their tags, the index of the matrix among them, and the cell in the user's coordinates.
    """

    def add(scale: float) -> list[int]:
        tags = snapshot.add(gmsh, scale)
        if snapshot.dim == 2:
            lay_flat(gmsh, tags)
        return tags

    tags = dict(zip(snapshot.numbers, add(1.0), strict=True))
    groups = [[tags[number] for number in members] for _, members in snapshot.labels]
    frame, widest = find_cell(gmsh, snapshot.dim, list(tags.values()), groups)
    bodies = add(1 / frame.length)
    corner = np.pad(frame.origin / frame.length, (0, 3 - snapshot.dim))
    if corner.any():
        gmsh.model.occ.translate([(snapshot.dim, tag) for tag in bodies], *-corner)
    frame = replace(frame, origin=snapshot.unit * frame.origin, edges=snapshot.unit * frame.edges)
    return bodies, list(tags.values()).index(widest), frame


def _regions(snapshot: Snapshot, matrix: int) -> tuple[Array, list[list[str]]]:
    """The region of each body, and all the names of each region. `matrix` is the index of the widest body."""
    labels = snapshot.labels or tuple(((str(number),), (number,)) for number in snapshot.numbers)
    groups = [
        Group(names, np.flatnonzero(np.isin(snapshot.numbers, members)), rank=int(names[0].isdecimal()))
        for names, members in labels
    ]
    regions, aliases = partition(groups, len(snapshot.numbers))
    if not snapshot.labels:
        aliases[regions[matrix]].append("matrix")
    elif aliases[regions[matrix]] == ["untagged"] and all(names[0].lower() != "matrix" for names, _ in labels):
        aliases[regions[matrix]].insert(0, "matrix")
    return regions, aliases
