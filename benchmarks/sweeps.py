"""The throughput of two workers against one, on 64 runs: python benchmarks/sweeps.py

The whole command is timed, with its imports, its files and its figures. It needs two idle cores.
"""

from tempfile import TemporaryDirectory

from measure import command

TARGET = 1.7
VARY = ["stem.radius=0.04,0.07,0.1,0.13,0.16,0.19,0.22,0.25", "surface.air_temperature=3,4,5,6,7,8,9,10"]


def throughput(workers):
    """Runs a second."""
    with TemporaryDirectory() as folder:
        options = [word for values in VARY for word in ("--vary", values)]
        seconds, megabytes, summary = command("sweep", "sap", *options, "--workers", workers, "-o", folder)
    runs = len(summary["runs"])
    print(f"{workers:7}{runs:6}{seconds:9.1f}{runs / seconds:10.2f}{megabytes:9.0f}")
    return runs / seconds


if __name__ == "__main__":
    print("workers  runs  seconds  runs / s  peak MB")
    one, two = throughput(1), throughput(2)
    print(f"Two workers against one: {two / one:.2f}, target {TARGET}, {'met' if two / one >= TARGET else 'missed'}")
