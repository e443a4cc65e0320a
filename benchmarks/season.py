"""A season's cost, against its length and against the paper's scheme: python benchmarks/season.py [WEATHER]

Without a file the weather is made up: hourly, warming from −8 to 8 °C over 89 days, with a daily cycle and fronts.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import best_time, command  # isort: skip  It limits the threads, so it must precede NumPy.
import numpy as np
from paper_scheme import thaw_time
from scipy.signal import lfilter

from femsap import read_weather

STEM = {"stem.radius": 0.15}


def season_air(path=None):
    """Hourly temperatures."""
    if path:
        weather = read_weather(path)
        return np.interp(np.arange(0, weather.seconds[-1] + 1, 3600), weather.seconds, weather.temperature)
    hours = np.arange(89 * 24)
    fronts = lfilter([1], [1, -0.98], np.random.default_rng(0).normal(0, 0.9, len(hours)))
    return np.linspace(-8, 8, len(hours)) - 5 * np.sin(2 * np.pi * hours / 24) + fronts


def write_weather(path, air):
    np.savetxt(path, np.c_[np.arange(len(air)), air], "%.2f", ",", header="hours,air temperature (C)", comments="")
    return path


if __name__ == "__main__":
    air, paper = season_air(*sys.argv[1:]), best_time(thaw_time)[0]
    print(f"The paper's scheme takes {paper:.2f} s.")
    costs = []
    with TemporaryDirectory() as folder:
        for repeats in (1, 10):
            # Every second repeat runs backward, so that none starts with a jump.
            weather = write_weather(Path(folder, "weather.csv"), np.resize([air, air[::-1]], repeats * len(air)))
            settings = [f"--set={key}={value}" for key, value in STEM.items()]
            _, megabytes, summary = command("run", "freeze-thaw", "--weather", weather, *settings, "-o", folder)
            seconds = summary["solve_seconds"]
            costs.append(np.array([seconds, megabytes]))
            print(
                f"{repeats * len(air) / 24:4.0f} days: {summary['steps']} steps, {seconds:.1f} s "
                f"({seconds / paper:.1f} of those), {megabytes:.0f} MB, residual {summary['energy_residual']:.0e}"
            )
    print("Ten times the season: {:.1f} times the time, {:.1f} the memory".format(*costs[1] / costs[0]))
