"""From shapes to a curved periodic mesh that fits them."""

import numpy as np

from ..arrays import Array
from ..errors import SolverError
from .curving import curve, distortion, straighten
from .domain import Domain
from .geometry import Cell
from .meshing.periodic import mesh_cell
from .meshing.session import GmshMissing, Meshed
from .meshing.stored import generate_or_load
from .periodicity import periodic_mesh
from .resolution import check_resolvable
from .shapes import Circle, Quadric
from .sizing import Sizes

_DEGREE = {2: 8, 3: 6}  # of the elements' maps
_ATTEMPTS = 6
_FOLDING = 0.1  # the least det J accepted, over that of the straight element


def fit(cell: Cell, fineness: float = 1.0) -> Domain:
    """A coarse mesh of the cell, which is meshed again more finely wherever an element would fold."""
    length = abs(np.linalg.det(cell.vectors)) ** (1 / cell.dim)
    cell = cell.scaled(1 / length)
    check_resolvable(cell)
    surfaces = [shape for _, shape in cell.copies() if isinstance(shape, Quadric)]
    planes = np.vstack([np.linalg.inv(cell.vectors).T, np.eye(cell.dim)])
    planes /= np.linalg.norm(planes, axis=1, keepdims=True)
    sizes = Sizes(cell, fineness)
    mesh = failure = None
    for _ in range(_ATTEMPTS):
        try:
            points, cells, regions, holes = generate(cell, sizes)
        except GmshMissing:
            raise
        except SolverError as error:
            failure = error
            sizes.tighten()
            continue
        mesh = periodic_mesh(cell.vectors, points, cells[:, : cell.dim + 1], regions)
        if surfaces:
            mesh = curve(mesh, points[cells[:, cell.dim + 1 :]], surfaces, planes, _DEGREE[cell.dim])
        folded = distortion(mesh) < _FOLDING
        if not folded.any():
            break
        sizes.shrink(mesh.origins[folded, None] + mesh.nodes[folded, : cell.dim + 1])
    if mesh is None:
        raise SolverError(f"{failure}. Shapes that all but touch are the usual cause: part or overlap them a little")
    if folded.any():
        mesh = straighten(mesh, folded)
    shares = 1.0 * (np.array(cell.conductivities) == 0)
    if shares.sum() > 1:
        shares = np.bincount([region for region, _ in holes], [volume for _, volume in holes], len(shares))
    if shares.any():
        mesh, shares = mesh.unpinched(), shares / shares.sum()
    return Domain(mesh, cell.names, np.array(cell.conductivities), shares, length, np.zeros(cell.dim))


def generate(cell: Cell, sizes: Sizes) -> Meshed:
    def run() -> Meshed:
        return mesh_cell(cell, sizes.largest, sizes.arcs, sizes.at if len(sizes.points) else None)

    match cell.inclusions:  # The paper's cell is among the stored meshes.
        case [Circle(center, radius, conductivity=0)] if sizes.plain and _is_unit_square(cell.vectors, center):
            return generate_or_load(f"hole-{radius:.10f}", run)
    return run()


def _is_unit_square(vectors: Array, middle: object) -> bool:
    return np.array_equal(vectors, np.eye(2)) and np.array_equal(np.array(middle), [0.5, 0.5])
