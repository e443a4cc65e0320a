"""Finds the layers, gaps and point contacts that a grid cannot resolve, and widens them until it can.

Π grows with the conductivity at every point. So it lies between that of a medium in which the poorest material at each
such spot fills the boxes around it, and that of one in which the best material does. Anisotropic materials are ranked
by their means, which makes these two an estimate.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import combinations, product

import numpy as np

from ...arrays import Array
from ...meshing.lagrange import node_weights
from ..elements.meshes.meshed_cell import MeshedCell
from ..geometry import Cell
from ..geometry.boundaries import Boundary, shape_boundary
from ..loading import Geometry
from ..voxels import Image
from .medium import Medium

_SPACING = 0.7  # grid steps between points on a boundary, so that the boxes around them leave no part of it out
_DEPTHS = np.array([1, 2, 3]) / 3  # of a box's diagonal: how far from a boundary its two materials must reach
_IN_MIRROR = 1e-9  # of an edge
_SLANT = 1.2  # of a probe from the normal, as a tangent; with it, only a wedge sharper than 40° counts as a layer


def widened_media(geometry: Geometry, medium: Medium, shape: tuple[int, ...]) -> list[Medium]:
    """The poorer medium and the better one, or none if the grid of this shape resolves everything."""
    steps = np.linalg.norm(medium.lattice, axis=1) / shape
    if isinstance(geometry, Image):
        positions, regions = _unresolved_pixels(geometry.labels, medium, shape)
    else:
        spacing = _SPACING * steps.min()
        boundary = (
            shape_boundary(geometry, list(geometry.inclusions), medium.label, spacing)
            if isinstance(geometry, Cell)
            else _mesh_boundary(geometry, medium.materials, spacing)
        )
        if medium.mirrored:  # Nothing lies in its faces or beyond them.
            inside = (np.abs(boundary.points @ np.linalg.inv(medium.lattice) - 0.5) < 0.5 - _IN_MIRROR).all(axis=1)
            boundary = Boundary(*(array[inside] for array in boundary))
        positions, regions = _thin_spots(boundary, medium, float(np.linalg.norm(steps)))
    if not len(positions):
        return []
    first_boxes, media = np.floor(positions * shape - 0.5).astype(int), []
    for by_merit in np.argsort(-medium.materials), np.argsort(medium.materials):
        merits, least = np.argsort(by_merit), np.zeros(shape, int)
        for corner in product((0, 1), repeat=len(shape)):
            np.maximum.at(least, tuple(((first_boxes + corner) % shape).T), merits[regions].max(axis=1))
        media.append(replace(medium, label=partial(_overridden, medium.label, by_merit, least)))
    return media


def _overridden(label: Callable[[Array], Array], by_merit: Array, least: Array, positions: Array) -> Array:
    """The region at each point, or the one that its box asks for if that comes later in `by_merit`."""
    boxes = tuple(((positions * least.shape).astype(int) % least.shape).T)
    return by_merit[np.maximum(np.argsort(by_merit)[label(positions)], least[boxes])]


def _thin_spots(boundary: Boundary, medium: Medium, diagonal: float) -> tuple[Array, Array]:
    """The points of the boundary that another one is near, in fractions of the edges, and the regions around each.

    Either all probes on one side meet another material, as in a layer, or some on each side do, as where corners meet.
    """
    points, normals, regions = boundary
    inverse, dim = np.linalg.inv(medium.lattice), points.shape[1]
    tangents = np.linalg.svd(normals[:, None])[2][:, 1:]
    slanting = normals[:, None] + _SLANT * np.hstack([tangents, -tangents])
    rays = np.array([1, -1])[:, None, None] * np.hstack([normals[:, None], slanting])[:, None]
    probes = points[:, None, None, None] + rays[..., None, :] * (diagonal * _DEPTHS[:, None])
    found = medium.label_anywhere(probes.reshape(-1, dim) @ inverse).reshape(probes.shape[:-1])
    hits = (medium.materials[found] != medium.materials[regions][..., None, None]).any(axis=3)
    thin = hits.all(axis=2).any(axis=1) | hits.any(axis=2).all(axis=1)
    return points[thin] @ inverse, np.hstack([regions[thin], found[thin].reshape(-1, np.prod(found.shape[1:]))])


def _mesh_boundary(meshed: MeshedCell, materials: Array, spacing: float) -> Boundary:
    """The facets between two materials. The last of the `materials` is that of the volume with no mesh."""
    mesh, dim = meshed.mesh, meshed.mesh.dim
    facets, _ = mesh.facets()
    own, alone = np.repeat(mesh.regions[:, None], dim + 1, axis=1), np.bincount(facets.ravel())[facets] == 1
    other = np.where(alone, len(materials) - 1, np.bincount(facets.ravel(), own.ravel())[facets] - own).astype(int)
    sizes = meshed.length * np.linalg.norm(np.ptp(mesh.nodes, axis=1), axis=1)
    divisions = 2 ** np.ceil(np.log2(np.maximum(sizes / spacing, 1))).astype(int)
    parts = [Boundary(np.empty((0, dim)), np.empty((0, dim)), np.empty((0, 2), int))]
    for corner, count in product(range(dim + 1), np.unique(divisions)):
        which = (materials[own] > materials[other])[:, corner] & (divisions == count)
        if not which.any():
            continue
        at = np.insert((node_weights(dim - 1, count - 1) + 1 / dim) / count, corner, 0, axis=1)
        elements = mesh.take(which)
        inward = np.vstack([-np.ones(dim), np.eye(dim)])[corner]
        normals = (np.linalg.inv(elements.jacobians(mesh.element.gradients(at))) @ inward).reshape(-1, dim)
        points = elements.positions(at).reshape(-1, dim)
        regions = np.repeat(np.c_[own[which, corner], other[which, corner]], len(at), axis=0)
        # The facets of faces that do not match have no neighbors either, but they border on no hole.
        fractions, inner = points @ np.linalg.inv(mesh.lattice), np.ones(len(points), bool)
        for pair, far in product(mesh.unmatched, (False, True)):
            inner &= ~pair.holds(fractions, far)
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        parts.append(Boundary(meshed.length * points[inner], normals[inner], regions[inner]))
    return Boundary(*map(np.concatenate, zip(*parts, strict=True)))


def _unresolved_pixels(labels: Array, medium: Medium, shape: tuple[int, ...]) -> tuple[Array, Array]:
    """Where boxes meet only at a corner, and the pixels that a grid coarser than the image passes over."""
    dim, pixels = labels.ndim, np.array(labels.shape)
    sampled = medium.label((np.indices(shape).reshape(dim, -1).T + 0.5) / shape).reshape(shape)
    positions, regions = [], []
    for first, second in combinations(range(dim), 2):
        around = np.stack([np.roll(sampled, s, (first, second)) for s in [(0, 0), (1, 1), (0, 1), (1, 0)]], axis=-1)
        diagonals = medium.materials[around].reshape(*shape, 2, 2)
        crossed = (diagonals.min(axis=-1) > diagonals.max(axis=-1)[..., ::-1]).any(axis=-1)
        if medium.mirrored:  # Opposite faces are no neighbors.
            crossed &= np.indices(shape)[[first, second]].all(axis=0)
        positions.append(np.argwhere(crossed) / shape)
        regions.append(around[crossed])
    if (pixels > shape).any():
        boxes = [((np.arange(n) + 0.5) * m / n).astype(int) for n, m in zip(pixels, shape, strict=True)]
        seen = sampled[np.ix_(*boxes)]
        missed = seen != labels
        positions.append((np.argwhere(missed) + 0.5) / pixels)
        regions.append(np.tile(np.c_[seen[missed], labels[missed]], 2))
    return np.concatenate(positions), np.concatenate(regions)
