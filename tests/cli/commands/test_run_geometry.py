"""The key cell.geometry, from the case file to the saved result."""

import json
import pickle
from pathlib import Path

import pytest

import femsap as api
from femsap.case.schema import files_of

QUICK = "--set numerics.elements=10 --set numerics.tolerance=0.01 --no-plots --json"
# Two equal layers in series along x.
LAYERS = """size = [1, 1]
[[inclusion]]
shape = "rectangle"
name = "wall"
center = [0.5, 0.5]
size = [0.5, 1]
"""
CASE = 'base = "ice-bars"\n[cell]\ngeometry = "bûche°.toml"\n[cell.geometry_conductivity]\nwall = 0.25\n'


@pytest.fixture
def files(femsap):
    Path("cases").mkdir()
    Path("cases/bûche°.toml").write_text(LAYERS)
    Path("cases/mine.toml").write_text(CASE, encoding="utf-8")
    Path("layers.toml").write_text(LAYERS)


pytestmark = pytest.mark.usefixtures("files")


@pytest.mark.parametrize(
    ("case", "pi"),
    [
        ("cases/mine.toml", 0.4),
        ("cases/mine.toml --set cell.geometry=layers.toml --set cell.geometry_conductivity.matrix=0.25", 0.25),
        ("sap --set cell.geometry=layers.toml --set cell.geometry_conductivity={wall=3}", 1.5),
    ],
)
def test_pi_is_the_harmonic_mean_of_the_layers(femsap, case, pi):
    assert json.loads(femsap(f"run {case} {QUICK}").out)["pi"] == pytest.approx(pi)


def test_the_thaw_time_is_inversely_proportional_to_pi(femsap):
    line = f"run cases/mine.toml --set cell.after_melt=keep --set surface.heat_transfer=inf {QUICK}"
    slow, fast = (json.loads(femsap(f"{line} --set cell.geometry_conductivity.wall={k}").out) for k in (0.25, 1))
    assert fast["thaw_time_s"] / slow["thaw_time_s"] == pytest.approx(0.4, rel=0.01)


def test_a_result_outlives_the_file(femsap):
    case = api.load_case("cases/mine.toml")
    assert files_of(case) == {"cell.geometry": str(Path("cases/bûche°.toml").absolute())}
    assert len({case, pickle.loads(pickle.dumps(case))}) == 1
    Path("printed.toml").write_text(case.to_toml(), encoding="ascii")
    assert api.load_case("printed.toml") == case

    femsap(f"run cases/mine.toml {QUICK} -o out")
    Path("cases/bûche°.toml").unlink()
    result = api.load_result("out")
    assert result.case.cell == case.cell
    assert "bûche" in repr(result)
    with pytest.raises(api.InputError, match="does not exist"):
        api.simulate(result.case)


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        ("cases/mine.toml --set cell.geometry=bûche°.toml", "does not exist"),
        ("sap --set cell.geometry=cases", "is a folder"),
        ("sap --set cell.geometry=cases/mine.toml", "unknown key 'base'"),
        ("sap --set cell.geometry=layers.toml", "Pi_xx = 0"),
        ("sap --set cell.geometry_conductivity.wall=1", "without cell.geometry"),
        ("cases/mine.toml --set cell.geometry_conductivity.wall=-1", "conductivity.wall = -1 must be at least 0"),
        ("cases/mine.toml --set cell.geometry_conductivity.wal=1", "no region 'wal'"),
        ("cases/mine.toml --set cell.geometry_conductivity=1", "must be a table"),
    ],
)
def test_a_bad_geometry_exits_with_2_before_the_stem_runs(femsap, monkeypatch, case, cause):
    monkeypatch.setattr("femsap.simulation.run.solve_stem", None)
    done = femsap(f"run {case}")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert cause in done.err
    assert "cell.geometry" in done.err


@pytest.mark.parametrize(
    ("case", "noted"),
    [
        ("cases/mine.toml", True),
        ("sap --set cell.geometry=layers.toml --set cell.geometry_conductivity.wall=3", True),
        ("ice-bars", False),
        ("composite --set cell.geometry=layers.toml --set cell.geometry_conductivity.wall=3", False),
    ],
)
def test_a_run_says_if_only_pi_comes_from_its_geometry(femsap, case, noted):
    done = femsap(f"run {case} {QUICK}")
    assert done.status == 0
    assert ("only Pi comes from cell.geometry" in done.err, '"composite"' in done.err) == (noted, noted)
