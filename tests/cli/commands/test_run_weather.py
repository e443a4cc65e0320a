import csv
import json
from datetime import datetime, timedelta
from math import pi, sin
from pathlib import Path

import pytest

RUN = "run freeze-thaw --set numerics.elements=10 --no-plots -o out"


def air(hour):
    return 1 - 9 * sin(2 * pi * hour / 24)


@pytest.fixture
def logger(tmp_path):
    """Two days in °F, where nothing tells the column, the unit or the order of the date."""
    first = datetime(2024, 2, 1)
    rows = [
        f"{first + timedelta(hours=hour):%d/%m/%Y %H:%M},{40 + air(hour):.2f},{32 + 1.8 * air(hour):.6f}"
        for hour in range(48)
    ]
    (tmp_path / "logger.csv").write_text("\n".join(["Date,north,south", *rows]))


def test_a_logger_file_gives_dated_series_and_thaws(femsap, logger):
    done = femsap(f"{RUN} --weather logger.csv --column south --unit f --dayfirst")
    assert (done.status, done.err) == (0, "")
    assert '-8 to 10 °C, from "south", in F.' in done.out
    rows = list(csv.DictReader(Path("out/stem.csv").read_text().splitlines()))
    assert (rows[0]["date"], rows[-1]["date"]) == ("2024-02-01 00:00:00", "2024-02-02 23:00:00")
    assert [float(row["air_temperature"]) for row in rows[::2]] == pytest.approx(list(map(air, range(48))), abs=1e-6)
    events = json.loads(Path("out/summary.json").read_text())["thaw_events"]
    assert [event["start"][:10] for event in events] == ["2024-02-01", "2024-02-02"]
    # The air passes 0 °C at 11:34, and is warmest at 18:00.
    assert all("11:34" < event["start"][11:] < "18:00" for event in events)
    for number, event in enumerate(events, 1):
        moments = " ".join(event[name][:16].replace("T", " ") for name in ("start", "end", "peak"))
        assert f"{number} {moments} {event['peak_pressure_Pa'] / 1000:.1f} kPa" in " ".join(done.out.split())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--weather absent.csv", "absent.csv does not exist"),
        ("--monthfirst", "no effect without surface.weather"),
        ("--weather logger.csv --unit R", "must be 'C', 'F', 'K'"),
        ("--weather logger.csv --unit F --dayfirst", "--column"),
    ],
)
def test_bad_weather_options_write_nothing(femsap, logger, options, cause):
    done = femsap(f"{RUN} {options}")
    assert (done.status, Path("out").exists()) == (2, False)
    assert cause in " ".join(done.err.split())


def test_a_sweep_takes_the_weather_options(femsap, logger):
    line = "sweep freeze-thaw --set numerics.elements=6 --weather logger.csv --column south --unit f --dayfirst"
    refused = femsap(f"{line} --vary surface.air_temperature=0,5")
    assert refused.status == 2
    assert "surface.weather, which replaces it" in refused.err
    assert femsap(f"{line} --vary stem.radius=0.02 --no-plots -o out").status == 0
    (row,) = csv.DictReader(Path("out/sweep.csv").read_text().splitlines())
    (run,) = json.loads(Path("out/summary.json").read_text())["runs"]
    first, second = (event["peak_pressure_Pa"] for event in run["thaw_events"])
    assert float(row["median_thaw_pressure_Pa"]) == pytest.approx((first + second) / 2)
