"""The enthalpy equation on the whole disc inside Γ, with no front to track.

    ∂e/∂t = ∇·(k(e) ∇T),     T = ω(e),     T = T₁ on Γ

The solution is radial, so the unknowns of each ring of the mesh are tied together.
"""

import numpy as np
from scipy.linalg.lapack import dgtsv
from skfem import Basis, ElementTriP1, MeshTri
from skfem.models import laplace, unit_load

from ..arrays import Array
from ..errors import SolverError
from ..materials import Material
from ..meshing.rings import disc_mesh


class Disc:
    """A batch of discs, as enthalpies of shape (discs, rings) from the center outward."""

    def __init__(self, radius: float, material: Material, rings: int) -> None:
        self.radius, self.material = radius, material
        mesh = disc_mesh(rings)
        basis = Basis(MeshTri(mesh.points.T.copy(), mesh.cells.T.copy()), ElementTriP1())
        tie = np.eye(rings + 1)[np.rint(np.hypot(*basis.doflocs) * rings).astype(int)]
        self._links = -np.diagonal(tie.T @ (laplace.assemble(basis) @ tie), 1)
        masses = unit_load.assemble(basis) @ tie
        masses[-2] += masses[-1]  # T₁ does not fix the enthalpy on Γ, so the next ring holds that share.
        self.areas: Array = np.pi * radius**2 * masses[:-1] / masses[:-1].sum()

    def advance(self, start: Array, dt: Array, boundary: Array, guess: Array) -> Array:
        """A backward Euler step, with each disc's own `dt` and temperature on Γ.

        The step is linear once each ring's segment of ω is known. A ring that leaves its segment takes the one
        that it lands on, but does not pass the flattest. That can cycle, so after a few rounds the moves above
        the flattest, where u is convex, settle before any below it, where u is concave (nested Newton).
        """
        material = self.material
        knots, temperatures, potentials = material.knots
        slopes, slack = np.diff(potentials) / np.diff(knots), 1e-12 * material.latent_heat
        # Stiff links magnify any round-off in u, so each segment is measured from its end nearer to 0 °C.
        anchors = np.arange(len(slopes)) + (knots[1:] <= 0)
        flattest = slopes.argmin()
        rising = np.interp(boundary, temperatures, potentials)
        outer = np.where(boundary < 0, np.interp(-boundary, -temperatures[::-1], potentials[::-1]), rising)

        result, active = np.empty_like(guess), np.arange(len(guess))
        segment = np.searchsorted(knots[1:-1], guess, side="right")
        for iteration in range(40 + len(self.areas) ** 2):
            enthalpy, potential = knots[anchors[segment]], potentials[anchors[segment]]
            slope, links = slopes[segment], dt[active, None] * self._links
            inflow = links * np.diff(potential, append=outer[active, None])
            residual = self.areas * (start[active] - enthalpy) + np.diff(inflow, prepend=0)
            outward, inward = links * slope, np.zeros_like(links)
            inward[:, 1:] = links[:, :-1] * slope[:, 1:]
            diagonal = self.areas + outward + inward
            outward[:, -1] = 0
            change = dgtsv(-outward.ravel()[:-1], diagonal.ravel(), -inward.ravel()[1:], residual.ravel())[3]
            result[active] = target = enthalpy + change.reshape(enthalpy.shape)

            leaves = (target < knots[segment] - slack) | (target > knots[segment + 1] + slack)
            if not (moving := leaves.any(axis=1)).any():
                return result
            active, segment, leaves = active[moving], segment[moving], leaves[moving]
            landed = np.searchsorted(knots[1:-1], target[moving], side="right")
            landed = np.where((landed - flattest) * (segment - flattest) < 0, flattest, landed)
            if iteration > 4:
                warm = leaves & (np.maximum(landed, segment) > flattest)
                leaves = np.where(warm.any(axis=1, keepdims=True), warm, leaves)
            segment = np.where(leaves, landed, segment)
        raise SolverError("the iteration on the enthalpy inside a disc did not settle")
