"""A body's temperature, what melts in it and its pressure, in a plane: a row for each, and a column for each time."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from ...arrays import Array, interpolate_rows
from ...case import Case, name_of_body
from ..figure import FONT, GRAY, Sheet, letter
from ..stem.frost_map import FROZEN, THAWED
from ..stem.line import side
from ..stem.panels import own_fields, panel_of
from ..stem.times import captioned, moment_labels, round_moments
from ..units import axis_label, readable_unit
from .cuts import Cut, cut, outline, planes
from .marks import mark_path, mark_places, mark_sun

_MELTING = ("solid_fraction", "frozen_fraction", "ice_fraction")  # The first that a cut shows any of is drawn.
_TRACE = 1e-3  # a fraction that no map would show
_MOST_OWN_FIELDS, _BANDS = 3, 20
_LEAST_RANGE = 1e-3  # of a field's size, or of a degree, so that round-off is not magnified into a pattern
_MARGIN = 0.14  # of the body's size on each side, for the sun
_SIDE, _TALLEST, _GAP = 1.55, 2.4, 0.08  # inches, of the panels
_LEFT, _RIGHT, _BELOW, _ABOVE = 0.75, 1.25, 0.85, 0.55  # inches around them
_MOST_ELONGATED = 4  # A longer body is stretched across.
_LEAST_WIDTH = 8.0  # inches, for the heading
_TIE = 1e-6  # K, by which a frozen fraction tells apart places that are all at the freezing point
_NO_VALUE = "#d9d9d9"


class _Row(NamedTuple):
    name: str
    label: str
    values: Array
    """(times, points), in the label's unit."""
    frozen_below: float = -np.inf
    """Of a temperature."""


def map_sheets(
    body: xr.Dataset, mesh: xr.Dataset, case: Case, rows: Array, subject: str, path: Array | None
) -> dict[str, Sheet]:
    """The figure "maps", and in 3D "upright", at round times near these rows. A single thaw's start is left out."""
    time, points = body["time"].values, np.column_stack([body[axis].values for axis in "xyz"])
    moments = round_moments(body, rows[rows > 0] if "frost_depth" not in body and rows.any() else rows)
    names = [name for name in ("temperature", *_MELTING, "vessel_pressure") if name in body]
    names += own_fields(body)[:_MOST_OWN_FIELDS]
    values = np.concatenate([interpolate_rows(time, body[name].values, moments) for name in names]).T
    beams = interpolate_rows(time, mesh["beam"].values, moments) if "beam" in mesh else np.zeros((len(moments), 3))
    sheets = {}
    for figure, plane in planes(points, body["volume"].values, mesh, case).items():
        view = cut(points, mesh["elements"].values, values, plane)
        fields = dict(zip(names, np.split(view.values.T, len(names)), strict=True))
        across = float(np.ptp(points @ plane.normal))
        sheet = _sheet(view, _rows(body, fields, case), moment_labels(body, moments), beams, mesh, case, across, path)
        kind = "Upright cut" if plane.is_upright else f"Level cut at z = {plane.point[2].round(9) + 0:.3g} m"
        title = f"{kind} through {plane.through}" if plane.through else f"The {name_of_body(case)} from above"
        sheet.heading(captioned(title, subject))
        sheets[figure] = sheet
    return sheets


def _rows(body: xr.Dataset, fields: dict[str, Array], case: Case) -> list[_Row]:
    melting = [name for name in _MELTING if name in fields and (fields[name] > _TRACE).any()]
    rows = []
    for name, values in fields.items():
        if (name not in _MELTING or name in melting[:1]) and np.isfinite(values).any():
            panel = panel_of(xr.Dataset({name: (("time", "point"), values, body[name].attrs)}), name)
            rows.append(_Row(name, panel.label, values / panel.unit.size))
    if (
        case.matrix.latent_heat
        and "frozen_fraction" in body
        and (frozen := body["frozen_fraction"].values >= 0.5).any()
    ):
        rows[0] = rows[0]._replace(
            label=f"{rows[0].label},\nblue if half frozen or more",
            values=rows[0].values + _TIE * (0.5 - fields["frozen_fraction"]),
            frozen_below=body["temperature"].values[frozen].max(),
        )
    return rows


def _sheet(
    view: Cut,
    rows: list[_Row],
    labels: list[str],
    beams: Array,
    mesh: xr.Dataset,
    case: Case,
    across: float,
    path: Array | None,
) -> Sheet:
    edges = outline(view.mesh)
    low, high = edges.min(axis=(0, 1)), edges.max(axis=(0, 1))
    width, height, stretch = _panel_size(high - low)
    pitch = max(height, _SIDE) + 2 * _GAP  # A flat body's rows still need room for their color bars' labels.
    span = len(labels) * (width + _GAP)
    left = _LEFT + max(_LEAST_WIDTH - _LEFT - span - _RIGHT, 0) / 2
    sheet = Sheet(figsize=(2 * left - _LEFT + span + _RIGHT, _BELOW + len(rows) * pitch + _ABOVE))
    keys: dict[str, Artist] = {}
    for index, row in enumerate(rows):
        bottom = _BELOW + (len(rows) - 1 - index) * pitch
        levels, colors = _bands(row)
        for column, (label, values, beam) in enumerate(zip(labels, row.values, beams, strict=True)):
            axes = sheet.panel(left + column * (width + _GAP), bottom + (pitch - height) / 2 - _GAP, width, height)
            _frame(axes, view, low, high, column == 0, index == len(rows) - 1)
            if _fill(axes, view.mesh, values, levels, colors, row.name):
                keys["heartwood" if case.stem.heartwood else "no value"] = Patch(color=_NO_VALUE)
            axes.add_collection(LineCollection(list(edges), colors=GRAY, linewidths=0.5), autolim=False)
            keys |= mark_places(axes, view.plane, mesh, list(case.probes), across, named=index == column == 0)
            keys |= mark_sun(axes, view.plane, beam, is_round=not case.stem.mesh)
            if index == column == 0 and path is not None and len(path) > 1:
                keys |= mark_path(axes, view.plane, path)
            if index == 0:
                axes.set_title(label, fontsize=FONT, y=1)
        corner = (left - 0.72, bottom + pitch - 0.2) / sheet.get_size_inches()
        sheet.text(corner[0], corner[1], letter(index), fontsize=FONT, weight="bold")
        _color_bar(sheet, sheet.panel(left + span, bottom + 0.05, 0.1, pitch - 0.26), levels, colors, row.label)
    note = _directions(view) + (f" {stretch}" if stretch else "")
    sheet.text((left - 0.6) / sheet.get_figwidth(), 0.13 / sheet.get_figheight(), note, fontsize=FONT - 1)
    if keys:
        style = {"fontsize": FONT - 1, "frameon": False, "columnspacing": 1, "handletextpad": 0.3}
        sheet.legend(keys.values(), keys, loc="lower right", ncols=len(keys), **style)
    return sheet


def _fill(axes: Axes, mesh: Triangulation, values: Array, levels: Array, colors: Array, name: str) -> bool:
    """Returns whether any part has no value, and is gray."""
    unknown = ~np.isfinite(values)[mesh.triangles].all(axis=1)
    if unknown.any():
        axes.tricontourf(mesh, np.zeros(len(values)), [-1, 1], colors=_NO_VALUE)
        mesh = Triangulation(mesh.x, mesh.y, mesh.triangles, unknown)
    if not unknown.all():
        within = np.nan_to_num(values).clip(*np.interp([1e-9, 1 - 1e-9], [0, 1], levels[[0, -1]]))
        axes.tricontourf(mesh, within, levels, colors=colors).set_gid(name)
    return bool(unknown.any())


def _color_bar(sheet: Sheet, axes: Axes, levels: Array, colors: Array, label: str) -> None:
    scale = ScalarMappable(BoundaryNorm(levels, len(colors)), ListedColormap(colors))
    bar = sheet.colorbar(scale, cax=axes, spacing="proportional", ticks=MaxNLocator(6, steps=[1, 2, 5, 10]))
    bar.set_label(label, fontsize=FONT - 1, parse_math=False)
    bar.minorticks_off()
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-3, 5))
    axes.yaxis.set_label_coords(6.5, 0.5)


def _panel_size(extent: Array) -> tuple[float, float, str]:
    """Its width and height in inches, and a sentence if it is not to scale."""
    ratio = extent[1] / extent[0]
    if 1 / _MOST_ELONGATED <= ratio <= _MOST_ELONGATED:
        shown, note = ratio, ""
    else:
        factor = round(max(ratio, 1 / ratio) / (_TALLEST / _SIDE))
        shown = ratio / factor if ratio > 1 else ratio * factor
        note = f"{'Widths' if ratio > 1 else 'Heights'} are stretched {factor} times."
    width = min(_SIDE, _TALLEST / shown)
    return width, width * shown, note


def _frame(axes: Axes, view: Cut, low: Array, high: Array, is_first: bool, is_last: bool) -> None:
    """The first panel of each row has a scale up its side, and the first of the last row one below."""
    margin = _MARGIN * (high - low)
    axes.set(xlim=(low[0] - margin[0], high[0] + margin[0]), ylim=(low[1] - margin[1], high[1] + margin[1]))
    axes.spines[:].set_visible(False)
    names = ["xyz"[way.argmax()] if way.max() > 1 - 1e-9 else "Along the cut" for way in view.plane.frame]
    for index, (axis, edge, shown) in enumerate([(axes.xaxis, "bottom", is_last), (axes.yaxis, "left", True)]):
        axis.set_visible(is_first and shown)
        if is_first and shown:
            unit = readable_unit("m", [low[index], high[index]])
            ticks = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low[index] / unit.size, high[index] / unit.size)
            slack = margin[index] / 10
            ticks = [tick for tick in ticks if low[index] - slack <= tick * unit.size <= high[index] + slack]
            axis.set_ticks(np.multiply(ticks, unit.size), [f"{tick + 0:g}".replace("-", "−") for tick in ticks])
            axis.set_label_text(axis_label(names[index], unit), fontsize=FONT - 1)
            axes.spines[edge].set_visible(True)
            axes.spines[edge].set_bounds(low[index], high[index])
    if is_first and not view.plane.is_upright:
        axes.text(1, 1, "N\n↑", transform=axes.transAxes, ha="right", va="top", fontsize=FONT - 1, linespacing=0.9)


def _directions(view: Cut) -> str:
    if not view.plane.is_upright:
        return "North is up."
    return f"To the right is {side(np.degrees(np.arctan2(*view.plane.frame[0, :2])))}."


def _bands(row: _Row) -> tuple[Array, Array]:
    """Round levels that hold every value of a row, and the colors between them. Only frozen wood is blue."""
    finite = row.values[np.isfinite(row.values)]
    low, high = (0, max(finite.max().round(6), 1)) if row.name in _MELTING else (finite.min(), finite.max())
    size = max(abs(low), abs(high), row.name == "temperature") or 1
    high = max(high, low + _BANDS * _LEAST_RANGE * size)
    slack = _LEAST_RANGE * (high - low)
    locator = MaxNLocator(10 if row.name in _MELTING else _BANDS, steps=[1, 2, 5, 10])
    levels = np.asarray(locator.tick_values(low + slack, high - slack))
    if row.name != "temperature":
        shares = np.linspace(0.03, 0.97, len(levels) - 1)
        return levels, colormaps["Blues" if row.name in _MELTING else "viridis"](shares)
    if finite.min() < row.frozen_below < finite.max():  # Each side gets a band, even if it is all at that temperature.
        half = (levels[1] - levels[0]) / 2
        levels[[0, -1]] = min(levels[0], row.frozen_below - half), max(levels[-1], row.frozen_below + half)
        levels = np.union1d(levels, row.frozen_below)
    cold = np.count_nonzero(levels[:-1] < row.frozen_below)
    return levels, np.vstack([FROZEN(np.linspace(1, 0, cold)[::-1]), THAWED(np.linspace(0, 1, len(levels) - 1 - cold))])
