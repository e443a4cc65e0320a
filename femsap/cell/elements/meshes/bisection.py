"""Refinement by bisection, which keeps a mesh conforming and periodic and leaves its geometry as it is."""

from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ....arrays import Array
from ....meshing.lagrange import lagrange
from .mesh import Mesh

_LAYER = 0.2  # the thickness of each layer around a crease, as a share of the one before


def bisect(mesh: Mesh, depth: Array) -> Mesh:
    """Bisect each element at least `depth` times. It takes `dim` bisections to halve an element's size."""
    while depth.max() > 0:
        mesh, depth = _bisect_longest(mesh, depth)
    return mesh


def grade(mesh: Mesh, creases: Array, toward: Array) -> Mesh:
    """Add a thin layer of elements around the `crease_edges` at these vertices, without shortening those edges.

    The temperature varies slowly along a crease, so needles resolve it with far fewer elements than bisection takes.
    """
    first, second = np.triu_indices(mesh.dim + 1, 1)
    near, (edges, count) = np.zeros(mesh.vertices.max() + 1, bool), _ranked_edges(mesh)
    near[toward] = True
    split = np.zeros(count + 1, bool)
    split[edges[(near[mesh.vertices[:, first]] | near[mesh.vertices[:, second]]) & ~creases]] = True
    return _split(mesh, edges, split, np.zeros(len(mesh), int), near)[0]


def _ranked_edges(mesh: Mesh) -> tuple[Array, int]:
    """The edges of each element, numbered from 1 by their length, and how many there are."""
    first, second = np.triu_indices(mesh.dim + 1, 1)
    edges, count = mesh.edges()
    lengths = np.empty(count)
    lengths[edges] = np.linalg.norm(mesh.nodes[:, first] - mesh.nodes[:, second], axis=2)
    return np.argsort(np.argsort(lengths))[edges] + 1, count


def _bisect_longest(mesh: Mesh, depth: Array) -> tuple[Mesh, Array]:
    """Bisect the longest edge of each element with `depth` left, and any others that keep the elements' shapes."""
    edges, count = _ranked_edges(mesh)
    longest, split = edges.max(axis=1), np.zeros(count + 1, bool)
    wanted: Any = depth > 0
    while not split[longest[wanted]].all():
        split[longest[wanted]] = True
        wanted = split[edges].any(axis=1)
    return _split(mesh, edges, split, depth, np.zeros(mesh.vertices.max() + 1, bool))


def _split(mesh: Mesh, edges: Array, split: Array, depth: Array, near: Array) -> tuple[Mesh, Array]:
    """Split these edges in the middle, or else close to the one end that is a `near` vertex.

    An element always splits its longest marked edge first, so neighbors split a shared face alike.
    """
    first, second = np.triu_indices(mesh.dim + 1, 1)
    pending = np.zeros((len(mesh), mesh.dim + 1, mesh.dim + 1), int)
    pending[:, first, second] = edges * split[edges]
    midpoints = int(mesh.vertices.max()) + np.cumsum(split)
    while pending.any():
        choice = np.where(pending.any(axis=(1, 2)), pending[:, first, second].argmax(axis=1), -1)
        parts, rows = [(mesh.take(choice < 0), pending[choice < 0], depth[choice < 0])], np.flatnonzero(choice >= 0)
        ends = mesh.vertices[rows, [first[choice[rows]], second[choice[rows]]]]
        kinds = 3 * choice[rows] + 1 + near[ends[1]] - near[ends[0]]
        for kind in np.unique(kinds).tolist():
            i, j, which = int(first[kind // 3]), int(second[kind // 3]), rows[kinds == kind]
            parents, share = mesh.take(which), (_LAYER, 0.5, 1 - _LAYER)[kind % 3]
            for corner in (i, j):
                remaining = pending[which]
                child = _child(parents, i, j, corner, share, midpoints[remaining[:, i, j]])
                remaining[:, corner] = remaining[:, :, corner] = 0
                parts.append((child, remaining, depth[which] - 1))
        meshes, pendings, depths = zip(*parts, strict=True)
        mesh, pending, depth = meshes[0].joined(meshes[1:]), np.concatenate(pendings), np.concatenate(depths)
    return mesh, depth


def _child(parents: Mesh, i: int, j: int, corner: int, share: float, midpoints: Array) -> Mesh:
    """The children in which the point this `share` of the way from i to j takes the place of `corner`."""
    nodes = _restriction(parents.dim, parents.degree, i, j, corner, share) @ parents.nodes
    vertices, shifts = parents.vertices.copy(), parents.shifts.copy()
    vertices[:, corner], shifts[:, corner] = midpoints, (shifts[:, i] + shifts[:, j]) // 2
    origins, mirrors = parents.origins + nodes[:, 0], parents.mirrors.copy()
    mirrors[:, i + j - corner] = -1  # the cut between the two children
    nodes = nodes - nodes[:, :1]
    if parents.resistances is not None:
        parents = replace(parents, resistances=parents.resistances * (np.arange(parents.dim + 1) != i + j - corner))
    return replace(parents, origins=origins, nodes=nodes, vertices=vertices, shifts=shifts, mirrors=mirrors)


@cache
def _restriction(dim: int, degree: int, i: int, j: int, corner: int, share: float) -> Array:
    """Interpolates the nodes of a child from those of its parent."""
    corners = np.eye(dim + 1)
    corners[corner] = (1 - share) * corners[i] + share * corners[j]
    element = lagrange(dim, degree)
    return element.values(element.nodes @ corners)
