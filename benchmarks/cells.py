"""What the cell solver costs: python benchmarks/cells.py"""

import tomllib
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, process_time

from measure import best_time, command  # isort: skip  It limits the threads, so it must precede NumPy.
import numpy as np
from PIL import Image

from femsap import Sphere, homogenize
from femsap.cell.elements.from_shapes.fitting import mesh_shapes
from femsap.cell.geometry import holed_square
from femsap.cell.geometry.toml_file import read_cell
from femsap.studies.refinement.cell_levels import uniform_refinements

WANTED = Path(__file__).parents[1] / "tests/cell/elements/wanted"
HOLE = tomllib.loads((Path(__file__).parents[1] / "tests/reference.toml").read_text(encoding="utf-8"))["hole"]


def curved_against_straight(radius=0.3):
    """P1 is charged for its last solve alone, which favours it."""
    exact, cell = HOLE["pi"][HOLE["radius"].index(radius)], holed_square(radius)
    curved, found = best_time(lambda: homogenize(cell, rtol=1e-8), 10)
    levels = uniform_refinements(mesh_shapes(cell), 1, straight=True)
    while True:
        started = perf_counter()
        level = next(levels)
        if abs(level.tensor[0, 0] / exact - 1) < 1e-4:
            break
    straight = perf_counter() - started
    print(
        f"Hole of {radius}: curved to {abs(found.tensor[0, 0] / exact - 1):.0e} (asked 1e-8) in {1e3 * curved:.0f} ms;"
    )
    print(f"  straight P1 to 1e-4 in {1e3 * straight:.0f} ms, {straight / curved:.0f} times as long (target 10)")


def random_discs(count, fraction=0.35):
    """Centers at random, overlaps allowed, and the radius."""
    return np.random.default_rng(0).random((count, 2)), (fraction / count / np.pi) ** 0.5


def run_discs(folder, count):
    centers, radius = random_discs(count)
    shapes = [
        f'[[inclusion]]\nshape = "circle"\ncenter = {c}\nradius = {radius}\nconductivity = 10' for c in centers.tolist()
    ]
    (path := folder / "discs.toml").write_text("\n".join(["size = [1, 1]", *shapes]))
    return command("cell", path, "--rtol", 1e-4)


def run_image(folder, side):
    centers, radius = random_discs(100)
    pixels, image = (np.arange(side) + 0.5) / side, np.zeros((side, side), bool)
    for x, y in centers:
        image |= np.hypot(*np.ix_((pixels - x + 0.5) % 1 - 0.5, (pixels - y + 0.5) % 1 - 0.5)) < radius
    Image.fromarray(255 * image.astype(np.uint8)).save(path := folder / "discs.png")
    return command("cell", path, "--conductivity", "255=10", "--rtol", 2e-2)


def report(label, run):
    seconds, megabytes, summary = run
    relative = summary["error_estimate"] / summary["tensor"][0][0]
    print(f"{label:22}{summary['unknowns']:>10,} unknowns{seconds:7.1f} s{megabytes:7.0f} MB   estimate {relative:.0e}")
    return np.array([summary["unknowns"], summary["solve_seconds"], megabytes])


def solids():
    """Each at its tolerance, and beside it a variant that has no mirror plane."""
    for name, rtol, missing in ("sintered", 1e-3, ()), ("bcc_struts", 1e-2, (3,)), ("octet", 1e-2, (0, 2)):
        cell = read_cell(WANTED / f"{name}.toml")
        time_solid(name, cell, rtol)
        if name == "sintered":
            lopsided = [*cell.inclusions, Sphere((0.2, 0.15, 0.1), 0.25, conductivity=1)]
        else:
            lopsided = [rod for number, rod in enumerate(cell.inclusions) if number not in missing]
        time_solid("  with no mirror", replace(cell, inclusions=lopsided), rtol)


def time_solid(label, cell, rtol):
    started, times = process_time(), []
    found = homogenize(cell, rtol=rtol, progress=lambda _: times.append(process_time() - started))
    print(f"{label:22}{times[-1]:6.1f} s (target 30), first bounds in {times[0]:.1f} s, converged: {found.converged}")


if __name__ == "__main__":
    curved_against_straight()
    solids()
    with TemporaryDirectory() as name:
        for kind, run, sizes in (("discs", run_discs, (30, 100, 300)), ("pixels a side", run_image, (324, 1024))):
            costs = [report(f"{size} {kind}", run(Path(name), size)) for size in sizes]
            print("  {:.1f} times the unknowns: {:.1f} times the time, {:.1f} the memory".format(*costs[-1] / costs[0]))
