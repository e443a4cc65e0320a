"""Timing and memory, as the benchmarks measure them."""

import json
import os
import subprocess
import sys
from time import perf_counter

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"


def best_time(work, repeats=3):
    """The least wall time of several calls, and the last call's value."""
    times = []
    for _ in range(repeats):
        started = perf_counter()
        value = work()
        times.append(perf_counter() - started)
    return min(times), value


# A child starts with its parent's peak memory, so a small process stands between the two.
_LAUNCHER = """
import os, subprocess, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen([sys.executable, *sys.argv[1:]]).pid, 0)
print(time.perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
sys.exit(bool(status))
"""


def in_process(*arguments):
    """Run Python with these arguments: its wall time, its peak memory in MB and what it printed."""
    command = [sys.executable, "-c", _LAUNCHER, *map(str, arguments)]
    *printed, cost = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.splitlines()
    return *map(float, cost.split()), "\n".join(printed)


def command(*arguments):
    """Run a femsap command with --json: its wall time, its peak memory in MB and its JSON."""
    seconds, megabytes, printed = in_process("-m", "femsap", *arguments, "--json")
    return seconds, megabytes, json.loads(printed)
