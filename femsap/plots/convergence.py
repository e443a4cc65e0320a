"""A convergence study's errors against h, on logarithmic axes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..files import PathLike
from .figure import BLUE, FONT, GRAY, ORANGE, Sheet, publish, wrap


def plot_convergence(summary: Mapping[str, Any], folder: PathLike | None = None) -> dict[str, Figure]:
    """The figure "convergence" of a study's summary, also written to `folder`/convergence.png if a folder is given."""
    quantity, limit, order = summary["quantity"], summary["extrapolated"], summary["observed_order"]
    h, values = (np.array([level[name] for level in summary["levels"]]) for name in ("h", "value"))
    errors = np.abs(values - limit)
    shown = errors > 0

    sheet = Sheet(figsize=(5.6, 4.5))
    sheet.heading(f"{quantity} → {limit:.10g} ± {summary['error_estimate']:.2g}")
    axes = sheet.panel(0.9, 0.6, 4.4, 3.15)
    axes.set_title(wrap(summary["verdict"].capitalize(), 70, lines=2), fontsize=FONT, y=1)
    axes.loglog(h[shown], errors[shown], "o-", color=BLUE, label="levels", zorder=3)
    if order and shown.any():
        line = errors[shown][-1] * (h / h[shown][-1]) ** order
        near = line <= 10 * errors.max()
        axes.loglog(h[near], line[near], "--", color=ORANGE, label=f"order {order:.2f}")
    axes.loglog(h, np.full_like(h, summary["error_estimate"]), ":", color=GRAY, label="error estimate")
    axes.set_xticks(h, [f"{size:.3g}" for size in h])
    axes.set_xticks([], minor=True)
    axes.tick_params(which="minor", labelsize=FONT - 1)
    axes.set_xlabel(f"h = {summary['h_meaning']}", fontsize=FONT)
    axes.set_ylabel(f"Distance of {quantity} from its limit", fontsize=FONT)
    axes.grid(linewidth=0.3)
    axes.legend(fontsize=FONT, frameon=False)
    return publish({"convergence": sheet}, folder)
