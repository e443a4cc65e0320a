import numpy as np
import pandas as pd
import pytest

from femsap import FemsapWarning, InputError, compare, load_case, simulate

START = pd.Timestamp("2024-03-01 06:00")
HOURS = np.arange(73)
AIR = pd.Series(1 - 9 * np.sin(2 * np.pi * HOURS / 24), START + pd.to_timedelta(HOURS, "h"), name="air (C)")
TREE = {"probes.wood.depth": 0.01, "numerics.elements": 10}
WOOD, SAP = {"wood (C)": "wood_temperature"}, {"sap (L)": "sap_volume"}


@pytest.fixture(scope="module")
def result():
    return simulate(load_case("maple", TREE | {"surface.weather": AIR}))


def at(result, variable, hours):
    return np.interp(3600 * np.asarray(hours), result.dataset["time"], result.dataset[variable])


def dated(hours, columns):
    return pd.DataFrame(columns, START + pd.to_timedelta(hours, "h"))


def test_errors_in_si_units_without_the_missing_or_outside_readings(result):
    hours = np.array([-3, 1, 7.25, 20, 41, 60, 80])
    wood, offsets = at(result, "wood_temperature", hours), np.array([50, 1, -3, np.nan, 1, -3, 50])
    gauge = at(result, "gauge_pressure", hours) / 6894.757293 - 1
    frame = dated(hours, {"Wood (°F)": 32 + 1.8 * (wood + offsets), "gauge": gauge})
    matches = compare(result, frame, {"wood": "wood_temperature", "gauge": "gauge_pressure:psi"}).matches
    used = [1, 2, 4, 5]
    measured = (wood + offsets)[used]
    assert matches["wood_temperature"] == pytest.approx(
        {
            "readings": 4,
            "rmse": np.sqrt(5),
            "bias": 1,
            "correlation": np.corrcoef(wood[used], measured)[0, 1],
            "air_rmse": np.sqrt(np.mean((at(result, "air_temperature", hours[used]) - measured) ** 2)),
        }
    )
    assert matches["gauge_pressure"] == pytest.approx(
        {"readings": 5, "rmse": 6894.757, "bias": 6894.757, "correlation": 1}
    )


def test_elapsed_times_count_from_the_start(result):
    frame = pd.DataFrame({"minutes": [600, 900, 1200], "wood (C)": at(result, "wood_temperature", [10, 15, 20])})
    assert compare(result, frame, WOOD).matches["wood_temperature"]["rmse"] < 1e-12


def test_a_file_that_is_also_the_weather_begins_with_the_run(tmp_path):
    pd.DataFrame({"doy": 60 + HOURS / 24, "air (C)": AIR}).to_csv(path := tmp_path / "log.csv", index=False)
    run = simulate(load_case("maple", TREE | {"surface.weather": path}))
    assert compare(run, path, {"air": "air_temperature"}).matches["air_temperature"]["rmse"] < 1e-6


def test_clocks_in_different_zones(tmp_path):
    AIR.rename_axis("time_utc").to_csv(weather := tmp_path / "air.csv")
    simulate(load_case("maple", TREE | {"surface.weather": weather})).save(saved := tmp_path / "result.nc")
    logger = AIR.shift(-5, "h").rename_axis("Date Time, GMT-05:00")
    for readings in (logger, AIR.tz_localize("UTC").tz_convert("Europe/Berlin"), AIR):
        found = compare(saved, readings.to_frame(), {"air": "air_temperature"}).matches["air_temperature"]
        assert (found["readings"], found["rmse"]) == (73, pytest.approx(0, abs=1e-9))


@pytest.mark.parametrize(("hours", "cure"), [(-5, "5 h later"), (4, "4 h earlier"), (9, "9 h earlier")])
def test_a_wrong_clock_is_named(result, hours, cure):
    wood = at(result, "wood_temperature", HOURS) + 1 + np.random.default_rng(0).normal(0, 0.3, len(HOURS))
    with pytest.warns(FemsapWarning, match=f"moved about {cure}.*clock.*probe's depth or the wood's values"):
        compare(result, dated(HOURS + hours, {"wood (C)": wood}), WOOD)


def test_the_clock_is_not_blamed_for_a_short_lag_or_on_weak_evidence(result, recwarn):
    wood = pd.Series(at(result, "wood_temperature", HOURS), AIR.index, name="wood (C)")
    noise = np.random.default_rng(0).normal(0, 10, len(HOURS))
    few, brief = wood.shift(5, "h")[::8], wood.shift(5, "h")[20:40]
    for readings in (wood.shift(3, "h"), wood.shift(-3, "h"), 0.3 * wood + 5, (wood + noise).shift(5, "h"), few, brief):
        compare(result, readings.to_frame(), WOOD)
    assert not recwarn.list


def in_unix_time(series):
    return series.set_axis((series.index - pd.Timestamp(0)) // pd.Timedelta(seconds=1)).rename_axis("timestamp")


NEW_YORK = AIR.tz_localize("UTC").tz_convert("America/New_York")
BLANK_IN_SUMMER = pd.Series(np.nan, pd.DatetimeIndex(["2000-07-01"], tz="America/New_York"), name=AIR.name)


@pytest.mark.parametrize(
    ("weather", "readings"),
    [
        (in_unix_time(AIR), NEW_YORK),
        (NEW_YORK, in_unix_time(AIR)),
        (pd.concat([BLANK_IN_SUMMER, NEW_YORK]).rename_axis("time"), AIR.tz_localize("UTC")),
    ],
    ids=["weather in Unix time", "readings in Unix time", "a blank first row on another clock"],
)
def test_a_clock_is_that_of_the_first_reading_and_unix_time_is_utc(tmp_path, weather, readings):
    weather.to_csv(path := tmp_path / "air.csv")
    run = simulate(load_case("maple", TREE | {"surface.weather": path}))
    found = compare(run, readings.to_frame(), {"air": "air_temperature"}).matches["air_temperature"]
    assert (found["readings"], found["rmse"]) == (73, pytest.approx(0, abs=1e-9))


def test_an_absolute_pressure_beside_the_gauge(result):
    frame = dated(HOURS, {"Abs Pres, kPa": 100 + at(result, "gauge_pressure", HOURS) / 1e3})
    with pytest.warns(FemsapWarning, match="is an absolute pressure"):
        assert compare(result, frame, {"Abs Pres": "gauge_pressure"}).matches["gauge_pressure"]["rmse"] < 1e-6


def collections(result, hours):
    return 1e3 * np.diff(at(result, "sap_volume", hours), prepend=0)


def sap_errors(result, file):
    found = compare(result, file, SAP, collected=True).matches["sap_volume"]
    return found["readings"], pytest.approx(found["rmse"], abs=1e-12)


def test_collections_begin_with_the_run_or_with_the_one_before(result):
    hours = [20, 30, 44, 70]
    litres = collections(result, hours)
    assert litres.min() > 1e-3
    assert sap_errors(result, dated(hours, {"sap (L)": litres})) == (4, 0)
    # The first bucket of the run then holds sap from before it.
    assert sap_errors(result, dated([-5, *hours], {"sap (L)": [1, 9, *litres[1:]]})) == (3, 0)
    beside_a_logger = dated(hours, {"sap (L)": litres}).reindex(AIR.index).assign(air=AIR)
    assert sap_errors(result, beside_a_logger) == (4, 0)
    with pytest.warns(FemsapWarning, match="give --collected"):
        compare(result, dated(hours, {"sap (L)": [3, 1, 4, 1]}), SAP)


def test_a_collection_after_a_missing_one_is_left_out(result):
    frame = dated(hours := [16, 20, 30, 44, 60, 70], {"sap (L)": collections(result, hours)})
    frame.iloc[1] = np.nan
    with pytest.warns(FemsapWarning, match="follow a missing one"):
        assert sap_errors(result, frame) == (4, 0)


def test_a_date_alone_stands_for_that_days_sap(result):
    frame = pd.DataFrame({"date": ["2024-03-01", "2024-03-02"], "sap (L)": collections(result, [18, 42])})
    with pytest.warns(FemsapWarning, match="end of"):
        assert sap_errors(result, frame) == (2, 0)


def test_constant_readings_have_no_correlation(result):
    assert compare(result, dated(HOURS, {"wood (C)": 0.1}), WOOD).matches["wood_temperature"]["correlation"] is None


def test_the_figure_shows_both_and_their_difference(result, tmp_path):
    frame = dated(HOURS, {"p (kPa)": at(result, "gauge_pressure", HOURS) / 1e3 - 2})
    lower, upper = compare(result, frame, {"p": "gauge_pressure"}).plot(tmp_path)["compare"].axes
    measured, model = (line.get_ydata() for line in upper.lines)
    assert (measured, model[::2]) == (pytest.approx(frame["p (kPa)"]), pytest.approx(frame["p (kPa)"] + 2))
    assert lower.lines[0].get_ydata() == pytest.approx(2)
    assert "kPa" in upper.get_ylabel()
    assert (tmp_path / "compare.png").exists()


FRAME = dated([1, 2], {"wood (C)": [1, 2], "bare": [3, 4]})


@pytest.mark.parametrize(
    ("file", "match", "complaint"),
    [
        (FRAME.shift(30, "D"), WOOD, "do not overlap.*from 2024-03-31 07:00.*covers 2024-03-01 06:00 to 2024-03-04"),
        (FRAME, {"bark": "wood_temperature"}, r'no column of readings "bark".*"wood \(C\)", "bare"'),
        (FRAME, {"wood": "temperature"}, 'no series "temperature".*gauge_pressure.*wood_temperature'),
        (FRAME, {"bare": "gauge_pressure"}, 'states no unit.*"bare=gauge_pressure:kPa"'),
        (FRAME, {"bare": "gauge_pressure:F"}, '"F" is no unit of gauge_pressure'),
        (FRAME, WOOD | {"bare": "wood_temperature"}, "Both"),
        (FRAME, ["wood"], "must map columns to variables"),
        (FRAME.to_numpy(), WOOD, "path or a DataFrame"),
        (FRAME.set_index(pd.Index([1, 2], name="day of year")), WOOD, "no year"),
    ],
)
def test_bad_input(result, file, match, complaint):
    with pytest.raises(InputError, match=complaint):
        compare(result, file, match)


def test_dates_need_a_dated_run_and_collections_a_volume(result):
    with pytest.raises(InputError, match="has dates, but the run has none"):
        compare(simulate(load_case("maple", TREE | {"time.end": "3 h"})), FRAME, WOOD)
    with pytest.raises(InputError, match="applies to a volume"):
        compare(result, FRAME, WOOD, collected=True)
