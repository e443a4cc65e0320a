"""From shapes to a curved periodic mesh that fits them."""

from dataclasses import replace
from itertools import islice

import numpy as np

from ..arrays import Array
from ..errors import SolverError
from ..meshing.session import GmshMissing, Meshed
from ..meshing.stored import generate_or_load
from .curving import curve, distortion, flatten
from .domain import Domain
from .geometry import Cell
from .mesh import Mesh
from .meshing.periodic import mesh_cell
from .periodicity import open_facets, periodic_mesh
from .resolution import check_resolvable
from .shapes import Circle, Quadric
from .sizing import Sizes
from .window import windows

_DEGREE = {2: 8, 3: 6}  # of the elements' maps
_WINDOWS = 5
_REMESHINGS = {2: 7, 3: 3}
_FOLDING = {2: 0.1, 3: 0.02}  # the least det J accepted, over that of the straight element


def fit(cell: Cell, fineness: float = 1.0) -> Domain:
    """A coarse mesh of the cell. If gmsh fails, the cell is cut from its pattern elsewhere."""
    length = abs(np.linalg.det(cell.vectors)) ** (1 / cell.dim)
    cell = cell.scaled(1 / length)
    check_resolvable(cell)
    for attempt, window in enumerate(islice(windows(cell), _WINDOWS)):
        corner = window @ cell.vectors
        shifted = replace(cell, inclusions=[shape.moved(-corner) for shape in cell.inclusions])
        try:
            mesh, holes = _unfolded(shifted, fineness * 1.2**attempt)
        except GmshMissing:
            raise
        except SolverError as error:
            failure = error
            continue
        shares = 1.0 * (np.array(cell.conductivities) == 0)
        if shares.sum() > 1:
            shares = np.bincount([region for region, _ in holes], [volume for _, volume in holes], len(shares))
        if shares.any():
            mesh, shares = mesh.unpinched(), shares / shares.sum()
        return Domain(mesh, cell.names, np.array(cell.conductivities), shares, length, length * corner)
    raise SolverError(f"{failure}. Shapes that all but touch are the usual cause: part or overlap them a little")


def _unfolded(cell: Cell, fineness: float) -> tuple[Mesh, tuple[tuple[int, float], ...]]:
    """Meshes again, more finely, wherever an element would fold. At a cusp some always do, and are flattened."""
    dim = cell.dim
    surfaces = [shape for _, shape in cell.copies() if isinstance(shape, Quadric)]
    planes = np.vstack([np.linalg.inv(cell.vectors).T, np.eye(dim)])
    planes /= np.linalg.norm(planes, axis=1, keepdims=True)
    sizes = Sizes(cell, fineness)
    for _ in range(1 + _REMESHINGS[dim]):
        points, cells, regions, holes = generate(cell, sizes)
        mesh = periodic_mesh(cell.vectors, points, cells[:, : dim + 1], regions)
        _check_joined(cell, open_facets(mesh))
        if surfaces:
            mesh = curve(mesh, points[cells[:, dim + 1 :]], surfaces, planes, _DEGREE[dim])
        folded = distortion(mesh) < _FOLDING[dim]
        if not folded.any():
            return mesh, holes
        sizes.shrink(mesh.origins[folded, None] + mesh.nodes[folded, : dim + 1])
    return flatten(mesh, _FOLDING[dim]), holes


def _check_joined(cell: Cell, beyond: Array) -> None:
    """A facet on a face with no partner is a wall, so only a hole may lie beyond it."""
    if len(beyond) and np.any(np.array(cell.conductivities)[cell.regions_at(beyond)]):
        raise SolverError("gmsh could not give opposite faces the same mesh")


def generate(cell: Cell, sizes: Sizes) -> Meshed:
    match cell.inclusions:  # The paper's cell is among the stored meshes.
        case [Circle([0.5, 0.5], radius, conductivity=0)] if sizes.plain and np.array_equal(cell.vectors, np.eye(2)):
            return generate_or_load(f"hole-{radius:.10f}", lambda: mesh_cell(cell, sizes))
    return mesh_cell(cell, sizes)
