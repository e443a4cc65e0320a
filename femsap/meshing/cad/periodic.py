"""Has gmsh make a second-order mesh of one periodic cell, with equal meshes on opposite faces."""

from collections.abc import Collection, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..session import Meshed, extract, with_gmsh
from .solids import Body, PlaneFace, Solid

# How near to a face of the cell a point must be to lie on it, as a fraction of the cell's edge.
# It is ten times the distance within which OpenCASCADE merges points.
FACE_TOLERANCE = 1e-6
FINEST = 2e-6  # the least width of a feature, as a fraction of the cell's size; OpenCASCADE's tolerance is 1e-7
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
    vectors: Array,
    solids: Sequence[tuple[int, Sequence[Solid]]],
    hole_regions: Collection[int],
    sizes: ElementSizes,
    mirrored_axes: Collection[int] = (),
) -> Meshed:
    """Mesh a cell of unit volume whose edges are the rows of `vectors`, leaving out the holes.

    Each union of solids comes with the number of its region, and covers those before it. The rest of the cell is
    region 0. The nodes in the middles of the elements' edges lie on the true boundaries. The faces of
    `mirrored_axes` need not match.
    """
    return with_gmsh(_mesh_cell, vectors, solids, hole_regions, sizes, mirrored_axes)


def _mesh_cell(
    gmsh: Any,
    vectors: Array,
    solids: Sequence[tuple[int, Sequence[Solid]]],
    hole_regions: Collection[int],
    sizes: ElementSizes,
    mirrored_axes: Collection[int],
) -> Meshed:
    dim = len(vectors)
    axes = [axis for axis in range(dim) if axis not in mirrored_axes]
    bodies = [(region, body) for region, union in solids for body in _united(gmsh.model.occ, vectors, union)]
    regions = cut_cell(gmsh, vectors, bodies)
    if solids and axes and dim == 3:
        regions = mirror_vertices(gmsh, vectors, regions, axes)
    regions, holes = remove_holes(gmsh, dim, regions, hole_regions)
    if axes:
        make_periodic(gmsh, vectors, axes)
    return generate_mesh(gmsh, dim, regions, sizes)._replace(holes=holes)


def _united(occ: Any, vectors: Array, solids: Sequence[Solid]) -> Sequence[Solid]:
    """The union within the cell, as the cell less what is left when the solids are cut from it one by one.

    That is ten times as fast as fusing them, which would also intersect the surfaces that end up hidden.
    """
    if len(solids) == 1:
        return solids
    dim = len(vectors)
    rest = [(dim, add_cell(occ, vectors))]
    for solid in solids:
        rest = rest and occ.cut(rest, [(dim, solid.add(occ))])[0]
    whole = [(dim, add_cell(occ, vectors))]
    return [Body(tag) for _, tag in (occ.cut(whole, rest)[0] if rest else whole)]


def generate_mesh(gmsh: Any, dim: int, regions: dict[int, int], sizes: ElementSizes) -> Meshed:
    """Mesh gmsh's model, given the region of each piece by its tag."""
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
    if len(sizes.points):
        _add_size_fields(gmsh, sizes)
    gmsh.model.mesh.generate(dim)
    gmsh.model.mesh.setOrder(2)
    return extract(gmsh, dim, regions)


def cut_cell(gmsh: Any, vectors: Array, solids: Sequence[tuple[int, Solid]]) -> dict[int, int]:
    """Cut the cell along every solid. Returns the region of each piece, by its tag."""
    occ, dim = gmsh.model.occ, len(vectors)
    whole = add_cell(occ, vectors)
    regions = {whole: 0}
    if solids:
        _, (inside, *covered) = occ.fragment([(dim, whole)], [(dim, solid.add(occ)) for _, solid in solids])
        regions = {tag: 0 for _, tag in inside}
        for (region, _), pieces in zip(solids, covered, strict=True):
            regions.update({tag: region for _, tag in pieces if tag in regions})
        occ.remove([entity for entity in occ.getEntities(dim) if entity[1] not in regions], recursive=True)
    return regions


def remove_holes(
    gmsh: Any, dim: int, regions: dict[int, int], hole_regions: Collection[int]
) -> tuple[dict[int, int], tuple[tuple[int, float], ...]]:
    """Returns the region of each piece that is left, by its tag, and `Meshed.holes`."""
    occ = gmsh.model.occ
    holes = tuple((region, occ.getMass(dim, tag)) for tag, region in regions.items() if region in hole_regions)
    regions = {tag: region for tag, region in regions.items() if region not in hole_regions}
    if not regions:
        raise InputError("nothing in the cell conducts: holes cover all of it")
    occ.remove([entity for entity in occ.getEntities(dim) if entity[1] not in regions], recursive=True)
    occ.synchronize()
    return regions, holes


def mirror_vertices(
    gmsh: Any, vectors: Array, regions: dict[int, int], axes: Collection[int] = range(3)
) -> dict[int, int]:
    """OpenCASCADE starts a closed curve where it likes, so give each vertex in a face a twin in the face opposite."""
    occ, dim = gmsh.model.occ, len(vectors)
    occ.synchronize()
    points = np.array([gmsh.model.getValue(0, tag, [])[:dim] for _, tag in occ.getEntities(0)])
    fractions = points @ np.linalg.inv(vectors)
    known = len(fractions)
    for axis in (axis for axis in range(dim) if axis in axes):
        for twin in fractions[np.abs(np.abs(fractions[:, axis] - 0.5) - 0.5) < FACE_TOLERANCE]:
            twin[axis] = 1 - twin[axis]
            if np.abs(fractions - twin).max(axis=1).min() > FACE_TOLERANCE:
                fractions = np.vstack([fractions, twin])
    if len(fractions) == known:
        return regions
    twins = [(0, occ.addPoint(*point, *[0] * (3 - dim))) for point in fractions[known:] @ vectors]
    return fragment(occ, dim, regions, twins)


def fragment(occ: Any, dim: int, regions: dict[int, int], tools: list[tuple[int, int]]) -> dict[int, int]:
    """Draw entities of lower dimension on the pieces. Returns the regions by the pieces' new tags."""
    _, children = occ.fragment([(dim, tag) for tag in regions], tools)
    return {tag: region for region, pieces in zip(regions.values(), children, strict=False) for _, tag in pieces}


def add_cell(occ: Any, vectors: Array) -> int:
    sides = np.diag(vectors)
    if np.array_equal(vectors, np.abs(np.diag(sides))):
        return occ.addRectangle(0, 0, 0, *sides) if len(vectors) == 2 else occ.addBox(0, 0, 0, *sides)
    base = PlaneFace(np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ vectors[:2]).add(occ)
    if len(vectors) == 2:
        return base
    return next(tag for dim, tag in occ.extrude([(2, base)], *vectors[2]) if dim == 3)


def face_pieces(gmsh: Any, vectors: Array) -> list[tuple[int, int, int]]:
    """The axis, the side (0 or 1) and the tag of each piece of the cell's faces."""
    dim, occ = len(vectors), gmsh.model.occ
    tags = [tag for _, tag in gmsh.model.getBoundary(gmsh.model.getEntities(dim), oriented=False)]
    heights = np.reshape([occ.getCenterOfMass(dim - 1, tag)[:dim] for tag in tags], (-1, dim)) @ np.linalg.inv(vectors)
    on_face = np.abs(heights.T[:, None] - [[0], [1]]) < FACE_TOLERANCE
    return [(axis, side, tags[index]) for axis, side, index in np.argwhere(on_face).tolist()]


def twin_pieces(gmsh: Any, vectors: Array) -> list[tuple[int, int, int]]:
    """The axis and the two tags of each pair of like pieces in opposite faces. A piece opposite a hole has no twin."""
    dim, occ = len(vectors), gmsh.model.occ
    pieces = face_pieces(gmsh, vectors)
    places = {
        tag: np.append(occ.getCenterOfMass(dim - 1, tag)[:dim] - side * vectors[axis], occ.getMass(dim - 1, tag))
        for axis, side, tag in pieces
    }
    return [
        (axis, near, far)
        for (axis, side, near), (other_axis, other_side, far) in product(pieces, repeat=2)
        if axis == other_axis and side < other_side and np.abs(places[near] - places[far]).max() < FACE_TOLERANCE
    ]


def make_periodic(gmsh: Any, vectors: Array, axes: Collection[int] = range(3)) -> None:
    """Have gmsh copy the mesh of each piece of a face to its twin, along these axes."""
    dim = len(vectors)
    for axis, near, far in twin_pieces(gmsh, vectors):
        shift = np.eye(4)
        shift[:dim, 3] = vectors[axis]
        if axis in axes:
            gmsh.model.mesh.setPeriodic(dim - 1, [far], [near], shift.ravel())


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
