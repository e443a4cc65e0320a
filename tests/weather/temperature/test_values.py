import json
import pickle

import numpy as np
import pandas as pd
import pytest

from femsap import FemsapWarning, InputError, read_weather
from femsap.cli import main
from femsap.weather.table import formats, rows


@pytest.mark.parametrize("mark", ["", "NAN", "M", "-9999", "-999.0", "9999.9", "---", "#N/A", "-99.9", "-6999"])
def test_missing_value(read, mark):
    weather = read(f"hours,temp / 0,1 / 1,2 E / 2,{mark} / 3,−4* / 4,5")
    assert weather.temperature.tolist() == [1, 2, -4, 5]
    assert (weather.summary["missing_values"], weather.summary["gaps_interpolated"]) == (1, 1)


def test_minus_after_the_number(read):
    assert read("hours,temp / 0,1.5- / 1,2").temperature.tolist() == [-1.5, 2]


def test_tenths_keep_what_looks_like_a_mark(read):
    assert read("hours,T (0.1 °C) / 0,-99 / 3,-9999 / 6,99").temperature.tolist() == [-9.9, 9.9]


def test_impossible_value_warns(read):
    with pytest.warns(FemsapWarning, match="85 on line 3"):
        assert read("hours,T (C) / 0,1 / 1,85 / 2,3").temperature.tolist() == [1, 3]


@pytest.mark.parametrize(("values", "unit"), [((32, 50), "F"), ((273.15, 283.15), "K"), ((0, 100), "0.1C")])
def test_implausible_values_need_a_unit(read, values, unit):
    text = "hours,temp / 0,{} / 1,{}".format(*values)
    with pytest.raises(InputError, match=rf"--unit.*surface\.weather_unit.*{unit}"):
        read(text)
    assert read(text, unit=unit).temperature == pytest.approx([0, 10])


def test_two_sensors_need_a_column(read):
    text = "hours,Temp north (C),Temp south (C) / 0,1,2 / 1,3,4"
    with pytest.raises(InputError, match=r"Temp north.*Temp south.*--column.*surface\.weather_column"):
        read(text)
    assert read(text, column="temp south").temperature.tolist() == read(text, column="3").temperature.tolist() == [2, 4]


@pytest.mark.parametrize(
    "name",
    ["Cambium temp", "SapwoodTemp", "Bole temp", "Tree temp", "Tstem", "Stammtemperatur", "T du tronc", "Tank temp"],
)
def test_wood_is_not_air(read, name):
    assert read(f"hours,{name} (°C),Probe (°C) / 0,1,2 / 1,3,4").temperature.tolist() == [2, 4]
    with pytest.raises(InputError, match="no column holds air"):
        read(f"hours,{name} (°C) / 0,1 / 1,3")


@pytest.mark.parametrize("rival", ["Shield (°C)", "Shield temp (°C)"])
def test_only_a_name_that_speaks_of_air_beats_another_temperature(read, rival):
    with pytest.raises(InputError, match="ambiguous"):
        read(f"hours,{rival},Temp (°C) / 0,1,2 / 1,3,4")
    assert read(f"hours,{rival},Air temp at tree 1 (°C) / 0,1,2 / 1,3,4").temperature.tolist() == [2, 4]


def test_candidates_are_listed_with_their_ranges(read):
    text = " / ".join(f"2024-03-01 {hour}:00,4,{hour - 5},{1000 + hour},{hour / 2}" for hour in range(13))
    with pytest.raises(InputError, match=r'be "column 3" \(number 3, -5 to 7\), "column 5" \(number 5, 0 to 6\)\.'):
        read(text)


def test_jump_warns(read):
    with pytest.warns(FemsapWarning, match=r"from 1.0 to -80.0 °C between lines 2 and 3 \(2 in all"):
        read("hours,T (C) / 0,1 / 1,-80 / 2,-80 / 3,2")
    assert not read("hours,T (C) / 0,8 / 1,-4 / 7,20").summary["warnings"]


def test_cold_spell_in_unlabelled_fahrenheit_warns(read):
    def spell(low, high):
        return "time,temp / " + " / ".join(f"2024-01-1{d} 06:00,{low} / 2024-01-1{d} 15:00,{high}" for d in range(5))

    with pytest.warns(FemsapWarning, match="°F"):
        read(spell(-9.4, 15.8))
    assert not read(spell(-23, -9)).summary["warnings"]


def test_table_in_memory_is_refused():
    with pytest.raises(InputError, match=r"DataFrame.*to_csv"):
        read_weather(pd.DataFrame({"temp": [1, 2]}))


def test_second_table_is_left_out(read):
    with pytest.warns(FemsapWarning, match="line 6"):
        assert read("hours,T (C) / 0,1 / 1,2 / 2,3 /  / hours,T (F) / 3,40").temperature.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    "names",
    [
        "Max Temp (°C),Min Temp (°C),Mean Temp (°C)",
        "TMAX,TMIN,TOBS",
        "TXK,TNK,TGK",
        "T2M_MAX,T2M_MIN,T2M",
        "tempmax,tempmin,feelslikemin",
        "High,Low,Rain",
        "Max,Min,Temp",
        "tre200dx,tre200dn,tre005dn",
        "Maksimumstemperatur (døgn),Minimumstemperatur (døgn),Nedbør",
    ],
)
def test_daily_extremes_become_a_curve(read, names):
    weather = read(f"date,{names} / 2024-03-01,4,-8,0 / 2024-03-02,6,-2,1")
    assert weather.start == np.datetime64("2024-03-01T06:00")
    assert weather.seconds.tolist() == [3600 * hour for hour in range(34)]
    assert weather.temperature[[0, 3, 9, 14, 24, 33]] == pytest.approx([-8, -5, 4, 2.5, -2, 6])
    assert "cosine" in weather.summary["daily_curve"]


def test_daily_means_warn(read):
    with pytest.warns(FemsapWarning, match="night frosts"):
        read("date,tavg / 2024-03-01,4 / 2024-03-02,6")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "no table"),
        ("time,temp / 2024-03-01,1", "fewer than two"),
        ("hours,soil temp,dew point / 0,1,2 / 1,2,3", "no column holds air"),
        ("time,temp / 2024-03-01 00:00,1,5 / 2024-03-01 01:00,2,5", "decimal marks"),
        ('hours,temp,note / 0,1,"open' + " / 1,2," * 9, "line 2.*never closed"),
        ("hours,temp / 0,1 °C / 1,40 °F", "mixes C and F"),
        ("hours,temp / 0,1 / 1,2 / 2,(3) / 3,(4) / 4,(2)", "line 4, are not numbers"),
        ("PK\x03\x04 broken", "workbook"),
    ],
)
def test_refusal(read, text, complaint):
    with pytest.raises(InputError, match=rf"weather\.csv: .*{complaint}"):
        read(text)


@pytest.mark.parametrize(("module", "limit"), [(formats, "BYTE_LIMIT"), (rows, "ROW_LIMIT")])
def test_limits(read, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(InputError, match="limit"):
        read("hours,temp / 0,1 / 1,2")


def test_command_and_pickle(tmp_path, capsys):
    path = tmp_path / "log.csv"
    path.write_text("time,a,b\n01/02/2024 00:00,0,32\n01/02/2024 01:00,0,50\n")
    weather = pickle.loads(pickle.dumps(read_weather(path, column="b", unit="F", dayfirst=False)))
    assert "2 readings" in repr(weather)

    def printed(*more):
        with pytest.raises(SystemExit):
            main(["weather", str(path), "--column", "b", "--unit", "F", "--monthfirst", *more])
        return capsys.readouterr().out

    assert json.loads(printed("--json")) == weather.summary
    assert "0.0 to 10.0 °C" in printed()
