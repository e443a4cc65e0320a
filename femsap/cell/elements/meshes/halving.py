"""Uniform refinement. Unlike bisection it halves every edge and no more, so the errors fall evenly."""

from dataclasses import replace

import numpy as np

from .mesh import Mesh

# The corners of each child: "01" is the midpoint of the parent's corners 0 and 1, and "00" is corner 0 itself.
# The order is Bey's, with which tetrahedra do not flatten under repeated halving.
_CHILDREN = {
    2: ["00 01 02", "01 11 12", "02 12 22", "01 02 12"],
    3: [
        *("00 01 02 03", "01 11 12 13", "02 12 22 23", "03 13 23 33"),
        *("01 02 03 13", "01 02 12 13", "02 03 13 23", "02 12 13 23"),
    ],
}


def halve(mesh: Mesh) -> Mesh:
    """Cut each triangle into 4, or each tetrahedron into 8. The geometry stays as it is."""
    ends = [[[int(end) for end in pair] for pair in child.split()] for child in _CHILDREN[mesh.dim]]
    weights = np.eye(mesh.dim + 1, dtype=int)[ends].sum(axis=2)  # (child, its corner, the parent's corner)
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
