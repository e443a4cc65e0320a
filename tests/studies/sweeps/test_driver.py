"""Sweeps from Python. Most run in threads, which start at once."""

import csv
import json
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import meshio
import numpy as np
import pytest
import threadpoolctl
import xarray as xr

import femsap
from femsap import InputError, SolverError, load_case, load_result, simulate
from femsap.studies.sweeps.driver import make_plan
from femsap.studies.sweeps.local import LocalPool
from femsap.studies.sweeps.task import Batch
from femsap.studies.sweeps.worker import perform

QUICK = {"numerics.elements": 4, "numerics.tolerance": 0.1, "stem.radius": 0.01, "time.outputs": 3}
BARS = load_case("ice-bars", QUICK)


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with ThreadPoolExecutor(2) as threads:
        yield partial(femsap.sweep, executor=threads)


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr("femsap.plots.sweep.save_figures", lambda *_: None)


def write_weather(name, warmest):
    Path(name).write_text(f"time,air temperature (C)\n2024-03-01 00:00,2\n2024-03-01 01:00,{warmest}\n")


def test_it_equals_serial_runs_and_writes_nothing(sweep):
    shares = []
    vary = {"surface.air_temperature": np.array([10, 5]), "numerics.elements": range(3, 5), "time.end": ["1 s", "6 h"]}
    outcome = pickle.loads(pickle.dumps(sweep(BARS, vary, progress=shares.append)))
    assert not list(Path().iterdir())
    assert shares == [count / 8 for count in range(1, 9)]
    assert repr(outcome).endswith("2 numerics.elements × 2 time.end: 8 done, 0 failed, 0 reused>")
    data = outcome.dataset
    assert [data[key].units for key in vary] == ["degC", "1", "s"]
    assert list(data["time.end"]) == [1, 21600]
    for run in outcome.runs:
        point = {key: run[key] for key in vary}
        serial = simulate(load_case(BARS, point)).summary | {"solve_seconds": run["solve_seconds"]}
        assert run == point | serial | {"status": "done", "output": None}
        np.testing.assert_equal(data["thaw_time_s"].sel(point).item(), serial["thaw_time_s"] or np.nan)
    assert data["thaw_time_s"].count() == 4


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [
        ({}, {}, "at least one key"),
        ({"stem.radius": []}, {}, "no values"),
        ({"stem.shape": "slab"}, {}, "must be a list"),
        ({"stem.radios": [1]}, {}, "Did you mean stem.radius"),
        ({"stem.radius": [0.1, -1]}, {}, "stem.radius = -1 must be greater"),
        ({"cell.size": [4e-5, 2e-5], "cell.interface_radius": [5e-6, 1.5e-5]}, {}, "half of cell.size = 2e-05"),
        ({"time.end": ["6 h", 21600]}, {}, "21600.0 twice"),
        ({"stem.radius": [0.1]}, {"overrides": {"stem": {"radius": 0.2}}}, "both set and varied"),
        ({"stem.radius": range(1, 10**12)}, {}, "limit of 20,000"),
        (dict.fromkeys("abcd", range(1000)), {}, "1,000,000,000,000 runs"),
        (dict.fromkeys("abcdefghijklmnopq", (1,)), {}, "limit is 16"),
        ({"surface.weather": ["mild.csv", "junk.csv"]}, {}, "junk.csv"),
        ({"time.end": ["2 h", "1 h"]}, {"overrides": {"surface.weather": "mild.csv"}}, "lies beyond"),
        ({"cell.formulation": ["one-phase", "two-phase"]}, {"overrides": {"surface.weather": "cold.csv"}}, "frost"),
        ({"cell.geometry": ["junk.csv"]}, {}, "cell.geometry: .*suffix"),
        ({"stem.radius": [0.1]}, {"workers": 2}, "workers and executor"),
        ({"stem.radius": [0.1]}, {"executor": None, "workers": 0}, "from 1 to"),
        ({"stem.radius": [0.1]}, {"executor": None, "scheduler": ""}, "not an address"),
        ({"stem.radius": [0.1]}, {"executor": 4}, "must be a concurrent.futures executor"),
    ],
)
def test_bad_input_is_refused_before_any_run(sweep, vary, options, message):
    write_weather("mild.csv", 8)
    write_weather("cold.csv", -3)
    Path("junk.csv").write_text("nothing")
    with pytest.raises(InputError, match=message):
        sweep(BARS, vary, output="out", **options)
    assert not Path("out").exists()


def test_only_what_is_missing_damaged_or_changed_is_done(sweep, no_plots, monkeypatch):
    write_weather("air.csv", 8)
    case = load_case(BARS, {"surface.weather": "air.csv"})
    first = sweep(case, {"stem.radius": [0.01, 0.02]}, output="out")
    stored = load_result(first.runs[1]["output"])
    assert stored.case == load_case(case, {"stem.radius": 0.02})
    xr.testing.assert_equal(stored.dataset, simulate(stored.case).dataset)

    again = partial(sweep, case, {"stem.radius": [0.03, 0.01, 0.02]}, output="out")
    longer = again()
    assert (longer.reused, longer.runs[1:]) == (2, first.runs)
    cut, edited = (Path(run["output"]) for run in first.runs)
    (cut / "result.nc").write_bytes((cut / "result.nc").read_bytes()[:-1])
    (edited / "summary.json").write_text((edited / "summary.json").read_text().replace('"steps": ', '"steps": 1'))
    assert [again().reused, again().reused] == [1, 3]

    assert again(overrides={"matrix.conductivity": 0.5}).reused == 0
    write_weather("air.csv", 9)
    warmer = again()
    assert warmer.reused == 0
    assert warmer.runs[1]["thaw_time_s"] == simulate(case).thaw_time != first.runs[0]["thaw_time_s"]
    for module in ("cases.plan", "worker"):
        monkeypatch.setattr(f"femsap.studies.sweeps.{module}.__version__", "99")
    assert again().reused == 0


def test_a_failure_is_recorded_and_text_stays_text(sweep, no_plots):
    np.save("=open.npy", [[1, 1], [0, 0]])
    np.save("-shut.npy", [[1, 0], [1, 0]])
    vary = {"cell.geometry": ["-shut.npy", "=open.npy"], "surface.air_temperature": [-2], "time.end": ["auto", 60]}
    case = load_case("sap", QUICK | {"surface.heat_transfer": 0})
    outcome = sweep(case, vary, overrides={"cell.geometry_conductivity": {0: 0}}, output="out")
    assert [run["status"] for run in outcome.runs] == ["failed", "failed", "done", "done"]
    assert f"{Path('-shut.npy').absolute()} has Pi_xx = 0" in outcome.runs[0]["error"]
    rows = list(csv.reader(Path("out/sweep.csv").read_text(encoding="utf-8").splitlines()))
    assert [row[:3] for row in rows[1::3]] == [["'-shut.npy", "-2.0", "auto"], ["'=open.npy", "-2.0", "60.0"]]
    assert json.loads(Path("out/summary.json").read_text()) == outcome.summary
    saved = xr.load_dataset("out/sweep.nc")
    xr.testing.assert_identical(saved, outcome.dataset)
    assert saved.femsap_format == 3
    assert list(saved["time.end"]) == ["auto", "60 s"]


def test_a_failed_run_is_tried_again_and_has_one_blas_thread(sweep, no_plots, monkeypatch):
    def fail(*_, **__):
        raise MemoryError(max(library["num_threads"] for library in threadpoolctl.threadpool_info()))

    with monkeypatch.context() as patch, ThreadPoolExecutor(1) as thread:
        patch.setattr("femsap.simulation.run.solve_stem", fail)
        two = thread.submit(threadpoolctl.threadpool_limits, 2).result()  # only this thread can then change it
        failed = sweep(BARS, {"stem.radius": [0.01]}, output="out", executor=thread)
        thread.submit(two.__exit__, None, None, None).result()
    assert failed.runs[0]["error"] == "MemoryError: 1"
    assert sweep(BARS, {"stem.radius": [0.01]}, output="out").runs[0]["status"] == "done"


def test_a_worker_of_another_version_refuses():
    with pytest.raises(SolverError, match="same version"):
        perform(Batch([replace(make_plan(BARS, {"stem.radius": [0.01]}, None).tasks[0], version="0")]))


def write_abaqus(tags):
    Path("parts/sets.txt").write_text("".join(f"*Elset, elset={tag}\n{n}\n" for n, tag in enumerate(tags, 1)))
    Path("cell.inp").write_text(
        "*Node\n1,0,0\n2,1,0\n3,0,1\n4,1,1\n5,0,2\n6,1,2\n7,0,4\n8,1,4\n"
        "*Element, type=DC2D4\n1,1,2,4,3\n2,3,4,6,5\n3,5,6,8,7\n*Include, input=parts/sets.txt\n"
    )
    return "cell.inp"


def write_xdmf(tags):
    points = [(x, y) for y in (0.0, 1, 2, 4) for x in (0, 1)]
    quads = np.array([0, 1, 3, 2]) + np.c_[[0, 2, 4]]
    meshio.write("cell.xdmf", meshio.Mesh(points, [("quad", quads)], cell_data={"region": [tags]}))
    return "cell.xdmf"


@pytest.mark.parametrize("write", [write_abaqus, write_xdmf])
def test_the_files_that_a_mesh_refers_to_travel_and_count(sweep, write):
    Path("parts").mkdir()
    tasks = []
    for tags in ([7, 8, 8], [8, 8, 7]):
        overrides = {"cell.geometry": write(tags)}
        tasks += make_plan(BARS, {"cell.geometry_conductivity.7": [5]}, overrides).tasks
    for file in Path().rglob("*.*"):
        file.unlink()
    assert tasks[0].name != tasks[1].name
    assert [reply.record["pi"] for reply in perform(Batch(tasks))] == pytest.approx([2, 3])


def test_a_worker_that_dies_is_replaced_and_fails_only_its_own_run(tmp_path):
    mark = repr(str(tmp_path / "died"))
    pool = LocalPool(2)
    try:
        always = pool.submit(exec, "import os; os._exit(1)")
        once = pool.submit(exec, f"import os\nif not os.path.exists({mark}): os.mkdir({mark}); os._exit(1)")
        others = [pool.submit(abs, -number) for number in range(4)]
        assert "died twice" in str(always.exception())
        assert once.result() is None
        assert [future.result() for future in others] == [0, 1, 2, 3]
    finally:
        pool.close()
    assert (tmp_path / "died").exists()


def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    call = f"femsap.sweep('ice-bars', {{'stem.shape': ['slab']}}, overrides={QUICK})"
    script.write_text(f"import femsap\nprint({call}.runs[0]['thaw_time_s'])")
    done = subprocess.run([sys.executable, "-W", "error", script], capture_output=True, text=True, check=True)
    assert (float(done.stdout), done.stderr) == (simulate(load_case(BARS, {"stem.shape": "slab"})).thaw_time, "")


def test_a_run_that_fails_midway_is_stored_as_partial_and_tried_again(sweep, no_plots, fail_after):
    with fail_after(5.0):
        (run,) = sweep(BARS, {"stem.radius": [0.01]}, output="out").runs
    stored = load_result(run["output"])
    assert (run["status"], run["partial"], stored.partial) == ("failed", True, True)
    assert run["stopped_at_s"] == stored.dataset.time[-1] and "thaw_time_s" not in run
    again = sweep(BARS, {"stem.radius": [0.01]}, output="out")
    assert (again.reused, again.runs[0]["output"]) == (0, run["output"])
    assert not load_result(run["output"]).partial


def test_dates_can_be_varied_and_each_period_is_checked_first(sweep, no_plots):
    write_weather("air.csv", 8)
    case, starts = load_case(BARS, {"surface.weather": "air.csv"}), ["2024-03-01", "2024-03-01T00:30:00"]
    outcome = sweep(case, {"time.start": starts}, output="out")
    assert list(xr.load_dataset("out/sweep.nc")["time.start"]) == starts
    assert [load_result(run["output"]).dataset.air_temperature[0] for run in outcome.runs] == [2, 5]
    with pytest.raises(InputError, match="2024-03-02 must lie within"):
        sweep(case, {"time.start": ["2024-03-02", *starts]})


def test_the_file_keeps_the_order_of_the_values_and_a_large_sweep_is_announced(sweep, no_plots, monkeypatch):
    monkeypatch.setattr("femsap.studies.sweeps.driver._LARGE_SWEEP", 30_000)
    with pytest.warns(femsap.FemsapWarning, match="the 3 runs will write"):
        sweep(BARS, {"stem.radius": [0.02, 0.01, 0.03]}, output="out")
    assert list(xr.load_dataset("out/sweep.nc")["stem.radius"]) == [0.02, 0.01, 0.03]


def test_a_locked_figure_leaves_the_earlier_sweep_whole(sweep, lock):
    sweep(BARS, {"stem.radius": [0.01]}, output="out")
    earlier = {path: path.read_bytes() for path in Path("out").iterdir() if path.is_file()}
    lock("thaw_time_s.png")
    with pytest.raises(InputError, match=r"thaw_time_s\.png"):
        sweep(BARS, {"stem.radius": [0.01, 0.02]}, output="out")
    assert {path: path.read_bytes() for path in Path("out").iterdir() if path.is_file()} == earlier


def test_a_gmsh_script_is_followed_into_the_files_that_it_includes(sweep):
    Path("cell.geo").write_text(
        'SetFactory("OpenCASCADE");\nInclude "sizes.geo";\n'
        "Rectangle(1) = {0, 0, 0, 1, thin};\nRectangle(2) = {0, thin, 0, 1, 1 - thin};\n"
    )
    layers = {"cell.geometry": "cell.geo", "cell.geometry_conductivity.1": 0}
    for thin, reused in ((0.25, 0), (0.25, 1), (0.5, 0)):
        Path("sizes.geo").write_text(f"thin = {thin};\n")
        outcome = sweep(BARS, {"stem.radius": [0.01]}, overrides=layers, output="out")
        assert (outcome.reused, outcome.runs[0]["pi"]) == (reused, pytest.approx(1 - thin))
