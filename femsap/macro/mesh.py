"""Lumped P1 elements along the radius of a cylinder or a slab. Volumes are per radian and metre, or per area."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from skfem import Basis, BilinearForm, ElementLineP1, LinearForm, MeshLine
from skfem.helpers import dot, grad

from ..arrays import Array

# Each node releases its fibers' water in one pulse, which counts against all the wood that has thawed outside it.
# So a graded mesh has elements in proportion to their depth, plus this much.
_GRADING_DEPTH = 0.012  # m


class RadialMesh(NamedTuple):
    x: Array
    power: int
    """1 for a cylinder, and 0 for a slab."""
    volumes: Array
    conductances: Array
    """Between neighbours, for a conductivity of 1."""
    sapwood: Array
    """The share of each node's volume that has cells."""

    def hats(self, places: Array) -> Array:
        """(nodes, places): the weights that interpolate linearly. A place on a node feels no other."""
        positions = np.round(np.interp(places, self.x, np.arange(len(self.x))), 9)
        return np.maximum(1 - np.abs(np.arange(len(self.x))[:, None] - positions), 0)

    def shares_of_hole(self, depth: float) -> Array:
        """The weights of the nodes in a mean over the outermost `depth` of the radius."""
        ends = np.append(self.x[-1] - depth, self.x[self.x > self.x[-1] - depth])
        return self.hats((ends[1:] + ends[:-1]) / 2) @ np.diff(ends) / depth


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
    return mesh_through(x, power, inner)


def mesh_through(x: Array, power: int, heartwood_elements: int = 0) -> RadialMesh:
    inward, outward, conductances = _assemble((x / x[-1]).round(14).tobytes(), power)
    inward, outward = x[-1] ** (power + 1) * inward, x[-1] ** (power + 1) * outward
    has_cells = np.arange(len(x) - 1) >= heartwood_elements
    volumes, sapwood = (np.append(part * inward, 0) + np.append(0, part * outward) for part in (1, has_cells))
    return RadialMesh(x, power, volumes, x[-1] ** (power - 1) * conductances, sapwood / volumes)


@lru_cache(maxsize=16)
def _assemble(x: bytes, power: int) -> tuple[Array, Array, Array]:
    """The volume of each element's inner and outer half, and its conductance. Row sums would misweigh the axis."""
    basis = Basis(MeshLine(np.frombuffer(x).copy()), ElementLineP1())
    conduction = BilinearForm(lambda u, v, w: w.x[0] ** power * dot(grad(u), grad(v)))
    volume = LinearForm(lambda v, w: w.x[0] ** power * (v > 0.5))
    inner, outer = (
        volume.assemble(Basis(basis.mesh, basis.elem, quadrature=(np.array([[middle]]), np.array([0.5]))))
        for middle in (0.25, 0.75)
    )
    return inner[:-1], outer[1:], -conduction.assemble(basis).diagonal(1)
