"""A real Dask scheduler and two workers, all on the loopback address."""

import json
import os
import socket
import subprocess
import sys
import time
import warnings
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client

from femsap import Cell, FemsapWarning, InputError, fit, load_case, load_result, simulate, sweep

RADII = {"stem.radius": np.linspace(0.01, 0.02, 8)}
SCHEDULER, WORKER = ("scheduler", "--port", "0"), ("worker", "--no-nanny", "--nthreads", "1")


@pytest.fixture
def start(tmp_path):
    """Starts a Dask process, which ends with the test."""
    home = tmp_path / "cluster"
    home.mkdir()
    with ExitStack() as stack:

        def start_process(*words, lacks_femsap=False):
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", "dask", *words, *local, "--scheduler-file", "scheduler.json"]
            env = os.environ | {"TMPDIR": str(home)}
            if lacks_femsap:
                (blocker := home / "blocker").mkdir(exist_ok=True)
                (blocker / "femsap.py").write_text("raise ModuleNotFoundError('No module named femsap')")
                env["PYTHONPATH"] = str(blocker)
            process = stack.enter_context(subprocess.Popen(command, cwd=home, env=env, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        yield start_process


def address_of(scheduler, tmp_path):
    while not (file := tmp_path / "cluster/scheduler.json").exists() or not file.read_text().endswith("}"):
        assert scheduler.poll() is None
        time.sleep(0.05)
    return json.loads(file.read_text())["address"]


def test_a_cluster_that_loses_a_worker_gives_the_serial_results(start, tmp_path, monkeypatch):
    scheduler, workers = start(*SCHEDULER, lacks_femsap=True), [start(*WORKER), start(*WORKER)]
    address = address_of(scheduler, tmp_path)
    monkeypatch.chdir(tmp_path)
    inputs = {
        Path("air.csv"): "time,air temperature (C)\n2024-03-01 00:00,2\n2024-03-01 01:00,9\n",
        Path("cell.toml"): 'size = [1, 1]\n[[inclusion]]\nshape = "circle"\ncenter = [0.5, 0.5]\nradius = 0.3\n',
    }
    for file, text in inputs.items():
        file.write_text(text)
    files = {"surface.weather": "air.csv", "cell.geometry": "cell.toml"}
    case = load_case("ice-bars", files | {"numerics.elements": 6, "numerics.tolerance": 0.05, "time.outputs": 3})
    serial = [simulate(load_case(case, {"stem.radius": radius})) for radius in RADII["stem.radius"]]

    def disturb(_):
        """From the first reply on, one worker is dead and no disk has the input files."""
        workers[0].kill()
        for file in inputs:
            file.unlink(missing_ok=True)

    with Client(address, timeout=2) as client:
        client.wait_for_workers(2, timeout=60)
        outcome = sweep(case, RADII, scheduler=address, output="out", progress=disturb)
        assert [run.get("error") for run in outcome.runs] == [None] * 8
        for run, expected in zip(outcome.runs, serial, strict=True):
            assert run["thaw_time_s"] == expected.thaw_time
            xr.testing.assert_equal(load_result(run["output"]).dataset, expected.dataset)
        assert len(client.nthreads()) == 1
        serial[0].save("beside-a-client.nc")
        assert load_result("beside-a-client.nc").thaw_time == serial[0].thaw_time

        np.save("layers.npy", [[1.5, 3.0]] * 2)
        cells = sweep(["layers.npy", Cell((1, 1), conductivity=4)], {"rtol": [0.1]}, executor=client, output="cells")
        np.testing.assert_allclose(cells.dataset["pi_xx"] + cells.dataset["pi_yy"], [[4.25], [8]])
        assert len(list(Path("cells").glob("runs/*/summary.json"))) == 2

        line = f"sweep sap --vary stem.radius=0.01 --set numerics.elements=4 --no-plots --json --scheduler {address}"
        printed = subprocess.run([sys.executable, "-m", "femsap", *line.split()], stdout=subprocess.PIPE, check=True)
        assert json.loads(printed.stdout)["runs"][0]["status"] == "done"

        plain = load_case(case, dict.fromkeys(files))
        orphaned = sweep(
            plain, {"numerics.elements": range(4, 100)}, executor=client, progress=lambda _: scheduler.kill()
        )
    assert (orphaned.runs[-1]["status"], (orphaned.dataset["status"] == "done").any()) == ("failed", True)


def test_a_fit_on_a_cluster_is_the_serial_one(start, tmp_path):
    address = address_of(start(*SCHEDULER), tmp_path)
    start(*WORKER)
    with Client(address, timeout=2) as client:
        client.wait_for_workers(1)
    case = load_case("ice-bars", {"stem.radius": 0.05, "numerics.elements": 10})
    readings = pd.DataFrame({"minutes": [5, 10, 15, 20], "ice (%)": [62, 45, 35, 27]})
    arguments = case, readings, {"ice": "mean_ice_fraction"}, ["stem.radius"]
    assert fit(*arguments, scheduler=address).summary == fit(*arguments, workers=1).summary


def test_a_worker_without_femsap_stops_the_sweep_whenever_it_joins(start, tmp_path):
    address = address_of(start(*SCHEDULER, lacks_femsap=True), tmp_path)
    complaint = r"worker cannot import femsap.*No module named femsap.*Install"
    with warnings.catch_warnings(), pytest.raises(InputError, match=complaint):
        warnings.filterwarnings("always", "the scheduler has no workers yet", FemsapWarning)
        warnings.showwarning = lambda *_: start(*WORKER, lacks_femsap=True)
        sweep("sap", RADII, scheduler=address)
    with Client(address, timeout=2) as client:
        for executor in (client, client.get_executor()):
            with pytest.raises(InputError, match=complaint):
                sweep("sap", RADII, executor=executor)


def test_a_scheduler_that_does_not_answer(monkeypatch):
    monkeypatch.setattr("femsap.studies.sweeps.pools._CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match=f"No Dask scheduler answers at {address}"):
            sweep("sap", RADII, scheduler=address)
        monkeypatch.setitem(sys.modules, "distributed", None)
        with pytest.raises(InputError, match="needs Dask"):
            sweep("sap", RADII, scheduler=address)
