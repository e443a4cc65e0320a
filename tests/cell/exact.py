"""Cells whose Π is known in closed form."""

import numpy as np


def laminate(fractions, matrices, resistance=0.0):
    """Layers normal to x. `resistance` is the sum over the interfaces in a period, divided by the period."""
    matrices = np.array(matrices, float)
    normal, coupling = matrices[:, :1, :1], matrices[:, :1] / matrices[:, :1, :1]
    along = np.tensordot(fractions, matrices - normal * coupling.swapaxes(1, 2) * coupling, 1)
    mean_coupling = np.tensordot(fractions, coupling, 1)
    return along + mean_coupling.T * mean_coupling / (fractions @ (1 / normal.ravel()) + resistance)


def assert_covered(result, exact, rtol):
    assert result.converged
    assert np.abs(result.tensor - exact).max() <= result.error_estimate <= rtol * np.max(exact)
    low, high = result.bounds["wiener"]
    assert low * (1 - rtol) <= np.linalg.eigvalsh(exact)[0] and np.linalg.eigvalsh(exact)[-1] <= high * (1 + rtol)
