"""From shapes to a curved periodic mesh that fits them."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import compress, groupby
from math import factorial

import numpy as np

from ....arrays import Array
from ....errors import SolverError
from ....meshing import solids
from ....meshing.lagrange import determinant
from ....meshing.periodic import ElementSizes, mesh_cell
from ....meshing.session import GmshMissing, Meshed
from ....meshing.stored import generate_or_load
from ...deadline import check_time
from ...geometry import Cell
from ...geometry.conductivity import anisotropic_only
from ...geometry.shapes import Box, Circle, Cylinder, Ellipse, Polygon, Quadric, Rectangle, Shape, Sphere
from ...geometry.symmetry import bounding_ball
from ..meshes.mesh import Mesh
from ..meshes.meshed_cell import MeshedCell
from ..meshes.periodicity import open_facets, periodic_mesh
from .curving import curve, flatten, jacobian_ratio
from .element_sizes import initial_sizes, sizes_after_folding
from .feature_size import check_feature_sizes, lost_layer_error
from .part import Cut, Part, Sample, cuts, rod_ends, take_part

MAP_DEGREE = {2: 8, 3: 6}  # of the curved elements; high, because refinement never improves their fit
_FINER_PER_FAILURE = 1.2  # Other element sizes also help gmsh past a failure.
_MAX_REMESHINGS = {2: 7, 3: 3}  # to remove folded elements; each costs much more in 3D
_LEAST_JACOBIAN_RATIO = {2: 0.1, 3: 0.02}  # An element with a lower `jacobian_ratio` counts as folded.
_WORST_FITS = 0.03  # An element with less than this share of the worst one's misfit is not made smaller yet.


def mesh_shapes(cell: Cell) -> MeshedCell:
    """A coarse mesh of the whole cell."""
    return mesh_part(cell, cuts(cell))[0]


def mesh_part(cell: Cell, ways: Iterable[Cut], fineness: float = 1.0) -> tuple[MeshedCell, Cut]:
    """A coarse mesh of the first part that gmsh can mesh, and the way in which that was cut from the pattern."""
    length = abs(np.linalg.det(cell.vectors)) ** (1 / cell.dim)
    unit = cell.scaled(1 / length)
    check_feature_sizes(unit)
    layer_error, conductivities = lost_layer_error(unit), cell.mean_conductivities
    for attempt, cut in enumerate(ways):
        part = take_part(unit, cut)
        try:
            mesh, holes = _curved_mesh(unit, part, fineness * _FINER_PER_FAILURE**attempt)
        except GmshMissing:
            raise
        except SolverError as error:
            failure = error
            continue
        mesh = replace(mesh, misfit=mesh.misfit + layer_error / cell.dim, loads=cut.loads)
        hole_shares = 1.0 * (conductivities == 0)
        if hole_shares.sum() > 1:
            hole_shares = np.bincount(
                [region for region, _ in holes], [volume for _, volume in holes], len(hole_shares)
            )
        if hole_shares.any():
            mesh, hole_shares = mesh.without_point_contacts(), hole_shares / hole_shares.sum()
        place = length / part.zoom, cut.corner @ cell.vectors
        anisotropic = anisotropic_only(cell.names, cell.conductivities)
        return MeshedCell(mesh, cell.names, conductivities, hole_shares, *place, anisotropic=anisotropic), cut
    raise SolverError(f"{failure}. Shapes that all but touch are the usual cause: part or overlap them a little")


def _curved_mesh(cell: Cell, part: Part, fineness: float) -> tuple[Mesh, tuple[tuple[int, float], ...]]:
    """The mesh and its `Meshed.holes`."""
    dim = cell.dim
    surfaces = [shape for _, shape in part.shapes if isinstance(shape, Quadric)]
    planes = np.vstack([np.linalg.inv(part.vectors).T, np.eye(dim)])
    planes /= np.linalg.norm(planes, axis=1, keepdims=True)
    holes: tuple[tuple[int, float], ...] = ()

    def curved_mesh(sizes: ElementSizes) -> Mesh:
        nonlocal holes
        points, cells, regions, holes = generate(cell, part, sizes)
        check_time()
        mesh = periodic_mesh(part.vectors, points, cells[:, : dim + 1], regions, mirrored_axes=part.mirrored_axes)
        if len(part.mirrored_axes) < dim:
            _check_joined(cell, part, open_facets(mesh))
        return curve(mesh, points[cells[:, dim + 1 :]], surfaces, planes, MAP_DEGREE[dim]) if surfaces else mesh

    return unfolded_mesh(curved_mesh, initial_sizes(part, fineness)), holes


def unfolded_mesh(curved_mesh: Callable[[ElementSizes], Mesh], sizes: ElementSizes, misfit: float = np.inf) -> Mesh:
    """Mesh a cell again, more finely wherever an element would fold, and until the mean `Mesh.misfit` is as asked.

    At a cusp some elements fold at any size. Those are flattened.
    """
    dim = sizes.points.shape[1]
    for _ in range(1 + _MAX_REMESHINGS[dim]):
        mesh = curved_mesh(sizes)
        poor = jacobian_ratio(mesh) < _LEAST_JACOBIAN_RATIO[dim]
        shares = misfit_shares(mesh)
        if shares.sum() > misfit:
            poor |= shares > max(misfit / np.count_nonzero(shares), _WORST_FITS * shares.max())
        if not poor.any():
            return mesh
        sizes = sizes_after_folding(sizes, mesh.lattice, mesh.origins[poor, None] + mesh.nodes[poor, : dim + 1])
    return flatten(mesh, _LEAST_JACOBIAN_RATIO[dim])


def misfit_shares(mesh: Mesh) -> Array:
    """Each element's part of the mean misfit in a cell of unit volume."""
    return mesh.misfit * np.abs(determinant(mesh.nodes[:, 1 : mesh.dim + 1])) / factorial(mesh.dim)


def _check_joined(cell: Cell, part: Part, beyond: Array) -> None:
    """A facet with no twin on the opposite face passes no heat, so the points `beyond` it must lie in holes."""
    if len(beyond) and np.any(cell.mean_conductivities[part.regions_at(beyond)]):
        raise SolverError("gmsh could not give opposite faces the same mesh")


def generate(cell: Cell, part: Part, sizes: ElementSizes) -> Meshed:
    """gmsh's mesh of a part of a cell of unit volume. If gmsh does not load, a stored one serves for the paper's."""

    def run_gmsh() -> Meshed:
        check_time()
        holes = {region for region, conductivity in enumerate(cell.conductivities) if not conductivity}
        return mesh_cell(part.vectors, _solids(cell, part), holes, sizes, part.mirrored_axes)

    may_be_stored = not sizes.careful and np.array_equal(cell.vectors, np.eye(2)) and not isinstance(cell, Sample)
    match cell.inclusions:
        case [Circle([0.5, 0.5], radius, conductivity=0)] if may_be_stored:
            return generate_or_load(f"{'quarter' if part.mirrored_axes else 'hole'}-{radius:.10f}", run_gmsh)
    return run_gmsh()


def _solids(cell: Cell, part: Part) -> list[tuple[int, list[solids.Solid]]]:
    """In 3D, shapes of one name that follow each other and overlap form one union, with no boundary inside it."""
    names = cell.names
    found: list[tuple[int, list[solids.Solid]]] = []
    for _, group in groupby(part.shapes, lambda pair: names[pair[0]]):
        regions, shapes = zip(*group, strict=True)
        made, joined = [_solid(shape, part.vectors) for shape in shapes], np.zeros(len(shapes), bool)
        if cell.dim == 3 and len(shapes) > 1:
            centers, radii = map(np.array, zip(*map(bounding_ball, shapes), strict=True))
            joined = (np.linalg.norm(centers[:, None] - centers, axis=2) < radii + radii[:, None]).sum(axis=1) > 1
        if joined.any():
            found.append((regions[0], list(compress(made, joined))))
        found += [(regions[i], [made[i]]) for i in np.flatnonzero(~joined)]
    return found


def _solid(shape: Shape, vectors: Array) -> solids.Solid:
    match shape:
        case Circle(center, radius):
            return solids.Disc(np.array(center), radius)
        case Ellipse(center, radii):
            return solids.EllipticDisc(np.array(center), np.array(radii), shape.axes)
        case Rectangle() | Polygon():
            return solids.PlaneFace(shape.corners)
        case Sphere(center, radius):
            return solids.Ball(np.array(center), radius)
        case Box(center, size):
            return solids.Cuboid(np.array(center), np.array(size))
        case Cylinder(center, radius):
            first, last = np.outer(rod_ends(shape, vectors), shape.direction)
            return solids.Rod(center + (first + last) / 2, (last - first) / 2, radius)
    raise TypeError(shape)
