"""Bounds on Π that need only the regions' fractions and conductivities."""

import numpy as np

from ..arrays import Array

_MAX_ANISOTROPY = 0.01  # relative; a large error must not make a tensor pass for isotropic


def classical_bounds(fractions: Array, conductivities: Array, tensor: Array, error: float) -> dict[str, list[float]]:
    """Wiener's bounds, and those of Hashin and Shtrikman if the tensor is isotropic within its error."""
    bounds, dim = {"wiener": wiener_bounds(fractions, conductivities)}, len(tensor)
    if np.abs(tensor - np.trace(tensor) / dim * np.eye(dim)).max() <= min(2 * error, _MAX_ANISOTROPY * tensor.max()):
        present = conductivities[fractions > 0]
        shifts = (dim - 1) * present.min(), (dim - 1) * present.max()
        bounds["hashin_shtrikman"] = [_harmonic_mean(fractions, conductivities + s) - float(s) for s in shifts]
    return bounds


def wiener_bounds(fractions: Array, conductivities: Array) -> list[float]:
    return [_harmonic_mean(fractions, conductivities), float(fractions @ conductivities)]


def _harmonic_mean(fractions: Array, values: Array) -> float:
    present = fractions > 0
    return float(1 / (fractions[present] / values[present]).sum()) if values[present].min() > 0 else 0.0
