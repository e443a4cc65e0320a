"""Whole runs against independent solutions."""

from itertools import pairwise

import numpy as np
import pytest
from checks import REFERENCE, assert_sound, orders
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq
from scipy.special import erf

from femsap import load_case, simulate


def run(base, changes):
    result = simulate(load_case(base, changes))
    assert_sound(result)
    return result


def test_coarse_cells_that_merge_converge_faster_than_first_order():
    cells = {"cell.size": 0.02, "cell.interface_radius": 0.009, "ice_bar.radius": 0.006, "stem.radius": 0.05}
    coarse, middle, fine = (run("ice-bars", cells | {"numerics.elements": n}).thaw_time for n in (15, 30, 60))
    assert (middle - coarse) / (fine - middle) > 2.6
    assert middle == approx(fine, rel=1.5e-2)


def test_a_latent_heat_that_is_never_used_changes_nothing():
    usual, tiny = (run("sap", {"numerics.elements": 20, "matrix.latent_heat": heat}) for heat in (3.33e8, 1e3))
    assert tiny.thaw_time == approx(usual.thaw_time, rel=1e-3)
    assert tiny.summary["steps"] < 2 * usual.summary["steps"]


@pytest.mark.parametrize("name", REFERENCE["thaw"])
def test_thaw_time(name):
    known = REFERENCE["thaw"][name]
    result = run(known["base"], known["set"])
    assert result.thaw_time == approx(known["time"], rel=1e-3)
    assert result.dataset.time[-1] == approx(1.05 * result.thaw_time)
    assert result.summary["pi"] == approx(REFERENCE["paper_cell"]["pi"], rel=1e-8)
    assert result.summary["matrix_fraction"] == approx(REFERENCE["paper_cell"]["matrix_fraction"], rel=1e-9)
    assert (np.diff(result.dataset.thaw_time) < 0).all()
    if "fronts" in known:
        assert result.dataset.thaw_time.interp(x=[0.15, 0.05]).values == approx(known["fronts"], rel=2e-2)


def test_refined_thaw_time():
    result = run("ice-bars", {"numerics.elements": 400, "numerics.tolerance": 2e-4})
    assert result.thaw_time == approx(REFERENCE["thaw"]["ice-bars"]["time"], rel=5e-5)


def test_thaw_time_is_second_order_in_space():
    elements = np.array([10, 20, 40])
    times = [run("ice-bars", {"numerics.elements": n, "numerics.tolerance": 1e-4}).thaw_time for n in elements]
    assert orders(1 / elements, np.array(times) - REFERENCE["thaw"]["ice-bars"]["time"]) == approx(2, abs=0.3)


def test_slab_follows_neumann():
    known = REFERENCE["thaw"]["slab"]
    result = run("ice-bars", known["set"])
    case = result.case
    latent = 3.33e8 * np.pi * case.ice_bar.radius**2 / case.cell.size**2
    stefan = case.matrix.heat_capacity * 10 / latent
    root = brentq(lambda x: np.sqrt(np.pi) * x * np.exp(x**2) * erf(x) - stefan, 0.1, 3)
    profile = result.dataset.sel(time=30_000, method="nearest")
    depth = (0.25 - profile.x) / (2 * np.sqrt(case.matrix.conductivity / case.matrix.heat_capacity * profile.time))
    assert profile.temperature.values == approx(np.maximum(10 - 10 * erf(depth) / erf(root), 0).values, abs=0.01)


def test_coarse_cells():
    known = REFERENCE["coarse"]
    data = run("ice-bars", known["set"]).dataset
    assert data.thaw_time.interp(x=[0, 0.015, 0.03]).values == approx(known["thaw_times"], rel=5e-3)
    later = data.interp(time=7200)
    assert later.temperature[-1] == approx(known["surface_temperature_at_2_h"], rel=5e-3)
    assert later.mean_ice_fraction == approx(known["mean_ice_fraction_at_2_h"], rel=5e-3)


@pytest.mark.parametrize("name", REFERENCE["sap"])
def test_sap_cell(name):
    known = REFERENCE["sap"][name]
    result = run("sap", known["set"])
    for variable, value in known["means"].items():
        assert result.dataset[variable][known["time"]].values == approx(value, rel=known["tolerance"], abs=0)
    assert result.summary["vessel_pressure_peak_Pa"] >= result.dataset.mean_vessel_pressure.max()


def test_peak_pressure_does_not_depend_on_the_saved_times():
    changes = {"surface.daily_swing": 9, "stem.radius": 0.02, "time.end": "1 d", "numerics.elements": 20}
    sparse, dense = (run("sap", changes | {"time.outputs": n}) for n in (2, 500))
    assert sparse.summary["vessel_pressure_peak_Pa"] == approx(
        float(dense.dataset.mean_vessel_pressure.max()), rel=1e-4
    )
    assert sparse.summary["vessel_pressure_peak_Pa"] > 1.01 * sparse.dataset.mean_vessel_pressure.max()


@pytest.mark.parametrize("after_melt", ["merge", "keep"])
def test_a_warm_insulated_stem_melts_on_its_own_heat(after_melt):
    changes = {"stem.initial_temperature": 5, "surface.heat_transfer": 0, "cell.after_melt": after_melt}
    result = run("ice-bars", changes | {"time.end": 60})
    ice = np.pi * (result.case.ice_bar.radius / result.case.cell.size) ** 2
    assert result.thaw_time < 0.1
    assert result.dataset.temperature[-1].values == approx(5 * (1 - ice) - 3.33e8 * ice / 4.18e6, rel=1e-9)


@pytest.mark.parametrize("change", [{"surface.air_temperature": 0}, {"surface.heat_transfer": 0}])
@pytest.mark.parametrize("base", ["sap", "ice-bars"])
def test_a_stem_that_never_thaws(base, change):
    result = run(base, change)
    assert result.thaw_time is None
    assert result.summary["energy_residual"] == 0
    assert result.dataset.time[-1] == 365 * 86400
    assert (result.dataset.ice_fraction == 1).all()


def test_progress_rises_to_one():
    seen = []
    simulate(load_case("ice-bars", {"numerics.elements": 10}), progress=seen.append)
    assert seen[-1] == 1
    assert all(0 <= a <= b + 0.01 for a, b in pairwise(seen))


def spread(low, high):
    return st.floats(np.log(low), np.log(high)).map(np.exp)


@st.composite
def thawing_cases(draw):
    size, base = draw(spread(1e-5, 2e-2)), draw(st.sampled_from(["sap", "ice-bars"]))
    gamma = size * draw(st.floats(0.05, 0.49))
    ice = gamma * draw(st.floats(0.05, 0.98))
    changes = {
        "stem.radius": draw(spread(0.005, 1)),
        "stem.shape": draw(st.sampled_from(["cylinder", "slab"])),
        "stem.initial_temperature": draw(st.just(0.0) | st.floats(0, 30)),
        "surface.air_temperature": draw(st.floats(0, 40)),
        "surface.heat_transfer": draw(st.just(np.inf) | spread(0.1, 1e6)),
        "cell.size": size,
        "cell.interface_radius": gamma,
        "cell.after_melt": draw(st.sampled_from(["merge", "keep"])),
        "matrix.conductivity": draw(spread(0.05, 5)),
        "matrix.heat_capacity": draw(spread(5e5, 5e6)),
        "matrix.plateau_capacity": draw(st.sampled_from([np.inf, 1e11])),
        "time.end": draw(st.none() | spread(1, 1e6)),
        "numerics.elements": draw(st.integers(2, 40)),
        "numerics.tolerance": draw(spread(1e-3, 0.09)),
    }
    if base == "ice-bars":
        return base, changes | {"ice_bar.radius": ice}
    return base, changes | {
        "fiber.radius": ice,
        "fiber.gas_radius": ice * draw(st.floats(0.3, 0.95)),
        "fiber.gas_pressure": draw(spread(1.5e5, 4e5)) + 0.152 / ice,
        "fiber.wall_conductivity": draw(spread(1e-15, 1e-10)),
        "vessel.radius": 10 * ice,
        "vessel.bubble_radius": ice * draw(st.floats(1, 4)),
        "vessel.gas_pressure": draw(spread(8e4, 2e5)) + 0.152 / ice,
        "vessel.sugar": draw(st.floats(0, 150)),
        "vessel.fibers": draw(st.integers(1, 30)),
    }


@settings(max_examples=50)
@pytest.mark.filterwarnings("ignore:every run starts with ice:femsap.FemsapWarning")
@given(thawing_cases())
@pytest.mark.filterwarnings("ignore:vessel.sugar = ")  # A drawn value may look like a percentage.
def test_any_thaw_is_sound_and_keeps_the_maximum_principle(drawn):
    result = run(*drawn)
    hottest = max(result.case.stem.initial_temperature, result.case.surface.air_temperature)
    assert result.dataset.temperature.min() >= -1e-9
    assert result.dataset.temperature.max() <= hottest + 1e-9
