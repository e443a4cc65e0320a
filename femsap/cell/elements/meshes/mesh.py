"""A mesh of curved simplices on a torus."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np

from ....arrays import Array
from ....meshing.connectivity import components
from ....meshing.lagrange import Lagrange, lagrange


@cache
def _labels(bits: int) -> Array:
    return np.random.default_rng(0).integers(2**63, size=2**bits)


@dataclass(frozen=True)
class Mesh:
    """Every array but `lattice` runs over the elements."""

    lattice: Array
    """The cell's edges, as rows."""
    degree: int
    """Of the polynomial map of each element."""
    origins: Array
    """Where each element's first corner is."""
    nodes: Array
    """(elements, nodes, dim): the map's nodes from that corner, so that the tiniest keep their digits."""
    vertices: Array
    """(elements, dim + 1): numbers that are equal on opposite faces."""
    shifts: Array
    """(elements, dim + 1, dim): in which image of the cell each corner lies, in whole edges."""
    regions: Array
    misfit: Array
    """How far an element's curved side may be from the true one, relative to the element's height."""
    loose: tuple[int, ...] = ()
    """The axes whose faces do not match, and are tied by interpolation instead of sharing vertices."""

    def __len__(self) -> int:
        return len(self.regions)

    @property
    def dim(self) -> int:
        return len(self.lattice)

    @property
    def element(self) -> Lagrange:
        return lagrange(self.dim, self.degree)

    def _arrays(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("lattice", "degree", "loose")}

    def take(self, which: Array | slice) -> Self:
        return replace(self, **{name: value[which] for name, value in self._arrays().items()})

    def joined(self, others: Sequence[Self]) -> Self:
        """This mesh's elements, followed by those of the others."""
        arrays: dict[str, Any] = {
            name: np.concatenate([value, *(vars(other)[name] for other in others)])
            for name, value in self._arrays().items()
        }
        return replace(self, **arrays)

    def positions(self, points: Array) -> Array:
        """(elements, points, dim), at barycentric points."""
        return self.origins[:, None] + self.element.values(points) @ self.nodes

    def jacobians(self, gradients: Array) -> Array:
        """(elements, points, reference axis, axis), given the gradients of `element` at those points."""
        points, dim, _ = gradients.shape
        return (gradients.reshape(points * dim, -1) @ self.nodes).reshape(len(self), points, dim, dim)

    def number(self, weights: Array) -> tuple[Array, int]:
        """Number the points with these whole barycentric weights, alike in all elements that share one.

        A point is known by the weighted sum of random 63-bit labels of its corners and of its place in the
        cell, so no coordinates are compared and no element's orientation matters.
        """
        labels = _labels((int(self.vertices.max()) + 4).bit_length())
        within = (weights @ self.shifts) % weights.sum(axis=1, keepdims=True)
        keys = labels[self.vertices] @ weights.T + within @ labels[-self.dim :]
        distinct, numbers = np.unique(keys, return_inverse=True)
        return numbers.reshape(keys.shape), len(distinct)

    def facets(self) -> tuple[Array, int]:
        """Number the facet opposite each corner."""
        return self.number(1 - np.eye(self.dim + 1, dtype=int))

    def unpinched(self) -> Self:
        """Part the elements that meet only at a point, through which no heat can pass."""
        eye = np.eye(self.dim + 1, dtype=int)
        facet, corner = np.nonzero(1 - eye)
        joints, count = self.number(1 - eye[facet] + eye[corner])
        around = joints[:, np.argsort(corner, kind="stable")].reshape(-1, self.dim)
        return replace(self, vertices=components(around, count)[around[:, 0]].reshape(self.vertices.shape))
