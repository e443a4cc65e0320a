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


def in_process(*arguments):
    """Run Python with these arguments: its wall time, its peak memory in MB and what it printed."""
    started = perf_counter()
    with subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, text=True) as child:
        printed = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed")
    return perf_counter() - started, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), printed


def command(*arguments):
    """Run a femsap command with --json: its wall time, its peak memory in MB and its JSON."""
    seconds, megabytes, printed = in_process("-m", "femsap", *arguments, "--json")
    return seconds, megabytes, json.loads(printed)
