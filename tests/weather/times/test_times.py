from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from femsap import FemsapWarning, InputError


def table(times, form="%Y-%m-%d %H:%M"):
    return "time,temp (C) / " + " / ".join(f"{time:{form}},{row / 100}" for row, time in enumerate(times))


def every(minutes, count, start):
    return [start + timedelta(minutes=minutes * row) for row in range(count)]


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M%z", "%Y-%m-%d %H:%M %Z"])
@pytest.mark.parametrize("minutes", [10, 60, 180])
@pytest.mark.parametrize(
    ("place", "month", "day"),
    [("America/Toronto", 3, 9), ("America/Toronto", 11, 2), ("Europe/Oslo", 3, 30), ("Europe/Oslo", 10, 26)],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_daylight_saving_is_undone(read, form, minutes, place, month, day, direction):
    times = [
        time.astimezone(ZoneInfo(place))
        for time in every(minutes, 2880 // minutes, datetime(2024, month, day, tzinfo=UTC))
    ]
    header, *rows = table(times, form).split(" / ")
    weather = read(" / ".join([header, *rows[::direction]]))
    assert weather.seconds.tolist() == [60 * minutes * row for row in range(len(times))]
    assert weather.temperature == pytest.approx(np.arange(len(times)) / 100)
    assert weather.summary["last"] == f"{times[-1]:%Y-%m-%dT%H:%M:%S}"


def test_hour_missing_on_an_ordinary_sunday_is_a_gap(read):
    times = every(60, 8, datetime(2024, 3, 17))
    summary = read(table(times[:2] + times[3:])).summary
    assert (summary["span_h"], summary["gaps_interpolated"]) == (7, 1)


def test_long_gap_warns_with_its_dates(read):
    with pytest.warns(FemsapWarning, match="2024-02-01T03:00 to 2024-02-03T00:00"):
        read(table(every(60, 4, datetime(2024, 2, 1)) + every(60, 4, datetime(2024, 2, 3))))


def test_rows_out_of_order_and_repeated(read):
    weather = read("hours,temp / 2,5 / 0,1 / 1,3 / hours,temp / 1,3 / 3,7")
    assert weather.temperature.tolist() == [1, 3, 5, 7]
    assert weather.summary["repeats_dropped"] == 1


@pytest.mark.parametrize(("name", "step"), [("time (s)", 1), ("elapsed_min", 60), ("t [h]", 3600), ("Hours", 3600)])
def test_elapsed_time(read, name, step):
    weather = read(f"{name},T (°C) / 1,4 / 1.5,5 / 2,6")
    assert weather.start is None
    assert weather.seconds.tolist() == [0, step / 2, step]


def test_elapsed_hours_run_past_a_day(read):
    assert read("hour,temp / " + " / ".join(f"{hour},1" for hour in range(200))).seconds[-1] == 199 * 3600


def test_elapsed_time_needs_a_unit(read):
    with pytest.raises(InputError, match="unit of time"):
        read("time,temp / 0,1 / 1,2 / 2,3")


def test_date_order_is_asked_for(read):
    text = table(every(60, 3, datetime(2024, 2, 1)), "%d/%m/%Y %H:%M")
    with pytest.raises(InputError, match=r"01 February 2024 or 02 January 2024.*--dayfirst.*surface\.weather_dates"):
        read(text)
    assert read(text, dayfirst=True).start == np.datetime64("2024-02-01")
    assert read(text, dayfirst=False).start == np.datetime64("2024-01-02")


@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M", "%m/%d/%y %H:%M"])
def test_date_order_follows_from_an_unbroken_record(read, form):
    with pytest.warns(FemsapWarning, match="--monthfirst"):
        assert read(table(every(60, 60, datetime(2024, 2, 1)), form)).start == np.datetime64("2024-02-01")


def test_wrong_date_order_is_refused(read):
    with pytest.raises(InputError, match=r"13/02/2024 00:00.* line 26"):
        read(table(every(60, 48, datetime(2024, 2, 12)), "%d/%m/%Y %H:%M"), dayfirst=False)


@pytest.mark.parametrize("year", [1987, 1988])
def test_typical_year(read, year):
    rows = f"02/28/{year},23:00,1 / 02/28/{year},24:00,2 / 03/01/1979,01:00,3"
    weather = read(f"726170,BURLINGTON,VT,-5.0,44.5 / Date (MM/DD/YYYY),Time (HH:MM),Dry-bulb (C) / {rows}")
    assert weather.seconds.tolist() == [0, 3600, 7200]
    assert weather.start == np.datetime64(f"{year}-02-28T23:00")


def test_twelve_hour_clock_without_am_or_pm_is_refused(read):
    with pytest.raises(InputError, match="AM or PM"):
        read(table(every(60, 48, datetime(2024, 2, 1)), "%Y-%m-%d %I:%M"))


@pytest.mark.parametrize(
    ("name", "days"), [("DOY", (364, 365, 1)), ("DOY", (366, 1, 2)), ("Day", (30, 1, 2)), ("DOY", (1, 2, 3))]
)
@pytest.mark.parametrize("direction", [1, -1])
def test_days_without_a_year_run_on_past_its_end(read, name, days, direction):
    rows = [f"{days[n // 4]},{n % 4 * 6},{n}" for n in range(12)]
    weather = read(" / ".join([f"{name},Hour,T (C)", *rows[::direction]]))
    assert weather.seconds.tolist() == [6 * 3600 * n for n in range(12)]
    assert weather.temperature.tolist() == list(range(12))


def test_dates_that_a_spreadsheet_swapped(read):
    times = every(360, 16, datetime(2024, 3, 10))
    rows = [f"{time:%Y-%d-%m %H:%M},1" if time.day < 13 else f"{time:%m/%d/%Y %H:%M},1" for time in times]
    with pytest.warns(FemsapWarning, match="spreadsheet.*swapped back"):
        weather = read(" / ".join(["time,T (C)", *rows]))
    assert (weather.start, weather.seconds[-1]) == (np.datetime64("2024-03-10"), 90 * 3600)
    with pytest.warns(FemsapWarning, match="long gap"), pytest.warns(FemsapWarning, match="spreadsheet.*as written"):
        read(" / ".join(["time,T (C)", *rows[:12]]))


@pytest.mark.parametrize("form", ["%d-%b,%H:%M", "%d %b %H:%M", "%m/%d %H:%M", "%b %d %H:%M", "%d.%m. %H:%M"])
def test_missing_year_is_named(read, form):
    with pytest.raises(InputError, match="year is missing"):
        read(table(every(60, 48, datetime(2024, 3, 1)), form))
