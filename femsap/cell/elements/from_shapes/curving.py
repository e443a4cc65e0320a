"""Bends a mesh's elements onto the true boundaries of the shapes."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from ....arrays import Array
from ....meshing.connectivity import facet_corners, region_borders
from ....meshing.lagrange import determinant, lagrange, node_weights, quadrature
from ...geometry.shapes import Cylinder, Quadric
from ..meshes.mesh import Mesh

# The corners at the ends of each edge, in the order of gmsh's second-order nodes.
EDGES = {2: [(0, 1), (1, 2), (2, 0)], 3: [(0, 1), (1, 2), (2, 0), (3, 0), (3, 2), (3, 1)]}

Side = tuple[Callable[[Array], Array], tuple[int, ...], Array]
"""Facets on one curved boundary: the offset of points from it, the facet's corners, and the elements that have it."""

_ON_SURFACE = 1e-6  # how near to a surface gmsh's nodes on it are, in a cell of unit size
_STRAIGHT = 1e-12  # An edge whose middle node is this near to its chord's midpoint is straight.
_NEWTON_STEPS = 6  # The nodes start close to the surfaces, and the convergence is quadratic.
_DAMPING = 1e-9  # keeps Gauss-Newton's matrix regular in the directions that no surface constrains
_FLATTENING_STEP = 0.25  # the share of a folded element's remaining curvature that each step removes


def curve(mesh: Mesh, edge_nodes: Array, surfaces: list[Quadric], planes: Array, degree: int) -> Mesh:
    """Give the elements of a straight mesh polynomial maps of this degree, which follow the `surfaces`.

    `edge_nodes` (elements, edges, dim) are gmsh's middle nodes, which lie on the true boundaries. `planes` are the
    unit normals of all flat boundaries. An edge that lies in such a plane stays in it.
    """
    dim = mesh.dim
    corners = mesh.origins[:, None] + mesh.nodes
    ends = corners[:, EDGES[dim]]
    edge_points = np.concatenate([ends, edge_nodes[:, :, None]], axis=2)  # both ends, then the middle
    curved = np.abs(edge_nodes - ends.mean(axis=2)).max(axis=2) > _STRAIGHT
    edges_by_surface = _edges_on(surfaces, edge_points[curved])
    bends = np.zeros((*curved.shape, degree - 1, dim))
    bends[curved] = _bend_edges(edge_points[curved], edges_by_surface, planes, degree)
    owners = np.nonzero(curved)[0]
    sides = _curved_sides(mesh, edge_points, [(surface, np.unique(owners[on])) for surface, on in edges_by_surface])
    return bend(mesh, bends, sides, degree)


def bend(mesh: Mesh, bends: Array, sides: list[Side], degree: int) -> Mesh:
    """Move the `edge_steps` of a straight mesh by `bends` (elements, edges, steps, dim), and then fit the `sides`."""
    dim, element = mesh.dim, lagrange(mesh.dim, degree)
    nodes = element.nodes @ mesh.nodes
    for index, edge in enumerate(EDGES[dim]):
        nodes += _blending(dim, degree, edge) @ bends[:, index]
    for offset, facet, which in sides if dim == 3 else []:
        inner = element.values(_inner_points(dim, degree, facet)) @ nodes[which] + mesh.origins[which, None]
        nodes[which] -= _blending(dim, degree, facet) @ offset(inner)

    misfit = np.zeros(len(mesh))
    for offset, facet, which in sides:
        samples = _samples(dim, degree, facet) @ nodes[which] + mesh.origins[which, None]
        misfit[which] += np.linalg.norm(offset(samples), axis=2).max(axis=1)
    return replace(mesh, degree=degree, nodes=nodes, misfit=misfit / _heights(mesh))


def jacobian_ratio(mesh: Mesh) -> Array:
    """The least Jacobian determinant in each element, over that of the straight element. At 0 the element folds."""
    straight = determinant(mesh.nodes[:, 1 : mesh.dim + 1])
    return (determinant(mesh.jacobians(mesh.element.own_gradients)) / straight[:, None]).min(axis=1)


def flatten(mesh: Mesh, least: float) -> Mesh:
    """Straighten elements until no `jacobian_ratio` is below `least`. The distance moved is added to the misfit."""
    nodes, straight = mesh.nodes.copy(), mesh.element.nodes @ mesh.nodes[:, : mesh.dim + 1]
    folded = np.arange(len(mesh))
    while len(folded := folded[jacobian_ratio(replace(mesh, nodes=nodes).take(folded)) < least]):
        nodes[folded] += _FLATTENING_STEP * (straight[folded] - nodes[folded])
    lost = np.linalg.norm(nodes - mesh.nodes, axis=2).max(axis=1)
    return replace(mesh, nodes=nodes, misfit=mesh.misfit + np.minimum(lost / _heights(mesh), 1))


def _heights(mesh: Mesh) -> Array:
    edges = mesh.nodes[:, 1 : mesh.dim + 1]
    return np.abs(determinant(edges)) / np.linalg.norm(edges, axis=2).max(axis=1) ** (mesh.dim - 1)


def _lies_on(surface: Quadric, edge_points: Array) -> Array:
    return np.abs(surface.distance(edge_points)).max(axis=-1) < _ON_SURFACE


def _edges_on(surfaces: list[Quadric], edge_points: Array) -> list[tuple[Quadric, Array]]:
    """Each surface on which some of these edges lie, with the indices of those edges."""
    order = np.argsort(edge_points[:, 2, 0])
    along_x, edges_by_surface = edge_points[order, 2, 0], []
    for surface in surfaces:
        low, high = (-np.inf, np.inf) if isinstance(surface, Cylinder) else surface.extent(np.eye(surface.dim)[0])
        near = order[np.searchsorted(along_x, low - _ON_SURFACE) : np.searchsorted(along_x, high + _ON_SURFACE)]
        if len(on := near[_lies_on(surface, edge_points[near])]):
            edges_by_surface.append((surface, on))
    return edges_by_surface


def _bend_edges(edge_points: Array, edges_by_surface: list[tuple[Quadric, Array]], planes: Array, degree: int) -> Array:
    """How far the inner nodes of each edge move from its chord. Equal steps of angle keep the map smooth."""
    dim = edge_points.shape[2]
    steps = edge_steps(degree)
    chords = steps @ edge_points[:, :2]
    # An edge on no surface is a parabola through its middle node.
    nodes = chords + 4 * steps.prod(axis=1)[:, None] * (edge_points[:, 2:] - edge_points[:, :2].mean(axis=1)[:, None])
    for surface, on in edges_by_surface:
        ends = (edge_points[on, :2] - surface.center) @ surface.matrix.T
        angle = 2 * np.arcsin(np.minimum(np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1) / 2, 1))[:, None, None]
        arc = steps * (np.sinc(steps * angle / np.pi) / np.sinc(angle / np.pi) - 1)
        nodes[on] = chords[on] + arc @ ends @ surface.semi_axes
    if dim == 3:  # An edge may also lie on a second surface or in a plane. Gauss-Newton puts it on all of them.
        flat = np.ptp(edge_points @ planes.T, axis=1) < _ON_SURFACE / 10
        across = np.einsum("ep,pi,pj->eij", flat, planes, planes)[:, None]
        for _ in range(_NEWTON_STEPS):
            normal_matrix = np.repeat(across + _DAMPING * np.eye(3), len(steps), axis=1)
            pull = across @ (nodes - chords)[..., None]
            for surface, on in edges_by_surface:
                normal = surface.normal(nodes[on])[..., None]
                normal_matrix[on] += normal * normal.swapaxes(2, 3)
                pull[on] += normal * surface.distance(nodes[on])[..., None, None]
            nodes -= np.linalg.solve(normal_matrix, pull)[..., 0]
    return nodes - chords


def _curved_sides(mesh: Mesh, edge_points: Array, touching: list[tuple[Quadric, Array]]) -> list[Side]:
    """For each surface and local facet, the elements whose facet lies on it and bounds their region."""
    border = np.ones((len(mesh), mesh.dim + 1), bool)
    if mesh.dim == 3:  # A face inside a region can have all its edges on the surface.
        border = region_borders(mesh.facets()[0], mesh.regions)
    sides: list[Side] = []
    for surface, near in touching:
        on = _lies_on(surface, edge_points[near])
        for opposite, facet in enumerate(map(tuple, facet_corners(mesh.dim).tolist())):
            edges = [opposite not in edge for edge in EDGES[mesh.dim]]
            if len(which := near[on[:, edges].all(axis=1) & border[near, opposite]]):
                sides.append((partial(_offset, surface), facet, which))
    return sides


def _offset(surface: Quadric, points: Array) -> Array:
    return surface.distance(points)[..., None] * surface.normal(points)


def edge_steps(degree: int) -> Array:
    """The nodes inside an edge, as weights of its two ends."""
    return _inner_points(1, degree, (0, 1))


@cache
def _inner_points(dim: int, degree: int, corners: tuple[int, ...]) -> Array:
    """The nodes strictly inside the edge or face with these corners."""
    weights = node_weights(len(corners) - 1, degree - len(corners)) + 1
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
