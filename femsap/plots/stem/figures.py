"""Which figures a run gets, and its fields as profiles along a line of nodes and as histories at one of them."""

from collections.abc import Mapping
from math import ceil
from typing import Any, Final

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...arrays import Array
from ...case import Case
from ...files import PathLike
from ..body.maps import map_sheets
from ..figure import BLUE, FONT, GRAY, ORANGE, Sheet, legend_above, letter, publish, widen_flat_range
from ..units import axis_label, durations, readable_unit
from .inside import inside_sheet
from .line import Line, line_through, name_of_body
from .panels import Panel, choose_panels
from .season import season_sheet
from .times import (
    captioned,
    date_labels,
    rows_around_thaw,
    rows_through_best_thaw,
    rows_through_frost,
    rows_through_thaw,
)

_HISTORY_AT = 0.6  # of the way through the sapwood, from the inside
_MOST_CELLS = 6  # probes whose cell is drawn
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
        rows = rows_through_thaw(time, thaw)
        solid, gone = ("solid", "melted") if "solid_fraction" in dataset else ("ice", "thawed")
        subject = f"({solid} remains)" if thaw is None else f"({gone} after {durations([thaw])[0]})" if thaw else ""
        shown = line.dataset
    if mesh is not None:
        sheets |= map_sheets(dataset, mesh, case, rows, subject)
    if len(line.x) > 1:
        sheets["profiles"] = _profiles(line, panels, rows, subject, body)
    sheets["histories"] = _histories(line._replace(dataset=shown), panels, node, body)
    if cell is not None:
        for index, name in enumerate(list(case.probes)[:_MOST_CELLS] or [None]):
            own = line if mesh is None else line_through(dataset, mesh, case, mesh["probes"].values[index])
            sheets[f"cell-{name}" if index else "cell"] = inside_sheet(own, cell, index, name)
    if summary.get("partial"):
        for sheet in sheets.values():
            sheet.flag("Partial run")
    return publish(sheets, folder)


def _history_node(x: Array, case: Case) -> int:
    """Halfway along any tap's hole. A node, since interpolating would blend a frozen cell with a melted one."""
    heartwood, depth = case.stem.heartwood, case.tap.depth
    place = x[-1] - depth / 2 if depth else heartwood + _HISTORY_AT * (x[-1] - heartwood)
    return int(np.abs(x - place).argmin())


def _profiles(line: Line, panels: list[Panel], rows: Array, subject: str, body: str) -> Sheet:
    dataset, time, x = line.dataset, line.dataset["time"].values, line.x
    colors = colormaps["viridis"](np.linspace(0, 0.88, len(rows)))
    unit = readable_unit("m", x)

    sheet, grid = _grid(panels, axis_label(line.measure, unit), header=0.8)
    for axes, panel in zip(grid, panels, strict=True):
        for name, style in zip(panel.curves, _STYLES, strict=False):
            values = dataset[name].transpose("time", "x").values[rows] / panel.unit.size
            for profile, color in zip(values, colors, strict=True):
                axes.plot(x / unit.size, profile, style, color=color, linewidth=1.4, gid=name)
        if len(panel.curves) > 1:
            keys = [Line2D([], [], linestyle=style, color=GRAY) for style in _STYLES]
            legend_above(axes, keys, list(panel.curves.values()))
        axes.set_xlim(x[0] / unit.size, x[-1] / unit.size)  # also where the heartwood has no values
        widen_flat_range(axes)

    if line.course:
        sheet.heading(captioned(f"Profiles {line.course}", subject))
    else:
        sheet.heading(f"Profiles {'along' if body == 'stem' else 'through'} the {body} {subject}".strip())
    sheet.legend(
        grid[0].lines[: len(rows)],
        date_labels(dataset, rows, "%H:%M") if "date" in dataset.coords else durations(time[rows].tolist()),
        loc="upper center",
        bbox_to_anchor=(0.5, 1 - 0.28 / sheet.get_figheight()),
        ncols=len(rows),
        columnspacing=1.2,
        fontsize=FONT,
        frameon=False,
    )
    return sheet


def _histories(line: Line, panels: list[Panel], node: int, body: str) -> Sheet:
    dataset, time, x = line.dataset, line.dataset["time"].values, line.x
    clock = "Time"
    if "date" in dataset.coords:
        clock, time = f"Time from {date_labels(dataset, [0], '%Y, %H:%M')[0]}", time - time[0]
    unit, place = readable_unit("s", time), line.place(x[node])

    sheet, grid = _grid(panels, axis_label(clock, unit), header=0.6)
    for axes, panel in zip(grid, panels, strict=True):
        curves = {name: label or place for name, label in panel.curves.items()}
        companions = (_COMPARED_WITH[name] for name in panel.curves if name in _COMPARED_WITH)
        curves |= {name: label.format(body) for name, label in companions if name in dataset}
        for name, style, color in zip(curves, _STYLES, (BLUE, ORANGE), strict=False):
            values = dataset[name].isel(x=node, missing_dims="ignore").values / panel.unit.size
            axes.plot(time / unit.size, values, style, color=color, linewidth=1.4, gid=name)
        if len(curves) > 1:
            legend_above(axes, list(axes.lines), list(curves.values()))
        widen_flat_range(axes)
    if line.course:
        sheet.heading(f"Histories at {place}, {line.course}")
    else:
        sheet.heading(f"Histories at {x[node] / x[-1]:.0%} of the way from center to surface ({place})")
    return sheet


def _grid(panels: list[Panel], xlabel: str, header: float) -> tuple[Sheet, list[Axes]]:
    """Labelled axes for each panel, in rows below a header. Lengths are in inches."""
    columns = 2 if len(panels) in (1, 2, 4) else 3
    rows = ceil(len(panels) / columns)
    width, height, below, between = 2.3, 1.8, 0.5, 0.4
    left = 0.9 + 0.15 * max(panel.label.count("\n") for panel in panels)
    sheet = Sheet(figsize=(columns * (left + width) + 0.15, below + rows * (height + between) - between + header))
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
        axes.xaxis.set_label_coords(0.5, -0.26 / height)
        axes.yaxis.set_label_coords(-0.52 / width, 0.5)
        axes.text(-0.67 / width, 1.05, letter(index), transform=axes.transAxes, fontsize=FONT, weight="bold")
        axes.spines[["top", "right"]].set_visible(False)
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10], min_n_ticks=3)
        axes.ticklabel_format(useOffset=False, scilimits=(-3, 5))
        axes.set_xmargin(0)
        grid.append(axes)
    return sheet, grid
