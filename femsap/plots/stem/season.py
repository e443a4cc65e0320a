"""A run under varying air on one time axis: temperatures, the frozen zone, the pressure and the sap."""

from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.dates import date2num

from ...arrays import Array
from ...case import Case, name_of_body
from ...case.sections import TapSection
from ...durations import DAY
from ..dates import show_dates
from ..figure import (
    BLUE,
    FONT,
    GRAY,
    ORANGE,
    SHADE,
    Sheet,
    legend_above,
    short_name,
    tag_panel,
    widen_flat_range,
)
from ..units import durations
from .frost_map import draw_frost_map
from .line import Line
from .times import Thaws, date_labels, gauge_peaks

_LEFT, _WIDTH, _HEIGHT, _GAP = 0.8, 7.0, 1.6, 0.38  # inches
_PROBE_COLORS = (ORANGE, BLUE, "#009e73", "#cc79a7", "black")  # Any further probes are not drawn.
_BAR = np.array([[-0.42, -0.42, 0.42, 0.42], [0, 1, 1, 0]])  # corners, in days and heights
_TRACE_OF_SAP = 1e-9  # m³, which gets no panel
_LEAST_SAP = 0.01  # L that an axis spans


def season_sheet(line: Line, thaws: Thaws, case: Case, sap_by_day: pd.DataFrame | None) -> Sheet:
    """The figure "season". Its time axis is in days, which Matplotlib shows as dates if the run has any."""
    dataset, body = line.dataset, name_of_body(case)
    flows = sap_by_day is not None and float(dataset["sap_volume"][-1]) > _TRACE_OF_SAP
    dated, count = "date" in dataset.coords, 2 + ("mean_vessel_pressure" in dataset) + flows
    origin = date2num(dataset["date"].values[0]) if dated else 0.0
    days = origin + dataset["time"].values / DAY

    sheet = Sheet(figsize=(_LEFT + _WIDTH + 0.95, 0.8 + count * (_HEIGHT + _GAP)))
    bottoms = 0.55 + (_HEIGHT + _GAP) * np.arange(count)[::-1]
    grid = [sheet.panel(_LEFT, bottom, _WIDTH, _HEIGHT) for bottom in bottoms]
    _draw_temperatures(grid[0], days, dataset, list(case.probes), _innermost(case))
    draw_frost_map(sheet, grid[1], days, line, case)
    if sap_by_day is not None:
        _draw_gauge(grid[2], days, dataset, thaws, case.tap, flows)
        if flows:
            _draw_sap(grid[3], days, dataset, sap_by_day)
    elif count == 3:
        _draw_pressure(grid[2], days, dataset, thaws, case.roots.soil_pressure, body)

    for index, axes in enumerate(grid):
        if index:
            axes.sharex(grid[0])
        axes.tick_params(labelbottom=axes is grid[-1])
        axes.yaxis.set_label_coords(-0.52 / _WIDTH, 0.5)
        tag_panel(axes, index, _WIDTH)
    grid[0].set_xlim(days[0], days[-1])
    if dated:
        show_dates(grid[-1], with_year=False)
        first, last = date_labels(dataset, [0, -1], "%Y")
        span = f"on {first}" if first == last else f"from {first} to {last}"
    else:
        grid[-1].set_xlabel("Time (d)", fontsize=FONT)
        span = f"over {durations([float(dataset['time'][-1])])[0]}"
    sheet.heading(f"The {body} {span}")
    return sheet


def _innermost(case: Case) -> str:
    return "inside" if case.stem.mesh else "center" if case.stem.shape in ("sphere", "slab") else "axis"


def _line_width(days: Array) -> float:
    """Thinner as the daily cycles crowd together."""
    return float(np.clip(40 / (days[-1] - days[0]), 0.4, 1.3))


def _draw_temperatures(axes: Axes, days: Array, dataset: xr.Dataset, probes: list[str], innermost: str) -> None:
    """The air and the probes, or without probes the wood's surface and its innermost point."""
    stem = dataset["temperature"].transpose("x", "time").values
    wood = {name: dataset[f"{name}_temperature"].values for name in probes[: len(_PROBE_COLORS)]}
    ends = {"surface": stem[-1]} | ({innermost: stem[0]} if len(stem) > 1 else {})
    curves = {"air": dataset["air_temperature"].values} | (wood or ends)
    for (name, values), color in zip(curves.items(), ("#aaaaaa", *_PROBE_COLORS), strict=False):
        axes.plot(days, values, color=color, linewidth=_line_width(days), gid=name)
    legend_above(axes, list(axes.lines), [short_name(name) for name in curves])
    axes.axhline(0, color=GRAY, linewidth=0.5, zorder=1)
    axes.set_ylabel("Temperature (°C)", fontsize=FONT)


def _draw_pressure(axes: Axes, days: Array, dataset: xr.Dataset, thaws: Thaws, soil_pressure: float, body: str) -> None:
    kilopascals = dataset["mean_vessel_pressure"].values / 1e3
    keys = {
        f"vessels, {body} mean": axes.plot(days, kilopascals, color=BLUE, linewidth=_line_width(days), gid="stem")[0],
        "soil": axes.axhline(soil_pressure / 1e3, color=GRAY, linestyle="--", linewidth=1, gid="soil"),
    }
    peaks = np.array([(thaw["peak_s"], thaw["peak_pressure_Pa"]) for thaw in thaws])
    _finish_pressure(axes, days, keys, thaws, peaks, "Absolute pressure (kPa)")


def _draw_gauge(axes: Axes, days: Array, dataset: xr.Dataset, thaws: Thaws, tap: TapSection, flows: bool) -> None:
    time, gauge = dataset["time"].values, dataset["gauge_pressure"].values
    name = f"gauge on the tap{'' if flows else ', which gives no sap'}" if tap.conductance else "closed gauge"
    keys = {name: axes.plot(days, gauge / 1e3, color=BLUE, linewidth=_line_width(days), gid="gauge")[0]}
    axes.axhline(0, color=GRAY, linewidth=0.5, zorder=1)
    if tap.vacuum and tap.conductance:
        keys["vacuum"] = axes.axhline(-tap.vacuum / 1e3, color=GRAY, linestyle="--", linewidth=1, gid="vacuum")
    if tap.start and tap.conductance:
        opened = date2num(tap.start) if isinstance(tap.start, datetime) else days[0] + tap.start / DAY
        if days[0] < opened < days[-1]:
            keys["tap opened"] = axes.axvline(opened, color="black", linestyle=":", linewidth=1, gid="opened")
    seconds, pascals = (peaks := gauge_peaks(dataset, thaws)).T
    saved = np.interp(seconds, time, gauge)
    axes.vlines(days[0] + seconds / DAY, saved / 1e3, pascals / 1e3, color=BLUE, linewidth=_line_width(days) / 2)
    _finish_pressure(axes, days, keys, thaws, peaks, "Gauge pressure (kPa)")
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, -1), max(high, 1))  # A tree at rest would show its round-off.


def _finish_pressure(axes: Axes, days: Array, keys: dict[str, Any], thaws: Thaws, peaks: Array, label: str) -> None:
    """Mark each thaw and its peak, which is given in seconds and pascals."""
    if thaws:
        spans = [(days[0] + thaw["start_s"] / DAY, (thaw["end_s"] - thaw["start_s"]) / DAY) for thaw in thaws]
        keys["thaw"] = axes.broken_barh(
            spans, (0, 1), transform=axes.get_xaxis_transform(), facecolor=SHADE, linewidth=0, zorder=0, gid="thaws"
        )
        seconds, pascals = peaks.T
        size = 1.5 + 2 * _line_width(days)
        (keys["its peak"],) = axes.plot(
            days[0] + seconds / DAY, pascals / 1e3, "o", color=ORANGE, markersize=size, gid="peaks"
        )
    legend_above(axes, list(keys.values()), list(keys))
    widen_flat_range(axes)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_ylabel(label, fontsize=FONT)


def _draw_sap(axes: Axes, days: Array, dataset: xr.Dataset, by_day: pd.DataFrame) -> None:
    """A bar for each day, and their running total on an axis of its own."""
    litres, total = by_day["sap_L"].to_numpy(), 1000 * dataset["sap_volume"].values
    lengths = by_day["hours"].to_numpy() / 24
    middles = days[0] + lengths.cumsum() - lengths / 2
    # One collection, since a bar for each day of a century would take minutes to draw.
    corners = np.stack([middles[:, None] + np.outer(lengths, _BAR[0]), np.outer(litres, _BAR[1])], axis=-1)
    bars = axes.add_collection(PolyCollection(list(corners), facecolor="#e0a030", linewidth=0, gid="sap"))
    right = axes.twinx()
    (line,) = right.plot(days, total, color=GRAY, linewidth=1.3, gid="total")
    for side, values, label in ((axes, litres, "Sap each day (L)"), (right, total, "Total (L)")):
        side.set_ylim(0, 1.05 * max(values.max(), _LEAST_SAP))
        side.set_ylabel(label, fontsize=FONT)
    right.tick_params(labelsize=FONT - 1, length=3)
    right.spines[["top", "left", "bottom"]].set_visible(False)
    daily = ", ".join(filter(None, ["each day", by_day.attrs["note"]]))
    legend_above(axes, [bars, line], [daily, f"total, {total[-1]:.2f} L"])
