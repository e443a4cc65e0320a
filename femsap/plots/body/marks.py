"""What a map shows besides its field: the tap, the probes, the profiles' path and the side of the sun."""

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox

from ...arrays import Array
from ..figure import FONT, GRAY, short_name
from .cuts import Plane

_IN_PLANE = 0.02  # of the body's size across a cut; a probe that is farther from it is hollow
_MOST_NAMES = 8  # of probes, beyond which they would hide the map
_BESIDE, _NAME_PITCH = 4, 9  # points, from a probe to its name and from one name to the next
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
        _name_probes(axes, dict(zip(names, mesh["probes"].values @ plane.frame.T, strict=False)))
    return keys


def _name_probes(axes: Axes, places: dict[str, Array]) -> None:
    """Each name lies toward the panel's middle. One that would cover a name or a probe moves on, tied by a line."""
    renderer, point = RendererAgg(1, 1, axes.figure.dpi), axes.figure.dpi / 72
    taken = [Bbox([dot, dot]).padded(2 * point) for dot in map(axes.transData.transform, places.values())]
    for name, place in places.items():
        right, up = np.where(axes.transLimits.transform(place) > 0.5, -1, 1)
        label = axes.annotate(
            short_name(name),
            tuple(place),
            (right * _BESIDE, up * _BESIDE),
            textcoords="offset points",
            ha="left" if right > 0 else "right",
            va="center",
            fontsize=FONT - 2,
            path_effects=_HALO,
            gid="name",
        )
        while (box := label.get_window_extent(renderer)).count_overlaps(taken):
            label.xyann = (right * _BESIDE, label.xyann[1] + up * _NAME_PITCH / 3)
        taken.append(box)
        if abs(label.xyann[1]) > _NAME_PITCH:
            tie = {"arrowstyle": "-", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 2}
            axes.annotate("", tuple(place), label.xyann, textcoords="offset points", arrowprops=tie)


def mark_path(axes: Axes, plane: Plane, path: Array) -> dict[str, Artist]:
    """As seen along the plane's normal."""
    (line,) = axes.plot(*(path @ plane.frame.T).T, ":", color=GRAY, linewidth=1, zorder=1.9, gid="path")
    return {"path of the profiles": line}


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
