"""Weighted least squares over the runs of a solver whose adaptive steps make it slightly rough in its keys."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from ...arrays import Array
from ...errors import SolverError
from .comparison import rms
from .matching import Series
from .noise import Misfit, Noise, estimate_noise, uncertainty
from .parameters import Parameter
from .trials import Trial, Trials

# In units of position, so about as shares of a positive key.
_DIFFERENCE = 0.2  # to each side; far above the roughness, while a central difference is still good to 1%
_NEAR = 0.03  # So wide a difference hardly changes within this distance, and is kept.
_LEAST_STEP = 5e-4
_SETTLED = 0.1  # standard errors that the next step may still promise
_WORTH_TRUST = 1.0  # standard errors
_STALLED = 2.0  # standard errors; a search that cannot take a step as promising as this has not converged
_LEAST_NOISE = 1e-6  # of the readings' size, so that exact data have a finite weight
_ROUNDS, _STEPS_A_ROUND = 5, 25  # The weights are renewed for each round.


class Estimate(NamedTuple):
    values: dict[str, float]
    errors: Array
    """Of the positions."""
    correlations: Array
    bounded: Array
    """−1 for a key on its lower bound, 1 on its upper, and else 0."""
    converged: bool


class _Settled(Exception):
    """Ends SciPy's search, which has no test of its own for a step that is too small to matter statistically."""


class Search:
    """`trials` are run with the `fixed` keys, and their misfit to the `series` is made least."""

    def __init__(
        self, parameters: Sequence[Parameter], series: Sequence[Series], trials: Trials, fixed: dict[str, float]
    ) -> None:
        self._parameters, self._series, self._trials, self._fixed = parameters, series, trials, fixed
        self._low, self._high = np.array([[p.position(p.low), p.position(p.high)] for p in parameters]).T
        self._ends = np.cumsum([len(one.values) for one in series])
        self._least = [_LEAST_NOISE * (np.abs(one.values).max() or 1.0) for one in series]
        self._latest: tuple[Array, Array] | None = None  # a position and its Jacobian

    def run(self) -> Estimate:
        # Far from the answer the residuals say nothing of the noise, so at first just their sizes weigh the series.
        at = np.zeros(len(self._parameters))
        at = self._descend(at, self._weights(map(rms, np.split(self._residuals(at), self._ends[:-1]))))
        rounds = []
        for rounds_left in reversed(range(_ROUNDS + 1)):
            misfits, noises = self._assess(at)
            weights = self._weights(noise.size for noise in noises)
            step, promise, bounded = self._next_step(at, weights)
            rounds.append((at, step, promise, bounded, misfits, noises))
            if _is_settled(step, promise) or not rounds_left:
                break
            before, at = at, self._descend(at, weights)
            if np.abs(at - before).max() < _LEAST_STEP:
                # The error has a dent here. The differences see past it, so their step is taken on trust.
                trusted = np.abs(step).max() < _DIFFERENCE and promise > _WORTH_TRUST
                if not trusted or np.isnan(self._residuals(at := before + step)).any():
                    break
        # Among dents the last round need not have the least error.
        best = min(reversed(rounds), key=lambda one: rms(weights * self._residuals(one[0])))
        at, step, promise, bounded, misfits, noises = best
        converged = promise < _STALLED or np.abs(step).max() < _NEAR
        # SciPy only ever nears a bound. A key that the next step would take there from afar is just ill determined.
        bounded = bounded * (np.abs(step) < _NEAR)
        values = self._values(at) | {
            p.key: p.low if side < 0 else p.high for p, side in zip(self._parameters, bounded, strict=True) if side
        }
        errors, correlations = uncertainty(misfits, noises)
        # With next to no noise, the step that roughness has barred is the larger doubt.
        return Estimate(values, np.maximum(errors, np.abs(step)), correlations, bounded, converged)

    def _assess(self, at: Array) -> tuple[list[Misfit], list[Noise]]:
        parts = (np.split(whole, self._ends[:-1]) for whole in (self._residuals(at), self._jacobian(at)))
        misfits = [
            Misfit(series.seconds, series.values + residuals, residuals, jacobian)
            for series, residuals, jacobian in zip(self._series, *parts, strict=True)
        ]
        return misfits, list(map(estimate_noise, misfits, self._least))

    def _weights(self, sizes: Iterable[float]) -> Array:
        """Of each reading, from the size of each series' noise."""
        return np.repeat(1 / np.maximum(list(sizes), self._least), np.diff(self._ends, prepend=0))

    def _descend(self, start: Array, weights: Array) -> Array:
        """SciPy's first step is as long as its first point, so that point is moved to a distance of 1 in each key."""

        def position(point: Array) -> Array:
            return start + np.round(point - 1, 9)  # also undoes SciPy's nudge off a bound

        def jacobian(point: Array) -> Array:
            if _is_settled(*self._next_step(at := position(point), weights)[:2]):
                raise _Settled(at)
            return weights[:, None] * self._jacobian(at)

        try:
            found = least_squares(
                lambda point: weights * self._residuals(position(point)),
                np.ones(len(start)),
                jacobian,
                (self._low - start + 1, self._high - start + 1),
                ftol=None,
                xtol=_LEAST_STEP,
                gtol=None,
                max_nfev=_STEPS_A_ROUND,
            )
        except _Settled as settled:
            return settled.args[0]
        return position(found.x)

    def _next_step(self, at: Array, weights: Array) -> tuple[Array, float, Array]:
        """Gauss and Newton's step within the bounds, its length in standard errors, and the bounds that it meets."""
        jacobian, residuals = weights[:, None] * self._jacobian(at), weights * self._residuals(at)
        found = lsq_linear(jacobian, -residuals, (self._low - at, self._high - at), method="bvls")
        felt = jacobian.any(axis=0)
        return found.x * felt, np.sqrt(max(residuals @ residuals - 2 * found.cost, 0)), found.active_mask * felt

    def _values(self, at: Array) -> dict[str, float]:
        return {p.key: p.value(position) for p, position in zip(self._parameters, at, strict=True)}

    def _try(self, points: Sequence[Array]) -> list[Trial]:
        return self._trials([self._fixed | self._values(at) for at in points])

    def _misfit_of(self, trial: Trial) -> Array:
        """NaN for a run that failed, from which SciPy backs away."""
        if trial.run is None or any(series.variable not in trial.run for series in self._series):
            return np.full(self._ends[-1], np.nan)
        return np.concatenate([series.of(trial.run) - series.values for series in self._series])

    def _residuals(self, at: Array) -> Array:
        return self._misfit_of(*self._try([at]))

    def _jacobian(self, at: Array) -> Array:
        if self._latest is None or np.abs(at - self._latest[0]).max() > _NEAR:
            self._latest = at, self._differences(at)
        return self._latest[1]

    def _differences(self, at: Array) -> Array:
        """Central ones, which are one-sided at a bound or beside a run that fails."""
        sides = [np.clip(at + sign * _DIFFERENCE * np.eye(len(at)), self._low, self._high) for sign in (-1, 1)]
        trials, middle, columns = self._try([*sides[0], *sides[1]]), self._residuals(at), []
        for index, parameter in enumerate(self._parameters):
            below, above = trials[index :: len(at)]
            places = sides[0][index, index], at[index], sides[1][index, index]
            misfits = self._misfit_of(below), middle, self._misfit_of(above)
            sound = [pair for pair in zip(places, misfits, strict=True) if np.isfinite(pair[1]).all()]
            if not sound or sound[0][0] == sound[-1][0]:
                raise SolverError(
                    f"The runs on both sides of {parameter.key} = {parameter.value(at[index]):g} failed, so the fit "
                    f"cannot go on. {below.error or above.error}"
                )
            columns.append((sound[-1][1] - sound[0][1]) / (sound[-1][0] - sound[0][0]))
        return np.column_stack(columns)


def _is_settled(step: Array, promise: float) -> bool:
    return bool(promise < _SETTLED or np.abs(step).max() < _LEAST_STEP)
