"""The choice of column and unit: strong evidence decides, and weak evidence asks."""

import pytest

from femsap import FemsapWarning, InputError

AIR, SOIL = [-4.2, -6.1, -1.3, 5.4, 7.2], [0.2, 0.1, 0.1, 0.3, 0.4]
FAHRENHEIT, TENTHS = [round(1.8 * c + 32, 2) for c in AIR], [round(10 * c) for c in AIR]


def table(names, *columns, above=""):
    rows = (f"2023-03-14 {4 * n:02}:00;" + ";".join(map(str, row)) for n, row in enumerate(zip(*columns, strict=True)))
    return " / ".join([above, f"Date;{names}", *rows])


@pytest.mark.parametrize(
    "name",
    [
        *["Temperature of air", "TEMPERATURE OF AIR", "Temp of the air (C)", "TA_F", "TA_F_MDS", "TA_PI_F_1_1_1"],
        *["TA_F_1_2_1", "Temp (°C, resolution 0.1)", "Temp (0.1 °C)", "Temp ±0.1 °C", "Temp in °C", "Temp (oC)"],
        *["Temp (℃)", "air_temp_degrees_Celsius", "Temp probe F (°C)", "Temp K type", "Außen", "Buitentemperatuur"],
        *["Temp, *C", "Temperature in C", "Temperature 200 cm", "Value", "Temperature (in °C)", "TL", "T_2m"],
        *["TA_1_1_1_F", "T_F_1_1_1", "Temp low field", "MAX31865 temp (C)"],
    ],
)
def test_name_that_leaves_celsius_as_it_is(read, name):
    assert read(table(name, AIR)).temperature == pytest.approx(AIR)


@pytest.mark.parametrize(
    "name",
    [
        *["Temp (oF)", "Temp, *F", "Temp [F]", "tmpf", "tempf", "AirTF_Avg", "Temp F", "temp_out_f", "Temp in F"],
        *["Temp (℉)", "Temp deg. F", "temp_degF", "Temperature (degrees F)", "Shield temp F", "Tair_f", "Temp (?F)"],
    ],
)
def test_name_that_states_fahrenheit(read, name):
    assert read(table(name, FAHRENHEIT)).temperature == pytest.approx(AIR)


@pytest.mark.parametrize(
    ("name", "above"),
    [("Tair_f", ""), ("Temp grade F", ""), ("Temp", "Alarm below 20 °F"), ("Temp", "Station: Fort Kent (F)")],
)
def test_hint_of_fahrenheit_asks(read, name, above):
    with pytest.raises(InputError, match=r"hints at °F.*--unit"):
        read(table(name, AIR, above=above))


@pytest.mark.parametrize(
    "name",
    ["Air Temp (Snow Valley)", "Mill Road air temperature", "AirT (Stillwater Campground)", "Lufttemp Wasserburg"],
)
def test_air_at_a_place_that_is_named_after_snow_or_water(read, name):
    assert read(table(name, AIR)).temperature == pytest.approx(AIR)


@pytest.mark.parametrize("name", ["Snow temp (Air Base)", "Outside water temp", "Air temp (snow surface)", "Tground"])
def test_snow_and_water_are_not_air(read, name):
    with pytest.raises(InputError, match="no column holds air"):
        read(table(name, AIR))


def test_lettered_sensors_state_no_unit(read):
    assert read(table("Temp E;Temp F", SOIL, AIR), column="Temp F").temperature == pytest.approx(AIR)


@pytest.mark.parametrize(
    ("above", "values"),
    [
        ("Resolution 0.1 °C", AIR),
        ("Temperature accuracy: +/- 0.1 deg C", AIR),
        ("Temp : température sous abri (en °C et 1/10)", AIR),
        ("Record of temperatures, University of Vermont", AIR),
        ("Temperature log of site F", AIR),
        ("Temperatures in tenths of degrees C", TENTHS),
        ("Temp = Temperatuur (in 0.1 graden Celsius)", TENTHS),
        ("Units: F", FAHRENHEIT),
        ("Temperature in °F, resolution 0.1", FAHRENHEIT),
        ("Soil temperature (°C), air temperature (°F)", FAHRENHEIT),
    ],
)
def test_remark_above_the_table(read, above, values):
    assert read(table("Temp", values, above=above)).temperature == pytest.approx(AIR)


@pytest.mark.parametrize(
    "above", ["Resolution: 0.1 °C", "Firmware v0.1 (°C)", "Hysteresis 0.1 °C", "Temperature calibrated to 0.1 °C"]
)
def test_remark_does_not_scale_whole_degrees(read, above):
    assert read(table("Temp", [-4, -6, 1], above=above)).temperature.tolist() == [-4, -6, 1]


@pytest.mark.parametrize(
    "names",
    [
        *["airt;s10t", "TA_1_1_1;TS_1_1_1", "T;T10", "Temp;T 5 cm", "Outside;Temp In", "t2m;stl1", "TA_F;TA_ERA"],
        *["Air;Hours of sun", "Temp;xyz", "Temp (°C);Inside (°C)", "AirTC;T107_C", "TMP;SLP", "Temp;In Temp"],
        *["TAIR;TA9M", "TA_F_MDS;TA_ERA", "T_HR_AVG;T_CALC", "tempMean;tempVariance", "Temp;Erdtemperatur"],
    ],
)
def test_air_beats_its_rival(read, names):
    assert read(table(names, AIR, SOIL)).temperature == pytest.approx(AIR)
    assert read(table(";".join(names.split(";")[::-1]), SOIL, AIR)).temperature == pytest.approx(AIR)


@pytest.mark.parametrize(
    "names", ["oro;dirv temp", "ch1;T_b", "Hava;Temp", "AirT;AirT_2", "ch1;ch2", "Temp;Ext", "Outside;Shed air temp"]
)
def test_weak_name_does_not_beat_a_column_that_swings_like_air(read, names):
    with pytest.raises(InputError, match=r"ambiguous.*number 2.*number 3.*--column"):
        read(table(names, AIR, SOIL))


def test_column_that_only_its_values_speak_for_warns(read):
    with pytest.warns(FemsapWarning, match="values alone"):
        read(table("xyz;Soil temp", AIR, SOIL))


def test_temperature_that_hardly_changes_is_doubted(read):
    def two_days(names):
        return f"hours,{names} / " + " / ".join(f"{12 * n},{SOIL[n]},{FAHRENHEIT[n]}" for n in range(5))

    with pytest.warns(FemsapWarning, match="hardly changes"):
        read(two_days("Concrete temp,RH"))
    with pytest.raises(InputError, match="ambiguous"):
        read(two_days("Temp,Shelter"))


def test_counter_is_no_rival(read):
    text = " / ".join(f"{90 + n};2023-03-{13 + n // 24} {n % 24}:00;{AIR[n % 5]}" for n in range(30))
    assert read(text).temperature[:5] == pytest.approx(AIR)


def test_empty_air_column_warns(read):
    with pytest.warns(FemsapWarning, match='"Air temp" is empty'):
        read(table("Air temp;Probe temp", [""] * 5, SOIL))


@pytest.mark.parametrize(
    "code", [-996, -990, -88.8, -99.99, 888.8, 7999, -32768, 65535, -9.99e8, 9.96921e36, "#DIV/0!"]
)
def test_missing_code(read, code):
    assert read(f"hours,temp / 0,1 / 1,{code} / 2,3 / 3,{code} / 4,{code} / 5,4").temperature.tolist() == [1, 3, 4]


@pytest.mark.parametrize("name", ["temp", "temp (°C)"])
@pytest.mark.parametrize("codes", [(-200, -200), (-777, -555), (-273.15, 327.67), (-100, 850)])
def test_unusual_missing_codes_warn(read, name, codes):
    with pytest.warns(FemsapWarning, match="2 values.*count as missing"):
        weather = read(f"hours,{name} / " + " / ".join(f"{n},{c}" for n, c in enumerate([*AIR, *codes])))
    assert weather.temperature == pytest.approx(AIR)
