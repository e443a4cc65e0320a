import csv
import json
import warnings
from pathlib import Path

import pytest

import femsap as api

QUICK = "--set numerics.elements=10 --set numerics.tolerance=0.01"
RUN_KEYS = {"thaw_time_s", "pi", "matrix_fraction", "energy_residual", "steps", "solve_seconds", "output"}


def names(folder):
    return {path.name for path in Path(folder).iterdir()}


def test_run_writes_what_it_prints(femsap):
    done = femsap(f"run sap {QUICK} --json --no-plots -o new/folder")
    summary = json.loads(done.out)
    assert (done.status, done.err) == (0, "")
    assert set(summary) >= RUN_KEYS | {f"vessel_pressure_{at}_Pa" for at in ("initial", "final", "peak")}
    folder = Path(summary["output"])
    assert names(folder) == names("new/folder") == {"result.nc", "summary.json", "stem.csv"}
    assert json.loads((folder / "summary.json").read_text()) == summary
    result = api.load_result(folder)
    assert result.thaw_time == summary["thaw_time_s"] > 0
    rows = list(csv.DictReader((folder / "stem.csv").read_text().splitlines()))
    for name in (
        "time",
        "air_temperature",
        "mean_ice_fraction",
        "mean_frozen_fraction",
        "mean_vessel_pressure",
    ):
        assert [float(row[name]) for row in rows] == result.dataset[name].values.tolist()


def test_plot_redraws_the_figures_of_a_run(femsap):
    done = femsap(f"run ice-bars {QUICK} -o [red]run")
    assert f"{api.load_result('[red]run').thaw_time / 3600:.5g} h" in done.out
    assert "[red]run" in done.out
    drawn = femsap("plot [red]run/result.nc -o again").out.split()
    assert drawn
    assert {Path(path).name for path in drawn} == names("again")
    assert names("again") == {name for name in names("[red]run") if name.endswith(".png")}


@pytest.mark.parametrize("base", ["sap", "ice-bars"])
@pytest.mark.parametrize("setting", ["surface.air_temperature=0", "surface.heat_transfer=0"])
def test_a_stem_that_never_thaws_ends_and_says_so(femsap, base, setting):
    table = femsap(f"run {base} --set {setting} {QUICK} --no-plots")
    assert table.status == 0
    assert "never thaws" in table.out
    done = femsap(f"run {base} --set {setting} {QUICK} --no-plots --json")
    assert json.loads(done.out)["thaw_time_s"] is None
    assert "never thaws" in done.err
    assert len(names("results")) == 2


@pytest.mark.parametrize("shape", ["slab", "cylinder"])
def test_a_composite_is_not_called_a_stem(femsap, shape):
    done = femsap(f"run composite --set stem.shape={shape} --set time.end=10 {QUICK} --no-plots")
    assert f"the {shape} never thaws" in done.out


def test_a_case_saved_on_windows_gives_the_same_result(femsap):
    text = "# 10 °C\n" + femsap("init ice-bars").out
    expected = json.loads(femsap(f"run ice-bars {QUICK} --json --no-plots").out)["thaw_time_s"]
    for encoding in ("utf-8-sig", "utf-16", "cp1252"):
        Path("case.toml").write_text(text, encoding=encoding, newline="\r\n")
        assert json.loads(femsap(f"run case.toml {QUICK} --json --no-plots").out)["thaw_time_s"] == expected


def test_cell_writes_only_when_asked(femsap):
    summary = json.loads(femsap("cell --radius 0.1 --rtol 1e-8 --json").out)
    fraction = 0.01 * 3.141592653589793
    # Maxwell's formula, whose error is of the order of the fraction's fifth power.
    assert summary["tensor"][0][0] == pytest.approx((1 - fraction) / (1 + fraction), abs=1e-7)
    assert {"error_estimate", "converged", "fractions", "bounds", "unknowns", "solve_seconds"} < set(summary)
    assert not names(".")

    table = femsap("cell -o out").out
    assert f"{json.loads(Path('out/summary.json').read_text())['tensor'][0][0]:.10f}" in table
    assert sorted(Path(name).suffix for name in names("out")) == [".json", ".png", ".vtu"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("run sap --set stem.radus=1", "stem.radius"),
        ("run sap --set stem.radius=big", "plain number"),
        ("run sap --set stem.radius=nan", "not a number"),
        ("run sap --set stem.radius=-1 --json", "greater than 0"),
        ("run sap --set stem.radius", "KEY=VALUE"),
        ("run sap --set cell.interface_radius=3e-5", "cell.size"),
        ("run ice-bars --set ice_bar.radius=1e-5", "cell.interface_radius"),
        ("run sap --set surface.air_temperature=283.15", "kelvin"),
        ("run missing.toml", "missing.toml"),
        ("run broken.toml", "broken.toml is not valid TOML"),
        ("run sap -o broken.toml/out", "Cannot write to broken.toml"),
        ("run sap -o broken.toml", "Cannot write to broken.toml"),
        ("cell --radius 0.5", "--radius 0.5"),
        ("cell --radius 0", "--radius 0"),
        ("cell --radius nan", "--radius nan"),
        ("cell --rtol -1", "--rtol -1"),
        ("cell -o broken.toml", "Cannot write to broken.toml"),
        ("init oak", "ice-bars"),
        ("plot missing.nc", "missing.nc does not exist"),
        ("plot broken.toml", "not a NetCDF-4 file"),
    ],
)
def test_bad_input_exits_with_2_before_any_work(femsap, monkeypatch, line, cause):
    monkeypatch.delattr("femsap.simulation.run.simulate")
    monkeypatch.delattr("femsap.cell.problem.homogenize")
    Path("broken.toml").write_text("[stem\n")
    done = femsap(line)
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert cause in done.err
    assert names(".") == {"broken.toml"}


def test_a_warning_and_a_failed_solver_take_one_line_each(femsap, monkeypatch):
    def fail(case, progress):
        warnings.warn("look [twice]", api.FemsapWarning, stacklevel=1)
        raise api.SolverError("no answer")

    monkeypatch.setattr("femsap.simulation.run.simulate", fail)
    done = femsap("run sap --json")
    assert (done.status, done.out, done.err) == (1, "", "Warning: look [twice]\nError: no answer\n")
    assert not names(".")


def test_version_and_usage(femsap):
    assert femsap("--version").out == f"femsap {api.__version__}\n"
    assert femsap("run sap --jsno").status == 2
