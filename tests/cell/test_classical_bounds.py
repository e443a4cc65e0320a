"""The bounds of Wiener and of Hashin and Shtrikman, in 2D and 3D."""

import numpy as np
import pytest

from femsap import Cell, Circle, Sphere, homogenize
from femsap.cell.classical_bounds import classical_bounds


@pytest.mark.parametrize("ball, fraction", [(Circle, np.pi * 0.2**2), (Sphere, 4 / 3 * np.pi * 0.2**3)])
def test_hashin_and_shtrikman_s_bounds_are_maxwell_s_formula_which_a_sparse_array_attains(ball, fraction):
    def maxwell(host, guest, share):
        return host + share / (1 / (guest - host) + (1 - share) / (ball.dim * host))

    result = homogenize(Cell([1] * ball.dim, [ball([0.5] * ball.dim, 0.2, conductivity=10)]))
    low, high = result.bounds["hashin_shtrikman"]
    assert [low, high] == pytest.approx([maxwell(1, 10, fraction), maxwell(10, 1, 1 - fraction)], rel=1e-4)
    assert result.tensor[0, 0] == pytest.approx(low, rel=1e-3)
    assert result.bounds["wiener"] == pytest.approx([1 / (1 - 0.9 * fraction), 1 + 9 * fraction], rel=1e-4)


def test_a_large_error_does_not_make_a_tensor_isotropic():
    assert list(classical_bounds(np.array([0.7, 0.3]), np.array([1, 1000]), np.diag([300, 1.4]), 280)) == ["wiener"]
