"""Python objects in place of files."""

import pickle
import re
import tomllib
import warnings
from concurrent.futures import ThreadPoolExecutor

import meshio
import numpy as np
import pandas as pd
import pygmsh
import pytest
import skfem
from pytest import approx

import femsap
from femsap import Case, FemsapWarning, InputError, Weather, load_case, load_result, simulate
from femsap.case import embedded
from femsap.simulation.building.surroundings import weather_of

QUICK = {"numerics.elements": 4, "numerics.tolerance": 0.1, "stem.radius": 0.01, "time.outputs": 5}
CASE = load_case("freeze-thaw", QUICK | {"time.end": "2 h"})
VALUES = [-3.0, -1.25, 0.1 + 0.2, 2.0]
HOURS = pd.date_range("2024-03-01", periods=4, freq="h")


def series(index=HOURS, values=VALUES, **options):
    return pd.Series(values, index, **options)


def weather():
    return Weather(np.arange(4) * 3600, np.array(VALUES), np.datetime64("2024-03-01"), "air", "C", {})


def read(air, **keys):
    return weather_of(load_case("freeze-thaw", {"surface": {"weather": air, **keys}}))


def layered_mesh():
    points = [[x, y] for y in (0, 0.25, 1) for x in (0, 1)]
    quads = [("quad", [[0, 1, 3, 2], [2, 3, 5, 4]])]
    return meshio.Mesh(points, quads, cell_sets={"thin": [np.array([0])], "thick": [np.array([1])]})


def layers(geometry, thin):
    """A quarter of the cell conducts five times as well, so Π along the layers is 2."""
    return {"cell.geometry": geometry, "cell.geometry_conductivity": {thin: 5}}


def layered_skfem_mesh(kind):
    mesh = kind.from_mesh(skfem.MeshTri.init_tensor([0, 1], [0, 0.25, 1]))
    return mesh.with_subdomains({"thin": lambda x: x[1] < 0.25})


def drawn_layers():
    with pygmsh.occ.Geometry() as geometry:
        geometry.add_physical(geometry.add_rectangle([0, 0, 0], 1, 0.25), "thin")
        geometry.add_physical(geometry.add_rectangle([0, 0.25, 0], 1, 0.75), "thick")
        return {"cell": load_case(CASE, layers(geometry, "thin")).cell}


GEOMETRIES = {
    "cell": lambda: layers(femsap.Cell((1, 1), [femsap.Rectangle((0.5, 0.5), (1, 0.25), name="é")]), "é"),
    "skfem": lambda: layers(layered_skfem_mesh(skfem.MeshTri1), "thin"),
    "curved skfem": lambda: layers(layered_skfem_mesh(skfem.MeshTri2), "thin"),
    "pygmsh": drawn_layers,
    "image": lambda: layers(np.array([[7, 7], [0, 0], [0, 0], [0, 0]], np.uint8), 7),
    "meshio": lambda: layers(layered_mesh(), "thin"),
}
OBJECTS = GEOMETRIES | {
    "series": lambda: {"surface.weather": series()},
    "weather": lambda: {"surface.weather": weather(), "time.end": "2024-03-01T02:30"},
}


@pytest.mark.parametrize("kind", OBJECTS)
def test_a_result_keeps_its_whole_case_which_runs_again(kind, tmp_path):
    case = load_case(CASE, OBJECTS[kind]())
    (result := simulate(case)).save(tmp_path / "result.nc")
    (tmp_path / "case.toml").write_text(case.to_toml(), encoding="ascii")
    copies = [load_result(tmp_path).case, load_case(tmp_path / "case.toml"), pickle.loads(pickle.dumps(case))]
    assert {case, load_case(CASE, OBJECTS[kind]()), *copies} == {case} != {CASE}
    np.testing.assert_array_equal(simulate(copies[0]).dataset.temperature, result.dataset.temperature)
    assert len(repr(result)) < 350
    if kind in GEOMETRIES:
        assert result.summary["pi"] == approx(2)
    else:
        assert result.dataset.air_temperature[0] == -3


def test_a_case_keeps_a_copy():
    case = load_case(CASE, {"cell.geometry": (image := np.full((2, 2), 3.0))})
    image[:] = 1
    assert simulate(case).summary["pi"] == approx(3)


def test_a_sweep_tells_objects_apart_and_resumes(tmp_path):
    vary = {
        "cell.geometry": [np.full((2, 2), 3.0), np.full((2, 2), 4.0)],
        "surface.weather": [series(), series() - 1, weather()],
    }
    with ThreadPoolExecutor(1) as pool:
        first, again = (femsap.sweep(CASE, vary, output=tmp_path, executor=pool) for _ in range(2))
    assert (first.reused, again.reused) == (0, 6)
    assert first.dataset["pi"].values == approx(np.array([[3] * 3, [4] * 3]))
    assert [float(load_result(run["output"]).dataset.air_temperature[0]) for run in first.runs] == [-3, -4, -3] * 2
    assert re.fullmatch(r"<image 2x2 #\w{8}>", first.runs[0]["cell.geometry"])


@pytest.mark.parametrize(
    ("index", "start"),
    [
        (HOURS, "2024-03-01T00"),
        (HOURS.to_period("h"), "2024-03-01T00"),
        (HOURS.astype(str), "2024-03-01T00"),
        (pd.date_range("2024-03-10", periods=4, freq="h", tz="America/Toronto"), "2024-03-10T00"),
        (pd.date_range("2024-10-27 01:00", periods=4, freq="h", tz="Europe/Berlin"), "2024-10-27T01"),
        (HOURS - HOURS[0], None),
        ([0, 3600, 7200, 10_800], None),
        (pd.RangeIndex(4, name="hours"), None),
        (pd.Index([60.0, 120, 180, 240], name="t_min"), None),
    ],
)
def test_every_kind_of_index_gives_elapsed_time(index, start):
    found = read(series(index))
    assert (found.seconds.tolist(), found.temperature.tolist()) == ([0, 3600, 7200, 10_800], VALUES)
    assert found.start == (start and np.datetime64(start))


@pytest.mark.parametrize("name", [0, "date", "hour", 'a, "b"\n', ("site", "air"), "Température"])
def test_a_series_may_have_any_name(name):
    assert read(series(name=name)).temperature.tolist() == VALUES


def test_a_series_states_its_unit_or_is_asked_for_it():
    fahrenheit, kelvin = series() * 1.8 + 32, series() + 273.15
    with pytest.raises(InputError, match=r"^<Series of 4 values #\w+>: .*surface.weather_unit"):
        read(kelvin)
    assert read(kelvin, weather_unit="K").temperature == approx(VALUES)
    assert read(fahrenheit.rename("temp_F")).temperature == approx(VALUES)
    kelvin.attrs["units"] = "K"
    assert read(kelvin).temperature == approx(VALUES)


@pytest.mark.parametrize("dtype", [float, "Float64", object])
def test_missing_values_are_skipped_and_long_gaps_reported(dtype):
    air = series(pd.date_range("2024-03-01", periods=48, freq="h"), np.sin(np.arange(48)), dtype=dtype)
    air.iloc[10:30], air.iloc[40] = None, -9999
    with pytest.warns(FemsapWarning, match=r"^<Series of 48 values #\w+>: There is a long gap"):
        assert read(air[::-1]).summary["readings"] == 27
    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(1) as pool:
        warnings.simplefilter("always")
        femsap.sweep(CASE, {"stem.radius": [0.01, 0.02]}, overrides={"surface.weather": air}, executor=pool)
    assert len(caught) == 1


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"surface.weather": series(range(4))}, "steps of 1, .*rename_axis"),
        ({"surface.weather": series().iloc[:1]}, "two or more"),
        ({"surface.weather": series() * np.nan}, "no temperatures"),
        ({"surface.weather": series().to_frame()}, "<DataFrame> must be .* one column of a DataFrame"),
        ({"surface.weather": series(), "surface.weather_column": "a"}, "no effect"),
        ({"surface.weather": weather(), "surface.weather_unit": "F"}, "no effect"),
        ({"surface.weather": Weather([0, 2, 1], [0, 0, 0], None, "", "C", {})}, "rise from 0"),
        ({"surface.weather": Weather([0, 9e9], [270, 280], None, "", "C", {})}, "Give it in °C"),
        ({"cell.geometry": series()}, "<Series> must be a file's path, a Cell"),
        ({"cell.geometry": np.array([[None]])}, "object values"),
        ({"cell.geometry": np.zeros(5)}, "^cell.geometry: the array"),
    ],
)
def test_bad_objects_get_a_short_reason(overrides, cause):
    with pytest.raises(InputError, match=cause) as caught:
        simulate(load_case(CASE, overrides))
    assert len(str(caught.value)) < 300


def test_damaged_or_oversized_data_is_refused(monkeypatch):
    image = {"cell.geometry": np.ones((40, 40))}
    case = load_case(CASE, image)
    with pytest.raises(InputError, match="damaged"):
        simulate(Case(**tomllib.loads(re.sub(r"....'}", "'}", case.to_toml()))))
    monkeypatch.setattr(embedded, "UNPACKED_LIMIT", 1000)
    with pytest.raises(InputError, match="damaged"):
        simulate(case)
    with pytest.raises(InputError, match="Save it as a file"):
        load_case(CASE, image)
