"""Ice bars in the two-phase form, in which the disc's water can freeze too.

Each disc is solved at a few trial temperatures, and its response is linear between them.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..kernels import Bound, clip, compiled, kernel
from ..materials import Material, at_temperature, liquid_fraction, segment_of
from .disc import RING, Disc, advance_disc, assemble_disc
from .law import Exchange, Step, Variable

_HOTTEST_FORECAST = 100.0  # °C, either way; with twice the next, the trials stay within the material's table
_WIDEST_MARGIN = 40.0  # K
_INSIDE = 0.99  # of the outermost trials, which no other may equal
_TRIALS = 8  # and one for each rounded corner of ω


_MEAN, _ICE = -2, -1  # the rows of the state that follow the rings


class _Bars(NamedTuple):
    disc: Disc
    shares: Array
    """Of the cell's area, for each ring."""
    corners: Array
    """The temperatures at the ends of the plateau, and then those at which its rounded corners end."""
    sweep: float
    """The K s from 0 °C in which a whole disc melts or freezes."""
    merge: bool


class TwoPhaseBars:
    """The state is each ring's enthalpy, their mean, by which the step is controlled, and the ice fraction."""

    observed_rows = (_ICE,)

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
    ) -> None:
        disc = assemble_disc(disc_radius, material, rings)
        corners = [material.solidus, material.liquidus]
        if material.rounding:
            corners += [material.solidus + material.rounding, material.liquidus - material.rounding]
        sweep = material.latent_heat * disc_radius**2 / (3 * min(material.conductivity, material.conductivity_frozen))
        self._bars = _Bars(disc, disc.areas / cell_size**2, material.temperature(np.array(corners)), sweep, merge)
        self._solve = Bound(_solve_all, self._bars, np.empty(rings, RING))
        self._material, self._disc_radius = material, disc_radius
        self._radius = disc_radius if start < 0 else radius  # of all the ice at the start
        self._ice = np.pi * self._radius**2
        self._advance = Bound(_advance_all, self._bars, material, self._ice)
        most_ice = 1 if coldest < 0 else (self._radius / disc_radius) ** 2
        self.scale = [np.inf] * rings + [material.latent_heat * most_ice, np.inf]

    def initial(self, temperature: Array, enthalpy: Array) -> Array:
        areas = self._bars.disc.areas
        ice = np.clip((self._ice - areas.cumsum()) / areas + 1, 0.0, 1.0)[:, None]
        rings = enthalpy + ice * np.minimum(self._material.solidus - enthalpy, 0)
        frozen = areas @ (1 - liquid_fraction(self._material, rings))
        return np.vstack([rings, areas @ rings / areas.sum(), frozen / self._ice])

    def energy(self, state: Array) -> Array:
        return self._bars.shares @ state[:_MEAN]

    def ice_fraction(self, state: Array) -> Array:
        return state[_ICE]

    def variables(self, state: Array, temperature: Array) -> dict[str, Variable]:
        radius = np.minimum(self._radius * np.sqrt(self.ice_fraction(state)), self._disc_radius)
        return {"s_iw": Variable(radius, "m", "radius of a bar that holds the disc's ice")}

    def exchange(self, step: Step) -> Exchange:
        bars, (rows, cells) = self._bars, step.state.shape
        trials = np.empty((_TRIALS + len(bars.corners) - 2, cells))
        heats, merges_above = np.empty_like(trials), np.empty(cells)
        solutions = np.empty((cells, len(trials), rows + _MEAN))
        self._solve(step, trials, solutions, heats, merges_above)

        def heat(temperature: Array, enthalpy: Array) -> Array:
            taken = np.empty_like(temperature)
            _heat_all(trials, heats, temperature, taken)
            return taken

        def advance(temperature: Array, enthalpy: Array, taken: Array) -> Array:
            new = np.empty_like(step.state)
            self._advance(trials, solutions, step.state, temperature, taken, new)
            return new

        return Exchange(heat, trials, advance, merges_above if bars.merge else None)


@kernel
def _choose_trials(corners: Array, sweep: float, before: float, expected: float, trials: Array) -> None:
    """Close around the forecast, where a coarse cell needs them, and at the corners of a small cell's response."""
    expected = clip(expected, -_HOTTEST_FORECAST, _HOTTEST_FORECAST)
    doubt = min(abs(expected - before), _WIDEST_MARGIN)
    far = abs(expected) + doubt + min(1 - corners[0], _WIDEST_MARGIN)
    trials[0], trials[1], trials[2] = -far, far, 0.0
    trials[3], trials[4] = (
        max(corners[0] - sweep, -_INSIDE * far),
        clip(corners[1] + sweep, -_INSIDE * far, _INSIDE * far),
    )
    trials[5], trials[6], trials[7] = expected - doubt / 2, expected, expected + doubt / 2
    for corner in range(2, len(corners)):
        trials[_TRIALS + corner - 2] = max(corners[corner], -_INSIDE * far)
    for last in range(1, len(trials)):
        for index in range(last, 0, -1):
            if trials[index] < trials[index - 1]:
                trials[index], trials[index - 1] = trials[index - 1], trials[index]


@kernel
def _is_liquid(disc: Disc, enthalpy: Array) -> bool:
    for ring in range(len(disc.areas)):  # noqa: SIM110 (numba has no generator expressions)
        if enthalpy[ring] < -disc.round_off:
            return False
    return True


@compiled
def _solve_all(
    bars: _Bars, rings: Array, step: Step, trials: Array, solutions: Array, heats: Array, merges_above: Array
) -> None:
    disc = bars.disc
    for cell in range(len(solutions)):
        before, start, dt = step.before.temperature[cell], step.state[:, cell], step.dt
        merged = bars.merge and before > 0 and _is_liquid(disc, step.before.state[:, cell])
        _choose_trials(bars.corners, bars.sweep / dt, before, step.expected.temperature[cell], trials[:, cell])
        merges_above[cell], heat = np.inf, -np.inf
        for trial in range(len(trials)):
            solution = solutions[cell, trial]
            enthalpy, temperature, potential = at_temperature(disc.knots, trials[trial, cell])
            for ring in range(len(rings)):
                solution[ring] = enthalpy if merged or abs(temperature) >= bars.sweep / dt else start[ring]
            if not merged:
                advance_disc(disc, start, dt, potential, rings, solution)
            gain = 0.0
            for ring in range(len(rings)):
                gain += bars.shares[ring] * (solution[ring] - start[ring])
            heats[trial, cell] = heat = max(heat, gain)
            if temperature >= 0 and _is_liquid(disc, solution):
                merges_above[cell] = min(merges_above[cell], temperature)


@kernel
def _bracket(trials: Array, temperature: float) -> tuple[int, float]:
    """The trial below a temperature, and the share of the way from there to the next."""
    below = segment_of(trials, temperature)
    return below, clip((temperature - trials[below]) / (trials[below + 1] - trials[below]), 0.0, 1.0)


@compiled
def _heat_all(trials: Array, heats: Array, temperature: Array, taken: Array) -> None:
    for cell in range(taken.shape[1]):
        for knot in range(len(taken)):
            below, share = _bracket(trials[:, cell], temperature[knot, cell])
            taken[knot, cell] = heats[below, cell] + share * (heats[below + 1, cell] - heats[below, cell])


@compiled
def _advance_all(
    bars: _Bars,
    material: Material,
    first_ice: float,
    trials: Array,
    solutions: Array,
    state: Array,
    temperature: Array,
    taken: Array,
    new: Array,
) -> None:
    shares = bars.shares
    for cell in range(len(taken)):
        below, share = _bracket(trials[:, cell], temperature[cell])
        low, high = solutions[cell, below], solutions[cell, below + 1]
        round_off, stored, whole = taken[cell], 0.0, 0.0
        for ring in range(len(shares)):
            new[ring, cell] = low[ring] + share * (high[ring] - low[ring])
            round_off -= shares[ring] * (new[ring, cell] - state[ring, cell])
            stored += shares[ring] * new[ring, cell]
            whole += shares[ring]
        ice = 0.0
        for ring in range(len(shares)):
            new[ring, cell] += round_off / whole
            ice += bars.disc.areas[ring] * (1 - liquid_fraction(material, new[ring, cell]))
        new[_MEAN, cell], new[_ICE, cell] = (stored + round_off) / whole, ice / first_ice
