"""The files in stored/ were written by releases, and every later version must read all of them. Never edit them."""

import json
import tomllib

import h5py
import numpy as np
import pytest
from checks import ROOT
from pytest import approx

from femsap import homogenize, load_case, load_result, simulate
from femsap.case.schema import flatten
from femsap.simulation.result import FORMAT

STORED = ROOT / "tests/stored"


def each(pattern):
    return pytest.mark.parametrize("path", sorted(STORED.glob(pattern)), ids=lambda p: f"{p.parent.name}/{p.name}")


def settings(toml):
    return flatten(tomllib.loads(toml)).items()


def test_every_format_has_its_files():
    for number in range(1, FORMAT + 1):
        paths = list(STORED.glob(f"format-{number}/*.nc"))
        assert {load_result(path).dataset.attrs["femsap_format"] for path in paths} == {number}


@each("*/*.nc")
def test_a_result_opens_whole_and_draws(path):
    result = load_result(path)
    with h5py.File(path) as file:
        for name in file.keys() - {"date", "cell", "mesh", "node"}:
            np.testing.assert_array_equal(result.dataset[name], file[name])
            assert result.dataset[name].units == ("s" if name == "time" else file[name].attrs["units"])
        assert json.loads(file.attrs["summary"]).items() <= result.summary.items()
        assert settings(file.attrs["case"]) <= settings(result.case.to_toml())
    assert {"profiles", "histories"} <= result.plot().keys()


@each("*/composite.nc")
def test_a_composite_keeps_the_inside_of_its_cells(path):
    result = load_result(path)
    with h5py.File(path) as file:
        cell = {name: values[()] for name, values in file["cell"].items()}
    for number, probe in enumerate(result.case.probes):
        mesh = result.cell_field(cell["seconds"][2], probe)
        np.testing.assert_array_equal(mesh.points[:, :2], cell["points"])
        for name in ("temperature", "solid_fraction"):
            assert mesh.point_data[name] == approx(cell[name][2, number, cell["nodes"]], abs=1e-12)
    assert {"cell", "cell-axis"} <= result.plot().keys()


@each("*/season.nc")
def test_a_season_keeps_its_dates(path):
    dates = load_result(path).dataset.date.values
    np.testing.assert_array_equal(dates, np.datetime64("2024-03-01") + np.timedelta64(2, "h") * np.arange(13))


@each("*/*.nc")
def test_a_case_file_still_gives_its_result(path):
    """Each run is within 1e-3 of the limit of short steps, so two may differ by twice that."""
    stored, fresh = load_result(path), simulate(load_case(path.with_suffix(".toml")))
    assert stored.dataset.variables.keys() <= fresh.dataset.variables.keys()
    for key in stored.summary.keys() - {"steps", "solve_seconds", "energy_residual", "water_residual", "thaw_events"}:
        assert fresh.summary[key] == approx(stored.summary[key], rel=2e-3), key
    assert len(fresh.summary.get("thaw_events", ())) == len(stored.summary.get("thaw_events", ()))


@each("*/geometry*.toml")
def test_a_geometry_file_still_gives_its_tensor(path):
    stored = json.loads(path.with_name("cells.json").read_bytes())[path.name]
    fresh = homogenize(path, rtol=1e-2 if "3d" in path.name else 1e-5)
    assert fresh.conductivities == stored["conductivities"]
    assert fresh.tensor == approx(np.array(stored["tensor"]), abs=fresh.error_estimate + stored["error_estimate"])
