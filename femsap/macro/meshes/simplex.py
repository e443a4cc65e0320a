"""A body of any shape, on lumped P1 triangles or tetrahedra. The cell's axes are the mesh's."""

from collections.abc import Iterator
from itertools import chain, combinations
from math import factorial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.spatial import KDTree
from skfem import Basis, BilinearForm, MeshTet, MeshTri
from skfem.helpers import dot, grad

from ...arrays import Array
from ...errors import InputError
from ...meshing.connectivity import facet_corners, number_rows
from ...meshing.lagrange import determinant
from .mesh import Links, Mesh, Place, Surface, across_hole, gather_links

_CHUNK = 50_000  # elements or nodes whose working arrays are in memory at once
_ROUND_OFF = 1e-9  # of the body's size, or of an element's
# A curved surface bulges beyond its facets. With twelve to a circle, it does so by less than these shares
# of an element's longest edge, and of the body's size.
_BULGE_OF_EDGE, _BULGE_OF_BODY = 0.1, 0.02
_NEAR_FACETS = 6  # among which a node's nearest one is sought
_SAMPLES_ALONG = 48  # points along a hole


class SimplexMesh(Mesh):
    """`exposed_facets` are the corners of the facets that meet the air. The nodes are numbered anew."""

    def __init__(self, points: Array, elements: Array, exposed_facets: Array) -> None:
        count, dim = points.shape
        order = _banded_order(elements, count)
        numbers = np.argsort(order).astype(np.int32)
        self.points, elements, exposed = np.array(points[order], float), numbers[elements], numbers[exposed_facets]
        elements = elements[np.argsort(elements.min(axis=1), kind="stable")]
        volumes = np.concatenate([determinant(np.diff(self.points[part], axis=1)) for part in _chunks(elements)])
        elements[volumes < 0, :2] = elements[volumes < 0, 1::-1]
        self._elements, self._size = elements, np.ptp(self.points, axis=0).max()
        self.volumes = _lumped(elements, np.abs(volumes) / factorial(dim), count)
        self.sapwood, self.rays = np.ones(count), np.zeros((0, 0), int)
        self._boundary = _outward_boundary(elements)
        rows = number_rows(np.concatenate([self._boundary, exposed]))
        exposed = self._boundary[np.isin(rows[: len(self._boundary)], rows[len(self._boundary) :])]
        self.surface, self.depths = _surface(self.points, exposed), _distances(self.points, exposed)

    def links(self, *tensors: Array, sapwood_only: bool = False) -> Links:
        dim, points = self.dim, np.ascontiguousarray(self.points.T)
        forms = [_conduction(tensor[:dim, :dim]) for tensor in tensors]
        middle = np.full((dim, 1), 1 / (dim + 1)), np.array([1 / factorial(dim)])
        first, second = np.triu_indices(dim + 1, 1)
        conductances = []
        for part in _chunks(self._elements):
            mesh = (MeshTri if dim == 2 else MeshTet)(points, np.ascontiguousarray(part.T), sort_t=False)
            basis = Basis(mesh, mesh.elem(), quadrature=middle)
            conductances.append([-form.elemental(basis).tolocal()[:, first, second] for form in forms])
        return gather_links(self._elements, np.concatenate(conductances, axis=1))

    def simplices(self) -> Array:
        return self._elements

    def hats(self, point: Array) -> Array:
        point = np.asarray(point, float)
        if len(point) < self.dim:
            raise InputError(f"needs three coordinates, as the body is 3D. It spans {self._span()}")
        if np.abs(point[self.dim :]).sum() > _ROUND_OFF * self._size:
            raise InputError(f"lies outside the body, which is 2D and spans {self._span()}. Give two coordinates")
        point = point[: self.dim]
        # The wider search is only for a point that no element holds.
        for reach in (_ROUND_OFF * self._size, _BULGE_OF_BODY * self._size):
            if not len(near := self._elements_in(point - reach, point + reach)):
                continue
            weights, distances = _closest(self.points[near] - point)
            corners = self.points[near[best := distances.argmin()]]
            if distances[best] <= min(reach, _BULGE_OF_EDGE * np.linalg.norm(corners - corners[:, None], axis=2).max()):
                weights = weights[best] * (weights[best] > _ROUND_OFF)
                return np.bincount(near[best], weights / weights.sum(), len(self.points))
        raise InputError(f"lies outside the body, which spans {self._span()}")

    def point_at(self, place: Place) -> Array:
        entry, inward = self._entry(place)
        self.hats(point := entry + place.depth * inward)
        return point

    def shares_of_hole(self, end: Place, reach: float) -> Array:
        entry, inward = self._entry(end)
        across = np.array([[-inward[1], inward[0], 0], [0, 0, 1]])[:, : self.dim]
        offsets = across_hole(self.dim, reach) @ across
        along = np.linspace(0, end.depth, 2 * _SAMPLES_ALONG + 1)[1::2, None, None] * inward
        found, nodes, weights = self._locate((entry + along + offsets).reshape(-1, self.dim))
        if not len(found):
            return self.hats(entry)
        steps = found // len(offsets)
        shares = np.bincount(nodes.ravel(), (weights / np.bincount(steps)[steps, None]).ravel(), len(self.points))
        return shares / shares.sum()

    def _span(self) -> str:
        ranges = zip("xyz", self.points.min(axis=0), self.points.max(axis=0), strict=False)
        digits = 9 - int(np.log10(self._size))
        return ", ".join(f"{axis} = {round(a, digits) + 0:g} to {round(b, digits) + 0:g}" for axis, a, b in ranges)

    def _elements_in(self, low: Array, high: Array) -> Array:
        """Those whose bounding boxes meet this box."""
        beyond = np.packbits(np.hstack([self.points < low, self.points > high]), axis=1)[:, 0]
        return self._elements[np.bitwise_and.reduce([beyond[corner] for corner in self._elements.T]) == 0]

    def _locate(self, samples: Array) -> tuple[Array, Array, Array]:
        """Which samples lie in the body, and for each of those, the nodes of its element and their weights."""
        near = self._elements_in(samples.min(axis=0), samples.max(axis=0))
        corners = self.points[near]
        middles = corners.mean(axis=1)
        radii = np.linalg.norm(corners - middles[:, None], axis=2).max(axis=1) * (1 + _ROUND_OFF)
        lists = KDTree(samples).query_ball_point(middles, radii)
        element, sample = np.repeat(np.arange(len(near)), list(map(len, lists))), np.fromiter(chain(*lists), int)
        inverses = np.linalg.inv(corners[:, 1:] - corners[:, :1])
        weights = np.einsum("ni,nij->nj", samples[sample] - corners[element, 0], inverses[element])
        weights = np.column_stack([1 - weights.sum(axis=1), weights])
        inside = np.flatnonzero(weights.min(axis=1) >= -_ROUND_OFF)
        found, firsts = np.unique(sample[inside], return_index=True)
        return found, near[element[inside[firsts]]], weights[inside[firsts]].clip(0)

    def _entry(self, place: Place) -> tuple[Array, Array]:
        """Where a level line toward the centroid of the section at that height first meets the body, and its way."""
        outline = self.points[self._boundary] if self.dim == 2 else self._outline(place.height)
        origin = outline[:1, 0]
        start, end = (outline - origin).swapaxes(0, 1)
        areas = start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0]
        centroid = origin[0] + areas @ (start + end) / (3 * areas.sum())
        outward = np.array([np.sin(angle := np.radians(place.azimuth)), np.cos(angle)])
        ahead, aside = (outline - centroid) @ outward, (outline - centroid) @ [outward[1], -outward[0]]
        crossed = (aside > 0).sum(axis=1) == 1
        if not crossed.any():
            raise InputError(f"misses the body, which has a gap in line with its middle at azimuth {place.azimuth:g}")
        ahead, aside = ahead[crossed], aside[crossed]
        distance = (ahead[:, 0] - aside[:, 0] * np.diff(ahead)[:, 0] / np.diff(aside)[:, 0]).max()
        entry = np.append(centroid + distance * outward, self.points[:, -1].min() + place.height)
        return entry[: self.dim], np.append(-outward, 0)[: self.dim]

    def _outline(self, height: float) -> Array:
        """(segments, 2, 2): the boundary's cut with a level plane, all in one sense around the body."""
        heights, slack = self.heights, _ROUND_OFF * self._size
        if not -slack <= height <= heights.max() + slack:
            raise InputError(f"is at a height of {height:g} m, but the body is only {heights.max():g} m high")
        above = heights - np.clip(height, slack, heights.max() - slack)
        starts, ends = self._boundary, np.roll(self._boundary, -1, axis=1)
        cuts = []
        for low, high in ((starts, ends), (ends, starts)):  # A cut triangle has one edge that rises and one that falls.
            crossed = (above[low] <= 0) & (above[high] > 0)
            low, high = low[crossed], high[crossed]
            share = (above[low] / (above[low] - above[high]))[:, None]
            cuts.append((1 - share) * self.points[low, :2] + share * self.points[high, :2])
        if not len(cuts[0]):
            raise InputError(f"misses the body, which has a gap at a height of {height:g} m")
        return np.stack(cuts, axis=1)


def _conduction(tensor: Array) -> BilinearForm:
    return BilinearForm(lambda u, v, _: dot(np.tensordot(tensor, grad(u), 1), grad(v)))


def _chunks(rows: Array) -> Iterator[Array]:
    return (rows[start : start + _CHUNK] for start in range(0, len(rows), _CHUNK))


def _lumped(simplices: Array, measures: Array, count: int) -> Array:
    return np.sum([np.bincount(corner, measures, count) for corner in simplices.T], axis=0) / simplices.shape[1]


def _banded_order(elements: Array, count: int) -> Array:
    """Neighbours get near numbers, which suits the processor's cache and incomplete factorizations."""
    starts = elements.shape[1] * np.arange(len(elements) + 1)
    corners = csr_array((np.ones(elements.size, bool), elements.ravel(), starts), (len(elements), count))
    return reverse_cuthill_mckee((corners.T @ corners).tocsr(), symmetric_mode=True)


def _outward_boundary(elements: Array) -> Array:
    """The facets of one element only, with their corners anticlockwise as seen from outside."""
    corners = facet_corners(elements.shape[1] - 1)
    corners[1::2] = corners[1::2, ::-1]
    facets = elements[:, corners].reshape(-1, corners.shape[1])
    numbers = number_rows(facets)
    return facets[np.bincount(numbers)[numbers] == 1]


def _surface(points: Array, facets: Array) -> Surface:
    """Facets that face the same way make one patch."""
    dim = points.shape[1]
    edges = np.diff(np.pad(points, ((0, 0), (0, 3 - dim)))[facets], axis=1)
    vectors = np.cross(edges[:, 0], [0, 0, 1]) if dim == 2 else np.cross(edges[:, 0], edges[:, 1]) / 2
    areas = np.linalg.norm(vectors, axis=1)
    normals = vectors / areas[:, None]
    _, firsts, patches = np.unique(np.rint(normals / _ROUND_OFF) + 0, axis=0, return_index=True, return_inverse=True)
    nodes, rows = np.unique(facets.ravel(), return_inverse=True)
    totals = _lumped(rows.reshape(facets.shape), areas, len(nodes))
    shares = csr_array((np.repeat(areas / dim, dim) / totals[rows], (rows, np.repeat(patches, dim))))
    return Surface(nodes.astype(int), totals, normals[firsts], shares)


def _distances(points: Array, facets: Array) -> Array:
    """From each point to the nearest of the facets."""
    corners = points[facets]
    tree = KDTree(corners.mean(axis=1), compact_nodes=False, balanced_tree=False)  # This is faster for far points.
    parts = []
    for part in _chunks(points):
        nearest = tree.query(part, range(1, min(_NEAR_FACETS, len(facets)) + 1))[1]
        parts.append(np.min([_closest(corners[near] - part[:, None])[1] for near in nearest.T], axis=0))
    distances = np.concatenate(parts)
    distances[facets] = 0
    return distances


def _closest(corners: Array) -> tuple[Array, Array]:
    """The weights of the corners in each simplex's point that is closest to the origin, and that point's distance."""
    count = corners.shape[1]
    lengths = np.linalg.norm(corners, axis=2)
    weights, distances = np.eye(count)[lengths.argmin(axis=1)], lengths.min(axis=1)
    for first, *others in chain(*(combinations(range(count), size) for size in range(2, count + 1))):
        edges, start = corners[:, others] - corners[:, [first]], corners[:, first]
        along = np.linalg.solve(edges @ edges.swapaxes(1, 2), -edges @ start[..., None])[..., 0]
        lengths = np.linalg.norm(start + np.einsum("ni,nij->nj", along, edges), axis=1)
        better = np.flatnonzero((along.min(axis=1) >= 0) & (along.sum(axis=1) <= 1) & (lengths < distances))
        weights[better], distances[better] = 0, lengths[better]
        weights[better[:, None], others], weights[better, first] = along[better], 1 - along[better].sum(axis=1)
    return weights, distances
