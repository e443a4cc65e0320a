"""An image as a mesh, for the finite elements."""

from dataclasses import replace
from functools import reduce

import numpy as np

from ...arrays import Array
from ..elements.meshes.meshed_cell import MeshedCell
from ..elements.meshes.periodicity import periodic_mesh
from .grid import Grid, box_corners, box_simplices
from .image import Image


def merged_grid(image: Image) -> Grid:
    """With rows merged where their regions, their field and their directions are all equal."""
    volumes = [image.labels if image.field is None else image.field]
    if image.directions is None:
        return Grid.merged(volumes[0], image.spacing)
    volumes += list(np.moveaxis(image.directions, -1, 0))
    each = [Grid.merged(volume, np.ones(image.labels.ndim)).lines for volume in volumes]
    lines = [reduce(np.union1d, along).astype(int) for along in zip(*each, strict=True)]
    widths = [np.diff(line) * pixel for line, pixel in zip(lines, image.spacing, strict=True)]
    return Grid(image.labels[np.ix_(*(line[:-1] for line in lines))], widths)


def mesh_image(image: Image, grid: Grid) -> MeshedCell:
    """Split the conducting boxes into simplices. With three boxes or more across, no element meets its own image."""
    grid = grid.divided([np.ceil(3 * width / width.sum() - 1e-9).astype(int) for width in grid.widths])
    means = image.mean_conductivities
    dim, solid = grid.labels.ndim, means[grid.labels] > 0
    length = float(grid.size.prod() ** (1 / dim))
    points = np.stack(np.meshgrid(*grid.lines, indexing="ij"), axis=-1)
    corners = np.argwhere(solid)[:, None, None] + box_corners(dim)[box_simplices(dim)]
    cells = np.ravel_multi_index(tuple(corners.reshape(-1, dim).T), points.shape[:-1]).reshape(-1, dim + 1)
    regions = np.repeat(grid.labels[solid], len(box_simplices(dim)))
    lattice, mirrored = np.diag(grid.size) / length, tuple(range(dim)) if image.mirrored else ()
    mesh = periodic_mesh(
        lattice, points.reshape(-1, dim) / length, cells, regions, mirrored_axes=mirrored
    ).without_point_contacts()
    if image.directions is not None:
        tensors = np.repeat(_turned(image, image.directions, grid, solid), len(box_simplices(dim)), axis=0)
        mesh = replace(mesh, tensors=tensors / means[regions, None, None])
    holes = image.fractions * (means == 0)
    anisotropic = {name: value for name, value in image.by_name()[1].items() if isinstance(value, list)}
    varying = frozenset(() if image.directions is None else anisotropic)
    shares = holes / (holes.sum() or 1)
    return MeshedCell(mesh, image.names, means, shares, length, np.zeros(dim), anisotropic=anisotropic, varying=varying)


def _turned(image: Image, directions: Array, grid: Grid, solid: Array) -> Array:
    """The conductivity of each solid box: its region's across the direction, and the rest along it."""
    middles = [(line[1:] + line[:-1]) / 2 / line[-1] for line in grid.lines]
    voxels = [(middle * count).astype(int) for middle, count in zip(middles, image.labels.shape, strict=True)]
    vectors = directions[np.ix_(*voxels)][solid].astype(float)
    projections = vectors[:, :, None] * vectors[:, None] / (vectors**2).sum(axis=1)[:, None, None]
    along, across = image.along_axes[grid.labels[solid], :2].T[..., None, None]
    return across * np.eye(solid.ndim) + (along - across) * projections
