"""The speed targets of bodies in 2D and 3D, as ratios from one run: python benchmarks/bodies.py

The weather is that of season.py, with made-up radiation. The paper's scheme is timed before and after each run.
All but the last three rows use one thread, as that scheme does. The memory's target is 1 GB for a section.
"""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter
from unittest.mock import patch

# measure limits the threads, so it must precede NumPy.
from measure import best_time, command, ratio_heading, ratio_row  # isort: skip
import numba
import numpy as np
import pandas as pd
import paper_scheme
from pvlib.location import Location
from season import season_air

from femsap import load_case, simulate
from femsap.case.body import divisions
from femsap.case.schema import values_of

CORES = numba.config.NUMBA_DEFAULT_NUM_THREADS
SECTION, TRUNK = {"stem.shape": "section"}, {"stem.shape": "trunk"}
SITE = {"site.latitude": 45.0, "site.longitude": -75.0, "site.utc_offset": -5}
SUN = SITE | {"sun.column": "auto"}
COARSER = {"numerics.elements": 32}
FIVE_DAYS = {"time.start": "2023-03-21", "time.end": "5 d"}  # in which the stem freezes and thaws, and sap runs
THAW = {
    "stem.initial_temperature": -2.0,
    "surface.air_temperature": 8.0,
    "surface.daily_swing": 0.0,
    "time.end": "12 h",
}


def write_weather(path):
    """The clouds let through a random share of each day's clear-sky radiation."""
    air = season_air()
    times = pd.date_range("2023-02-01", periods=len(air), freq="h")
    place = Location(SITE["site.latitude"], SITE["site.longitude"])
    clear = place.get_clearsky((times - pd.Timedelta(hours=SITE["site.utc_offset"])).tz_localize("UTC"), "haurwitz")
    light = clear["ghi"].to_numpy() * np.random.default_rng(0).uniform(0.3, 1, len(air) // 24).repeat(24)
    table = pd.DataFrame({"time": times, "air temperature (C)": air, "global radiation (W/m2)": light})
    table.round({"air temperature (C)": 2, "global radiation (W/m2)": 0}).to_csv(path, index=False)
    return path


def whole_command(name, changes, target, folder):
    """The solve against the paper's scheme, and the peak memory of the command with its figures."""
    settings = [f"--set={key}={value}" for key, value in changes.items()]
    before = best_time(paper_scheme.thaw_time, 1)[0]
    seconds, megabytes, summary = command("run", "maple", *settings, "-o", folder)
    paper = min(before, best_time(paper_scheme.thaw_time, 1)[0])
    ratio_row(name, "the paper's scheme", (summary["solve_seconds"], paper), target, megabytes)
    print(
        f"  {nodes(changes):,} nodes, {summary['steps']:,} steps, residuals {summary['energy_residual']:.0e} (energy) "
        f"and {summary['water_residual']:.0e} (water). The whole command takes {seconds / paper:.1f} runs."
    )


def nodes(changes):
    return divisions(values_of(load_case("maple", changes))).nodes


def step_time(base, changes, threads=1):
    """The mean over a run, without its setting up and its first step."""
    stamps = []
    with patch.dict(os.environ, {"NUMBA_NUM_THREADS": str(threads)}):
        simulate(load_case(base, changes | {"time.outputs": 2}), progress=lambda _: stamps.append(perf_counter()))
    return (stamps[-1] - stamps[0]) / (len(stamps) - 1)


def growth(name, body, coarse, fine):
    """Each mesh is a number of elements, of sectors and perhaps of layers."""
    keys = "numerics.elements", "numerics.sectors", "numerics.layers"
    cases = [body | THAW | dict(zip(keys, mesh, strict=False)) for mesh in (fine, coarse)]
    times = [step_time("maple", changes) for changes in cases]
    ratio_row(f"{name} step, {nodes(cases[0]):,} nodes", f"one on {nodes(cases[1]):,}", times, 20)


def cores(name, base, changes):
    rounds = [[step_time(base, changes, threads) for threads in (CORES, 1)] for _ in range(2)]
    ratio_row(f"{name} step, {CORES} threads", "one thread", np.min(rounds, axis=0), np.inf)


if __name__ == "__main__":
    step_time("maple", SECTION | THAW | {"time.end": "2 h"})  # It compiles the solver.
    ratio_heading()
    with TemporaryDirectory() as name:
        weather = {"surface.weather": write_weather(Path(name, "weather.csv"))}
        whole_command("a section's 89 days", SECTION | weather, 40, name)
        whole_command("a coarser section's", SECTION | weather | COARSER, 40, name)
        whole_command("a section's, in the sun", SECTION | weather | SUN, 40, name)
        whole_command("a trunk's 5 days", TRUNK | weather | FIVE_DAYS, 60, name)
    growth("section", SECTION, (32, 48), (101, 152))
    growth("trunk", TRUNK, (10, 16, 8), (22, 36, 18))
    cores("section", "maple", SECTION | THAW)
    cores("trunk", "maple", TRUNK | THAW | {"time.end": "4 h"})
    cores("composite", "composite", SECTION | {"time.end": 60})
