"""A periodic mesh of curved triangles or tetrahedra, on which opposite faces of the cell are the same place."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Self

import numpy as np

from ....arrays import Array
from ....meshing.connectivity import components, corner_pairs
from ....meshing.lagrange import Lagrange, lagrange
from .face_pair import FacePair

_THIN = 300  # an aspect; round-off grows as its square, to 1e-11 at this one
_NOT_COPIED = ("lattice", "_aspects")  # arrays that a new mesh shares, or finds for itself


@cache
def _random_labels(bits: int) -> Array:
    return np.random.default_rng(0).integers(2**63, size=2**bits)


@dataclass(frozen=True)
class Mesh:
    """The first index of every array except `lattice` is the element."""

    lattice: Array
    """The cell's edges, as rows."""
    degree: int
    """The degree of the polynomial map from the reference element to each element."""
    origins: Array
    """Where each element's first corner is."""
    nodes: Array
    """(elements, nodes, dim): the map's nodes, relative to that corner so that tiny elements lose no digits."""
    vertices: Array
    """(elements, dim + 1): the number of each corner. Twins on opposite faces have the same number."""
    shifts: Array
    """(elements, dim + 1, dim): in which image of the cell each corner lies, in whole edges."""
    regions: Array
    misfit: Array
    """How far an element's curved side may be from the true one, relative to the element's height."""
    mirrors: Array
    """(elements, dim + 1): the mirrored axis in one of whose faces the facet opposite each corner lies, or −1."""
    unmatched: tuple[FacePair, ...] = ()
    """The faces that do not match, and are tied by interpolation instead of sharing vertices."""
    mirrored_axes: tuple[int, ...] = ()
    """The axes in whose faces the cell is reflected instead of repeated. Those faces are normal to the axis.

    The corrector for such an axis is odd about its two faces, and so 0 on them. The others are even, so that no heat
    crosses.
    """
    loads: tuple[int, ...] = ()
    """For each axis, the one whose solution stands for it by symmetry, or −1 if no heat flows along it.

    The energies are then right for every axis, but not the fields. If empty, each axis is solved for.
    """
    tensors: Array | None = None
    """(elements, dim, dim): each element's conductivity over its region's mean, unless all are the identity."""
    resistances: Array | None = None
    """(elements, dim + 1): the resistance of the facet opposite each corner, unless all are 0."""

    def __len__(self) -> int:
        return len(self.regions)

    @property
    def dim(self) -> int:
        return len(self.lattice)

    @property
    def element(self) -> Lagrange:
        return lagrange(self.dim, self.degree)

    def _arrays(self) -> dict[str, Any]:
        return {name: v for name, v in vars(self).items() if isinstance(v, np.ndarray) and name not in _NOT_COPIED}

    def take(self, which: Array | slice) -> Self:
        return replace(self, **{name: value[which] for name, value in self._arrays().items()})

    def joined(self, others: Sequence[Self]) -> Self:
        """This mesh's elements, followed by those of the others."""
        arrays: dict[str, Any] = {
            name: np.concatenate([value, *(vars(other)[name] for other in others)])
            for name, value in self._arrays().items()
        }
        return replace(self, **arrays)

    def thin_elements(self, least: float = _THIN) -> tuple[Array, Array]:
        """The elements whose matrices lose many digits, and the aspect of each: about its length over its thickness."""
        thin = np.flatnonzero(self._aspects > least)
        return thin, self._aspects[thin]

    @cached_property
    def _aspects(self) -> Array:
        return np.linalg.cond(self.made_isotropic(self.nodes[:, None, 1 : self.dim + 1])[:, 0], "fro")

    def conductivities(self, means: Array) -> Array:
        """Each element's, as a number or a matrix, given the mean of each region."""
        return means[self.regions] if self.tensors is None else means[self.regions, None, None] * self.tensors

    def made_isotropic(self, vectors: Array) -> Array:
        """Vectors (elements, points, rows, dim), in coordinates stretched so that `tensors` become the identity."""
        if self.tensors is None:
            return vectors
        return vectors @ np.linalg.inv(np.linalg.cholesky(self.tensors)).swapaxes(1, 2)[:, None]

    def positions(self, points: Array) -> Array:
        """(elements, points, dim), at barycentric points."""
        return self.origins[:, None] + self.element.values(points) @ self.nodes

    def jacobians(self, gradients: Array) -> Array:
        """(elements, points, reference axis, axis), given the gradients of `element` at those points."""
        points, dim, _ = gradients.shape
        return (gradients.reshape(points * dim, -1) @ self.nodes).reshape(len(self), points, dim, dim)

    def number_points(self, weights: Array) -> tuple[Array, int]:
        """Give global numbers to the points that have these integer barycentric `weights` in each element.

        Returns the numbers (elements, points) and how many there are. A point's key is the weighted sum of random
        63-bit labels of the corners, plus a term for its place in the cell. Elements that share a point get the
        same key, whatever their orientation, and no coordinates are compared.
        """
        labels = _random_labels((int(self.vertices.max()) + 4).bit_length())
        within = (weights @ self.shifts) % weights.sum(axis=1, keepdims=True)
        keys = labels[self.vertices] @ weights.T + within @ labels[-self.dim :]
        distinct, numbers = np.unique(keys, return_inverse=True)
        return numbers.reshape(keys.shape), len(distinct)

    def facets(self) -> tuple[Array, int]:
        """Number the facet opposite each corner."""
        return self.number_points(1 - np.eye(self.dim + 1, dtype=int))

    def edges(self) -> tuple[Array, int]:
        """Number the edges, in the order of `corner_pairs`."""
        return self.number_points(np.eye(self.dim + 1, dtype=int)[corner_pairs(self.dim + 1)].sum(axis=1))

    def shared_facets(self) -> Array:
        """(2, facets): the two sides of each facet between elements, as indices into the flattened `facets`."""
        facets = self.facets()[0].ravel()
        order = np.argsort(facets)
        shared = np.flatnonzero(np.diff(facets[order]) == 0)
        return order[np.array([shared, shared + 1])]

    def fixed_unknowns(self, on_facets: Array, count: int) -> Array:
        """(unknowns, direction): where the corrector is 0, given the unknowns (elements, facet, node) on the facets."""
        fixed = np.zeros((count, self.dim), bool)
        for axis in self.mirrored_axes:
            fixed[on_facets[self.mirrors == axis], axis] = True
        return fixed

    def with_reflections(self, tensor: Array) -> Array:
        """The mean of a tensor over the cell and its reflections, in which a mirrored axis is coupled to no other."""
        repeated = np.array([axis not in self.mirrored_axes for axis in range(self.dim)])
        return np.where(np.outer(repeated, repeated) | np.eye(self.dim, dtype=bool), tensor, 0.0)

    def without_point_contacts(self) -> Self:
        """Give separate vertices to elements that meet only at a point, because no heat can pass through a point."""
        eye = np.eye(self.dim + 1, dtype=int)
        facet, corner = np.nonzero(1 - eye)
        joints, count = self.number_points(1 - eye[facet] + eye[corner])
        around = joints[:, np.argsort(corner, kind="stable")].reshape(-1, self.dim)
        return replace(self, vertices=components(around, count)[around[:, 0]].reshape(self.vertices.shape))
