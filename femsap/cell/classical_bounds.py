"""Bounds on Π that need only the regions' fractions and conductivities."""

import numpy as np

from ..arrays import Array


def classical_bounds(fractions: Array, conductivities: Array, tensor: Array, error: float) -> dict[str, list[float]]:
    """Wiener's bounds, and those of Hashin and Shtrikman if the tensor is isotropic within its error."""
    present = fractions > 0
    fractions, conductivities = fractions[present], conductivities[present]

    def shifted_harmonic_mean(shift: float) -> float:
        shifted = conductivities + shift
        return float(1 / (fractions / shifted).sum() - shift) if shifted.min() > 0 else 0.0

    bounds = {"wiener": [shifted_harmonic_mean(0), float(fractions @ conductivities)]}
    dim = len(tensor)
    if np.abs(tensor - np.trace(tensor) / dim * np.eye(dim)).max() <= 2 * error:
        bounds["hashin_shtrikman"] = [
            shifted_harmonic_mean((dim - 1) * k) for k in (conductivities.min(), conductivities.max())
        ]
    return bounds
