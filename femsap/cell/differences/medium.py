"""Any geometry as a map from points to regions."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...meshing.lagrange import node_weights
from ..elements.meshes.sampling import sample_correctors
from ..geometry import Cell, Sample
from ..geometry.boundaries import region_finder
from ..geometry.conductivity import as_matrices
from ..loading import Geometry, has_resistance
from ..voxels import Image
from .point_location import simplex_labeler

_CURVE_PIECES = 8  # into which a curved element's edges are cut, if the mesh is small enough
_OFF_FACE = 1e-9  # of an edge: a point in a mirror takes the region just inside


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


def as_medium(geometry: Geometry) -> Medium:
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
    corners = (straight.points @ np.linalg.inv(mesh.lattice))[straight.cells]
    label = simplex_labeler(corners, straight.regions, outside=len(geometry.names))
    conductivities = as_matrices([*geometry.names, "void"], [*geometry.values, 0.0], mesh.dim)
    return Medium(
        geometry.length * mesh.lattice,
        geometry.origin,
        geometry.names,
        conductivities,
        label,
        mirrored=bool(mesh.mirrored_axes),
    )


def _in_pixels(labels: Array, positions: Array) -> Array:
    return labels[tuple(((positions * labels.shape).astype(int) % labels.shape).T)].astype(int)
