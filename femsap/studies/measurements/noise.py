"""How far a fit can be trusted, when neighbouring residuals are alike.

A logger's thousand readings are not a thousand pieces of evidence, since an error lasts for hours or days. Two
estimates allow for that. One fits a model of the noise to each series, which needs few readings. The other takes the
scatter between stretches of time, which also sees errors that series share, and is used where it is clearly larger.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded, orth

from ...arrays import Array

# Shares of the noise's variance that last, while the rest is white, and their odds: white noise is as likely as not.
_LASTING_SHARES = {0.01: 5, 0.3: 1, 0.6: 1, 0.85: 1, 0.97: 1, 0.999: 1}
_MEMORIES = 9  # correlation times that are tried, from half a step to half the series
_GROWTHS = (0, 0.7, 2, 6, 20)  # of the noise, between a model of 0 and one at its root mean square
_SPARE_READINGS = 3  # beyond the keys, that a series needs for its noise to be told from them
_STRETCHES, _CLEARLY = 10, 1.3  # Chance seldom makes the scatter of so many stretches so much too large.
_RIDGE = 1e-12  # keeps keys that act exactly alike from making the normal equations singular
_MOST_LEVERAGE = 0.99


class Misfit(NamedTuple):
    """One series at one point of a fit."""

    seconds: Array
    model: Array
    residuals: Array
    jacobian: Array
    """(readings, keys)."""


class Noise(NamedTuple):
    spread: Array
    """Jᵀ C J, with the covariance C of the residuals."""
    size: float
    """The deviation of white noise that would disturb the keys as much. A series is weighed by its inverse."""


def estimate_noise(misfit: Misfit, least: float) -> Noise:
    """White noise plus noise with a fading memory, averaged over the mixtures by their restricted likelihood.

    The noise may grow with the model's value, as a gauge's errors do in a thaw.
    The likelihood allows for the slow part of the noise which the fit itself has absorbed. No size is below `least`.
    """
    seconds, model, residuals, jacobian = misfit
    normal, plain = jacobian.T @ jacobian, max(float(np.mean(residuals**2)), least**2)
    basis = orth(jacobian)
    if len(seconds) < basis.shape[1] + _SPARE_READINGS or plain <= least**2:
        return Noise(plain * normal, np.sqrt(plain))
    heights = np.abs(model) / (np.sqrt(np.mean(model**2)) or 1)
    mixtures = (mixture for growth in _GROWTHS for mixture in _mixtures(misfit, basis, 1 + growth * heights))
    likelihoods, spreads = zip(*mixtures, strict=True)
    spread = np.average(spreads, axis=0, weights=np.exp(np.array(likelihoods) - max(likelihoods)))
    variance = np.trace(spread) / np.trace(normal) if normal.any() else plain
    return Noise(spread, np.sqrt(max(variance, plain)))


def _mixtures(misfit: Misfit, basis: Array, sizes: Array) -> Iterator[tuple[float, Array]]:
    """The log-likelihood and Jᵀ C J of each C = σ² ((1 − share) I + share R), with R = exp(−|Δt| / memory).

    R has a tridiagonal inverse Q at any spacing, so C⁻¹ = Q ((1 − share) Q + share I)⁻¹ / σ² costs one banded solve.
    C is that of the residuals over their relative `sizes`.
    """
    seconds, jacobian = misfit.seconds, misfit.jacobian * sizes[:, None]
    steps, columns = np.diff(seconds), np.column_stack([basis, misfit.residuals]) / sizes[:, None]
    freedom, normal = len(seconds) - basis.shape[1], jacobian.T @ jacobian
    for memory in np.geomspace(np.median(steps) / 2, np.ptp(seconds) / 2, _MEMORIES):
        kept, fresh = np.exp(-steps / memory), -np.expm1(-2 * steps / memory)
        diagonal = np.append(1, 1 / fresh) + np.append(kept**2 / fresh, 0)
        bands = np.array([np.append(0, -kept / fresh), diagonal])
        by_q = diagonal[:, None] * columns
        by_q[1:] += bands[0, 1:, None] * columns[:-1]
        by_q[:-1] += bands[0, 1:, None] * columns[1:]
        lasting = jacobian.T @ cho_solve_banded((cholesky_banded(bands), False), jacobian)
        for share, odds in _LASTING_SHARES.items():
            factor = cholesky_banded((1 - share) * bands + [[0], [share]])
            gram = by_q.T @ cho_solve_banded((factor, False), columns)
            of_keys = np.linalg.slogdet(gram[:-1, :-1])[1]
            log_squares = np.linalg.slogdet(gram)[1] - of_keys
            log_determinant = 2 * np.log(factor[1] * sizes).sum() + np.log(fresh).sum()
            spread = np.exp(log_squares) / (freedom - 2) * ((1 - share) * normal + share * lasting)
            yield np.log(odds) - (log_determinant + of_keys + freedom * log_squares) / 2, spread


def uncertainty(misfits: Sequence[Misfit], noises: Sequence[Noise]) -> tuple[Array, Array]:
    """The standard error of each position, infinite for a key without effect, and the correlations between them."""
    weighted = [(m.seconds, m.residuals / n.size, m.jacobian / n.size) for m, n in zip(misfits, noises, strict=True)]
    seconds, residuals, jacobian = map(np.concatenate, zip(*weighted, strict=True))
    lengths = np.linalg.norm(jacobian, axis=0)
    felt, lengths = lengths > 0, np.where(lengths > 0, lengths, 1)
    unit = jacobian / lengths
    inverse = np.linalg.inv(unit.T @ unit + _RIDGE * np.eye(len(lengths))) / np.outer(lengths, lengths)
    modelled = np.diag(inverse @ sum(noise.spread / noise.size**4 for noise in noises) @ inverse)
    scattered = ((_shifts_by_stretch(seconds, residuals, jacobian) @ inverse) ** 2).sum(axis=0)
    errors = np.sqrt(np.where(scattered > _CLEARLY**2 * modelled, scattered, modelled))
    deviations = np.sqrt(np.diag(inverse))
    return np.where(felt, errors, np.inf), inverse / np.outer(deviations, deviations)


def _shifts_by_stretch(seconds: Array, residuals: Array, jacobian: Array) -> Array:
    """Jᵀ r of each stretch of time, enlarged for what the fit has absorbed there (Bell and McCaffrey's correction)."""
    basis, stretch = orth(jacobian), (_STRETCHES * (seconds - seconds.min()) / (np.ptp(seconds) + 1)).astype(int)
    scores = []
    for rows in (stretch == number for number in np.unique(stretch)):
        leverage, axes = np.linalg.eigh(basis[rows].T @ basis[rows])
        scores.append(axes @ (residuals[rows] @ basis[rows] @ axes / np.sqrt(1 - leverage.clip(max=_MOST_LEVERAGE))))
    return np.array(scores) @ (basis.T @ jacobian)
