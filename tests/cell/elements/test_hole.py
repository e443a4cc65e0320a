"""The paper's cell: a square with a hole."""

import pickle

import meshio
import numpy as np
import pytest
from checks import REFERENCE
from pytest import approx

from femsap import InputError, homogenize
from femsap.cell.geometry import holed_square

HOLES = list(zip(REFERENCE["hole"]["radius"], REFERENCE["hole"]["pi"], strict=True))


@pytest.mark.parametrize("rtol", [1e-3, 1e-6, 1e-8])
@pytest.mark.parametrize(("radius", "exact"), HOLES)
def test_tensor_meets_rtol_and_the_estimate_covers_its_error(radius, exact, rtol):
    found = homogenize(holed_square(radius), rtol=rtol)
    assert found.converged
    assert abs(found.tensor - exact * np.eye(2)).max() <= found.error_estimate + 1e-12
    assert found.error_estimate <= 1.001 * rtol * exact
    assert found.fractions["hole"] == approx(np.pi * radius**2, abs=1e-9)


def test_narrow_necks_follow_keller_s_asymptote():
    found = homogenize(holed_square(0.5 - 5e-6), rtol=1e-4)
    assert found.converged
    assert found.tensor[0, 0] == approx(np.sqrt(1e-5 / 0.5) / np.pi, rel=5e-3)


@pytest.mark.parametrize(("radius", "cause"), [(1e-12, "radius or side of only"), (0.4999999, "miss touching")])
def test_what_the_mesher_cannot_resolve_is_refused(radius, cause):
    with pytest.raises(InputError, match=cause):
        homogenize(holed_square(radius))


def test_correctors_of_a_small_hole_are_dipoles(tmp_path):
    radius = 0.03
    pickle.loads(pickle.dumps(homogenize(holed_square(radius)))).save(tmp_path / "correctors.vtu")
    saved = meshio.read(tmp_path / "correctors.vtu")
    offset = saved.points[:, :2] - 0.5
    near = np.hypot(*offset.T) < 2 * radius
    dipole = radius**2 * offset / (offset**2).sum(axis=1, keepdims=True)
    for axis, name in enumerate(["corrector_x", "corrector_y"]):
        assert saved.point_data[name][near] == approx(dipole[near, axis], abs=0.02 * radius)
