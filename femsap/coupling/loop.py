"""The FE² loop: T₁ goes down to the cells and their heat comes up, implicitly, in steps of BDF2."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Array
from ..errors import SolverError
from ..macro.air import Air
from ..macro.stem import Stem
from ..micro.law import CellLaw, Step, checked_start
from .control import StepControl
from .history import ENTHALPY, GAINED, STATE, TEMPERATURE, History, Level, snapshot
from .thaw import ThawClock

_FIRST_STEP = 1e-4  # of the stem's diffusion time, times the tolerance
_INSTANT = 1e-4  # of the planned step; an error that outlasts this much shortening is a jump, as at a merge
_RETRIES = 40  # of one step, each time shorter


class Loop:
    def __init__(self, stem: Stem, law: CellLaw, air: Air, temperature: float, tolerance: float) -> None:
        self.stem, self.law, self.air = stem, law, air
        temperatures = np.full_like(stem.x, temperature)
        enthalpy = stem.material.enthalpy(temperatures)
        state = checked_start(law, temperatures, enthalpy)
        self.first = Level(0.0, np.vstack([0 * enthalpy, enthalpy, temperatures, state]))
        self.history = History(self.first)
        self.clock = ThawClock(stem.volumes, law.ice_fraction(state))
        spread = float(np.ptp([0, temperature, *air.extremes]))
        heat = max(stem.material.latent_heat, stem.material.heat_capacity * spread)
        self._control = StepControl(tolerance, spread, heat, law.scale)
        self._slack = 1e-12 * spread
        self._duration = _FIRST_STEP * tolerance * stem.diffusion_time
        self._heat_in = self._heat_crossed = 0.0

    def levels(self, end: float) -> Iterator[Level]:
        """Step on to the time `end`, yielding each new level."""
        while self.history.now.time < end:
            level, ice, smooth = self._accepted_step(end)
            now = self.history.now.time
            self.clock.record(now, level.time - now, ice)
            self.history.append(level, smooth)
            self._heat_in += level.heat_in
            self._heat_crossed += abs(level.heat_in)
            yield level

    def _accepted_step(self, end: float) -> tuple[Level, Array, bool]:
        """The next level, its ice, and whether it follows smoothly from the last."""
        history, control, now = self.history, self._control, self.history.now.time
        stop = min(end, self.air.next_stop(now))
        # The mean error is blind to the last moments of one cell's ice, which set its thaw time.
        longest = control.tolerance**0.5 * (0.4 * now if self.clock.in_broad_zone else end)
        planned = self._duration = min(self._duration, longest)
        reason = "the time step fell to round-off"
        for _ in range(_RETRIES):
            time = control.reach(now, self._duration, stop)
            duration = time - now
            if duration <= 0:
                break
            expected, air = history.ahead(duration), self.air.temperature(time)
            try:
                level = self._step(time, air, history.lead(duration), expected)
                if not self._within_bounds(level, air):  # Backward Euler keeps the maximum principle.
                    level = self._step(time, air, 0.0, level.values)
                error = control.error(level.values - expected - history.bend(duration))
            except SolverError as failure:
                reason, self._duration = str(failure), duration / 2
                continue
            ice = self.law.ice_fraction(level.values[STATE:])
            if error > 1.5 and duration > _INSTANT * planned:
                self._duration = control.resize(duration, error)
            elif self.clock.ends_with(ice) and history.steps and duration > 0.3 * control.tolerance * time:
                self._duration = duration / 4  # The front speeds up at the axis, so close in on that moment.
            else:
                self._duration = control.resize(duration, error) if error <= 1.5 else planned / 10
                return level, ice, error <= 1.5
        raise SolverError(f"stopped at t = {now:.6g} s: {reason}")

    def _step(self, time: float, air: float, lead: float, expected: Array) -> Level:
        """One operator-split step. The cells advance with the very heat that the stem gave up."""
        history = self.history
        start, duration = history.ahead(lead), time - history.now.time
        step = Step(start[STATE:], duration - lead, snapshot(history.now.values), duration, snapshot(expected))
        cells = self.law.exchange(step)
        guess = expected[GAINED] - start[GAINED]
        stem = self.stem.advance(start[ENTHALPY], step.dt, air, cells.heat, cells.corners, cells.merges_above, guess)
        values = np.empty_like(start)
        values[GAINED] = start[GAINED] + self.stem.fraction * (stem.enthalpy - start[ENTHALPY]) + stem.taken
        values[ENTHALPY], values[TEMPERATURE] = stem.enthalpy, stem.temperature
        values[STATE:] = cells.advance(stem.temperature, stem.enthalpy, stem.taken)
        carried = history.now.heat_in * lead / history.last_step if lead else 0.0
        return Level(time, values, stem.heat_in + carried)

    def _within_bounds(self, level: Level, air: float) -> bool:
        old, new = self.history.now.values[TEMPERATURE], level.values[TEMPERATURE]
        low, high = min(old.min(), air, 0), max(old.max(), air, 0)
        return bool(low - self._slack <= new.min() and new.max() <= high + self._slack)

    def energy_residual(self) -> float:
        """|heat in − change in stored energy| over all the heat that crossed the surface.

        Stored energy is summed from the states. Where next to no heat crossed, the round-off in that sum
        would swamp the ratio, so the divisor is at least a thousandth of the energies summed,
        and at least the heat that warms the stem by a microkelvin.
        """
        if not self._heat_crossed:
            return 0.0
        first, last = (
            np.array([self.stem.fraction * values[ENTHALPY], self.law.energy(values[STATE:])]) @ self.stem.volumes
            for values in (self.first.values, self.history.now.values)
        )
        microkelvin = 1e-6 * self.stem.material.heat_capacity * self.stem.volumes.sum()
        size = max(self._heat_crossed, 1e-3 * np.abs([first, last]).max(), microkelvin)
        return float(abs(self._heat_in - (last - first).sum()) / size)
