"""A convergence study's errors against h, on logarithmic axes."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from ..files import PathLike
from .figure import FONT, Sheet, publish, wrap

if TYPE_CHECKING:
    from ..studies.convergence import Convergence


def plot_convergence(study: "Convergence", folder: PathLike | None = None) -> dict[str, Figure]:
    """The figure "convergence", also written to `folder`/convergence.png if a folder is given."""
    h, values = (np.array([level[name] for level in study.levels]) for name in ("h", "value"))
    errors = np.abs(values - study.extrapolated)
    shown = errors > 0

    sheet = Sheet(figsize=(5.6, 4.5))
    sheet.heading(f"{study.quantity} → {study.extrapolated:.10g} ± {study.error_estimate:.2g}")
    axes = sheet.panel(0.9, 0.6, 4.4, 3.15)
    axes.set_title(wrap(study.verdict.capitalize(), 70, lines=2), fontsize=FONT, y=1)
    axes.loglog(h[shown], errors[shown], "o-", color="#0072b2", label="levels", zorder=3)
    if study.observed_order and shown.any():
        line = errors[shown][-1] * (h / h[shown][-1]) ** study.observed_order
        near = line <= 10 * errors.max()
        axes.loglog(h[near], line[near], "--", color="#d55e00", label=f"order {study.observed_order:.2f}")
    axes.loglog(h, np.full_like(h, study.error_estimate), ":", color="#555555", label="error estimate")
    axes.set_xticks(h, [f"{size:.3g}" for size in h])
    axes.set_xticks([], minor=True)
    axes.tick_params(which="minor", labelsize=FONT - 1)
    axes.set_xlabel(f"h = {study.h_meaning}", fontsize=FONT)
    axes.set_ylabel(f"Distance of {study.quantity} from its limit", fontsize=FONT)
    axes.grid(linewidth=0.3)
    axes.legend(fontsize=FONT, frameon=False, loc="upper left")
    return publish({"convergence": sheet}, folder)
