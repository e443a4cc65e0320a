import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

TREE = "--weather air.csv --set probes.wood.depth=0.02 --set numerics.elements=10"
MATCH = "--match wood=wood_temperature"
ERRORS = {"readings", "rmse", "bias", "correlation", "air_rmse"}


@pytest.fixture
def logged(femsap):
    """A run in true/, and its probe in log.csv as a European spreadsheet would save it."""
    air = pd.Series(1 - 9 * np.sin(2 * np.pi * np.arange(49) / 24), pd.date_range("2024-03-13", periods=49, freq="h"))
    air.to_csv("air.csv", header=["air (C)"], index_label="time")
    femsap(f"run maple {TREE} --set surface.heat_transfer=25 --no-plots -o true")
    wood = pd.read_csv("true/stem.csv", parse_dates=["date"], index_col="date")["wood_temperature"]
    (32 + 1.8 * wood).to_csv("log.csv", sep=";", decimal=",", header=["Wood (°F)"], date_format="%d.%m.%Y %H:%M")


def test_compare(femsap, logged):
    (found,) = json.loads(femsap(f"compare true log.csv {MATCH} --json").out).pop("matches").values()
    assert (set(found), found["readings"], found["rmse"]) == (ERRORS, 97, pytest.approx(0, abs=1e-9))
    assert f"the air itself: {found['air_rmse']:.3g} K" in femsap(f"compare true log.csv {MATCH} -o out").out
    assert Path("true/compare.png").read_bytes() == Path("out/compare.png").read_bytes()


def test_compare_totals_the_collections_within_the_run(femsap, logged):
    Path("sap.csv").write_text("hours,sap (L)\n20,30\n44,12.5\n60,7\n")
    run = pd.read_csv("true/stem.csv", parse_dates=["date"], index_col="date")
    litres = 1e3 * run["sap_volume"]["2024-03-14 20:00"]
    line = "compare true sap.csv --match sap=sap_volume"
    table = femsap(f"{line} --collected").out
    assert f"measured 42.5 L, modelled {litres:.4g} L" in table
    assert f"{(42.5 - litres) / 2:.3g} L too low on average" in table
    assert "total" not in femsap(line).out.partition("Figure")[0]


def test_fit(femsap, logged):
    line = f"fit maple log.csv {MATCH} {TREE} --vary surface.heat_transfer=5:50 --until 2024-03-14T12:00 --workers 1"
    summary = json.loads(femsap(f"{line} --json").out)
    assert list(summary) == ["parameters", "before", "fitted", "held_out", "runs", "output"]
    assert summary["parameters"]["surface.heat_transfer"]["value"] == pytest.approx(25, rel=0.003)
    assert set(summary["held_out"]["wood_temperature"]) == ERRORS
    assert summary["held_out"]["wood_temperature"]["readings"] == 25
    assert {file.name for file in Path(summary["output"]).iterdir()} == {"fitted.toml", "fit.png", "summary.json"}
    assert "held out, fitted" in femsap(f"{line} -o out").out


def test_bad_input_exits_with_2_and_writes_nothing(femsap, logged):
    vary = f"{TREE} --vary stem.radius --workers 1"
    for line, cause in {
        "compare true log.csv": "--match wood=sensor_temperature",
        "compare true log.csv --match wood": "write COLUMN=VARIABLE",
        "compare true log.csv --match bark=wood_temperature": '"Wood (°F)"',
        f"compare true absent.csv {MATCH}": "absent.csv does not exist",
        f"fit maple log.csv {vary} --match wood=bark_temperature": "wood_temperature",
        f"fit maple log.csv {vary} {MATCH} --set surface.weather_column=sun": "--set surface.weather_column",
    }.items():
        done = femsap(line)
        assert (done.status, done.out, cause in done.err) == (2, "", True), done.err
    assert not Path("results").exists()
