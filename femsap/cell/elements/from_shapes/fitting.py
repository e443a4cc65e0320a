"""From shapes to a curved periodic mesh that fits them."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import compress, groupby
from math import factorial

import numpy as np

from ....arrays import Array
from ....errors import SolverError
from ....meshing.cad import solids
from ....meshing.cad.periodic import ElementSizes, mesh_cell
from ....meshing.lagrange import determinant, quadrature
from ....meshing.session import GmshMissing, Meshed
from ....meshing.stored import generate_or_load
from ...deadline import check_time
from ...geometry import Cell, Sample
from ...geometry.conductivity import anisotropic_only
from ...geometry.shapes import Box, Circle, Cylinder, Ellipse, Polygon, Quadric, Rectangle, Shape, Sphere
from ...geometry.symmetry import bounding_ball
from ..meshes.mesh import Mesh
from ..meshes.meshed_cell import MeshedCell
from ..meshes.periodicity import open_facets, periodic_mesh
from .curving import curve, flatten, jacobian_ratio
from .element_sizes import initial_sizes, sizes_after_folding
from .feature_size import check_feature_sizes, lost_layer_error
from .part import Cut, Part, cuts, rod_ends, take_part
from .resistances import with_resistances
from .untangling import untangled

MAP_DEGREE = {2: 8, 3: 6}  # of the curved elements; high, because refinement never improves their fit
_FINER_PER_FAILURE = 1.2  # Other element sizes also help gmsh past a failure.
_MAX_REMESHINGS = {2: 7, 3: 4}  # to remove folded elements; each costs much more in 3D
_LEAST_JACOBIAN_RATIO = {2: 0.1, 3: 0.02}  # An element with a lower `jacobian_ratio` counts as folded.
_FLATTENING_SHARE = 0.03  # of rtol: a mean misfit that costs less than a new 3D mesh would
_VOLUME_SAMPLES, _DEVIATIONS = 20_000, 6  # random points, and the standard deviations by which they may miss a volume
_WORST_FITS = 0.03  # An element with less than this share of the worst one's misfit is not made smaller yet.


def mesh_shapes(cell: Cell) -> MeshedCell:
    """A coarse mesh of the whole cell."""
    return mesh_part(cell, cuts(cell))[0]


def mesh_part(cell: Cell, ways: Iterable[Cut], fineness: float = 1.0, rtol: float = 0.0) -> tuple[MeshedCell, Cut]:
    """A coarse mesh of the first part that gmsh can mesh, and the way in which that was cut from the pattern."""
    length = abs(np.linalg.det(cell.vectors)) ** (1 / cell.dim)
    unit = cell if length == 1 else cell.scaled(1 / length)
    check_feature_sizes(unit)
    layer_error, conductivities = lost_layer_error(unit), cell.mean_conductivities
    for attempt, cut in enumerate(ways):
        part = take_part(unit, cut)
        try:
            mesh, holes = _curved_mesh(unit, part, fineness * _FINER_PER_FAILURE**attempt, rtol)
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
        mesh = with_resistances(mesh, cell, part, length / part.zoom)
        anisotropic = anisotropic_only(cell.names, cell.conductivities)
        return MeshedCell(mesh, cell.names, conductivities, hole_shares, *place, anisotropic=anisotropic), cut
    raise SolverError(f"{failure}. Shapes that all but touch are the usual cause: part or overlap them a little")


def _curved_mesh(cell: Cell, part: Part, fineness: float, rtol: float) -> tuple[Mesh, tuple[tuple[int, float], ...]]:
    """The mesh and its `Meshed.holes`."""
    dim = cell.dim
    surfaces = [shape for _, shape in part.shapes if isinstance(shape, Quadric)]
    planes = np.vstack([np.linalg.inv(part.vectors).T, np.eye(dim)])
    planes /= np.linalg.norm(planes, axis=1, keepdims=True)
    mirrors = {axis: part.vectors[axis, axis] for axis in part.mirrored_axes}
    holes: tuple[tuple[int, float], ...] = ()

    def curved_mesh(sizes: ElementSizes) -> Mesh:
        nonlocal holes
        meshed = generate(cell, part, sizes)
        points, cells, regions, holes = untangled(meshed, mirrors) if dim == 3 and surfaces else meshed
        check_time()
        mesh = periodic_mesh(part.vectors, points, cells[:, : dim + 1], regions, mirrored_axes=part.mirrored_axes)
        if len(part.mirrored_axes) < dim:
            _check_joined(cell, part, open_facets(mesh))
        mesh = curve(mesh, points[cells[:, dim + 1 :]], surfaces, planes, MAP_DEGREE[dim]) if surfaces else mesh
        if dim == 3 and len(part.shapes) > 1:
            _check_volumes(cell, part, mesh)
        return mesh

    flattening = _FLATTENING_SHARE * rtol if dim == 3 else 0.0
    mesh = unfolded_mesh(curved_mesh, initial_sizes(part, fineness), flattening=flattening)
    return mesh, holes


def unfolded_mesh(
    curved_mesh: Callable[[ElementSizes], Mesh], sizes: ElementSizes, misfit: float = np.inf, flattening: float = 0.0
) -> Mesh:
    """Mesh a cell again, more finely wherever an element would fold, and until the mean `Mesh.misfit` is as asked.

    At a cusp some elements fold at any size. Those are flattened, as are any others if the mean misfit within the
    mesh then stays below `flattening`.
    """
    dim = sizes.points.shape[1]
    for _ in range(1 + _MAX_REMESHINGS[dim]):
        check_time()
        mesh = curved_mesh(sizes)
        poor = jacobian_ratio(mesh) < _LEAST_JACOBIAN_RATIO[dim]
        shares = misfit_shares(mesh)
        if shares.sum() > misfit:
            poor |= shares > max(misfit / np.count_nonzero(shares), _WORST_FITS * shares.max())
        if not poor.any():
            return mesh
        if flattening:
            flat = flatten(mesh, _LEAST_JACOBIAN_RATIO[dim])
            if np.average(flat.misfit, weights=np.abs(determinant(mesh.nodes[:, 1 : dim + 1]))) < flattening:
                return flat
        sizes = sizes_after_folding(sizes, mesh.lattice, mesh.origins[poor, None] + mesh.nodes[poor, : dim + 1])
    return flatten(mesh, _LEAST_JACOBIAN_RATIO[dim])


def misfit_shares(mesh: Mesh) -> Array:
    """Each element's part of the mean misfit in a cell of unit volume."""
    return mesh.misfit * np.abs(determinant(mesh.nodes[:, 1 : mesh.dim + 1])) / factorial(mesh.dim)


def _check_joined(cell: Cell, part: Part, beyond: Array) -> None:
    """A facet with no twin on the opposite face passes no heat, so the points `beyond` it must lie in holes."""
    if len(beyond) and np.any(cell.mean_conductivities[part.regions_at(beyond)]):
        raise SolverError("gmsh could not give opposite faces the same mesh")


def _check_volumes(cell: Cell, part: Part, mesh: Mesh) -> None:
    """OpenCASCADE can lose or keep a solid without a word, so compare each material's volume with random points."""
    (points, weights), materials = quadrature(3, 4), cell.materials
    volumes = determinant(mesh.jacobians(mesh.element.gradients(points))) @ weights
    meshed = np.bincount(materials[mesh.regions], np.abs(volumes), materials.max() + 1)
    regions = part.regions_at(np.random.default_rng(0).random((_VOLUME_SAMPLES, 3)) @ part.vectors)
    sampled = np.bincount(materials[regions], cell.mean_conductivities[regions] > 0, len(meshed)) / _VOLUME_SAMPLES
    if (np.abs(meshed - sampled) > _DEVIATIONS * np.sqrt(meshed * _VOLUME_SAMPLES + 1) / _VOLUME_SAMPLES).any():
        raise SolverError("gmsh did not cut the cell as its shapes ask")


def generate(cell: Cell, part: Part, sizes: ElementSizes) -> Meshed:
    """gmsh's mesh of a part of a cell of unit volume. If gmsh does not load, a stored one serves for the paper's."""

    def run_gmsh() -> Meshed:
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
    for _, group in groupby(part.shapes, lambda pair: (names[pair[0]], pair[1].resistance)):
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
