"""Ice bars in the two-phase form: a composite whose Y² is a disc of the matrix's material, with ice in it."""

import numpy as np

from ..arrays import Array
from ..materials import Material
from ..meshing.rings import disc_piece
from .composite.law import Discretization, MeshedCells
from .composite.network import assemble
from .law import Variable

_INSTANT = 1e6  # diffusion times, in which the water of a merged cell takes the matrix's temperature


class TwoPhaseBars(MeshedCells):
    def __init__(
        self,
        material: Material,
        rings: int,
        cell_size: float,
        disc_radius: float,
        radius: float,
        merge: bool,
        start: float,
        coldest: float,
        discretization: Discretization,
    ) -> None:
        self._disc_radius, self._radius = disc_radius, disc_radius if start < 0 else radius  # of all the ice at first
        piece = disc_piece(disc_radius, rings)
        assembled = assemble([piece], [material], cell_size**2, discretization.stiffness)
        ring_of_point = np.rint(np.hypot(*piece.points.T) / disc_radius * rings)
        outward = assembled.nodes[0][np.unique(ring_of_point, return_index=True)[1]]
        shares, ice = assembled.volumes[outward, 0], np.pi * (self._radius / cell_size) ** 2
        frozen = np.clip((ice - shares.cumsum()) / shares + 1, 0.0, 1.0)
        enthalpy, heats = material.enthalpy(np.array(start)), np.empty(len(shares))
        heats[outward] = shares * (enthalpy + frozen * min(material.solidus - enthalpy, 0))
        most_ice = 1 if coldest < 0 else (self._radius / disc_radius) ** 2
        merged_span = merge * _INSTANT * disc_radius**2 * material.heat_capacity / material.conductivity
        heat_scale = material.latent_heat * most_ice * shares.sum()
        super().__init__(assembled, ["water"], heats, heat_scale, discretization, merged_span)

    def variables(self, state: Array, temperature: Array) -> dict[str, Variable]:
        radius = np.minimum(self._radius * np.sqrt(self.ice_fraction(state)), self._disc_radius)
        return {"s_iw": Variable(radius, "m", "radius of a bar that holds the disc's ice")}
