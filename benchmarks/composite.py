"""The speed targets of the composite, as ratios from one run: python benchmarks/composite.py

Each time is that of a whole `simulate`, with its meshing and its Π, after a first call has done the imports.
"""

from functools import partial

from measure import race, ratio_heading, ratio_row  # isort: skip  It limits the threads, so it must precede NumPy.
import paper_scheme
from accuracy import CAPSULE, CAPSULES

from femsap import Cell, Ellipse, Polygon, Rectangle, load_case, simulate

THREE_BARS = Cell(
    (1, 1),
    [
        Ellipse((0.27, 0.27), (0.2, 0.12), 20, name="wax"),
        Rectangle((0.73, 0.35), (0.36, 0.2), 60, name="wax"),
        Polygon([(0.15, 0.62), (0.6, 0.66), (0.66, 0.88), (0.3, 0.92)], name="wax"),
    ],
)
CASES = {
    "the built-in composite": ({}, 1),
    "the capsules": (CAPSULES, 1),
    "the capsules, melting": ({"cell.geometry": CAPSULE, "stem.shape": "cylinder"}, 1),
    "three unlike bars": ({"cell.geometry": THREE_BARS}, 10),
}
_RINGS = 16, 51  # whose squares are as 1 to 10, and so nearly are the unknowns in 2D


def run(changes):
    return partial(simulate, load_case("composite", changes))


if __name__ == "__main__":
    run({})()
    ratio_heading()
    for name, (changes, target) in CASES.items():
        ratio_row(name, "the paper's scheme", race(run(changes), paper_scheme.thaw_time, 3), target)
    coarse, fine = (run({"numerics.rings": rings}) for rings in _RINGS)
    ratio_row("ten times the unknowns", "the built-in composite", race(fine, coarse, 2), 20)
