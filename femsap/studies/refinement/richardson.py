"""Richardson's extrapolation: the limit and the order p of values that follow limit + C hᵖ."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

_ORDER_RANGE = 0.1, 60.0  # a sequence outside this range counts as not converging
_ORDER_TOLERANCE = 0.15  # relative; two orders this close confirm each other
_SAFETY_CONFIRMED, _SAFETY_UNCONFIRMED = 1.25, 3.0  # Roache's safety factors, by whether the order is confirmed


class Limit(NamedTuple):
    orders: list[float | None]
    """From each level and the two before it. None where they do not converge."""
    order: float | None
    value: float
    error: float
    """Of both `value` and the finest level."""
    doubt: str
    """Why the sequence is not asymptotic, or nothing if it is."""


def extrapolate(h: Sequence[float], values: Sequence[float], noise: float, theory: float | None) -> Limit:
    """From three or more levels, whose changes mean nothing below `noise`.

    An order is confirmed by the one before it, or by `theory` if it is the first. Without a theory the
    convergence may be exponential, so an order that rises is confirmed too.
    """
    changes = np.diff(values)
    fits = [_fit(h[i : i + 3], values[i : i + 3], noise) for i in range(len(values) - 2)]
    orders = [None, None, *(fit[0] if fit else None for fit in fits)]
    finest, last = values[-1], abs(float(changes[-1]))
    if last <= noise:
        known = next((order for order in reversed(orders) if order), None)
        doubt = "the values are down to round-off, so the finest levels show no order"
        return Limit(orders, known, finest, noise + abs(float(changes[-2])), doubt)
    cautious_error = noise + _SAFETY_UNCONFIRMED * float(np.abs(changes[-2:]).max())
    if not fits[-1]:
        how = "change direction" if changes[-1] * changes[-2] < 0 else "do not settle, so the error may be larger still"
        return Limit(orders, None, finest, cautious_error, f"the sequence is not yet asymptotic: the last values {how}")

    order, limit = fits[-1]
    remainder, earlier = abs(limit - finest), orders[-2] if len(fits) > 1 else theory
    if earlier and theory is None and order > earlier / (1 - _ORDER_TOLERANCE):
        limit = finest  # A power of h would overshoot a sequence that converges faster than any power.
    if earlier and (abs(order - earlier) <= _ORDER_TOLERANCE * order or (theory is None and order > earlier)):
        # The lower of the two orders predicts the larger remaining error.
        slowest = last / ((h[-2] / h[-1]) ** min(order, earlier) - 1)
        return Limit(orders, order, limit, noise + _SAFETY_CONFIRMED * slowest, "")
    if len(fits) == 1:
        why = f"one more level must confirm the order {order:.2f}"
    else:
        why = f"the order moves from {earlier:.2f} to {order:.2f}" if earlier else "only the last three levels converge"
    error = max(cautious_error, noise + _SAFETY_UNCONFIRMED * remainder)
    return Limit(orders, order, limit, error, f"the sequence is not yet asymptotic: {why}")


def _fit(h: Sequence[float], values: Sequence[float], noise: float) -> tuple[float, float] | None:
    """The order and the limit through three levels, whose h need not fall by equal factors."""
    first, second = np.diff(values)
    if min(abs(first), abs(second)) <= noise or not h[0] > h[1] > h[2]:
        return None

    def mismatch(order: float) -> float:
        return ((h[0] / h[1]) ** order - 1) / (1 - (h[2] / h[1]) ** order) - first / second

    if mismatch(_ORDER_RANGE[0]) * mismatch(_ORDER_RANGE[1]) >= 0:
        return None
    order = brentq(mismatch, *_ORDER_RANGE)
    return order, float(values[2] + second / ((h[1] / h[2]) ** order - 1))
