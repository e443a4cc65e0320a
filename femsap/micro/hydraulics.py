"""Gas pressures in a fiber and its vessel, and the water that they drive through the wall and the roots.

    dU/dt = −λ (𝓛 A/N_f) (p_v − R C_s θ − p_f + ψ),     dV/dt = λ c K_r (p_soil − p_v)

U and V are volumes. m is the melted water per length of fiber.
"""

from dataclasses import dataclass
from functools import cached_property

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

    @cached_property
    def _gases(self) -> tuple[Array, Array, Array]:
        """For the fiber and the vessel, as columns: p G at the start, and the slope and offset of G in radius²."""
        fiber, vessel = self.fiber, self.vessel
        slope, offset = np.array([[[1], [1 - vessel.henry]], [[0], [vessel.henry * vessel.radius**2]]])
        room = slope * [[fiber.gas_radius**2], [vessel.bubble_radius**2]] + offset
        return np.array([[fiber.gas_pressure], [vessel.gas_pressure]]) * room, slope, offset

    def amounts(self, temperature: Array) -> Array:
        """p G in the fibers and the vessels. Only the vessel's gas follows the temperature."""
        amounts = self._gases[0].repeat(len(temperature), axis=1)
        amounts[1] *= (temperature + ZERO_CELSIUS) / (self.initial_temperature + ZERO_CELSIUS)
        return amounts

    def pressures(self, squares: Array, amounts: Array) -> tuple[Array, Array]:
        """p_f and p_v, given s_gi² and r², and how fast they fall as those grow.

        Where surface tension makes a bubble unstable that slope would send Newton the wrong way, so it stops at 0.
        """
        _, slope, offset = self._gases
        room = slope * squares + offset if self.vessel.henry else squares
        gas, tension = amounts / room, self.surface_tension / np.sqrt(squares)
        excess = gas - tension
        stiffness = slope * gas / room - tension / squares if self.vessel.henry else excess / squares
        return excess - tension, np.maximum(stiffness, 0)

    def squares(self, melted: Array, moved: Array, rooted: Array) -> Array:
        return np.array([self.fiber.gas(melted, moved), self.vessel.bubble(moved, rooted)])

    def pull(self, temperature: Array | float) -> Array:
        """Osmosis toward the vessel, less the suction ψ of the fiber's ice."""
        osmosis = GAS_CONSTANT * self.vessel.sugar * (temperature + ZERO_CELSIUS)
        return osmosis + _SUCTION * np.minimum(temperature, 0)

    @cached_property
    def _growth(self) -> Array:
        """Of s_gi² and r² with U, as a column."""
        return np.array([[1 / self.fiber.length], [-self.vessel.fibers / self.vessel.length]]) / np.pi

    @property
    def relaxation_time(self) -> float:
        """Of the flow through the wall, at the start."""
        zero = np.zeros(1)
        stiffness = self.pressures(self.squares(zero, zero, zero), self._gases[0])[1]
        rate = self.wall * float((stiffness * np.abs(self._growth)).sum())
        return 1 / rate if rate else np.inf

    def _relieved(self, pressure: Array, rise: Array, owed: Array | float, span: Array) -> tuple[Array, Array]:
        """The change in V if U stayed, and the share of a vessel's stiffness that the roots leave it.

        `rise` is dp_v/dV, and `owed` is how far V lies below the start of its step.
        """
        roots = self.roots
        head = roots.soil_pressure - pressure
        conductance = span * np.where(head > 0, roots.conductance, roots.backflow * roots.conductance)
        left = 1 / (1 + conductance * rise)
        return (owed + conductance * head) * left, left

    def suction(self, melted: Array, moved: Array, rooted: Array, span: Array) -> tuple[Array, Array]:
        """`flow` linearized: the temperature below which a fiber draws water, and the volume per kelvin below it."""
        (inside, outside), stiffness = self.pressures(self.squares(melted, moved, rooted), self.amounts(0 * span))
        give, rise = stiffness * np.abs(self._growth)
        each = rise / self.vessel.fibers
        taken, left = self._relieved(outside, each, 0.0, span)
        drive, wall = inside + self.pull(0.0) - outside - each * taken, self.wall * span
        return drive / -_SUCTION, _SUCTION * wall / (1 + wall * (give + rise * left))

    def flow(
        self,
        wall_step: tuple[Array, Array],
        root_step: tuple[Array, Array],
        guesses: Array,
        limit: Array,
        melted: Array,
        frozen: Array,
        temperature: Array,
    ) -> tuple[Array, Array]:
        """U and V after backward Euler steps, each given by its start and its λ dt, with U at most `limit`.

        In the `frozen` fibers m follows U. The `guesses` must leave both gases some room.
        """
        vessel, amounts = self.vessel, self.amounts(temperature)
        wall, pull = self.wall * wall_step[1], self.pull(temperature)
        moved, rooted = np.minimum(guesses[0], limit), guesses[1]
        squares = self.squares(np.where(frozen, moved / self.fiber.length, melted), moved, rooted)
        if squares.min() <= 0:
            raise SolverError("freezing leaves no room for the gas in a fiber; raise fiber.gas_pressure")
        growth = self._growth.repeat(len(moved), axis=1)
        growth[0] *= 1 + _SHRINKAGE * frozen  # Water that freezes as it enters takes more room.
        sizes, per_volume = np.abs(growth), 1 / (np.pi * vessel.length)
        for _ in range(40):
            (inside, outside), stiffness = self.pressures(squares, amounts)
            (give, rise), drive = stiffness * sizes, inside + pull - outside
            if self.roots.conductance:
                each = per_volume * stiffness[1]
                taken, left = self._relieved(outside, each, root_step[0] - rooted, root_step[1])
                rise, drive = rise * left, drive - each * taken
            d_moved = np.minimum((wall_step[0] - moved + wall * drive) / (1 + wall * (give + rise)), limit - moved)
            d_squares, d_rooted = growth * d_moved, 0.0
            if self.roots.conductance:
                d_rooted = taken + (left - 1) * vessel.fibers * d_moved
                d_squares[1] -= per_volume * d_rooted

            changes = np.abs(d_squares / squares)
            if (change := changes.max()) > 0.5:  # Neither gas gains or loses more than half its room at once.
                damping = 0.5 / np.maximum(changes.max(axis=0), 0.5)
                d_moved, d_rooted, d_squares = damping * d_moved, damping * d_rooted, damping * d_squares
            moved, rooted, squares = moved + d_moved, rooted + d_rooted, squares + d_squares
            if change < 1e-3:  # What is left is about its square.
                break
        self._check(squares[1], converged=change < 1e-3)
        return np.minimum(moved, limit), rooted

    def _check(self, bubble: Array, converged: bool) -> None:
        if bubble.min() < (_COLLAPSE * self.vessel.bubble_radius) ** 2:
            raise SolverError(
                "a vessel's bubble collapsed to under 1% of its first radius, where the model ends; "
                "lower vessel.henry, or raise vessel.gas_pressure or vessel.bubble_radius"
            )
        if bubble.max() > self.vessel.radius**2:
            roots = ", or raise roots.soil_pressure" if self.roots.conductance else ""
            raise SolverError(
                "a vessel ran dry: its bubble outgrew vessel.radius, where the model ends; "
                f"lower vessel.gas_pressure or vessel.bubble_radius{roots}"
            )
        if not converged:
            raise SolverError("the iteration on the flow through the fiber wall did not converge")
