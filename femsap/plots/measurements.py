"""Readings beside one or two runs, with the difference below each."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..arrays import Array
from ..files import PathLike
from .dates import show_dates
from .figure import BLUE, FONT, GRAY, ORANGE, SHADE, Sheet, legend_above, publish, wrap
from .units import Unit, axis_label, error_unit, readable_unit

_LEFT, _WIDTH, _UPPER, _LOWER, _BETWEEN, _GAP = 1.1, 7.0, 1.7, 0.8, 0.12, 0.45  # inches
_FEW = 150  # readings, which get larger dots
_LIGHT = "#bbbbbb"


def plot_measurements(
    name: str,
    title: str,
    every: Sequence[Any],
    runs: Mapping[str, xr.Dataset],
    until: float | None,
    folder: PathLike | None,
) -> dict[str, Figure]:
    """Two panels for each series of readings. The last of the `runs` stands out, and what follows `until` is shaded."""
    block, run = _UPPER + _BETWEEN + _LOWER + _GAP, list(runs.values())[-1]
    sheet, axis = Sheet(figsize=(_LEFT + _WIDTH + 0.25, 0.7 + len(every) * block)), _TimeAxis(run, every)
    sheet.heading(title)
    for place, series in enumerate(reversed(every)):
        lower = sheet.panel(_LEFT, 0.55 + place * block, _WIDTH, _LOWER)
        upper = sheet.panel(_LEFT, 0.55 + place * block + _LOWER + _BETWEEN, _WIDTH, _UPPER)
        _draw_series(upper, lower, series, runs, axis)
        for axes in (upper, lower):
            axis.label(axes, at_bottom=axes is sheet.axes[0])
            axes.yaxis.set_label_coords(-0.55 / _WIDTH, 0.5)
            axes.spines[["top", "right"]].set_visible(False)
            if until is not None:
                axes.axvspan(*axis.places(np.array([until, axis.last])), color=SHADE, zorder=0, label="held out")
        legend_above(upper, *upper.get_legend_handles_labels())
    return publish({name: sheet}, folder)


class _TimeAxis:
    """It spans the readings, in dates if the run has any."""

    def __init__(self, run: xr.Dataset, every: Sequence[Any]) -> None:
        first, last = min(series.seconds[0] for series in every), max(series.seconds[-1] for series in every)
        margin = 0.01 * (last - first) or 0.01 * float(run["time"][-1])
        self.first, self.last = first - margin, last + margin
        self._start = run["date"].values[0] if "date" in run.coords else None
        self._unit = readable_unit("s", last / 2)

    def places(self, seconds: Array) -> Array:
        return seconds / self._unit.size if self._start is None else self._start + (1e3 * seconds).astype("m8[ms]")

    def label(self, axes: Axes, at_bottom: bool) -> None:
        axes.set_xlim(*self.places(np.array([self.first, self.last])))
        axes.tick_params(labelbottom=at_bottom)
        if self._start is not None:
            show_dates(axes, with_year=at_bottom)
        elif at_bottom:
            axes.set_xlabel(axis_label("Time", self._unit), fontsize=FONT)


def _draw_series(upper: Axes, lower: Axes, series: Any, runs: Mapping[str, xr.Dataset], axis: _TimeAxis) -> None:
    unit, places = readable_unit(series.units, series.values), axis.places(series.seconds)
    dot = 3 if len(series.values) < _FEW else 1
    upper.plot(places, series.values / unit.size, "o", color="black", markersize=dot, label="measured")
    curves = [(label, run, series.variable, ORANGE) for label, run in runs.items()]
    curves[-1] = (*curves[-1][:3], BLUE)
    if series.units == "degC":
        curves.insert(0, ("air", curves[-1][1], "air_temperature", _LIGHT))
    for label, run, variable, color in curves:
        style: dict[str, Any] = {"color": color, "linewidth": 1.1 if color == BLUE else 0.7, "markersize": 3}
        model = series.of(run, variable)
        if series.since is None:
            time = run["time"].values
            shown = slice(max(time.searchsorted(axis.first) - 1, 0), time.searchsorted(axis.last) + 1)
            upper.plot(axis.places(time[shown]), run[variable].values[shown] / unit.size, label=label, **style)
        else:
            upper.plot(places, model / unit.size, "s-", label=label, **style)
        if label != "air":
            style["markersize"] = dot
            lower.plot(places, (model - series.values) / unit.size, "o", gid=f"{label} difference", **style)
    lower.axhline(0, color=GRAY, linewidth=0.5, zorder=1)
    words = run[series.variable].attrs.get("long_name", series.variable) if series.since is None else "collected"
    _name(upper, words[0].upper() + words[1:], unit)
    _name(lower, "Model − measured", error_unit(unit))
    upper.set_title(wrap(series.column, 45, 1), fontsize=FONT, loc="left", y=1, parse_math=False)


def _name(axes: Axes, name: str, unit: Unit) -> None:
    """The unit gets a line of its own, so that cutting a long name never loses it."""
    name = wrap(name, int(16 * axes.bbox.height / axes.figure.dpi) + 2, 2)
    axes.set_ylabel(f"{name}\n({unit.symbol})" if unit.symbol else name, fontsize=FONT, parse_math=False)
