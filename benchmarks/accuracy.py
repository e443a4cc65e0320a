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
CAPSULE = Cell((1, 1, 1), [Sphere((0.5, 0.5, 0.5), (0.75 * 0.2 / np.pi) ** (1 / 3), name="wax")])
CAPSULES = REFERENCE["composite"]["liquid"]["set"] | {"stem.shape": "cylinder", "cell.geometry": CAPSULE}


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


def coarse_pairs(data):
    known = REFERENCE["coarse"]
    yield from zip(data.thaw_time.interp(x=[0, 0.015, 0.03]), known["thaw_times"], strict=True)
    yield data.temperature.interp(time=7200)[-1], known["surface_temperature_at_2_h"]
    yield data.mean_ice_fraction.interp(time=7200), known["mean_ice_fraction_at_2_h"]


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

    for form in ("one-phase", "two-phase"):
        report(f"coarse cells, {form}", "ice-bars", coarse["set"] | {"cell.formulation": form}, coarse_pairs)
    for name, known in REFERENCE["sap"].items():
        report(
            f"sap cell, {name}",
            "sap",
            known["set"],
            lambda d, known=known: [(d[key][known["time"]].mean(), value) for key, value in known["means"].items()],
        )


def report_composites():
    def errors(name, changes, known):
        """Absolute for temperatures and solid fractions, since those may be near 0."""
        result = simulate(load_case("composite", changes))
        then = result.dataset.interp(time=known["times"])
        found = {
            "axis_temperature": then.temperature[:, 0],
            "last_axis_temperature": result.dataset.temperature[-1, 0],
            "mean_solid_fraction": then.mean_solid_fraction,
            "thaw_time": result.thaw_time,
            "pi": result.summary["pi"],
        }
        for key in (key for key in found if key in known):
            error = np.abs(np.array(found[key]) - known[key]).max() / (known[key] if key in ("thaw_time", "pi") else 1)
            print(f"{f'{name}, {key}':34}{error:13.1e}{result.summary['energy_residual']:17.0e}")

    print(f"\n{'composites':34}{'worst error':>13}{'energy residual':>17}   (relative for thaw_time and pi)")
    for name, known in REFERENCE["composite"].items():
        errors(name, CAPSULES if name == "capsules" else known.get("set", {}), known)

    water = {"conductivity": 0.556, "heat_capacity": 4.18e6}
    ice = water | {"conductivity_frozen": 2.22 / 0.917, "heat_capacity_frozen": 2.1e6, "latent_heat": 3.33e8}
    rings = Cell((1, 1), [Circle((0.5, 0.5), 0.4, name="water"), Circle((0.5, 0.5), 0.3, name="ice")])
    stem = {"stem.shape": "cylinder", "stem.radius": 0.03, "stem.initial_temperature": 0, "matrix": water}
    air = {"surface.air_temperature": 10, "surface.heat_transfer": 100}
    cell = {"cell.geometry": rings, "materials.water": water, "materials.ice": ice}
    report("coarse cells (relative)", "composite", stem | air | cell, coarse_pairs)


def report_seasons(old_town=None):
    def means(known, **pairs):
        return lambda data: [(data[name].mean(), known[key]) for name, key in pairs.items()]

    pressure = {"mean_vessel_pressure": "time_mean_pressure"}
    report("daily cycle", "freeze-thaw", {}, means(REFERENCE["daily_cycle"], **pressure))
    if old_town:
        both = means(REFERENCE["old_town"], **pressure, mean_frozen_fraction="time_mean_frozen_fraction")
        report("89 days at Old Town", "freeze-thaw", {"stem.radius": 0.15, "surface.weather": old_town}, both)


def report_tree():
    """Errors of the gauge are in Pa, and the others relative."""
    known = REFERENCE["maple"]
    for name, changes in (("closed", {"tap.conductance": 0}), ("tapped", {})):
        result = simulate(load_case("maple", known["set"] | changes))
        gauge = result.dataset.gauge_pressure
        found = [gauge.integrate("time") / gauge.time[-1], gauge.min(), gauge.max()]
        error = np.abs(np.subtract(found, known[name]["gauge_mean_and_range"])).max()
        print(f"{f'maple, {name}: the gauge':34}{error:13.0f}{result.summary['energy_residual']:17.0e}")
    error = abs(result.summary["sap_volume_m3"] / known["tapped"]["sap_volume"] - 1)
    print(f"{'maple: sap, and its water residual':34}{error:13.1e}{result.summary['water_residual']:17.0e}")
    fine, coarse = (simulate(load_case("maple", {"numerics.elements": count})) for count in (400, 100))
    change = float(np.sqrt(((fine.dataset.gauge_pressure - coarse.dataset.gauge_pressure) ** 2).mean()))
    print(f"{'4 × the elements: gauge (rms)':34}{change:13.0f}")
    print(
        f"{'4 × the elements: sap':34}{abs(fine.summary['sap_volume_m3'] / coarse.summary['sap_volume_m3'] - 1):13.1e}"
    )


if __name__ == "__main__":
    report_cells()
    report_stems()
    report_composites()
    report_tree()
    report_seasons(*sys.argv[1:])
