"""A full disk, or a kill in the middle of a file, leaves what an earlier command wrote as it was."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from checks import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a limit on file size")

SMALL = "ice-bars --set numerics.elements=4 --set time.outputs=3"
# The earlier command, the later one, and a size that lets the later one write some of its files but not all.
COMMANDS = {
    "run": (f"run {SMALL}", f"run {SMALL} --set stem.radius=0.1", 30_000),
    "cell": ("cell --radius 0.2 --rtol 0.01", "cell --radius 0.3 --rtol 0.01", 60_000),
    "converge": ("converge --radius 0.2 --straight --levels 4", "converge --radius 0.3 --straight --levels 4", 10_000),
    "plot": ("plot ice-bars.nc", "plot sap.nc", 10_000),
    "sweep": (f"sweep {SMALL} --vary stem.radius=0.1,0.2", f"sweep {SMALL} --vary stem.radius=0.2", 5000),
}
SCRIPT = """
import os, resource, signal, sys
from femsap.cli import main

size, kill, *arguments = sys.argv[1:]
resource.setrlimit(resource.RLIMIT_FSIZE, (int(size), int(size)))
if kill == "True":
    signal.signal(signal.SIGXFSZ, lambda *_: os.kill(os.getpid(), signal.SIGKILL))
main(arguments)
"""


def contents(pattern):
    return {path: path.read_bytes() for path in Path("out").rglob(pattern) if path.is_file()}


@pytest.mark.parametrize("command", COMMANDS)
def test_earlier_results_outlast_a_failed_save(femsap, command):
    first, second, size = COMMANDS[command]
    for path in ROOT.glob("tests/stored/format-1/*.nc"):
        Path(path.name).symlink_to(path)
    assert femsap(f"{first} -o out").status == 0
    earlier = contents("*")

    def stopped(kill):
        line = [sys.executable, "-B", "-c", SCRIPT, str(size), str(kill), *second.split(), "-o", "out"]
        return subprocess.run(line, capture_output=True, text=True)

    full = stopped(kill=False)
    assert (full.returncode, full.stdout) == (2, "")
    assert full.stderr.startswith("Error: Cannot write to") and full.stderr.endswith("with free space.\n")
    assert contents("*") == earlier

    assert stopped(kill=True).returncode == -9
    drafts = contents(".*.partial")
    assert size in map(len, drafts.values())
    assert contents("*") == earlier | drafts
