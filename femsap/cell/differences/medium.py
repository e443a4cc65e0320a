"""Any geometry as a map from points to regions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...meshing.lagrange import node_weights
from ..elements.meshes.meshed_cell import MeshedCell
from ..elements.meshes.sampling import sample_correctors
from ..geometry import Cell, Sample
from ..geometry.boundaries import region_finder
from ..geometry.conductivity import as_matrices
from ..loading import has_resistance
from ..voxels import Image

_CURVE_PIECES = 8  # into which a curved element's edges are cut, if the mesh is small enough
_OFF_FACE = 1e-9  # of an edge: a point in a mirror takes the region just inside
_INSIDE = -1e-7  # the least barycentric weight in a simplex, so that no point falls between two neighbors


@dataclass(frozen=True)
class Medium:
    lattice: Array
    origin: Array
    names: list[str]
    conductivities: Array
    """A number or a matrix for each region. A mesh has one more than `names`, for the volume that it leaves out."""
    label: Callable[[Array], Array]
    """Gives the region at points within the cell, which are in fractions of its edges."""
    pixels: tuple[int, ...] | None = None
    """An image's pixels along each edge. A grid keeps their proportions, so that it can fit them along every axis."""
    mirrored: bool = False
    """Whether it is reflected in its faces. A grid then covers it and its reflections."""

    def __post_init__(self) -> None:
        if self.mirrored and self.conductivities.ndim > 1 and np.triu(self.conductivities, 1).any():
            raise InputError("finite differences mirror only conductivities along the axes; use method fe")

    def label_anywhere(self, positions: Array) -> Array:
        """As `label`, also at points beyond the faces."""
        if not self.mirrored:
            return self.label(positions % 1)
        return self.label((1 - np.abs(1 - positions % 2)).clip(_OFF_FACE, 1 - _OFF_FACE))

    @cached_property
    def means(self) -> Array:
        """The conductivities' means over all directions."""
        if self.conductivities.ndim == 1:
            return self.conductivities
        return np.einsum("rii->r", self.conductivities) / len(self.lattice)

    @cached_property
    def materials(self) -> Array:
        """Ranks the regions by their mean conductivity. Equal ranks stand for equal conductivities."""
        if self.conductivities.ndim == 1:
            return np.unique(self.conductivities, return_inverse=True)[1]
        rows = np.c_[self.means, self.conductivities.reshape(len(self.means), -1)]
        return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


def as_medium(geometry: Cell | MeshedCell | Image) -> Medium:
    if has_resistance(geometry):
        raise InputError("finite differences take no resistance at interfaces; use method fe")
    if isinstance(geometry, Cell):
        lattice, label = geometry.vectors, region_finder(geometry)
        conductivities = as_matrices(geometry.names, geometry.conductivities, geometry.dim)
        return Medium(
            lattice,
            np.zeros(len(lattice)),
            geometry.names,
            conductivities,
            label,
            mirrored=isinstance(geometry, Sample),
        )
    if isinstance(geometry, Image):
        if geometry.directions is not None:
            raise InputError("an orientation needs method fe")
        lattice, label = np.diag(geometry.labels.shape * geometry.spacing), partial(_in_pixels, geometry.labels)
        return Medium(
            lattice,
            np.zeros(len(lattice)),
            geometry.names,
            geometry.conductivities,
            label,
            geometry.labels.shape,
            geometry.mirrored,
        )
    if geometry.varying:
        raise InputError("finite differences take no field or orientation on a mesh; use method fe")
    mesh = geometry.mesh
    pieces = _CURVE_PIECES if mesh.degree > 1 else 1
    no_field = np.broadcast_to(0.0, (len(mesh), len(node_weights(mesh.dim, pieces)), mesh.dim))
    straight = sample_correctors(mesh, pieces, no_field, 1, np.zeros(mesh.dim))
    corners, sources = _wrapped((straight.points @ np.linalg.inv(mesh.lattice))[straight.cells])
    label = partial(_in_simplices, _Bins(corners), np.append(straight.regions[sources], len(geometry.names)))
    conductivities = as_matrices([*geometry.names, "void"], [*geometry.values, 0.0], mesh.dim)
    return Medium(
        geometry.length * mesh.lattice,
        geometry.origin,
        geometry.names,
        conductivities,
        label,
        mirrored=bool(mesh.mirrored_axes),
    )


def _wrapped(corners: Array) -> tuple[Array, Array]:
    """The periodic images of simplices that reach into the unit cell, and the simplex of each."""
    first, last = np.floor(corners.min(axis=1) - _INSIDE), np.floor(corners.max(axis=1) + _INSIDE)
    shifts = list(product(*map(np.arange, first.min(axis=0), last.max(axis=0) + 1)))
    sources, which = np.nonzero(np.transpose([((first <= s) & (s <= np.maximum(first, last))).all(1) for s in shifts]))
    return corners[sources] - np.array(shifts)[which, None], sources


def _in_pixels(labels: Array, positions: Array) -> Array:
    return labels[tuple(((positions * labels.shape).astype(int) % labels.shape).T)].astype(int)


class _Bins:
    """Lists, for each box of a regular grid, the simplices that may reach into it."""

    def __init__(self, corners: Array) -> None:
        count, _, dim = corners.shape
        self.shape = (int(count ** (1 / dim)) + 1,) * dim
        self.origins, self.inverses = corners[:, 0], np.linalg.inv(corners[:, 1:] - corners[:, :1])
        low = self.box(corners.min(axis=1))
        spans = self.box(corners.max(axis=1)) - low + 1
        sizes = spans.prod(axis=1)
        owners = np.repeat(np.arange(count), sizes)
        rank, boxes = np.arange(len(owners)) - (np.cumsum(sizes) - sizes)[owners], low[owners]
        for axis in range(dim):
            rank, step = np.divmod(rank, spans[owners, axis])
            boxes[:, axis] += step
        keys = np.ravel_multi_index(tuple(boxes.T), self.shape)
        self.members = owners[np.argsort(keys)]
        self.starts = np.append(0, np.cumsum(np.bincount(keys, minlength=self.shape[0] ** dim)))

    def box(self, positions: Array) -> Array:
        return np.clip((positions * self.shape).astype(int), 0, self.shape[0] - 1)


def _in_simplices(bins: _Bins, regions: Array, positions: Array) -> Array:
    """Each point tries the simplices of its bin in turn. If it is in none, it gets the last of `regions`."""
    keys = np.ravel_multi_index(tuple(bins.box(positions).T), bins.shape)
    cursor, end, found = bins.starts[keys], bins.starts[keys + 1], np.full(len(positions), -1)
    waiting = np.flatnonzero(cursor < end)
    while len(waiting):
        tried = bins.members[cursor[waiting]]
        weights = np.einsum("pi,pij->pj", positions[waiting] - bins.origins[tried], bins.inverses[tried])
        inside = np.minimum(weights.min(axis=1), 1 - weights.sum(axis=1)) > _INSIDE
        found[waiting[inside]] = tried[inside]
        cursor[waiting] += 1
        waiting = waiting[~inside & (cursor[waiting] < end[waiting])]
    return regions[found]
