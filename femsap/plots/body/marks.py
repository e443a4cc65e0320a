"""What a map shows besides its field: the tap, the probes and the side from which the sun shines."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke

from ...arrays import Array
from ..figure import FONT
from .cuts import Plane

_IN_PLANE = 0.02  # of the body's size across a cut; a probe that is farther from it is hollow
_MOST_NAMES = 8  # of probes, beyond which they would hide the map
_FAINT = 5.0  # W/m² of the absorbed beam along the cut, below which no sun is shown
_SUN_AT = 0.445  # of a panel's width and height, from its middle
_HALO = [withStroke(linewidth=2, foreground="white")]


def mark_places(
    axes: Axes, plane: Plane, mesh: xr.Dataset, names: list[str], across: float, named: bool
) -> dict[str, Artist]:
    """Returns the legend's keys. `across` is the body's size normal to the plane."""
    keys: dict[str, Artist] = {}
    if "tap" in mesh:
        ends = mesh["tap"].values @ plane.frame.T
        (keys["tap"],) = axes.plot(*ends.T, color="#d7191c", linewidth=2, path_effects=_HALO, gid="tap")
    for name, point in zip(names, mesh["probes"].values, strict=False):
        in_plane, place = abs((point - plane.point) @ plane.normal) <= _IN_PLANE * across, plane.frame @ point
        style = {"color": "black", "markerfacecolor": "black" if in_plane else "white", "markersize": 3.5}
        (dot,) = axes.plot(*place, "o", path_effects=_HALO, gid=f"probe {name}", **style)  # type: ignore[arg-type]
        keys["probe" if in_plane else "probe outside the cut"] = dot
        if named and len(names) <= _MOST_NAMES:
            axes.annotate(
                name[:12], tuple(place), (3, 3), textcoords="offset points", fontsize=FONT - 2, path_effects=_HALO
            )
    return keys


def mark_sun(axes: Axes, plane: Plane, beam: Array, is_round: bool) -> dict[str, Artist]:
    """A sun in the panel's margin, if it shines along the plane. In an upright cut it is to the left or the right."""
    toward = plane.frame @ beam * [1, not plane.is_upright]
    if np.hypot(*toward) < _FAINT:
        return {}
    place = 0.5 + _SUN_AT * toward / (np.hypot(*toward) if is_round else np.abs(toward).max())
    style = {"marker": (10, 1, 0), "markersize": 10, "color": "#ffb000", "markeredgecolor": "#a05a00"}
    (sun,) = axes.plot(*place, linestyle="", markeredgewidth=0.4, transform=axes.transAxes, gid="sun", **style)  # type: ignore[arg-type]
    sun.set_clip_on(False)
    return {"side of the sun": sun}
