"""What heat, sap and probes need of any mesh. x is east, y is north and z is up."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.sparse import sparray

from ...arrays import Array

_SAMPLES_ACROSS = 16  # points across a hole's reach


class Links(NamedTuple):
    """The stiffness of lumped P1 elements, as conductances between pairs of nodes: uᵀKu = Σ g (uᵢ − uⱼ)².

    They are kept by element. A single link may be negative, so only a whole element can be scaled safely.
    """

    elements: Array
    """(elements, corners): their nodes."""
    edges: Array
    """(edges, 2): each pair once, with the lower node first, in rising order."""
    element_edges: Array
    """(elements, pairs of corners): rows of `edges`."""
    conductances: Array
    """(tensors, elements, pairs of corners)."""

    def by_edge(self, tensor: int) -> Array:
        return np.bincount(self.element_edges.ravel(), self.conductances[tensor].ravel(), len(self.edges))


def gather_links(elements: Array, conductances: Array) -> Links:
    """The pairs of corners are in the order of `np.triu_indices`. Elements that conduct nothing are left out."""
    kept = conductances.any(axis=(0, 2))
    elements, conductances = elements[kept], conductances[:, kept]
    pairs = np.sort(elements[:, np.transpose(np.triu_indices(elements.shape[1], 1))], axis=2).astype(np.int64)
    size = pairs.max(initial=0) + 1
    keys, element_edges = np.unique(pairs[..., 0] * size + pairs[..., 1], return_inverse=True)
    indices = elements, np.column_stack(np.divmod(keys, size)), element_edges.reshape(pairs.shape[:2])
    nodes, edges, rows = (np.ascontiguousarray(array, np.uint32) for array in indices)
    return Links(nodes, edges, rows, np.ascontiguousarray(conductances))


class Surface(NamedTuple):
    """The part of the boundary that meets the air."""

    nodes: Array
    areas: Array
    """The area that each of these nodes stands for."""
    normals: Array
    """(patches, 3): outward, of unit length."""
    patches: sparray
    """(nodes, patches): the share of each node's area that faces each way."""


class Place(NamedTuple):
    """Below the surface, on the side that faces an azimuth in degrees, and above the base."""

    depth: float
    azimuth: float = 180.0
    height: float = 0.0


class Mesh(ABC):
    points: Array
    """(nodes, dim)."""
    volumes: Array
    sapwood: Array
    """The share of each node's volume that has cells."""
    depths: Array
    """Below the surface."""
    surface: Surface
    rays: Array
    """(rays, nodes on each): the lines of nodes from the axis to the surface, if the mesh has any."""
    radius: float = np.inf
    power: int = 0
    """Bark has the area of the surface times (r / `radius`) to this power."""

    @property
    def dim(self) -> int:
        return self.points.shape[1]

    @property
    def heights(self) -> Array:
        """Above the base."""
        return self.points[:, 2] - self.points[:, 2].min() if self.dim == 3 else np.zeros(len(self.points))

    @property
    def thickness(self) -> float:
        """How far heat has to go. Every node of a thin body may lie on its surface."""
        return float(max(self.depths.max(), self.volumes.sum() / self.surface.areas.sum()))

    def extent(self, height: float) -> float:
        """The factor that turns `volumes` into m³, in a stem of this height."""
        return height if self.dim == 2 else 1.0

    @abstractmethod
    def links(self, *tensors: Array, sapwood_only: bool = False) -> Links:
        """For conductivities that are 3 × 3 tensors along the cell's axes."""

    @abstractmethod
    def point_at(self, place: Place) -> Array:
        """Its coordinates. Raises InputError if the body has no such place."""

    @abstractmethod
    def hats(self, point: Array) -> Array:
        """The weight of each node in the value at a point. Raises InputError if that lies outside."""

    @abstractmethod
    def shares_of_hole(self, end: Place, reach: float) -> Array:
        """The weights of the nodes in a mean along a hole, and at each depth over the wood within `reach` of it."""

    @abstractmethod
    def simplices(self) -> Array:
        """(elements, dim + 1): the nodes of lines, triangles or tetrahedra that fill the body."""


def across_hole(dim: int, reach: float) -> Array:
    """Offsets (sideways, upward) that sample a hole's reach evenly: a line in 2D, and a disc in 3D."""
    line = np.linspace(-1, 1, 2 * _SAMPLES_ACROSS + 1)[1::2]
    offsets = np.reshape(np.meshgrid(line, line if dim == 3 else [0.0]), (2, -1)).T
    return reach * offsets[np.hypot(*offsets.T) <= 1]
