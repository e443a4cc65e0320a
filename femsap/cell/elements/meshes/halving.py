"""Uniform refinement. Unlike bisection it halves every edge and no more, so the errors fall evenly."""

from dataclasses import replace

import numpy as np

from ....meshing.lagrange import node_weights
from ....meshing.subdivision import subdivision
from .mesh import Mesh


def halve(mesh: Mesh) -> Mesh:
    """Cut each triangle into 4, or each tetrahedron into 8. The geometry stays as it is.

    The children's corners are in Bey's order, with which tetrahedra do not flatten under repeated halving.
    """
    weights = node_weights(mesh.dim, 2)[subdivision(mesh.dim, 2)]  # (child, its corner, the parent's corner)
    numbers = mesh.number_points(np.concatenate(weights))[0]
    children = []
    for corners, vertices in zip(weights, np.split(numbers, len(weights), axis=1), strict=True):
        nodes = mesh.element.values(mesh.element.nodes @ corners / 2) @ mesh.nodes
        origins, shifts = mesh.origins + nodes[:, 0], corners @ mesh.shifts // 2
        within = corners.sum(axis=0) == corners  # (the child's facet, the parent's facet in which it lies)
        mirrors, nodes = np.where(within, mesh.mirrors[:, None], -1).max(axis=2), nodes - nodes[:, :1]
        child = replace(mesh, origins=origins, nodes=nodes, vertices=vertices, shifts=shifts, mirrors=mirrors)
        children.append(child if mesh.resistances is None else replace(child, resistances=mesh.resistances @ within.T))
    return children[0].joined(children[1:])
