"""A cell's regions, mesh and correctors."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation

from ...arrays import Array
from ...files import PathLike
from ...meshing.simplices.field import SampledField
from ..figure import letter, publish
from ..shading import shade
from .panels import SIDE, Row, corrector_style, footer_height, heading, length_unit, new_sheet, panel_height
from .section import Section, section

_MAX_EDGES = 30_000  # more would hide the regions
_MAX_LINE_COVER = 0.06  # the share of the cell that the mesh's lines may cover
_MAX_LINE_WIDTH = 0.4  # points
_POINTS_PER_INCH = 72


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
    unit = length_unit(size)
    view = section(fields)
    # A corrector vanishes on a plane of symmetry normal to its direction, so that one gets another cut.
    views = [view] + [section(fields, along=axis) if axis == view.across else view for axis in range(dim)]
    spans = np.array([np.ptp(view.outline, axis=0) for view in views])
    field = _field(fields)
    height, footer = panel_height(spans), footer_height(conductivities if field is None else {})
    sheet = new_sheet(dim + 1, footer + height, heading(tensor, error_estimate, converged))
    row = Row(sheet, footer, height, unit)

    def panel(index: int, title: str, view: Section) -> Axes:
        place = f", at {view.place}" if view.place else ""
        return row.panel(index, f"{letter(index)} {title}{place}", view.outline, view.axes)

    meshed, subject = 0 < len(fields.edges) <= _MAX_EDGES, "regions" if field is None else "conductivity"
    axes = panel(0, f"Mesh and {subject}" if meshed else subject.title(), view)
    if field is None:
        colors, shades = row.region_colors(conductivities), view.regions
    else:
        shown, shades = np.unique(field[view.simplices], return_inverse=True)
        colors = row.conductivity_colors(shown)[0].tolist()
    # Each triangle gets corners of its own, since smooth shading draws many times faster than flat.
    corners = view.points[view.triangles].reshape(-1, 2) / unit
    mesh = Triangulation(corners[:, 0], corners[:, 1], np.arange(len(corners)).reshape(-1, 3))
    style: dict[str, Any] = {"cmap": ListedColormap(colors), "vmin": -0.5, "vmax": len(colors) - 0.5}
    axes.tripcolor(mesh, np.repeat(shades, 3), shading="gouraud", rasterized=True, **style)
    if meshed:
        lines = np.pad(fields.edges / unit, [(0, 0), (0, 1), (0, 0)], constant_values=np.nan).reshape(-1, 2)
        length = np.linalg.norm(np.diff(fields.edges, axis=1), axis=2).sum() / 2  # Two elements share each edge.
        width = _MAX_LINE_COVER * abs(np.linalg.det(fields.lattice)) / length * _POINTS_PER_INCH * SIDE / spans.max()
        axes.plot(*lines.T, color="#222222", linewidth=min(_MAX_LINE_WIDTH, width))

    for index, (name, view) in enumerate(zip("xyz", views[1:], strict=False), start=1):
        title = f"Corrector μ {'for a gradient ' * (dim == 2)}along {name}"
        axes = panel(index, title, view)
        style = corrector_style(np.abs(fields.values[:, index - 1]).max() / unit, size / unit)
        scale = ScalarMappable(Normalize(style["vmin"], style["vmax"]), style["cmap"])
        mesh = Triangulation(view.points[:, 0] / unit, view.points[:, 1] / unit, view.triangles)
        shade(axes, mesh, view.values[:, index - 1] / unit, scale, is_cut=dim == 3)
        row.corrector_bar(index, scale)
    return publish({"cell": sheet}, folder)


def _field(fields: SampledField) -> Array | None:
    """Each simplex's mean conductivity over all directions, if that varies within a region."""
    if (values := fields.conductivities) is None:
        return None
    means = values if values.ndim == 1 else np.einsum("sii->s", values) / values.shape[1]
    _, firsts, regions = np.unique(fields.regions, return_index=True, return_inverse=True)
    return None if np.allclose(means, means[firsts][regions], atol=0) else means
