"""A tree's wood: gradual freezing, bark, heartwood, a start at rest, flow between the vessels, and a tap."""

import numpy as np
import pandas as pd
import pytest
from checks import REFERENCE
from pytest import approx
from scipy.special import iv, kv

from femsap import load_case, simulate
from femsap.materials import Material, liquid_fraction

KNOWN = REFERENCE["maple"]
STEADY = {"surface.daily_swing": 0, "numerics.elements": 12}


def run(changes, base="maple"):
    result = simulate(load_case(base, changes))
    assert result.summary["energy_residual"] < 1e-9 and result.summary.get("water_residual", 0) < 1e-9
    return result


def time_mean(series):
    return float(series.integrate("time") / series.time[-1])


def test_a_closed_gauge():
    known = KNOWN["closed"]
    data = run(KNOWN["set"] | {"tap.conductance": 0, "probes.bark.depth": 0.01}).dataset
    gauge, probe = data.gauge_pressure, data.bark_temperature
    assert [time_mean(gauge), gauge.min(), gauge.max()] == approx(known["gauge_mean_and_range"], abs=1500)
    assert time_mean(data.mean_vessel_pressure) == approx(known["time_mean_pressure"], rel=2e-2)
    assert float(data.mean_frozen_fraction.max()) == approx(known["peak_mean_frozen_fraction"], rel=2e-2)
    assert [probe.min(), probe.max()] == approx(known["temperature_range_1_cm_deep"], abs=0.05)
    assert not data.sap_volume.any()


def test_a_bucket():
    known, result = KNOWN["tapped"], run(KNOWN["set"])
    gauge, summary = result.dataset.gauge_pressure, result.summary
    assert [time_mean(gauge), gauge.min(), gauge.max()] == approx(known["gauge_mean_and_range"], abs=1500)
    assert summary["gauge_pressure_peak_Pa"] == approx(known["gauge_mean_and_range"][2], abs=1500)
    assert summary["sap_volume_m3"] == approx(known["sap_volume"], rel=2e-2)
    assert float(result.dataset.sap_flow.integrate("time")) == approx(summary["sap_volume_m3"])
    assert sum(thaw["sap_volume_m3"] for thaw in summary["thaw_events"]) == approx(summary["sap_volume_m3"], rel=0.05)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"tap.conductance": 0},
        {"stem.initial_temperature": -3, "surface.daily_swing": 2, "surface.air_temperature": 4},
        {"stem.initial_temperature": -5, "surface.daily_swing": 0, "surface.air_temperature": 8},
    ],
)
def test_four_times_the_elements_hardly_change_the_gauge_or_the_yield(changes):
    coarse = run(changes)
    fine = run(changes | {"numerics.elements": 4 * coarse.case.numerics.elements})
    assert float(np.sqrt(((coarse.dataset.gauge_pressure - fine.dataset.gauge_pressure) ** 2).mean())) < 1000
    assert coarse.summary["sap_volume_m3"] == approx(fine.summary["sap_volume_m3"], rel=1e-2)


def test_gradual_freezing_follows_its_formula():
    wood = Material(0.44, 0.57, 2.36e6, 1.87e6, 7.8e7, freezing_point=-0.109, gradual=True)
    frost = -np.geomspace(0.109, 60, 500)
    enthalpy = -0.109 * 2.36e6 + 1.87e6 * (frost + 0.109) - 7.8e7 * (1 + 0.109 / frost)
    assert liquid_fraction(wood, enthalpy) == approx(-0.109 / frost)
    assert wood.enthalpy(frost) == approx(enthalpy, abs=1e-3 * 7.8e7)


def test_without_sugar_gradual_freezing_is_sharp():
    changes = {"vessel.sugar": 0, "numerics.elements": 10, "time.end": "1 d"}
    gradual, sharp = (run(changes | {"matrix.freezing": kind}).dataset for kind in ("gradual", "sharp"))
    assert (gradual.gauge_pressure == sharp.gauge_pressure).all()


@pytest.mark.parametrize("temperature", [6, 0, -0.05, -7])
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"roots.soil_pressure": 9e5, "vessel.henry": 0.0274},
        {"flow.radial": 0, "tap.depth": 0, "tap.conductance": 3e-12},
    ],
)
def test_a_start_at_rest_stays_at_rest(temperature, changes):
    result = run(STEADY | {"surface.air_temperature": temperature, "tap.conductance": 0} | changes)
    data, soil = result.dataset, result.case.roots.soil_pressure
    assert data.vessel_pressure.values == approx(soil, abs=1)
    assert data.temperature.values == approx(temperature, abs=1e-5)
    if temperature < -0.109:
        assert data.fiber_pressure.values == approx(soil, abs=1)
    elif temperature >= 0 and not changes:
        assert data.s_gi.values == approx(result.case.fiber.radius)


def test_the_bark_and_the_heartwood_damp_a_daily_wave_as_the_exact_solution_does():
    """With no frost the wood is linear. Its cells hold heat at once, and the heartwood has as much matrix instead."""
    changes = {"surface.air_temperature": 20, "stem.radius": 0.05, "stem.heartwood": 0.03, "bark.thickness": 0.02}
    result = run(changes | {"tap.depth": 0.01, "numerics.tolerance": 1e-4, "time.end": "4 d"})
    wood, omega = result.summary["pi"] * 0.44, 2 * np.pi / 86400
    in_wood, in_bark = np.sqrt(1j * omega * 2.36e6 / wood), np.sqrt(1j * omega * 1.5e6 / 0.15)

    def bark(r):
        """T and k dT/dr of its two solutions."""
        z = in_bark * r
        return np.array([[iv(0, z), kv(0, z)], 0.15 * in_bark * np.array([iv(1, z), -kv(1, z)])])

    outside = bark(0.07) @ np.linalg.solve(bark(0.05), [iv(0, in_wood * 0.05), wood * in_wood * iv(1, in_wood * 0.05)])
    last_day = result.dataset.temperature.isel(x=0).sel(time=slice(3 * 86400, None))
    exact = 20 - 9 * (np.exp(1j * omega * last_day.time.values) / (outside[0] + outside[1] / 15)).imag
    assert last_day.values == approx(exact, abs=0.01)


def test_a_vacuum_draws_the_steady_flow_of_the_exact_solution():
    """The roots feed a hole that is as deep as the sapwood, so that every vessel has one pressure."""
    changes = {"surface.air_temperature": 5, "tap.vacuum": 6e4, "tap.depth": 0.05, "stem.heartwood": 0.15}
    data = run(STEADY | changes | {"flow.radial": 1e-10, "time.end": "2 d"}).dataset
    roots = 3e-22 * np.pi * (0.2**2 - 0.15**2) * 15 / (16 * 4.33e-5**2 * 1e-3)
    flow = 6e4 / (1 / roots + 1 / 3e-12)
    assert float(data.sap_flow[-1]) == approx(flow, rel=1e-4)
    assert float(data.gauge_pressure[-1]) == approx(-flow / roots, rel=1e-4)


def test_a_slow_flow_between_vessels_has_bessel_s_profile():
    """Inside the hole's end, K ∇²p = (K_r/w) (p − p_soil)."""
    changes = {"surface.air_temperature": 5, "tap.vacuum": 5e4, "tap.depth": 0.02, "flow.radial": 2e-14}
    last = run(STEADY | changes | {"numerics.elements": 100, "time.end": "3 d"}).dataset.isel(time=-1)
    deficit = 1e5 - last.vessel_pressure.sel(x=slice(0, 0.178))
    exact = iv(0, deficit.x.values * np.sqrt(3e-22 / (16 * 4.33e-5**2 * 1e-3) / 2e-14))
    assert deficit.values / deficit.values[-1] == approx(exact / exact[-1], abs=2e-3)


def test_a_tap_is_closed_until_it_is_opened():
    late, closed = (
        run({"numerics.elements": 20} | changes).dataset for changes in ({"tap.start": "2.3 d"}, {"tap.conductance": 0})
    )
    before = slice(0, 2.25 * 86400)
    assert late.gauge_pressure.sel(time=before).values == approx(closed.gauge_pressure.sel(time=before).values, abs=1)
    assert not late.sap_volume.sel(time=before).any() and late.sap_volume[-1] > 1e-3


def test_the_heartwood_has_no_cells():
    data = run({"stem.heartwood": 0.14, "numerics.elements": 20, "time.end": "1 d"}).dataset
    heart, sapwood = data.sel(x=slice(0, 0.139)), data.sel(x=slice(0.14, None))
    assert (
        heart.vessel_pressure.isnull().all() and not heart.ice_fraction.any() and abs(heart.interface_flux).max() < 1e-6
    )
    assert sapwood.x[0] == 0.14 and sapwood.vessel_pressure.notnull().all()


def random_tree(seed):
    random = np.random.default_rng(seed)
    radius, hours = random.uniform(0.03, 0.4), np.arange(145)
    air = random.uniform(-6, 4) + random.uniform(2, 12) * np.sin(hours / 3.82) + random.normal(0, 1.2, 145).cumsum() / 2
    heartwood = random.choice([0, 0.3, 0.6]) * radius
    return {
        "surface.weather": pd.Series(air, pd.to_timedelta(hours, "h")),
        "surface.weather_unit": "C",
        "surface.heat_transfer": random.choice([8, 40, np.inf]),
        "stem.radius": radius,
        "stem.heartwood": heartwood,
        "stem.start": random.choice(["rest", "rest", "given"]),
        "cell.after_melt": random.choice(["keep", "keep", "merge"]),
        "bark.thickness": random.choice([0, 0.003, 0.02]),
        "matrix.freezing": random.choice(["gradual", "gradual", "sharp"]),
        "vessel.henry": random.choice([0, 0.0274]),
        "vessel.sugar": random.choice([0, 58.4, 120, 200]),
        "roots.conductance": random.choice([0, 3e-22, 1e-20]),
        "flow.radial": random.choice([0, 1e-15, 1e-13, 1e-11]),
        "tap.depth": random.uniform(0.05, 1) * (radius - heartwood),
        "tap.conductance": random.choice([0, 3e-12, 1e-9]),
        "tap.vacuum": random.choice([0, 7e4, 1e5]),
        "numerics.elements": int(random.choice([10, 40])),
    }


@pytest.mark.filterwarnings("ignore:every run starts with ice:femsap.FemsapWarning")
@pytest.mark.parametrize("seed", range(24))
def test_random_trees_keep_their_energy_and_their_water(seed):
    result = run(random_tree(seed))
    case, data = result.case, result.dataset
    fiber, vessel, sapwood = case.fiber, case.vessel, data.sel(x=slice(case.stem.heartwood, None))
    assert all(np.isfinite(sapwood[name]).all() for name in data.data_vars if name != "thaw_time")
    assert (np.diff(data.sap_volume) >= 0).all() and (sapwood.bubble_radius <= vessel.radius).all()

    # From the saved radii alone. Each node stands for the wood halfway to its neighbours.
    in_fiber = fiber.radius**2 - sapwood.s_iw**2 + 0.917 * (sapwood.s_iw**2 - sapwood.s_gi**2)
    water = np.pi * (vessel.fibers * fiber.length * in_fiber - vessel.length * sapwood.bubble_radius**2)
    x = sapwood.x.values
    volumes = np.pi * case.stem.height * np.diff(np.r_[x[0], (x[1:] + x[:-1]) / 2, x[-1]] ** 2)
    kept = (water - sapwood.get("root_volume", 0)).values @ volumes / (vessel.fibers * case.cell.size**2 * fiber.length)
    assert kept + data.sap_volume.values == approx(kept[0], abs=1e-8 * volumes.sum())


def test_a_frost_that_only_eases_is_no_thaw():
    result = run(
        {"surface.air_temperature": -6, "surface.daily_swing": 5, "numerics.elements": 20, "stem.radius": 0.05}
    )
    assert np.ptp(result.dataset.mean_frozen_fraction.values[-48:]) > 0.01
    assert result.summary["thaw_events"] == []
