"""Finite elements against finite differences on a square with a hole: python benchmarks/fe_vs_fd.py [FOLDER]"""

import sys
import tomllib
import warnings
from functools import partial
from pathlib import Path

from measure import best_time  # isort: skip  It limits the threads, so it must precede NumPy.
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from femsap import FemsapWarning, homogenize
from femsap.cell.geometry import holed_square

HOLE = tomllib.loads((Path(__file__).parents[1] / "tests/reference.toml").read_text(encoding="utf-8"))["hole"]
RESOLUTION, RADIUS = 128, 0.3
STYLES = {
    "fe": {"label": "finite elements", "color": "#0072b2", "marker": "o"},
    "fd": {"label": "differences, cut cells", "color": "#d55e00", "marker": "s"},
    "fd-staircase": {"label": "differences, staircase", "color": "#009e73", "marker": "^"},
    "comsol": {"label": "COMSOL (five decimals)", "color": "#cc79a7", "marker": "x"},
}


def over_radius():
    columns = {}
    for method in ("fe", "fd", "fd-staircase"):
        solve = partial(homogenize, method=method, resolution=None if method == "fe" else RESOLUTION)
        columns[method] = np.array([solve(holed_square(radius)).tensor[0, 0] for radius in HOLE["radius"]])
    columns["comsol"] = np.array(HOLE["comsol"])
    print(f"{'radius':>6}" + "".join(f"{name:>14}" for name in ("exact", *columns)))
    for radius, *row in zip(HOLE["radius"], HOLE["pi"], *columns.values(), strict=True):
        print(f"{radius:6}" + "".join(f"{value:14.9f}" for value in row))

    figure = Figure(figsize=(10, 4), layout="constrained")
    values, errors = figure.subplots(1, 2)
    values.plot(HOLE["radius"], HOLE["pi"], color="black", linewidth=0.8, label="exact (Rayleigh)")
    for size, (name, column) in zip((12, 8, 5, 4), columns.items(), strict=True):
        values.plot(HOLE["radius"], column, linestyle="", markersize=size, fillstyle="none", **STYLES[name])
        errors.semilogy(HOLE["radius"], np.abs(column - HOLE["pi"]), **STYLES[name])
    values.set(xlabel="radius of the hole", ylabel="effective conductivity Π")
    errors.set(xlabel="radius of the hole", ylabel="error in the effective conductivity")
    figure.legend(handles=values.lines, loc="outside lower center", ncols=5, frameon=False)
    figure.suptitle(f"Elements at the default tolerance, differences on {RESOLUTION} × {RESOLUTION} points")
    return figure


def against_cost():
    exact = HOLE["pi"][HOLE["radius"].index(RADIUS)] * np.eye(2)
    figure = Figure(figsize=(10, 4), layout="constrained")
    by_unknowns, by_time = figure.subplots(1, 2, sharey=True)
    print(f"\nradius {RADIUS}\n{'method':14}{'setting':>18}{'unknowns':>10}{'seconds':>9}{'error':>10}{'estimate':>10}")
    for method in ("fe", "fd", "fd-staircase"):
        key, settings = ("rtol", np.logspace(-2, -8, 4)) if method == "fe" else ("resolution", 2 ** np.arange(4, 9))
        rows = []
        for setting in settings.tolist():
            seconds, found = best_time(partial(homogenize, holed_square(RADIUS), method=method, **{key: setting}), 2)
            error = np.abs(found.tensor - exact).max()
            rows.append((found.unknowns, seconds, error))
            print(
                f"{method:14}{f'{key} {setting:g}':>18}{found.unknowns:10}{seconds:9.3f}"
                f"{error:10.1e}{found.error_estimate:10.1e}"
            )
        unknowns, times, errors = zip(*rows, strict=True)
        by_unknowns.loglog(unknowns, errors, **STYLES[method])
        by_time.loglog(times, errors, **STYLES[method])
    by_unknowns.set(xlabel="unknowns", ylabel="error in the effective conductivity")
    by_time.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    by_time.xaxis.set_major_formatter("{x:g}")
    by_time.tick_params(which="minor", labelbottom=False)
    by_time.set(xlabel="time, with the error estimate (s)")
    figure.legend(handles=by_unknowns.lines, loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(f"A hole of radius {RADIUS}")
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "results/benchmarks")
    folder.mkdir(parents=True, exist_ok=True)
    warnings.simplefilter("ignore", FemsapWarning)  # The coarse grids are meant to miss the tolerance.
    over_radius().savefig(folder / "fe_vs_fd_radius.png", dpi=150)
    against_cost().savefig(folder / "fe_vs_fd_cost.png", dpi=150)
    print(f"\nThe figures are in {folder}")
