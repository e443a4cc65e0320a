"""The heat balance at each point of one grid.

Between whole boxes this is the 5- or 7-point stencil, with diagonal links besides if the lattice is oblique or a
conductivity is turned against it.
"""

from itertools import combinations, product
from math import factorial
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...meshing.simplices.field import SampledField
from ...meshing.subdivision import box_paths
from ..geometry.regions import numbers_by_name
from .cut_cells import Simplices, cut, split
from .medium import Medium
from .network import Network, solve_network

_RIGHT_ANGLE = 1e-14  # A smaller cosine between two facets is round-off, and gives no link.


class Level(NamedTuple):
    """The result on one grid."""

    tensor: Array
    volumes: Array
    """The fraction of the cell that has each label."""
    unknowns: int


class Scheme:
    """A grid of this shape, whose first point lies `offset` steps from the cell's corner along each axis."""

    def __init__(self, medium: Medium, shape: tuple[int, ...], offset: float, cut_cells: bool) -> None:
        self.copies = 2 if medium.mirrored else 1
        self.medium, self.shape, dim = medium, tuple(self.copies * points for points in shape), len(shape)
        # The grid points are the corners of the boxes if cells are cut, and the middles of the boxes in a staircase.
        self.start = offset if cut_cells else offset - 0.5
        self.lattice = medium.lattice / abs(np.linalg.det(medium.lattice)) ** (1 / dim)
        self.conductivities = medium.conductivities / medium.means.max()

        def label(points: Array) -> Array:
            return medium.label_anywhere((points + offset) / shape)

        self.points = np.indices(self.shape).reshape(dim, -1).T
        self.labels = label(self.points).reshape(self.shape)
        materials = medium.materials
        self.uncut = np.ones(self.shape, bool)
        if cut_cells:
            material = materials[self.labels]
            for corner in product((0, -1), repeat=dim):
                self.uncut &= material == np.roll(material, corner, tuple(range(dim)))
        self.pieces, added = cut(split(np.argwhere(~self.uncut), self.labels), self.labels, materials, label)
        self.points = np.concatenate([self.points, added])

    def solve(self, tolerance: float) -> Level:
        network = self._network()
        rises = solve_network(network, tolerance).rises
        tensor = self.lattice.T @ (rises * network.conductances @ rises.T) @ self.lattice
        tensor = np.diag(np.diag(tensor)) if self.medium.mirrored else tensor
        count = len(self.conductivities)
        volumes = np.bincount(self.labels[self.uncut], minlength=count) / self.labels.size
        volumes += np.bincount(self.pieces.labels, self._normals(self.pieces.corners)[1], count)
        unknowns = np.count_nonzero(np.bincount(np.append(network.tails, network.heads)))
        return Level(self.medium.means.max() * (tensor + tensor.T) / 2, volumes, int(unknowns))

    def correctors(self, tolerance: float) -> SampledField:
        lattice, dim = self.copies * self.medium.lattice, len(self.shape)
        values = solve_network(self._network(), tolerance).correctors.T @ lattice
        boxes = split(np.argwhere(self.uncut), self.labels)
        nodes, corners, labels = map(np.concatenate, zip(boxes, self.pieces, strict=True))
        solid = self.medium.means[labels] > 0
        if self.medium.mirrored:
            solid &= (corners.mean(axis=1) * self.copies < self.shape).all(axis=1)
        points = self.medium.origin + ((corners[solid] + self.start) / self.shape).reshape(-1, dim) @ lattice
        cells = np.arange(len(points)).reshape(-1, dim + 1)
        inverted = np.linalg.det(points[cells[:, 1:]] - points[cells[:, :1]]) < 0
        cells[inverted, :2] = cells[inverted, 1::-1]
        regions = numbers_by_name(self.medium.names)[labels[solid]]
        return SampledField(
            self.medium.lattice, points, cells, regions, values[nodes[solid].ravel()], np.empty((0, 2, dim))
        )

    def _normals(self, corners: Array) -> tuple[Array, Array]:
        """(simplices, dim, corner): the gradients of the barycentric weights. Also the simplices' volumes."""
        edges = (corners[:, 1:] - corners[:, :1]) / self.shape @ self.lattice
        volumes = np.abs(np.linalg.det(edges)) / factorial(len(self.shape))
        normals = np.linalg.inv(edges)
        return np.concatenate([-normals.sum(axis=2, keepdims=True), normals], axis=2), volumes

    def _couplings(self, corners: Array, matrices: Array | None = None) -> Array:
        """The conductance between any two corners of simplices, whose conductivities are 1 or these matrices."""
        normals, volumes = self._normals(corners)
        fluxes = normals if matrices is None else matrices @ normals
        couplings = -volumes[:, None, None] * (normals.swapaxes(1, 2) @ fluxes)
        scale = np.sqrt(-np.einsum("...ii->...i", couplings))
        return couplings * (np.abs(couplings) > _RIGHT_ANGLE * scale[..., None, :] * scale[..., None])

    def _region_couplings(self, corners: Array, labels: Array) -> Array:
        conductivities = self.conductivities[labels]
        if conductivities.ndim > 1:
            return self._couplings(corners, conductivities)
        return self._couplings(corners) * conductivities[:, None, None]

    def _network(self) -> Network:
        links = [*self._uncut_links(), *self._cut_links(self.pieces)]
        return Network(self.points / self.shape, *map(np.concatenate, zip(*links, strict=True)))

    def _uncut_links(self) -> list[tuple[Array, ...]]:
        """From each grid point to a neighbor: the weighted sum of the conductivities of the boxes beside them."""
        dim = len(self.shape)
        axes, regions = tuple(range(dim)), np.arange(len(self.conductivities))
        stencil: dict[tuple[int, ...], Array] = {}
        for path in box_paths(dim):
            couplings = self._region_couplings(path[None], regions)
            for i, j in zip(*np.nonzero(np.triu(couplings.any(axis=0), 1)), strict=True):
                step, in_boxes = tuple(path[j] - path[i]), couplings[self.labels, i, j] * self.uncut
                stencil[step] = stencil.get(step, 0) + np.roll(in_boxes, path[i], axes)
        links = []
        for step, conductances in stencil.items():
            tails = np.flatnonzero(conductances)
            shifts, ends = np.divmod(np.argwhere(conductances) + step, self.shape)
            heads = np.ravel_multi_index(tuple(ends.T), self.shape)
            links.append(_link(tails, heads, shifts, conductances.ravel()[tails]))
        return links

    def _cut_links(self, pieces: Simplices) -> list[tuple[Array, ...]]:
        couplings = self._region_couplings(pieces.corners, pieces.labels)
        images = np.rint((pieces.corners - self.points[pieces.nodes]) / self.shape)
        links = []
        for i, j in combinations(range(len(self.shape) + 1), 2):
            used = couplings[:, i, j] != 0
            shifts = images[used, j] - images[used, i]
            links.append(_link(pieces.nodes[used, i], pieces.nodes[used, j], shifts, couplings[used, i, j]))
        return links


def _link(tails: Array, heads: Array, shifts: Array, conductances: Array) -> tuple[Array, ...]:
    return tails.astype(np.int32), heads.astype(np.int32), shifts.astype(np.int8), conductances
