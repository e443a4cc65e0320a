"""Bends a mesh's elements onto the curves and surfaces of gmsh's model, by projecting their nodes."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from ....arrays import Array
from ....meshing.connectivity import facet_corners
from ....meshing.lagrange import lagrange
from ..from_shapes.curving import EDGES, Side, bend, edge_steps
from ..meshes.mesh import Mesh

_SAME_POINT = 1e-11  # in a cell of unit size
_GRID = 48  # points along each of a surface's parameters, from the nearest of which a search starts
_NEWTON_STEPS = 6
_DAMPING = 1e-12  # keeps Gauss-Newton's matrix regular at a pole


def curve_onto_model(gmsh: Any, mesh: Mesh, edge_nodes: Array, degree: int) -> Mesh:
    """As `curve`, for a straight mesh that gmsh still holds. `edge_nodes` are gmsh's middle nodes."""
    dim, model = mesh.dim, gmsh.model
    corners = mesh.origins[:, None] + mesh.nodes
    ends = corners[:, EDGES[dim]].reshape(-1, 2, dim)
    facets = list(map(tuple, facet_corners(dim).tolist()))
    middles, centers = KDTree(edge_nodes.reshape(-1, dim)), KDTree(corners[:, facets].mean(axis=2).reshape(-1, dim))

    def among(tree: KDTree, points: Array) -> Array:
        return np.array(
            [index for found in tree.query_ball_point(points[:, :dim], _SAME_POINT) for index in found], int
        )

    along = edge_steps(degree)[:, 1]
    backward = np.argsort(-along)[np.argsort(np.argsort(along))]  # the same steps, from the other end
    bends, sides = np.zeros((len(ends), degree - 1, dim)), list[Side]()
    for entity in model.getEntities():
        if not 0 < entity[0] < dim or model.getType(*entity) in ("Line", "Plane"):
            continue
        offset = partial(_curve_offset if entity[0] == 1 else _surface_offset, model, entity[1])
        if len(on := among(middles, model.mesh.getNodes(*entity, returnParametricCoord=False)[1].reshape(-1, 3))):
            _, once, again = np.unique(middles.data[on], axis=0, return_index=True, return_inverse=True)
            chords = ends[on, 1] - ends[on, 0]
            forward = np.vecdot(chords, chords[once][again]) > 0
            bent = _edge_bends(ends[on[once]], middles.data[on[once]], offset, degree)[again]
            bends[on] = np.where(forward[:, None, None], bent, bent[:, backward])
        if entity[0] == dim - 1:
            kinds = model.mesh.getElementTypes(*entity)
            found = among(centers, model.mesh.getBarycenters(kinds[0], entity[1], False, True).reshape(-1, 3))
            elements, opposite = np.divmod(found, dim + 1)
            sides += [(offset, facets[corner], elements[opposite == corner]) for corner in np.unique(opposite)]
    return bend(mesh, bends.reshape(len(mesh), -1, degree - 1, dim), sides, degree)


def _curve_offset(model: Any, tag: int, points: Array) -> Array:
    """From the nearest points of a curve to these points."""
    dim = points.shape[-1]
    nearest, _ = model.getClosestPoint(1, tag, np.pad(points.reshape(-1, dim), [(0, 0), (0, 3 - dim)]).ravel())
    return points - nearest.reshape(-1, 3)[:, :dim].reshape(points.shape)


def _surface_offset(model: Any, tag: int, points: Array) -> Array:
    """The same for a surface, by Gauss-Newton. On a spline, OpenCASCADE's own search takes milliseconds a point."""

    def values(parameters: Array) -> Array:
        return model.getValue(2, tag, parameters.ravel()).reshape(-1, 3)

    low, high = model.getParametrizationBounds(2, tag)
    grid = low + (high - low) * (np.indices((_GRID, _GRID)).reshape(2, -1).T + 0.5) / _GRID
    targets = points.reshape(-1, 3)
    parameters = grid[KDTree(values(grid)).query(targets)[1]]
    for _ in range(_NEWTON_STEPS):
        tangents = model.getDerivative(2, tag, parameters.ravel()).reshape(-1, 2, 3)
        pull = tangents @ (targets - values(parameters))[..., None]
        steps = np.linalg.solve(tangents @ tangents.swapaxes(1, 2) + _DAMPING * np.eye(2), pull)[..., 0]
        parameters += np.clip(steps, (low - high) / _GRID, (high - low) / _GRID)
    return points - values(parameters).reshape(points.shape)


def _edge_bends(ends: Array, middles: Array, offset: Callable[[Array], Array], degree: int) -> Array:
    """How far the inner nodes of each edge move from its chord.

    They are projected from a parabola, not from the chord, so that they fall evenly and the map stays smooth.
    """
    steps, chords = edge_steps(degree), ends[:, 1] - ends[:, 0]
    off_center = np.vecdot(middles - ends.mean(axis=1), chords) / np.vecdot(chords, chords)
    middles = middles - off_center[:, None] * chords
    middles -= offset(middles)
    nodes = lagrange(1, 2).values(steps) @ np.concatenate([ends, middles[:, None]], axis=1)
    return nodes - offset(nodes) - steps @ ends
