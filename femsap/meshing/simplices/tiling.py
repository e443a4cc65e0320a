"""The simplices of a mesh before its faces are joined, and the checks that they tile a solid."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Array
from ...errors import InputError
from ..connectivity import components, numbered, sides
from ..lagrange import determinant, lagrange, quadrature
from .frame import Frame
from .splitting import Pieces, exact_degree

_MEND = "Mesh all regions together, so that they share the nodes between them (in Gmsh: BooleanFragments)"


@dataclass(frozen=True)
class Simplices:
    points: Array
    """In fractions of the cell's edges."""
    cells: Array
    regions: Array
    degree: int
    nodes: Array

    @property
    def dim(self) -> int:
        return self.points.shape[1]

    @cached_property
    def facets(self) -> Array:
        """(cells, dim + 1, dim): the corners opposite each corner."""
        return self.cells[:, sides(self.dim)]

    @cached_property
    def numbers(self) -> Array:
        return numbered(self.facets.reshape(-1, self.dim)).reshape(self.cells.shape)

    def on_face(self, axis: int, side: int) -> Array:
        return (self.points[:, axis] == side)[self.facets].all(axis=2)

    @cached_property
    def outer(self) -> Array:
        """Which facets lie on the cell's faces."""
        return np.any([self.on_face(axis, side) for axis in range(self.dim) for side in (0, 1)], axis=0)

    @cached_property
    def bare(self) -> Array:
        """Which facets border on unmeshed volume."""
        return (np.bincount(self.numbers.ravel())[self.numbers] == 1) & ~self.outer

    def determinants(self, at: Array) -> Array:
        gradients = lagrange(self.dim, self.degree).gradients(at)
        chunks = np.array_split(self.nodes - self.nodes[:, :1], len(self.nodes) * len(at) // 10**6 + 1)
        return np.concatenate([determinant(gradients @ nodes[:, None]) for nodes in chunks])

    def volumes(self) -> Array:
        at, weights = quadrature(self.dim, self.dim * (self.degree - 1))
        return np.abs(self.determinants(at) @ weights)


def assemble(pieces: list[Pieces], points: Array, regions: Array, frame: Frame) -> Simplices:
    """With maps of the lowest degree that keeps the geometry and folds nothing. `regions` are the cells'."""
    starts = np.cumsum([0] + [len(piece.cells) for piece in pieces])
    parents = np.concatenate([start + piece.parents for start, piece in zip(starts, pieces, strict=False)])
    cells, dim = np.concatenate([piece.simplices for piece in pieces]), points.shape[1]
    straight = Simplices(points, cells, regions[parents], 1, points[cells])
    tags = np.broadcast_to(straight.regions[:, None], cells.shape)
    other = np.empty(straight.numbers.max() + 1, int)
    other[straight.numbers] = tags
    borders = straight.bare | np.isin(straight.numbers, straight.numbers[other[straight.numbers] != tags])
    collapsed = np.concatenate([piece.collapsed for piece in pieces])
    lowest = exact_degree(pieces, points, borders, min(frame.noise, 1e-6))
    for degree in range(lowest, max(piece.kind.degree for piece in pieces) + 1):
        nodes = np.concatenate([piece.nodes(points, lagrange(dim, degree).nodes) for piece in pieces])
        mesh = Simplices(points, cells, straight.regions, degree, nodes)
        jacobians = mesh.determinants(lagrange(dim, 2 * degree - 2).nodes)
        signs = np.sign(np.bincount(parents, jacobians.sum(axis=1)))[parents]
        flat = (jacobians * signs[:, None]).min(axis=1) <= 1e-11 * np.ptp(nodes, axis=1).max(axis=1) ** dim
        flat |= collapsed & (degree > 1)
        if not flat.any():
            _check_tiling(mesh, signs, frame)
            return mesh
    corners = ", ".join(frame.place(corner) for corner in points[cells[flat][0]])
    hint = " (in Gmsh: Mesh.HighOrderOptimize = 1)" * any(piece.kind.middles for piece in pieces)
    raise InputError(f"the element with corners at {corners} is flat or folded. Mend it, or mesh the cell again{hint}")


def _check_tiling(mesh: Simplices, signs: Array, frame: Frame) -> None:
    """Neighbours lie on opposite sides of their facet, and nothing lies just beyond a bare one."""
    first, second = np.triu_indices(mesh.dim, 1)
    swaps = (mesh.facets[..., first] > mesh.facets[..., second]).sum(axis=2) + np.arange(mesh.dim + 1)
    facing = 2 * mesh.numbers + (swaps + (signs[:, None] > 0)) % 2
    if (twice := np.bincount(facing.ravel())[facing] > 1).any():
        raise InputError(f"elements overlap at {frame.place(mesh.points[mesh.facets[twice][0]].mean(axis=0))}. {_MEND}")
    owners, opposite = np.nonzero(mesh.bare)
    if not len(owners):
        return
    corners = mesh.points[mesh.cells]
    middles = mesh.points[mesh.facets[mesh.bare]].mean(axis=1)
    probes = middles + 1e-3 * (middles - corners[owners, opposite])
    if len(covered := _covered(probes, corners)):
        where = frame.place(middles[covered[0]])
        raise InputError(f"elements touch or overlap at {where} without sharing their nodes (hanging nodes). {_MEND}")


def _covered(probes: Array, corners: Array) -> Array:
    """Which points lie in one of the straight simplices."""
    centres = corners.mean(axis=1)
    near = KDTree(probes).query_ball_point(centres, np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1))
    cell, probe = np.repeat(np.arange(len(near)), list(map(len, near))), np.fromiter(chain(*near), int)
    rays = corners[cell] - probes[probe, None]
    weights = determinant(rays[:, sides(probes.shape[1])]) * (-1) ** np.arange(corners.shape[1])
    return probe[
        (weights * weights.sum(axis=1, keepdims=True) > -1e-9 * weights.sum(axis=1, keepdims=True) ** 2).all(axis=1)
    ]


def check_whole(mesh: Simplices, unused: int, frame: Frame) -> None:
    """Refuse the traces of lost cells: holes of an element or two, and more spare nodes than centres of holes."""
    rims = mesh.facets[mesh.bare]
    labels = components(rims, len(mesh.points))[rims[:, 0]]
    sizes = np.bincount(labels)[labels]
    # Lost cells leave holes that meet at their corners, as true holes hardly do.
    ridges = numbered(rims[:, sides(mesh.dim - 1)].reshape(-1, mesh.dim - 1)).reshape(rims.shape)
    ragged = (sizes <= 6 * (mesh.dim - 1)) | (np.bincount(ridges.ravel())[ridges] > 2).any(axis=1)
    if ragged.any() or unused > 2 + len(np.unique(labels)):
        trace = (
            f"a gap at {frame.place(mesh.points[rims[ragged][0]].mean(axis=0))}"
            if ragged.any()
            else f"{unused} nodes unused"
        )
        raise InputError(
            f"the file seems cut short: it has no end mark, and its elements leave {trace}. "
            "If it is whole, add a last line: End in a Medit file, ** in an Abaqus file"
        )
