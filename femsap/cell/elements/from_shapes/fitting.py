"""From shapes to a curved periodic mesh that fits them."""

from dataclasses import replace
from itertools import islice

import numpy as np

from ....arrays import Array
from ....errors import SolverError
from ....meshing import solids
from ....meshing.periodic import ElementSizes, mesh_cell
from ....meshing.session import GmshMissing, Meshed
from ....meshing.stored import generate_or_load
from ...geometry import Cell
from ...geometry.shapes import Box, Circle, Cylinder, Ellipse, Polygon, Quadric, Rectangle, Shape, Sphere
from ..meshes.mesh import Mesh
from ..meshes.meshed_cell import MeshedCell
from ..meshes.periodicity import open_facets, periodic_mesh
from .cell_origin import cell_origins
from .curving import curve, flatten, jacobian_ratio
from .element_sizes import initial_sizes, sizes_after_folding
from .feature_size import check_feature_sizes, lost_layer_error

_MAP_DEGREE = {2: 8, 3: 6}  # of the curved elements; high, because refinement never improves their fit
_MAX_ORIGINS = 5  # places at which the cell is cut from its pattern before giving up
_FINER_PER_FAILURE = 1.2  # Other element sizes also help gmsh past a failure.
_MAX_REMESHINGS = {2: 7, 3: 3}  # to remove folded elements; each costs much more in 3D
_LEAST_JACOBIAN_RATIO = {2: 0.1, 3: 0.02}  # An element with a lower `jacobian_ratio` counts as folded.


def mesh_shapes(cell: Cell, fineness: float = 1.0) -> MeshedCell:
    """A coarse mesh of the cell. If gmsh fails, the cell is cut from its pattern elsewhere."""
    length = abs(np.linalg.det(cell.vectors)) ** (1 / cell.dim)
    cell = cell.scaled(1 / length)
    check_feature_sizes(cell)
    layer_error = lost_layer_error(cell)
    for attempt, origin in enumerate(islice(cell_origins(cell), _MAX_ORIGINS)):
        corner = origin @ cell.vectors
        shifted = replace(cell, inclusions=[shape.moved(-corner) for shape in cell.inclusions])
        try:
            mesh, holes = _curved_mesh(shifted, fineness * _FINER_PER_FAILURE**attempt)
        except GmshMissing:
            raise
        except SolverError as error:
            failure = error
            continue
        mesh = replace(mesh, misfit=mesh.misfit + layer_error / cell.dim)
        hole_shares = 1.0 * (np.array(cell.conductivities) == 0)
        if hole_shares.sum() > 1:
            hole_shares = np.bincount(
                [region for region, _ in holes], [volume for _, volume in holes], len(hole_shares)
            )
        if hole_shares.any():
            mesh, hole_shares = mesh.without_point_contacts(), hole_shares / hole_shares.sum()
        return MeshedCell(mesh, cell.names, np.array(cell.conductivities), hole_shares, length, length * corner)
    raise SolverError(f"{failure}. Shapes that all but touch are the usual cause: part or overlap them a little")


def _curved_mesh(cell: Cell, fineness: float) -> tuple[Mesh, tuple[tuple[int, float], ...]]:
    """The mesh and its `Meshed.holes`. Wherever an element would fold, the cell is meshed again more finely.

    At a cusp some elements fold at any size. Those are flattened.
    """
    dim = cell.dim
    surfaces = [shape for _, shape in cell.copies() if isinstance(shape, Quadric)]
    planes = np.vstack([np.linalg.inv(cell.vectors).T, np.eye(dim)])
    planes /= np.linalg.norm(planes, axis=1, keepdims=True)
    sizes = initial_sizes(cell, fineness)
    for _ in range(1 + _MAX_REMESHINGS[dim]):
        points, cells, regions, holes = generate(cell, sizes)
        mesh = periodic_mesh(cell.vectors, points, cells[:, : dim + 1], regions)
        _check_joined(cell, open_facets(mesh))
        if surfaces:
            mesh = curve(mesh, points[cells[:, dim + 1 :]], surfaces, planes, _MAP_DEGREE[dim])
        folded = jacobian_ratio(mesh) < _LEAST_JACOBIAN_RATIO[dim]
        if not folded.any():
            return mesh, holes
        sizes = sizes_after_folding(sizes, cell, mesh.origins[folded, None] + mesh.nodes[folded, : dim + 1])
    return flatten(mesh, _LEAST_JACOBIAN_RATIO[dim]), holes


def _check_joined(cell: Cell, beyond: Array) -> None:
    """A facet with no twin on the opposite face passes no heat, so the points `beyond` it must lie in holes."""
    if len(beyond) and np.any(np.array(cell.conductivities)[cell.regions_at(beyond)]):
        raise SolverError("gmsh could not give opposite faces the same mesh")


def generate(cell: Cell, sizes: ElementSizes) -> Meshed:
    """gmsh's mesh of a cell of unit volume. If gmsh does not load, a stored mesh serves for the paper's cell."""

    def run_gmsh() -> Meshed:
        inclusions = [(index + 1, _solid(shape, cell.diameter)) for index, shape in cell.copies()]
        holes = {region for region, conductivity in enumerate(cell.conductivities) if not conductivity}
        return mesh_cell(cell.vectors, inclusions, holes, sizes)

    may_be_stored = not sizes.careful and np.array_equal(cell.vectors, np.eye(2))
    match cell.inclusions:
        case [Circle([0.5, 0.5], radius, conductivity=0)] if may_be_stored:
            return generate_or_load(f"hole-{radius:.10f}", run_gmsh)
    return run_gmsh()


def _solid(shape: Shape, cell_diameter: float) -> solids.Solid:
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
        case Cylinder(center, radius):  # long enough for both ends to lie outside the cell
            return solids.Rod(np.array(center), (cell_diameter + radius) * shape.direction, radius)
    raise TypeError(shape)
