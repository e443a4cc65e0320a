import base64
import json
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from plots.reading import SI, assert_tidy, legend_times

import femsap
from femsap.plots.units import durations

PNG = b"\x89PNG"


def made_up(end=3600.0, times=41, radius=0.25, thaw_time=None, **fields):
    """A result whose fields differ at every time and node. Each keyword is (size, units, long name)."""
    time, x = np.linspace(0, end, times), np.linspace(0, radius, 11)
    shape = 1 + np.outer(1 + time / end, 1 + x / radius) / 4
    variables = {
        name: (("time", "x"), size * shape, {"units": units, "long_name": long_name})
        for name, (size, units, long_name) in ({"temperature": (5, "degC", "T")} | fields).items()
    }
    attributes = {"case": 'base = "sap"', "summary": json.dumps({"thaw_time_s": thaw_time})}
    return femsap.Result(xr.Dataset(variables, {"time": time, "x": x}, attributes))


def si(label):
    unit = re.search(r"\(([^()]*)\)$", label)
    return SI[unit[1] if unit else ""]


def assert_shows(figures, dataset):
    """Every curve, read in the units on its axes and at the time in the legend, is the dataset's."""
    length, duration = (si(figures[name].axes[-1].get_xlabel()) for name in ("profiles", "histories"))
    times = legend_times(figures["profiles"])
    rows = dataset.interp(time=times)
    for axes in figures["profiles"].axes:
        for name in {line.get_gid() for line in axes.lines}:
            curves = np.array([line.get_xydata() for line in axes.lines if line.get_gid() == name])
            np.testing.assert_allclose(curves[0, :, 0] * length, dataset["x"])
            np.testing.assert_allclose(curves[..., 1] * si(axes.get_ylabel()), rows[name])
    probe = dataset.sel(x=0.6 * dataset["x"].values[-1], method="nearest")
    for axes in figures["histories"].axes:
        for line in axes.lines:
            np.testing.assert_allclose(line.get_xdata() * duration, dataset["time"])
            np.testing.assert_allclose(line.get_ydata() * si(axes.get_ylabel()), probe[line.get_gid()])


def drawn(figure):
    return [sorted({line.get_gid() for line in axes.lines}) for axes in figure.axes]


def test_sap_has_six_panels_that_show_the_dataset():
    result = femsap.simulate(femsap.load_case("sap", {"numerics.elements": 20}))
    figures = result.plot()
    assert drawn(figures["profiles"]) == [
        ["temperature"],
        ["s_gi", "s_iw"],
        ["transferred_volume"],
        ["bubble_radius"],
        ["fiber_pressure"],
        ["vessel_pressure"],
    ]
    for figure in (figures["profiles"], figures["histories"]):
        units = [re.search(r"\((.*)\)", axes.get_ylabel())[1] for axes in figure.axes]
        assert units == ["°C", "µm", "pL", "µm", "kPa", "kPa"]
        assert all(axes.get_ylabel().startswith("Absolute") for axes in figure.axes[-2:])
        assert_tidy(figure)
    assert_shows(figures, result.dataset)


def test_a_slab_of_ice_bars_that_never_thaws():
    changes = {"numerics.elements": 10, "stem.shape": "slab", "surface.air_temperature": 0, "time.end": "1 h"}
    result = femsap.simulate(femsap.load_case("ice-bars", changes))
    figures = result.plot()
    assert drawn(figures["profiles"]) == [["temperature"]]
    assert figures["profiles"].texts[0].get_text().startswith("Constant, so not drawn: ice radius 2.4")
    assert "ice remains" in figures["profiles"].get_suptitle()
    assert_shows(figures, result.dataset)


@pytest.mark.parametrize(
    ("end", "times", "radius", "ice", "labels"),
    [
        (4e-3, 2, 1e-4, 2e-6, ("Time (ms)", "Ice radius (µm)")),
        (365 * 86400, 101, 2.0, 0.02, ("Time (d)", "Ice radius (cm)")),
    ],
)
def test_units_follow_the_scale(end, times, radius, ice, labels):
    result = made_up(end, times, radius, s_iw=(ice, "m", "ice"))
    figures = result.plot()
    axes = figures["histories"].axes[1]
    assert (axes.get_xlabel(), axes.get_ylabel()) == labels
    assert_shows(figures, result.dataset)
    for figure in figures.values():
        assert_tidy(figure)


def test_profiles_of_a_long_run_cover_the_thaw_and_the_end():
    figures = made_up(end=86400, times=241, thaw_time=3600).plot()
    np.testing.assert_allclose(legend_times(figures["profiles"]) / 60, [0, 6, 20, 35, 55, 1440])


@pytest.mark.parametrize("thaw_time", [0.0123, 47.1, 1168.4, 4685.96, 48151.8, 3.3e6])
def test_profiles_are_drawn_at_round_times_and_end_after_the_thaw(thaw_time):
    result = made_up(end=1.05001 * thaw_time, times=301, thaw_time=thaw_time)
    figures = result.plot()
    labels = [text.get_text() for text in figures["profiles"].legends[0].get_texts()]
    assert len(labels) == 6
    assert all(re.fullmatch(r"(\d{1,2}(\.\d)? \w+ ?){1,2}", label) for label in labels), labels
    assert legend_times(figures["profiles"])[-1] > thaw_time
    assert_shows(figures, result.dataset)
    assert_tidy(figures["profiles"])


@pytest.mark.parametrize(("count", "title"), [(1, "At the probe"), (12, "At the first 10 probes")])
def test_histories_show_the_probes(count, title):
    dataset, names = made_up().dataset, [f"a_rather_long_name_{index}" for index in range(count)]
    dataset.attrs["case"] += "".join(f"\n[probes.{name}]\ndepth = 0.01" for name in names)
    for index, name in enumerate(names):
        dataset[f"{name}_temperature"] = index + dataset["time"] / 1000
    histories = femsap.Result(dataset).plot()["histories"]
    axes = histories.axes[-1]
    assert (axes.get_title(), axes.get_xlabel()) == (title, "Time (h)")
    for name, line, label in zip(names[:10], axes.lines, axes.get_legend().get_texts(), strict=True):
        np.testing.assert_allclose(line.get_xydata().T, [dataset["time"] / 3600, dataset[f"{name}_temperature"]])
        assert name.endswith(label.get_text()[1:])
    assert_tidy(histories)


def test_a_liquid_has_no_panel_for_its_solid():
    figures = made_up(thaw_time=0, solid_fraction=(0, "1", "solid"), interface_flux=(1e-7, "W m-3", "flux")).plot()
    assert figures["profiles"].get_suptitle().endswith("(nothing melts or freezes)")
    for figure in figures.values():
        assert drawn(figure) == [["temperature"]]
        assert figure.texts[0].get_text() == "Constant, so not drawn: solid fraction 0, heat into the cells 0 W/m³."
        assert_tidy(figure)


def test_a_users_fields_get_panels_and_their_text_stays_text():
    result = made_up(
        ice_fraction=(0.5, "1", "ice"),
        frozen_fraction=(0, "1", "frozen"),
        cost=(1e9, "1", r"$\nonsense{$"),
        salt=(1e-7, "mol m-3", "concentration of salt in the water around the ice " * 3),
    )
    figures = result.plot()
    assert drawn(figures["profiles"]) == [["temperature"], ["ice_fraction"], ["cost"], ["salt"]]
    cost, salt = (axes.get_ylabel() for axes in figures["profiles"].axes[2:])
    assert cost == r"$\nonsense{$"
    assert salt.startswith("concentration of salt")
    assert salt.endswith("(mol m-3)")
    assert_shows(figures, result.dataset)
    assert_tidy(figures["profiles"])


def test_round_off_is_not_magnified():
    result = made_up(salt=(1e-7, "Pa", "p"))
    result.dataset["salt"].values += 1e5
    low, high = result.plot()["profiles"].axes[1].get_ylim()
    assert (low, high) == pytest.approx((99.5, 100.5))


def test_close_times_get_distinct_labels():
    assert durations([0, 3600, 3601, 7200]) == ["0 h", "1 h", "1.0003 h", "2 h"]


def test_files_and_notebooks_get_the_same_pictures(tmp_path):
    folder = tmp_path / "new" / "figures"
    figures = made_up().plot(folder)
    assert sorted(path.name for path in folder.iterdir()) == ["histories.png", "profiles.png"]
    saved = (folder / "profiles.png").read_bytes()
    assert saved.startswith(PNG)
    assert pickle.loads(pickle.dumps(figures))["profiles"]._repr_png_() == saved
    assert base64.b64encode(saved).decode() in figures._repr_html_()


def test_an_unwritable_folder_is_bad_input(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(femsap.InputError, match="Cannot write to"):
        made_up().plot(tmp_path / "file")


def test_plotting_leaves_pyplot_and_the_users_settings_alone(tmp_path):
    script = """
import sys, matplotlib, femsap
before = matplotlib.rcParams.copy()
femsap.simulate(femsap.load_case("ice-bars", {"numerics.elements": 10, "time.end": 60})).plot(sys.argv[1])
assert "matplotlib.pyplot" not in sys.modules
assert dict.__eq__(matplotlib.rcParams, before)
"""
    subprocess.run([sys.executable, "-c", script, tmp_path], check=True)
