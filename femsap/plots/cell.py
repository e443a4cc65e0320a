"""A periodic cell's regions, mesh and correctors."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon
from matplotlib.ticker import MaxNLocator

from ..arrays import Array
from ..files import PathLike
from ..meshing.simplices.field import SampledField
from .figure import FONT, Sheet, letter, publish, wrap
from .section import Section, section

# Okabe and Ito's colors for color-blind readers, lightest first so that the mesh shows on them.
_COLORS = ("#56b4e9", "#e69f00", "#009e73", "#f0e442", "#cc79a7", "#d55e00", "#0072b2")
_MAX_EDGES = 30_000  # more would hide the regions
_MAX_LINE_COVER = 0.06  # the share of the cell that the mesh's lines may cover
_MAX_LINE_WIDTH = 0.4  # points
_POINTS_PER_INCH = 72
_LOG_CONTRAST = 100  # Conductivities that span a higher ratio get a logarithmic color bar.
_LEAST_ASPECT = 0.2  # a panel's height over its width, so that a long, thin cell leaves room for labels
# In inches.
_SIDE, _MARGIN = 2.5, 0.75  # a panel's width, and the space to its left
_TOP, _RIGHT = 0.75, 0.3  # the space for the titles, and that after the last panel
_AXIS_LABELS, _COLOR_BAR, _LEGEND_ROW = 0.7, 0.5, 0.18  # heights below the panels


def plot_cell(
    fields: SampledField,
    conductivities: dict[str, Any],
    tensor: Array,
    error_estimate: float,
    converged: bool,
    folder: PathLike | None = None,
) -> dict[str, Figure]:
    """The figure "cell", also written to `folder`/cell.png if a folder is given. The tensor Π is its heading."""
    dim, size = len(fields.lattice), np.abs(fields.lattice).max()
    unit = _length_unit(size)
    view = section(fields)
    # A corrector vanishes on a plane of symmetry normal to its direction, so that one gets another cut.
    views = [view] + [section(fields, along=axis) if axis == view.across else view for axis in range(dim)]
    spans = np.array([np.ptp(view.outline, axis=0) for view in views])
    height = _SIDE * max(_LEAST_ASPECT, (spans[:, 1] / spans.max(axis=1)).max())
    groups = _color_groups(conductivities)

    footer = _AXIS_LABELS + max(_COLOR_BAR, _LEGEND_ROW * len(groups) * (len(groups) <= len(_COLORS)))
    sheet = Sheet(figsize=((dim + 1) * (_MARGIN + _SIDE) + _RIGHT, footer + height + _TOP))
    rows = ", ".join(f"[{', '.join(row)}]" for row in _entries(tensor, error_estimate))
    caveat = "" if converged else " (not converged)"
    sheet.heading(f"Π = [{rows}],  estimated error {error_estimate:.1e}{caveat}")

    meshed = 0 < len(fields.edges) <= _MAX_EDGES
    axes = _panel(sheet, 0, footer, height, "Mesh and regions" if meshed else "Regions", view, unit)
    if len(groups) <= len(_COLORS):
        colors = _legend(sheet, groups, conductivities, footer)
    else:
        colors = _conductivity_scale(sheet, np.array([np.mean(_principal(k)) for k in conductivities.values()]), footer)
    # Each triangle gets corners of its own, since smooth shading draws many times faster than flat.
    corners = view.points[view.triangles].reshape(-1, 2) / unit
    style = {"cmap": ListedColormap(colors), "vmin": -0.5, "vmax": len(colors) - 0.5}
    _paint(axes, corners, np.arange(len(corners)).reshape(-1, 3), np.repeat(view.regions, 3), **style)
    if meshed:
        lines = np.pad(fields.edges / unit, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).reshape(-1, 2)
        length = np.linalg.norm(np.diff(fields.edges, axis=1), axis=2).sum() / 2  # Two elements share each edge.
        width = _MAX_LINE_COVER * abs(np.linalg.det(fields.lattice)) / length * _POINTS_PER_INCH * _SIDE / spans.max()
        axes.plot(*lines.T, color="#222222", linewidth=min(_MAX_LINE_WIDTH, width))

    for index, (name, view) in enumerate(zip("xyz", views[1:], strict=False), start=1):
        title = f"Corrector μ {'for a gradient ' * (dim == 2)}along {name}"
        axes = _panel(sheet, index, footer, height, title, view, unit)
        # The floor keeps the round-off of a vanishing corrector from filling the color scale.
        limit = max(np.abs(fields.values[:, index - 1]).max(), 1e-9 * size) / unit
        style = {"cmap": "RdYlBu_r", "vmin": -limit, "vmax": limit}
        triangles = view.triangles if dim == 2 else _without_slivers(view)
        image = _paint(axes, view.points / unit, triangles, view.values[:, index - 1] / unit, **style)
        bar = _color_bar(sheet, index, footer, image, _in_unit("μ", unit))
        bar.locator_params(axis="x", nbins=5)
        bar.ticklabel_format(axis="x", scilimits=(-3, 4))
    return publish({"cell": sheet}, folder)


def _length_unit(size: float) -> float:
    """1, or a power of 1000 if the tick labels would otherwise be long."""
    return 1.0 if 0.01 <= size < 1e4 else 1000.0 ** np.floor(np.log10(size) / 3 + 1e-9)


def _entries(tensor: Array, error_estimate: float) -> list[list[str]]:
    """Π's entries as text, with 0 off the diagonal for those that are smaller than the error."""
    noise = max(error_estimate, 1e-12 * np.abs(tensor).max()) * (1 - np.eye(len(tensor)))
    return [[f"{entry:.6g}" for entry in row] for row in np.where(np.abs(tensor) > noise, tensor, 0)]


def _in_unit(name: str, unit: float) -> str:
    return name if unit == 1 else f"{name} ($\\times 10^{{{np.log10(unit):.0f}}}$)"


def _paint(axes: Axes, points: Array, triangles: Array, values: Array, **style: Any) -> ScalarMappable:
    return axes.tripcolor(
        points[:, 0], points[:, 1], values, triangles=triangles, shading="gouraud", rasterized=True, **style
    )


def _without_slivers(view: Section) -> Array:
    """Smooth shading draws a needle narrower than a pixel as a streak. Its neighbours cover the gap."""
    corners = view.points[view.triangles]
    sides = corners - np.roll(corners, 1, axis=1)
    lengths = np.linalg.norm(sides, axis=2).max(axis=1)
    widths = np.minimum(1e-3 * np.ptp(view.outline, axis=0).max(), 0.1 * lengths)
    return view.triangles[np.abs(np.linalg.det(sides[:, :2])) > widths * lengths]


def _color_bar(sheet: Sheet, index: int, footer: float, colors: ScalarMappable, label: str) -> Axes:
    bar = sheet.panel(_MARGIN + index * (_MARGIN + _SIDE), footer - 0.68, _SIDE, 0.1)
    sheet.colorbar(colors, cax=bar, orientation="horizontal")
    bar.set_xlabel(label, fontsize=FONT)
    return bar


def _panel(sheet: Sheet, index: int, bottom: float, height: float, title: str, view: Section, unit: float) -> Axes:
    """The axes of one panel, to scale and with the cell's outline."""
    outline = view.outline / unit
    axes = sheet.panel(_MARGIN + index * (_MARGIN + _SIDE), bottom, _SIDE, height)
    place = f", at {view.place}" if view.place else ""
    axes.set_title(f"{letter(index)} {title}{place}", fontsize=FONT, y=1, pad=12)
    axes.add_patch(Polygon(outline, fill=False, linewidth=0.8, zorder=3, clip_on=False))
    (left, low), (right, high) = outline.min(axis=0), outline.max(axis=0)
    axes.set(xlim=(left, right), ylim=(low, high), aspect="equal")
    axes.spines[:].set_visible(False)
    extents = np.ptp(outline, axis=0)
    for axis, share, name in zip((axes.xaxis, axes.yaxis), extents / extents.max(), view.axes, strict=True):
        axis.set_major_locator(MaxNLocator(max(1, round(5 * share)), steps=[1, 2, 5, 10], min_n_ticks=1))
        axis.set_label_text(_in_unit(name, unit), fontsize=FONT)
    return axes


def _principal(conductivity: Any) -> Array:
    """Of a number, of values along the axes or of a matrix."""
    return np.linalg.eigvalsh(conductivity)[::-1] if np.ndim(conductivity) > 1 else np.atleast_1d(conductivity)


def _color_groups(conductivities: dict[str, Any]) -> list[list[str]]:
    """The regions of each color. Regions of equal conductivity share one only if the colors would run out."""
    groups: dict[object, list[str]] = {}
    for name, value in conductivities.items():
        groups.setdefault(str(value) if len(conductivities) > len(_COLORS) else name, []).append(name)
    return list(groups.values())


def _legend(sheet: Sheet, groups: list[list[str]], conductivities: dict[str, Any], footer: float) -> list[str]:
    """List the groups below the first panel, and give each region's color. Holes are blank."""
    colors: dict[str, str] = {}
    palette, keys, labels = iter(_COLORS), [], []
    for names in groups:
        value = conductivities[names[0]]
        color = next(palette) if value else "white"
        colors |= dict.fromkeys(names, color)
        keys.append(Patch(facecolor=color, edgecolor="black", linewidth=0.5))
        label = wrap(names[0], 22, lines=1) if len(names) == 1 else f"{len(names)} regions"
        shown = "principal " * (np.ndim(value) > 1) + "k = " + ", ".join(f"{k:.4g}" for k in _principal(value))
        labels.append(f"{label}: " + (shown if value or label == "hole" else "hole"))
    anchor = (_MARGIN + _SIDE / 2, footer - 0.45) / sheet.get_size_inches()
    legend = sheet.legend(
        keys, labels, loc="upper center", bbox_to_anchor=tuple(anchor), fontsize=FONT - 1, frameon=False
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    return [colors[name] for name in conductivities]


def _conductivity_scale(sheet: Sheet, values: Array, footer: float) -> list:
    """Draw a color bar for many conductivities, and give each region's color. Holes are blank."""
    low, high = values[values > 0].min(), values.max()
    scale = ScalarMappable((LogNorm if high > _LOG_CONTRAST * low else Normalize)(low, high), colormaps["summer"])
    _color_bar(sheet, 0, footer, scale, "conductivity k")
    return np.where(values[:, None] > 0, scale.to_rgba(np.maximum(values, low)), 1.0).tolist()
