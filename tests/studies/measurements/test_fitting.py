import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from femsap import FemsapWarning, InputError, SolverError, compare, fit, load_case, simulate
from femsap.simulation import run as running

H, K = "surface.heat_transfer", "matrix.conductivity"
HOURS = np.arange(49.0)
CASE = load_case("maple", {"probes.wood.depth": 0.02, "numerics.elements": 10, "time.end": "2 d"})
WOOD = {"wood (C)": "wood_temperature"}


def readings(true, noise=0.0, seed=0):
    run = simulate(load_case(CASE, true)).dataset.interp(time=3600 * HOURS)
    errors = lfilter([0.6], [1, -0.8], np.random.default_rng(seed).standard_normal(len(HOURS)))
    columns = {"wood (C)": run["wood_temperature"] + noise * errors, "sap (L)": 1e3 * run["sap_volume"]}
    return pd.DataFrame(columns, pd.Index(HOURS, name="hours"))


def values(outcome):
    return {key: found["value"] for key, found in outcome.parameters.items()}


@pytest.fixture
def runs(monkeypatch):
    """The cases that are run in this process."""

    def solve(case, *others, **keywords):
        cases.append(case)
        return solve_stem(case, *others, **keywords)

    cases, solve_stem = [], running.solve_stem
    monkeypatch.setattr(running, "solve_stem", solve)
    return cases


def test_unlike_series_give_keys_of_any_size_and_sign(tmp_path):
    """In SI units the sap's errors are a thousandth of the wood's, and only they tell the conductance."""
    true = {H: 30.0, "tap.conductance": 1e-12, "surface.air_temperature": -0.5}
    frame, shares = readings(true, 0.05), []
    frame["sap (L)"] = frame["sap (L)"].where(HOURS % 4 == 0).dropna().diff() * np.random.default_rng(1).normal(
        1, 0.02, 13
    )
    match = WOOD | {"sap": "sap_volume"}
    outcome = fit(CASE, frame, match, list(true), collected=True, output=tmp_path, workers=1, progress=shares.append)
    assert values(outcome) == pytest.approx(true, rel=0.1, abs=0)
    assert shares == sorted(shares)
    assert (len(shares), shares[-1]) == (outcome.runs + 1, 1)
    again = compare(simulate(load_case(tmp_path / "fitted.toml")), frame, match, collected=True)
    assert again.matches == outcome.summary["fitted"]


def test_intervals_cover_the_true_value_under_correlated_noise():
    found = [fit(CASE, readings({H: 22}, 0.2, seed), WOOD, H, workers=1).parameters[H] for seed in range(12)]
    misses = np.array([(one["value"] - 22) / one["standard_error"] for one in found])
    assert 0.45 < np.sqrt(np.mean(misses**2)) < 1.6  # χ² with 12 degrees of freedom, at 99.7%
    assert np.sum(np.abs(misses) > 1.96) <= 2


def test_workers_give_the_same_fit(tmp_path):
    (weather := tmp_path / "air.csv").write_text("hours,air (C)\n0,0\n6,-8\n18,10\n30,-8\n42,10\n48,0\n")
    frame = readings({"surface.weather": weather, H: 25})
    one, two = (fit(CASE, frame, WOOD, [H], overrides={"surface.weather": weather}, workers=n) for n in (1, 2))
    assert one.summary == two.summary
    assert values(one)[H] == pytest.approx(25, rel=0.02)


def test_a_wrong_clock_outlasts_the_fit(recwarn):
    run = simulate(longer := load_case(CASE, {"time.end": "3 d"})).dataset
    early = pd.DataFrame({"hours": run["time"] / 3600 - 6, "wood (C)": run["wood_temperature"]})
    fit(longer, early, WOOD, [H], workers=1)
    assert any("about 6 h later" in str(warning.message) for warning in recwarn)


def test_the_clock_is_not_blamed_for_a_lag_that_the_fit_removes():
    """The readings are 2 h early, and a probe that is too deep at first makes that look like more."""
    frame, depth = readings({}), "probes.wood.depth"
    early, deep = frame.set_axis(frame.index - 2), load_case(CASE, {depth: 0.05})
    with pytest.warns(FemsapWarning, match="h later"):
        compare(simulate(deep), early, WOOD)
    assert values(fit(deep, early, WOOD, [depth], workers=1))[depth] < 0.02


def test_runs_go_only_as_far_as_the_readings(runs):
    frame = readings({H: 25}).loc[:40]
    runs.clear()
    outcome = fit(CASE, frame, WOOD, [H], until="30 h", workers=1)
    assert [case.time.end / 3600 for case in runs] == [40, *[29] * (outcome.runs - 2), 40]
    counts = [outcome.summary[part]["wood_temperature"]["readings"] for part in ("before", "fitted", "held_out")]
    assert (counts, outcome.case.time.end) == ([30, 30, 11], CASE.time.end)


@pytest.mark.parametrize(
    ("key", "true", "bounds"),
    [
        ("probes.wood.depth", 0.008, None),
        ("bark.thickness", 0.002, (0, 0.02)),
        ("stem.initial_temperature", 3.0, (-5, 10)),  # which the case leaves at auto
        (H, 40.0, (20, 100)),  # which do not hold the case's value
        (H, 20.0, (15, None)),
    ],
)
def test_starts_and_scales(key, true, bounds):
    assert values(fit(CASE, readings({key: true}), WOOD, {key: bounds}, workers=1))[key] == pytest.approx(
        true, rel=0.01
    )


def test_a_key_on_its_bound():
    with pytest.warns(FemsapWarning, match=f"{H} ends on its upper bound, 20"):
        assert values(fit(CASE, readings({H: 30}, 0.05), WOOD, [f"{H}=5:20"], workers=1)) == {H: 20}


def test_keys_that_cannot_be_told_apart():
    thawed = {"surface.air_temperature": 15}  # so that only the product of these two counts
    frame, keys = readings(thawed | {K: 0.6}, 0.02), [K, "matrix.conductivity_factor"]
    with pytest.warns(FemsapWarning, match="cannot tell matrix.conductivity and matrix.conductivity_factor apart"):
        outcome = fit(CASE, frame, WOOD, keys, overrides=thawed, workers=1)
    assert np.prod(list(values(outcome).values())) == pytest.approx(0.6, rel=0.05)


def test_a_key_without_effect():
    with pytest.warns(FemsapWarning, match="flow.axial has no effect"):
        outcome = fit(CASE, readings({H: 25}, 0.05), WOOD, [H, "flow.axial"], workers=1)
    assert outcome.parameters["flow.axial"] == {"value": pytest.approx(CASE.flow.axial, abs=0), "standard_error": None}
    alone = fit(CASE, readings({H: 25}, 0.05), WOOD, [H], workers=1)
    assert outcome.parameters[H] == pytest.approx(alone.parameters[H], rel=0.02)


def test_a_fit_that_predicts_worse():
    frame = pd.concat([readings({H: 30}).loc[:23], readings({}).loc[24:]])
    with pytest.warns(FemsapWarning, match="held-out error of wood_temperature got worse"):
        outcome = fit(CASE, frame, WOOD, [H], until="1 d", workers=1)
    assert "held out" in [text.get_text() for text in outcome.plot()["fit"].axes[1].get_legend().texts]


def test_failed_runs_are_avoided_and_never_pass_for_convergence(monkeypatch):
    def solve(case, *others, **keywords):
        if not low <= case.surface.heat_transfer <= high:
            raise SolverError("no answer")
        return solve_stem(case, *others, **keywords)

    frame, solve_stem = readings({H: 25}), running.solve_stem
    monkeypatch.setattr(running, "solve_stem", solve)
    low, high = 14, 26
    assert values(fit(CASE, frame, WOOD, [H], workers=1))[H] == pytest.approx(25, rel=0.01)
    low, high = 1, 20
    with pytest.warns(FemsapWarning, match="stopped short"):
        fit(CASE, frame, WOOD, [H], workers=1)
    low, high = 15, 15
    with pytest.raises(SolverError, match=r"both sides.*no answer"):
        fit(CASE, frame, WOOD, [H], workers=1)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"vary": []}, "Name the keys"),
        ({"vary": ["stem.radus"]}, "stem.radius"),
        ({"vary": [H, H]}, "twice"),
        ({"vary": [f"{H}=5,50"]}, "write KEY or KEY=LOW:HIGH"),
        ({"vary": [f"{H}=50:5"]}, "lower one first"),
        ({"vary": {H: 5}}, "two numbers"),
        ({"vary": ["probes.wood.depth=0:1"]}, "bound 1 of probes.wood.depth.*outside the stem"),
        ({"vary": ["stem.shape"]}, "cannot be fitted"),
        ({"vary": ["numerics.tolerance"]}, "cannot be fitted"),
        ({"vary": ["ice_bar.radius"]}, "ice-bars"),
        ({"vary": ["vessel.henry"]}, "starts at 0"),
        ({"vary": ["stem.initial_temperature"]}, "no number to start from"),
        ({"until": "1 h"}, "1 readings before --until"),
        ({"until": "9 d"}, "No reading within the run follows"),
        ({"until": "2024-03-01"}, "is a date, but the run has none"),
        ({"until": "soon"}, "is not a duration or a date"),
        ({"match": {"wood": "bark_temperature"}}, "no series.*wood_temperature"),
        ({"workers": 0}, "whole number"),
    ],
)
def test_bad_input(arguments, complaint):
    frame = pd.DataFrame({"hours": [0, 1, 2], "wood (C)": [1, 0, -1]})
    with pytest.raises(InputError, match=complaint):
        fit(CASE, frame, **{"match": WOOD, "vary": [H], "workers": 1} | arguments)
