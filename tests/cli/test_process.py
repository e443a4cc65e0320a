"""What only a process of its own can show: imports, encodings, terminals and signals."""

import os
import signal
import subprocess
import sys

import pytest

from femsap import load_case

FEMSAP = [sys.executable, "-m", "femsap"]


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "femsap", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pydantic", "xarray", "matplotlib"}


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
def test_a_terminal_shows_progress_and_ctrl_c_stops_the_run(tmp_path):
    screen, terminal = os.openpty()
    endless = ["run", "sap", "--json", "--set", "numerics.elements=20000", "--set", "numerics.tolerance=1e-8"]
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
            while shown.count(b"Solving") < 5:
                shown += os.read(screen, 4096)
            process.send_signal(signal.SIGINT)
            while b"Interrupted." not in shown:
                shown += os.read(screen, 4096)
            out, _ = process.communicate(timeout=60)
        finally:
            process.kill()
            os.close(screen)
    assert (process.returncode, out) == (130, b"")
    assert b"Traceback" not in shown
    assert not list(tmp_path.iterdir())
