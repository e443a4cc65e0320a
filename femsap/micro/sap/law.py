"""The sap cell: ice in a fiber, whose melt water crosses the wall and compresses a vessel's bubble."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels import clip, compiled, kernel
from ...kernels.ranges import Part, each, over_cells
from ...materials import FUSION, Material, liquid_fraction, mobility
from ..law import Exchange, Step, Variable
from ..one_phase.annulus import Annulus
from ..one_phase.law import IceCore
from ..one_phase.step import ALL_FROZEN, LOOSE, MELTED
from .flow import EulerStep, Flows, flow, relaxation_times, suction
from .rest import rest_states
from .wall import suction_at
from .wood import (
    Wood,
    bubble_radius_squared,
    fiber_pressure,
    fiber_water,
    gas_radius_squared,
    ice_radius_squared,
    vessel_pressure,
)

# These rows follow those of the ice core: U, V, and how far p_v in a rigid vessel exceeds its bubble's pressure.
MOVED, ADDED, EXCESS = -3, -2, -1
_SUCTION_STARTS = -1  # the row of the corners that follows those of the ice core

_FROST = -1e-6  # °C; a matrix that is no colder is at 0 °C but for round-off
# The longest step in which a flow takes BDF2, over its relaxation time. In a longer one BDF2 would overshoot. The
# roots' time counts only the vessel, but they also fill the fibers, which makes their flow slower.
_WALL_RESOLVED, _ROOTS_RESOLVED = 0.1, 2.0

_VARIABLES = {
    "s_iw": ("m", "ice/water interface radius"),
    "s_gi": ("m", "gas/ice interface radius"),
    "bubble_radius": ("m", "vessel bubble radius"),
    "fiber_pressure": ("Pa", "fiber water pressure"),
    "vessel_pressure": ("Pa", "vessel pressure"),
}


class Sap(NamedTuple):
    wood: Wood
    matrix: Material
    solid_below: float
    """The temperature below which suction grows no stronger, or the sap stands still."""
    cell_area: float
    wall_time: float
    root_time: float
    joined: bool
    """Whether sap flows between the vessels."""


class SapCell(IceCore):
    observed_rows: tuple[int, ...] = MELTED, MOVED, ADDED, EXCESS
    joined = False

    def __init__(
        self, annulus: Annulus, cells: int, cell_size: float, merge: bool, wood: Wood, matrix: Material, at_rest: bool
    ) -> None:
        fiber, vessel = wood.fiber, wood.vessel
        super().__init__(annulus, cells, cell_size, fiber.radius, fiber_water(fiber), merge)
        solid_below = matrix.freezing_point if matrix.gradual else float(matrix.temperature(np.array(matrix.solidus)))
        self._first = rest_states(wood, np.full(cells, wood.roots.soil_pressure)) if at_rest else np.zeros((4, cells))
        self._sap = Sap(wood, matrix, solid_below, cell_size**2, *relaxation_times(wood), self.joined)
        self._suction = over_cells(_suction_all, cells, 40, self._sap)
        self._add_suction_heat = over_cells(_add_suction_heat, cells, 15, solid_below)
        self._flow = over_cells(_flow_all, cells, 100, self._sap)
        bubble = np.pi * vessel.bubble_radius**2 * vessel.length
        self.scale = [*self.scale, min(fiber_water(fiber) * fiber.length, bubble / vessel.fibers), bubble, np.inf]

    def initial(self, temperature: Array, enthalpy: Array) -> Array:
        return np.vstack([self.core_state(temperature, enthalpy, self._first[MELTED]), self._first[MOVED:]])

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
            self._add_suction_heat(corners, capacity, temperature, taken)
            return taken

        def advance(temperature: Array, enthalpy: Array, taken: Array) -> Array:
            state = core.advance(temperature, enthalpy, taken)
            self.move_water(step, corners, temperature, enthalpy, state)
            return state

        if frost:
            return Exchange(heat, corners, advance, core.merges_above)
        return Exchange(core.heat, corners[:_SUCTION_STARTS], advance, core.merges_above)

    def move_water(self, step: Step, corners: Array, temperature: Array, enthalpy: Array, state: Array) -> None:
        self._flow(step, corners, temperature, enthalpy, state)

    def root_volume(self, state: Array) -> Array:
        return state[ADDED] - self._first[ADDED, 0]

    def ice_radii(self, state: Array) -> tuple[Array, Array]:
        variables = self.variables(state, np.zeros(state.shape[1]))
        return variables["s_gi"].values, variables["s_iw"].values

    def variables(self, state: Array, temperature: Array) -> dict[str, Variable]:
        wood, values = self._sap.wood, np.empty((len(_VARIABLES), len(temperature)))
        _observe_all(wood, fiber_water(wood.fiber), state, temperature, values)
        variables = {
            name: Variable(row, *labels) for row, (name, labels) in zip(values, _VARIABLES.items(), strict=True)
        }
        variables["transferred_volume"] = Variable(state[MOVED], "m3", "water moved from one fiber to the vessel")
        if wood.roots.conductance:
            variables["root_volume"] = Variable(self.root_volume(state), "m3", "water from the roots in one vessel")
        return variables


@compiled
def _suction_all(part: Part, sap: Sap, step: Step, corners: Array, capacity: Array) -> bool:
    """Whether any cell has frost. If so, set the T₁ below which each draws water, and the heat per kelvin below it."""
    before, frost = step.before, False
    for cell in range(len(capacity)):
        frost |= min(before.temperature[cell], step.expected.temperature[cell]) <= _FROST
    if not frost:
        return False
    for cell in each(part):
        state, onset, per_kelvin = before.state[:, cell], 0.0, 0.0
        span = step.duration * mobility(sap.matrix, liquid_fraction(sap.matrix, before.enthalpy[cell]))
        if span > 0 and (sap.joined or sap.matrix.gradual):  # `suction` holds only near 0 °C.
            pressure = pressure_before(sap.wood, step, cell)
            onset, per_kelvin = suction_at(sap.wood, state[MELTED], state[MOVED], pressure, span)
        elif span > 0:
            onset, per_kelvin = suction(sap.wood, state[MELTED], state[MOVED], state[ADDED], span)
        corners[_SUCTION_STARTS, cell] = min(onset, corners[ALL_FROZEN, cell])
        capacity[cell] = FUSION * per_kelvin / (sap.wood.fiber.length * sap.cell_area)
    return True


@compiled
def _add_suction_heat(
    part: Part, solid_below: float, corners: Array, capacity: Array, temperature: Array, taken: Array
) -> None:
    for trial in range(len(taken)):
        for cell in each(part):
            onset = corners[_SUCTION_STARTS, cell]
            taken[trial, cell] += capacity[cell] * (clip(temperature[trial, cell], solid_below, onset) - onset)


@kernel
def _volume_step(step: Step, row: int, cell: int, liquid: float, second_order: bool) -> EulerStep:
    """BDF2 would carry a flow on after the sap has frozen, so a cell with any ice in its sap takes backward Euler."""
    if second_order and liquid == 1:
        return EulerStep(step.state[row, cell], step.dt)
    return EulerStep(step.before.state[row, cell], liquid * step.duration)


@kernel
def _bubble_pressure(wood: Wood, moved: float, added: float, temperature: float) -> float:
    return vessel_pressure(wood, bubble_radius_squared(wood.vessel, moved, added), temperature)[0]


@kernel
def pressure_before(wood: Wood, step: Step, cell: int) -> float:
    """p_v at the step's start."""
    state, temperature = step.before.state, step.before.temperature[cell]
    return _bubble_pressure(wood, state[MOVED, cell], state[ADDED, cell], temperature) + state[EXCESS, cell]


@kernel
def step_mobility(sap: Sap, step: Step, cell: int, enthalpy: float) -> float:
    """The mean of M at the two ends of a step."""
    before = liquid_fraction(sap.matrix, step.before.enthalpy[cell])
    return (mobility(sap.matrix, before) + mobility(sap.matrix, liquid_fraction(sap.matrix, enthalpy))) / 2


@kernel
def flow_temperature(sap: Sap, temperature: float) -> float:
    """A cell that freezes solid within a step drew its water before it did."""
    return temperature if sap.matrix.gradual else max(temperature, sap.solid_below)


@kernel
def end_step(
    wood: Wood, state: Array, cell: int, frozen: bool, moved: float, added: float, rigid: float, temperature: float
) -> None:
    """Set a cell's water. `rigid` is p_v in a rigid vessel, and else NaN."""
    if frozen:  # What the fiber drew in freezes too. The stem has had all but a little of that heat.
        state[LOOSE, cell] += FUSION * (state[MELTED, cell] - moved / wood.fiber.length)
        state[MELTED, cell] = moved / wood.fiber.length
    state[MOVED, cell], state[ADDED, cell] = moved, added
    state[EXCESS, cell] = 0.0 if math.isnan(rigid) else rigid - _bubble_pressure(wood, moved, added, temperature)


@compiled
def _flow_all(
    part: Part, sap: Sap, step: Step, corners: Array, temperature: Array, enthalpy: Array, state: Array
) -> None:
    """Set the water's rows in a `state` whose ice core has taken the step."""
    wood, before = sap.wood, step.before
    for cell in each(part):
        liquid = step_mobility(sap, step, cell, enthalpy[cell])
        frozen = temperature[cell] < corners[ALL_FROZEN, cell]
        melted, moved, rooted = state[MELTED, cell], before.state[MOVED, cell], before.state[ADDED, cell]
        rigid_pressure = pressure_before(wood, step, cell) if before.state[EXCESS, cell] else math.nan
        if liquid > 0:
            wall_step = _volume_step(step, MOVED, cell, liquid, step.duration < _WALL_RESOLVED * sap.wall_time)
            root_step = _volume_step(step, ADDED, cell, liquid, step.duration < _ROOTS_RESOLVED * sap.root_time)
            warmth = flow_temperature(sap, temperature[cell])
            flows = Flows(wall_step, root_step, moved, rooted, liquid * step.duration, melted, frozen, warmth)
            moved, rooted, rigid_pressure = flow(wood, flows, rigid_pressure)
        end_step(wood, state, cell, frozen, moved, rooted, rigid_pressure, temperature[cell])


@compiled
def _observe_all(wood: Wood, water: float, state: Array, temperature: Array, values: Array) -> None:
    """Fill the rows of `values` in the order of `_VARIABLES`."""
    for cell in range(len(temperature)):
        melted, moved = state[MELTED, cell], state[MOVED, cell]
        gas = gas_radius_squared(wood.fiber, melted, moved)
        ice = ice_radius_squared(wood.fiber, melted, moved) if melted < water else 0.0
        bubble = bubble_radius_squared(wood.vessel, moved, state[ADDED, cell])
        values[0, cell] = min(math.sqrt(max(ice, gas)), wood.fiber.radius)  # The limits guard against round-off.
        values[1, cell] = min(math.sqrt(gas), values[0, cell])
        values[2, cell] = min(math.sqrt(bubble), wood.vessel.radius)
        values[3, cell] = fiber_pressure(wood, gas)[0]
        values[4, cell] = vessel_pressure(wood, bubble, temperature[cell])[0] + state[EXCESS, cell]
