"""Lumped P1 elements along the radius of a slab, a cylinder or a sphere.

Volumes are per area, per radian and metre, or per steradian.
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy.sparse import csr_array
from skfem import Basis, BilinearForm, ElementLineP1, LinearForm, MeshLine
from skfem.helpers import dot, grad

from ...arrays import Array
from ...errors import InputError
from .mesh import Links, Mesh, Place, Surface, gather_links

SLAB, CYLINDER, SPHERE = range(3)  # the power of the radius in an area
# Each node releases its fibers' water in one pulse, which counts against all the wood that has thawed outside it.
# So a graded mesh has elements in proportion to their depth, plus this much.
_GRADING_DEPTH = 0.012  # m
_BEARINGS, _BANDS = 72, 24  # around a surface and from pole to pole, which give its mean light to about 0.1%
_ROUND_OFF = 1e-9  # of an element


class RadialMesh(Mesh):
    """Its first `heartwood_elements` have no cells. A slab's faces look south and north."""

    def __init__(self, x: Array, power: int, heartwood_elements: int = 0) -> None:
        self.x, self.power, self.radius = x, power, float(x[-1])
        self.points, self.depths, self.rays = x[:, None], x[-1] - x, np.arange(len(x))[None]
        inward, outward, conductances = _assemble((x / x[-1]).round(14).tobytes(), power)
        inward, outward = x[-1] ** (power + 1) * inward, x[-1] ** (power + 1) * outward
        self.has_cells: Array = np.arange(len(x) - 1) >= heartwood_elements
        """For each element."""
        self.volumes, sapwood = (on_nodes(part * inward, part * outward) for part in (1, self.has_cells))
        self.sapwood = sapwood / self.volumes
        self.conductances: Array = x[-1] ** (power - 1) * conductances
        """Between neighbours, for a conductivity of 1."""

    @cached_property
    def surface(self) -> Surface:  # type: ignore[override]
        bearings = np.linspace(0, 2 * np.pi, 2 if self.power == SLAB else _BEARINGS, endpoint=False)
        heights, shares = np.polynomial.legendre.leggauss(_BANDS if self.power == SPHERE else 1)
        bearing, up = np.reshape(np.meshgrid(bearings, heights), (2, -1))
        level = np.sqrt(1 - up**2)
        normals = np.column_stack([level * np.sin(bearing), level * np.cos(bearing), up])
        patches = csr_array(np.repeat(shares / (2 * len(bearings)), len(bearings))[None])
        return Surface(self.rays[:, -1], self.x[-1:] ** self.power, normals, patches)

    def extent(self, height: float) -> float:
        return 4 * np.pi if self.power == SPHERE else 2 * np.pi * height

    def links(self, *tensors: Array, sapwood_only: bool = False) -> Links:
        conductances = self.conductances * (self.has_cells if sapwood_only else 1)
        elements = np.column_stack([self.rays[0, :-1], self.rays[0, 1:]])
        return gather_links(elements, np.array([tensor[0, 0] * conductances[:, None] for tensor in tensors]))

    def point_at(self, place: Place) -> Array:
        return np.array([self.radius - place.depth])

    def hats(self, point: Array) -> Array:
        """A point of several coordinates counts by its distance from the middle."""
        return line_hats(self.x, np.linalg.norm(point[: self.power + 1]), "stem.radius")[:, 0]

    def shares_of_hole(self, end: Place, reach: float) -> Array:
        ends = np.append(self.radius - end.depth, self.x[self.x > self.radius - end.depth])
        return line_hats(self.x, np.maximum((ends[1:] + ends[:-1]) / 2, 0), "stem.radius") @ np.diff(ends) / end.depth

    def simplices(self) -> Array:
        return self.links(np.eye(3)).elements


def radial_mesh(radius: float, elements: int, power: int, heartwood: float = 0.0, graded: bool = False) -> RadialMesh:
    """With a node on the edge of the heartwood. The elements are equal, or `graded` toward the surface."""

    def stretched(x: float) -> float:
        return -np.log(radius + _GRADING_DEPTH - x) if graded else x

    edges = np.array([stretched(x) for x in (0, heartwood, radius)])
    inner = int(np.clip(round(elements * (edges[1] - edges[0]) / (edges[2] - edges[0])), heartwood > 0, elements - 1))
    x = np.append(
        np.linspace(edges[0], edges[1], inner, endpoint=False), np.linspace(edges[1], edges[2], elements - inner + 1)
    )
    x = radius + _GRADING_DEPTH - np.exp(-x) if graded else x
    x[[0, inner, -1]] = 0, heartwood, radius
    return RadialMesh(x, power, inner)


def on_nodes(first: Array, second: Array) -> Array:
    """From what each element of a line gives to its first node and to its second."""
    return np.append(first, 0) + np.append(0, second)


def line_hats(x: Array, places: Array | np.floating | float, key: str) -> Array:
    """(nodes, places): the weights that interpolate linearly. A place on a node feels no other.

    `key` names the last of `x`, for the message about a place beyond it.
    """
    places, slack = np.atleast_1d(places), _ROUND_OFF * (x[-1] - x[0])
    if places.min() < x[0] - slack or places.max() > x[-1] + slack:
        raise InputError(f"lies outside the stem, which has {key} = {x[-1]:g}")
    positions = np.round(np.interp(places, x, np.arange(len(x))), 9)
    return np.maximum(1 - np.abs(np.arange(len(x))[:, None] - positions), 0)


@lru_cache(maxsize=16)
def _assemble(x: bytes, power: int) -> tuple[Array, Array, Array]:
    """The volume of each element's inner and outer half, and its conductance. Row sums would misweigh the axis."""
    basis = Basis(MeshLine(np.frombuffer(x).copy()), ElementLineP1())
    # The area at an element's middle is the one between the two halves.
    middle = Basis(basis.mesh, basis.elem, quadrature=(np.array([[0.5]]), np.ones(1)))
    conduction = BilinearForm(lambda u, v, w: w.x[0] ** power * dot(grad(u), grad(v)))
    volume = LinearForm(lambda v, w: w.x[0] ** power * (v > 0.5))
    inner, outer = (
        volume.assemble(Basis(basis.mesh, basis.elem, quadrature=(basis.X / 2 + start, basis.W / 2)))
        for start in (0.0, 0.5)
    )
    return inner[:-1], outer[1:], -conduction.assemble(middle).diagonal(1)
