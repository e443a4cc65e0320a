"""A second-order mesh of one cell, with equal meshes on opposite faces."""

from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...meshing.session import Meshed, extract, session
from ..geometry import Cell
from ..shapes import Box, Circle, Cylinder, Ellipse, Polygon, Rectangle, Shape, Sphere
from ..sizing import GRADING, Sizes

_TOLERANCE = 1e-6  # OpenCASCADE merges what is closer than 1e-7, in a cell of unit volume


def mesh_cell(cell: Cell, sizes: Sizes) -> Meshed:
    """Mesh all but the holes of a cell of unit volume. Regions count from 0, the matrix.

    The edge nodes lie on the true boundaries.
    """
    options = {
        "Mesh.MeshSizeMax": sizes.largest,
        "Mesh.MeshSizeFromCurvature": sizes.arcs,
        "Mesh.MeshSizeFromPoints": 0,
        "Mesh.MinimumCircleNodes": sizes.arcs + 1,
        "Mesh.MinimumCurveNodes": 3,
        "Mesh.LcIntegrationPrecision": 1e-2,
        # MeshAdapt is slower, but leaves fewer slivers on curved surfaces.
        "Mesh.Algorithm": 1 if cell.dim == 3 and not sizes.plain else 6,
    }
    dim = cell.dim
    with session(options) as gmsh:
        regions, holes = _build(gmsh, cell)
        _tie(gmsh, cell.vectors)
        if len(sizes.points):
            _grade(gmsh, sizes)
        gmsh.model.mesh.generate(dim)
        gmsh.model.mesh.setOrder(2)
        return extract(gmsh, dim, regions)._replace(holes=holes)


def _build(gmsh: Any, cell: Cell) -> tuple[dict[int, int], tuple[tuple[int, float], ...]]:
    """Cut the cell along every shape. Returns the region of each piece that conducts, and the holes."""
    occ, dim = gmsh.model.occ, cell.dim
    whole = _frame(occ, cell.vectors)
    regions = {whole: 0}
    if copies := cell.copies():
        solids = [(dim, _solid(occ, shape, cell.diameter)) for _, shape in copies]
        _, (inside, *covered) = occ.fragment([(dim, whole)], solids)
        regions = {tag: 0 for _, tag in inside}
        for (index, _), pieces in zip(copies, covered, strict=True):
            regions.update({tag: index + 1 for _, tag in pieces if tag in regions})
        occ.remove([entity for entity in occ.getEntities(dim) if entity[1] not in regions], recursive=True)
        if dim == 3:
            regions = _mirror_vertices(gmsh, cell.vectors, regions)
    conductivities = cell.conductivities
    holes = tuple((region, occ.getMass(dim, tag)) for tag, region in regions.items() if not conductivities[region])
    regions = {tag: region for tag, region in regions.items() if conductivities[region]}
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
        for twin in fractions[np.abs(np.abs(fractions[:, axis] - 0.5) - 0.5) < _TOLERANCE]:
            twin[axis] = 1 - twin[axis]
            if np.abs(fractions - twin).max(axis=1).min() > _TOLERANCE:
                fractions = np.vstack([fractions, twin])
    if len(fractions) == known:
        return regions
    twins = [(0, occ.addPoint(*point)) for point in fractions[known:] @ vectors]
    _, children = occ.fragment([(3, tag) for tag in regions], twins)
    return {tag: region for region, pieces in zip(regions.values(), children, strict=False) for _, tag in pieces}


def _polygon(occ: Any, points: Array) -> int:
    corners = [occ.addPoint(*point, *[0] * (3 - len(point))) for point in points]
    sides = [occ.addLine(a, b) for a, b in zip(corners, [*corners[1:], corners[0]], strict=True)]
    return occ.addPlaneSurface([occ.addCurveLoop(sides)])


def _frame(occ: Any, vectors: Array) -> int:
    if np.array_equal(vectors, np.abs(np.diag(np.diag(vectors)))):
        return (
            occ.addRectangle(0, 0, 0, *np.diag(vectors))
            if len(vectors) == 2
            else occ.addBox(0, 0, 0, *np.diag(vectors))
        )
    base = _polygon(occ, np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) @ vectors[:2])
    if len(vectors) == 2:
        return base
    return next(tag for dim, tag in occ.extrude([(2, base)], *vectors[2]) if dim == 3)


def _solid(occ: Any, shape: Shape, diameter: float) -> int:
    match shape:
        case Circle(center, radius):
            return occ.addDisk(*center, 0, radius, radius)
        case Ellipse(center, radii):
            major = [*shape.axes[int(np.argmax(radii))], 0]
            return occ.addDisk(*center, 0, max(radii), min(radii), zAxis=[0, 0, 1], xAxis=major)
        case Rectangle() | Polygon():
            return _polygon(occ, shape.corners)
        case Sphere(center, radius):
            return occ.addSphere(*center, radius)
        case Box(center, size):
            return occ.addBox(*np.subtract(center, np.divide(size, 2)), *size)
        case Cylinder(center, radius):
            reach = (diameter + radius) * shape.direction
            return occ.addCylinder(*(center - reach), *(2 * reach), radius)
    raise TypeError(shape)


def _tie(gmsh: Any, vectors: Array) -> None:
    """Copy the mesh of each piece of a face to the piece opposite. One that faces a hole has no partner."""
    dim, occ = len(vectors), gmsh.model.occ
    tags = [tag for _, tag in gmsh.model.getBoundary(gmsh.model.getEntities(dim), oriented=False)]
    centers = np.array([occ.getCenterOfMass(dim - 1, tag)[:dim] for tag in tags]).reshape(-1, dim)
    for vector, height in zip(vectors, (centers @ np.linalg.inv(vectors)).T, strict=True):
        shift = np.eye(4)
        shift[:dim, 3] = vector
        far = np.flatnonzero(np.abs(height - 1) < _TOLERANCE)
        for near in np.flatnonzero(np.abs(height) < _TOLERANCE):
            mass = occ.getMass(dim - 1, tags[near])
            for other in far[np.abs(centers[far] - centers[near] - vector).max(axis=1) < _TOLERANCE]:
                if abs(occ.getMass(dim - 1, tags[other]) - mass) < _TOLERANCE:
                    gmsh.model.mesh.setPeriodic(dim - 1, [tags[other]], [tags[near]], shift.ravel())


def _grade(gmsh: Any, sizes: Sizes) -> None:
    """Let the size grow with the distance from each point. Points of about one size share a field."""
    field, limits = gmsh.model.mesh.field, []
    classes = 2 ** (np.rint(2 * np.log2(sizes.sizes)) / 2)
    for size in np.unique(classes):
        tags = []
        for point in sizes.points[classes == size]:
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
