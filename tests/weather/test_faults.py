"""Small files that are easy to misread. Each gives its right values, or says the words that are due."""

import json
from pathlib import Path

import pytest

from femsap import FemsapWarning, InputError, read_weather

FOLDER = Path(__file__).parent / "faults"
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))


@pytest.mark.filterwarnings("ignore:.*long gap")
@pytest.mark.parametrize("name", sorted(EXPECTED.keys() - {"not-daily.csv", "day-shift.dat"}))
def test_right_values_without_a_warning(name):
    expected = {key: value for key, value in EXPECTED[name].items() if key not in ("options", "or_says")}
    summary = read_weather(FOLDER / name, **EXPECTED[name].get("options", {})).summary
    assert {key: summary[key] for key in expected} == pytest.approx(expected, abs=0.006)


def test_weekly_extremes_are_refused():
    with pytest.raises(InputError, match="168 h apart and not daily"):
        read_weather(FOLDER / "not-daily.csv")


def test_extremes_stamped_at_midnight_warn():
    with pytest.warns(FemsapWarning, match="day before"):
        read_weather(FOLDER / "day-shift.dat")
