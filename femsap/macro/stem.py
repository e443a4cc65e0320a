"""The heat equation on the scale of the stem, on lumped P1 elements along the radius.

φ ∂e/∂t − ∇·(Π k(e) ∇T) = −(heat taken by the cells),     −Π k ∇T·n = h (T − T_air) at the surface
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from skfem import Basis, BilinearForm, ElementLineP1, LinearForm, MeshLine
from skfem.helpers import dot, grad

from ..arrays import Array, clip
from ..errors import SolverError
from ..materials import EXTREME, Material
from .conduction import Chain, Polylines

# Element Biot numbers. Above the first, h (T_air − T) is mostly round-off and the surface node's own
# balance gives the heat. At the second, T = T_air to round-off, which is how a surface is fixed.
_REACTION_BIOT = 1e3
_FIXED_BIOT = 1e14


def radial_basis(radius: float, elements: int) -> Basis:
    """P1 elements of equal length, from the axis to the surface."""
    return Basis(MeshLine(np.linspace(0, radius, elements + 1)), ElementLineP1())


def _unmerged_share(potential: Array, edge: int) -> float:
    """How much of the element between a merged node and one with ice counts as not yet merged.

    None does at a sharp front, where the ice takes all the heat that reaches it and its node stays at rest.
    In a broad melting zone the two nodes are about as warm, and on average half does.
    """
    cold, warm = sorted(potential[edge : edge + 2].tolist())
    rest = max(float(potential.min()), 0.0)
    # Rounding lets the iteration on the fronts find the links unchanged.
    return round(32 * ((cold - rest) / (warm - rest)) ** 0.5) / 64 if cold > rest else 0.0


class StemStep(NamedTuple):
    enthalpy: Array
    temperature: Array
    taken: Array
    """J/m³ that the cells took."""
    heat_in: float
    """The heat through the surface, in the measure of `Stem.volumes`."""


class Stem:
    """A cylinder (`power` 1) or a slab (`power` 0). Volumes and heats are per radian or per area."""

    def __init__(
        self, basis: Basis, power: int, material: Material, pi: float, fraction: float, heat_transfer: float
    ) -> None:
        self.x: Array = basis.doflocs[0]
        self.material, self.pi, self.fraction = material, pi, fraction
        conduction = BilinearForm(lambda u, v, w: w.x[0] ** power * dot(grad(u), grad(v)))
        self._links = -conduction.assemble(basis).diagonal(1)
        # Each node owns the halves of the elements beside it. Row sums would misweigh the axis.
        halves = Basis(basis.mesh, basis.elem, quadrature=(np.array([[0.25, 0.75]]), np.array([0.5, 0.5])))
        self.volumes: Array = LinearForm(lambda v, w: w.x[0] ** power * (v > 0.5)).assemble(halves)
        element = self._links[-1] * material.conductivity
        self._surface = min(heat_transfer * self.x[-1] ** power, _FIXED_BIOT * element)
        self._by_reaction = self._surface > _REACTION_BIOT * element

    @property
    def diffusion_time(self) -> float:
        return float(self.x[-1] ** 2 * self.material.heat_capacity / self.material.conductivity)

    def advance(
        self,
        enthalpy: Array,
        dt: float,
        air: float,
        uptake: Callable[[Array, Array], Array],
        corners: Sequence[Array],
        merges_above: Array | None,
        expected: Array,
    ) -> StemStep:
        """A backward Euler step from `enthalpy`, in which the cells take `uptake(T, e)` J/m³.

        The uptake is linear between the temperatures `corners`. Π is 1 around a node that ends warmer
        than `merges_above`. `expected` is a guess at the heat that each node gains, its cell included.
        """
        material = self.material
        fixed = material.knots[0]
        knots = np.empty((len(fixed) + len(corners), len(self.x)))
        knots[: len(fixed)] = fixed[:, None]
        for row, corner in enumerate(corners, len(fixed)):
            knots[row] = corner
        knots[len(fixed) :] = material.enthalpy(clip(knots[len(fixed) :], 1 - EXTREME, EXTREME - 1))
        knots.sort(axis=0)
        temperatures = material.temperature(knots)
        energies = self.fraction * knots + uptake(temperatures, knots)
        if not (least_rise := (energies[1:] - energies[:-1]).min()) >= -1e-9 * material.latent_heat:
            raise SolverError("the heat that the cells take must be finite and rise with the temperature")
        curves = Polylines(energies if least_rise >= 0 else np.maximum.accumulate(energies))

        merged_links = dt * self._links
        plain_links = self.pi * merged_links
        threshold = None if merges_above is None else material.potential(material.enthalpy(merges_above))

        def links(potential: Array) -> Array:
            if threshold is None:
                return plain_links
            merged = potential > threshold
            links = np.where(merged[1:] | merged[:-1], merged_links, plain_links)
            for edge in (merged[1:] != merged[:-1]).nonzero()[0].tolist():
                links[edge] /= 1 + _unmerged_share(potential, edge) * (1 / self.pi - 1)
            return links

        def surface() -> tuple[float, float]:
            value, slope = curves.at_last_node(temperatures)
            return dt * self._surface * (air - value), -dt * self._surface * slope

        start = self.fraction * enthalpy
        chain = Chain(self.volumes, curves, material.potential(knots), links, surface)
        energy, entered, passed = chain.solve(start, start + expected)
        heat_in = self.volumes[-1] * (energy[-1] - start[-1]) + passed if self._by_reaction else entered
        enthalpy, temperature = curves.along(knots)[0], curves.along(temperatures)[0]
        return StemStep(enthalpy, temperature, energy - self.fraction * enthalpy, float(heat_in))
