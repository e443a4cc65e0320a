"""A periodic cell's mesh and its correctors."""

from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from ..files import PathLike
from .figure import FONT, Sheet, letter, publish, wrap

if TYPE_CHECKING:
    from ..cell.homogenization import Homogenization

# Okabe and Ito's colors for color-blind readers, lightest first so that the mesh shows on them.
_COLORS = ("#56b4e9", "#e69f00", "#009e73", "#f0e442", "#cc79a7", "#d55e00", "#0072b2")
_LEGEND_ROWS = 8
_SIDE, _MARGIN = 2.5, 0.75  # inches


def plot_cell(homogenization: "Homogenization", folder: PathLike | None = None) -> dict[str, Figure]:
    """The figure "cell", also written to `folder`/cell.png if a folder is given."""
    fields = homogenization.correctors
    mesh = Triangulation(fields.points[:, 0], fields.points[:, 1], fields.cells)
    corner = (fields.points @ np.linalg.inv(fields.lattice)).min(axis=0)
    outline = (corner + np.array([[0, 0], [1, 0], [1, 1], [0, 1]])) @ fields.lattice

    footer = 0.7 + max(0.5, 0.18 * min(len(homogenization.conductivities), _LEGEND_ROWS))
    sheet = Sheet(figsize=(3 * (_MARGIN + _SIDE) + 0.3, footer + _SIDE + 0.75))
    rows = ", ".join(f"[{', '.join(row)}]" for row in _entries(homogenization))
    sheet.heading(f"Π = [{rows}],  estimated error {homogenization.error_estimate:.1e}")

    axes = _frame(sheet, 0, footer, "Mesh and regions", outline)
    _regions(sheet, axes, mesh, fields.regions, homogenization.conductivities, footer)
    axes.add_collection(LineCollection(list(fields.edges), colors="#222222", linewidths=0.4), autolim=False)

    for index, (name, values) in enumerate(zip("xy", fields.values.T, strict=True), start=1):
        axes = _frame(sheet, index, footer, f"Corrector μ for a gradient along {name}", outline)
        # The floor keeps the round-off of a vanishing corrector from filling the color scale.
        reach = max(np.abs(values).max(), 1e-9 * np.abs(fields.lattice).max())
        image = axes.tripcolor(
            mesh, values, shading="gouraud", cmap="RdYlBu_r", vmin=-reach, vmax=reach, rasterized=True
        )
        bar = sheet.panel(_MARGIN + index * (_MARGIN + _SIDE), footer - 0.68, _SIDE, 0.1)
        sheet.colorbar(image, cax=bar, orientation="horizontal")
        bar.locator_params(axis="x", nbins=5)
        bar.set_xlabel("μ (cell's length unit)", fontsize=FONT)
    return publish({"cell": sheet}, folder)


def _entries(homogenization: "Homogenization") -> list[list[str]]:
    """Π's entries as text, with 0 for those that are smaller than the error."""
    tensor = np.asarray(homogenization.tensor)
    noise = max(homogenization.error_estimate, 1e-12 * np.abs(tensor).max())
    return [[f"{entry:.6g}" if abs(entry) > noise else "0" for entry in row] for row in tensor]


def _frame(sheet: Sheet, index: int, bottom: float, title: str, outline: np.ndarray) -> Axes:
    """The axes of one panel, to scale and with the cell's outline."""
    axes = sheet.panel(_MARGIN + index * (_MARGIN + _SIDE), bottom, _SIDE, _SIDE)
    axes.set_title(f"{letter(index)} {title}", fontsize=FONT, y=1, pad=12)
    axes.add_patch(Polygon(outline, fill=False, linewidth=0.8, zorder=3, clip_on=False))
    (left, low), (right, high) = outline.min(axis=0), outline.max(axis=0)
    axes.set(xlim=(left, right), ylim=(low, high), aspect="equal")
    axes.spines[:].set_visible(False)
    extents = np.ptp(outline, axis=0)
    for axis, share in zip((axes.xaxis, axes.yaxis), extents / extents.max(), strict=True):
        axis.set_major_locator(MaxNLocator(max(1, round(5 * share)), steps=[1, 2, 5, 10], min_n_ticks=1))
    axes.ticklabel_format(scilimits=(-2, 4))
    axes.set_xlabel("x", fontsize=FONT)
    axes.set_ylabel("y", fontsize=FONT)
    return axes


def _regions(
    sheet: Sheet,
    axes: Axes,
    mesh: Triangulation,
    regions: np.ndarray,
    values: dict[str, float],
    footer: float,
) -> None:
    """Color each region, leave the holes blank, and list the conductivities below."""
    palette = cycle(_COLORS)
    colors = [next(palette) if conductivity else "white" for conductivity in values.values()]
    axes.tripcolor(
        mesh,
        facecolors=regions,
        cmap=ListedColormap(colors),
        vmin=-0.5,
        vmax=len(colors) - 0.5,
        rasterized=True,
    )
    keys = [Patch(facecolor=color, edgecolor="black", linewidth=0.5) for color in colors]
    labels = [f"{wrap(name, 22, lines=1)}: " + (f"k = {k:.4g}" if k else "hole") for name, k in values.items()]
    if len(labels) > _LEGEND_ROWS:
        shown = _LEGEND_ROWS - 1
        keys[shown:], labels[shown:] = [Patch(visible=False)], [f"and {len(labels) - shown} more"]
    anchor = (_MARGIN + _SIDE / 2, footer - 0.45) / sheet.get_size_inches()
    legend = sheet.legend(
        keys, labels, loc="upper center", bbox_to_anchor=tuple(anchor), fontsize=FONT - 1, frameon=False
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
