"""The paper's computed figures, and its numbers beside converged ones: python benchmarks/reproduce_paper.py [FOLDER]"""

import csv
import sys
import tomllib
import warnings
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.lines import Line2D

from femsap import FemsapWarning, convergence_study, homogenize, load_case, simulate
from femsap.cell.geometry import holed_square
from femsap.materials import Material
from femsap.plots.enthalpy import plot_omega
from femsap.plots.units import readable_unit

REFERENCE = tomllib.loads((Path(__file__).parents[1] / "tests/reference.toml").read_text(encoding="utf-8"))
HEADER = ("quantity", "published", "computed", "error estimate", "method")
HOUR, KILO = 3600, 1000
PROBE = 0.15  # m; where the paper draws its histories
BARS_MELT, FIBERS_THAW, RISE, LAG = 16, 1.4, 120, 25  # as published, in h, h, kPa and s
PUBLISHED = {"color": "#cc79a7", "linestyle": "-."}
COMPUTED = {"color": "black", "linestyle": ":", "linewidth": 1}
ONSET = 0.01  # An interface has started once it has gone this share of its way.


def for_print(figures, folder):
    folder.mkdir(exist_ok=True)
    for (name, figure), suffix in product(figures.items(), ("png", "pdf")):
        figure.savefig(folder / f"{name}.{suffix}", dpi=200, bbox_inches="tight")


def at_the_probe(elements, tolerance):
    """A run that is saved densely until the front has passed the probe."""
    changes = {"numerics.elements": elements, "numerics.tolerance": tolerance, "time.end": 1100, "time.outputs": 4401}
    return simulate(load_case("sap", changes))


def panel_with(figure, name):
    return next(axes for axes in figure.axes if any(line.get_gid() == name for line in axes.lines))


def key_below(figure, marks):
    figure.legend(handles=marks, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=2, fontsize=9, frameon=False)


def mark_times(figure, published, computed):
    """A line across every panel for each of two pairs of a time, in the axes' unit, and a label."""
    for axes in figure.axes:
        marks = [
            axes.axvline(time, label=label, **style)
            for (time, label), style in ((published, PUBLISHED), (computed, COMPUTED))
        ]
    return marks


def whole_thaw(name, end, hours, about):
    """The figures of a built-in case, run past the published thaw time, with the paper's values marked."""
    result = simulate(load_case(name, {"time.end": end}))
    figures, thaw = result.plot(), result.thaw_time / HOUR
    published = f"published: the whole stem thaws in {about} {hours} h"
    computed = f"computed: the whole stem thaws in {thaw:.3g} h"
    marks = {
        "histories": mark_times(figures["histories"], (hours, published), (thaw, computed)),
        "profiles": [Line2D([], [], linestyle="", label=published)],
    }
    if name == "sap":
        level = result.summary["vessel_pressure_initial_Pa"] / KILO + RISE
        style = PUBLISHED | {"linestyle": "--", "label": f"published: vessel pressure rises by about {RISE} kPa"}
        for figure, lines in marks.items():
            lines.append(panel_with(figures[figure], "vessel_pressure").axhline(level, **style))
    for figure, lines in marks.items():
        key_below(figures[figure], lines)
    return figures


def close_up(result):
    """The histories from before the first interface moves until after the two have met, with the lag marked."""
    history = result.dataset.sel(x=PROBE, method="nearest")
    first, second = onsets(history)
    met = history.time.values[history.s_iw.values <= history.s_gi.values][0]
    margin = (met - first) / 4
    shown = result.dataset.sel(time=slice(first - margin, met + margin))
    result.dataset = shown
    figure = result.plot()["histories"]
    unit = readable_unit("s", result.dataset.time)
    published = (first + LAG) / unit.size, f"published: the ice leaves the wall about {LAG} s later"
    computed = second / unit.size, f"computed: {second - first:.0f} s on this grid, less on finer ones"
    for axes in figure.axes:
        start = axes.axvline(first / unit.size, color="gray", linewidth=0.8, label="the ice starts to melt")
    key_below(figure, [start, *mark_times(figure, published, computed)])
    return figure


def draw(folder):
    for_print(whole_thaw("ice-bars", "17 h", BARS_MELT, "about"), folder / "ice-bars")
    for_print(whole_thaw("sap", "1.5 h", FIBERS_THAW, "just under"), folder / "sap")
    # The lag of s_iw behind s_gi shows only close up, and on the paper's grid.
    for_print({"histories-close-up": close_up(at_the_probe(40, 1e-5))}, folder / "sap")
    case = load_case("ice-bars", {"matrix.plateau_capacity": 1e11})
    material = Material(**{key: value for key, value in case.matrix if key in Material._fields})
    cell = homogenize(holed_square(case.cell.interface_radius / case.cell.size))
    for_print(cell.plot() | plot_omega(material), folder)


def study_row(name, published, study, unit, start=0.0):
    method = f"{len(study.levels)} levels up to {study.levels[-1]['elements']} elements, "
    method += f"order {study.observed_order:.1f}" if study.asymptotic else "not asymptotic: the estimate is a guide"
    return name, published, f"{(study.extrapolated - start) / unit:.4f}", f"{study.error_estimate / unit:.1e}", method


def rise_row(name, published, changes):
    """The rise of the stem's mean vessel pressure by `time.end`."""
    case = load_case("sap", changes)
    with warnings.catch_warnings(action="ignore", category=FemsapWarning):  # The row says so instead.
        study = convergence_study(case, quantity="vessel_pressure_final_Pa")
    start = simulate(case).summary["vessel_pressure_initial_Pa"]
    return study_row(name, published(start), study, KILO, start)


def onsets(history):
    """The times at which s_gi and s_iw first move."""
    times = []
    for name in ("s_gi", "s_iw"):
        moved = np.abs(history[name].values - history[name].values[0])
        after = np.argmax(moved > ONSET * moved[-1])
        around = slice(after - 1, after + 1)
        times.append(np.interp(ONSET * moved[-1], moved[around], history.time.values[around]))
    return times


def lag(elements, tolerance):
    first, second = onsets(at_the_probe(elements, tolerance).dataset.sel(x=PROBE, method="nearest"))
    return second - first


def rows():
    yield study_row("ice bars melt in (h)", f"about {BARS_MELT}", convergence_study("ice-bars"), HOUR)
    sap = convergence_study("sap")
    yield study_row("fibers thaw in (h)", f"just under {FIBERS_THAW}", sap, HOUR)

    yield rise_row("pressure rise at the thaw (kPa)", lambda _: f"about {RISE}", {"time.end": sap.extrapolated})
    yield rise_row("pressure rise after 24 h (kPa)", lambda _: f"about {RISE}", REFERENCE["sap"]["final"]["set"])
    archive = REFERENCE["sap"]["archive"]
    final = archive["means"]["vessel_pressure"]
    yield rise_row("rise in the archived run (kPa)", lambda start: f"{(final - start) / KILO:.2f}", archive["set"])

    for elements in (20, 40, 80, 160):
        coarse, fine = lag(elements, 1e-5), lag(elements, 1e-6)
        published, method = (
            f"about {LAG}" if elements == 40 else "",
            "this mesh only; change from 10 times the tolerance",
        )
        yield f"s_iw lag, {elements} elements (s)", published, f"{fine:.1f}", f"{abs(fine - coarse):.1e}", method

    for radius, comsol in zip(REFERENCE["hole"]["radius"], REFERENCE["hole"]["comsol"], strict=True):
        cell = homogenize(holed_square(radius), rtol=1e-8)
        value, error = f"{cell.tensor[0, 0]:.9f}", f"{cell.error_estimate:.1e}"
        yield f"Pi, hole of radius {radius}", f"{comsol:.5f}", value, error, "adaptive elements, against COMSOL"


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "results/benchmarks") / "paper"
    folder.mkdir(parents=True, exist_ok=True)
    draw(folder)
    line = "{:33}{:>15}{:>13}{:>16}  {}".format
    print(line(*HEADER))
    table = [HEADER]
    for row in rows():
        print(line(*row), flush=True)
        table.append(row)
    with (folder / "table.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(table)
    print(f"\nThe figures and table.csv are in {folder}")
