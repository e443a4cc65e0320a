"""Sweeps of cells, against laminates, whose tensors are exact, and against single solves."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from PIL import Image
from plots.reading import assert_tidy

import femsap
from femsap import Cell, Circle, FemsapWarning, InputError, Polygon, Rectangle, homogenize
from femsap.kernels.threads import thread_count
from femsap.studies.subject import is_case
from femsap.studies.sweeps.cells.keys import apply
from femsap.studies.sweeps.driver import make_plan

LAYER = Cell((1, 1), [Rectangle((0.5, 0.5), (0.5, 1), conductivity=10, name="fin")])
PAIR = Cell(
    (1, 1),
    [
        Circle((0.2, 0.2), 0.1, name="a.b"),
        Polygon([(0.5, 0.5), (0.9, 0.5), (0.5, 0.9)], conductivity=2),
        Circle((0.2, 0.7), 0.1, name="a.b"),
    ],
)


@pytest.fixture
def sweep(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("femsap.plots.sweep.save_figures", lambda *_: None)
    LAYER.save("layer.toml")
    with ThreadPoolExecutor(1) as executor:
        yield partial(femsap.sweep, executor=executor)


def test_laminates_and_their_files(sweep):
    vary = {"inclusion.1.size.x": np.array([0.2, 0.6]), "conductivity.fin": [0, 4]}
    outcome = sweep("layer.toml", vary, overrides={"conductivity": 2}, output="out")
    data = outcome.dataset
    share, k = data["inclusion.1.size.x"], data["conductivity.fin"]
    for name, exact in {"xx": 2 * k / (2 * share + k * (1 - share)), "yy": share * k + 2 * (1 - share)}.items():
        assert abs(data[f"pi_{name}"] - exact).max() < 1e-9
        assert ((data[f"pi_{name}_lower"] <= exact) & (exact <= data[f"pi_{name}_upper"])).all()
    assert abs(data["fraction_fin"] - share).max() < 1e-12
    np.testing.assert_allclose(data["tortuosity_y"], [[1, np.nan]] * 2)
    assert data["converged"].all()

    np.testing.assert_allclose(pd.read_csv("out/sweep.csv")["pi_yy"], data["pi_yy"].values.ravel())
    with xr.open_dataset("out/sweep.nc") as stored:
        xr.testing.assert_equal(stored["pi_xx"], data["pi_xx"])
    last = json.loads(Path("out/summary.json").read_text())["runs"][-1]
    assert homogenize(Path(last["output"], "cell.toml")).tensor.tolist() == last["tensor"]

    figure = outcome.plot()["pi"]
    assert_tidy(figure)
    assert [axes.get_title() for axes in figure.axes] == ["entry = xx", "entry = yy"]
    bars = np.array(figure.axes[1].collections[1].get_segments())
    np.testing.assert_allclose(bars[..., 1].T, [data["pi_yy_lower"][:, 1], data["pi_yy_upper"][:, 1]], rtol=1e-15)


@pytest.mark.parametrize("key", ["inclusion.fin.resistance", "resistance.fin,matrix"])
def test_resistances_add_in_series(sweep, key):
    outcome = sweep(LAYER, {key: [0, 0.3], "inclusion.1.conductivity.y": [2]}, output="out")
    np.testing.assert_allclose(outcome.dataset["pi_xx"], [[1 / 0.55], [1 / 1.15]])
    np.testing.assert_allclose(outcome.dataset["pi_yy"], 1.5)
    assert homogenize(Path(outcome.runs[1]["output"], "cell.toml")).tensor[0, 0] == pytest.approx(1 / 1.15)


def test_what_is_reused(sweep):
    again = partial(sweep, "layer.toml", output="out")
    first = again({"conductivity": [1, 2]})
    assert again({"conductivity": [1, 2, 3]}).reused == 2
    assert again({"conductivity": [1, 2]}, rtol=1e-3).reused == 0
    Path(first.runs[0]["output"], "cell.toml").unlink()
    assert again({"conductivity": [1, 2]}).reused == 1
    Path("layer.toml").write_text(Path("layer.toml").read_text().replace("10.0", "11.0"))
    assert again({"conductivity": [1, 2]}).reused == 0


def test_several_cells_of_which_one_fails(sweep):
    stripes = np.repeat([[0, 255]], 2, axis=0).astype(np.uint8)
    Image.fromarray(stripes).save("stripes.png")
    Cell((1, 1), [Circle((0.5, 0.5), 0.5 - 1e-8)]).save("near.toml")
    outcome = sweep(["layer.toml", Path("near.toml"), LAYER], output="out")
    assert [(run["file"], run["status"]) for run in outcome.runs] == [
        ("layer.toml", "done"),
        ("near.toml", "failed"),
        ("cell 3", "done"),
    ]
    figure = outcome.plot()["pi"]
    assert_tidy(figure)
    assert figure.legends[0].get_texts()[-1].get_text() == "failed"

    images = sweep({"file": "stripes.png", "array": stripes}, {"conductivity.0": [1, 3]}, conductivity={255: 1})
    np.testing.assert_allclose(images.dataset["pi_xx"] + images.dataset["pi_yy"], [[2, 3.5]] * 2)
    with pytest.warns(FemsapWarning, match=r"in 1 of 2 runs, all 2 regions.*\(file = stripes.png\)"):
        sweep(["layer.toml", "stripes.png"])


def test_a_folder_of_slices_travels_whole(sweep):
    Path("scan").mkdir()
    Path("scan/notes.txt").write_text("no slice")
    for number, level in enumerate([0, 255, 255, 255], 8):
        Image.new("L", (2, 2), level).save(f"scan/{number}.png")
    (run,) = sweep(["scan"], conductivity={0: 1, 255: 3}).runs
    np.testing.assert_allclose(np.diag(run["tensor"]), [2.5, 2.5, 2])


def test_large_files_wait_on_the_disk(sweep, monkeypatch):
    monkeypatch.setattr("femsap.studies.sweeps.cells.plan._MOST_HELD", 0)
    names = [f"{k}.npy" for k in range(2, 8)]
    for k, name in enumerate(names, 2):
        np.save(name, np.full((2, 2), float(k)))
    assert b"NUMPY" in pickle.dumps(task := make_plan(names, None, None).tasks[0])
    assert not hasattr(task.source, "files")
    runs = sweep(names, progress=lambda _: np.save(names[-1], np.ones((2, 2)))).runs
    assert [run["tensor"][0][0] for run in runs[:-1]] == pytest.approx(range(2, 7))
    assert "changed or removed after the sweep began" in runs[-1]["error"]


@pytest.mark.parametrize(
    ("cores", "gigabytes", "files", "workers", "threads"), [(8, 64, 9, 8, 1), (8, 64, 2, 8, 4), (8, 9, 9, 2, 4)]
)
def test_workers_share_the_cores_and_the_memory(monkeypatch, cores, gigabytes, files, workers, threads):
    class InProcess(ThreadPoolExecutor):
        def __init__(self, count):
            seen.append(count)
            super().__init__(1)

        close = ThreadPoolExecutor.shutdown

    def solve(*_, **__):
        seen.append(thread_count())
        raise femsap.SolverError("seen")

    seen = []
    monkeypatch.setattr("loky.cpu_count", lambda: cores)
    monkeypatch.setattr("femsap.studies.sweeps.local.LocalPool", InProcess)
    monkeypatch.setattr("femsap.studies.sweeps.cells.run.homogenize", solve)
    monkeypatch.setattr("femsap.cell.voxels.memory.machine_memory", lambda: gigabytes * 1e9)
    monkeypatch.setattr("femsap.studies.sweeps.cells.plan.SOLVE_BYTES", 0.8e9)
    femsap.sweep([np.ones((2, 2))] * files)
    assert seen == [workers] + [threads] * files


def test_keys():
    settings = {"inclusion.a.b.radius": 0.05, "inclusion.3.center.y": 0.8, "inclusion.3.center": [0.1, 0.1]}
    settings |= {"inclusion.2.points.3.1": 0.6, "size.2": 2, "conductivity": 3, "conductivity.2": 5, "rtol": 0.1}
    cell, keywords = apply(PAIR, settings)
    first, polygon, last = cell.inclusions
    assert (first.radius, last.radius, first.center, last.center) == (0.05, 0.05, (0.2, 0.2), (0.1, 0.8))
    assert (polygon.points[2], cell.size, cell.conductivity) == ((0.6, 0.9), (1, 2), 3)
    assert keywords == {"conductivity": {"2": 5}, "rtol": 0.1}


@pytest.mark.parametrize(
    ("cells", "vary", "options", "message"),
    [
        (PAIR, {"inclusion.0.radius": [0.1]}, {}, r"no inclusion 0. They count from 1, and are: 1 \(a.b\), 2"),
        (PAIR, {"inclusion.1.raduis": [0.1]}, {}, "not a key of a circle.*Did you mean radius"),
        (PAIR, {"inclusion.1": [0.1]}, {}, "must name a shape and one of its keys"),
        (PAIR, {"inclusion.1.center.0": [0.1]}, {}, "no entry 0. Give 1 to 2, or x, y"),
        (PAIR, {"inclusion.1.radius.x": [0.1]}, {}, "inclusion.1.radius, which is not a list"),
        (PAIR, {"inclusion.3.radius": [0.1, -1]}, {}, "with inclusion.3.radius = -1: inclusion 3: circle radius"),
        (PAIR, {"inclusion.1.radius": [0.1, 100]}, {}, "check their units"),
        (PAIR, {"inclusion.1.radius": [0.1, 0.1]}, {}, "twice"),
        (PAIR, {"stem.radius": [0.1]}, {}, "not a key of a cell"),
        (PAIR, {"inclusion.2.conductivity": [1, 2]}, {"conductivity": {2: 5}}, "has no effect"),
        (PAIR, {"rtol": [0.1, 2]}, {}, "rtol = 2"),
        (PAIR, {"rtol": [0.1]}, {"rtol": 0.1}, "both set and varied"),
        (PAIR, {"resolution": [8, 9999]}, {"method": "fd"}, "over the limit"),
        (PAIR, {"size.x": [1]}, {"time_limit": "soon"}, "no duration"),
        (PAIR, {"size.x": [1]}, {"tolerance": 1}, "not a key of homogenize"),
        (PAIR, {"resistance.1,matrix": [0, 1]}, {"method": "fd"}, "take no resistance"),
        (PAIR, None, {}, "at least one key"),
        ("a.npy", {"conductivity.1": [1, 2, -1]}, {}, "a.npy with conductivity.1 = -1.*negative"),
        ("a.npy", {"conductivity.7": [1]}, {}, "no region '7'"),
        ("a.npy", {"conductivity": [1]}, {}, "must say where it applies"),
        (["layer.toml", "a.npy"], {"size.x": [1]}, {}, "a.npy: size.x is a key of geometry files"),
        (["a.npy", "b.npy"], None, {}, "b.npy does not exist"),
        (["a.npy", "a.npy"], None, {}, "listed twice"),
        (["a.npy", "sap"], None, {}, "sap is no cell"),
        ([], None, {}, "no cells"),
        ([PAIR] * 3, {"size.x": range(1, 9999)}, {}, "limit is 20,000"),
        ("sap", {"stem.radius": [1]}, {"rtol": 0.1}, "rtol can be given for cells only"),
    ],
)
def test_bad_input_is_refused_before_any_work(sweep, cells, vary, options, message):
    np.save("a.npy", [[0, 1], [1, 1]])
    with pytest.raises(InputError, match=message):
        sweep(cells, vary, output="out", **options)
    assert not Path("out").exists()


def test_cases_and_cells_are_told_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cases = {"a.toml": "[stem]\nradius = 1", "b.toml": 'base = "sap"\nsize = 1', "c.txt": "stem.radius = 1", "d": ""}
    cells = {"e.toml": "conductivity = 2", "f.TOML": "sise = 1\n[[inclusion]]", "g.geo": "base = 1;", "h.msh": "$Mesh"}
    for name, text in (cases | cells).items():
        Path(name).write_text(text)
    for folder in ("sap", "scan", "scan.v2"):
        Path(folder).mkdir()
    assert all(map(is_case, [*cases, "sap", "misspelt"]))
    assert not any(map(is_case, [*cells, "./sap", "scan", "scan.v2", PAIR, ["sap"]]))
