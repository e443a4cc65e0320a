"""Real cells against the two-scale limit, with Π and with Π = 1: python benchmarks/resolved.py [FOLDER]

The distances are the root mean square of the matrix's temperature over space and time, and the largest gap in the
share of ice that is left. Each side's own error is its distance from the same computation at half the resolution.
"""

import sys
import tomllib
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import best_time  # isort: skip  It limits the threads, so it must precede NumPy.
import numpy as np
from matplotlib.figure import Figure
from resolved_strip import solve_strip

from femsap import load_case, simulate

COARSE = tomllib.loads((Path(__file__).parents[1] / "tests/reference.toml").read_text(encoding="utf-8"))["coarse"]
END, SAMPLES = 36_000, 20  # The last ice is gone before the end.
SLAB = COARSE["set"] | {"stem.shape": "slab", "time.end": END, "time.outputs": SAMPLES**2 + 1}
CASE = load_case("ice-bars", SLAB)

# The times crowd at the start, where the temperature changes fastest. The points are a grid on half a cell's matrix.
TIMES = END * np.linspace(0, 1, SAMPLES + 1) ** 2
GRID = (np.mgrid[-10:10, :10].reshape(2, -1) + 0.5) / 20
POINTS = GRID[:, np.hypot(*GRID) > CASE.cell.interface_radius / CASE.cell.size]

STYLES = {
    "distance": {"label": "from the two-scale solution", "color": "#0072b2", "marker": "o"},
    "with Π = 1": {"label": "the same with Π = 1", "color": "#d55e00", "marker": "s"},
    "strip's error": {"label": "error of the strip", "color": "#009e73", "linestyle": ":", "marker": "^"},
    "femsap's error": {"label": "error of femsap", "color": "#cc79a7", "linestyle": ":", "marker": "v"},
}


def two_scale(fineness, settings=()):
    numerics = {"elements": 25 * fineness, "rings": 4 * fineness, "tolerance": 1e-2 / fineness**3}
    case = load_case("ice-bars", SLAB | {f"numerics.{key}": value for key, value in numerics.items()} | dict(settings))
    return simulate(case).dataset.isel(time=np.arange(SAMPLES + 1) ** 2)


def without_pi(fineness):
    """A cell with no hole has Π = 1, and the matrix fraction stays that of the case."""
    with TemporaryDirectory() as folder:
        plain = Path(folder, "plain.toml")
        plain.write_text("size = [1, 1]", encoding="utf-8")
        return two_scale(fineness, {"cell.geometry": str(plain)})


def sampled(dataset, cells):
    """A row for each time: the temperature at the strip's points, and then the ice."""
    x = (np.arange(cells)[:, None] + 0.5 + POINTS[0]).ravel() * CASE.stem.radius / cells
    return np.column_stack([dataset.temperature.interp(x=x), dataset.mean_ice_fraction])


def strip(cells, elements, steps):
    """The same rows with real cells, and the number of unknowns. `steps` lie between two of `TIMES`."""
    solved = solve_strip(CASE, cells, 1 / elements, POINTS, END * np.linspace(0, 1, SAMPLES * steps + 1) ** 2)
    return np.column_stack([solved.temperature, solved.ice])[::steps], solved.unknowns


def distances(rows, others):
    gap = rows - others
    return np.sqrt(np.trapezoid(np.mean(gap[:, :-1] ** 2, axis=1), TIMES) / END), np.abs(gap[:, -1]).max()


def compare(counts, elements, steps, fineness):
    """Columns with a row for each number of cells. `elements` and `steps` are the finest strip's."""
    rough, wrong = two_scale(fineness // 2), without_pi(fineness // 2)
    femsap_seconds, limit = best_time(partial(two_scale, fineness), 1)
    rows = []
    for cells in counts:
        coarse, middle = (strip(cells, elements // factor, steps // factor)[0] for factor in (4, 2))
        seconds, (fine, unknowns) = best_time(partial(strip, cells, elements, steps), 1)
        resolved = (4 * fine - middle) / 3  # Richardson's extrapolation, for the second order in space and time
        rows.append(
            {
                "cells": cells,
                "ε": CASE.stem.radius / (cells * CASE.cell.size),
                "unknowns": unknowns,
                "strip (s)": seconds,
                "femsap (s)": femsap_seconds,
                "distance": distances(resolved, sampled(limit, cells)),
                "with Π = 1": distances(resolved, sampled(wrong, cells)),
                "strip's error": distances(resolved, (4 * middle - coarse) / 3),
                "femsap's error": distances(sampled(limit, cells), sampled(rough, cells)),
            }
        )
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def rates(table, column):
    """The powers of ε in temperature and in ice, fitted to the last three strips."""
    return np.polyfit(np.log(table["ε"][-3:]), np.log(table[column][-3:]), 1)[0]


def show(title, columns):
    print(f"\n{title}\n" + "".join(f"{name:>16}" for name in columns))
    for row in zip(*columns.values(), strict=True):
        print("".join(f"{value:16.3g}" if isinstance(value, float) else f"{value:16}" for value in row))


def report(table):
    figure = Figure(figsize=(13, 4.4), layout="constrained")
    *panels, cost = figure.subplots(1, 3, sharex=True)
    for index, label in enumerate(["distance in matrix temperature (K)", "distance in the share of ice left"]):
        rate, stalled = rates(table, "distance")[index], rates(table, "with Π = 1")[index]
        columns = {name: table[name][:, index] for name in STYLES}
        show(f"{label}: rate {rate:.2f}, and {stalled:.2f} with Π = 1", {"cells": table["cells"]} | columns)
        for name, column in columns.items():
            panels[index].loglog(table["ε"], column, **STYLES[name])
        panels[index].set(ylabel=label, title=f"rate {rate:.2f} over the three smallest cells")
    figure.legend(handles=panels[0].lines, loc="outside lower left", ncols=4, frameon=False)

    show("cost", {name: table[name] for name in ("cells", "ε", "unknowns", "strip (s)", "femsap (s)")})
    cost.loglog(table["ε"], table["strip (s)"], color="black", marker="o", label="the finest strip")
    cost.loglog(table["ε"], table["femsap (s)"], color="black", linestyle="--", label="femsap")
    cost.set(ylabel="time (s)", title="cost")
    figure.legend(handles=cost.lines, loc="outside lower right", ncols=2, frameon=False)
    labels = [f"{epsilon:.2g}\n{cells} cells" for epsilon, cells in zip(table["ε"], table["cells"], strict=True)]
    for panel in figure.axes:
        panel.set_xticks(table["ε"], labels)
        panel.set_xticks([], minor=True)
        panel.set_xlabel("relative size of a cell, ε")
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "results/benchmarks")
    folder.mkdir(parents=True, exist_ok=True)
    report(compare([2, 4, 8, 16, 32], elements=64, steps=12, fineness=6)).savefig(folder / "resolved.png", dpi=150)
    print(f"\nThe figure is in {folder}")
