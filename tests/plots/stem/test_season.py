import numpy as np
import pytest
from matplotlib.dates import date2num
from plots.reading import assert_tidy, legend_times, part

import femsap
from femsap.macro.meshes.radial import CYLINDER, RadialMesh
from femsap.simulation.saving.labels import make_result

DAY = 86400
START = np.datetime64("2023-12-30T06:00")


def made_up(days, frosts, start=START):
    """Half-hourly, at 3 °C but for the frosts. Each is a slice of rows, and the number of outer nodes at -5 °C."""
    time, x = np.arange(48 * days + 1) * 1800.0, np.linspace(0, 0.04, 5)
    frozen = np.zeros((len(time), 5))
    for rows, nodes in frosts:
        frozen[rows, -nodes:] = 1
    fields = {"temperature": (3 - 8 * frozen, "degC", ""), "frozen_fraction": (frozen, "1", "")}
    series = {
        "air_temperature": (4 - 10 * frozen[:, -1], "degC", ""),
        "mean_frozen_fraction": (frozen.mean(axis=1), "1", ""),
        "frost_depth": (0.01 * frozen.sum(axis=1), "m", ""),
    }
    mesh = RadialMesh(x, CYLINDER)
    return make_result(femsap.load_case("ice-bars"), time, mesh, fields, series, x, {"thaw_time_s": None}, start=start)


def test_the_daily_cycle_is_drawn_as_it_was_computed():
    changes = {"time.end": "2 d", "numerics.elements": 10, "roots.soil_pressure": 9e4}
    result = femsap.simulate(femsap.load_case("freeze-thaw", changes))
    data, events, figures = result.dataset, result.summary["thaw_events"], result.plot()
    season = figures["season"]
    curves = {
        "air": data.air_temperature,
        "surface": data.temperature.sel(x=0.04),
        "axis": data.temperature.sel(x=0),
        "stem": data.mean_vessel_pressure / 1e3,
    }
    for name, values in curves.items():
        np.testing.assert_allclose(part(season, name).get_xydata().T, [data.time / DAY, values])
    assert part(season, "soil").get_ydata() == [90, 90]
    peaks = [[event["peak_s"], event["peak_pressure_Pa"]] for event in events]
    np.testing.assert_allclose(part(season, "peaks").get_xydata() * [DAY, 1e3], peaks)
    bands = [path.get_extents().intervalx * DAY for path in part(season, "thaws").get_paths()]
    np.testing.assert_allclose(bands, [[event["start_s"], event["end_s"]] for event in events])
    np.testing.assert_array_equal(part(season, "thawed").get_array().mask[::-1].T, data.frozen_fraction >= 0.5)
    for figure in figures.values():
        assert_tidy(figure)


def test_half_an_hour_of_frost_shows_in_two_years():
    figures = made_up(730, [(slice(20_001, 20_002), 2)]).plot()
    season = figures["season"]
    image = part(season, "frozen")
    assert image.get_array().shape[1] <= season.axes[1].get_position().width * season.get_figwidth() * 150
    depths, (column, same) = np.nonzero(~image.get_array().mask)
    assert (depths.tolist(), column, image.get_array().min()) == ([0, 1], same, -5)
    assert column / image.get_array().shape[1] == pytest.approx(20_001 / 48 / 730, abs=2e-3)
    assert season.axes[1].get_xlim() == (date2num(START), date2num(START) + 730)
    assert season.get_suptitle() == "The stem from 30 Dec 2023 to 29 Dec 2025"
    assert not season.findobj(lambda artist: artist.get_gid() == "soil")
    for figure in figures.values():
        assert_tidy(figure)


def test_profiles_and_histories_follow_the_hardest_frost():
    frosts = [(slice(48, 96), 2), (slice(481, 576), 1), (slice(528, 552), 4), (slice(800, 900), 2)]
    figures = made_up(20, frosts, start=None).plot()
    np.testing.assert_allclose(legend_times(figures["profiles"]) / DAY, [10, 527 / 48, 11, 11.5, 12], rtol=1e-3)
    assert figures["histories"].axes[0].get_xlim() == pytest.approx((8.5, 13.5))
    dated = made_up(20, frosts).plot()
    assert dated["profiles"].legends[0].get_texts()[0].get_text() == "9 Jan 06:00"
    assert dated["histories"].axes[-1].get_xlabel() == "Time from 7 Jan 2024, 18:00 (d)"
    assert dated["histories"].axes[0].get_xlim() == (0, 5)


def test_profiles_of_a_stem_that_never_thaws_through():
    figures = made_up(4, [(slice(None), 2), (slice(49, 144), 3), (slice(97, 120), 5)], start=None).plot()
    np.testing.assert_allclose(legend_times(figures["profiles"]) / DAY, [1, 2, 97 / 48, 2.5, 3], rtol=3e-3)


def test_a_season_without_frost_shows_its_last_day():
    figures = made_up(2, [], start=None).plot()
    assert not part(figures["season"], "thawed").get_array().mask.any()
    assert figures["season"].axes[1].texts[0].get_text() == "never frozen"
    np.testing.assert_allclose(legend_times(figures["profiles"]) / DAY, [1, 1.25, 1.5, 1.75, 2])
