"""The throughput of two workers against one, on 64 seasons: python benchmarks/sweeps.py [WEATHER]

It is measured over the whole command, with its imports and figures, and from the first stored run to the last.
The two take turns, and the median ratio counts. It needs two idle cores, and 3 GB in the temporary folder.
Without a file, the 89 days of weather are made up as in season.py.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import command  # isort: skip  It limits the threads, so it must precede NumPy.
import numpy as np
from season import season_air, write_weather

TARGET, TURNS = 1.7, 3
VARY = ["stem.radius=0.115,0.125,0.135,0.145,0.155,0.165,0.175,0.185", "surface.heat_transfer=6,7,8,9,10,12,14,16"]


def throughput(weather, workers):
    """Runs a second, over the whole command and once under way."""
    with TemporaryDirectory() as folder:
        options = ["--weather", weather, "--workers", workers, *(f"--vary={values}" for values in VARY)]
        seconds, megabytes, _ = command("sweep", "freeze-thaw", *options, "-o", folder)
        stored = sorted(path.stat().st_mtime for path in Path(folder).glob("runs/*/summary.json"))
    rates = np.array([len(stored) / seconds, (len(stored) - workers) / (stored[-1] - stored[0])])
    print(f"{workers:7}{seconds:9.1f}{rates[0]:10.2f}{rates[1]:11.2f}{megabytes:9.0f}")
    return rates


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        weather = write_weather(Path(scratch, "weather.csv"), season_air(*sys.argv[1:]))
        # Any compiling is done here, where it is not timed.
        command("run", "freeze-thaw", "--weather", weather, "--no-plots", "-o", scratch)
        print("workers  seconds  runs / s  under way  peak MB")
        whole, steady = np.median([throughput(weather, 2) / throughput(weather, 1) for _ in range(TURNS)], axis=0)
    print(f"Two workers against one: {whole:.2f} for the whole command and {steady:.2f} under way; target {TARGET}")
