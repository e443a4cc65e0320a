"""Workbooks, NetCDF and gzip, each with -2.5, 0 and 5 °C from 23:00 on 13 February 2024."""

import gzip
from datetime import date, datetime, time

import numpy as np
import pytest
import xarray as xr
import xlwt
from openpyxl import Workbook

from femsap import FemsapWarning, InputError, read_weather

TIMES = np.datetime64("2024-02-13T23:00", "s") + np.arange(3) * np.timedelta64(1, "h")
CELSIUS = np.array([-2.5, 0.0, 5.0])
KELVIN = {"units": "K", "long_name": "2 metre temperature"}


def assert_understood(weather):
    assert (weather.start, weather.seconds.tolist()) == (TIMES[0], [0, 3600, 7200])
    assert weather.temperature == pytest.approx(CELSIUS, abs=0.006)


def packed(path):
    target = path.with_suffix(".gz")
    target.write_bytes(gzip.compress(path.read_bytes()))
    return target


def test_gzip(tmp_path):
    (path := tmp_path / "air.csv").write_text("time,temp\n" + "\n".join(map("{},{}".format, TIMES, CELSIUS)))
    assert_understood(read_weather(packed(path)))


@pytest.mark.parametrize(
    ("start", "kind"),
    [(b"\x1f\x8b\x08", "gzip"), (b"\xd0\xcf\x11\xe0", ".xls"), (b"CDF\x01", "NetCDF"), (b"\x89HDF", "NetCDF")],
)
def test_damaged_file_is_named(tmp_path, start, kind):
    (path := tmp_path / "air").write_bytes(start + b"\x01" * 9)
    with pytest.raises(InputError, match=f"not a sound {kind}"):
        read_weather(path)


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("log")
    for column, name in enumerate(["Date", "Time", "Air (°C)"]):
        sheet.write(0, column, name)
    for row, (moment, value) in enumerate(zip(TIMES.tolist(), CELSIUS.tolist(), strict=True), 1):
        sheet.write(row, 0, moment.date(), xlwt.easyxf(num_format_str="DD/MM/YY"))
        sheet.write(row, 1, time(moment.hour), xlwt.easyxf(num_format_str="h:mm"))
        sheet.write(row, 2, value)
    book.save(tmp_path / "air.xls")
    assert_understood(read_weather(tmp_path / "air.xls"))


def test_only_a_workbook_that_shows_midnight_warns_of_the_day_before(tmp_path):
    def saved(kind):
        book = Workbook()
        for row in [["Date", "Tmin", "Tmax"], [kind(2024, 3, 1), -5, 4], [kind(2024, 3, 2), -3, 6]]:
            book.active.append(row)
        book.save(tmp_path / "days.xlsx")
        return tmp_path / "days.xlsx"

    assert read_weather(saved(date)).summary["readings"] == 2
    with pytest.warns(FemsapWarning, match="day before"):
        read_weather(saved(datetime))


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_reanalysis_packed_into_integers_and_split_into_versions(tmp_path, engine):
    versions = np.where([[1, 0], [1, 0], [0, 1]], CELSIUS[:, None] + 273.15, np.nan)[..., None, None]
    dims = ("time", "expver", "latitude", "longitude")
    dew = {"units": "K", "long_name": "2 metre dewpoint temperature"}
    data = xr.Dataset(
        {"d2m": (dims, versions - 3, dew), "t2m": (dims, versions, KELVIN)},
        {"time": TIMES, "expver": [1, 5], "latitude": [45.0], "longitude": [-72.0]},
    )
    short = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 270.0, "_FillValue": -32767}
    data.to_netcdf(path := tmp_path / "era5.nc", engine=engine, encoding={"t2m": short})
    assert_understood(read_weather(path))
    assert_understood(read_weather(packed(path)))


def test_grid_asks_for_a_point(tmp_path):
    grid = (CELSIUS[:, None, None] + 273.15 + [[0, 1], [2, 3]]).astype("f4")
    coords = {"valid_time": TIMES, "lat": np.float32([45.1, 45.2]), "lon": [-72.0, -71.75], "number": 0}
    data = xr.Dataset({"t2m": (("valid_time", "lat", "lon"), grid, KELVIN)}, coords)
    data.to_netcdf(path := tmp_path / "grid.nc", engine="h5netcdf")
    with pytest.raises(InputError, match=r'"@45\.1/-72\.0"'):
        read_weather(path)
    assert_understood(read_weather(path, column="@45.1/-72.0"))


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_station_whose_variables_are_known_by_their_standard_names(tmp_path, calendar):
    def variable(values, name):
        return ("station", "obs"), [values], {"standard_name": name, "units": "degree_Celsius"}

    clock = {"units": "days since 2024-02-13", "calendar": calendar, "bounds": "spans"}
    days = np.array([23, 24, 25]) / 24
    variables = {"temp": variable(CELSIUS / 9, "soil_temperature"), "v7": variable(CELSIUS, "air_temperature")}
    variables |= {
        "when": ("obs", days, clock),
        "spans": (("obs", "ends"), np.c_[days, days]),
        "name": ("station", ["A"]),
    }
    xr.Dataset(variables).to_netcdf(path := tmp_path / "station.nc", engine="h5netcdf")
    assert_understood(read_weather(path))


def test_calendar_of_360_days_is_named(tmp_path):
    time = ("time", np.arange(20) / 4, {"units": "days since 2023-02-27", "calendar": "360_day"})
    data = xr.Dataset({"tas": ("time", 270 + np.arange(20) / 4, KELVIN)}, {"time": time})
    data.to_netcdf(path := tmp_path / "model.nc", engine="scipy")
    with pytest.raises(InputError, match=r'360_day calendar.*convert_calendar\("standard", align_on="year"\)'):
        read_weather(path)


def test_netcdf_with_times_as_text(tmp_path):
    data = xr.Dataset(
        {"T2": ("time", CELSIUS, {"units": "C", "description": "TEMP at 2 M"})}, {"time": TIMES.astype(str)}
    )
    data.assign(TSK=("time", CELSIUS + 1, {"units": "C"})).to_netcdf(path := tmp_path / "air.nc", engine="h5netcdf")
    assert_understood(read_weather(path))


def test_web_page_named_xls(tmp_path):
    (path := tmp_path / "air.xls").write_text("<html><table><tr><td>2024-02-13</td><td>1</td></tr></table></html>")
    with pytest.raises(InputError, match="HTML"):
        read_weather(path)


def test_daily_extremes_in_netcdf_begin_at_their_stamp(tmp_path):
    variables = {
        "tasmin": ("time", [268.15, 270.15], {"units": "K"}),
        "tasmax": ("time", [277.15, 279.15], {"units": "K"}),
    }
    xr.Dataset(variables, {"time": np.array(["2024-03-01", "2024-03-02"], "M8[s]")}).to_netcdf(
        path := tmp_path / "days.nc", engine="scipy"
    )
    summary = read_weather(path).summary
    assert (summary["first"], summary["min_C"]) == ("2024-03-01T00:00:00", pytest.approx(-5))
