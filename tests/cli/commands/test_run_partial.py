"""`femsap run` when the solver fails, or a file cannot be replaced."""

import json
from pathlib import Path

import pytest

from femsap import load_result

RUN = "run sap --set numerics.elements=6 --set stem.radius=0.02 -o out"


def contents():
    return {path.name: path.read_bytes() for path in Path("out").iterdir() if path.is_file()}


def test_a_failed_run_saves_what_it_reached(femsap, fail_after):
    with fail_after(10.0):
        done = femsap(RUN)
    assert done.status == 1 and done.out.startswith("Partial result")
    assert "partial result in out" in done.err and done.err.endswith("no answer\n")
    assert contents().keys() == {"result.nc", "stem.csv", "summary.json", "profiles.png", "histories.png", "cell.png"}
    assert json.loads(contents()["summary.json"])["partial"] and load_result("out").partial
    assert float(contents()["stem.csv"].splitlines()[-1].split(b",")[0]) == pytest.approx(10)


def test_a_complete_result_outlasts_a_later_failure(femsap, fail_after):
    assert femsap(f"{RUN} --no-plots").status == 0
    earlier = contents()
    with fail_after(10.0):
        done = femsap(f"{RUN} --no-plots --json")
    assert (done.status, json.loads(done.out)["output"]) == (1, str(Path("out/partial").absolute()))
    assert contents() == earlier and load_result("out/partial").partial


@pytest.mark.parametrize("name", ["stem.csv", "summary.json"])
def test_a_locked_file_leaves_the_earlier_run_whole(femsap, lock, name):
    assert femsap(f"{RUN} --no-plots").status == 0
    earlier = contents()
    lock(name)
    done = femsap(f"{RUN} --no-plots --set surface.air_temperature=5")
    assert (done.status, done.out) == (2, "") and name in done.err
    assert contents() == earlier
