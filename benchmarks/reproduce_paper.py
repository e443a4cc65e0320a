"""The paper's computed figures, and its numbers beside converged ones: python benchmarks/reproduce_paper.py [FOLDER]"""

import csv
import sys
import tomllib
import warnings
from itertools import product
from pathlib import Path

import numpy as np

from femsap import FemsapWarning, convergence_study, homogenize, load_case, simulate
from femsap.cell.geometry import holed_square
from femsap.materials import Material
from femsap.plots.enthalpy import plot_omega

REFERENCE = tomllib.loads((Path(__file__).parents[1] / "tests/reference.toml").read_text(encoding="utf-8"))
HEADER = ("quantity", "published", "computed", "error estimate", "method")
HOUR, KILO = 3600, 1000
PROBE = 0.15  # m; where the paper draws its histories
ONSET = 0.01  # An interface has started once it has gone this share of its way.


def for_print(figures, folder):
    folder.mkdir(exist_ok=True)
    for (name, figure), suffix in product(figures.items(), ("png", "pdf")):
        figure.savefig(folder / f"{name}.{suffix}", dpi=200)


def at_the_probe(elements, tolerance):
    """A run that is saved densely until the front has passed the probe."""
    changes = {"numerics.elements": elements, "numerics.tolerance": tolerance, "time.end": 1100, "time.outputs": 4401}
    return simulate(load_case("sap", changes))


def draw(folder):
    for name in ("ice-bars", "sap"):
        for_print(simulate(load_case(name)).plot(), folder / name)
    # The lag of s_iw behind s_gi shows only close up, and on the paper's grid.
    close_up = at_the_probe(40, 1e-5)
    moving = close_up.dataset.time[close_up.dataset.s_gi.sel(x=PROBE, method="nearest").diff("time").argmax("time")]
    close_up.dataset = close_up.dataset.sel(time=slice(moving - 90, moving + 90))
    for_print({"histories-close-up": close_up.plot()["histories"]}, folder / "sap")
    case = load_case("ice-bars", {"matrix.plateau_capacity": 1e11})
    material = Material(**{key: value for key, value in case.matrix if key != "conductivity_factor"})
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


def lag(elements, tolerance):
    """Seconds from the first motion of s_gi to that of s_iw."""
    history = at_the_probe(elements, tolerance).dataset.sel(x=PROBE, method="nearest")
    onsets = []
    for name in ("s_gi", "s_iw"):
        moved = np.abs(history[name].values - history[name].values[0])
        after = np.argmax(moved > ONSET * moved[-1])
        around = slice(after - 1, after + 1)
        onsets.append(np.interp(ONSET * moved[-1], moved[around], history.time.values[around]))
    return onsets[1] - onsets[0]


def rows():
    yield study_row("ice bars melt in (h)", "about 16", convergence_study("ice-bars"), HOUR)
    sap = convergence_study("sap")
    yield study_row("fibers thaw in (h)", "just under 1.4", sap, HOUR)

    yield rise_row("pressure rise at the thaw (kPa)", lambda _: "about 120", {"time.end": sap.extrapolated})
    yield rise_row("pressure rise after 24 h (kPa)", lambda _: "about 120", REFERENCE["sap"]["final"]["set"])
    archive = REFERENCE["sap"]["archive"]
    final = archive["means"]["vessel_pressure"]
    yield rise_row("rise in the archived run (kPa)", lambda start: f"{(final - start) / KILO:.2f}", archive["set"])

    for elements in (20, 40, 80, 160):
        coarse, fine = lag(elements, 1e-5), lag(elements, 1e-6)
        published, method = "about 25" if elements == 40 else "", "this mesh only; change from 10 times the tolerance"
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
