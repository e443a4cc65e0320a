"""T₂ and the melting front inside the cell at several times, beside that cell's place in the stem."""

import json
import math

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon
from matplotlib.tri import Triangulation

from ...arrays import Array, interpolate_rows
from ..figure import BLUE, FONT, GRAY, Sheet, legend_above, letter, tag_panel, time_colors, widen_flat_range
from ..shading import shade
from ..units import axis_label, readable_unit
from .cell_view import cell_view
from .line import Line
from .times import moment_labels

_SHARES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])  # of the change that the snapshots follow
_LEAST_CHANGE = 1e-3  # of the slow regions' volume, which must melt or freeze for the snapshots to follow that
_FLATTENED = 0.05  # of the slow regions' volume, which is the most that straight elements miss
_LEAST_RANGE = 1e-3  # K or W/m³, so that round-off is not magnified into a pattern
_SIDE, _GAP, _LEFT = 1.35, 0.1, 0.8  # inches
_MATRIX, _SOLID, _FRONT = "#969696", "#ffffff", "#000000"  # The matrix is darker than the middle of the scale.


def inside_sheet(line: Line, cell: xr.Dataset, probe: int, name: str | None) -> Sheet:
    """The figure "cell", for one of the probes, which lies on this line."""
    stem, cell = line.dataset, cell.isel(probe=probe)
    seconds, place = cell["seconds"].values, line.at if line.course else float(cell["probe_x"])
    rows, width = _telling_rows(cell), len(_SHARES) * (_SIDE + _GAP) - _GAP
    minutes = np.rint(seconds[rows] / 60)
    to_the_minute = minutes[0] >= 60 and np.diff(minutes).all()
    labels = moment_labels(stem, 60 * minutes if to_the_minute else seconds[rows])
    sheet = Sheet(figsize=(_LEFT + width + 1.1, 5.0))
    shown = _draw_snapshots(sheet, cell, rows, labels, 2.85, _has_holes(stem, cell))

    colors = time_colors(len(rows))
    half = (width - _LEFT) / 2
    grid = [sheet.panel(left, 0.5, half, 1.6) for left in (_LEFT, 2 * _LEFT + half)]
    _draw_place(grid[0], line, place, seconds[rows], colors)
    _draw_flux(grid[1], line, place, seconds[rows], colors)
    for index, axes in enumerate(grid, 1):
        tag_panel(axes, index, half)
        axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
        axes.set_xmargin(0)
    size = readable_unit("m", shown)
    where = f"at the probe {name}, " if name else ""
    edge = f"views {shown / size.size:.3g} {size.symbol} wide"
    cut = ", cut across its third edge" if cell.sizes["axis"] == 3 else ""
    sheet.heading(f"Inside the cell {where}{line.place(place)} ({edge}{cut})")
    return sheet


def _volumes(cell: xr.Dataset) -> Array:
    sides = np.diff(cell["points"].values[cell["elements"].values], axis=1)
    return np.abs(np.linalg.det(sides)) / math.factorial(cell.sizes["axis"])


def _has_holes(stem: xr.Dataset, cell: xr.Dataset) -> bool:
    """A result has no mesh of them, so they are drawn as matrix."""
    slow = _volumes(cell).sum() / abs(np.linalg.det(cell["edges"].values))
    return 1 - json.loads(stem.attrs["summary"])["matrix_fraction"] > (1 + _FLATTENED) * slow


def _telling_rows(cell: xr.Dataset) -> Array:
    """Times across the cell's largest melt or frost, or where there is none, its largest change in temperature."""
    corners = cell["elements"].values
    volumes = _volumes(cell).repeat(corners.shape[1])
    weights = np.bincount(cell["nodes"].values[corners].ravel(), volumes, cell.sizes["node"])
    solid, temperature = (cell[name].values @ weights / weights.sum() for name in ("solid_fraction", "temperature"))
    series = solid if np.ptp(solid) > _LEAST_CHANGE else temperature
    changes = np.diff(series)
    moving = np.flatnonzero(np.abs(changes) > 1e-6 * np.ptp(series))
    if not len(moving):
        return np.array([len(series) - 1])
    stretches = np.split(moving, np.flatnonzero(np.diff(np.sign(changes[moving]))) + 1)
    largest = max(stretches, key=lambda steps: abs(changes[steps].sum()))
    rows = np.arange(largest[0], largest[-1] + 2)
    done = (series[rows] - series[rows[0]]) / (series[rows[-1]] - series[rows[0]])
    return np.unique(rows[np.abs(done[:, None] - _SHARES).argmin(axis=0)])


def _draw_snapshots(
    sheet: Sheet, cell: xr.Dataset, rows: Array, labels: list[str], bottom: float, has_holes: bool
) -> float:
    """Returns the width that each one shows."""
    names = [name for name in ("temperature", "solid_fraction", "gas_fraction") if name in cell]
    ever_solid = cell["solid_fraction"].values.max(axis=0) > 0
    view = cell_view(cell, np.column_stack([*(cell[name].values[rows].T for name in names), ever_solid]))
    temperature, *phases = np.split(view.values[:, :-1].T, len(names))
    norm = Normalize(temperature.min(), max(temperature.max(), temperature.min() + _LEAST_RANGE))
    scale = ScalarMappable(norm, "coolwarm")
    # A region that does not melt has solid nodes only where it meets one that does.
    inner = view.values[view.mesh.triangles, -1].min(axis=1) > 0.5
    melting = Triangulation(view.mesh.x, view.mesh.y, view.mesh.triangles, ~np.isin(view.regions, view.regions[inner]))
    keys: dict[str, Artist] = {"matrix or hole" if has_holes else "matrix": Patch(color=_MATRIX)}
    low, high = view.window()
    for index, label in enumerate(labels):
        axes = sheet.picture(_LEFT + index * (_SIDE + _GAP), bottom, _SIDE, _SIDE)
        frame = axes.add_patch(Polygon(view.outline, facecolor=_MATRIX, linewidth=0, zorder=0))
        drawn: list = [shade(axes, view.mesh, temperature[index], scale, is_cut=cell.sizes["axis"] == 3)]
        solid = phases[0][index]
        if solid.max() > 0.5 and inner.any():
            drawn.append(axes.tricontourf(melting, solid, [0.5, 2], colors="none", hatches=["////"]))
            drawn[-1].set(edgecolor=_SOLID, linewidth=0)
            drawn.append(axes.tricontour(melting, solid, [0.5], colors=_FRONT, linewidths=0.8))
            keys["solid"] = Patch(facecolor=scale.cmap(0.0), edgecolor=_SOLID, hatch="////", linewidth=0)
            keys["front"] = Line2D([], [], color=_FRONT, linewidth=0.8)
        if len(phases) > 1:
            drawn.append(axes.tricontourf(view.mesh, phases[1][index], [0.5, 2], colors=_SOLID))
            keys["gas"] = Patch(facecolor=_SOLID, edgecolor=_FRONT, linewidth=0.8)
        for artist in drawn:
            artist.set_clip_path(frame)
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        axes.set_axis_off()
        axes.set_title(label, fontsize=FONT, y=1)
    across, up = sheet.get_size_inches()
    sheet.text((_LEFT - 0.67) / across, (bottom + _SIDE + 0.08) / up, letter(0), fontsize=FONT, weight="bold")
    corner = (_LEFT - 0.08) / across, (bottom - 0.02) / up
    sheet.legend(
        keys.values(), keys, loc="upper left", bbox_to_anchor=corner, ncols=4, fontsize=FONT - 1, frameon=False
    )
    bar = sheet.colorbar(scale, cax=sheet.panel(_LEFT + len(labels) * (_SIDE + _GAP), bottom, 0.1, _SIDE))
    bar.set_label("Temperature (°C)", fontsize=FONT)
    bar.ax.ticklabel_format(axis="y", useOffset=False, style="plain")
    return high[0] - low[0]


def _draw_place(axes: Axes, line: Line, place: float, seconds: Array, colors: Array) -> None:
    x, unit = line.x, readable_unit("m", line.x)
    profiles = interpolate_rows(line.dataset["time"].values, line.dataset["temperature"].values, seconds)
    for profile, color in zip(profiles, colors, strict=True):
        axes.plot(x / unit.size, profile, color=color, linewidth=1.4)
        axes.plot(place / unit.size, line.between(profile, place), "o", color=color, markersize=4, clip_on=False)
    mark = axes.axvline(place / unit.size, color=GRAY, linewidth=0.8, linestyle=":")
    legend_above(axes, [mark], ["this cell"])
    axes.text(0, 1.17, line.course, transform=axes.transAxes, fontsize=FONT - 1)
    widen_flat_range(axes)
    axes.xaxis.set_inverted(bool(x[0] > x[-1]))
    axes.set_xlabel(axis_label(line.measure, unit), fontsize=FONT)
    axes.set_ylabel("Matrix temperature (°C)", fontsize=FONT)


def _draw_flux(axes: Axes, line: Line, place: float, seconds: Array, colors: Array) -> None:
    time, flux = line.dataset["time"].values, line.between(line.dataset["interface_flux"].values.T, place)
    reach = 2 * max(np.ptp(seconds), time[1])
    near = (seconds[0] - reach <= time) & (time <= seconds[-1] + reach)
    clock, unit = readable_unit("s", time[near]), readable_unit("W m-3", flux[near])
    axes.plot(time[near] / clock.size, flux[near] / unit.size, color=BLUE, linewidth=1.4, gid="interface_flux")
    axes.scatter(seconds / clock.size, np.interp(seconds, time, flux) / unit.size, 16, colors, zorder=3)
    widen_flat_range(axes, _LEAST_RANGE)
    axes.set_xlabel(axis_label("Time", clock), fontsize=FONT)
    axes.set_ylabel(axis_label("Heat into the cell", unit), fontsize=FONT)
