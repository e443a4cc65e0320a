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


def race(ours, theirs, repeats):
    """The best time of each, taken alternately so that both meet the same machine."""
    rounds = [[best_time(work, 1)[0] for work in (ours, theirs)] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def ratio_heading():
    print(f"{'work':26}{'seconds':>9}  {'against':26}{'seconds':>9}{'ratio':>8}{'target':>8}{'peak MB':>14}")


def ratio_row(work, against, times, target, megabytes=None):
    """`target` is the most that femsap's time may be, over the other's."""
    ratio, memory = times[0] / times[1], f"{megabytes:.0f}" if megabytes else ""
    verdict = "" if target == float("inf") else "met" if ratio <= target else "missed"
    print(f"{work:26}{times[0]:9.4f}  {against:26}{times[1]:9.4f}{ratio:8.3f}{target:8g}  {verdict:7}{memory:>5}")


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
