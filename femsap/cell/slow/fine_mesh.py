"""From a coarse mesh of the whole cell to a fine mesh of its slow regions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NoReturn

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Array
from ...errors import InputError
from ...meshing.connectivity import components, facet_corners
from ...meshing.lagrange import determinant, node_weights, quadrature
from ...meshing.piece import MATRIX, MOST_IN_STEM, ON_GAMMA, SLOW, Piece, affine
from ...meshing.subdivision import best_subdivisions
from ..elements.meshes.mesh import Mesh
from ..elements.meshes.meshed_cell import MeshedCell
from ..voxels import Image
from ..voxels.grid import Grid
from ..voxels.meshing import mesh_image

_RINGS = {2: 16, 3: 8}  # elements across the half-thickness of Y², unless the case gives a number
MOST_UNKNOWNS = {2: 100_000, 3: 25_000}  # in one cell; a factorization then takes about a second


@dataclass
class Budget:
    """How fine the pieces of one cell are to be, and how many unknowns they have so far."""

    materials: Sequence[str]
    rings: int | None
    cells: int
    """In the stem."""
    spent: int = 0

    def spend(self, unknowns: float, dim: int) -> None:
        self.spent += round(unknowns)
        if self.spent > (most := min(MOST_UNKNOWNS[dim], MOST_IN_STEM // self.cells)):
            fewer_cells = " or numerics.elements" if most < MOST_UNKNOWNS[dim] else ""
            raise InputError(
                f"its slow regions would have about {self.spent:,} unknowns or more, and the limit is {most:,} in "
                f"{dim}D with {self.cells} cells in the stem. Lower numerics.rings{fewer_cells}, or give a smaller "
                "cell, or a coarser mesh or image"
            )

    def refuse_sealed(self, material: int) -> NoReturn:
        raise InputError(
            f"the slow region {self.materials[material]!r}, or a piece of it, touches no matrix, so no heat can "
            "reach it. Regions of conductivity 0 are holes: give the one around it a conductivity or a material"
        )


def image_piece(image: Image, pixel: float, budget: Budget) -> list[Piece]:
    """As `mesh_piece`. Like rows of pixels are joined, and wide rows are cut, to give elements of the wanted size."""
    slow, fast = image.conductivities[image.labels] >= SLOW, image.conductivities[image.labels] == MATRIX
    if not slow.any():
        return []
    grid, dim = Grid.merged(image.labels, pixel * image.spacing), slow.ndim
    contacts = [sum(np.count_nonzero(slow & np.roll(fast, way, axis)) for way in (1, -1)) for axis in range(dim)]
    if any(contacts):
        half_thickness = dim * np.count_nonzero(slow) / (np.array(contacts) / (pixel * image.spacing)).sum()
        pieces = grid.pieces(half_thickness / (budget.rings or _RINGS[dim]))
        boxes = (image.conductivities[grid.labels] >= SLOW).astype(float)
        for counts in pieces:
            boxes = np.tensordot(counts, boxes, 1)
        replace(budget).spend(float(boxes), dim)
        grid = grid.divided(pieces)
    return mesh_piece(mesh_image(image, grid), budget, parts=1)


def mesh_piece(meshed: MeshedCell, budget: Budget, corner: Array | None = None, parts: int = 0) -> list[Piece]:
    """The slow regions as one piece, or none. Its elements lie in the periodic image of the cell that has `corner`."""
    codes = meshed.conductivities[meshed.mesh.regions].astype(int)
    if not (slow := codes >= SLOW).any():
        return []
    mesh, materials = meshed.mesh.take(slow).without_point_contacts(), codes[slow] - SLOW
    on_gamma, volumes, dim = _facets_beside_matrix(meshed.mesh, codes)[slow], _volumes(mesh), mesh.dim
    parts = parts or (_parts(mesh, volumes, on_gamma, budget.rings or _RINGS[dim]) if on_gamma.any() else 1)
    budget.spend(len(mesh) * parts**dim / math.factorial(dim), dim)

    weights = node_weights(dim, parts)
    numbers, count = mesh.number_points(weights)
    positions, inverse = mesh.positions(weights / parts), np.linalg.inv(mesh.lattice)
    unknowns = components(_unmatched_twins(mesh, positions @ inverse, numbers), count)[numbers]
    at_gamma = np.isin(unknowns, unknowns[on_gamma @ (weights == 0).T])
    joined = components(unknowns, count)[unknowns]
    if len(sealed := materials[~np.isin(joined[:, 0], joined[at_gamma])]):
        budget.refuse_sealed(sealed[0])

    start = 0 if corner is None else (corner - meshed.origin) / meshed.length
    positions -= (np.floor((positions.mean(axis=1) - start) @ inverse) @ mesh.lattice)[:, None]
    first = positions.reshape(-1, dim)[np.unique(numbers, return_index=True)[1]]
    images = np.rint((positions - first[numbers]) @ inverse).astype(int) % 3
    _, kept, points = np.unique(numbers * 3**dim + images @ 3 ** np.arange(dim), return_index=True, return_inverse=True)
    children = best_subdivisions(mesh.nodes[:, : dim + 1], parts)
    cells = points.reshape(numbers.shape)[np.arange(len(mesh))[:, None, None], children]
    piece = Piece(
        meshed.origin + meshed.length * positions.reshape(-1, dim)[kept],
        cells.reshape(-1, dim + 1),
        np.repeat(materials, parts**dim),
        np.where(at_gamma, ON_GAMMA, unknowns).ravel()[kept],
        np.bincount(materials, volumes) * meshed.length**dim,
        affine(np.eye(dim))[None],
        meshed.length * (math.factorial(dim) * volumes.mean()) ** (1 / dim) / parts,
    )
    return [piece]


def _volumes(mesh: Mesh) -> Array:
    points, weights = quadrature(mesh.dim, mesh.degree + 1)
    return np.abs(determinant(mesh.jacobians(mesh.element.gradients(points)))) @ weights


def _parts(mesh: Mesh, volumes: Array, on_gamma: Array, rings: int) -> int:
    """Into how many parts the edges must be cut for `rings` elements to span dim |Y²|/|Γ|, the radius of a ball."""
    dim = mesh.dim
    sides = np.diff(mesh.nodes[:, facet_corners(dim)][on_gamma], axis=1)
    area = np.sqrt(np.linalg.det(sides @ sides.swapaxes(1, 2))).sum() / (dim - 1)
    size = volumes @ (math.factorial(dim) * volumes) ** (1 / dim) / volumes.sum()
    per_ring = size * area / (dim * volumes.sum())
    # Two binary digits are kept, so that twice the rings double the parts.
    step = 2 ** (np.floor(np.log2(per_ring)) - 1)
    return max(round(rings * step * round(per_ring / step)), 1)


def _facets_beside_matrix(mesh: Mesh, codes: Array) -> Array:
    """(elements, dim + 1): whether the facet opposite each corner is one of the matrix."""
    facets, _ = mesh.facets()
    beside = np.isin(facets, facets[codes == MATRIX])
    if mesh.unmatched:
        middles = mesh.positions((1 - np.eye(mesh.dim + 1)) / mesh.dim) @ np.linalg.inv(mesh.lattice)
        for here, there, nearest, _ in _across_faces(mesh, middles):
            beside[here] = codes[np.nonzero(there)[0][nearest]] == MATRIX
    return beside


def _unmatched_twins(mesh: Mesh, fractions: Array, numbers: Array) -> Array:
    """Pairs of points that are each other's nearest across faces whose meshes do not match."""
    pairs = [np.empty((0, 2), int)]
    for here, there, nearest, distances in _across_faces(mesh, fractions):
        spacing = np.linalg.norm(fractions[:, 0] - fractions[:, 1], axis=1) / len(fractions[0]) ** (1 / mesh.dim)
        close = distances < spacing[np.nonzero(here)[0]]
        pairs.append(np.c_[numbers[here], numbers[there][nearest]][close])
    pairs_both_ways = np.concatenate(pairs)
    forward = {tuple(pair) for pair in pairs_both_ways.tolist()}
    return np.array([pair for pair in forward if pair[::-1] in forward], int).reshape(-1, 2)


def _across_faces(mesh: Mesh, fractions: Array) -> list[tuple[Array, Array, Array, Array]]:
    """For each unmatched face: the points in it, those opposite, and the nearest of these with its distance."""
    found = []
    for pair, far in product(mesh.unmatched, (False, True)):
        here, there = pair.holds(fractions, far), pair.holds(fractions, not far)
        if here.any() and there.any():
            distances, nearest = KDTree(pair.seen(fractions[there], not far)).query(pair.seen(fractions[here], far))
            found.append((here, there, nearest, distances))
    return found
