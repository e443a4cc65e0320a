"""What only a process of its own can show: imports, encodings, terminals and signals."""

import json
import os
import signal
import subprocess
import sys

import pytest

from femsap import load_case, load_result

FEMSAP = [sys.executable, "-m", "femsap"]


LIST_IMPORTS = """
import atexit, sys
from femsap.cli import main

atexit.register(lambda: print(*(name for name, module in sys.modules.items() if module), file=sys.stderr))
main()
"""
QUICK = "--set numerics.elements=4 --set numerics.tolerance=0.1"


@pytest.mark.parametrize(
    ("line", "needed", "needless"),
    [
        ("--help", "typer", "numpy scipy pydantic xarray matplotlib numba"),
        ("cell --radius 0.3 --rtol 0.01 -o out", "matplotlib", "xarray numba"),
        (f"run sap {QUICK} --no-plots", "xarray", "dask distributed matplotlib"),
        (f"sweep sap {QUICK} --weather air.csv --vary stem.radius=0.1", "matplotlib", "numba skfem dask"),
    ],
)
def test_a_command_imports_only_what_it_needs(line, needed, needless, tmp_path):
    (tmp_path / "air.csv").write_text("time (h),air temperature (C)\n0,2\n1,8\n")
    command = [sys.executable, "-c", LIST_IMPORTS, *line.split()]
    imported = set(subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stderr.split())
    assert needed in imported
    assert not imported & set(needless.split())


def test_init_survives_an_ascii_console(tmp_path):
    done = subprocess.run(
        [*FEMSAP, "init", "sap"],
        capture_output=True,
        check=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    (tmp_path / "case.toml").write_bytes(done.stdout)
    assert load_case(tmp_path / "case.toml") == load_case("sap")


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_saves_what_was_reached(tmp_path):
    screen, terminal = os.openpty()
    endless = [
        "run",
        "sap",
        "--json",
        "--no-plots",
        "--set",
        "numerics.elements=2000",
        "--set",
        "numerics.tolerance=1e-8",
    ]
    with subprocess.Popen(
        [*FEMSAP, *endless],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        # A test runner started in the background passes on an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        try:
            while b"%" not in shown:  # The bar has a share once a step is taken.
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            while b"Interrupted." not in shown:
                shown += os.read(screen, 4096)
            out, _ = process.communicate(timeout=60)
        finally:
            process.kill()
            os.close(screen)
    summary = json.loads(out)
    assert (process.returncode, summary["partial"], summary["stopped_by"]) == (130, True, "interrupted")
    assert b"Solving" in shown and b"Traceback" not in shown
    assert load_result(summary["output"]).dataset.time[-1] == summary["stopped_at_s"] > 0
