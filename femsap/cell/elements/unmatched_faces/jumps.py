"""What the jumps across tied faces do to the bounds.

The temperature u and the flux j still jump a little between the faces, so neither gives a bound. Let W² be the energy
of a temperature that undoes the first jump, R² that of a flux that undoes the second, and G the gap. Once the flux's
work on the jump in u is taken off both values, Π lies below upper + 2W√G + W² and above lower − 2R√G − R².
"""

import numpy as np

from ....arrays import Array
from ....meshing.connectivity import facet_corners
from ....meshing.lagrange import quadrature
from ...geometry.conductivity import principal_range
from ..meshes.mesh import Mesh
from .seam import Seam, Side, flux_densities


def jump_energies(
    mesh: Mesh, conductivities: Array, order: int, seams: list[Seam], traces: Array, outflows: Array
) -> Array:
    """(elements, direction): the larger of W² and R², given the correctors' `traces` (facets, node, direction).

    A jump is taken for a wave as short as the facets cannot follow, which dies away in the elements on both sides.
    """
    points, weights = quadrature(2, 2 * order)
    energies = np.zeros((2, len(mesh), 3))
    for far, near, areas in seams:
        (far_stiff, far_soft), (near_stiff, near_soft) = (
            _admittances(mesh, conductivities, order, side.facets) for side in (far, near)
        )
        in_temperature = far.basis(order, points) @ traces[far.facets] - near.basis(order, points) @ traces[near.facets]
        in_heat = far.heat(order - 1, outflows, points) + near.heat(order - 1, outflows, points)
        by_piece = [
            (weights @ in_temperature**2) * (2 * areas / (1 / far_stiff + 1 / near_stiff))[:, None],
            (weights @ in_heat**2) / np.maximum(2 * areas * (far_soft + near_soft), np.finfo(float).tiny)[:, None],
        ]
        for side in (far, near):
            for total, energy in zip(energies, by_piece, strict=True):
                np.add.at(total, side.facets // 4, energy / 2)
            np.add.at(energies[1], side.all_facets // 4, _into_holes(mesh, conductivities, order, side, outflows))
    return energies.max(axis=0)


def _into_holes(mesh: Mesh, conductivities: Array, order: int, side: Side, outflows: Array) -> Array:
    """R² for the part of each facet that lies opposite a hole, where no heat may leave."""
    facets = side.all_facets
    bare = np.maximum(1 - np.bincount(side.facets, side.shares, 4 * len(mesh))[facets], 0)
    densities = flux_densities(order - 1, outflows, facets)
    squares = (densities * outflows.reshape(-1, *densities.shape[1:])[facets]).sum(axis=1)
    soft = _admittances(mesh, conductivities, order, facets)[1]
    return squares * (bare / (2 * _facet_sizes(mesh, facets)[0] * soft))[:, None]


def _admittances(mesh: Mesh, conductivities: Array, order: int, facets: Array) -> tuple[Array, Array]:
    """The flux that a unit wave of temperature on each facet drives into its element: a high and a low value.

    They are those of a slab whose back is held at 0 or insulated, for a wave across the facet or along it.
    """
    areas, lengths, heights = _facet_sizes(mesh, facets)
    across, along = np.pi * order * lengths / (2 * areas), np.pi * order / lengths
    (least, most), depths = principal_range(mesh.conductivities(conductivities)[facets // 4]), heights / 3
    return most * across / np.tanh(across * depths), least * along * np.tanh(along * depths)


def _facet_sizes(mesh: Mesh, facets: Array) -> tuple[Array, Array, Array]:
    """Each facet's area and longest side, and the height of its element above it."""
    corners = mesh.nodes[facets[:, None] // 4, facet_corners(3)[facets % 4]]
    sides = corners - np.roll(corners, 1, axis=1)
    areas = np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1) / 2
    heights = np.abs(np.linalg.det(mesh.nodes[facets // 4, 1:4])) / (2 * areas)
    return areas, np.linalg.norm(sides, axis=2).max(axis=1), heights
