"""The sap cell: ice in a fiber, whose melt water crosses the wall and compresses a vessel's bubble."""

import numpy as np

from ..arrays import Array, clip
from ..materials import FUSION, Material
from .annulus import Annulus
from .hydraulics import Hydraulics
from .law import Exchange, Step, Variable
from .one_phase import LOOSE, MELTED, IceCore

MOVED, ROOTED = -2, -1  # U and V follow the rows of the ice core


class SapCell:
    def __init__(self, annulus: Annulus, cell_size: float, merge: bool, water: Hydraulics, matrix: Material) -> None:
        fiber = water.fiber
        self._core = core = IceCore(annulus, cell_size, fiber.radius, fiber.water, merge)
        self._water, self._matrix = water, matrix
        self.energy, self.ice_fraction = core.energy, core.ice_fraction
        bubble = np.pi * water.vessel.bubble_radius**2 * water.vessel.length
        self.scale = [*core.scale, min(fiber.water * fiber.length, bubble / water.vessel.fibers), bubble]
        # The sap stands still below this temperature.
        self._solid = float(matrix.temperature(np.array(matrix.solidus)))
        self._wall_time = water.relaxation_time

    def initial(self, temperature: Array, enthalpy: Array) -> Array:
        return np.vstack([self._core.initial(temperature, enthalpy), np.zeros((2, len(temperature)))])

    def exchange(self, step: Step) -> Exchange:
        fiber, area = self._water.fiber, self._core.cell_size**2
        ice = np.pi * fiber.ice(step.expected.state[MELTED], step.before.state[MOVED])
        core = self._core.exchange(step, ice, least=step.before.state[MOVED] / fiber.length)
        liquid_before = self._matrix.liquid_fraction(step.before.enthalpy)

        def advance(temperature: Array, enthalpy: Array, taken: Array) -> Array:
            state = core.advance(temperature, enthalpy, taken)
            liquid = (liquid_before + self._matrix.liquid_fraction(enthalpy)) / 2
            frozen = temperature < core.corners[0]
            moved, rooted = self._flow(step, state[MELTED], frozen, temperature, liquid)
            # What a frozen fiber drew in freezes too. `heat` has passed on all but a little of that heat.
            melted = np.where(frozen, moved / fiber.length, state[MELTED])
            state[LOOSE] += FUSION * (state[MELTED] - melted)
            state[MELTED] = melted
            return np.concatenate([state, [moved, rooted]])

        if min(step.before.temperature.min(), step.expected.temperature.min()) > -1e-6:
            return Exchange(core.heat, core.corners, advance, core.merges_above)

        # Suction draws water in, and freezing it warms the matrix. Lagging that would make p_v zigzag.
        before = step.before.state
        onset, rate = self._water.suction(before[MELTED], before[MOVED], before[ROOTED], step.duration * liquid_before)
        onset = np.minimum(onset, core.corners[0])
        capacity, floor = FUSION * rate / (fiber.length * area), np.minimum(self._solid, onset)

        def heat(temperature: Array, enthalpy: Array) -> Array:
            return core.heat(temperature, enthalpy) + capacity * (clip(temperature, floor, onset) - onset)

        return Exchange(heat, [*core.corners, onset], advance, core.merges_above)

    def _flow(self, step: Step, melted: Array, frozen: Array, temperature: Array, liquid: Array) -> tuple[Array, Array]:
        """U and V at the step's end. `liquid` is the step's mean λ."""
        before = step.before.state
        # BDF2 would carry a flow on after the sap has frozen, and overshoot where the wall is quick.
        steady = liquid == 1
        span = liquid * step.duration
        rooted = np.where(steady, step.state[ROOTED], before[ROOTED]), np.where(steady, step.dt, span)
        moved = before[MOVED], span
        if step.duration < 0.1 * self._wall_time:
            moved = np.where(steady, step.state[MOVED], before[MOVED]), rooted[1]
        limit = np.where(frozen, before[MOVED], melted * self._water.fiber.length)
        # A cell that freezes solid within the step drew its water before it did.
        temperature = np.maximum(temperature, self._solid)
        return self._water.flow(moved, rooted, before[MOVED:], limit, melted, frozen, temperature)

    def variables(self, state: Array, temperature: Array) -> dict[str, Variable]:
        water, melted, moved = self._water, state[MELTED], state[MOVED]
        gas, bubble = squares = water.squares(melted, moved, state[ROOTED])
        inside, outside = water.pressures(squares, water.amounts(temperature))[0]
        ice = np.where(melted < water.fiber.water, water.fiber.ice(melted, moved), 0)
        outer = np.minimum(np.sqrt(np.maximum(ice, gas)), water.fiber.radius)  # against round-off
        variables = {
            "s_iw": Variable(outer, "m", "ice/water interface radius"),
            "s_gi": Variable(np.minimum(np.sqrt(gas), outer), "m", "gas/ice interface radius"),
            "bubble_radius": Variable(np.sqrt(bubble), "m", "vessel bubble radius"),
            "transferred_volume": Variable(moved, "m3", "water moved from one fiber to the vessel"),
            "fiber_pressure": Variable(inside, "Pa", "fiber water pressure"),
            "vessel_pressure": Variable(outside, "Pa", "vessel pressure"),
        }
        if water.roots.conductance:
            variables["root_volume"] = Variable(state[ROOTED], "m3", "water from the roots in one vessel")
        return variables
