"""A convergence study's errors against h, on logarithmic axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from ..files import PathLike
from .figure import BLUE, FONT, GRAY, ORANGE, Sheet, publish, wrap


def plot_convergence(summary: Mapping[str, Any], folder: PathLike | None = None) -> dict[str, Figure]:
    """The figure "convergence" of a study's summary, also written to `folder`/convergence.png if a folder is given."""
    quantity, limit, order = summary["quantity"], summary["extrapolated"], summary["observed_order"]
    h, values = (np.array([level[name] for level in summary["levels"]]) for name in ("h", "value"))
    errors = np.abs(values - limit)
    shown = errors > 0

    sheet = Sheet(figsize=(5.6, 4.5))
    digits = np.log10(abs(limit) / summary["error_estimate"]) if limit and summary["error_estimate"] else 10
    sheet.heading(f"{quantity} → {limit:.{int(np.clip(digits + 3, 3, 12))}g} ± {summary['error_estimate']:.2g}")
    axes = sheet.panel(0.9, 0.7, 4.4, 3.05)
    axes.set_title(wrap(summary["verdict"].capitalize(), 70, lines=2), fontsize=FONT, y=1)
    axes.loglog(h[shown], errors[shown], "o-", color=BLUE, label="levels", zorder=3)
    if order and shown.any():
        line = errors[shown][-1] * (h / h[shown][-1]) ** order
        near = line <= 10 * errors.max()
        axes.loglog(h[near], line[near], "--", color=ORANGE, label=f"order {order:.2f}")
    axes.loglog(h, np.full_like(h, summary["error_estimate"]), ":", color=GRAY, label="error estimate")
    nodes = [f"\n{level['nodes']:,} nodes" if "nodes" in level else "" for level in summary["levels"]]
    axes.set_xticks(h, [f"{size:.3g}{count}" for size, count in zip(h, nodes, strict=True)])
    if np.ptp(np.log10(axes.get_ylim())) < 2:  # Few powers of ten are in sight.
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
        axes.tick_params(which="minor", labelleft=False)
    axes.set_xticks([], minor=True)
    axes.set_xlabel(f"h = {summary['h_meaning']}", fontsize=FONT)
    axes.set_ylabel(f"Distance of {quantity} from its limit", fontsize=FONT)
    axes.grid(linewidth=0.3)
    axes.legend(fontsize=FONT, frameon=False)
    return publish({"convergence": sheet}, folder)
