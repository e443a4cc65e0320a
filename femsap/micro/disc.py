"""The enthalpy equation on the whole disc inside Γ, with no front to track.

    ∂e/∂t = ∇·(k(e) ∇T),     T = ω(e),     T = T₁ on Γ

The solution is radial, so the unknowns of each ring of the mesh are tied together. Rings count from the center.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from skfem import Basis, ElementTriP1, MeshTri
from skfem.models import laplace, unit_load

from ..arrays import Array
from ..errors import SolverError
from ..kernels import kernel, record
from ..materials import Knots, Material, segment_of
from ..meshing.rings import disc_mesh

_ROUND_OFF = 1e-12  # of the latent heat; a ring may lie this far outside its segment of ω
_FREE_ITERATIONS = 5  # before the nested iteration, which cannot cycle but is slower
_SPARE_ITERATIONS = 40  # beyond the nested iteration's one for each pair of rings; a rounded ω has as many segments

# A ring's segment of ω, and its row of the eliminated system for the change in its enthalpy.
RING = record("change", "coupling", integers=("segment",))


class Disc(NamedTuple):
    areas: Array
    links: Array
    """From each ring to the next one outward, for k = 1."""
    knots: Knots
    slopes: Array
    """du/de on each segment of ω."""
    flattest: int
    round_off: float


def assemble_disc(radius: float, material: Material, rings: int) -> Disc:
    shares, links = _assemble_unit_disc(rings)
    knots = material.knots
    slopes = np.diff(knots.potential) / np.diff(knots.enthalpy)
    areas = np.pi * radius**2 * shares
    return Disc(areas, links, knots, slopes, int(slopes.argmin()), _ROUND_OFF * material.latent_heat)


@cache
def _assemble_unit_disc(rings: int) -> tuple[Array, Array]:
    mesh = disc_mesh(rings)
    basis = Basis(MeshTri(mesh.points.T.copy(), mesh.cells.T.copy()), ElementTriP1())
    tie = np.eye(rings + 1)[np.rint(np.hypot(*basis.doflocs) * rings).astype(int)]
    masses = unit_load.assemble(basis) @ tie
    masses[-2] += masses[-1]  # T₁ does not fix the enthalpy on Γ, so the next ring holds that share.
    return masses[:-1] / masses[:-1].sum(), -np.diagonal(tie.T @ (laplace.assemble(basis) @ tie), 1)


@kernel
def advance_disc(disc: Disc, start: Array, dt: float, outer_potential: float, rings: Array, enthalpy: Array) -> None:
    """A backward Euler step from the enthalpies `start`. `enthalpy` holds a guess, and then the solution.

    The step is linear once each ring's segment of ω is known. A ring that leaves its segment takes the one
    that it lands on, but does not pass the flattest. That can cycle, so after a few rounds the moves above
    the flattest, where u is convex, settle before any below it, where u is concave (nested Newton).
    """
    for index in range(len(rings)):
        rings[index].segment = segment_of(disc.knots.enthalpy, enthalpy[index])
    for iteration in range(_SPARE_ITERATIONS + len(rings) ** 2):
        _solve_on_segments(disc, start, dt, outer_potential, rings, enthalpy)
        if iteration >= _FREE_ITERATIONS and _move(disc, rings, enthalpy, disc.flattest):
            continue
        if not _move(disc, rings, enthalpy, -1):
            return
    raise SolverError("the iteration on the enthalpy inside a disc did not settle")


@kernel
def _anchor(disc: Disc, segment: int) -> int:
    """Stiff links magnify any round-off in u, so each segment is measured from its end nearer to 0 °C."""
    return segment + 1 if disc.knots.enthalpy[segment + 1] <= 0 else segment


@kernel
def _solve_on_segments(disc: Disc, start: Array, dt: float, outer: float, rings: Array, enthalpy: Array) -> None:
    """Tridiagonal elimination from the center outward."""
    knots, last = disc.knots, len(rings) - 1
    drawn = intake = 0.0  # The rings inside draw `drawn` + `intake` × its change from a ring.
    for index in range(last + 1):
        ring, link = rings[index], dt * disc.links[index]
        anchor, slope = _anchor(disc, ring.segment), disc.slopes[ring.segment]
        next_potential, next_slope = outer, 0.0
        if index < last:
            next_segment = rings[index + 1].segment
            next_potential, next_slope = knots.potential[_anchor(disc, next_segment)], disc.slopes[next_segment]
        enthalpy[index] = knots.enthalpy[anchor]
        inflow, storage = link * (next_potential - knots.potential[anchor]), disc.areas[index] + intake
        gain = disc.areas[index] * (start[index] - enthalpy[index]) - drawn
        inverse_pivot = 1 / (storage + link * slope)
        ring.change, ring.coupling = (gain + inflow) * inverse_pivot, link * next_slope * inverse_pivot
        drawn, intake = storage * ring.change - gain, storage * ring.coupling
    change = 0.0
    for index in range(last, -1, -1):
        change = rings[index].change + rings[index].coupling * change
        enthalpy[index] += change


@kernel
def _move(disc: Disc, rings: Array, enthalpy: Array, above: int) -> bool:
    """Give new segments to the rings that have left theirs, for or from one above `above`. Returns whether any had."""
    ends, moved = disc.knots.enthalpy, False
    for index in range(len(rings)):
        segment = rings[index].segment
        if not ends[segment] - disc.round_off <= enthalpy[index] <= ends[segment + 1] + disc.round_off:
            landed = segment_of(ends, enthalpy[index])
            if (landed - disc.flattest) * (segment - disc.flattest) < 0:
                landed = disc.flattest
            if max(landed, segment) > above:
                rings[index].segment, moved = landed, True
    return moved
