import numpy as np
import pytest

from femsap.studies.refinement.richardson import extrapolate

H = np.array([1, 0.45, 0.2, 0.11])


@pytest.mark.parametrize("order", [0.5, 2, 7.3])
def test_a_power_law_is_recovered_from_uneven_steps(order):
    values = 5 - 3 * H**order
    limit = extrapolate(H, values, 1e-14, 2)
    assert (limit.order, limit.value, limit.doubt) == (pytest.approx(order), pytest.approx(5), "")
    assert 1 < limit.error / abs(values[-1] - 5) < 2


@pytest.mark.parametrize(
    ("values", "doubt"),
    [
        (5 + H**2 * [1, -1, 1, -1], "change direction"),
        (5 + 0.1 * H + H**4, "order moves"),
        ([5.1, 5.001, 5 + 1e-15, 5], "round-off"),
        ([5, 5, 5, 5], "round-off"),
    ],
)
def test_a_doubtful_sequence_says_why_and_its_error_is_still_covered(values, doubt):
    limit = extrapolate(H, values, 1e-14, 2)
    assert doubt in limit.doubt
    assert max(abs(limit.value - 5), abs(values[-1] - 5)) <= limit.error


def test_growing_changes_have_no_order():
    limit = extrapolate(H, 1 / H, 1e-14, 2)
    assert (limit.order, limit.value) == (None, 1 / H[-1])
    assert "do not settle" in limit.doubt


def test_three_levels_need_the_theory_to_confirm_them():
    assert not extrapolate(H[:3], H[:3] ** 2, 0, 2).doubt
    assert "one more level" in extrapolate(H[:3], H[:3] ** 2, 0, 4).doubt
