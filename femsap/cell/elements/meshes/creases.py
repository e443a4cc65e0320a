"""The sharp edges of a 3D mesh's regions, along which the flux is infinite."""

import numpy as np

from ....arrays import Array
from .mesh import Mesh

_MARGIN = 0.3  # radians beyond a flat side, or short of a full turn; a milder crease needs no care


def crease_edges(mesh: Mesh, conductivities: Array) -> Array:
    """(elements, edges as in `Mesh.edges`): whether one material surrounds the edge by more than a half turn."""
    (first, second), eye = np.triu_indices(4, 1), np.eye(4, dtype=int)
    edges, count = mesh.edges()
    facets = np.array([np.setdiff1d(range(4), ends) for ends in zip(first, second, strict=True)])  # around each edge
    jacobians = mesh.jacobians(mesh.element.gradients((eye[first] + eye[second]) / 2))
    normals = np.cross(np.roll(jacobians, -1, axis=2), np.roll(jacobians, -2, axis=2))
    normals = np.concatenate([-normals.sum(axis=2, keepdims=True), normals], axis=2)[:, np.arange(6)[:, None], facets]
    cosines = -normals.prod(axis=2).sum(axis=2) / np.linalg.norm(normals, axis=3).prod(axis=2)
    materials = np.unique(conductivities, return_inverse=True)[1][mesh.regions]
    wedges, index = np.unique(edges + count * materials[:, None], return_inverse=True)
    index = index.reshape(edges.shape)
    angles = np.bincount(index.ravel(), np.arccos(np.clip(cosines, -1, 1)).ravel())
    for axis in mesh.mirrored_axes:
        angles[index[(mesh.mirrors[:, facets] == axis).any(axis=2)]] *= 2
    return np.isin(edges, wedges[(angles > np.pi + _MARGIN) & (angles < 2 * np.pi - _MARGIN / 10)] % count)
