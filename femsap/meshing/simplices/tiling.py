"""A mesh of triangles or tetrahedra, and the checks that they fill a solid without folds, overlaps or gaps."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain, product

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Array
from ...errors import InputError
from ..connectivity import components, facet_corners, number_rows
from ..lagrange import determinant, lagrange, quadrature
from .frame import Frame
from .splitting import Pieces, exact_degree

_SHARING_ADVICE = "Mesh all regions together, so that they share the nodes between them (in Gmsh: BooleanFragments)"
_CHUNK = 10**6  # Jacobians that are in memory at once
_MAX_STRAIGHTENING = 1e-6  # of the frame: a boundary that bends by more is kept curved, however rough its digits
_FLAT = 1e-11  # of an element's size to the power dim: a smaller Jacobian determinant is round-off
_PROBE_DISTANCE = 1e-3  # of an element's height: how far beyond a facet with no neighbor another element is sought
_INSIDE = -1e-9  # the least barycentric weight of a point in a simplex
_SMALL_HOLE = {2: 6, 3: 12}  # facets: a hole with no more is what an element or two would leave


@dataclass(frozen=True)
class Simplices:
    points: Array
    """In fractions of the frame's edges."""
    cells: Array
    regions: Array
    degree: int
    nodes: Array
    """(cells, nodes, dim): the nodes of each simplex's polynomial map of this `degree`."""
    outline: Array | None = None
    """Which facets meet a periodic copy of the mesh, if those are not the ones in the frame's faces."""

    @property
    def dim(self) -> int:
        return self.points.shape[1]

    @cached_property
    def facets(self) -> Array:
        """(cells, dim + 1, dim): the corners opposite each corner."""
        return self.cells[:, facet_corners(self.dim)]

    @cached_property
    def facet_numbers(self) -> Array:
        return number_rows(self.facets.reshape(-1, self.dim)).reshape(self.cells.shape)

    def facet_nodes(self, which: Array) -> Array:
        """(facets, node, dim): the nodes of the facets that are marked in `which`."""
        owners, apexes = np.nonzero(which)
        return self.nodes[owners[:, None], lagrange(self.dim, self.degree).facet_nodes[apexes]]

    def on_face(self, axis: int, side: int) -> Array:
        return (self.points[:, axis] == side)[self.facets].all(axis=2)

    @cached_property
    def on_frame(self) -> Array:
        """Which facets lie on the cell's faces."""
        if self.outline is not None:
            return self.outline
        return np.any([self.on_face(axis, side) for axis in range(self.dim) for side in (0, 1)], axis=0)

    @cached_property
    def exposed(self) -> Array:
        """Which facets belong to one simplex only."""
        return np.bincount(self.facet_numbers.ravel())[self.facet_numbers] == 1

    @cached_property
    def beside_void(self) -> Array:
        """Which facets border on unmeshed volume."""
        return self.exposed & ~self.on_frame

    def images(self, points: Array, margin: float = 0) -> tuple[Array, Array]:
        """The other periodic images of these points that lie in the box around the mesh, and the point of each."""
        low, high = self.points.min(axis=0) - margin, self.points.max(axis=0) + margin
        images, sources = [points[:0]], [np.empty(0, int)]
        for shift in filter(any, product(*(range(-reach, reach + 1) for reach in (high - low).astype(int)))):
            sources.append(np.flatnonzero(((points + shift >= low) & (points + shift <= high)).all(axis=1)))
            images.append(points[sources[-1]] + shift)
        return np.concatenate(images), np.concatenate(sources)

    def determinants(self, at: Array) -> Array:
        gradients = lagrange(self.dim, self.degree).gradients(at)
        chunks = np.array_split(self.nodes - self.nodes[:, :1], len(self.nodes) * len(at) // _CHUNK + 1)
        return np.concatenate([determinant(gradients @ nodes[:, None]) for nodes in chunks])

    def volumes(self) -> Array:
        at, weights = quadrature(self.dim, self.dim * (self.degree - 1))
        return np.abs(self.determinants(at) @ weights)


def assemble(pieces: list[Pieces], points: Array, regions: Array, frame: Frame) -> Simplices:
    """Join the pieces into one mesh, of the lowest degree that keeps the geometry and folds no element.

    `regions` has an entry for each cell before it was split.
    """
    starts = np.cumsum([0] + [len(piece.cells) for piece in pieces])
    parents = np.concatenate([start + piece.parents for start, piece in zip(starts, pieces, strict=False)])
    cells, dim = np.concatenate([piece.simplices for piece in pieces]), points.shape[1]
    straight = Simplices(points, cells, regions[parents], 1, points[cells])
    tags = np.broadcast_to(straight.regions[:, None], cells.shape)
    other = np.empty(straight.facet_numbers.max() + 1, int)
    other[straight.facet_numbers] = tags
    borders = straight.beside_void | np.isin(
        straight.facet_numbers, straight.facet_numbers[other[straight.facet_numbers] != tags]
    )
    collapsed = np.concatenate([piece.collapsed for piece in pieces])
    lowest = exact_degree(pieces, points, borders, min(frame.noise, _MAX_STRAIGHTENING))
    for degree in range(lowest, max(piece.kind.degree for piece in pieces) + 1):
        nodes = np.concatenate([piece.nodes(points, lagrange(dim, degree).nodes) for piece in pieces])
        mesh = Simplices(points, cells, straight.regions, degree, nodes)
        jacobians = mesh.determinants(lagrange(dim, 2 * degree - 2).nodes)
        signs = np.sign(np.bincount(parents, jacobians.sum(axis=1)))[parents]
        flat = (jacobians * signs[:, None]).min(axis=1) <= _FLAT * np.ptp(nodes, axis=1).max(axis=1) ** dim
        flat |= collapsed & (degree > 1)
        if not flat.any():
            _check_tiling(mesh, signs, frame)
            return mesh
    corners = ", ".join(frame.format_point(corner) for corner in points[cells[flat][0]])
    hint = " (in Gmsh: Mesh.HighOrderOptimize = 1)" * any(piece.kind.middles for piece in pieces)
    raise InputError(
        f"the element with corners at {corners} is flat, folded or too thin. Mend it, or mesh it again{hint}"
    )


def _check_tiling(mesh: Simplices, signs: Array, frame: Frame) -> None:
    """Neighbors must lie on opposite sides of their facet. No element may lie just beyond a facet that has none."""
    first, second = np.triu_indices(mesh.dim, 1)
    swaps = (mesh.facets[..., first] > mesh.facets[..., second]).sum(axis=2) + np.arange(mesh.dim + 1)
    facing = 2 * mesh.facet_numbers + (swaps + (signs[:, None] > 0)) % 2
    if (twice := np.bincount(facing.ravel())[facing] > 1).any():
        where = frame.format_point(mesh.points[mesh.facets[twice][0]].mean(axis=0))
        raise InputError(f"elements overlap at {where}. {_SHARING_ADVICE}")
    owners, opposite = np.nonzero(mesh.beside_void)
    if not len(owners):
        return
    corners = mesh.points[mesh.cells]
    middles = mesh.points[mesh.facets[mesh.beside_void]].mean(axis=1)
    probes = middles + _PROBE_DISTANCE * (middles - corners[owners, opposite])
    if len(inside := covered(probes, corners)):
        where = frame.format_point(middles[inside[0]])
        raise InputError(
            f"elements touch or overlap at {where} without sharing their nodes (hanging nodes). {_SHARING_ADVICE}"
            + ". If a thin crack lies there, mesh it as a region of conductivity 0" * bool(mesh.on_frame.any())
        )


def covered(probes: Array, corners: Array) -> Array:
    """Which points lie in one of the straight simplices."""
    centers = corners.mean(axis=1)
    near = KDTree(probes).query_ball_point(centers, np.linalg.norm(corners - centers[:, None], axis=2).max(axis=1))
    cell, probe = np.repeat(np.arange(len(near)), list(map(len, near))), np.fromiter(chain(*near), int)
    rays = corners[cell] - probes[probe, None]
    weights = determinant(rays[:, facet_corners(probes.shape[1])]) * (-1) ** np.arange(corners.shape[1])
    return probe[
        (weights * weights.sum(axis=1, keepdims=True) > _INSIDE * weights.sum(axis=1, keepdims=True) ** 2).all(axis=1)
    ]


def check_not_cut_short(mesh: Simplices, unused: int, frame: Frame) -> None:
    """Refuse a mesh whose file seems cut short.

    The signs are holes of an element or two, and more `unused` nodes than the centers of round holes would explain.
    """
    rims = mesh.facets[mesh.beside_void]
    labels = components(rims, len(mesh.points))[rims[:, 0]]
    sizes = np.bincount(labels)[labels]
    # Lost cells leave holes that meet at their corners, as true holes hardly do.
    ridges = number_rows(rims[:, facet_corners(mesh.dim - 1)].reshape(-1, mesh.dim - 1)).reshape(rims.shape)
    ragged = (sizes <= _SMALL_HOLE[mesh.dim]) | (np.bincount(ridges.ravel())[ridges] > 2).any(axis=1)
    if ragged.any() or unused > 2 + len(np.unique(labels)):
        trace = (
            f"a gap at {frame.format_point(mesh.points[rims[ragged][0]].mean(axis=0))}"
            if ragged.any()
            else f"{unused} nodes unused"
        )
        raise InputError(
            f"the file seems cut short: it has no end mark, and its elements leave {trace}. "
            "If it is whole, add a last line: End in a Medit file, ** in an Abaqus file"
        )
