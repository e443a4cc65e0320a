"""The enthalpy equation on the whole disc inside Γ, with no front to track.

    ∂e/∂t = ∇·(k(e) ∇T),     T = ω(e),     T = T₁ on Γ

The solution is radial, so the unknowns of each ring of the mesh are tied together.
"""

import numpy as np
from scipy.linalg.lapack import dgtsv
from skfem import Basis, ElementTriP1, MeshTri
from skfem.models import laplace, unit_load

from ..arrays import Array, clip
from ..cell.meshing.rings import disc_mesh
from ..errors import SolverError
from ..materials import Material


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

        Newton's method, in which no ring passes an end of the plateau without stopping just beyond it.
        """
        material = self.material
        knots, _, potentials = material.knots
        slopes = np.diff(potentials) / np.diff(knots)
        ends = np.array([-np.inf, material.solidus, material.liquidus, np.inf])
        outer = material.potential(material.enthalpy(boundary))
        result, active = guess.copy(), np.arange(len(guess))
        for _ in range(20 + 6 * len(self.areas)):
            enthalpy, links = result[active], dt[active, None] * self._links
            segment = np.searchsorted(knots[1:-1], enthalpy, side="right")
            potential, slope = material.potential(enthalpy), slopes[segment]
            inflow = links * np.diff(potential, append=outer[active, None])
            residual = self.areas * (start[active] - enthalpy) + np.diff(inflow, prepend=0)
            outward, inward = links * slope, np.zeros_like(links)
            inward[:, 1:] = links[:, :-1] * slope[:, 1:]
            diagonal = self.areas + outward + inward
            outward[:, -1] = 0
            change = dgtsv(-outward.ravel()[:-1], diagonal.ravel(), -inward.ravel()[1:], residual.ravel())[3]
            target = enthalpy + change.reshape(enthalpy.shape)

            slack = 1e-12 * material.latent_heat
            moving = ((target < knots[segment] - slack) | (target > knots[segment + 1] + slack)).any(axis=1)
            phase = np.searchsorted(ends[1:-1], enthalpy, side="right")
            stopped = clip(target, ends[phase] - slack / 2, ends[phase + 1])
            result[active] = np.where(moving[:, None], stopped, target)
            if not len(active := active[moving]):
                return result
        raise SolverError("the iteration on the enthalpy inside a disc did not settle")
