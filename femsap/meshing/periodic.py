"""Has gmsh make a second-order mesh of one periodic cell, with equal meshes on opposite faces."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .session import Meshed, extract, with_gmsh
from .solids import PlaneFace, Solid

# How near to a face of the cell a point must be to lie on it, as a fraction of the cell's edge.
# It is ten times the distance within which OpenCASCADE merges points.
FACE_TOLERANCE = 1e-6
GRADING = 0.7  # the growth in element size for each unit of distance from a point that asks for small elements
_MESH_ADAPT, _FRONTAL_DELAUNAY = 1, 6  # gmsh's numbers for two of its surface meshers


class ElementSizes(NamedTuple):
    largest: float
    per_turn: float
    """The number of elements around a full circle."""
    points: Array
    """Where the elements must be smaller."""
    at_points: Array
    """The size at each of these points."""
    careful: bool = False
    """Whether to mesh a 3D cell's surfaces with MeshAdapt, which is slower but leaves fewer slivers."""


def mesh_cell(
    vectors: Array, solids: Sequence[tuple[int, Solid]], hole_regions: Collection[int], sizes: ElementSizes
) -> Meshed:
    """Mesh a cell of unit volume whose edges are the rows of `vectors`, leaving out the holes.

    Each solid comes with the number of its region, and covers the solids before it. The rest of the cell is region 0.
    The nodes in the middles of the elements' edges lie on the true boundaries.
    """
    return with_gmsh(_mesh_cell, vectors, solids, hole_regions, sizes)


def _mesh_cell(
    gmsh: Any, vectors: Array, solids: Sequence[tuple[int, Solid]], hole_regions: Collection[int], sizes: ElementSizes
) -> Meshed:
    dim = len(vectors)
    options = {
        "Mesh.MeshSizeMax": sizes.largest,
        "Mesh.MeshSizeFromCurvature": sizes.per_turn,
        "Mesh.MeshSizeFromPoints": 0,
        "Mesh.MinimumCircleNodes": sizes.per_turn + 1,
        "Mesh.MinimumCurveNodes": 3,
        "Mesh.LcIntegrationPrecision": 1e-2,  # The sizes are rough anyway, and gmsh's default of 1e-9 is slow.
        "Mesh.Algorithm": _MESH_ADAPT if dim == 3 and sizes.careful else _FRONTAL_DELAUNAY,
    }
    for name, value in options.items():
        gmsh.option.setNumber(name, value)
    regions, holes = _build_model(gmsh, vectors, solids, hole_regions)
    _make_periodic(gmsh, vectors)
    if len(sizes.points):
        _add_size_fields(gmsh, sizes)
    gmsh.model.mesh.generate(dim)
    gmsh.model.mesh.setOrder(2)
    return extract(gmsh, dim, regions)._replace(holes=holes)


def _build_model(
    gmsh: Any, vectors: Array, solids: Sequence[tuple[int, Solid]], hole_regions: Collection[int]
) -> tuple[dict[int, int], tuple[tuple[int, float], ...]]:
    """Cut the cell along every solid. Returns the region of each piece to mesh, by its tag, and `Meshed.holes`."""
    occ, dim = gmsh.model.occ, len(vectors)
    whole = _add_cell(occ, vectors)
    regions = {whole: 0}
    if solids:
        _, (inside, *covered) = occ.fragment([(dim, whole)], [(dim, solid.add(occ)) for _, solid in solids])
        regions = {tag: 0 for _, tag in inside}
        for (region, _), pieces in zip(solids, covered, strict=True):
            regions.update({tag: region for _, tag in pieces if tag in regions})
        occ.remove([entity for entity in occ.getEntities(dim) if entity[1] not in regions], recursive=True)
        if dim == 3:
            regions = _mirror_vertices(gmsh, vectors, regions)
    holes = tuple((region, occ.getMass(dim, tag)) for tag, region in regions.items() if region in hole_regions)
    regions = {tag: region for tag, region in regions.items() if region not in hole_regions}
    if not regions:
        raise InputError("nothing in the cell conducts: holes cover all of it")
    occ.remove([entity for entity in occ.getEntities(dim) if entity[1] not in regions], recursive=True)
    occ.synchronize()
    return regions, holes


def _mirror_vertices(gmsh: Any, vectors: Array, regions: dict[int, int]) -> dict[int, int]:
    """OpenCASCADE starts a closed curve where it likes, so give each vertex in a face a twin in the face opposite."""
    occ = gmsh.model.occ
    occ.synchronize()
    fractions = np.array([gmsh.model.getValue(0, tag, []) for _, tag in occ.getEntities(0)]) @ np.linalg.inv(vectors)
    known = len(fractions)
    for axis in range(3):
        for twin in fractions[np.abs(np.abs(fractions[:, axis] - 0.5) - 0.5) < FACE_TOLERANCE]:
            twin[axis] = 1 - twin[axis]
            if np.abs(fractions - twin).max(axis=1).min() > FACE_TOLERANCE:
                fractions = np.vstack([fractions, twin])
    if len(fractions) == known:
        return regions
    twins = [(0, occ.addPoint(*point)) for point in fractions[known:] @ vectors]
    _, children = occ.fragment([(3, tag) for tag in regions], twins)
    return {tag: region for region, pieces in zip(regions.values(), children, strict=False) for _, tag in pieces}


def _add_cell(occ: Any, vectors: Array) -> int:
    sides = np.diag(vectors)
    if np.array_equal(vectors, np.abs(np.diag(sides))):
        return occ.addRectangle(0, 0, 0, *sides) if len(vectors) == 2 else occ.addBox(0, 0, 0, *sides)
    base = PlaneFace(np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ vectors[:2]).add(occ)
    if len(vectors) == 2:
        return base
    return next(tag for dim, tag in occ.extrude([(2, base)], *vectors[2]) if dim == 3)


def _make_periodic(gmsh: Any, vectors: Array) -> None:
    """Copy the mesh of each piece of a face to the piece opposite. A piece opposite a hole has no partner."""
    dim, occ = len(vectors), gmsh.model.occ
    tags = [tag for _, tag in gmsh.model.getBoundary(gmsh.model.getEntities(dim), oriented=False)]
    centers = np.array([occ.getCenterOfMass(dim - 1, tag)[:dim] for tag in tags]).reshape(-1, dim)
    for vector, height in zip(vectors, (centers @ np.linalg.inv(vectors)).T, strict=True):
        shift = np.eye(4)
        shift[:dim, 3] = vector
        far = np.flatnonzero(np.abs(height - 1) < FACE_TOLERANCE)
        for near in np.flatnonzero(np.abs(height) < FACE_TOLERANCE):
            mass = occ.getMass(dim - 1, tags[near])
            for other in far[np.abs(centers[far] - centers[near] - vector).max(axis=1) < FACE_TOLERANCE]:
                if abs(occ.getMass(dim - 1, tags[other]) - mass) < FACE_TOLERANCE:
                    gmsh.model.mesh.setPeriodic(dim - 1, [tags[other]], [tags[near]], shift.ravel())


def _add_size_fields(gmsh: Any, sizes: ElementSizes) -> None:
    """Let the size grow with the distance from each point. Points of about one size share a field."""
    field, limits = gmsh.model.mesh.field, []
    rounded = 2 ** (np.rint(2 * np.log2(sizes.at_points)) / 2)  # to a power of √2
    for size in np.unique(rounded):
        tags = []
        for point in sizes.points[rounded == size]:
            tags.append(gmsh.model.addDiscreteEntity(0))
            gmsh.model.setCoordinates(tags[-1], *point, *[0] * (3 - len(point)))
        distance, limit = field.add("Distance"), field.add("Threshold")
        field.setNumbers(distance, "PointsList", tags)
        growth = {"InField": distance, "DistMin": 0, "DistMax": 1, "SizeMin": size, "SizeMax": size + GRADING}
        for name, value in growth.items():
            field.setNumber(limit, name, value)
        limits.append(limit)
    field.setNumbers(least := field.add("Min"), "FieldsList", limits)
    field.setAsBackgroundMesh(least)
