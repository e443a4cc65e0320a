"""Makes the edges of a plane mesh match those that they meet when the mesh is repeated."""

from dataclasses import replace
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from ....arrays import Array
from ....meshing.connectivity import facet_corners
from ....meshing.lagrange import lagrange
from ....meshing.simplices.frame import MERGE_RATIO
from ....meshing.simplices.snapping import SAME_POINT
from ....meshing.simplices.tiling import Simplices
from ...geometry.polygons import cross


def with_opposite_nodes(mesh: Simplices, straight: Array, tolerance: float) -> Simplices:
    """Split each exposed edge at the periodic images of nodes that lie on it, to within `tolerance`.

    The inner nodes of the `straight` edges are spaced evenly, so that they too have twins.
    """
    at = lagrange(2, mesh.degree).nodes
    inner = (straight @ (at == 0).T)[..., None]
    mesh = replace(mesh, nodes=np.where(inner, at @ mesh.points[mesh.cells], mesh.nodes))
    images = mesh.images(mesh.points[np.unique(mesh.facets[mesh.exposed])], tolerance)[0]
    tree = KDTree(images)
    while True:
        owners, apexes = np.nonzero(mesh.exposed)
        starts, stops = mesh.points[mesh.facets[owners, apexes]].swapaxes(0, 1)
        lengths = np.linalg.norm(stops - starts, axis=1)
        near = tree.query_ball_point((starts + stops) / 2, lengths / 2)
        edge, image = np.repeat(np.arange(len(near)), list(map(len, near))), np.fromiter(chain(*near), int)
        directions, rays = ((stops - starts) / lengths[:, None])[edge], images[image] - starts[edge]
        along = np.vecdot(directions, rays)
        to_end = np.minimum(along, lengths[edge] - along)
        reach = np.clip(to_end / MERGE_RATIO, SAME_POINT, tolerance)
        on = np.flatnonzero((to_end > SAME_POINT) & (np.abs(cross(directions, rays)) < reach))
        if not len(on):
            return mesh
        on = on[np.argsort(-to_end[on])]
        cut = on[np.unique(owners[edge[on]], return_index=True)[1]]  # once in each triangle, far from the corners
        edge = edge[cut]
        mesh = _bisected(mesh, owners[edge], apexes[edge], along[cut] / lengths[edge], images[image[cut]])


def _bisected(mesh: Simplices, which: Array, apexes: Array, shares: Array, points: Array) -> Simplices:
    """Cut triangles from their apexes to new points, which lie about these shares along the opposite edges."""
    element, rows, ends = lagrange(2, mesh.degree), np.arange(len(which)), facet_corners(2)[apexes]
    weights = (1 - shares[:, None]) * np.eye(3)[ends[:, 0]] + shares[:, None] * np.eye(3)[ends[:, 1]]
    kept = np.delete(np.arange(len(mesh.cells)), which)
    cells, nodes = [mesh.cells[kept]], [mesh.nodes[kept]]
    for moved in ends.T:
        corners, child = np.tile(np.eye(3), (len(which), 1, 1)), mesh.cells[which]
        corners[rows, moved], child[rows, moved] = weights, len(mesh.points) + rows
        values = element.values((element.nodes @ corners).reshape(-1, 3)).reshape(len(which), len(element.nodes), -1)
        inside = values @ mesh.nodes[which]
        cells.append(child)
        nodes.append(inside + element.nodes.T[moved, :, None] * (points - inside[rows, moved])[:, None])
    regions = mesh.regions[np.concatenate([kept, which, which])]
    return Simplices(np.vstack([mesh.points, points]), np.vstack(cells), regions, mesh.degree, np.vstack(nodes))
