"""The sap cell: ice in a fiber, whose melt water crosses the wall and compresses a vessel's bubble."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels import Bound, clip, compiled, kernel
from ...materials import FUSION, Material, liquid_fraction
from ..annulus import Annulus
from ..law import Exchange, Step, Variable
from ..one_phase import ALL_FROZEN, LOOSE, MELTED, IceCore
from .flow import EulerStep, Flows, flow, relaxation_times, suction
from .wood import Wood, bubble_radius_squared, fiber_pressure, gas_radius_squared, ice_radius_squared, vessel_pressure

# These rows follow those of the ice core: U, V, and how far p_v in a rigid vessel exceeds its bubble's pressure.
MOVED, ROOTED, EXCESS = -3, -2, -1
_SUCTION_STARTS = -1  # the row of the corners that follows those of the ice core

_FROST = -1e-6  # °C; a matrix that is no colder is at 0 °C but for round-off
# Of a flow's relaxation time. In a longer step BDF2 would overshoot, so the flow takes backward Euler. The roots also
# fill the fibers, which makes them slower than their time with the vessel alone.
_WALL_RESOLVED, _ROOTS_RESOLVED = 0.1, 2.0

_VARIABLES = {
    "s_iw": ("m", "ice/water interface radius"),
    "s_gi": ("m", "gas/ice interface radius"),
    "bubble_radius": ("m", "vessel bubble radius"),
    "fiber_pressure": ("Pa", "fiber water pressure"),
    "vessel_pressure": ("Pa", "vessel pressure"),
}


class _Sap(NamedTuple):
    wood: Wood
    matrix: Material
    solid_below: float
    """The temperature below which the sap stands still."""
    cell_area: float
    wall_time: float
    root_time: float


class SapCell(IceCore):
    observed_rows = MELTED, MOVED, ROOTED, EXCESS

    def __init__(
        self, annulus: Annulus, cells: int, cell_size: float, merge: bool, wood: Wood, matrix: Material
    ) -> None:
        fiber, vessel = wood.fiber, wood.vessel
        super().__init__(annulus, cells, cell_size, fiber.radius, fiber.water, merge)
        solid_below = float(matrix.temperature(np.array(matrix.solidus)))
        self._sap = _Sap(wood, matrix, solid_below, cell_size**2, *relaxation_times(wood))
        self._suction, self._flow = Bound(_suction_all, self._sap), Bound(_flow_all, self._sap)
        bubble = np.pi * vessel.bubble_radius**2 * vessel.length
        self.scale = [*self.scale, min(fiber.water * fiber.length, bubble / vessel.fibers), bubble, np.inf]

    def initial(self, temperature: Array, enthalpy: Array) -> Array:
        return np.vstack([super().initial(temperature, enthalpy), np.zeros((3, len(temperature)))])

    def exchange(self, step: Step) -> Exchange:
        """The ice core's response, and in frost the heat from freezing the water that suction draws in.

        Lagging that heat by a step would make p_v zigzag.
        """
        sap, before = self._sap, step.before
        core = self.heat_exchange(step, before.state[MOVED] / sap.wood.fiber.length, spare_corners=1)
        corners, capacity = np.asarray(core.corners), np.empty(len(before.temperature))
        frost = self._suction(step, corners, capacity)

        def heat(temperature: Array, enthalpy: Array) -> Array:
            taken = core.heat(temperature, enthalpy)
            _add_suction_heat(sap.solid_below, corners, capacity, temperature, taken)
            return taken

        def advance(temperature: Array, enthalpy: Array, taken: Array) -> Array:
            state = core.advance(temperature, enthalpy, taken)
            self._flow(step, corners, temperature, enthalpy, state)
            return state

        if frost:
            return Exchange(heat, corners, advance, core.merges_above)
        return Exchange(core.heat, corners[:_SUCTION_STARTS], advance, core.merges_above)

    def ice_radii(self, state: Array) -> tuple[Array, Array]:
        variables = self.variables(state, np.zeros(state.shape[1]))
        return variables["s_gi"].values, variables["s_iw"].values

    def variables(self, state: Array, temperature: Array) -> dict[str, Variable]:
        wood, values = self._sap.wood, np.empty((len(_VARIABLES), len(temperature)))
        _observe_all(wood, wood.fiber.water, state, temperature, values)
        variables = {
            name: Variable(row, *labels) for row, (name, labels) in zip(values, _VARIABLES.items(), strict=True)
        }
        variables["transferred_volume"] = Variable(state[MOVED], "m3", "water moved from one fiber to the vessel")
        if wood.roots.conductance:
            variables["root_volume"] = Variable(state[ROOTED], "m3", "water from the roots in one vessel")
        return variables


@compiled
def _suction_all(sap: _Sap, step: Step, corners: Array, capacity: Array) -> bool:
    """Whether any cell has frost. If so, set the T₁ below which each draws water, and the heat per kelvin below it."""
    before, frost = step.before, False
    for cell in range(len(capacity)):
        frost |= min(before.temperature[cell], step.expected.temperature[cell]) <= _FROST
    if not frost:
        return False
    for cell in range(len(capacity)):
        state, onset, per_kelvin = before.state[:, cell], 0.0, 0.0
        span = step.duration * liquid_fraction(sap.matrix, before.enthalpy[cell])
        if span > 0:
            onset, per_kelvin = suction(sap.wood, state[MELTED], state[MOVED], state[ROOTED], span)
        corners[_SUCTION_STARTS, cell] = min(onset, corners[ALL_FROZEN, cell])
        capacity[cell] = FUSION * per_kelvin / (sap.wood.fiber.length * sap.cell_area)
    return True


@compiled
def _add_suction_heat(solid_below: float, corners: Array, capacity: Array, temperature: Array, taken: Array) -> None:
    for trial in range(len(taken)):
        for cell in range(len(capacity)):
            onset = corners[_SUCTION_STARTS, cell]
            taken[trial, cell] += capacity[cell] * (clip(temperature[trial, cell], solid_below, onset) - onset)


@kernel
def _volume_step(step: Step, row: int, cell: int, liquid: float, second_order: bool) -> EulerStep:
    """BDF2 would carry a flow on after the sap has frozen, so a cell with any ice in its sap takes backward Euler."""
    if second_order and liquid == 1:
        return EulerStep(step.state[row, cell], step.dt)
    return EulerStep(step.before.state[row, cell], liquid * step.duration)


@kernel
def _bubble_pressure(wood: Wood, moved: float, rooted: float, temperature: float) -> float:
    return vessel_pressure(wood, bubble_radius_squared(wood.vessel, moved, rooted), temperature)[0]


@compiled
def _flow_all(sap: _Sap, step: Step, corners: Array, temperature: Array, enthalpy: Array, state: Array) -> None:
    """Set the water's rows in a `state` whose ice core has taken the step."""
    wood, before = sap.wood, step.before
    for cell in range(len(temperature)):
        liquid = (liquid_fraction(sap.matrix, before.enthalpy[cell]) + liquid_fraction(sap.matrix, enthalpy[cell])) / 2
        frozen = temperature[cell] < corners[ALL_FROZEN, cell]
        melted, moved, rooted = state[MELTED, cell], before.state[MOVED, cell], before.state[ROOTED, cell]
        rigid_pressure = math.nan
        if before.state[EXCESS, cell]:
            rigid_pressure = (
                _bubble_pressure(wood, moved, rooted, before.temperature[cell]) + before.state[EXCESS, cell]
            )
        if liquid > 0:
            wall_step = _volume_step(step, MOVED, cell, liquid, step.duration < _WALL_RESOLVED * sap.wall_time)
            root_step = _volume_step(step, ROOTED, cell, liquid, step.duration < _ROOTS_RESOLVED * sap.root_time)
            # A cell that freezes solid within the step drew its water before it did.
            warmth = max(temperature[cell], sap.solid_below)
            flows = Flows(wall_step, root_step, moved, rooted, liquid * step.duration, melted, frozen, warmth)
            moved, rooted, rigid_pressure = flow(wood, flows, rigid_pressure)
        excess = (
            0.0
            if math.isnan(rigid_pressure)
            else rigid_pressure - _bubble_pressure(wood, moved, rooted, temperature[cell])
        )
        if frozen:  # What the fiber drew in freezes too. The stem has had all but a little of that heat.
            state[MELTED, cell] = moved / wood.fiber.length
            state[LOOSE, cell] += FUSION * (melted - state[MELTED, cell])
        state[MOVED, cell], state[ROOTED, cell], state[EXCESS, cell] = moved, rooted, excess


@compiled
def _observe_all(wood: Wood, water: float, state: Array, temperature: Array, values: Array) -> None:
    """Fill the rows of `values` in the order of `_VARIABLES`."""
    for cell in range(len(temperature)):
        melted, moved = state[MELTED, cell], state[MOVED, cell]
        gas = gas_radius_squared(wood.fiber, melted, moved)
        ice = ice_radius_squared(wood.fiber, melted, moved) if melted < water else 0.0
        bubble = bubble_radius_squared(wood.vessel, moved, state[ROOTED, cell])
        values[0, cell] = min(math.sqrt(max(ice, gas)), wood.fiber.radius)  # The limits guard against round-off.
        values[1, cell] = min(math.sqrt(gas), values[0, cell])
        values[2, cell] = math.sqrt(bubble)
        values[3, cell] = fiber_pressure(wood, gas)[0]
        values[4, cell] = vessel_pressure(wood, bubble, temperature[cell])[0] + state[EXCESS, cell]
