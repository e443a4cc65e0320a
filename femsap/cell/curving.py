"""Bends a mesh's elements onto the true boundaries of the shapes."""

from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np

from ..arrays import Array
from .elements import lagrange, lattice, quadrature
from .mesh import Mesh, determinant
from .shapes import Quadric

# The corners at the ends of each edge, in the order of gmsh's second-order nodes.
EDGES = {2: [(0, 1), (1, 2), (2, 0)], 3: [(0, 1), (1, 2), (2, 0), (3, 0), (3, 2), (3, 1)]}

_ON = 1e-6  # how near to a surface gmsh's nodes on it are, in a cell of unit size


def curve(mesh: Mesh, edge_nodes: Array, surfaces: list[Quadric], planes: Array, degree: int) -> Mesh:
    """The straight `mesh` with maps of this degree. `edge_nodes` (elements, edges, dim) lie on the boundaries.

    `planes` are the unit normals of all the flat boundaries, which an edge that lies in one must not leave.
    """
    dim, element = mesh.dim, lagrange(mesh.dim, degree)
    corners = mesh.origins[:, None] + mesh.nodes
    ends = corners[:, EDGES[dim]]
    triples = np.concatenate([ends, edge_nodes[:, :, None]], axis=2)
    bulge = np.abs(edge_nodes - ends.mean(axis=2)).max(axis=2) > 1e-12
    near = np.flatnonzero(bulge.any(axis=1))
    triples, bulge = triples[near], bulge[near]
    holds = [_edges_on(surface, triples) for surface in surfaces]

    bends = np.zeros((*bulge.shape, degree - 1, dim))
    bends[bulge] = _bend_edges(triples[bulge], surfaces, [on[bulge] for on in holds], planes, degree)
    nodes = element.nodes @ mesh.nodes
    for index, edge in enumerate(EDGES[dim]):
        nodes[near] += _blending(dim, degree, edge) @ bends[:, index]

    sides = _curved_sides(mesh, near, surfaces, holds)
    for surface, facet, which in sides if dim == 3 else []:
        inner = element.values(_inner_points(dim, degree, facet)) @ nodes[which] + mesh.origins[which, None]
        nodes[which] -= _blending(dim, degree, facet) @ (surface.distance(inner)[..., None] * surface.normal(inner))

    misfit = np.zeros(len(mesh))
    for surface, facet, which in sides:
        samples = _samples(dim, degree, facet) @ nodes[which] + mesh.origins[which, None]
        misfit[which] += np.abs(surface.distance(samples)).max(axis=1)
    return replace(mesh, degree=degree, nodes=nodes, misfit=misfit / _heights(mesh))


def distortion(mesh: Mesh) -> Array:
    """The least det J in each element over that of its straight form. At 0 the element folds."""
    straight = determinant(mesh.nodes[:, 1 : mesh.dim + 1])
    return (determinant(mesh.jacobians(mesh.element.own_gradients)) / straight[:, None]).min(axis=1)


def straighten(mesh: Mesh, which: Array) -> Mesh:
    """Give up the curvature of some elements, and count what is lost as their misfit."""
    nodes, misfit = mesh.nodes.copy(), mesh.misfit.copy()
    nodes[which] = mesh.element.nodes @ nodes[which, : mesh.dim + 1]
    lost = np.linalg.norm(nodes[which] - mesh.nodes[which], axis=2).max(axis=1)
    misfit[which] += np.minimum(lost / _heights(mesh)[which], 1)
    return replace(mesh, nodes=nodes, misfit=misfit)


def _heights(mesh: Mesh) -> Array:
    edges = mesh.nodes[:, 1 : mesh.dim + 1]
    return np.abs(determinant(edges)) / np.linalg.norm(edges, axis=2).max(axis=1) ** (mesh.dim - 1)


def _edges_on(surface: Quadric, triples: Array) -> Array:
    on = np.abs(surface.distance(triples[:, :, 2])) < _ON
    on[on] = (np.abs(surface.distance(triples[on])) < _ON).all(axis=1)
    return on


def _bend_edges(triples: Array, surfaces: list[Quadric], holds: list[Array], planes: Array, degree: int) -> Array:
    """How far the inner nodes of each edge move from its chord. Equal steps of angle keep the map smooth."""
    dim = triples.shape[2]
    steps = _inner_points(1, degree, (0, 1))
    chords = steps @ triples[:, :2]
    nodes = chords.copy()
    for surface, on in zip(surfaces, holds, strict=True):
        ends = (triples[on, :2] - surface.center) @ surface.matrix.T
        angle = 2 * np.arcsin(np.minimum(np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1) / 2, 1))[:, None, None]
        arc = steps * (np.sinc(steps * angle / np.pi) / np.sinc(angle / np.pi) - 1)
        nodes[on] = chords[on] + arc @ ends @ surface.semi_axes
    if dim == 3:  # An edge may have to follow a second surface or a plane too: Gauss-Newton on them all.
        flat = np.ptp(triples @ planes.T, axis=1) < _ON / 10
        across = np.einsum("ep,pi,pj->eij", flat, planes, planes)[:, None]
        for _ in range(6):
            normal_matrix = np.repeat(across + 1e-9 * np.eye(3), len(steps), axis=1)
            pull = across @ (nodes - chords)[..., None]
            for surface, on in zip(surfaces, holds, strict=True):
                normal = surface.normal(nodes[on])[..., None]
                normal_matrix[on] += normal * normal.swapaxes(2, 3)
                pull[on] += normal * surface.distance(nodes[on])[..., None, None]
            nodes -= np.linalg.solve(normal_matrix, pull)[..., 0]
    return nodes - chords


def _curved_sides(
    mesh: Mesh, near: Array, surfaces: list[Quadric], holds: list[Array]
) -> list[tuple[Quadric, tuple[int, ...], Array]]:
    """For each surface and local facet, the elements whose facet lies on it and bounds their region."""
    if mesh.dim == 2:
        border = np.ones((len(near), 3), bool)
    else:
        facets = mesh.facets()[0] * (mesh.regions.max() + 1) + mesh.regions[:, None]
        _, index, counts = np.unique(facets, return_inverse=True, return_counts=True)
        border = (counts[index] == 1).reshape(facets.shape)[near]
    sides = []
    for opposite, facet in enumerate(reversed(list(combinations(range(mesh.dim + 1), mesh.dim)))):
        edges = [opposite not in edge for edge in EDGES[mesh.dim]]
        for surface, on in zip(surfaces, holds, strict=True):
            if len(which := near[on[:, edges].all(axis=1) & border[:, opposite]]):
                sides.append((surface, facet, which))
    return sides


@cache
def _inner_points(dim: int, degree: int, corners: tuple[int, ...]) -> Array:
    """The nodes strictly inside the edge or face with these corners."""
    weights = lattice(len(corners) - 1, degree - len(corners)) + 1
    return weights / degree @ np.eye(dim + 1)[list(corners)]


@cache
def _samples(dim: int, degree: int, facet: tuple[int, ...]) -> Array:
    return lagrange(dim, degree).values(quadrature(dim - 1, degree + 4)[0] @ np.eye(dim + 1)[list(facet)])


@cache
def _blending(dim: int, degree: int, corners: tuple[int, ...]) -> Array:
    """Spreads a shift of the nodes inside an edge or face over the element, leaving its other sides alone.

    Each part of the shift keeps its polynomial degree, which is what lets high orders converge.
    """

    def bubbles(points: Array) -> Array:
        own = points[:, list(corners)]
        projected = own + (1 - own.sum(axis=1, keepdims=True)) / len(corners)
        return own.prod(axis=1, keepdims=True) * lagrange(len(corners) - 1, degree - len(corners)).values(projected)

    return bubbles(lagrange(dim, degree).nodes) @ np.linalg.inv(bubbles(_inner_points(dim, degree, corners)))
