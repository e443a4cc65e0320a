"""Convergence studies, sweeps and fits of bodies in 2D and 3D."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from skfem import MeshTri

import femsap
from femsap import Case, InputError, convergence_study, load_case, simulate
from femsap.simulation.building.body_mesh import body_mesh
from femsap.studies.refinement.body_levels import Ladder
from femsap.studies.refinement.body_values import smooth_value
from femsap.studies.sweeps.driver import make_plan

SMALL = {"stem.radius": 0.1, "surface.heat_transfer": 15, "numerics.tolerance": 0.05, "time.end": "3 h"}
SECTION = SMALL | {"stem.shape": "section", "numerics.elements": 4, "numerics.sectors": 8}
BEAM = {"sun.beam": 500, "probes.a.depth": 0.013, "probes.a.azimuth": 140}
LIQUID = {"stem.initial_temperature": 30, "numerics.rings": 2, "numerics.tolerance": 0.05, "time.end": 60}
SITE = {"site.latitude": 44, "site.longitude": -75, "site.utc_offset": -5}
SUNNY = {"surface.weather": "sunny.csv", "sun.column": "auto", "time.end": "15 h"}


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("femsap.plots.sweep.save_figures", lambda *_: None)
    for name, side in (("a.vtu", 0.1), ("b.vtu", 0.2)):
        square(side).write(name)
    hours = np.arange(72)
    light = 500 * np.cos(2 * np.pi * (hours - 12.2) / 24).clip(0)
    dates = pd.date_range("2024-03-18", periods=72, freq="h")
    table = {"time": dates, "air temperature (C)": 5 + np.sin(hours / 4), "global radiation (W/m2)": light}
    pd.DataFrame(table).to_csv("sunny.csv", index=False)
    with ThreadPoolExecutor(1) as thread:
        yield partial(femsap.sweep, executor=thread)


def square(side):
    mesh = MeshTri.init_tensor(*[np.linspace(0, side, 5)] * 2)
    return meshio.Mesh(np.pad(mesh.p.T, [(0, 0), (0, 1)]), [("triangle", mesh.t.T)])


def column(study, name):
    return [level[name] for level in study.levels]


def test_a_probe_under_a_beam_converges_at_second_order():
    changes = SMALL | BEAM | {"stem.shape": "section", "numerics.elements": 80, "numerics.sectors": 256}
    changes |= {"cell.geometry": femsap.Cell((1, 1), []), "matrix.conductivity": 0.5}  # No front disturbs the order.
    study = convergence_study("composite", changes, quantity="a_temperature_final_C", refine="space", levels=3)
    assert (column(study, "elements"), column(study, "sectors")) == ([10, 20, 40], [32, 64, 128])
    assert (study.asymptotic, study.observed_order) == (True, approx(2, abs=0.3))
    assert "5,121 nodes" in study.plot()["convergence"].axes[0].get_xticklabels()[-1].get_text()


def test_a_trunk_is_refined_in_one_ratio_and_thaws_as_the_radial_stem_does():
    changes = {"numerics.tolerance": 1e-3}
    study = convergence_study("sap", changes | {"stem.shape": "trunk"}, levels=3)
    for name in ("elements", "sectors", "layers", "rings"):
        assert np.array(column(study, name)) / study.levels[0][name] == approx([1, 1.5, 2])
    assert study.observed_order == approx(2, abs=0.2)
    assert study.extrapolated == approx(simulate(load_case("sap", changes)).thaw_time, rel=3e-3)


def test_a_mesh_is_halved_and_followed_at_its_middle():
    study = convergence_study("composite", LIQUID | {"stem.mesh": square(0.1)}, refine="space", levels=4)
    assert (study.quantity, column(study, "nodes")) == ("axis_temperature_final_C", [25, 81, 289, 1089])
    assert np.diff(np.log2(column(study, "h"))) == approx(-1)
    coarsest = simulate(load_case("composite", LIQUID | {"stem.mesh": square(0.1), "probes.a.point": [0.05, 0.05]}))
    assert study.levels[0]["value"] == approx(float(coarsest.dataset["a_temperature"][-1]), abs=0.1)


@pytest.mark.parametrize(
    ("size", "own_size", "first"),
    [(0.0015, "", 0.012), (0.005, "", 0.012), (0.005, "Mesh.MeshSizeMax = 0.005;", 0.005)],
)
def test_cad_starts_as_coarse_as_gmsh_and_its_script_allow(size, own_size, first, tmp_path):
    """gmsh puts at least eight elements along this square."""
    (path := tmp_path / "a.geo").write_text(f'SetFactory("OpenCASCADE"); Rectangle(1) = {{0,0,0,.1,.1}}; {own_size}\n')
    case = load_case("ice-bars", {"stem.mesh": path, "numerics.mesh_size": size})
    levels = [Ladder(case, body_mesh(case)).refined(case, level) for level in (0, 1)]
    assert levels[0].numerics.mesh_size == approx(first, rel=0.05)
    coarse, fine = (len(body_mesh(level).simplices()) for level in levels)
    assert fine / coarse == approx(4, rel=0.15)


@pytest.mark.parametrize("shape", ["sphere", "section", "trunk"])
def test_splines_find_a_smooth_field_between_the_nodes(shape):
    case = load_case("maple", {"stem.shape": shape, "numerics.elements": 20, "probes.a.point": [0.05, -0.11, 0.07]})
    mesh, point = body_mesh(case), np.array(case.probes["a"].point)
    point = np.linalg.norm(point, keepdims=True) if mesh.dim == 1 else point[: mesh.dim]
    values, exact = (np.sum(place**2, axis=-1) + place[..., 0] for place in (mesh.points, point))
    assert smooth_value(mesh, values, case.probes["a"]) == approx(exact, abs=1e-5)


def test_sweeps_over_shapes_points_and_meshes(sweep):
    vary = {"stem.shape": ["cylinder", "section"], "probes.a.point": [[0, 0.08], [0, -0.08]]}
    fixed = {key: value for key, value in SECTION.items() if key not in vary} | {"sun.beam": 500}
    with pytest.warns(femsap.FemsapWarning, match="in 2 of 4 runs, numerics.sectors has no effect"):
        outcome = sweep("ice-bars", vary, overrides=fixed, output="out")
    (mean, same), (north, south) = outcome.dataset["a_temperature_final_C"].values
    assert north + 1 < mean == same < south - 1
    assert "a_temperature_final_C" in outcome.plot()

    runs = sweep("composite", {"stem.mesh": ["a.vtu", "b.vtu"]}, overrides=LIQUID | {"probes.a.point": [0.05] * 2}).runs
    assert runs[0]["axis_temperature_final_C"] == approx(runs[0]["a_temperature_final_C"])
    assert runs[1]["axis_temperature_final_C"] < runs[1]["a_temperature_final_C"] - 1


def test_the_weather_s_sun_reaches_the_workers(sweep):
    case = load_case("ice-bars", SECTION | SUNNY | SITE | {"probes.a.depth": 0})
    sunny, shaded = sweep(case, {"sun.shade": [0, 1]}).dataset["a_temperature_max_C"].values
    assert shaded + 5 < sunny == approx(float(simulate(case).dataset["a_temperature"].max()))


@pytest.mark.parametrize(
    ("vary", "fixed", "message"),
    [
        ({"stem.mesh": ["a.vtu", "sunny.csv"]}, {}, "stem.mesh: .*suffix"),
        ({"surface.boundaries": [["rim"]]}, {"stem.mesh": "a.vtu"}, "rim"),
        ({"stem.mesh": ["a.vtu", "b.vtu"]}, {"probes.a.point": [0.15, 0.15]}, "outside the body"),
        ({"time.outputs": [10**6, 2]}, {"stem.mesh": "a.vtu"}, "limit"),
        ({"probes.a.point": [[0, 0.2], [0, 0]]}, SECTION, "outside the stem"),
        ({"sun.column": ["auto", ""]}, {"surface.weather": "sunny.csv"}, "no site"),
        ({"sun.shade": [0, 0.5]}, SECTION, "no effect.*sun.column"),
        ({"tap.azimuth": [0, 180]}, {}, "no effect.*stem.shape=section"),
        ({"numerics.layers": [4, 8]}, SECTION, "no effect but in a trunk"),
        ({"tap.start": ["1 h", "4 h"]}, SMALL | {"tap.depth": 0.02}, "lies after the run"),
        ({"tap.start": ["4 d", "1 d"]}, {"surface.weather": "sunny.csv", "tap.depth": 0.02}, "lies after the run"),
    ],
)
def test_a_bad_body_or_sun_is_refused_before_any_run(sweep, vary, fixed, message):
    with pytest.raises(InputError, match=message):
        sweep("sap", vary, overrides=fixed, output="out")
    assert not Path("out").exists()


def test_large_bodies_get_fewer_workers(monkeypatch):
    monkeypatch.setattr("femsap.cell.voxels.memory.machine_memory", lambda: 8e9)
    trunk = {"stem.shape": "trunk", "time.outputs": 2}
    small, large = (make_plan("maple", {"numerics.elements": [4, n]}, trunk).most_workers for n in (8, 400))
    assert large < 4 and small > 12


def test_runs_that_were_stored_with_other_keys_are_reused(sweep, monkeypatch):
    def with_fewer_keys(case):
        return "\n".join(line for line in to_toml(case).splitlines() if not line.startswith(("sectors", "beam")))

    case, to_toml = (
        load_case("ice-bars", SMALL | {"numerics.elements": 4, "surface.weather": "sunny.csv"}),
        Case.to_toml,
    )
    with monkeypatch.context() as patch:
        patch.setattr(Case, "to_toml", with_fewer_keys)
        first = sweep(case, {"stem.radius": [0.1, 0.2]}, output="out")
    again = sweep(case, {"stem.radius": [0.1, 0.2, 0.3]}, output="out")
    assert (again.reused, again.runs[:2]) == (2, first.runs)
    shutil.rmtree(again.runs[2]["output"])
    Path("sunny.csv").write_text(Path("sunny.csv").read_text().replace(",5.0,", ",6.0,"))
    assert sweep(case, {"stem.radius": [0.1]}, output="out").reused == 0


def test_a_fit_finds_the_absorptance_from_a_probe_in_a_section():
    case = load_case("ice-bars", SECTION | BEAM | {"numerics.tolerance": 1e-3, "time.outputs": 20})
    true = simulate(load_case(case, {"sun.absorptance": 0.45}))
    logger = pd.DataFrame({"time (s)": true.dataset["time"], "wood (°C)": true.dataset["a_temperature"].round(1)})
    match = {"wood": "a_temperature"}
    assert femsap.compare(true, logger, match).matches["a_temperature"]["rmse"] < 0.05
    assert femsap.fit(case, logger, match, ["sun.absorptance"], workers=1).case.sun.absorptance == approx(
        0.45, abs=0.01
    )
