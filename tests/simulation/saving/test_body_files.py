import pickle

import meshio
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import femsap
from femsap.cli import main
from femsap.simulation.saving import xdmf

SMALL = {"numerics.elements": 4, "numerics.sectors": 8, "time.end": 7200, "time.outputs": 9}
TRUNK = SMALL | {"stem.shape": "trunk", "numerics.layers": 3, "sun.beam": 300, "sun.azimuth": 90, "probes.a.depth": 0}


@pytest.fixture(scope="module")
def trunk():
    return femsap.simulate(femsap.load_case("maple", TRUNK))


def read_series(path):
    with meshio.xdmf.TimeSeriesReader(path) as reader:
        return *reader.read_points_cells(), [reader.read_data(step)[:2] for step in range(reader.num_steps)]


def test_the_series_holds_the_body_and_can_be_moved(trunk, tmp_path):
    (tmp_path / "a").mkdir()
    trunk.save(tmp_path / "a" / "my tree.xdmf")
    points, cells, steps = read_series((tmp_path / "a").rename(tmp_path / "b") / "my tree.xdmf")
    np.testing.assert_array_equal(points.T, [trunk.dataset[axis] for axis in "xyz"])
    volumes = np.linalg.det(np.diff(points[cells[0].data], axis=1)) / 6
    assert volumes.min() > 0
    assert 0.8 < volumes.sum() / trunk.dataset["volume"].sum() < 1  # an octagon in its circle
    np.testing.assert_array_equal([seconds for seconds, _ in steps], trunk.dataset["time"])
    for name in ("temperature", "frozen_fraction", "vessel_pressure"):
        np.testing.assert_array_equal([fields[name] for _, fields in steps], trunk.dataset[name].astype(np.float32))


def test_a_long_series_keeps_every_few_times_and_the_last(trunk, tmp_path, monkeypatch):
    monkeypatch.setattr(xdmf, "_MOST_TIMES", 4)
    trunk.save(tmp_path / "a.xdmf")
    assert [seconds for seconds, _ in read_series(tmp_path / "a.xdmf")[2]] == [0, 2700, 5400, 7200]


def test_a_stored_or_pickled_body_loses_nothing(trunk, tmp_path):
    trunk.save(tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as stored:
        assert [stored["temperature"][axis].attrs["axis"] for axis in "xyz"] == list("XYZ")
    for copy in (femsap.load_result(tmp_path / "a.nc"), pickle.loads(pickle.dumps(trunk))):
        for part in ("dataset", "_mesh", "_cell"):
            xr.testing.assert_identical(getattr(copy, part), getattr(trunk, part))


def test_fields_at_a_time_between_the_saved_ones(trunk):
    data = trunk.dataset.interp(time=1000)
    np.testing.assert_allclose(trunk.body_field(1000).point_data["temperature"], data["temperature"])
    inside = trunk.cell_field(1000, "a").point_data["temperature"]
    assert inside == pytest.approx(float(data["a_temperature"]), abs=0.05)
    with pytest.raises(femsap.InputError, match="outside the run"):
        trunk.body_field(7300)


def test_the_maps_show_the_sun_on_its_side(trunk):
    east, north = trunk.plot()["maps"].findobj(lambda artist: artist.get_gid() == "sun")[0].get_xydata()[0] - 0.5
    assert east > 0.4
    assert north == pytest.approx(0)


def test_a_second_run_leaves_nothing_of_a_body_behind(tmp_path):
    def run(base, settings):
        options = [f"--set={key}={value}" for key, value in settings.items()]
        with pytest.raises(SystemExit) as stop:
            main(["run", base, *options, "--no-plots", "-o", str(tmp_path)])
        assert not stop.value.code
        return {path.name for path in tmp_path.iterdir()} - {"result.nc", "stem.csv", "summary.json"}

    assert run("maple", TRUNK) == {"result.xdmf", "result.h5", "sap.csv"}
    series = pd.read_csv(tmp_path / "stem.csv")
    assert len(series) == 9
    assert "a_temperature" in series
    assert run("sap", {"numerics.elements": 4}) == set()
    with pytest.raises(femsap.InputError, match="no mesh in 2D or 3D"):
        femsap.load_result(tmp_path).save(tmp_path / "a.xdmf")
