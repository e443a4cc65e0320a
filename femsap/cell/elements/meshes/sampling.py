"""The correctors, sampled on straight simplices for figures and files."""

from itertools import combinations

import numpy as np

from ....arrays import Array
from ....meshing.lagrange import lagrange
from ....meshing.simplices.field import SampledField
from ....meshing.subdivision import subdivision
from .mesh import Mesh

_MAX_SIMPLICES = 200_000  # Elements are subdivided only up to this total, which keeps figures and files small.
_CURVE_PIECES = 3  # straight pieces, which are enough to make an element's curved edge look curved


def sample_correctors(mesh: Mesh, order: int, at_nodes: Array, length: float, origin: Array) -> SampledField:
    """Sample the correctors, given at the nodes of elements of this order, and subtract their mean.

    The result is in the user's coordinates, which are `origin` + `length` × the mesh's.
    """
    dim, element = mesh.dim, lagrange(mesh.dim, order)
    pieces = int(np.clip((_MAX_SIMPLICES / len(mesh)) ** (1 / dim), 1, max(order, min(mesh.degree, _CURVE_PIECES))))
    nodes = lagrange(dim, pieces).nodes
    points = origin + length * mesh.positions(nodes).reshape(-1, dim)
    values = length * (element.values(nodes) @ at_nodes).reshape(-1, dim)
    cells = (subdivision(dim, pieces) + len(nodes) * np.arange(len(mesh))[:, None, None]).reshape(-1, dim + 1)
    volumes = np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]])
    cells[volumes < 0, :2] = cells[volumes < 0, 1::-1]
    repeated = [axis not in mesh.mirrored_axes for axis in range(dim)]  # The others are 0 on their faces.
    values -= repeated * np.average(values[cells].mean(axis=1), axis=0, weights=np.abs(volumes))
    edges = np.empty((0, 2, dim))
    if dim == 2:
        steps = np.linspace([1, 0], [0, 1], pieces + 1)
        sides = [mesh.positions(steps @ np.eye(3)[list(ends)]) for ends in combinations(range(3), 2)]
        edges = origin + length * np.concatenate(sides)
    return SampledField(length * mesh.lattice, points, cells, np.repeat(mesh.regions, pieces**dim), values, edges)
