"""The stem's temperature and its frozen zone, by depth and time."""

from math import ceil

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from ...arrays import Array
from ...case import Case
from ..figure import DPI, FONT, Sheet
from ..units import axis_label, durations, readable_unit
from .line import Line

# Neither reaches white, so the edge of the frozen zone is sharp even where both sides are at 0 °C.
THAWED = ListedColormap(colormaps["YlOrBr"](np.linspace(0.05, 0.7, 128)))
FROZEN = ListedColormap(colormaps["Blues"](np.linspace(1, 0.5, 128)))


def draw_frost_map(sheet: Sheet, axes: Axes, days: Array, line: Line, case: Case) -> None:
    """Temperature by depth and time, with one color scale for frozen wood and another for thawed wood."""
    dataset = line.dataset
    left, bottom, width, height = axes.get_position().bounds * np.tile(sheet.get_size_inches(), 2)
    stride = ceil(len(days) / round(width * DPI))  # A frost in a column narrower than a pixel might not show.
    firsts = np.arange(0, len(days), stride)
    coldest = np.minimum.reduceat(dataset["temperature"].transpose("x", "time").values[::-1], firsts, axis=1)
    frozen = np.maximum.reduceat(dataset["frozen_fraction"].transpose("x", "time").values[::-1], firsts, axis=1) >= 0.5
    depths = dataset["depth"].values[::-1]
    unit = readable_unit("m", depths)
    across, down = np.append(_edges(days)[firsts], days[-1]), _edges(depths) / unit.size
    down[-1] = down[-1] or 1

    zones = [("Frozen", frozen, FROZEN, (-1, 0)), ("Thawed", ~frozen, THAWED, (0, 1))]
    for half, (name, zone, colors, least) in enumerate(zones):
        if zone.any():
            low, high = coldest.min(where=zone, initial=least[0]), coldest.max(where=zone, initial=least[1])
            label, start, share = f"{name} (°C)", 0.55 * half, 0.45
            if zone.all():
                low, high = coldest.min(), max(coldest.max(), coldest.min() + 1)
                label, start, share = "Temperature (°C)", 0, 1
            values = np.ma.masked_array(coldest, ~zone)
            image = axes.pcolorfast(across, down, values, cmap=colors, vmin=low, vmax=high, gid=name.lower())
            bar = sheet.panel(left + width + 0.1, bottom + start * height, 0.12, share * height)
            sheet.colorbar(image, cax=bar).set_label(label, fontsize=FONT - 1)
            bar.locator_params(nbins=3)
            bar.yaxis.set_label_coords(4.8, 0.5)
    axes.set_ylim(down[-1], 0)
    axes.set_ylabel(axis_label("Depth", unit), fontsize=FONT)
    if len(depths) == 1:  # A thin body may have nodes only on its surface.
        axes.set(yticks=[], ylabel="Surface")
    note = "; ".join(filter(None, [line.course, _state(dataset["frozen_fraction"].values)]))
    if stride > 1:
        note += f"; lowest temperature in each {durations([float(dataset['time'][stride])])[0]}"
    axes.text(1, 1.04, note, transform=axes.transAxes, ha="right", fontsize=FONT - 1)
    _mark_depths(axes, depths, case)


def _state(frozen_fraction: Array) -> str:
    if frozen_fraction.max() < 0.5:
        return "never as much as half frozen" if frozen_fraction.any() else "never frozen"
    return "frozen throughout" if frozen_fraction.min() >= 0.5 else "frozen wood is blue"


def _mark_depths(axes: Axes, depths: Array, case: Case) -> None:
    """Where the tap's hole ends, and where the heartwood begins."""
    marks = [("tap", case.tap.depth, "left", 0.005, "bottom")] if case.tap.depth else []
    marks += [("heartwood", depths[-1] - case.stem.heartwood, "right", 0.995, "top")] if case.stem.heartwood else []
    for name, metres, side, across, edge in marks:
        depth = metres / readable_unit("m", depths).size
        axes.axhline(depth, color="black", linestyle=":", linewidth=0.8, gid=name)
        box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
        place = axes.get_yaxis_transform()
        axes.text(across, depth, name, transform=place, ha=side, va=edge, fontsize=FONT - 2, bbox=box)


def _edges(centers: Array) -> Array:
    return np.concatenate([centers[:1], (centers[:-1] + centers[1:]) / 2, centers[-1:]])
