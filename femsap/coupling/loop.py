"""The FE² loop: T₁ goes down to the cells and their heat comes up, implicitly, in steps of BDF2."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import SolverError
from ..kernels import compiled
from ..macro.body import BARK, ENTHALPY, TEMPERATURE, Body
from ..macro.outside import Outside
from ..micro.law import Law, Snapshot, Step
from .control import LARGEST_ERROR, StepControl
from .history import STATE, History, Level, snapshot
from .thaw import ThawClock

_FIRST_STEP = 1e-4  # of the body's diffusion time, times the tolerance
_INSTANT = 1e-4  # of the planned step; an error that outlasts this much shortening is a jump, as at a merge
_AFTER_JUMP = 0.1  # of the planned step; the next one has no history, and so is of first order
_SPARE_ROUNDS = 30  # between body and cells, beyond one for each node that a front may have to cross
_RETRIES = 40  # of one step, each time shorter
# A failed step adds 2 to a count, and one that succeeds takes 1 off. So the count grows only while over a third fail,
# as when a run creeps toward a state in which the model has no answer.
_STALLED = 1000
_ROUND_OFF = 1e-12  # of the run's largest temperature or its range
_SLACK = 10.0  # of the body's accuracy, by which a temperature may leave its bounds
# A body has settled when it differs from the air by this share of what it did at first, and when it would take in
# this share of the heat so far if it went on at its present rate for as long again.
_SETTLED = 1e-2
_LEAST_SHARE, _LEAST_WARMING = 1e-3, 1e-6  # of the stored energy, and in K; see `energy_residual`

# The mean error is blind to the last moments of one cell's ice, which set its thaw time. So these limit a step:
_BROAD_ZONE_STEP = 0.4  # × √tolerance × the time so far, while several cells are nearly melted through
_MOST_MELTED = 0.5  # of the ice that is left, since the front speeds up toward the axis
_LAST_STEP = 0.3  # × tolerance × the time so far, if it melts the last cell
_CLOSING_IN = 0.25  # of a step that melted the last cell and was too long


class Loop:
    """Steps a body and its cells through time, from one `temperature` everywhere."""

    def __init__(self, body: Body, law: Law, outside: Outside, temperature: float, tolerance: float) -> None:
        self.body, self.law, self.outside, self.air = body, law, outside, outside.air
        values = body.initial(temperature)
        state = law.initial(values[TEMPERATURE], values[ENTHALPY])
        self.first = Level(0.0, np.ascontiguousarray(np.vstack([values, state])))
        self.history = History(self.first)
        self.clock = ThawClock(body.volumes * body.mesh.sapwood, law.ice_fraction(state), len(body.mesh.surface.nodes))
        low, high = law.temperature_range(state)
        low, high = min(low, temperature, outside.extremes[0]), max(high, temperature, outside.extremes[1])
        temperature_range = float(high - low)
        heat = body.material.heat_scale(temperature_range)
        self._control = StepControl(tolerance, temperature_range, heat, law.scale)
        self._slack = _ROUND_OFF * max(temperature_range, abs(low), abs(high)) + _SLACK * body.accuracy
        self._duration = _FIRST_STEP * tolerance * body.diffusion_time
        self._heat_in = self._heat_crossed = 0.0
        self._setbacks = 0

    def levels(self, end: float) -> Iterator[Level]:
        """Step on to the time `end`, yielding each new level."""
        while self.history.now.time < end:
            level, smooth = self._accepted_step(end)
            self.history.append(level, smooth)
            self._heat_in += level.heat_in
            self._heat_crossed += abs(level.heat_in)
            yield level

    def _accepted_step(self, end: float) -> tuple[Level, bool]:
        """The next level, and whether it follows smoothly from the last."""
        history, control, clock, now = self.history, self._control, self.clock, self.history.now.time
        stop = min(end, self.air.next_stop(now), self.law.next_stop(now))
        longest = control.tolerance**0.5 * (_BROAD_ZONE_STEP * now if clock.in_broad_zone else end)
        closing_in = max(_MOST_MELTED * clock.time_left, _LAST_STEP * control.tolerance * now)
        planned = self._duration = min(self._duration, longest, closing_in)
        reason = "the time step fell to round-off"
        for _ in range(_RETRIES):
            time = control.end_of_step(now, self._duration, stop)
            duration = time - now
            if duration <= 0:
                break
            try:
                level, error = self._bounded_step(time)
            except SolverError as failure:
                reason, self._duration = str(failure), duration / 2
                self._setbacks += 2
                if self._setbacks > _STALLED:
                    break
                continue
            smooth = error <= LARGEST_ERROR
            if not smooth and duration > _INSTANT * planned:
                self._duration = control.resize(duration, error)
                continue
            if clock.thaw_time is None:
                ice = self.law.ice_fraction(level.values[STATE:])
                if history.steps and duration > _LAST_STEP * control.tolerance * time and clock.ends_with(ice):
                    self._duration = _CLOSING_IN * duration
                    continue
                clock.record(now, duration, ice)
            self._duration = control.resize(duration, error) if smooth else _AFTER_JUMP * planned
            self._setbacks = max(self._setbacks - 1, 0)
            return level, smooth
        raise SolverError(f"stopped at t = {now:.6g} s: {reason}")

    def _bounded_step(self, time: float) -> tuple[Level, float]:
        """A BDF2 step and its error. If that breaks the maximum principle, backward Euler takes over, which cannot."""
        history, law, (outside, coldest, warmest) = self.history, self.law, self.outside.at(time)
        duration = time - history.now.time
        shift, before = history.bdf2_shift(duration), snapshot(history.now.values)
        start, expected = history.extrapolate(shift, duration)
        level, state = self._step(time, outside, shift, start, before, expected)
        ranges = law.temperature_range(before.state) + law.temperature_range(state)
        if not _within_bounds(history.now.values, level.values, *ranges, coldest, warmest, self._slack):
            level, _ = self._step(time, outside, 0.0, history.now.values, before, level.values)
        return level, self._control.error(history, duration, expected, level.values)

    def _step(
        self, time: float, outside: Any, shift: float, start: Array, before: Snapshot, expected: Array
    ) -> tuple[Level, Array]:
        """The cells respond, the body is solved, and the cells advance with the very heat that the body gave up.

        Returns the level, and the cells' state in it.
        """
        history = self.history
        duration = time - history.now.time
        step = Step(start[STATE:], duration - shift, before, duration, snapshot(expected))
        cells = self.law.exchange(step)
        values = np.empty(start.shape)
        heat_in, taken = self.body.advance(start, expected, step.dt, outside, cells, values)
        rounds, temperature = 0, values[TEMPERATURE]
        while self.law.revise(temperature, taken):
            if (rounds := rounds + 1) > _SPARE_ROUNDS + len(taken):
                raise SolverError("the iteration between the body and its cells did not settle")
            heat_in, taken = self.body.advance(start, values, step.dt, outside, cells, values)
        values[STATE:] = state = cells.advance(temperature, values[ENTHALPY], taken)
        carried = history.now.heat_in * shift / history.last_step if shift else 0.0
        return Level(time, values, heat_in + carried), state

    def has_settled(self) -> bool:
        """Whether next to no heat still enters and, unless the sun shines, all is about as warm as a steady air."""
        history, air = self.history, self.air.temperature(self.history.now.time)
        first, last = (self._furthest_from(air, level.values) for level in (self.first, history.now))
        flowing = abs(history.now.heat_in) * history.now.time
        as_warm = last < _SETTLED * first or self.outside.is_sunlit
        return as_warm and flowing < _SETTLED * self._heat_crossed * history.last_step

    def _furthest_from(self, air: float, values: Array) -> float:
        low, high = self.law.temperature_range(values[STATE:])
        return max(np.abs(values[TEMPERATURE] - air).max(), air - low, high - air)

    def energy_residual(self) -> float:
        """|heat in − change in stored energy| over all the heat that crossed the surface.

        Stored energy is summed from the states. Where next to no heat crossed, the round-off in that sum
        would swamp the ratio, so the divisor has two lower limits.
        """
        if not self._heat_crossed:
            return 0.0
        first, last = (
            self.body.stored(level.values, self.law.energy(level.values[STATE:]))
            for level in (self.first, self.history.now)
        )
        least_heat = _LEAST_WARMING * self.body.material.heat_capacity * self.body.volumes.sum()
        size = max(self._heat_crossed, _LEAST_SHARE * np.abs([first, last]).max(), least_heat)
        return float(abs(self._heat_in - (last - first).sum()) / size)


@compiled
def _within_bounds(
    old: Array,
    new: Array,
    low: float,
    high: float,
    new_low: float,
    new_high: float,
    coldest: float,
    warmest: float,
    slack: float,
) -> bool:
    """Whether the new temperatures lie within the range of the old ones and of those outside.

    The cells had the range `low` to `high`, and now have `new_low` to `new_high`. Outside it is `coldest` to `warmest`.
    """
    low, high = min(low, coldest), max(high, warmest)
    for node in range(old.shape[1]):
        low = min(low, old[TEMPERATURE, node], old[BARK, node])
        high = max(high, old[TEMPERATURE, node], old[BARK, node])
    within = low - slack <= new_low and new_high <= high + slack
    for node in range(new.shape[1]):
        within &= low - slack <= new[TEMPERATURE, node] <= high + slack
    return within
