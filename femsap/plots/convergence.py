"""A convergence study's errors against h, on logarithmic axes."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from ..files import PathLike
from .figure import BLUE, FONT, GRAY, ORANGE, Sheet, legend_above, publish, wrap
from .units import axis_label, error_unit, readable_unit, supported

_UNITS = {"s": "s", "Pa": "Pa", "m3": "m3", "C": "degC"}  # by the ending of a quantity's name
_MOST_DIGITS = 12


def plot_convergence(summary: Mapping[str, Any], folder: PathLike | None = None) -> dict[str, Figure]:
    """The figure "convergence" of a study's summary, also written to `folder`/convergence.png if a folder is given."""
    name, units = _in_words(summary["quantity"])
    unit, order = readable_unit(units, summary["extrapolated"]), summary["observed_order"]
    limit, estimate = summary["extrapolated"] / unit.size, summary["error_estimate"] / unit.size
    h, values = (np.array([level[key] for level in summary["levels"]]) for key in ("h", "value"))
    errors = np.abs(values / unit.size - limit)
    shown = errors > 0

    sheet = Sheet(figsize=(5.8, 4.8))
    value = f"{supported(limit, estimate, _MOST_DIGITS)} {unit.symbol}".strip()
    sheet.heading(f"{name}: {value}; estimated error {estimate:.2g} {error_unit(unit).symbol}".strip())
    axes = sheet.panel(1.0, 0.75, 4.4, 3.05)
    verdict = summary["verdict"]
    axes.set_title(wrap(verdict[0].upper() + verdict[1:], 70, lines=2), fontsize=FONT, y=1, pad=22)
    axes.loglog(h[shown], errors[shown], "o-", color=BLUE, label="each refinement", zorder=3)
    if order and shown.any():
        line = errors[shown][-1] * (h / h[shown][-1]) ** order
        near = line <= 10 * errors.max()
        axes.loglog(h[near], line[near], "--", color=ORANGE, label=f"order {order:.2f}")
    if not shown.any():
        axes.text(0.5, 0.75, "Every refinement gives the same value", transform=axes.transAxes, ha="center", size=FONT)
    axes.loglog(h, np.full_like(h, estimate), ":", color=GRAY, label="estimated error")
    nodes = [f"\n{level['nodes']:,} nodes" if "nodes" in level else "" for level in summary["levels"]]
    axes.set_xticks(h, [f"{size:.3g}{count}" for size, count in zip(h, nodes, strict=True)])
    if np.ptp(np.log10(axes.get_ylim())) < 2:  # Few powers of ten are in sight.
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.tick_params(which="minor", labelleft=False)
    axes.set_xticks([], minor=True)
    axes.set_xlabel(summary["h_meaning"][0].upper() + summary["h_meaning"][1:], fontsize=FONT)
    axes.set_ylabel(axis_label("Distance from the best value", error_unit(unit)), fontsize=FONT)
    axes.grid(linewidth=0.3)
    legend_above(axes, *axes.get_legend_handles_labels())
    return publish({"convergence": sheet}, folder)


def _in_words(quantity: str) -> tuple[str, str]:
    """The name and the units of a key such as "pi_xx" or "vessel_pressure_peak_Pa"."""
    if entry := re.fullmatch(r"pi_([xyz])([xyz])", quantity):
        i, j = entry.groups()
        return f"Effective conductivity along {i}" if i == j else f"Coupling between {i} and {j}", "1"
    if probe := re.fullmatch(r"(.+)_temperature_final_C", quantity):
        return f"Final temperature at the {'' if probe[1] == 'axis' else 'probe '}{probe[1]}", "degC"
    words = quantity.split("_")
    units = _UNITS[words.pop()] if words[-1] in _UNITS else "1"
    if words[-1] in ("final", "peak"):
        words.insert(0, words.pop())
    return " ".join(words).capitalize(), units
