"""A scan's regions and correctors, on slices that show every voxel."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from ...arrays import Array
from ...files import PathLike
from ...meshing.simplices.field import Slice
from ..figure import DPI, letter, publish
from .panels import SIDE, Row, corrector_style, footer_height, heading, length_unit, new_sheet, panel_height

_MOST_DOTS = 2048  # across a panel; finer pixels are averaged
_BETWEEN_ROWS = 0.35  # inches, for the lower row's titles
_SCALED = 99.5  # percent of a corrector that its color scale spans, so that a few specks do not fade the rest


def plot_scan(
    slices: list[Slice],
    conductivities: dict[str, Any],
    tensor: Array,
    error_estimate: float,
    converged: bool,
    folder: PathLike | None = None,
) -> dict[str, Figure]:
    """As `plot_cell`. There is a slice for the corrector along each axis; in 3D its regions stand above it."""
    spans, title = np.array([cut.size for cut in slices]), heading(tensor, error_estimate, converged)
    height, footer, unit = panel_height(spans), footer_height(conductivities), length_unit(spans.max())
    flat = len(slices) == 2
    solved = slices[0].corrector is not None
    lower = footer_height({}) + height + _BETWEEN_ROWS if solved and not flat else 0
    sheet = new_sheet(3, lower + footer + height, title)
    dots = max(cut.size.max() / (cut.size / cut.regions.shape[::-1]).min() for cut in slices)
    sheet.saved_dpi = max(DPI, math.ceil(min(dots, _MOST_DOTS) / SIDE))

    row, shown = Row(sheet, lower + footer, height, unit), slices[:1] if flat else slices
    fields = [cut.field for cut in shown if cut.field is not None]
    panels = [
        _panel(row, i, f"{letter(i)} {'Conductivity' if fields else 'Regions'}", cut) for i, cut in enumerate(shown)
    ]
    if fields:
        pictures = [_as_bytes(colors) for colors in row.conductivity_colors(*fields)]
    else:
        colors = _as_bytes(to_rgba_array(row.region_colors(conductivities)))
        pictures = [colors[cut.regions] for cut in shown]
    for axes, picture in zip(panels, pictures, strict=True):
        _show(axes, picture)

    row = row if flat else row._replace(bottom=footer_height({}))
    for axis, cut in enumerate(slices):
        if cut.corrector is not None:
            name = f"{letter(len(shown) + axis)} Corrector μ {'for a gradient ' * flat}along {'xyz'[axis]}"
            sizes = np.abs(cut.corrector[np.isfinite(cut.corrector)])
            style = corrector_style(np.percentile(sizes, _SCALED) / unit if sizes.size else 0, spans.max() / unit)
            row.corrector_bar(axis + flat, _show(_panel(row, axis + flat, name, cut), cut.corrector / unit, **style))
    return publish({"cell": sheet}, folder)


def _panel(row: Row, index: int, title: str, cut: Slice) -> Axes:
    outline = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * cut.size
    return row.panel(index, title + f", at {cut.place}" * bool(cut.place), outline, cut.axes)


def _as_bytes(colors: Array) -> Array:
    return (255 * colors).round().astype(np.uint8)


def _show(axes: Axes, picture: Array, **style: Any) -> AxesImage:
    style["interpolation"] = "nearest" if max(picture.shape[:2]) <= _MOST_DOTS else "hanning"
    return axes.imshow(picture, origin="lower", extent=(*axes.get_xlim(), *axes.get_ylim()), **style)
