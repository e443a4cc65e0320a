"""Ice bars in the two-phase form, in which the disc's water can freeze too."""

import numpy as np

from ..arrays import Array, clip
from .disc import Disc
from .law import Exchange, Step, Variable


class TwoPhaseBars:
    """The state is the enthalpy of each ring, and then their mean, by which the step is controlled."""

    def __init__(self, disc: Disc, cell_size: float, radius: float, merge: bool, start: float, coldest: float) -> None:
        self._disc, self._merge = disc, merge
        self._shares = disc.areas / cell_size**2
        self._radius = disc.radius if start < 0 else radius  # of all the ice at the start
        self._ice = np.pi * self._radius**2
        most_ice = 1 if coldest < 0 else (self._radius / disc.radius) ** 2
        self.scale = [np.inf] * len(disc.areas) + [disc.material.latent_heat * most_ice]

    def initial(self, temperature: Array, enthalpy: Array) -> Array:
        areas = self._disc.areas
        ice = clip((self._ice - areas.cumsum()) / areas + 1, 0.0, 1.0)[:, None]
        return self._state(enthalpy + ice * np.minimum(self._disc.material.solidus - enthalpy, 0))

    def _state(self, rings: Array) -> Array:
        return np.vstack([rings, self._shares @ rings / self._shares.sum()])

    def energy(self, state: Array) -> Array:
        return self._shares @ state[:-1]

    def ice_fraction(self, state: Array) -> Array:
        return self._disc.areas @ (1 - self._disc.material.liquid_fraction(state[:-1])) / self._ice

    def variables(self, state: Array, temperature: Array) -> dict[str, Variable]:
        radius = np.minimum(self._radius * np.sqrt(self.ice_fraction(state)), self._disc.radius)
        return {"s_iw": Variable(radius, "m", "radius of a bar that holds the disc's ice")}

    def exchange(self, step: Step) -> Exchange:
        """Each disc is solved at a few trial temperatures, and its response is linear between them."""
        disc, material = self._disc, self._disc.material
        dt = np.full_like(step.before.temperature, step.dt)
        if self._merge:  # A merged cell is given all the time that it needs to reach T₁.
            merged = (step.before.temperature > 0) & (self.ice_fraction(step.before.state) < 1e-12)
            dt += merged * 1e6 * disc.radius**2 * material.heat_capacity / material.conductivity
        # This far from 0 °C, a whole disc melts or freezes within the step.
        slowest = min(material.conductivity, material.conductivity_frozen)
        sweep = material.latent_heat * disc.radius**2 / (3 * slowest * dt)
        trials = self._trials(step, sweep)

        start = np.broadcast_to(step.state[:-1].T, (*trials.shape, len(disc.areas)))
        guess = np.where((np.abs(trials) >= sweep)[..., None], material.enthalpy(trials)[..., None], start)
        flat = -1, len(disc.areas)
        solved = disc.advance(start.reshape(flat), np.tile(dt, len(trials)), trials.ravel(), guess.reshape(flat))
        rings = solved.reshape(start.shape)
        heats, cells = np.maximum.accumulate((rings - start) @ self._shares), np.arange(len(dt))

        def bracket(temperature: Array) -> tuple[Array, Array]:
            below = (temperature[..., None, :] >= trials[1:-1]).sum(axis=-2)
            low, high = trials[below, cells], trials[below + 1, cells]
            return below, clip((temperature - low) / (high - low), 0.0, 1.0)

        def heat(temperature: Array, enthalpy: Array) -> Array:
            below, share = bracket(temperature)
            return heats[below, cells] + share * (heats[below + 1, cells] - heats[below, cells])

        def advance(temperature: Array, enthalpy: Array, taken: Array) -> Array:
            below, share = bracket(temperature)
            new = rings[below, cells].T + share * (rings[below + 1, cells] - rings[below, cells]).T
            round_off = taken - self._shares @ (new - step.state[:-1])
            return self._state(new + round_off / self._shares.sum())

        thawed = (rings.min(axis=2) >= -1e-12 * material.latent_heat) & (trials >= 0)
        return Exchange(
            heat, list(trials), advance, np.where(thawed, trials, np.inf).min(axis=0) if self._merge else None
        )

    def _trials(self, step: Step, sweep: Array) -> Array:
        """Close around the forecast, where a coarse cell needs them, and at the corners of a small cell's response."""
        material, expected = self._disc.material, clip(step.expected.temperature, -100.0, 100.0)
        doubt = np.minimum(np.abs(expected - step.before.temperature), 40)
        plateau = material.temperature(np.array([material.solidus, material.liquidus]))
        far = np.abs(expected) + doubt + min(1 - plateau[0], 40)
        edges = clip(plateau[:, None] + [[-1], [1]] * sweep, -0.99 * far, 0.99 * far)
        trials = [-far, far, *edges, 0 * far, expected - doubt / 2, expected, expected + doubt / 2]
        if material.rounding:
            corners = material.temperature(
                np.array([material.solidus, material.liquidus]) + material.rounding * np.array([1, -1])
            )
            trials += list(np.maximum(corners[:, None], -0.99 * far))
        return np.sort(trials, axis=0)
