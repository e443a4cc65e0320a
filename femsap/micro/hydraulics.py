"""Gas pressures in a fiber and its vessel, and the water that they drive through the wall and the roots.

    dU/dt = −λ (𝓛 A/N_f) (p_v − R C_s θ − p_f + ψ),     dV/dt = λ c K_r (p_soil − p_v)

U and V are volumes. m is the melted water per length of fiber.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..errors import SolverError
from ..materials import FUSION, GAS_CONSTANT, ICE_DENSITY, WATER_DENSITY, ZERO_CELSIUS

_SUCTION = FUSION / ZERO_CELSIUS  # Pa for each kelvin below 0 °C
_SHRINKAGE = WATER_DENSITY / ICE_DENSITY - 1  # the room that melting makes, per volume of water
_COLLAPSE = 0.01  # of the bubble's first radius


@dataclass(frozen=True)
class Fiber:
    radius: float
    length: float
    gas_radius: float
    gas_pressure: float
    wall_conductivity: float

    @property
    def water(self) -> float:
        """m when all the ice has melted."""
        return np.pi * (self.radius**2 - self.gas_radius**2) * ICE_DENSITY / WATER_DENSITY

    def gas(self, melted: Array, moved: Array) -> Array:
        """s_gi²."""
        return self.gas_radius**2 + (_SHRINKAGE / np.pi) * melted + moved / (np.pi * self.length)

    def ice(self, melted: Array, moved: Array) -> Array:
        """s_iw²."""
        return self.radius**2 - (melted - moved / self.length) / np.pi


@dataclass(frozen=True)
class Vessel:
    radius: float
    length: float
    bubble_radius: float
    gas_pressure: float
    sugar: float
    fibers: float
    henry: float

    def bubble(self, moved: Array, rooted: Array) -> Array:
        """r²."""
        return self.bubble_radius**2 - (self.fibers * moved + rooted) / (np.pi * self.length)

    def room(self, bubble: Array | float) -> Array | float:
        """G, the cross-section over which the gas spreads, counting what dissolves."""
        return (1 - self.henry) * bubble + self.henry * self.radius**2 if self.henry else bubble


@dataclass(frozen=True)
class Roots:
    conductance: float
    backflow: float
    soil_pressure: float


@dataclass(frozen=True)
class Hydraulics:
    fiber: Fiber
    vessel: Vessel
    roots: Roots
    surface_tension: float
    initial_temperature: float

    @property
    def wall(self) -> float:
        """𝓛 A/N_f, in m³/(s Pa)."""
        fiber = self.fiber
        return fiber.wall_conductivity * 2 * np.pi * fiber.radius * fiber.length / self.vessel.fibers

    def fiber_pressure(self, gas: Array) -> tuple[Array, Array]:
        """p_f, and how fast it falls with U, given s_gi²."""
        fiber = self.fiber
        pressure, tension = (
            fiber.gas_pressure * fiber.gas_radius**2 / gas,
            self.surface_tension / np.sqrt(gas),
        )
        return pressure - 2 * tension, (pressure - tension) / (np.pi * fiber.length * gas)

    def vessel_pressure(self, bubble: Array, temperature: Array | float) -> tuple[Array, Array]:
        """p_v, and how fast it rises with V, given r²."""
        vessel = self.vessel
        amount = vessel.gas_pressure * vessel.room(vessel.bubble_radius**2)
        room, tension = vessel.room(bubble), self.surface_tension / np.sqrt(bubble)
        pressure = amount / (self.initial_temperature + ZERO_CELSIUS) * (temperature + ZERO_CELSIUS) / room
        stiffness = (1 - vessel.henry) * pressure / room - tension / bubble
        return pressure - 2 * tension, stiffness / (np.pi * vessel.length)

    def pull(self, temperature: Array | float) -> Array:
        """Osmosis toward the vessel, less the suction ψ of the fiber's ice."""
        osmosis = GAS_CONSTANT * self.vessel.sugar * (temperature + ZERO_CELSIUS)
        return np.asarray(osmosis + _SUCTION * np.minimum(temperature, 0))

    @property
    def relaxation_time(self) -> float:
        """Of the flow through the wall, at the start."""
        give = self.fiber_pressure(np.array(self.fiber.gas_radius**2))[1]
        rise = self.vessel_pressure(np.array(self.vessel.bubble_radius**2), 0.0)[1]
        rate = float(self.wall * (give + self.vessel.fibers * rise))
        return 1 / rate if rate > 0 else np.inf

    def suction(self, melted: Array, moved: Array, rooted: Array, span: Array) -> tuple[Array, Array]:
        """`flow` linearized: the temperature below which a fiber draws water, and the volume for each further kelvin."""
        roots = self.roots
        inside, give = self.fiber_pressure(self.fiber.gas(melted, moved))
        outside, rise = self.vessel_pressure(self.vessel.bubble(moved, rooted), 0.0)
        head, rise = roots.soil_pressure - outside, np.maximum(rise, 0)
        relief = 1 + rise * span * np.where(head > 0, roots.conductance, roots.backflow * roots.conductance)
        drive = inside + self.pull(0.0) - roots.soil_pressure + head / relief
        wall = self.wall * span
        stiffness = np.maximum(give, 0) + self.vessel.fibers * rise / relief
        return -drive / _SUCTION, _SUCTION * wall / (1 + wall * stiffness)

    def flow(
        self,
        starts: tuple[Array, Array],
        spans: tuple[Array, Array],
        guesses: tuple[Array, Array],
        limit: Array,
        melted: Array,
        frozen: Array,
        temperature: Array,
    ) -> tuple[Array, Array]:
        """U and V after backward Euler steps of λ dt = `spans` from `starts`, with U at most `limit`.

        In the `frozen` fibers m follows U. The `guesses` must leave both gases some room.
        """
        fiber, vessel, roots = self.fiber, self.vessel, self.roots
        wall, pull = self.wall * spans[0], self.pull(temperature)
        inflow = roots.conductance * spans[1]
        outflow = roots.backflow * inflow
        # s_gi² is linear in U, and a fiber that freezes what it draws loses room faster.
        swell = 1 + _SHRINKAGE * frozen
        empty = fiber.gas(np.where(frozen, 0, melted), np.zeros(1))
        per_volume = swell / (np.pi * fiber.length)
        moved, rooted = np.minimum(guesses[0], limit), guesses[1]
        gas, bubble = empty + per_volume * moved, vessel.bubble(moved, rooted)
        if gas.min() <= 0:
            raise SolverError("freezing leaves no room for the gas in a fiber; raise fiber.gas_pressure")
        for _ in range(60):
            fiber_pressure, fiber_stiffness = self.fiber_pressure(gas)
            pressure, stiffness = self.vessel_pressure(bubble, temperature)
            # Where surface tension makes a bubble unstable, its slope would send Newton the wrong way.
            stiffness, fiber_stiffness = np.maximum(stiffness, 0), swell * np.maximum(fiber_stiffness, 0)
            head = roots.soil_pressure - pressure
            root = np.where(head > 0, inflow, outflow)
            relief = 1 + root * stiffness
            free = (starts[1] - rooted + root * head) / relief  # the change in V if U stayed
            coupling = stiffness * vessel.fibers / relief
            drive = fiber_pressure + pull - pressure - stiffness * free
            d_moved = (starts[0] - moved + wall * drive) / (1 + wall * (coupling + fiber_stiffness))
            d_moved = np.minimum(d_moved, limit - moved)
            d_rooted = free - root * coupling * d_moved

            d_gas = per_volume * d_moved / gas
            d_bubble = (vessel.fibers * d_moved + d_rooted) / (np.pi * vessel.length * bubble)
            change = np.maximum(np.abs(d_gas), np.abs(d_bubble))
            damping = 0.5 / np.maximum(change, 0.5)  # neither gas gains or loses more than half its room
            moved, rooted = moved + damping * d_moved, rooted + damping * d_rooted
            gas, bubble = empty + per_volume * moved, vessel.bubble(moved, rooted)
            if bubble.min() < (_COLLAPSE * vessel.bubble_radius) ** 2:
                raise SolverError(
                    "a vessel's bubble collapsed to under 1% of its first radius, where the model ends; "
                    "lower vessel.henry, or raise vessel.gas_pressure or vessel.bubble_radius"
                )
            if change.max() < 1e-4:  # what is left is about its square
                break
        else:
            raise SolverError("the iteration on the flow through the fiber wall did not converge")
        if bubble.max() > vessel.radius**2:
            raise SolverError(
                "a vessel ran dry: its bubble outgrew vessel.radius, where the model ends; "
                "lower vessel.gas_pressure or vessel.bubble_radius"
            )
        return np.minimum(moved, limit), rooted
