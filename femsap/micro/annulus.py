"""Heat conduction in the water between the ice, of radius s, and Γ, of radius γ.

    C ∂T/∂t = ∇·(k ∇T),     T = T₁ on Γ,     T = 0 at s

The map ρ = s (γ/s)^ξ takes every annulus to one strip in (ξ, θ). With ℓ = ln(γ/s), the area element is
ℓ ρ² dξ dθ and the stiffness is K_ξξ/ℓ + ℓ K_θθ. The solution is radial, so the unknowns of each ring of nodes
are tied together, which removes K_θθ and leaves a tridiagonal system.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgtsv
from skfem import Basis, BilinearForm, ElementTriP1, MeshTri

from ..arrays import Array
from ..meshing.rings import annulus_mesh


def annulus_basis(rings: int) -> Basis:
    mesh = annulus_mesh(rings)
    return Basis(MeshTri(mesh.points.T.copy(), mesh.cells.T.copy()), ElementTriP1(), intorder=2)


@cache
def _assembled(rings: int) -> tuple[Array, Array, Array]:
    """K_ξξ between neighbouring rings, and the weights and the 2ξ of a quadrature for the lumped mass ∫ v ρ²."""
    basis = annulus_basis(rings)
    tie = np.eye(rings + 1)[np.rint(basis.doflocs[0] * rings).astype(int)]
    radial = BilinearForm(lambda u, v, _: u.grad[0] * v.grad[0]).assemble(basis)
    xi, point = np.unique(np.asarray(basis.global_coordinates())[0].round(12), return_inverse=True)
    weights = [np.bincount(point.ravel(), (np.asarray(basis.interpolate(ring)) * basis.dx).ravel()) for ring in tie.T]
    return -np.diagonal(tie.T @ radial @ tie, 1)[:, None], np.array(weights), 2 * xi[:, None]


class Condensed(NamedTuple):
    """An annulus after one step, as a linear function of T₁ and of the heat H that the ice took.

    Each array holds the constant, the factor of T₁ and the factor of H along its first axis.
    """

    temperatures: Array
    """(3, rings + 1, cells), from the ice outward."""
    stored: Array
    """(3, cells): the heat in the annulus."""
    areas: Array
    """(rings + 1, cells): the area that each ring of nodes stands for."""


class Annulus:
    """A batch of annuli. Heats are per length of fiber."""

    def __init__(self, radius: float, conductivity: float, capacity: float, rings: int) -> None:
        self.radius, self.conductivity, self.capacity, self.rings = radius, conductivity, capacity, rings
        self._links, self._weights, self._exponents = _assembled(rings)

    def areas(self, ice_radius: Array) -> Array:
        """The lumped mass. The innermost ring also stands for the core, which is at 0 °C while it is ice."""
        areas = self._weights @ np.exp(self._exponents * np.log(self.radius / ice_radius))
        core = np.pi * ice_radius**2
        areas *= (np.pi * self.radius**2 - core) / areas.sum(axis=0)
        areas[0] += core
        return areas

    def condense(self, heats: Array, old_areas: Array, ice_radius: Array, dt: Array | float) -> Condensed:
        """A backward Euler step from the rings' `heats`, while their mesh moves on to `ice_radius`."""
        areas = self.areas(ice_radius)
        links = self._links * (self.conductivity * dt / np.log(self.radius / ice_radius))
        # Water changes ring as the mesh moves and takes its heat along. Where that outweighs conduction,
        # the link grows to the upwind value, which keeps every temperature within bounds.
        swept = self.capacity / 2 * (areas - old_areas)[:-1].cumsum(axis=0)
        links = np.maximum(links, np.abs(swept))
        inward, outward = links + swept, links - swept
        diagonal = self.capacity * areas[:-1] + outward
        diagonal[1:] += inward[:-1]
        inward[-1] = outward[-1] = 0  # the unknown is T − T₁, which vanishes on Γ

        # Solving for that difference keeps the small heat capacity from drowning in the conductance.
        cells = len(ice_radius)
        loads = np.zeros((3, cells, self.rings))
        loads[0], loads[1], loads[2, :, 0] = heats[:-1].T, -self.capacity * old_areas[:-1].T, -1
        bands = -outward.T.ravel()[:-1], diagonal.T.ravel(), -inward.T.ravel()[:-1]
        solution = dgtsv(*bands, loads.reshape(3, -1).T, True, True, True, True)[3]
        temperatures = np.zeros((3, self.rings + 1, cells))
        temperatures[:, :-1] = solution.T.reshape(loads.shape).transpose(0, 2, 1)
        temperatures[1] += 1
        return Condensed(temperatures, self.capacity * (temperatures * areas).sum(axis=1), areas)
