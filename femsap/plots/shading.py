"""A field on triangles, in smooth colors."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.tri import Triangulation

from ..arrays import Array

_BANDS = 63  # too many to tell apart, and odd, so that a field which vanishes lies within one


def shade(axes: Axes, mesh: Triangulation, values: Array, scale: ScalarMappable, is_cut: bool) -> Artist:
    """A cut through tetrahedra is full of needles, which Gouraud shading would draw as streaks. It gets contours."""
    style: dict[str, Any] = {"norm": scale.norm, "cmap": scale.cmap}
    if not is_cut:
        return axes.tripcolor(mesh, values, shading="gouraud", rasterized=True, **style)
    return axes.tricontourf(mesh, values, np.linspace(*scale.get_clim(), _BANDS + 1), extend="both", **style)
