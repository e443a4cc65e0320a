"""Freezing and thawing under varying air."""

from functools import cache

import numpy as np
import pytest
from checks import REFERENCE, ROOT, assert_sound
from pytest import approx
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq
from scipy.signal import lfilter

from femsap import InputError, SolverError, load_case, read_weather, simulate
from femsap.macro.body import Body
from femsap.simulation.saving.thaws import thaw_events

DAY = 86400
OLD_TOWN = ROOT.parent / "shared/data/weather/toa5_oldtown_2022.dat"
NEEDS_OLD_TOWN = pytest.mark.skipif(not OLD_TOWN.exists(), reason="the Old Town weather file is not part of femsap")

pytestmark = pytest.mark.filterwarnings("ignore:every run starts with ice:femsap.FemsapWarning")


def run(changes, base="freeze-thaw"):
    result = simulate(load_case(base, changes))
    assert_sound(result)
    return result


@cache
def daily_cycle(elements=100, tolerance=1e-2):
    return run({"numerics.elements": elements, "numerics.tolerance": tolerance})


def logger(folder, seconds, temperatures):
    dates = np.datetime64("2022-03-01T00:00:00") + np.asarray(seconds).astype("timedelta64[s]")
    rows = [f"{date},{float(value)!r}" for date, value in zip(dates, temperatures, strict=True)]
    (path := folder / "logger.csv").write_text("\n".join(["time,air temperature (C)", *rows]))
    return {"surface.weather": str(path)}


def last_day(result):
    return result.dataset.mean_vessel_pressure.sel(time=slice(4 * DAY, None)).values


def test_daily_cycle():
    known, result = REFERENCE["daily_cycle"], daily_cycle()
    data = result.dataset
    assert result.case == load_case("freeze-thaw")
    assert np.diff(data.time) == approx(1800)
    assert float(data.mean_vessel_pressure.mean()) == approx(known["time_mean_pressure"], rel=2e-2)
    assert result.summary["vessel_pressure_peak_Pa"] == approx(known["peak_pressure"], rel=2e-2)
    assert [last_day(result).min(), last_day(result).max()] == approx(known["last_day_pressure_range"], rel=2e-2)
    assert float(data.mean_frozen_fraction.max()) == approx(known["peak_mean_frozen_fraction"], rel=2e-2)
    assert float(data.temperature[:, 0].mean()) == approx(known["time_mean_axis_temperature"], abs=0.05)
    assert [event["start_s"] // DAY for event in result.summary["thaw_events"]] == [0, 1, 2, 3, 4]


@NEEDS_OLD_TOWN
def test_a_real_season():
    known, result = REFERENCE["old_town"], run({"stem.radius": 0.15, "surface.weather": str(OLD_TOWN)})
    data = result.dataset
    assert data.date[-1] == np.datetime64("2022-04-30T23:00")
    assert float(data.mean_vessel_pressure.mean()) == approx(known["time_mean_pressure"], rel=2e-2)
    assert float(data.mean_frozen_fraction.mean()) == approx(known["time_mean_frozen_fraction"], rel=2e-2)
    assert float(data.temperature[:, 0].min()) == approx(known["lowest_axis_temperature"], abs=0.2)
    highest = max(result.summary["thaw_events"], key=lambda event: event["peak_pressure_Pa"])
    assert highest["peak_pressure_Pa"] == approx(known["peak_pressure"], rel=2e-2)
    assert highest["peak_s"] / DAY == approx(known["peak_on_day"], abs=0.1)
    assert highest["peak"].startswith("2022-04-01")


def test_it_converges_under_refinement():
    levels = [daily_cycle(12, 1e-1), daily_cycle(35, 3e-2), daily_cycle(), daily_cycle(200, 4e-3)]
    *others, finest = (result.dataset.mean_vessel_pressure.values for result in levels)
    errors = [abs(pressure / finest - 1).mean() for pressure in others]
    assert errors[0] > 2 * errors[1] > 4 * errors[2]


def test_pressure_falls_on_freezing_and_rises_on_thawing():
    data = daily_cycle().dataset.sel(time=slice(4 * DAY, None))
    frost = data.time[data.mean_frozen_fraction > 0].values
    before, coldest, after = (
        float(data.mean_vessel_pressure.sel(time=time))
        for time in (frost[0] - 1800, data.mean_frozen_fraction.idxmax(), frost[-1] + 1800)
    )
    assert coldest < before - 20e3
    assert after > coldest + 30e3


@pytest.mark.parametrize("change", [{"vessel.sugar": 0}, {"surface.air_temperature": 10}], ids=["no-sugar", "no-frost"])
def test_the_swing_needs_sugar_and_frost(change):
    assert np.ptp(last_day(run(change))) < 0.15 * np.ptp(last_day(daily_cycle()))


def zigzag(pressure):
    """The largest change, in a series of minutes, that lasts under half an hour and is undone at once."""
    rises = np.diff(pressure)
    turns = np.flatnonzero(rises[1:] * rises[:-1] < 0) + 1
    legs, brief = abs(np.diff(pressure[turns])), np.diff(turns) <= 30
    return np.minimum(legs[1:], legs[:-1])[brief[1:] & brief[:-1]].max(initial=0)


def test_pressure_does_not_zigzag():
    """The mean keeps a ripple while the front thaws one node after another, each 2% of the stem at most."""
    data = run({"time.end": "2 d", "time.outputs": 2881}).dataset.sel(time=slice(7200, None))
    assert max(map(zigzag, data.vessel_pressure.values.T)) < 200
    assert zigzag(data.mean_vessel_pressure.values) < 1000


def test_root_water_is_the_integral_of_its_flux():
    result = run({"time.end": "2 d", "time.outputs": 2881, "numerics.tolerance": 3e-3})
    data, roots = result.dataset, result.case.roots
    head = roots.soil_pressure - data.vessel_pressure
    flux = (1 - data.frozen_fraction) * roots.conductance * head.where(head > 0, roots.backflow * head)
    taken = cumulative_trapezoid(flux, data.time, axis=0)
    assert abs(taken - data.root_volume.values[1:]).mean() < 0.02 * abs(taken).mean()


def test_a_cell_at_rest_just_below_zero_balances_suction_against_osmosis():
    changes = {"stem.radius": 1e-3, "surface.air_temperature": -0.05, "surface.daily_swing": 0, "roots.conductance": 0}
    last = run(changes | {"vessel.gas_pressure": 3e5, "numerics.elements": 4}).dataset.isel(time=-1, x=0)

    def imbalance(moved):
        gas = 3.5e-6**2 / 2 + moved / (0.917 * np.pi * 1e-3)
        bubble = 6e-6**2 - 16 * moved / (np.pi * 5e-4)
        fiber = 2e5 * 3.5e-6**2 / 2 / gas - 0.152 / gas**0.5
        vessel = 3e5 * 273.1 / 273.15 * 6e-6**2 / bubble - 0.152 / bubble**0.5
        return vessel - 8.314 * 58.4 * 273.1 - fiber + 3.33e8 * 0.05 / 273.15

    assert float(last.transferred_volume) == approx(brentq(imbalance, -1e-14, 0, xtol=1e-30), rel=1e-3, abs=0)
    assert float(last.s_iw) == approx(3.5e-6, rel=1e-12, abs=0)


def test_a_frost_of_one_reading_is_met(tmp_path):
    temperatures = np.full(600, 0.05)
    temperatures[317] = -0.15
    changes = {"surface.heat_transfer": np.inf, "stem.initial_temperature": 0.05, "time.outputs": 600}
    data = run(logger(tmp_path, 60 * np.arange(600), temperatures) | changes).dataset
    assert data.temperature[:, -1].values == approx(temperatures, abs=0.01)


@pytest.mark.filterwarnings("ignore:.*(gap|jumps):femsap.FemsapWarning")
@pytest.mark.parametrize("seed", range(16))
def test_rough_weather(seed, tmp_path):
    random, count = np.random.default_rng(seed), 40
    air = [
        random.uniform(-40, 35, count),
        random.normal(-0.05, 0.1, count),
        random.choice([0, -0.109, -0.05, 0.01, -40, 35], count),
        np.clip(np.cumsum(random.normal(0, 4, count)), -40, 35),
    ][seed % 4]
    changes = {
        "stem.radius": 10 ** random.uniform(-2, -0.5),
        "stem.initial_temperature": random.choice([0, -20, 10]),
        "surface.heat_transfer": random.choice([10, 300, np.inf]),
        "cell.after_melt": random.choice(["keep", "merge"]),
        "vessel.sugar": random.choice([0, 58.4, 200]),
        "numerics.elements": 20,
    }
    seconds = np.cumsum(random.choice([1, 60, 600, 3600, 7200], count))
    temperature = run(logger(tmp_path, seconds, air) | changes).dataset.temperature
    spanned = [0, changes["stem.initial_temperature"], *air]
    assert min(spanned) - 1e-9 <= temperature.min() <= temperature.max() <= max(spanned) + 1e-9


def test_weather_that_the_case_cannot_use(tmp_path):
    weather = logger(tmp_path, 3600 * np.arange(30), np.linspace(-5, 5, 30))
    with pytest.raises(InputError, match=r"time\.end = 2 d lies beyond"):
        run(weather | {"time.end": "2 d"})
    with pytest.raises(InputError, match="two-phase"):
        run(weather, "ice-bars")


def test_a_light_frost_does_not_split_a_thaw_nor_a_light_thaw_a_frost():
    frozen = np.array([0.5, 0.5, 0.4, 0.3, 0.309, 0.2, 0.2, 0.3, 0.291, 0.4, 0.389, 0.389])
    pressure = np.array([0, 0, 1, 2, 1, 7, 1, 0, 0, 0, 3, 4.0])
    series = {"mean_frozen_fraction": frozen, "mean_vessel_pressure": pressure, "surface_thaws": frozen > 0}
    events = thaw_events(60.0 * np.arange(12), series, np.datetime64("2022-03-01"))
    assert [(e["start_s"], e["end_s"], e["peak"], e["peak_pressure_Pa"]) for e in events] == [
        (60, 360, "2022-03-01T00:05:00", 7),
        (540, 660, "2022-03-01T00:11:00", 4),
    ]


def changeable_weather(folder):
    """A month of daily cycles and fronts around 0 °C."""
    hours = np.arange(30 * 24)
    fronts = lfilter([1], [1, -0.97], np.random.default_rng(1).normal(0, 0.8, len(hours)))
    return logger(folder, 3600 * hours, np.round(fronts - 1 - 5 * np.sin(2 * np.pi * hours / 24), 2))


@pytest.mark.parametrize("real", [False, pytest.param(True, marks=NEEDS_OLD_TOWN)])
def test_the_thaws_do_not_depend_on_the_mesh(real, tmp_path):
    weather = {"surface.weather": str(OLD_TOWN)} if real else changeable_weather(tmp_path)
    changes = weather | {"stem.radius": 0.3, "time.outputs": 2}
    coarse, *others = (
        [event["start_s"] for event in run(changes | {"numerics.elements": count}).summary["thaw_events"]]
        for count in (50, 100, 400)
    )
    assert len(coarse) > 8
    assert others == [approx(coarse, abs=7200)] * 2


def repeated_swing(pressure):
    """The largest swing that the pressure makes four times running, up and down in turn."""
    changes = np.diff(pressure)
    changes = changes[changes != 0]
    legs = abs(np.add.reduceat(changes, np.flatnonzero(np.r_[True, changes[1:] * changes[:-1] < 0])))
    return np.lib.stride_tricks.sliding_window_view(np.r_[0, 0, 0, legs], 4).min(axis=1).max()


@pytest.mark.parametrize(("radius", "start", "air"), [(0.3, 3, -3), (0.3, 3, -1), (0.15, -3, 1)])
def test_a_front_that_creeps_from_node_to_node_makes_no_pressure_zigzag_by_a_kilopascal(radius, start, air):
    """It would if the front jumped from node to node, or if the roots overshot in steps of several hours."""
    steady = {"stem.radius": radius, "stem.initial_temperature": start, "surface.air_temperature": air}
    data = run(steady | {"surface.daily_swing": 0, "time.end": "8 d", "time.outputs": 1153}).dataset
    assert max(map(repeated_swing, data.vessel_pressure.values.T)) < 1000


def test_a_thaw_starts_and_ends_at_the_same_time_on_a_coarse_mesh():
    """The surface node of the coarse one stands for 5 mm of wood, which takes hours to melt."""
    thick = {"stem.radius": 0.3, "time.end": "36 h"}
    coarse, fine = (run(thick | {"numerics.elements": count}).summary["thaw_events"][0] for count in (30, 300))
    assert (coarse["start_s"], coarse["end_s"]) == approx((fine["start_s"], fine["end_s"]), abs=1800)


def test_a_year_of_steady_frost_keeps_its_balance():
    """Steps of a week multiply the last bit of the surface's temperature into the heat that crosses it."""
    cold = {"stem.radius": 0.032, "stem.initial_temperature": -18.9, "surface.air_temperature": -0.3}
    assert run(cold, "sap").summary["energy_residual"] < 1e-12


def test_a_core_that_rests_on_the_solidus_does_not_stall_the_run():
    cold = {"stem.radius": 0.0079, "stem.shape": "slab", "stem.initial_temperature": -2.8}
    assert run(cold | {"surface.air_temperature": 5.8}, "sap").summary["steps"] < 2000


@NEEDS_OLD_TOWN
def test_round_off_at_the_solidus_fails_no_step(monkeypatch, tmp_path):
    """A spring run backward leaves many nodes on that corner. A failed step is retried unseen."""
    advance, failures = Body.advance, []

    def watched(*arguments):
        try:
            return advance(*arguments)
        except SolverError as failure:
            failures.append(failure)
            raise

    monkeypatch.setattr(Body, "advance", watched)
    spring = read_weather(OLD_TOWN)
    autumn = logger(tmp_path, spring.seconds[-1] - spring.seconds[::-1], spring.temperature[::-1])
    run(autumn | {"stem.radius": 0.15, "stem.initial_temperature": 8})
    assert not failures


@pytest.mark.parametrize(("base", "pressure"), [("maple", 5000), ("freeze-thaw", 100)])
def test_a_fiber_whose_gas_is_crushed_stops_the_run_and_says_why(base, pressure):
    with pytest.raises(SolverError, match=r"fiber\.gas_pressure") as caught:
        simulate(load_case(base, {"fiber.gas_pressure": pressure, "numerics.elements": 8, "time.end": "3 d"}))
    assert caught.value.result.summary["steps"] < 5000
