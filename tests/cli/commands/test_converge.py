import csv
import json
from pathlib import Path

import pytest

HOLE = 'size = [1, 1]\n[[inclusion]]\nshape = "circle"\ncenter = [0.5, 0.5]\nradius = 0.3\n'


def test_the_table_json_and_files_agree(femsap):
    Path("hole.toml").write_text(HOLE)
    done = femsap("converge hole.toml --straight -o out")
    summary = json.loads(femsap("converge --radius 0.3 --straight --json").out)
    assert (done.status, done.err, summary["asymptotic"]) == (0, "", True)
    assert json.loads(Path("out/summary.json").read_text()) == summary
    assert f"{summary['extrapolated']:#.12g}" in done.out
    rows = list(csv.DictReader(Path("out/levels.csv").read_text().splitlines()))
    assert [float(row["value"]) for row in rows] == [level["value"] for level in summary["levels"]]
    assert Path("out/convergence.png").read_bytes().startswith(b"\x89PNG")


def test_a_case_file_that_is_too_coarse_is_not_asymptotic(femsap):
    Path("case.toml").write_text('base = "ice-bars"\n[numerics]\nelements = 2\ntolerance = 0.1\n')
    done = femsap("converge case.toml --set time.end=10min --levels 3 --refine space,time --json")
    assert (done.status, json.loads(done.out)["asymptotic"]) == (0, False)
    assert done.err.startswith("Warning: the sequence is not yet asymptotic")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "Name what to refine"),
        ("oak", "ice-bars"),
        ("missing.msh", "does not exist"),
        ("sap --radius 0.2", "Give one"),
        ("sap --levels 2", "from 3"),
        ("sap --levels 9", "fewer levels"),
        ("sap --refine order", "space, time, cell, annulus"),
        ("sap --order 2", "stem case"),
        ("ice-bars --quantity vessel_pressure_peak_Pa", "thaw_time_s"),
        ("ice-bars --quantity thaw_time_s --set time.end=1", "no thaw time"),
        ("--radius 0.2 --set stem.radius=1", "stem case only"),
        ("--radius 0.2 --refine time", "space, order"),
        ("--radius 0.2 --levels 12", "limit"),
        ("--radius 0.2 --order 0", "from 1 to 8"),
        ("--radius 0.2 --refine order --order 7", "pass order 8"),
        ("--radius 0.2 --straight --order 2", "order 1"),
        ("--radius 0.2 --quantity pi_zz", "pi_xy"),
    ],
)
def test_bad_input_exits_with_2(femsap, options, cause):
    done = femsap(f"converge {options}")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1)
    assert cause in done.err
