"""The throughput of two workers against one, on 64 seasons: python benchmarks/sweeps.py [WEATHER]

It is measured over the whole command, with its imports and figures, and from the first stored run to the last.
The two take turns, and the median ratio counts. It needs two idle cores, and 3 GB in the temporary folder.
Without a file, the 89 days of weather are made up as in season.py.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import command, in_process  # isort: skip  It limits the threads, so it must precede NumPy.
import numpy as np
from season import season_air, write_weather

TARGET, TURNS = 1.7, 3
BUSY = "import paper_scheme; [paper_scheme.thaw() for _ in range(5)]"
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


def ceiling():
    """What two processes that only compute gain over one. It is below 2 where the cores share a cache or a host."""
    work = partial(in_process, "-c", f"import sys; sys.path[0] = {str(Path(__file__).parent)!r}; {BUSY}")
    with ThreadPoolExecutor(2) as threads:
        together = [threads.submit(work), threads.submit(work)]
        return 2 / max(future.result()[0] for future in together) * work()[0]


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        weather = write_weather(Path(scratch, "weather.csv"), season_air(*sys.argv[1:]))
        # Any compiling is done here, where it is not timed.
        command("run", "freeze-thaw", "--weather", weather, "--no-plots", "-o", scratch)
        print("workers  seconds  runs / s  under way  peak MB")
        whole, steady = np.median([throughput(weather, 2) / throughput(weather, 1) for _ in range(TURNS)], axis=0)
    print(f"Two workers against one: {whole:.2f} for the whole command and {steady:.2f} under way; target {TARGET}")
    print(f"Two processes that share nothing, against one: {np.median([ceiling() for _ in range(TURNS)]):.2f}")
