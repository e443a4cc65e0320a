"""What the ice bars and the sap cell share: the heat of an ice core and of the water around it."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from ...arrays import Array
from ...kernels import compiled
from ...kernels.ranges import over_cells
from ...materials import FUSION
from ...meshing.rings import disc_piece
from ..law import Exchange, Inside, Law, Step, Variable, inner_fields
from .annulus import RING, Annulus, lump_areas
from .step import ALL_MELTED, HEATS, LOOSE, MELTED, RESPONSE, SMALLEST_RADIUS, Ice, advance_all, heat_all, respond_all

_SHOWN_RINGS = 32  # of equal width, on which T₂ and the ice are saved


class IceCore(Law):
    """A law whose state begins with the rows that `step` lists. A subclass may add rows of its own.

    It works in arrays of its own, so an exchange holds only until the next one is asked for.
    """

    scale: Sequence[float] = ()

    def __init__(
        self, annulus: Annulus, cells: int, cell_size: float, radius: float, water: float, merge: bool
    ) -> None:
        self.annulus, self.ice = annulus, Ice(radius, water, cell_size**2, merge)
        self._rings = len(annulus.links) + 1
        shape = cells, self._rings
        work = annulus, self.ice, np.zeros(shape, RING), np.zeros(shape), np.zeros(cells, RESPONSE)
        self._respond = over_cells(respond_all, cells, 12 * self._rings, *work)
        self._advance = over_cells(advance_all, cells, 8 * self._rings, *work)
        self._heat = over_cells(heat_all, cells, 60, annulus.radius, self.ice.cell_area, work[-1])
        self.scale = [water] + [np.inf] * (1 + 2 * self._rings)
        disc = disc_piece(annulus.radius, _SHOWN_RINGS)
        self.inside = Inside([disc], [disc.unknowns % (_SHOWN_RINGS + 1)], ["water"], self._inner_fields)

    def initial(self, temperature: Array, enthalpy: Array) -> Array:
        return self.core_state(temperature, enthalpy, 0.0)

    def core_state(self, temperature: Array, enthalpy: Array, melted: Array | float) -> Array:
        """With m = `melted`, which in frost is the water that has left. Any ice in a warm cell is at 0 °C."""
        rings = np.zeros(self._rings, RING)
        lump_areas(self.annulus, self.ice.radius, rings)
        areas = np.outer(rings["area"], np.ones_like(temperature))
        wet = areas.copy()
        wet[0] -= np.pi * self.ice.radius**2 * (melted < self.ice.water)
        heats = self.annulus.capacity * wet * np.maximum(temperature, 0)
        cold = np.pi * self.annulus.radius**2 * np.minimum(enthalpy, 0)
        return np.vstack([np.full_like(temperature, melted), cold, heats, areas])

    def energy(self, state: Array) -> Array:
        return (FUSION * state[MELTED] + state[LOOSE : HEATS + self._rings].sum(axis=0)) / self.ice.cell_area

    def ice_fraction(self, state: Array) -> Array:
        fractions = np.empty(state.shape[1])
        _ice_fraction_all(self.ice.water, state, fractions)
        return fractions

    def heat_exchange(self, step: Step, drained: Array, spare_corners: int = 0) -> Exchange:
        """The response, where `drained` of the melt water m has left and cannot freeze again.

        The corners have `spare_corners` more rows, for the caller to fill.
        """
        state, corners = step.state, np.empty((2 + spare_corners, len(drained)))
        self._respond(state, step.before.state, step.expected.state, drained, step.dt, corners)

        def advance(temperature: Array, enthalpy: Array, taken: Array) -> Array:
            new = np.empty(state.shape)
            self._advance(state, drained, temperature, taken, new)
            return new

        return Exchange(self.heat, corners, advance, corners[ALL_MELTED] if self.ice.merge else None)

    def heat(self, temperature: Array, enthalpy: Array) -> Array:
        taken = np.empty(temperature.shape)
        self._heat(temperature, enthalpy, taken)
        return taken

    @abstractmethod
    def ice_radii(self, state: Array) -> tuple[Array, Array]:
        """The inner and the outer radius of the ice. There is gas within the inner one."""

    def _inner_fields(self, state: Array, temperature: Array) -> dict[str, Variable]:
        """T₂ and the phases, carried from the annulus's moving rings to the fixed ones that are saved."""
        outer, layers, (gas, ice) = self.annulus.radius, self._rings - 1, self.ice_radii(state)
        heats, areas = state[HEATS : HEATS + 2 * self._rings].reshape(2, self._rings, -1)
        on_rings = heats / (self.annulus.capacity * areas) + np.minimum(temperature, 0)
        on_rings[0] = np.where(ice > gas, np.minimum(temperature, 0), on_rings[0])
        on_rings[-1] = temperature
        radii = np.linspace(0, outer, _SHOWN_RINGS + 1)[:, None]
        inner = np.maximum(ice, SMALLEST_RADIUS * self.ice.radius)
        place = layers * np.log(np.maximum(radii / inner, 1)) / np.log(outer / inner)
        below = np.minimum(place.astype(int), layers - 1)
        lower, upper = (np.take_along_axis(on_rings, ring, axis=0) for ring in (below, below + 1))
        # Each shown ring stands for its width, and has the share of that which lies within a radius.
        within_gas, within_ice = (
            np.clip((edge - radii) * _SHOWN_RINGS / outer + 0.5, 0, 1) * (edge > 0) for edge in (gas, ice)
        )
        fields = inner_fields(lower + (place - below) * (upper - lower), within_ice - within_gas)
        if gas.all():
            fields["gas_fraction"] = Variable(within_gas, "1", "gas fraction inside the cell")
        return fields


@compiled
def _ice_fraction_all(water: float, state: Array, fractions: Array) -> None:
    for cell in range(len(fractions)):
        fractions[cell] = 0.0 if state[MELTED, cell] >= water else 1 - state[MELTED, cell] / water
