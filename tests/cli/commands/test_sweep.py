import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from femsap import load_case, load_result, simulate

QUICK = "--set numerics.tolerance=0.1 --set stem.radius=0.01 --set time.outputs=3"


def test_a_table_files_and_a_failed_run(femsap):
    np.save("a,b.npy", [[1, 1], [0, 0]])
    np.save("c.npy", [[1, 0], [1, 0]])
    line = f"sweep sap {QUICK} --set numerics.elements=4 --workers 1"
    line += " --vary surface.heat_transfer=inf --vary cell.geometry_conductivity={0=0,1=1},{0=0,1=0.5}"
    line += " --vary cell.geometry='a,b.npy',c.npy"
    first = femsap(line)
    (folder,) = Path("results").iterdir()
    assert first.status == 1
    assert "thaw time (s)" in first.out
    assert "2 done, of which 0 reused; 2 failed" in first.out
    assert f"-o {folder}" in first.err
    assert "2 of 4 runs failed" in first.err
    figures = {"thaw_time_s.png", "vessel_pressure_final_Pa.png", "vessel_pressure_peak_Pa.png", "pi.png"}
    assert {file.name for file in folder.iterdir()} >= {"runs", "summary.json", "sweep.csv", "sweep.nc", *figures}

    second = femsap(f"{line} -o {folder} --json --no-plots")
    summary = json.loads(second.out)
    assert (second.status, summary["reused"], summary["output"]) == (1, 2, str(folder.absolute()))
    assert summary == json.loads((folder / "summary.json").read_text())
    done, failed = summary["runs"][:2]
    assert (done["surface.heat_transfer"], done["cell.geometry"], done["status"]) == ("inf", "a,b.npy", "done")
    assert load_result(done["output"]).thaw_time == done["thaw_time_s"]
    assert (failed["status"], "Pi_xx = 0" in failed["error"]) == ("failed", True)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "Name what to vary"),
        ("--vary stem.radius", "write KEY=A,B,C"),
        ("--vary stem.radius=1,,2", "no empty value"),
        ("--vary stem.radius=1 --vary stem.radius=2", "twice"),
        ("--vary stem.radius=1,2 --set stem.radius=2", "both set and varied"),
        ("--vary stem.initial_temperature=0,283.15", "kelvin"),
        ("--vary stem.radius=1 --workers 0", "workers = 0"),
    ],
)
def test_bad_input(femsap, options, message):
    done = femsap(f"sweep sap {options}")
    assert (done.status, done.out) == (2, "")
    assert message in done.err
    assert not list(Path().iterdir())


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize("how", ["Ctrl-C", "kill -9"])
def test_a_stopped_sweep_leaves_no_workers_and_resumes(femsap, how):
    line = f"sweep ice-bars {QUICK} --set time.end=1h -o out --json --no-plots --workers 1 --vary numerics.elements="
    with subprocess.Popen(
        [sys.executable, "-m", "femsap", *f"{line}4,5,20000".split()],  # the last run takes far longer than this test
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A test runner started in the background passes on an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            while len(stored := list(Path("out/runs").glob("*/summary.json"))) < 2:
                assert process.poll() is None
                time.sleep(0.02)
            if how == "Ctrl-C":
                os.killpg(process.pid, signal.SIGINT)
            else:
                process.kill()
            # The pipe closes only when every process that inherited it has ended.
            errors = process.communicate(timeout=20)[1]
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    if how == "Ctrl-C":
        assert (process.returncode, errors) == (130, "Interrupted.\n")

    written = [file.stat().st_mtime_ns for file in stored]
    summary = json.loads(femsap(f"{line}4,5,6").out)
    assert (summary["reused"], [file.stat().st_mtime_ns for file in stored]) == (2, written)
    for run in summary["runs"]:
        case = load_case(load_result(run["output"]).case, {"numerics.elements": run["numerics.elements"]})
        assert run["thaw_time_s"] == simulate(case).thaw_time


def test_cells(femsap):
    Path("hole.toml").write_text('size = [1, 1]\n[[inclusion]]\nshape = "circle"\ncenter = [0.5, 0.5]\nradius = 0.3\n')
    line = "sweep hole.toml --vary inclusion.1.radius=0.2,0.49999999 --rtol 1e-7 --workers 1 -o out"
    done = femsap(line)
    assert done.status == 1
    heading, solved, failed = map(str.split, done.out.splitlines()[:3])
    assert heading[:4] == ["inclusion.1.radius", "Pi_xx", "Pi_yy", "error"]
    assert (solved[:3], failed[0], failed[-1]) == (["0.2", "0.776714", "0.776714"], "0.49999999", "failed")
    assert {file.name for file in Path("out").glob("*.png")} == {"pi.png", "tortuosity.png"}

    summary = json.loads(femsap("sweep hole.toml --set inclusion.1.radius=0.2 --rtol 1e-7 -o out --json").out)
    assert (summary["reused"], summary["runs"][0]["file"]) == (1, "hole.toml")
