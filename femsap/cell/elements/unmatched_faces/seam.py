"""The pieces in which the triangles of two opposite faces overlap, and integrals over them."""

from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....meshing.connectivity import facet_corners
from ....meshing.lagrange import lagrange, quadrature
from ....meshing.subdivision import subdivision
from ...geometry.polygons import cross, overlay
from ..meshes.mesh import Mesh

_MAX_BULGE = 1e-3  # of a facet's size: how far the straight triangles that stand for it may stray from its curved sides
_MAX_DIVISIONS = 8  # of a curved side


class Side(NamedTuple):
    """One face of the cell. Facet 4e + c lies opposite corner c of element e."""

    all_facets: Array
    facets: Array
    """The facet in which each piece lies."""
    corners: Array
    """(pieces, 3, 3): each piece's corners, as barycentric weights in that facet."""
    shares: Array
    """Each piece's part of that facet, measured on the reference triangle."""

    def take(self, which: Array) -> "Side":
        return Side(self.all_facets, self.facets[which], self.corners[which], self.shares[which])

    def basis(self, degree: int, points: Array) -> Array:
        """(pieces, points, node): the facets' Lagrange functions, at barycentric points of the pieces."""
        element = lagrange(2, degree)
        values = element.values((points @ self.corners).reshape(-1, 3))
        return values.reshape(len(self.facets), len(points), len(element.nodes))

    def heat(self, degree: int, outflows: Array, points: Array) -> Array:
        """(pieces, points, direction): the flux out through each piece, times twice its area."""
        densities = flux_densities(degree, outflows, self.facets)
        return self.shares[:, None, None] * (self.basis(degree, points) @ densities)


class Seam(NamedTuple):
    far: Side
    near: Side
    areas: Array


def flux_densities(degree: int, outflows: Array, facets: Array) -> Array:
    """(facets, node, direction): the outward flux on the reference triangle, from its moments `outflows`."""
    points, weights = quadrature(2, 2 * degree)
    basis = lagrange(2, degree).values(points)
    return np.linalg.inv(basis.T * weights @ basis) @ outflows.reshape(-1, basis.shape[1], 3)[facets]


def find_seams(mesh: Mesh) -> list[Seam]:
    """One for each pair of faces that conduct and do not match."""
    if not mesh.unmatched:
        return []
    inverse = np.linalg.inv(mesh.lattice)
    nodes = (mesh.origins[:, None] + mesh.nodes) @ inverse
    seams = []
    for pair in mesh.unmatched:
        faces = {far: pair.holds(nodes[:, :4], far)[:, facet_corners(3)].all(axis=2) for far in (True, False)}
        if not all(map(np.any, faces.values())):
            continue
        flat = [_straight_triangles(mesh, pair.seen(nodes, far), np.flatnonzero(held)) for far, held in faces.items()]
        *parents, pieces = overlay(flat[0][1], flat[1][1])
        sides = []
        for (side, triangles), parent in zip(flat, parents, strict=True):
            side, triangles = side.take(parent), triangles[parent]
            local = (pieces - triangles[:, :1]) @ np.linalg.inv(triangles[:, 1:] - triangles[:, :1])
            corners = side.corners[:, :1] + local @ (side.corners[:, 1:] - side.corners[:, :1])
            sides.append(side._replace(corners=corners, shares=side.shares * _areas(pieces) / _areas(triangles)))
        face_area = np.linalg.norm(inverse @ pair.normal) / abs(np.linalg.det(inverse) * pair.normal[pair.axis])
        seams.append(Seam(sides[0], sides[1], face_area * _areas(pieces)))
    return seams


def _straight_triangles(mesh: Mesh, nodes: Array, facets: Array) -> tuple[Side, Array]:
    """The facets as pieces with straight sides, and the pieces' corners. `nodes` are the elements', in the plane."""
    nodes, element = nodes[facets[:, None] // 4, mesh.element.facet_nodes[facets % 4]], lagrange(2, mesh.degree)
    bulges = np.abs(nodes - element.nodes @ nodes[:, :3]).max(axis=(1, 2)) / np.ptp(nodes, axis=1).max(axis=1)
    divisions = np.ceil(np.sqrt(bulges / _MAX_BULGE)).clip(1, _MAX_DIVISIONS).astype(int)
    parts = []
    for count in np.unique(divisions).tolist():
        which, corners = divisions == count, lagrange(2, count).nodes[subdivision(2, count)]
        triangles = (element.values(corners.reshape(-1, 3)) @ nodes[which]).reshape(-1, 3, 2)
        owners, shares = np.repeat(facets[which], count**2), np.full(len(triangles), 1 / count**2)
        parts.append((owners, np.tile(corners, (which.sum(), 1, 1)), shares, triangles))
    owners, corners, shares, triangles = map(np.concatenate, zip(*parts, strict=True))
    return Side(facets, owners, corners, shares), triangles


def _areas(triangles: Array) -> Array:
    return np.abs(cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])) / 2
