"""Which figures a run gets, and its fields as profiles along a line of nodes and as histories at one of them."""

import textwrap
from collections.abc import Mapping
from dataclasses import replace
from itertools import cycle
from math import ceil
from typing import Any, Final

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import color_sequences
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...arrays import Array, interpolate_rows
from ...case import Case, name_of_body
from ...files import PathLike
from ..body.maps import map_sheets
from ..figure import (
    BLUE,
    FONT,
    GRAY,
    ORANGE,
    Sheet,
    legend_above,
    publish,
    short_name,
    tag_panel,
    time_colors,
    widen_flat_range,
)
from ..units import axis_label, durations, readable_unit
from .inside import inside_sheet
from .line import Line, line_through
from .panels import Panel, choose_panels, without_constants
from .season import season_sheet
from .times import (
    captioned,
    date_labels,
    moment_labels,
    round_moments,
    rows_around_thaw,
    rows_through_best_thaw,
    rows_through_frost,
    rows_through_thaw,
)

_HISTORY_AT = 0.6  # of the way through the sapwood, from the inside
_MOST_CELLS = 6  # probes whose cell is drawn
_PROBE_COLORS = color_sequences["tab10"]  # Any further probes are not drawn.
_PROBES_HEIGHT, _PROBES_GAP, _PROBES_KEY = 1.8, 0.85, 1.4  # inches: their panel, the space above, and its legend
_NOTE_WIDTH, _NOTE_LINE = 48, 0.16  # characters for each column of panels, and inches
_TRACE = 1e-3  # of solid, which no figure would show
_STYLES: Final = ("-", "--")
# The time series that a history is compared with.
_COMPARED_WITH = {
    "temperature": ("air_temperature", "air"),
    "vessel_pressure": ("mean_vessel_pressure", "{} mean"),
    "ice_fraction": ("mean_ice_fraction", "{} mean"),
    "solid_fraction": ("mean_solid_fraction", "{} mean"),
    "frozen_fraction": ("mean_frozen_fraction", "{} mean"),
}


def plot_result(
    dataset: xr.Dataset,
    summary: Mapping[str, Any],
    case: Case,
    cell: xr.Dataset | None,
    mesh: xr.Dataset | None,
    sap_by_day: pd.DataFrame | None,
    folder: PathLike | None,
) -> dict[str, Figure]:
    """The figures "profiles", "histories", "cell" and, under varying air or with a tap, "season".

    Each goes to `folder`/NAME.png. "cell" is for the first probe, and "cell-NAME" for each of the next few.
    A body with a `mesh` also gets "maps", and in 3D "upright". The others follow a line through the tap or a probe.
    """
    middle = None if mesh is None else mesh["tap"].values.mean(axis=0) if "tap" in mesh else mesh["probes"].values[0]
    line, thaws, sheets = line_through(dataset, mesh, case, middle), summary.get("thaw_events", ()), {}
    time, panels, body = dataset["time"].values, choose_panels(line.dataset), name_of_body(case)
    node = line.nearest if mesh is not None and (case.probes or case.stem.mesh) else _history_node(line.x, case)
    if "frost_depth" in dataset or sap_by_day is not None:
        sheets["season"] = season_sheet(line, thaws, case, sap_by_day)
    if "frost_depth" in dataset:
        tapped = thaws and sap_by_day is not None
        rows, subject = rows_through_best_thaw(dataset, thaws) if tapped else rows_through_frost(line.dataset)
        shown = line.dataset.isel(time=rows_around_thaw(line.dataset, node))
    else:
        thaw = summary["thaw_time_s"]
        rows, subject = rows_through_thaw(time, thaw), _outcome(dataset, thaw)
        shown = line.dataset
    if mesh is not None:
        sheets |= map_sheets(dataset, mesh, case, rows, subject, line.path)
    if len(line.x) > 1:
        sheets["profiles"] = _profiles(line, panels, rows, subject, body)
    sheets["histories"] = _histories(line._replace(dataset=shown), panels, node, body, list(case.probes))
    if cell is not None:
        for index, name in enumerate(list(case.probes)[:_MOST_CELLS] or [None]):
            own = line if mesh is None else line_through(dataset, mesh, case, mesh["probes"].values[index])
            sheets[f"cell-{name}" if index else "cell"] = inside_sheet(own, cell, index, name)
    if summary.get("partial"):
        for sheet in sheets.values():
            sheet.flag("Partial run")
    return publish(sheets, folder)


def _outcome(dataset: xr.Dataset, thaw_time: float | None) -> str:
    """What became of the solid, for a title. The thaw time is zero if there was none at the start."""
    solid, gone = ("solid", "melted") if "solid_fraction" in dataset else ("ice", "thawed")
    if thaw_time is None:
        return f"({solid} remains)"
    fractions = [dataset[name] for name in ("solid_fraction", "ice_fraction", "frozen_fraction") if name in dataset]
    if thaw_time:
        returns = any((fraction.values[dataset["time"].values > thaw_time] > _TRACE).any() for fraction in fractions)
        return f"({'first ' * returns}{gone} after {durations([thaw_time])[0]})"
    return "" if any(fraction.max() > 0 for fraction in fractions) else "(nothing melts or freezes)"


def _history_node(x: Array, case: Case) -> int:
    """Halfway along any tap's hole. A node, since interpolating would blend a frozen cell with a melted one."""
    heartwood, depth = case.stem.heartwood, case.tap.depth
    place = x[-1] - depth / 2 if depth else heartwood + _HISTORY_AT * (x[-1] - heartwood)
    return int(np.abs(x - place).argmin())


def _profiles(line: Line, panels: list[Panel], rows: Array, subject: str, body: str) -> Sheet:
    dataset, x, moments = line.dataset, line.x, round_moments(line.dataset, rows)
    fields = {name: dataset[name].transpose("time", "x").values for panel in panels for name in panel.curves}
    time = dataset["time"].values
    shown = xr.Dataset(
        {name: (("time", "x"), interpolate_rows(time, field, moments)) for name, field in fields.items()}
    )
    colors = time_colors(len(moments))
    unit, (panels, note) = readable_unit("m", x), without_constants(panels, shown)

    sheet, grid = _grid(panels, axis_label(line.measure, unit), note, header=0.85)
    for axes, panel in zip(grid, panels, strict=True):
        for name, style in zip(panel.curves, _STYLES, strict=False):
            for profile, color in zip(shown[name].values / panel.unit.size, colors, strict=True):
                axes.plot(x / unit.size, profile, style, color=color, linewidth=1.4, gid=name)
        if len(panel.curves) > 1:
            keys = [Line2D([], [], linestyle=style, color=GRAY) for style in _STYLES]
            legend_above(axes, keys, list(panel.curves.values()))
        axes.set_xlim(x[0] / unit.size, x[-1] / unit.size)  # also where the heartwood has no values
        widen_flat_range(axes)

    if line.course:
        sheet.heading(captioned(f"Profiles {line.course}", subject))
    else:
        way = "along the radius of" if body in ("stem", "cylinder") else "through"
        sheet.heading(f"Profiles {way} the {body} {subject}".strip())
    sheet.key(grid[0].lines[: len(moments)], moment_labels(dataset, moments))
    return sheet


def _histories(line: Line, panels: list[Panel], node: int, body: str, probes: list[str]) -> Sheet:
    dataset, time, x = line.dataset, line.dataset["time"].values, line.x
    clock = "Time"
    if "date" in dataset.coords:
        clock, time = f"Time from {date_labels(dataset, [0], '%Y, %H:%M')[0]}", time - time[0]
    unit, place, shown = readable_unit("s", time), line.place(x[node]), dataset.isel(x=node)
    panels, note = without_constants([_with_companion(panel, dataset, body) for panel in panels], shown)
    probes = [name for name in probes if f"{name}_temperature" in dataset]
    footer = _PROBES_HEIGHT + _PROBES_GAP if probes else 0

    sheet, grid = _grid(panels, axis_label(clock, unit), note, header=0.6, footer=footer)
    for axes, panel in zip(grid, panels, strict=True):
        for name, style, color in zip(panel.curves, _STYLES, (BLUE, ORANGE), strict=False):
            axes.plot(time / unit.size, shown[name].values / panel.unit.size, style, color=color, lw=1.4, gid=name)
        if len(panel.curves) > 1:
            legend_above(axes, list(axes.lines), [label or "here" for label in panel.curves.values()])
        widen_flat_range(axes)
    if probes:
        _draw_probes(sheet, grid, time / unit.size, dataset, probes)
    sheet.heading(f"Histories {place}, {line.course or f'{x[node] / x[-1]:.0%} of the way to the surface'}")
    return sheet


def _draw_probes(sheet: Sheet, grid: list[Axes], time: Array, dataset: xr.Dataset, probes: list[str]) -> None:
    """Their temperatures, in a wide panel below the grid."""
    left = grid[0].get_position().x0 * sheet.get_figwidth()
    bottom = grid[-1].get_position().y0 * sheet.get_figheight() - _PROBES_HEIGHT - _PROBES_GAP
    width = sheet.get_figwidth() - left - _PROBES_KEY
    axes = sheet.panel(left, bottom, width, _PROBES_HEIGHT)
    names = probes[: len(_PROBE_COLORS)]
    for name, color, dashes in zip(names, _PROBE_COLORS, cycle(_STYLES)):  # Dashes let a twin show through.
        axes.plot(time, dataset[f"{name}_temperature"].values, dashes, color=color, lw=1.4, gid=f"{name}_temperature")
    style: dict[str, Any] = {"fontsize": FONT - 1, "frameon": False, "handlelength": 1.6, "labelspacing": 0.3}
    axes.legend(axes.lines, map(short_name, names), loc="center left", bbox_to_anchor=(1, 0.5), **style)
    which = "the" if names == probes else f"the first {len(names)}"
    axes.set_title(f"At {which} probe{'s' * (len(names) > 1)}", fontsize=FONT, y=1)
    axes.set_xlabel(grid[-1].get_xlabel(), fontsize=FONT)
    axes.set_ylabel("Temperature (°C)", fontsize=FONT)
    _dress(axes, len(grid), width, _PROBES_HEIGHT)
    widen_flat_range(axes)


def _with_companion(panel: Panel, dataset: xr.Dataset, body: str) -> Panel:
    companions = (_COMPARED_WITH[name] for name in panel.curves if name in _COMPARED_WITH)
    more = {name: label.format(body) for name, label in companions if name in dataset}
    return replace(panel, curves=panel.curves | more)


def _grid(panels: list[Panel], xlabel: str, note: str, header: float, footer: float = 0) -> tuple[Sheet, list[Axes]]:
    """Labelled axes for each panel, in rows between a header and a footer, above any note. Lengths are in inches."""
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = ceil(len(panels) / columns)
    width, height = (5.5, 2.6) if len(panels) == 1 else (2.3, 1.8)
    lines = textwrap.wrap(note, _NOTE_WIDTH * max(columns, 2))
    below, between = 0.5 + footer + _NOTE_LINE * len(lines), 0.4
    left = 0.9 + 0.15 * max(panel.label.count("\n") for panel in panels)
    sheet = Sheet(figsize=(columns * (left + width) + 0.15, below + rows * (height + between) - between + header))
    if lines:
        sheet.text(0.5, 0.04 / sheet.get_figheight(), "\n".join(lines), ha="center", va="bottom", fontsize=FONT - 1)
    grid = []
    for index, panel in enumerate(panels):
        row, column = divmod(index, columns)
        bottom = below + (rows - 1 - row) * (height + between)
        axes = sheet.panel(left - 0.1 + column * (left + width), bottom, width, height)
        if index + columns >= len(panels):
            axes.set_xlabel(xlabel, fontsize=FONT)
        else:
            axes.tick_params(labelbottom=False)
        axes.set_ylabel(panel.label, fontsize=FONT, parse_math=False)
        _dress(axes, index, width, height)
        grid.append(axes)
    return sheet, grid


def _dress(axes: Axes, index: int, width: float, height: float) -> None:
    axes.xaxis.set_label_coords(0.5, -0.26 / height)
    axes.yaxis.set_label_coords(-0.52 / width, 0.5)
    tag_panel(axes, index, width)
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10], min_n_ticks=3)
    axes.ticklabel_format(useOffset=False, scilimits=(-3, 5))
    axes.set_xmargin(0)
