"""The table by day of a tapped tree."""

import pytest
from made_up_tree import made_up_tree

from femsap.simulation.saving.days import sap_by_day


def test_dated_days_run_from_midnight_to_midnight():
    table = sap_by_day(made_up_tree(2, "2024-02-28T18:00").dataset, ())
    assert table.index.tolist() == ["2024-02-28", "2024-02-29", "2024-03-01"]
    assert table["hours"].tolist() == [6, 24, 18]
    assert table["sap_L"].tolist() == pytest.approx([0.25, 0.75 + 0.5, 1.5])
    assert table["total_L"].tolist() == pytest.approx([0.25, 1.5, 3])
    assert table["air_max_C"].tolist() == pytest.approx([0, 9, 9])
    assert table["gauge_min_kPa"].tolist() == pytest.approx([-25] * 3)
    assert not table.attrs["note"]


@pytest.mark.parametrize(("days", "litres"), [(0.25, [0.25]), (2, [1, 2]), (2.5, [1, 2, 1.5])])
def test_undated_days_count_from_the_start(days, litres):
    table = sap_by_day(made_up_tree(days).dataset, ())
    assert table["sap_L"].to_dict() == pytest.approx(dict(enumerate(litres, 1)))


def test_days_between_saved_times_are_marked_as_interpolated():
    table = sap_by_day(made_up_tree(3, times=2).dataset, ())
    assert table["sap_L"].tolist() == pytest.approx([2, 2, 2])
    assert "72 h apart" in table.attrs["note"]


def test_a_day_has_the_peak_of_its_thaw_though_no_saved_time_does():
    thaws = [{"start_s": 1.5 * 86400, "end_s": 2.1 * 86400, "gauge_pressure_peak_Pa": 9e4}]
    assert sap_by_day(made_up_tree(3).dataset, thaws)["gauge_max_kPa"].tolist() == pytest.approx([65, 90, 65])
