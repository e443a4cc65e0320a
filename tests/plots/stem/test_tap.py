"""The figures of a tapped tree."""

import numpy as np
import pytest
from made_up_tree import DAY, made_up_tree
from matplotlib.dates import date2num
from plots.reading import assert_tidy, legend_times, part


def test_the_season_shows_probes_gauge_and_sap():
    result = made_up_tree(2, "2024-02-28T18:00", {"probes.sensor.depth": 0.01, "tap.vacuum": 5e4, "tap.start": "6 h"})
    data, figures, midnight = result.dataset, result.plot(), date2num(np.datetime64("2024-02-28"))
    season = figures["season"]
    curves = {"sensor": data.sensor_temperature, "gauge": data.gauge_pressure / 1e3, "total": 1e3 * data.sap_volume}
    for name, values in curves.items():
        np.testing.assert_allclose(part(season, name).get_xydata().T, [midnight + 0.75 + data.time / DAY, values])
    bars = [path.get_extents() for path in part(season, "sap").get_paths()]
    assert [bar.height for bar in bars] == pytest.approx([0.25, 1.25, 1.5])
    assert [(int(bar.x0 - midnight), int(bar.x1 - midnight)) for bar in bars] == [(0, 0), (1, 1), (2, 2)]
    np.testing.assert_allclose(part(season, "peaks").get_xydata() - [midnight, 0], [[1.5, 65], [2.5, 65]])
    assert [part(season, name).get_ydata()[0] for name in ("vacuum", "tap", "heartwood")] == pytest.approx([-50, 5, 7])
    assert part(season, "opened").get_xdata()[0] == midnight + 1
    assert {axes.get_xlim() for axes in figures["profiles"].axes} == {(0, 20)}
    assert season.axes[3].get_legend().get_texts()[1].get_text() == "total, 3.00 L"
    assert np.isfinite(part(figures["histories"], "vessel_pressure").get_ydata()).all()
    assert not figures["profiles"].findobj(lambda artist: artist.get_gid() == "ice_fraction")


@pytest.mark.parametrize(
    ("days", "swing", "changes", "has_sap"),
    [
        (89, 9, {f"probes.{'north-side-sensor' * 2}{n}.depth": 0.01 for n in range(7)}, True),
        (5, 0, {}, True),
        (5, 9, {"tap.conductance": 0}, False),
    ],
)
def test_every_kind_of_run_is_tidy(days, swing, changes, has_sap):
    figures = made_up_tree(days, None, changes, swing).plot()
    assert part(figures["season"], "gauge")
    assert bool(figures["season"].findobj(lambda artist: artist.get_gid() == "sap")) == has_sap
    for figure in figures.values():
        assert_tidy(figure)


def test_profiles_follow_the_thaw_with_the_most_sap():
    hours = legend_times(made_up_tree(3).plot()["profiles"]) / 3600
    np.testing.assert_allclose(hours, [60, 63, 66, 69, 72], rtol=3e-3)


def test_histories_without_a_tap_lie_in_the_sapwood():
    histories = made_up_tree(1, None, {"tap.depth": 0}).plot()["histories"]
    assert np.isfinite(part(histories, "vessel_pressure").get_ydata()).all()
