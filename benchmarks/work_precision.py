"""Error against time, for the paper's scheme and femsap: python benchmarks/work_precision.py [FOLDER]

The case is the ice bars. Every method knows Π before the clock starts, and none saves a history.
"""

import sys
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from measure import best_time  # isort: skip  It limits the threads, so it must precede NumPy.
import paper_scheme
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator
from paper_scheme import CONVERGED

from femsap import load_case, simulate

TARGET = 1e-3
SIZES = {
    "paper": (10, 20, 40, 80),
    "conservative": (10, 14, 20, 28, 40, 48, 56, 68, 80),
    "femsap": (20, 28, 40, 48, 56, 68, 80, 112, 160, 200),
}
# The size at which the tolerance is 1e-3: the paper's grid, and femsap's default.
USUAL_SIZE = {"paper": 40, "conservative": 40, "femsap": 200}
INTERVALS = (4, 8, 16, 32, 64)
PUBLISHED = 16  # h
STYLES = {
    "paper": {"label": "the paper's scheme", "color": "#d55e00", "marker": "s"},
    "conservative": {"label": "its conservative variant", "color": "#009e73", "marker": "^"},
    "femsap": {"label": "femsap", "color": "#0072b2", "marker": "o"},
}


class Run(NamedTuple):
    size: int
    """Points or elements along the radius."""
    tolerance: float
    error: float
    """Of the thaw time, relative and signed."""
    seconds: float


@cache
def run(method, size):
    """One setting. Every method's tolerance falls with the square of the spacing, as its error in space does."""
    tolerance = 1e-3 * (USUAL_SIZE[method] / size) ** 2
    if method == "femsap":
        case = load_case("ice-bars", {"numerics.elements": size, "numerics.tolerance": tolerance, "time.outputs": 2})
        seconds, time = best_time(lambda: simulate(case).thaw_time, 2)
    else:
        solve = partial(paper_scheme.thaw_time, size, conservative=method == "conservative", tolerance=tolerance)
        seconds, time = best_time(solve, 2)
    return Run(size, tolerance, time / CONVERGED - 1, seconds)


def cheapest(method, target=TARGET):
    """The coarsest run of "conservative" or "femsap" that meets the target, as does every finer one."""
    best = None
    for size in reversed(SIZES[method]):
        if abs(run(method, size).error) >= target:
            break
        best = run(method, size)
    if best is None:
        raise ValueError(f"{method} misses {target:g} even at size {SIZES[method][-1]}.")
    return best


def against_time():
    figure = Figure(figsize=(6.5, 4.2), layout="constrained")
    axes = figure.subplots()
    print(f"{'method':14}{'size':>6}{'tolerance':>11}{'error':>11}{'seconds':>9}")
    for method, style in STYLES.items():
        runs = [run(method, size) for size in SIZES[method]]
        for size, tolerance, error, seconds in runs:
            print(f"{method:14}{size:6}{tolerance:11.1e}{error:11.2e}{seconds:9.3f}")
        axes.loglog([row.seconds for row in runs], [abs(row.error) for row in runs], **style)
    slow, fast = cheapest("conservative"), cheapest("femsap")
    print(
        f"\nThe error stays below {TARGET:g} from {slow.size} points ({slow.seconds:.3f} s) for the conservative "
        f"variant, and from {fast.size} elements ({fast.seconds:.3f} s) for femsap: "
        f"a ratio of {slow.seconds / fast.seconds:.1f}."
    )
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.tick_params(which="minor", labelbottom=False)
    axes.axhline(TARGET, color="gray", linewidth=0.8, linestyle=":", label=f"target, {TARGET:g}")
    axes.set(
        xlabel="time to solve (s)",
        ylabel="relative error in the thaw time",
        title="Ice bars, as the stem's grid is refined",
    )
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def over_micro_grid():
    figure = Figure(figsize=(6.5, 4.2), layout="constrained")
    axes = figure.subplots()
    print(f"\n{'40 points':14}{'intervals':>10}{'thaw (h)':>10}{'heat lost':>11}")
    for method in ("paper", "conservative"):
        thaws = [paper_scheme.thaw(intervals=count, conservative=method == "conservative") for count in INTERVALS]
        for count, (time, lost) in zip(INTERVALS, thaws, strict=True):
            print(f"{method:14}{count:10}{time / 3600:10.3f}{lost:11.1e}")
        axes.semilogx(INTERVALS, [thaw.time / 3600 for thaw in thaws], **STYLES[method])
    axes.axhline(PUBLISHED, color="gray", linestyle="--", label=f"published, about {PUBLISHED} h")
    axes.axhline(CONVERGED / 3600, color="black", linewidth=0.8, label=f"converged, {CONVERGED / 3600:.2f} h")
    axes.set_xticks(INTERVALS, map(str, INTERVALS))
    axes.minorticks_off()
    axes.set(xlabel="intervals in the annulus", ylabel="thaw time (h)", title="Ice bars, with 40 points in the stem")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "results/benchmarks")
    folder.mkdir(parents=True, exist_ok=True)
    against_time().savefig(folder / "work_precision.png", dpi=150)
    over_micro_grid().savefig(folder / "micro_grid.png", dpi=150)
    print(f"\nThe figures are in {folder}")
