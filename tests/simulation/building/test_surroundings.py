"""The period of a weather file that `time.start` and `time.end` choose."""

from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from femsap import InputError, load_case, load_result, simulate
from femsap.simulation.building.surroundings import surroundings

HOURS = np.arange(1, 97)
DATES = np.datetime64("2024-03-01T00:00") + HOURS * np.timedelta64(1, "h")
AIR = np.round(-1 - 6 * np.sin(HOURS / 4), 1)


@pytest.fixture(autouse=True)
def weather(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("air.csv", slice(None))


def write(name, rows):
    lines = (f"{moment},{air}\n" for moment, air in zip(DATES[rows], AIR[rows], strict=True))
    Path(name).write_text("time,air temperature (C)\n" + "".join(lines))


def case(start=None, end=None, file="air.csv"):
    changes = {"surface.weather": file, "time.start": start, "time.end": end, "numerics.elements": 6}
    return load_case("freeze-thaw", changes)


@pytest.mark.parametrize(
    "end", ["2024-03-03T12:00", "36 h", timedelta(hours=36), np.timedelta64(36 * 3600 * 10**9, "ns")]
)
def test_a_period_gives_what_a_file_cut_to_it_gives(end):
    write("cut.csv", slice(23, 60))
    result, expected = simulate(case("2024-03-02", end)), simulate(case(file="cut.csv"))
    xr.testing.assert_equal(result.dataset, expected.dataset)
    assert result.summary["thaw_events"] == expected.summary["thaw_events"] != []


def test_a_period_may_lie_between_readings_and_is_stored():
    chosen = case("2024-03-02 00:15", "2024-03-02 01:30")
    simulate(chosen).save("a.nc")
    stored = load_result("a.nc")
    assert stored.case == chosen == eval(repr(chosen))
    assert stored.dataset.date.dt.strftime("%d %R").values[[0, -1]].tolist() == ["02 00:15", "02 01:30"]
    assert stored.dataset.air_temperature.values[[0, -1]] == pytest.approx(np.interp([24.25, 25.5], HOURS, AIR))


def test_the_first_day_starts_at_its_first_reading():
    dates = simulate(case("2024-03-01", "2024-03-05")).dataset.date.values
    np.testing.assert_array_equal(dates[[0, -1]], DATES[[0, -1]])


@pytest.mark.parametrize(
    "day", [date(2024, 3, 2), "2024-03-02 00:00", pd.Timestamp("2024-03-02"), np.datetime64("2024-03-02", "ns")]
)
def test_every_kind_of_date(day):
    assert case(start=day).time.start == case(end=day).time.end == datetime(2024, 3, 2)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"start": "2024-02-29"}, "must lie within .*air.csv, which runs from 2024-03-01 01:00:00 to 2024-03-05"),
        ({"start": "2024-03-05"}, "time.start = 2024-03-05 must lie within"),
        ({"end": "2024-03-01"}, "time.end = 2024-03-01 must lie within"),
        ({"end": "2024-03-05T00:01"}, "must lie within"),
        ({"start": "2024-03-04", "end": "2 d"}, "covers 1 d after time.start"),
        ({"start": "2024-03-03", "end": "2024-03-03"}, "must be later than time.start"),
        ({"start": "3/2/2024"}, "Write the year first"),
        ({"start": 3600}, "is not a date"),
        ({"start": pd.NaT}, "is not a date"),
        ({"end": "2024-02-30"}, "not a date of the calendar"),
        ({"start": "2024-03-02T00:00Z"}, "offset from UTC"),
        ({"start": "2024-03-02", "file": ""}, "but there is none"),
        ({"start": "2024-03-02", "file": "elapsed.csv"}, "only elapsed times"),
    ],
)
def test_a_period_that_cannot_be_run_is_explained(settings, cause):
    Path("elapsed.csv").write_text("time (h),air temperature (C)\n0,-2\n1,3\n")
    with pytest.raises(InputError, match=cause):
        simulate(case(**settings))


@pytest.mark.parametrize("end", [None, "2 h"])
def test_a_tree_starts_at_the_mean_air_of_its_first_day(end):
    found = surroundings(
        load_case("maple", {"surface.weather": "air.csv", "time.start": "2024-03-02", "time.end": end})
    )
    assert found.initial_temperature == pytest.approx(np.trapezoid(AIR[23:48]) / 24)


def test_a_tree_without_weather_lasts_five_days_from_the_mean_air():
    found = surroundings(load_case("maple", {"surface.air_temperature": -2}))
    assert (found.end, found.initial_temperature, found.tap_start) == (5 * 86400, -2, 0)


@pytest.mark.parametrize(("opened", "hours"), [("2024-03-03T06:00", 30), ("30 h", 30), ("2024-02-01", 0)])
def test_the_tap_opens_at_a_time_from_the_start_of_the_run(opened, hours):
    tree = load_case("maple", {"surface.weather": "air.csv", "time.start": "2024-03-02", "tap.start": opened})
    assert surroundings(tree).tap_start == 3600 * hours


@pytest.mark.parametrize(
    ("base", "changes", "message"),
    [
        ("maple", {"tap.start": "6 d"}, "tap.start = 6 d lies after the run, which lasts 5 d"),
        ("maple", {"tap.start": "2024-03-09", "surface.weather": "air.csv"}, "which ends at 2024-03-05 00:00"),
        ("composite", {"stem.initial_temperature": "auto", "materials.wax.frozen": True}, "45 °C., which is above"),
    ],
)
def test_what_contradicts_the_surroundings_is_refused(base, changes, message):
    with pytest.raises(InputError, match=message):
        surroundings(load_case(base, changes))
