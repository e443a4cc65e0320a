"""Heat conduction in the water between the ice, of radius s, and Γ, of radius γ.

    C ∂T/∂t = ∇·(k ∇T),     T = T₁ on Γ,     T = 0 at s

The map ρ = s (γ/s)^ξ takes every annulus to one strip in (ξ, θ). With ℓ = ln(γ/s), the area element is
ℓ ρ² dξ dθ and the stiffness is K_ξξ/ℓ + ℓ K_θθ. The solution is radial, so the unknowns of each ring of nodes
are tied together, which removes K_θθ and leaves a tridiagonal system. Heats are per length of fiber.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from skfem import Basis, BilinearForm, ElementTriP1, MeshTri

from ...arrays import Array
from ...kernels import kernel, record
from ...meshing.rings import annulus_mesh

_INSTANT = 1e6  # diffusion times; the water of a merged cell freezes as it would in a step of this length

# A ring of nodes after one step. Its temperature is `by_matrix` T₁ + `by_ice` H, where H is the heat that the ice
# took, plus what `diffuse` makes of the heat that the rings held.
RING = record(
    "area",  # that the ring stands for
    "by_matrix",
    "by_ice",
    "inverse_pivot",  # this and the next two are the factors of the tridiagonal matrix
    "outward",
    "coupling",
)


class Annulus(NamedTuple):
    radius: float
    conductivity: float
    capacity: float
    links: Array
    """K_ξξ between neighbouring rings."""
    quadrature: Array
    """For the innermost layer of elements, rows of ξ, its weight, and the inner ring's share of that weight."""


def annulus_basis(rings: int) -> Basis:
    mesh = annulus_mesh(rings)
    return Basis(MeshTri(mesh.points.T.copy(), mesh.cells.T.copy()), ElementTriP1(), intorder=2)


def assemble_annulus(radius: float, conductivity: float, capacity: float, rings: int) -> Annulus:
    return Annulus(radius, conductivity, capacity, *_assemble_strip(rings))


@cache
def _assemble_strip(rings: int) -> tuple[Array, Array]:
    basis = annulus_basis(rings)
    tie = np.eye(rings + 1)[np.rint(basis.doflocs[0] * rings).astype(int)]
    radial = BilinearForm(lambda u, v, _: u.grad[0] * v.grad[0]).assemble(basis)
    xi, point = np.unique(np.asarray(basis.global_coordinates())[0].round(12), return_inverse=True)
    weights = [np.bincount(point.ravel(), (np.asarray(basis.interpolate(v)) * basis.dx).ravel()) for v in tie.T[:2]]
    quadrature = np.column_stack([xi, weights[0] + weights[1], weights[0]])[xi < 1 / rings]
    return -np.diagonal(tie.T @ radial @ tie, 1), quadrature


@kernel
def lump_areas(annulus: Annulus, ice_radius: float, rings: Array) -> float:
    """Set each ring's lumped mass ∫ v ρ², and return ℓ.

    The layers of elements are alike but for their size. The innermost ring also stands for the core, which is
    at 0 °C while it is ice.
    """
    stretch, layers = math.log(annulus.radius / ice_radius), len(annulus.links)
    whole = inner = 0.0
    for point in range(len(annulus.quadrature)):
        density = math.exp(2 * stretch * annulus.quadrature[point, 0])
        whole += annulus.quadrature[point, 1] * density
        inner += annulus.quadrature[point, 2] * density
    growth, inner_share = math.exp(2 * stretch / layers), inner / whole
    enclosed = rings[0].area = math.pi * ice_radius**2
    for layer in range(layers):
        area = (enclosed * growth if layer < layers - 1 else math.pi * annulus.radius**2) - enclosed
        rings[layer].area += inner_share * area
        rings[layer + 1].area = (1 - inner_share) * area
        enclosed += area
    return stretch


@kernel
def merge_rings(annulus: Annulus, areas: Array, rings: Array) -> None:
    """In place of `condense`, for a cell that is one field with the matrix: every ring is at T₁."""
    for index in range(len(rings)):
        ring = rings[index]
        ring.area, ring.by_matrix, ring.by_ice = areas[index], 1.0, 0.0
        ring.inverse_pivot = ring.outward = ring.coupling = 0.0
    rings[0].by_ice = -1 / (_INSTANT * annulus.capacity * annulus.radius**2)


@kernel
def condense(annulus: Annulus, old_areas: Array, stretch: float, dt: float, rings: Array) -> None:
    """Factorize a backward Euler step, in which the rings' areas change from `old_areas`, and solve for T₁ and H.

    The unknown is T − T₁, which keeps the small heat capacity from drowning in the conductance. It is found by
    tridiagonal elimination from the ice outward.
    """
    capacity, conduction, layers = annulus.capacity, annulus.conductivity * dt / stretch, len(annulus.links)
    swept = intake = by_matrix = 0.0
    by_ice = -1.0
    for index in range(layers):
        ring = rings[index]
        # Water changes ring as the mesh moves, and takes its heat along. Where that outweighs conduction,
        # the link grows to the upwind value, which keeps every temperature within bounds.
        swept += capacity / 2 * (ring.area - old_areas[index])
        link = max(conduction * annulus.links[index], abs(swept))
        storage, ring.outward = capacity * ring.area + intake, link - swept
        ring.inverse_pivot = 1 / (storage + ring.outward)
        ring.coupling = (link + swept) * ring.inverse_pivot
        ring.by_matrix = (by_matrix - capacity * old_areas[index]) * ring.inverse_pivot
        ring.by_ice = by_ice * ring.inverse_pivot
        by_matrix, by_ice, intake = ring.outward * ring.by_matrix, ring.outward * ring.by_ice, storage * ring.coupling

    by_matrix = by_ice = 0.0
    rings[layers].by_matrix, rings[layers].by_ice = 1.0, 0.0
    for index in range(layers - 1, -1, -1):
        ring = rings[index]
        ring.by_ice = by_ice = ring.by_ice + ring.coupling * by_ice
        by_matrix = ring.by_matrix + ring.coupling * by_matrix
        ring.by_matrix = 1 + by_matrix


@kernel
def diffuse(rings: Array, heats: Array, temperatures: Array) -> float:
    """The `temperatures` that a condensed annulus ends with if it held `heats`, and T₁ = H = 0. Returns their ∫ T."""
    layers, passed = len(rings) - 1, 0.0
    for index in range(layers):
        temperatures[index] = temperature = (passed + heats[index]) * rings[index].inverse_pivot
        passed = rings[index].outward * temperature
    temperatures[layers] = temperature = integral = 0.0
    for index in range(layers - 1, -1, -1):
        temperatures[index] = temperature = temperatures[index] + rings[index].coupling * temperature
        integral += rings[index].area * temperature
    return integral
