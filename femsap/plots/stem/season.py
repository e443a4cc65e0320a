"""A run under varying air on one time axis: temperatures, the frozen zone and the pressure."""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num

from ...arrays import Array
from ..figure import BLUE, DPI, FONT, GRAY, ORANGE, Sheet, legend_above, letter, widen_flat_range
from ..units import axis_label, durations, readable_unit
from .times import DAY, date_labels

_LEFT, _WIDTH, _HEIGHT, _GAP = 0.8, 7.0, 1.6, 0.38  # inches
_MAP_COLUMNS = int(_WIDTH * DPI)  # at most, since a frost in a column narrower than a pixel might not show
# Neither reaches white, so the edge of the frozen zone is sharp even where both sides are at 0 °C.
_THAWED = ListedColormap(colormaps["YlOrBr"](np.linspace(0.05, 0.7, 128)))
_FROZEN = ListedColormap(colormaps["Blues"](np.linspace(1, 0.5, 128)))


def season_sheet(dataset: xr.Dataset, thaws: Sequence[Mapping[str, Any]], soil_pressure: float) -> Sheet:
    """The figure "season". Its time axis is in days, which Matplotlib shows as dates if the run has any."""
    dated, count = "date" in dataset.coords, 2 + ("mean_vessel_pressure" in dataset)
    origin = date2num(dataset["date"].values[0]) if dated else 0.0
    days = origin + dataset["time"].values / DAY

    sheet = Sheet(figsize=(_LEFT + _WIDTH + 0.95, 0.8 + count * (_HEIGHT + _GAP)))
    bottoms = 0.55 + (_HEIGHT + _GAP) * np.arange(count)[::-1]
    grid = [sheet.panel(_LEFT, bottom, _WIDTH, _HEIGHT) for bottom in bottoms]
    _draw_temperatures(grid[0], days, dataset)
    _draw_frost_map(sheet, grid[1], bottoms[1], days, dataset)
    if count == 3:
        _draw_pressure(grid[2], days, dataset, thaws, soil_pressure)

    for index, axes in enumerate(grid):
        if index:
            axes.sharex(grid[0])
        axes.tick_params(labelbottom=axes is grid[-1])
        axes.yaxis.set_label_coords(-0.52 / _WIDTH, 0.5)
        axes.text(-0.67 / _WIDTH, 1.05, letter(index), transform=axes.transAxes, fontsize=FONT, weight="bold")
        axes.spines[["top", "right"]].set_visible(False)
    grid[0].set_xlim(days[0], days[-1])
    if dated:
        locator = AutoDateLocator(minticks=4, maxticks=12)
        grid[-1].xaxis.set_major_locator(locator)
        grid[-1].xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
        first, last = date_labels(dataset, [0, -1], "%Y")
        span = f"on {first}" if first == last else f"from {first} to {last}"
    else:
        grid[-1].set_xlabel("Time (d)", fontsize=FONT)
        span = f"over {durations([float(dataset['time'][-1])])[0]}"
    sheet.heading(f"The stem {span}")
    return sheet


def _line_width(days: Array) -> float:
    """Thinner as the daily cycles crowd together."""
    return float(np.clip(40 / (days[-1] - days[0]), 0.4, 1.3))


def _draw_temperatures(axes: Axes, days: Array, dataset: xr.Dataset) -> None:
    stem = dataset["temperature"].transpose("x", "time").values
    curves = {
        "air": (dataset["air_temperature"].values, "#aaaaaa"),
        "surface": (stem[-1], ORANGE),
        "axis": (stem[0], BLUE),
    }
    for name, (values, color) in curves.items():
        axes.plot(days, values, color=color, linewidth=_line_width(days), gid=name)
    legend_above(axes, list(axes.lines), list(curves))
    axes.axhline(0, color=GRAY, linewidth=0.5, zorder=1)
    axes.set_ylabel("Temperature (°C)", fontsize=FONT)


def _draw_frost_map(sheet: Sheet, axes: Axes, bottom: float, days: Array, dataset: xr.Dataset) -> None:
    """Temperature by depth and time, with one color scale for frozen wood and another for thawed wood."""
    stride = ceil(len(days) / _MAP_COLUMNS)
    firsts = np.arange(0, len(days), stride)
    coldest = np.minimum.reduceat(dataset["temperature"].transpose("x", "time").values[::-1], firsts, axis=1)
    frozen = np.maximum.reduceat(dataset["frozen_fraction"].transpose("x", "time").values[::-1], firsts, axis=1) >= 0.5
    x = dataset["x"].values
    unit = readable_unit("m", x)
    across, down = np.append(_edges(days)[firsts], days[-1]), _edges(x[-1] - x[::-1]) / unit.size

    zones = [("Frozen", frozen, _FROZEN, (-1, 0)), ("Thawed", ~frozen, _THAWED, (0, 1))]
    for half, (name, zone, colors, least) in enumerate(zones):
        if zone.any():
            low, high = coldest.min(where=zone, initial=least[0]), coldest.max(where=zone, initial=least[1])
            values = np.ma.masked_array(coldest, ~zone)
            image = axes.pcolorfast(across, down, values, cmap=colors, vmin=low, vmax=high, gid=name.lower())
            bar = sheet.panel(_LEFT + _WIDTH + 0.1, bottom + 0.55 * half * _HEIGHT, 0.12, 0.45 * _HEIGHT)
            sheet.colorbar(image, cax=bar).set_label(f"{name} (°C)", fontsize=FONT - 1)
            bar.locator_params(nbins=3)
            bar.yaxis.set_label_coords(4.8, 0.5)
    axes.set_ylim(down[-1], 0)
    axes.set_ylabel(axis_label("Depth", unit), fontsize=FONT)
    note = "frozen wood is blue"
    if stride > 1:
        note += f"; each column is the coldest of {durations([float(dataset['time'][stride])])[0]}"
    axes.text(1, 1.04, note, transform=axes.transAxes, ha="right", fontsize=FONT - 1)


def _edges(centers: Array) -> Array:
    return np.concatenate([centers[:1], (centers[:-1] + centers[1:]) / 2, centers[-1:]])


def _draw_pressure(
    axes: Axes, days: Array, dataset: xr.Dataset, thaws: Sequence[Mapping[str, Any]], soil_pressure: float
) -> None:
    kilopascals = dataset["mean_vessel_pressure"].values / 1e3
    soil = soil_pressure / 1e3
    keys = {
        "vessels, stem mean": axes.plot(days, kilopascals, color=BLUE, linewidth=_line_width(days), gid="stem")[0],
        "soil": axes.axhline(soil, color=GRAY, linestyle="--", linewidth=1, gid="soil"),
    }
    if thaws:
        start, end, peak = (
            days[0] + np.array([thaw[f"{moment}_s"] for thaw in thaws]) / DAY for moment in ("start", "end", "peak")
        )
        spans = list(zip(start, end - start, strict=True))
        bands = axes.broken_barh(
            spans, (0, 1), transform=axes.get_xaxis_transform(), facecolor="#fdeec2", linewidth=0, zorder=0, gid="thaws"
        )
        heights = [thaw["peak_pressure_Pa"] / 1e3 for thaw in thaws]
        dots = axes.plot(peak, heights, "o", color=ORANGE, markersize=1.5 + 2 * _line_width(days), gid="peaks")[0]
        legend_above(axes, [*keys.values(), bands, dots], [*keys, "thaw", "its peak"])
    else:
        legend_above(axes, list(keys.values()), list(keys))
    widen_flat_range(axes)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_ylabel("Absolute pressure (kPa)", fontsize=FONT)
