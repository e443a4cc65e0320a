"""Every speed target, as a ratio from one run: python benchmarks/speed.py [WEATHER]

It needs NGSolve, from the extra "benchmarks". Solves are timed in turn with their rivals, after a first call has
done the imports. Peak memory is that of the whole command.
"""

import os
import sys
from functools import partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

# measure limits the threads, so it must precede NumPy.
from measure import best_time, command, in_process, race, ratio_heading, ratio_row  # isort: skip
import numpy as np
import paper_scheme
import rival
from accuracy import REFERENCE
from season import STEM, season_air, write_weather
from work_precision import cheapest

from femsap import Cell, Circle, Sphere, homogenize, load_case, simulate

# By dimension: the shape, NGSolve's solver, rtol, the orders that NGSolve may take, and the number of races.
RACES = {2: (Circle, rival.holes, 1e-8, (5, 6), 30), 3: (Sphere, rival.pores, 1e-4, (3, 4), 6)}


def stems(folder, weather):
    ours, theirs = cheapest("femsap"), cheapest("conservative")
    case = load_case(
        "ice-bars", {"numerics.elements": ours.size, "numerics.tolerance": ours.tolerance, "time.outputs": 2}
    )
    conservative = partial(paper_scheme.thaw_time, theirs.size, conservative=True, tolerance=theirs.tolerance)
    ratio_row("thaw time to 1e-3", "conservative differences", race(partial(simulate, case), conservative, 5), 0.01)

    season = STEM | {"surface.weather": weather or write_weather(folder / "weather.csv", season_air())}
    for name, base, changes, target in (
        ("default ice-bars", "ice-bars", {}, 0.025),
        ("default sap", "sap", {}, 0.035),
        ("the 89-day season", "freeze-thaw", season, 0.35),
        ("the 89-day maple season", "maple", {"surface.weather": season["surface.weather"]}, 1),
        ("two-phase ice-bars", "ice-bars", {"cell.formulation": "two-phase"}, 0.2),
    ):
        times = race(partial(simulate, load_case(base, changes)), paper_scheme.thaw_time, 8)
        settings = [f"--set={key}={value}" for key, value in changes.items()]
        ratio_row(name, "the paper's scheme", times, target, command("run", base, *settings, "-o", folder)[1])

    cases = [load_case("sap", {"numerics.elements": count}) for count in (2000, 200, 4)]
    summaries = [[simulate(case).summary for case in cases] for _ in range(3)]
    per_step = np.min([[s["solve_seconds"] / s["steps"] for s in runs] for runs in summaries], axis=0)
    megabytes = command("run", "sap", "--set=numerics.elements=2000", "-o", folder)[1]
    ratio_row("a step on 2000 elements", "a step on 200", per_step[:2], 10, megabytes)
    print(f"  A step on 4 elements, which is all overhead, takes {per_step[2] / per_step[1]:.0%} of one on 200.")


def quickest_rival(solve, exact, rtol, orders):
    """NGSolve is told the answer: it runs at the quickest order and mesh size that meet `rtol`."""
    met = []
    for order, size in product(orders, (1, 0.5, 0.3, 0.2, 0.15, 0.1, 0.085, 0.07)):
        if not any(order == found.args[-2] for _, found in met):
            seconds, tensor = best_time(work := partial(solve, order, size))
            if abs(tensor - exact).max() <= rtol * exact.max():
                met.append((seconds, work))
    return min(met, key=lambda pair: pair[0])[1]


def cells(folder):
    """The cells with two holes have no mirror plane. Their answers come from femsap, at a tighter tolerance."""
    radius = (0.75 * REFERENCE["sphere"]["fraction"] / np.pi) ** (1 / 3)
    for name, balls, known, target in (
        ("a hole of 0.182", [((0.5, 0.5), 7.88 / 43.3)], REFERENCE["paper_cell"]["pi"], 1),
        ("a hole of 0.49", [((0.5, 0.5), 0.49)], REFERENCE["hole"]["pi"][-1], 1),
        ("two unlike holes", [((0.3, 0.35), 0.2), ((0.7, 0.62), 0.12)], None, np.inf),
        ("the sphere", [((0.5, 0.5, 0.5), radius)], REFERENCE["sphere"]["pi"], 1.5),
        ("two unlike spheres", [((0.3, 0.35, 0.4), 0.25), ((0.72, 0.7, 0.6), 0.18)], None, np.inf),
    ):
        dim = len(balls[0][0])
        shape, solve, rtol, orders, repeats = RACES[dim]
        cell = Cell((1,) * dim, [shape(*ball) for ball in balls])
        exact = known * np.eye(dim) if known else homogenize(cell, rtol=rtol / 5).tensor
        theirs = quickest_rival(partial(solve, balls), exact, rtol, orders)
        times = race(partial(homogenize, cell, rtol=rtol), theirs, repeats)
        cell.save(folder / "cell.toml")
        megabytes = command("cell", folder / "cell.toml", "--rtol", rtol)[1]
        ratio_row(f"{name} to {rtol:.0e}", f"NGSolve, order {theirs.args[-2]}", times, target, megabytes)


def commands(folder):
    def imports(modules):
        return min(in_process("-c", f"import {modules}")[0] for _ in range(3))

    print(f"\n{'whole command':26}{'seconds':>9}{'its solve':>11}{'its libraries alone':>21}{'peak MB':>9}")
    seconds, megabytes, _ = min(in_process("-m", "femsap", "--help") for _ in range(3))
    print(f"{'--help':26}{seconds:9.2f}{'':11}{imports('typer'):21.2f}{megabytes:9.0f}")
    needs = "typer, pydantic, gmsh, skfem"
    for words, modules in {
        ("cell",): needs,
        ("run", "sap", "--no-plots", "-o", folder): f"{needs}, pygmsh, numba, xarray, h5netcdf",
        ("run", "sap", "-o", folder): f"{needs}, pygmsh, numba, xarray, h5netcdf, matplotlib.figure",
    }.items():
        seconds, megabytes, summary = min((command(*words) for _ in range(3)), key=lambda run: run[0])
        name = " ".join(word for word in words if word not in ("-o", folder))
        print(f"{name:26}{seconds:9.2f}{summary['solve_seconds']:11.2f}{imports(modules):21.2f}{megabytes:9.0f}")
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "empty cache")
    seconds, megabytes, summary = command("run", "sap", "-o", folder)
    print(f"{'the first run sap':26}{seconds:9.2f}{summary['solve_seconds']:11.2f}{'':21}{megabytes:9.0f}")


if __name__ == "__main__":
    ratio_heading()
    with TemporaryDirectory() as name:
        stems(Path(name), next(iter(sys.argv[1:]), None))
        cells(Path(name))
        commands(Path(name))
