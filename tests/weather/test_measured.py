"""Any measured column, with its unit, from a file or a DataFrame."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from femsap import FemsapWarning, InputError
from femsap.weather.measured.reader import read_measured
from femsap.weather.measured.units import column_unit, convert, given_unit

FLOW = "m3 s-1"


@pytest.fixture
def read(tmp_path):
    def read_column(text, column="2", dayfirst=None):
        (path := tmp_path / "log.csv").write_text(text, encoding="utf-8")
        return read_measured(path, [column], dayfirst)[0]

    return read_column


def hourly(heading, cells, delimiter=";"):
    return "\n".join(f"{time}{delimiter}{cell}" for time, cell in [("time (h)", heading), *enumerate(cells)])


@pytest.mark.parametrize(
    ("heading", "units", "two"),
    [
        ("Wood (°F)", "degC", -50 / 3),
        ("wood_temperature_C", "degC", 2),
        ("Gauge [psi]", "Pa", 13789.515),
        ("PressureKPa", "Pa", 2e3),
        ("P_kPa", "Pa", 2e3),
        ("Pressure, PSIG (LGR S/N: 2041)", "Pa", 13789.515),
        ("tap (bar)", "Pa", 2e5),
        ("tap (inHg)", "Pa", 6772.777),
        ("xylem (MPa)", "Pa", 2e6),
        ("sap_kg", "m3", 2e-3),
        ("Sap in litres", "m3", 2e-3),
        ("tap L (mL)", "m3", 2e-6),
        ("Sap (kg/tap)", "m3", 2e-3),
        ("Gallons", "m3", 7.570824e-3),
        ("sap (imp. gal)", "m3", 9.09218e-3),
        ("sap (m³)", "m3", 2),
        ("weight (lbs)", "m3", 0.9071847e-3),
        ("flow (L/h)", FLOW, 2e-3 / 3600),
        ("flow_mL_min", FLOW, 2e-6 / 60),
        ("flow (kg d-1)", FLOW, 2e-3 / 86400),
        ("gallons per day", FLOW, 7.570824e-3 / 86400),
        ("frost in cm", "m", 0.02),
        ("frozen (%)", "1", 0.02),
        ("frozen", "1", 2),
    ],
)
def test_units_in_the_header(read, heading, units, two):
    found = read(hourly(heading, [1.5, 2, 3]))
    assert convert(found.values, column_unit(found.table, found.column, units), units)[1] == pytest.approx(two)


@pytest.mark.parametrize(
    "text",
    [
        "collected,sap\n,kg\n2024-03-01 17:00,2\n2024-03-02 17:00,3",
        "time (h),sap\n0,2 kg\n1,3 kg",
        "time (h),sap,unit\n0,2,kg\n1,3,kg",
        "sap: weight in kg\ntime (h),sap\n0,2\n1,3",
        "time (h),variable,value,unit\n0,sap,2,kg\n0,gauge,7,psi\n1,sap,3,kg\n1,gauge,8,psi",
    ],
)
def test_units_elsewhere(read, text):
    found = read(text, "SAP")
    assert (column_unit(found.table, found.column, "m3").symbol, list(found.values)) == ("kg", [2, 3])


@pytest.mark.parametrize(
    ("heading", "units"),
    [
        ("wood", "degC"),
        ("gauge", "Pa"),
        ("gauge (0.1 kPa)", "Pa"),
        ("gauge (°C)", "Pa"),
        ("tap L north", "m3"),
        ("sap (L/h)", "m3"),
        ("sap (g/L)", "m3"),
        ("sap (L)", FLOW),
        ("sap_flow_cm_h", FLOW),
    ],
)
def test_no_unit_is_guessed(read, heading, units):
    found = read(hourly(heading, [1, 2, 3]))
    assert column_unit(found.table, found.column, units) is None


def test_a_unit_that_the_user_gives():
    assert [given_unit(text, "m3").size for text in ("l", "ML", "m3")] == [1e-3, 1e-6, 1]
    assert given_unit("psia", "Pa").absolute


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["2,5", "4,518", "NA"], [2.5, 4.518, np.nan]),
        (["2,460", "4,518", "3,030"], [2.46, 4.518, 3.03]),
        (["12,345.5", "-1,000", "7.5"], [12345.5, -1000, 7.5]),
        (["12.345,5", "850", "7,5"], [12345.5, 850, 7.5]),
        (["12 345", "1'000", "3"], [12345, 1000, 3]),
        (["-30000", "-9999", "120000", "999"], [-30000, np.nan, 120000, 999]),
        (["2", "999.9", "-99", "3", "9.96921e36"], [2, np.nan, np.nan, 3, np.nan]),
    ],
)
def test_numbers_and_missing_values(read, cells, values):
    np.testing.assert_array_equal(read(hourly("gauge (Pa)", cells)).values, values)


def test_a_comma_beside_hundreds_parts_the_thousands(read):
    with pytest.warns(FemsapWarning, match='"1,250" in "sap" is read as 1250'):
        assert list(read(hourly("sap", ["850", "1,250", "90"], "\t")).values) == [850, 1250, 90]


def test_rows_are_ordered_and_a_tree_is_chosen(read):
    text = "time (h),site,sap\n" + "".join(f"{h},a,{h}\n{h},b,{10 * h}\n" for h in (3, 2, 1))
    with pytest.raises(InputError, match=r"several series.*Choose one with --match"):
        read(text, "sap")
    found = read(text, "sap@b")
    assert (list(found.seconds), list(found.values)) == ([3600, 7200, 10800], [10, 20, 30])


def test_the_order_of_day_and_month_is_asked_for(read):
    text = "date,sap\n03/01/2024,1\n03/04/2024,2"
    with pytest.raises(InputError, match=r"Give --dayfirst or --monthfirst\.$"):
        read(text)
    assert np.diff(read(text, dayfirst=False).seconds) == 3 * 86400


def test_the_sheet_that_has_the_column(tmp_path):
    book = openpyxl.Workbook()
    for name, values in {"air (C)": (1, 2), "sap (L)": (3, 4)}.items():
        sheet = book.create_sheet()
        for row in [("time (h)", name), *enumerate(values)]:
            sheet.append(row)
    book.save(path := tmp_path / "tree.xlsx")
    assert [list(found.values) for found in read_measured(path, ["sap", "air"], None)] == [[3, 4], [1, 2]]


DAYS = pd.date_range("1970-01-02", periods=3)


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"sap": [1, None, 3]}, DAYS),
        pd.DataFrame({"sap": [1, None, 3]}, DAYS.tz_localize("UTC")),
        pd.DataFrame({"when": DAYS, "sap": [1, None, 3]}, [7, 8, 12]),
        pd.DataFrame({"sap": [1, None, 3]}, pd.to_timedelta([1, 2, 3], "D")),
        pd.Series([1, None, 3], pd.Index([24, 48, 72], name="hours"), name="sap"),
    ],
)
def test_frames(frame):
    (found,) = read_measured(frame, ["sap"], None)
    np.testing.assert_array_equal([found.seconds / 86400, found.values], [[1, 2, 3], [1, np.nan, 3]])
