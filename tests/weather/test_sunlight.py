"""From a weather file to the light on a surface, against the solar geometry of a textbook."""

import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from checks import ROOT
from scipy.sparse import csr_array, eye_array

from femsap import FemsapWarning, InputError, load_case, read_weather
from femsap.cli import main
from femsap.macro.meshes.mesh import Surface
from femsap.simulation.building.surroundings import surroundings
from femsap.weather.sunlight.units import stated_unit

UP, SOUTH, NORTH, EAST, WEST, ROOF, DOWN = range(7)
NORMALS = np.array([[0, 0, 1], [0, -1, 0], [0, 1, 0], [1, 0, 0], [-1, 0, 0], [0.48, -0.36, 0.8], [0, 0, -1]])
FACES = Surface(np.arange(7), np.ones(7), NORMALS, eye_array(7, format="csr"))
SITE = {"site.latitude": 45, "site.longitude": -72, "site.utc_offset": -5}
PLACE = {"site.latitude": 45, "site.longitude": -72}
CHICAGO = ROOT.parent / "shared/data/weather/epw_chicago_tmy3.epw"
HOURS = pd.date_range("2023-02-01", periods=24 * 6 + 1, freq="h")
MINUTE = pd.Timedelta(minutes=1)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def textbook(times, latitude=45, longitude=-72, offset=-5):
    """(times, faces): W/m² under a sky of clearness 0.7, of which Erbs makes 24.4% diffuse, over ground of 0.5."""
    days = np.asarray((times - pd.Timestamp("2000-01-01 12:00")) / pd.Timedelta(days=1)) - offset / 24
    anomaly, mean = np.radians(357.528 + 0.9856003 * days), 280.460 + 0.9856474 * days
    ecliptic, axis = np.radians(mean + 1.915 * np.sin(anomaly) + 0.02 * np.sin(2 * anomaly)), np.radians(23.436)
    tilt = np.arcsin(np.sin(axis) * np.sin(ecliptic))
    angle = np.radians(360 * days + mean + longitude) - np.arctan2(np.cos(axis) * np.sin(ecliptic), np.cos(ecliptic))
    phi = np.radians(latitude)
    east = -np.cos(tilt) * np.sin(angle)
    north = np.sin(tilt) * np.cos(phi) - np.cos(tilt) * np.sin(phi) * np.cos(angle)
    up = np.sin(tilt) * np.sin(phi) + np.cos(tilt) * np.cos(phi) * np.cos(angle)
    normal = 0.7 * 1366 * (1 + 0.0334 * np.cos(anomaly)) * (up > 0)
    beam = 0.756 * normal[:, None] * np.maximum(np.column_stack([east, north, up]) @ NORMALS.T, 0)
    return beam + np.outer(normal * up, 0.244 * (1 + NORMALS[:, 2]) / 2 + 0.5 * (1 - NORMALS[:, 2]) / 2)


def means(times=HOURS, before=60, minutes=60, **site):
    """The global radiation over so many minutes, from so many before each time."""
    return np.mean([textbook(times + (m - before) * MINUTE, **site)[:, UP] for m in range(5, minutes, 10)], axis=0)


ENDING, STARTING, INSTANT = means(), means(before=0), textbook(HOURS)[:, UP]


def write(columns, times=HOURS, above="", stamp="time", form="%Y-%m-%d %H:%M", air="Air temp (C)"):
    table = pd.DataFrame({stamp: times.strftime(form), air: -np.cos(np.arange(len(times)) / 4).round(2), **columns})
    Path("w.csv").write_text(above + table.to_csv(index=False, float_format="%.5g", lineterminator="\n"), "utf-8")
    return "w.csv"


def write_days(name, values, days):
    table = pd.DataFrame({"date": days, "tmin (C)": -5, "tmax (C)": 4, **dict(zip(name, values, strict=True))})
    table.to_csv("days.csv", index=False)
    return "days.csv"


def around(file, keys=SITE, **sun):
    sun = {f"sun.{key}": value for key, value in ({"column": "auto", "absorptance": 1} | sun).items()}
    return surroundings(load_case("freeze-thaw", {"surface.weather": file, **keys, **sun}))


def light(found, step=600.0, phase=0.0):
    absorbed = found.sun.absorbed(FACES)
    return np.array([absorbed(time) for time in np.arange(phase, found.end, step)])


@pytest.fixture(scope="module")
def usual(tmp_path_factory):
    path = tmp_path_factory.mktemp("sun") / "w.csv"
    pd.DataFrame({"time": HOURS, "air temp (C)": 0, "GHI (W/m2)": ENDING}).to_csv(path, index=False)
    return light(around(path))


def test_steady_beam_needs_no_pvlib():
    sun = surroundings(load_case("maple", {"sun.beam": 400, "sun.azimuth": 120})).sun
    expected = 280 * np.array([0, 0.5, 0, 0.75**0.5, 0, 0.48 * 0.75**0.5 + 0.18, 0])
    assert sun.absorbed(FACES)(5.0) == pytest.approx(expected)
    assert sun.brightest == pytest.approx(280)
    assert surroundings(load_case("maple")).sun is None
    code = (
        "import sys, femsap; from femsap.simulation.building.surroundings import surroundings\n"
        f"surroundings(femsap.load_case('maple', {{'sun.beam': 9, 'surface.weather': {write({'GHI': ENDING})!r}}}))\n"
        "assert 'pvlib' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize(
    ("month", "latitude", "longitude", "offset", "sunny", "shaded"),
    [(2, 45, -72, -5, SOUTH, NORTH), (7, -37, 145, 10, NORTH, SOUTH)],
)
def test_faces_get_the_textbooks_light(month, latitude, longitude, offset, sunny, shaded):
    times = pd.date_range(f"2023-{month}-01", periods=2 * 288 + 1, freq="5min")
    exact = textbook(times, latitude, longitude, offset)
    site = {"site.latitude": latitude, "site.longitude": longitude, "site.utc_offset": offset}
    found = around(write({"GHI instant (W/m2)": exact[:, UP]}, times), site)
    got = light(found, 300)
    half_hours = np.mean([textbook(times[:-1] + m * MINUTE, latitude, longitude, offset) for m in range(-14, 15, 2)], 0)
    high = half_hours[:, UP] > 300  # At a lower sun, no real beam is as strong as the textbook's.
    errors = np.abs(got - half_hours) / exact.max()
    noon = np.abs(half_hours[:, EAST] - half_hours[:, WEST]) < 40  # The beam leaves one wall within the half hour.
    assert errors[high & ~noon].max() < 0.01
    assert errors[noon & high].max() < 0.015
    assert got[:, sunny].sum() > 3 * got[:, shaded].sum()
    assert got.max() <= found.sun.brightest < 1.2 * got.max()


@pytest.mark.parametrize("minutes", [1, 15, 60, 180])
def test_steps_keep_the_energy_on_a_level_surface(minutes):
    times = pd.date_range("2023-02-01", "2023-02-05", freq=f"{minutes}min")
    clouds = np.random.default_rng(1).uniform(0.3, 1.1, len(times))
    values = (textbook(times - minutes * MINUTE / 2)[:, UP] * clouds).round(1)
    found = around(write({"GHI (W/m2)": values}, times, stamp="interval end"))
    for step, phase in (1800, 0), (1800, 777), (900, 100):
        assert step * light(found, step, phase)[:, UP].sum() == pytest.approx(60 * minutes * values.sum(), rel=1e-6)
    assert 1357 * light(found, 1357)[:, UP].sum() == pytest.approx(60 * minutes * values.sum(), rel=0.01)


def test_daily_totals_keep_their_energy_and_act_as_the_hours_do(usual):
    totals = ENDING[1:].reshape(-1, 24).sum(axis=1) * 3600
    found = around(write_days(["solar (MJ/m2)"], [totals / 1e6], HOURS[:-1:24]), PLACE)
    days = light(found)[108:-90].reshape(4, 144, 7)  # The run is from 06:00 to 15:00.
    assert 600 * days[..., UP].sum(axis=1) == pytest.approx(totals[1:5], rel=1e-6)
    hours = usual[144:-144].reshape(4, 144, 7)
    # The textbook's low sun is brighter than a real one, which east and west would show.
    assert days.mean(axis=1)[:, :EAST] == pytest.approx(hours.mean(axis=1)[:, :EAST], rel=0.07)
    assert days[..., UP].argmax(axis=1) == pytest.approx(hours[..., UP].argmax(axis=1), abs=1)
    assert days[:, :36].max() < 0.01
    lengths = np.full(6, 35000)
    for names, values in (["srad (W/m^2)", "dayl (s)"], [totals / lengths, lengths]), (["Solar"], [totals / 1e6]):
        assert light(around(write_days(names, values, HOURS[:-1:24]), PLACE)) == pytest.approx(light(found), abs=1e-3)
    with pytest.raises(InputError, match=r"states no unit.*J/cm² would fit"):
        around(write_days(["Solar"], [totals / 1e4], HOURS[:-1:24]), PLACE)
    assert light(around("days.csv", PLACE, column="4 (J/cm²)")) == pytest.approx(light(found), abs=1e-3)
    with pytest.raises(InputError, match=r"sign of site\.longitude"):
        around("days.csv", SITE | {"site.longitude": 72})


def test_keys_scale_the_light_and_cut_the_period(usual):
    file = write({"GHI (W/m2)": ENDING})
    assert light(around(file, absorptance=0.5, shade=0.2)) == pytest.approx(0.4 * usual, abs=0.02)
    bare = light(around(file, ground_albedo=0))
    assert usual - bare == pytest.approx(np.outer(usual[:, UP], (1 - NORMALS[:, 2]) / 4), abs=0.05)
    part = around(file, SITE | {"time.start": "2023-02-02T12:00", "time.end": "1 d"})
    assert light(part) == pytest.approx(usual[216:360], abs=0.05)


def test_large_surfaces_and_long_runs_have_no_seams():
    days = pd.date_range("2021-01-01", periods=400)
    totals = means(days, 0, 1440) * 0.0864
    found = around(write_days(["solar (MJ/m2)"], [totals], days), PLACE)
    small = found.sun.absorbed(FACES)
    level = np.array([small(time)[UP] for time in np.arange(18 * 3600, found.end - 15 * 3600, 1800)])
    assert 1800e-6 * level.reshape(-1, 48).sum(axis=1) == pytest.approx(totals[1:-1], rel=1e-5)
    patches = csr_array(np.tile(np.eye(7), 3000) / 3000)
    large = found.sun.absorbed(FACES._replace(normals=np.tile(NORMALS, (3000, 1)), patches=patches))
    for time in [*np.arange(0, 40000, 1100), 9000, found.end, 2e4]:
        assert large(time) == pytest.approx(small(time))


@pytest.mark.parametrize(
    ("text", "watts"),
    {
        "W/m²": 1,
        "solar_W_m2": 1,
        "W m-2": 1,
        "W.m⁻²": 1,
        "watts per square meter": 1,
        "Wh/m^2": 1,
        "kW/m^2 Avg": 1000,
        "SlrkW_Avg": 1000,
        "mW/cm2": 10,
        "kJ/m2": 1 / 3.6,
        "SlrMJ_Tot": 1e4 / 36,
        "MJ/hr": 1e4 / 36,
        "MJ m-2 d-1": 1e4 / 864,
        "J m**-2": 1 / 3600,
        "(in J/cm2) per uurvak": 100 / 36,
        "kW-hr/m^2/day": 1000 / 24,
        "Ly/day": 41840 / 86400,
        "cal/cm²/min": 41840 / 60,
        "µmol/m²/s": 1 / 4.57 / 0.45,
    }.items(),
)
def test_units_in_hourly_rows(text, watts):
    unit = stated_unit(text)
    assert unit.size / (3600 if unit.total else 1) == pytest.approx(watts)


def epw():
    begins = HOURS - 60 * MINUTE
    rows = [
        f"{t.year},{t.month},{t.day},{t.hour + 1},0,?9?9,-3,-9,70,99100,0,0,213,{value},0,0,0"
        for t, value in zip(begins, ENDING, strict=True)
    ]
    head = ["LOCATION,Town,VT,USA,TMY3,7,45.0,-72.0,-5.0,201.0", "DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31"]
    Path("w.epw").write_text("\n".join(head + rows))
    return "w.epw", {}


def tmy3():
    columns = {"ETR (W/m^2)": ENDING / 0.7, "ETRN (W/m^2)": 1400, "GHI (W/m^2)": ENDING, "GHI source": 1}
    columns |= {"GHI uncert (%)": 8, "DNI (W/m^2)": ENDING, "Global illum uncert (%)": 8, "GH illum (lx)": ENDING}
    return write(columns, above='726170,"TOWN",VT,-5.0,45.000,-72.000,101\n'), {}


def open_meteo():
    above = "latitude,longitude,elevation,utc_offset_seconds,timezone\n45.0,-72.0,285.0,-18000,America/New_York\n\n"
    names = "direct_radiation", "shortwave_radiation_instant", "global_tilted_irradiance", "terrestrial_radiation"
    columns = {f"{name} (W/m²)": INSTANT for name in names} | {"shortwave_radiation (W/m²)": ENDING}
    return write(columns, above=above, form="%Y-%m-%dT%H:%M"), {}


def toa5():
    above = '"TOA5","Bush","CR1000"\nTIMESTAMP,AirT,SlrkW_Max,SlrkW_Avg,SlrMJ_Tot,NR_Wm2_Avg,PAR_Den_Avg\n'
    above += "TS,deg C,kW/m^2,kW/m^2,MJ/m^2,W/m^2,umol/s/m^2\n,Smp,Max,Avg,Tot,Avg,Avg\n"
    rows = [f"{t},-3,{v / 800},{v / 1000},{v * 0.0036},{v - 60},{2 * v}" for t, v in zip(HOURS, ENDING, strict=True)]
    Path("w.dat").write_text(above + "\n".join(rows))
    return "w.dat", SITE


def nasa_power():
    above = (
        "-BEGIN HEADER-\nNASA/POWER Source Native Resolution Hourly Data\n"
        "Dates (month/day/year): 02/01/2023 through 02/07/2023 in LST\nLocation: latitude  45.0   longitude -72.0\n"
        "elevation from MERRA-2: Average for 0.5 x 0.625 degree lat/lon region = 69.07 meters\nParameter(s):\n"
        "T2M                MERRA-2 Temperature at 2 Meters (C)\n"
        "CLRSKY_SFC_SW_DWN  CERES SYN1deg Clear Sky Surface Shortwave Downward Irradiance (MJ/hr)\n"
        "ALLSKY_SFC_SW_DWN  CERES SYN1deg All Sky Surface Shortwave Downward Irradiance (MJ/hr)\n-END HEADER-\n"
        "YEAR,MO,DY,HR,T2M,CLRSKY_SFC_SW_DWN,ALLSKY_SFC_SW_DWN\n"
    )
    rows = [f"{t:%Y,%m,%d,%H},-3,{v * 0.004},{v * 0.0036}" for t, v in zip(HOURS, STARTING, strict=True)]
    Path("w.csv").write_text(above + "\n".join(rows))
    return "w.csv", {}


def nsrdb():
    above = "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units\n"
    above += "NSRDB,94018,45.0,-72.0,0,331,-5,w/m2\nYear,Month,Day,Hour,Minute,Clearsky GHI,DHI,GHI,Temperature\n"
    times = HOURS + 300 * MINUTE
    values = means(HOURS, 30)
    rows = [f"{t:%Y,%m,%d,%H,%M},{1.1 * v},{v / 4},{v},-3" for t, v in zip(times, values, strict=True)]
    Path("w.csv").write_text(above + "\n".join(rows))
    return "w.csv", {}


def site_in_columns():
    columns = {"Longitude (x)": -72.0, "Latitude (y)": 45.0, "Global radiation (kJ/m²)": 3.6 * ENDING}
    return write(columns), {"site.utc_offset": -5}


def site_in_words():
    above = "# Latitude: 45°00'N, Longitude: 72.0° W\n# Time zone: EST\n"
    return write({"slrr": STARTING - 2 * (STARTING == 0), "parr": 2 * STARTING, "netr": STARTING - 50}, above=above), {}


def wrong_site_overridden():
    return write({"Solar Rad": ENDING}, above="Latitude,10\nLongitude,20\nUTC offset,1\n"), SITE


def zone_in_cells():
    return write({"Globalstrahlung [J/cm²]": 0.36 * ENDING}, form="%Y-%m-%dT%H:%M-05:00"), PLACE


def unix_time():
    seconds = HOURS.to_numpy("M8[s]").astype("int64") + 5 * 3600
    pd.DataFrame({"epoch": seconds, "air temp (C)": 0, "ghi": ENDING}).to_csv("w.csv", index=False)
    return "w.csv", PLACE


def netcdf():
    variables = {
        "t2m": ("time", 270 + 0 * ENDING, {"units": "K"}),
        "ssrd": ("time", 3600 * ENDING, {"units": "J m**-2"}),
    }
    xr.Dataset(variables, {"time": HOURS, "latitude": 45.0, "longitude": 288.0}).to_netcdf("w.nc", engine="h5netcdf")
    return "w.nc", {"site.utc_offset": -5}


def stored_object():
    Path("case.toml").write_text(load_case("maple", {"surface.weather": read_weather(epw()[0])}).to_toml(), "utf-8")
    return load_case("case.toml").surface.weather, {}


FORMATS = epw, tmy3, open_meteo, toa5, nasa_power, nsrdb, site_in_columns, site_in_words, wrong_site_overridden


@pytest.mark.parametrize("make", [*FORMATS, zone_in_cells, unix_time, netcdf, stored_object])
def test_every_format_gives_the_same_sun(make, usual):
    limit = 12 if make is nsrdb else 0.1  # whose hours are centred on the others' ends
    assert np.abs(light(around(*make())) - usual).mean(axis=0).max() < limit


@pytest.mark.parametrize(("values", "words"), [(ENDING, "before"), (INSTANT, "its own time"), (STARTING, "after")])
@pytest.mark.parametrize("offset", [-5, 0])
def test_the_sun_tells_the_stamp_and_the_offset(values, words, offset, usual):
    file = write({"GHI": values}, HOURS + (offset + 5) * 60 * MINUTE)
    assert words in around(file, PLACE | {"site.utc_offset": offset}).sun_source
    with pytest.warns(FemsapWarning, match="Its clock is taken as UTC"):
        assert np.abs(light(around(file, PLACE)) - usual)[:, UP].mean() < 3


def test_a_change_to_summer_time_does_not_move_the_sun():
    times = pd.date_range("2023-03-09", "2023-03-15", freq="h")
    columns = {"GHI": means(times)}
    steady = light(around(write(columns, times)))
    assert light(
        around(write(columns, times.tz_localize("Etc/GMT+5").tz_convert("America/New_York")))
    ) == pytest.approx(steady)


def test_gaps_get_the_cloudiness_around_them(usual):
    values = ENDING.copy()
    values[[11, 37, 60]] = -9999, 999, np.nan
    assert light(around(write({"GHI": values})))[:, UP] == pytest.approx(usual[:, UP], abs=25)
    values[72:96] = np.nan
    with pytest.warns(FemsapWarning, match=r"lacks 1\d h .* first on 2023-02-01"):
        assert light(around(write({"GHI": values})))[:, UP].sum() == pytest.approx(usual[:, UP].sum(), rel=0.01)
    with pytest.raises(InputError, match="Choose a period that has radiation"):
        around("w.csv", SITE | {"time.start": "2023-02-04", "time.end": "1 d"})


OTHER_LIGHT = (
    "DNI",
    "Diffuse radiation",
    "Net radiation",
    "LW_IN",
    "UV",
    "Extraterrestrial",
    "SW_OUT",
    "PAR",
    "SW_IN_POT",
)


@pytest.mark.parametrize(
    ("columns", "keys", "message"),
    [
        ({"GHI": ENDING}, {}, r"states no site.*site\.latitude and site\.longitude"),
        ({"rh": 80}, SITE, "no column is clearly global"),
        ({f"{name} (W/m2)": ENDING for name in OTHER_LIGHT} | {"Solar zenith": 9}, SITE, "may be some other radiation"),
        ({"Solar 1": ENDING, "Solar 2": STARTING}, SITE, "ambiguous"),
        ({"GHI": ENDING}, SITE | {"site.utc_offset": 0}, r"site\.utc_offset = -5 would fit"),
        ({"GHI": ENDING}, SITE | {"site.longitude": 72}, r"peaks at night.*site\.longitude = -72"),
        ({"GHI (W/m2)": ENDING / 1000}, SITE, "kW/m² or kWh/m² would fit"),
        ({"GHI (MJ/m2)": ENDING}, SITE, "W/m² or Wh/m² would fit"),
        ({"GHI": 0 * ENDING + 90}, SITE, "falls at night"),
        ({"GHI": np.random.default_rng(0).uniform(0, 200, len(HOURS))}, PLACE, r"Give site\.utc_offset: 0 for UTC"),
    ],
)
def test_refusals(columns, keys, message):
    with pytest.raises(InputError, match=message):
        around(write(columns), keys)
    assert len(read_weather("w.csv").seconds) == len(HOURS)


@pytest.mark.parametrize(
    ("name", "values", "keys", "message"),
    [
        ("GHI", ENDING, {"site.utc_offset": -6}, r"site\.utc_offset = -5 would fit"),
        ("GHI", ENDING, {"site.latitude": -45}, r"sign of site\.latitude"),
        ("GHI (W/m2)", 1.8 * ENDING, {}, "Check the unit"),
        ("GHI", 0 * ENDING, {}, "never above 0"),
        ("GHI", np.where(np.arange(len(HOURS)) == 12, 5432, ENDING), {}, "5432, are no sunlight"),
        ("Diffuse", ENDING, {}, "does not sound like global"),
        ("PAR (umol/m2/s)", 2.06 * ENDING, {}, "taken as 45%"),
    ],
)
def test_warnings(name, values, keys, message):
    with pytest.warns(FemsapWarning, match=message):
        around(write({name: values}), SITE | keys, column=name)


def test_weather_without_dates_or_radiation_is_refused():
    Path("h.csv").write_text("hours,temp (C),GHI\n0,1,0\n1,2,50\n2,3,90\n")
    with pytest.raises(InputError, match="only elapsed times"):
        around("h.csv")
    with pytest.raises(InputError, match="holds no radiation"):
        around(pd.Series(ENDING / 100, HOURS))
    with pytest.raises(InputError, match='holds only "GHI"'):
        around(read_weather(write({"GHI": ENDING, "other": ENDING})), column="other")
    days = pd.date_range("1960-01-01", periods=3).append(pd.date_range("2020-01-01", periods=3))
    with warnings.catch_warnings(action="ignore"), pytest.raises(InputError, match="limit of 50 years"):
        around(write_days(["solar (MJ/m2)"], [5], days), PLACE)


def test_the_command_shows_radiation_and_site(capfd):
    with pytest.raises(SystemExit, match="0"):
        main(["weather", epw()[0]])
    shown = capfd.readouterr().out
    assert "Global Horizontal Radiation, in W/m²" in shown
    assert "latitude 45, longitude -72, clock at UTC-5" in shown


@pytest.mark.skipif(not CHICAGO.exists(), reason="needs the shared weather files")
def test_chicago_against_its_own_beam_and_sky():
    from pvlib import iotools, irradiance, solarposition

    with warnings.catch_warnings(action="ignore"):
        rows = iotools.read_epw(CHICAGO)[0]
        sun = solarposition.get_solarposition(rows.index + 30 * MINUTE, 41.98, -87.92)
    given = [table.to_numpy() for table in (sun.apparent_zenith, sun.azimuth, rows.dni, rows.ghi, rows.dhi)]
    walls = [irradiance.get_total_irradiance(90, side, *given, albedo=0.5)["poa_global"] for side in (180, 0, 90, 270)]
    got = light(around(CHICAGO, {}), 1800).sum(axis=0) / 2
    assert got[UP] == pytest.approx(rows.ghi.sum(), rel=1e-5)
    assert got[[SOUTH, NORTH, EAST, WEST]] == pytest.approx(np.sum(walls, axis=1), rel=0.05)
    totals = np.pad(rows.ghi.to_numpy().reshape(-1, 24).sum(axis=1), 1)
    file = write_days(["solar (Wh/m2)"], [totals], pd.date_range("1977-01-31", periods=len(totals)))
    daily = light(around(file, {"site.latitude": 41.98, "site.longitude": -87.92}), 1800).sum(axis=0) / 2
    assert daily == pytest.approx(got, rel=0.06)
