"""Whole commands against their solves and against importing SciPy: python benchmarks/commands.py"""

from tempfile import TemporaryDirectory

from measure import command, in_process

if __name__ == "__main__":
    scipy = min(in_process("-c", "import scipy.sparse.linalg")[0] for _ in range(3))
    print(f"{'command':26}{'seconds':>8}{'/ SciPy':>9}{'solve, s':>10}{'peak MB':>9}")
    seconds, megabytes, _ = min(in_process("-m", "femsap", "--help") for _ in range(3))
    print(f"{'--help':26}{seconds:8.2f}{seconds / scipy:9.1f}{'':10}{megabytes:9.0f}")
    with TemporaryDirectory() as folder:
        for words in ("cell", "run ice-bars", "run sap", "run sap --no-plots"):
            output = ["-o", folder] if words != "cell" else []
            runs = [command(*words.split(), *output) for _ in range(3)]
            seconds, megabytes, summary = min(runs, key=lambda run: run[0])
            print(f"{words:26}{seconds:8.2f}{seconds / scipy:9.1f}{summary['solve_seconds']:10.2f}{megabytes:9.0f}")
