"""Bounds on Π that need only the regions' fractions and conductivities, which are all numbers or all matrices."""

import numpy as np

from ..arrays import Array
from .geometry.conductivity import principal_range

_MAX_ANISOTROPY = 0.01  # relative; a large error must not make a tensor pass for isotropic


def classical_bounds(fractions: Array, conductivities: Array, tensor: Array, error: float) -> dict[str, list[float]]:
    """Wiener's bounds, and those of Hashin and Shtrikman if the regions are isotropic, and Π within its error."""
    bounds, dim = {"wiener": wiener_bounds(fractions, conductivities)}, len(tensor)
    anisotropy = np.abs(tensor - np.trace(tensor) / dim * np.eye(dim)).max()
    if conductivities.ndim == 1 and anisotropy <= min(2 * error, _MAX_ANISOTROPY * tensor.max()):
        present = conductivities[fractions > 0]
        shifts = (dim - 1) * present.min(), (dim - 1) * present.max()
        bounds["hashin_shtrikman"] = [_harmonic_mean(fractions, conductivities + s) - float(s) for s in shifts]
    return bounds


def wiener_bounds(fractions: Array, conductivities: Array, in_series: Array | float = 0.0) -> list[float]:
    """They hold for Π in every direction. `in_series` is ∫ R n ⊗ n over the interfaces, per volume of the cell."""
    present = fractions > 0
    fractions, conductivities = fractions[present], conductivities[present]
    upper = float(principal_range(np.tensordot(fractions, conductivities, 1)[None])[1][0])
    if not principal_range(conductivities)[0].all():
        return [0.0, upper]
    if conductivities.ndim == 1:
        resistivity = (fractions / conductivities).sum() + principal_range(np.array([in_series]))[1]
    else:
        resistivity = principal_range(np.tensordot(fractions, np.linalg.inv(conductivities), 1)[None] + in_series)[1]
    return [float(1 / resistivity[0]), upper]


def _harmonic_mean(fractions: Array, values: Array) -> float:
    present = fractions > 0
    return float(1 / (fractions[present] / values[present]).sum()) if values[present].min() > 0 else 0.0
