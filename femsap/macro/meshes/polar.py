"""A section or a trunk, on elements that follow its rings, its rays and its grain.

The elements are products of lines in the radius r, the angle θ and the height z, so the stem is exactly round, and
where nothing varies around it, it is the radial stem. The cell's axes are r, θ and z. θ turns from east to north.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import eye_array

from ...arrays import Array
from .mesh import Links, Mesh, Place, Surface, across_hole, gather_links
from .radial import CYLINDER, RadialMesh, line_hats, on_nodes

_TURN = 2 * np.pi
_SAMPLES = 4096  # of the density of nodes along a line
_CROWDED_SHARE = 0.3  # of the nodes around a stem or up it, which are drawn toward a tap
_CROWDED_REACHES = 2  # from the tap, at which their density has fallen to half


class PolarMesh(Mesh):
    """`angles` rise through a whole turn. A section has no `levels`, and its volumes are per metre."""

    power = CYLINDER

    def __init__(self, radial: RadialMesh, angles: Array, levels: Array | None = None) -> None:
        self._radial, self._angles, self._levels, self.radius = radial, angles, levels, radial.radius
        z = np.zeros(1) if levels is None else levels
        rings, sectors = np.indices((len(radial.x), len(angles) - 1))
        plane = np.where(rings, 1 + (rings - 1) * (len(angles) - 1) + sectors, 0)
        self._nodes: Array = plane[:, :, None] + (plane.max() + 1) * np.arange(len(z))
        """[ring, sector, level]. The innermost ring is one node, on the axis."""
        steps = np.diff(angles)
        self._arcs = (steps + np.roll(steps, 1)) / 2
        self._thicknesses = np.ones(1) if levels is None else on_nodes(np.diff(z) / 2, np.diff(z) / 2)
        self.volumes = self._gathered(radial.volumes, self._arcs, self._thicknesses)

        r, angle, height = np.meshgrid(radial.x, angles[:-1], z, indexing="ij")
        points = np.empty((len(self.volumes), 3))
        points[self._nodes] = np.stack([r * np.cos(angle), r * np.sin(angle), height], axis=-1)
        self.points = points[:, : 2 + (levels is not None)] + 0.0
        rings = np.empty(len(points), int)
        rings[self._nodes] = np.arange(len(radial.x))[:, None, None]
        self.sapwood, self.depths = radial.sapwood[rings], radial.depths[rings]
        self.rays = np.ascontiguousarray(self._nodes.reshape(len(radial.x), -1).T)
        outward = points[self.rays[:, -1]] * [1, 1, 0] / self.radius
        areas = self.radius * np.outer(self._arcs, self._thicknesses).ravel()
        self.surface = Surface(self.rays[:, -1], areas, outward, eye_array(len(areas), format="csr"))

    def _gathered(self, by_ring: Array, by_sector: Array, by_level: Array) -> Array:
        return np.bincount(self._nodes.ravel(), _product(by_ring, by_sector, by_level).ravel())

    def links(self, *tensors: Array, sapwood_only: bool = False) -> Links:
        pairs, conductances = [], []
        for (first, second), (row, column), shape in self._stencil(sapwood_only):
            distinct = first != second
            pairs.append(np.column_stack([first[distinct], second[distinct]]))
            conductances.append([tensor[row, column] * shape[distinct] for tensor in tensors])
        return gather_links(np.concatenate(pairs), np.concatenate(conductances, axis=1)[:, :, None])

    def _stencil(self, sapwood_only: bool) -> Iterator[tuple[tuple[Array, Array], tuple[int, int], Array]]:
        """Pairs of nodes, the entry of the tensor that joins them, and their conductance if that entry is 1."""
        radial, x, arcs, thicknesses = self._radial, self._radial.x, self._arcs, self._thicknesses
        counted = radial.has_cells if sapwood_only else np.ones(len(x) - 1)
        volumes = radial.volumes * (radial.sapwood if sapwood_only else 1)
        widths = on_nodes(counted * np.diff(x) / 2, counted * np.diff(x) / 2)
        nodes, sectors = np.concatenate([self._nodes, self._nodes[:, :1]], axis=1), np.ones(len(arcs))

        def corner(steps: dict[int, int]) -> Array:
            """Of each edge or face that spans the axes in `steps`, at their near (0) or far (1) ends."""
            whole = slice(None), slice(-1), slice(None)
            ends = slice(-1), slice(1, None)
            return nodes[tuple(ends[steps[axis]] if axis in steps else whole[axis] for axis in range(3))]

        shapes = {
            (0, 0): (counted * radial.conductances, arcs, thicknesses),
            (1, 1): (widths / np.maximum(x, x[1]), 1 / np.diff(self._angles), thicknesses),
            (0, 1): (counted, sectors, thicknesses),
        }
        if self._levels is not None:
            layers = np.ones(len(self._levels) - 1)
            shapes[2, 2] = volumes, arcs, 1 / np.diff(self._levels)
            shapes[0, 2] = counted * (x[1:] + x[:-1]) / 2, arcs, layers
            shapes[1, 2] = widths, sectors, layers
        for (a, b), factors in shapes.items():
            shape = _product(*factors)
            if a == b:
                yield (corner({a: 0}), corner({a: 1})), (a, a), shape
            else:  # Over a face, 2 ∂ₐu ∂ᵦu is half the difference between the squared changes along its two diagonals.
                yield (corner({a: 0, b: 0}), corner({a: 1, b: 1})), (a, b), shape / 2
                yield (corner({a: 1, b: 0}), corner({a: 0, b: 1})), (a, b), -shape / 2

    def point_at(self, place: Place) -> Array:
        r, angle = self.radius - place.depth, angle_of(place.azimuth)
        return np.array([r * np.cos(angle), r * np.sin(angle), place.height])[: self.dim]

    def hats(self, point: Array) -> Array:
        around, up = self._around(np.arctan2(point[1], point[0])), self._up(point[-1])
        return self._gathered(self._radial.hats(point[:2]), around[:, 0], up[:, 0])

    def _around(self, angles: Array) -> Array:
        hats = line_hats(self._angles, (angles - self._angles[0]) % _TURN + self._angles[0], "")
        hats[0] += hats[-1]
        return hats[:-1]

    def _up(self, heights: Array) -> Array:
        return (
            np.ones((1, np.size(heights))) if self._levels is None else line_hats(self._levels, heights, "stem.height")
        )

    def shares_of_hole(self, end: Place, reach: float) -> Array:
        sideways, upward = across_hole(self.dim, reach).T
        if self._levels is not None:
            inside = (end.height + upward >= 0) & (end.height + upward <= self._levels[-1])
            sideways, upward = sideways[inside], upward[inside]
        shares, up = np.zeros(self._nodes.shape), self._up(end.height + upward)
        for ring, share in enumerate(self._radial.shares_of_hole(end, reach)):
            # Near the axis, the reach takes in the whole ring.
            around = self._around(angle_of(end.azimuth) + sideways / max(self._radial.x[ring], reach / np.pi))
            shares[ring] = share * around @ up.T / len(sideways)
        return np.bincount(self._nodes.ravel(), shares.ravel())

    def simplices(self) -> Array:
        plane = self._nodes[:, :, 0]
        ahead = np.roll(plane, -1, axis=1)
        outer = np.stack([plane[:-1], plane[1:], ahead[1:]], axis=-1)
        inner = np.stack([plane[1:-1], ahead[2:], ahead[1:-1]], axis=-1)
        triangles = np.concatenate([outer, inner]).reshape(-1, 3)
        if self._levels is None:
            return triangles
        # Prisms that are split in the order of their nodes' numbers fit together.
        lower = np.concatenate(np.sort(triangles) + self._nodes[0, 0, :-1, None, None])
        prisms = np.hstack([lower, lower + self._nodes[0, 0, 1]])
        tetrahedra = np.concatenate([prisms[:, first : first + 4] for first in range(3)])
        inverted = np.linalg.det(self.points[tetrahedra[:, 1:]] - self.points[tetrahedra[:, :1]]) < 0
        tetrahedra[inverted] = tetrahedra[inverted][:, [1, 0, 2, 3]]
        return tetrahedra


def angle_of(azimuth: float) -> float:
    return np.radians(90 - azimuth)


def polar_mesh(radial: RadialMesh, sectors: int, layers: int, height: float, tap: Place, reach: float) -> PolarMesh:
    """With no layers it is a section. The nodes crowd toward the tap, unless its depth is 0."""
    width = _CROWDED_REACHES * reach if tap.depth else np.inf
    angles = angle_of(tap.azimuth) + _crowded(-np.pi, np.pi, sectors, width / radial.radius)
    if not layers:
        return PolarMesh(radial, angles)
    levels = tap.height + _crowded(-tap.height, height - tap.height, layers, width)
    levels[[0, -1]] = 0, height
    return PolarMesh(radial, angles, levels)


def _crowded(start: float, end: float, elements: int, width: float) -> Array:
    """Nodes that are spaced evenly, but for a share that gathers within about `width` of 0."""
    if np.isinf(width):
        return np.linspace(start, end, elements + 1)
    x = np.linspace(start, end, _SAMPLES + 1)
    near = np.arctan(x / width)
    passed = (1 - _CROWDED_SHARE) * (x - start) / (end - start) + _CROWDED_SHARE * (near - near[0]) / np.ptp(near)
    return np.interp(np.linspace(0, 1, elements + 1), passed, x)


def _product(by_ring: Array, by_sector: Array, by_level: Array) -> Array:
    return np.einsum("i,j,k->ijk", by_ring, by_sector, by_level)
