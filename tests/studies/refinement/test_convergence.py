import pickle

import numpy as np
import pytest
from checks import REFERENCE
from pytest import approx

from femsap import Cell, Circle, FemsapWarning, InputError, Rectangle, convergence_study, homogenize
from femsap.cell.geometry import holed_square

HOLE = dict(zip(REFERENCE["hole"]["radius"], REFERENCE["hole"]["pi"], strict=True))


def assert_covers(study, exact, known_to=1e-12):
    """The estimate holds both values, and is not uselessly large."""
    finest = abs(study.levels[-1]["value"] - exact)
    assert max(finest, abs(study.extrapolated - exact)) <= study.error_estimate + known_to
    assert study.error_estimate < 10 * (finest + known_to)


@pytest.mark.parametrize("radius", [0.2, 0.4])
@pytest.mark.parametrize(
    ("options", "order"), [({"straight": True}, 2), ({"order": 1}, 2), ({}, 4), ({"order": 3}, 6)], ids=str
)
def test_a_hole_converges_at_twice_the_order_of_its_elements(radius, options, order):
    study = convergence_study(holed_square(radius), **options)
    assert study.asymptotic
    assert study.observed_order == approx(order, rel=0.06)
    assert_covers(study, HOLE[radius])
    assert abs(study.extrapolated - HOLE[radius]) < abs(study.levels[-1]["value"] - HOLE[radius]) / 4 + 1e-12


def test_raising_the_order_converges_ever_faster():
    study = convergence_study(holed_square(0.2), refine="order")
    assert [level["order"] for level in study.levels] == [1, 2, 3, 4, 5]
    assert (np.diff([level["observed_order"] for level in study.levels[2:]]) > 0).all()
    assert_covers(study, HOLE[0.2])
    assert pickle.loads(pickle.dumps(study)) == study


def test_a_checkerboard_image_converges_at_the_order_of_its_corners():
    study = convergence_study(np.kron(np.eye(2, dtype=int), np.ones((8, 8), int)), conductivity={1: 10})
    assert study.observed_order == approx(8 / np.pi * np.arctan(10**-0.5), rel=0.1)
    assert_covers(study, np.sqrt(10))


def test_layers_are_exact_from_the_start():
    cell = Cell(size=(1, 1), inclusions=[Rectangle((0.5, 0.5), (0.5, 1), conductivity=3)])
    with pytest.warns(FemsapWarning, match="round-off"):
        study = convergence_study(cell, quantity="pi_yy", levels=3)
    assert (study.asymptotic, study.observed_order, study.extrapolated) == (False, None, approx(2, abs=1e-12))
    assert "round-off" in study.plot()["convergence"].axes[0].get_title()


@pytest.mark.parametrize(("base", "options"), [("sap", {"levels": 3}), ("ice-bars", {"refine": "space"})])
def test_the_thaw_time_converges_at_second_order(base, options):
    study = convergence_study(base, {"numerics.elements": 10}, **options)
    assert study.asymptotic
    assert study.observed_order == approx(2, abs=0.25)
    exact = REFERENCE["thaw"][base]["time"]
    assert_covers(study, exact, 1e-5 * exact)
    assert study.extrapolated == approx(exact, rel=3e-4)


@pytest.mark.filterwarnings("ignore::femsap.FemsapWarning")
@pytest.mark.parametrize(("part", "changing"), [("time", "tolerance"), ("annulus", "rings"), ("space", "elements")])
def test_one_part_is_refined_alone_and_a_short_run_follows_its_ice(part, changing):
    settings = {"numerics.elements": 10, "numerics.tolerance": 0.01, "time.end": 600}
    study = convergence_study("ice-bars", settings, refine=part, levels=3)
    assert study.quantity == "ice_fraction_final"
    for name in ("tolerance", "rings", "elements"):
        assert len({level[name] for level in study.levels}) == (3 if name == changing else 1)
    for level in study.levels:
        sizes = {"time": 600 / level["steps"], "annulus": 1 / level["rings"], "space": 0.25 / level["elements"]}
        assert level["h"] == approx(sizes[part])


@pytest.mark.filterwarnings("ignore::femsap.FemsapWarning")
@pytest.mark.parametrize(("end", "quantity"), [("30 d", "thaw_time_s"), ("12.5 h", "ice_fraction_final")])
def test_the_thaw_is_followed_only_if_every_level_reaches_it(end, quantity):
    # Three elements thaw hours early.
    settings = {"numerics.elements": 3, "numerics.tolerance": 0.1, "time.end": end}
    study = convergence_study("ice-bars", settings, refine=["space"], levels=3)
    assert study.quantity == quantity
    assert study.levels[-1]["value"] > study.levels[0]["value"]


def test_a_large_image_is_refused_with_the_alternative():
    with pytest.raises(InputError, match="femsap cell"):
        convergence_study(np.random.default_rng(0).integers(2, size=(300, 300)))


def test_finite_differences_extrapolate_to_the_elements_value():
    cell = Cell(size=(1, 1), inclusions=[Circle((0.43, 0.5), 0.3, conductivity=10)])
    exact = homogenize(cell).tensor[0, 0]
    study = convergence_study(cell, method="fd", levels=3)
    assert [level["resolution"] for level in study.levels] == [32, 64, 128]
    assert (study.asymptotic, study.observed_order) == (True, pytest.approx(2, abs=0.3))
    assert 3 * abs(study.extrapolated - exact) < abs(study.levels[-1]["value"] - exact) < study.error_estimate < 2e-3
    with pytest.warns(FemsapWarning, match="not yet asymptotic"):
        staircase = convergence_study(cell, method="fd-staircase", resolution=16, levels=4)
    assert abs(study.extrapolated - exact) < abs(staircase.extrapolated - exact) < staircase.error_estimate


def test_grids_that_all_miss_a_layer_are_not_trusted():
    cell = Cell(size=(1, 1), inclusions=[Circle((0.5, 0.5), 0.3), Rectangle((0.1, 0.5), (1e-4, 1))])
    with pytest.warns(FemsapWarning, match="does not resolve"):
        study = convergence_study(cell, method="fd", resolution=16, levels=3)
    assert not study.asymptotic
    assert study.error_estimate >= study.extrapolated  # The layer lets no heat pass.


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "fd", "levels": 12}, "12 levels from resolution 32 are too fine"),
        ({"method": "fd", "resolution": 0}, "at least 8"),
        ({"method": "fd", "order": 2}, "refines its grid only"),
        ({"method": "fv"}, "must be fe, fd"),
        ({"resolution": 16}, "grid of method fd"),
        ({"rtol": 0.1}, "'rtol' does not apply"),
    ],
)
def test_bad_options_of_a_grid(options, message):
    with pytest.raises(InputError, match=message):
        convergence_study(Cell(size=(1, 1)), **options)


def test_a_mirrored_quarter_converges_to_the_whole_hole():
    quarter = Cell(size=(0.5, 0.5), inclusions=[Circle((0.5, 0.5), 0.2)])
    study = convergence_study(quarter, boundary="mirror", levels=4)
    assert study.observed_order == approx(4, rel=0.1)
    assert_covers(study, HOLE[0.2])
    with pytest.warns(FemsapWarning, match="round-off"):
        assert convergence_study(quarter, boundary="mirror", levels=3, quantity="pi_xy").extrapolated == 0


@pytest.mark.filterwarnings("ignore:the values are down to round-off")
@pytest.mark.parametrize("options", [{}, {"method": "fd", "resolution": 8}], ids=str)
def test_an_image_keeps_its_anisotropy(options):
    stripes, given = np.array([[0, 1], [0, 1]]), {0: [1, 2], 1: [3, 10]}
    found = [
        convergence_study(stripes, conductivity=given, quantity=name, levels=3, **options).extrapolated
        for name in ("pi_xx", "pi_yy")
    ]
    assert found == approx([1.5, 6])
