"""The throughput of two workers against one, on 64 runs: python benchmarks/sweeps.py

It is measured over the whole command, with its imports and figures, and from the first stored run to the last.
The two take turns, and the median ratio counts. It needs two idle cores.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

from measure import command  # isort: skip  It limits the threads, so it must precede NumPy.
import numpy as np

TARGET, TURNS = 1.7, 3
VARY = ["stem.radius=0.04,0.07,0.1,0.13,0.16,0.19,0.22,0.25", "surface.air_temperature=3,4,5,6,7,8,9,10"]


def throughput(workers):
    """Runs a second, over the whole command and once under way."""
    with TemporaryDirectory() as folder:
        options = [word for values in VARY for word in ("--vary", values)]
        seconds, megabytes, _ = command("sweep", "sap", *options, "--workers", workers, "-o", folder)
        stored = sorted(path.stat().st_mtime for path in Path(folder).glob("runs/*/summary.json"))
    rates = np.array([len(stored) / seconds, (len(stored) - workers) / (stored[-1] - stored[0])])
    print(f"{workers:7}{seconds:9.1f}{rates[0]:10.2f}{rates[1]:11.2f}{megabytes:9.0f}")
    return rates


if __name__ == "__main__":
    print("workers  seconds  runs / s  under way  peak MB")
    whole, steady = np.median([throughput(2) / throughput(1) for _ in range(TURNS)], axis=0)
    print(f"Two workers against one: {whole:.2f} for the whole command and {steady:.2f} under way; target {TARGET}")
