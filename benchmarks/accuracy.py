"""The errors against the independent values in tests/reference.toml: python benchmarks/accuracy.py [OLD_TOWN]

OLD_TOWN is the weather file of the 89-day reference season, which is not part of femsap.
"""

import sys
import tomllib
from itertools import product
from pathlib import Path

import numpy as np

from femsap import Cell, Circle, Rectangle, Sphere, homogenize, load_case, simulate
from femsap.cell.geometry import holed_square

REFERENCE = tomllib.loads((Path(__file__).parents[1] / "tests/reference.toml").read_text(encoding="utf-8"))


def cell_families():
    """Each family's name, its rtol, and its cells with their exact Π."""
    yield (
        "holes",
        1e-8,
        [(holed_square(r), pi) for r, pi in zip(*map(REFERENCE["hole"].get, ("radius", "pi")), strict=True)],
    )
    for name, lattice in (("square_array", np.eye(2)), ("hexagonal_array", np.array([[1, 0], [0.5, 0.75**0.5]]))):
        known = REFERENCE[name]
        radii = np.sqrt(np.array(known["fraction"]) * lattice[1, 1] / np.pi)
        discs = [Circle((0, 0), r, conductivity=k) for r, k in product(radii, known["conductivity"])]
        cells = [Cell(lattice=lattice, inclusions=[disc]) for disc in discs]
        yield name, 1e-8, list(zip(cells, np.ravel(known["pi"]), strict=True))
    squares = [Rectangle((c, c), (0.5, 0.5), conductivity=10) for c in (0.25, 0.75)]
    yield "checkerboard", 1e-6, [(Cell((1, 1), squares), 10**0.5)]
    sphere = Sphere((0.5, 0.5, 0.5), (0.75 * REFERENCE["sphere"]["fraction"] / np.pi) ** (1 / 3))
    yield "sphere", 1e-4, [(Cell((1, 1, 1), [sphere]), REFERENCE["sphere"]["pi"])]


def report_cells():
    print(f"{'cells':18}{'rtol':>7}{'worst error':>13}{'worst estimate':>16}   (relative)")
    for name, rtol, cells in cell_families():
        solved = [(homogenize(cell, rtol=rtol), exact) for cell, exact in cells]
        error = max(abs(found.tensor / exact - np.eye(len(found.tensor))).max() for found, exact in solved)
        estimate = max(found.error_estimate / exact for found, exact in solved)
        print(f"{name:18}{rtol:7.0e}{error:13.1e}{estimate:16.1e}")


def report(name, base, changes, compare):
    """`compare` gives pairs of a computed and an expected value."""
    result = simulate(load_case(base, changes))
    error = max(abs(float(found) / expected - 1) for found, expected in compare(result.dataset))
    print(f"{name:34}{error:13.1e}{result.summary['energy_residual']:17.0e}")


def report_stems():
    print(f"\n{'stems':34}{'worst error':>13}{'energy residual':>17}")
    for name, known in REFERENCE["thaw"].items():
        report(name, known["base"], known["set"], lambda d, known=known: [(d.thaw_time.max(), known["time"])])
    bars, coarse = REFERENCE["thaw"]["ice-bars"], REFERENCE["coarse"]
    for name, changes in {
        "refined": {"numerics.elements": 800, "numerics.tolerance": 1e-4},
        "two-phase": {"cell.formulation": "two-phase"},
    }.items():
        report(f"ice-bars, {name}", "ice-bars", changes, lambda d: [(d.thaw_time.max(), bars["time"])])
    fronts = [0.15, 0.05]
    report("ice-bars, fronts", "ice-bars", {}, lambda d: zip(d.thaw_time.interp(x=fronts), bars["fronts"], strict=True))

    def coarse_pairs(data):
        yield from zip(data.thaw_time.interp(x=[0, 0.015, 0.03]), coarse["thaw_times"], strict=True)
        yield data.temperature.interp(time=7200)[-1], coarse["surface_temperature_at_2_h"]
        yield data.mean_ice_fraction.interp(time=7200), coarse["mean_ice_fraction_at_2_h"]

    for form in ("one-phase", "two-phase"):
        report(f"coarse cells, {form}", "ice-bars", coarse["set"] | {"cell.formulation": form}, coarse_pairs)
    for name, known in REFERENCE["sap"].items():
        report(
            f"sap cell, {name}",
            "sap",
            known["set"],
            lambda d, known=known: [(d[key][known["time"]].mean(), value) for key, value in known["means"].items()],
        )


def report_seasons(old_town=None):
    def means(known, **pairs):
        return lambda data: [(data[name].mean(), known[key]) for name, key in pairs.items()]

    pressure = {"mean_vessel_pressure": "time_mean_pressure"}
    report("daily cycle", "freeze-thaw", {}, means(REFERENCE["daily_cycle"], **pressure))
    if old_town:
        both = means(REFERENCE["old_town"], **pressure, mean_frozen_fraction="time_mean_frozen_fraction")
        report("89 days at Old Town", "freeze-thaw", {"stem.radius": 0.15, "surface.weather": old_town}, both)


if __name__ == "__main__":
    report_cells()
    report_stems()
    report_seasons(*sys.argv[1:])
