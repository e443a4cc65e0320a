"""What the figures of a cell share: the heading, panels to scale, and the keys to their colors."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.patches import Patch, Polygon
from matplotlib.ticker import MaxNLocator

from ...arrays import Array
from ..figure import FONT, Sheet, wrap
from ..units import supported

# Okabe and Ito's colors for color-blind readers, lightest first so that the mesh shows on them.
_COLORS = ("#56b4e9", "#e69f00", "#009e73", "#f0e442", "#cc79a7", "#d55e00", "#0072b2")
_LOG_CONTRAST = 100  # Conductivities that span a higher ratio get a logarithmic color bar.
_LEAST_ASPECT = 0.2  # a panel's height over its width, so that a long, thin cell leaves room for labels
_MOST_DIGITS = 6
# In inches.
SIDE, _MARGIN = 2.5, 0.75  # a panel's width, and the space to its left
_TOP, _RIGHT = 0.75, 0.3  # the space for the titles, and that after the last panel
_AXIS_LABELS, _COLOR_BAR, _LEGEND_ROW = 0.7, 0.5, 0.18  # heights below the panels
_TITLE_LINE = 0.2


def heading(tensor: Array, error: float, converged: bool) -> str:
    """Π in words, with the digits that its error supports. Entries off the diagonal are named if they exceed it."""
    texts = [[supported(entry, error, _MOST_DIGITS) for entry in row] for row in tensor]
    along = [f"{texts[i][i]} along {'xyz'[i]}" for i in range(len(tensor))]
    coupled = [
        f"{texts[i][j]} between {'xyz'[i]} and {'xyz'[j]}"
        for i, j in combinations(range(len(tensor)), 2)
        if abs(tensor[i, j]) > max(error, 1e-12 * np.abs(tensor).max())
    ]
    text = f"Effective conductivity {', '.join(along)}; estimated error {error:.2g}"
    return text + " (not converged)" * (not converged) + f"\nCoupling {', '.join(coupled)}" * bool(coupled)


def new_sheet(columns: int, height: float, title: str) -> Sheet:
    """`height` is from the bottom edge to the top of the highest panels."""
    sheet = Sheet(figsize=(columns * (_MARGIN + SIDE) + _RIGHT, height + _TOP + _TITLE_LINE * title.count("\n")))
    sheet.heading(title)
    return sheet


def panel_height(spans: Array) -> float:
    """For a row of views with these widths and heights."""
    return SIDE * max(_LEAST_ASPECT, (spans[:, 1] / spans.max(axis=1)).max())


def footer_height(conductivities: dict[str, Any]) -> float:
    """Below a row of panels, with room for the key to these regions."""
    groups = len(_color_groups(conductivities))
    return _AXIS_LABELS + max(_COLOR_BAR, _LEGEND_ROW * groups * (groups <= len(_COLORS)))


def length_unit(size: float) -> float:
    """1, or a power of 1000 if the tick labels would otherwise be long."""
    return 1.0 if 0.01 <= size < 1e4 else 1000.0 ** np.floor(np.log10(size) / 3 + 1e-9)


def corrector_style(largest: float, size: float) -> dict[str, Any]:
    """The floor keeps the round-off of a vanishing corrector from filling the color scale."""
    limit = max(largest, 1e-9 * size)
    return {"cmap": "RdYlBu_r", "vmin": -limit, "vmax": limit}


class Row(NamedTuple):
    """Panels side by side, with their keys below them."""

    sheet: Sheet
    bottom: float
    height: float
    unit: float
    """Of the lengths that are shown."""

    def panel(self, index: int, title: str, outline: Array, names: Sequence[str]) -> Axes:
        """The axes of one panel, to scale and with the cell's outline."""
        outline = outline / self.unit
        axes = self.sheet.panel(_MARGIN + index * (_MARGIN + SIDE), self.bottom, SIDE, self.height)
        axes.set_title(title, fontsize=FONT, y=1, pad=12)
        axes.add_patch(Polygon(outline, fill=False, linewidth=0.8, zorder=3, clip_on=False))
        (left, low), (right, high) = outline.min(axis=0), outline.max(axis=0)
        axes.set(xlim=(left, right), ylim=(low, high), aspect="equal")
        axes.spines[:].set_visible(False)
        extents = np.ptp(outline, axis=0)
        for axis, share, name in zip((axes.xaxis, axes.yaxis), extents / extents.max(), names, strict=True):
            axis.set_major_locator(MaxNLocator(max(1, round(5 * share)), steps=[1, 2, 5, 10], min_n_ticks=1))
            axis.set_label_text(self._in_unit(name), fontsize=FONT)
        return axes

    def corrector_bar(self, index: int, colors: ScalarMappable) -> None:
        bar = self._color_bar(index, colors, self._in_unit("corrector μ"))
        bar.locator_params(axis="x", nbins=5)
        bar.ticklabel_format(axis="x", scilimits=(-3, 4))

    def region_colors(self, conductivities: dict[str, Any]) -> list:
        """Draw a legend below the first panel, or a color bar for many conductivities. Holes are blank."""
        if len(groups := _color_groups(conductivities)) <= len(_COLORS):
            return self._legend(groups, conductivities)
        means = [k if isinstance(k, float) else np.mean(_principal(k)) for k in conductivities.values()]
        return self.conductivity_colors(np.array(means))[0].tolist()

    def conductivity_colors(self, *values: Array) -> list[Array]:
        """Draw a color bar for these conductivities, and give their colors. Holes are blank."""
        high = max(part.max() for part in values) or 1.0
        low = min(part.min(where=part > 0, initial=high) for part in values)
        scale = ScalarMappable((LogNorm if high > _LOG_CONTRAST * low else Normalize)(low, high), colormaps["summer"])
        self._color_bar(0, scale, "conductivity k")
        return [np.where(part[..., None] > 0, scale.to_rgba(np.maximum(part, low)), 1.0) for part in values]

    def _in_unit(self, name: str) -> str:
        return name if self.unit == 1 else f"{name} ($\\times 10^{{{np.log10(self.unit):.0f}}}$)"

    def _color_bar(self, index: int, colors: ScalarMappable, label: str) -> Axes:
        bar = self.sheet.panel(_MARGIN + index * (_MARGIN + SIDE), self.bottom - 0.68, SIDE, 0.1)
        self.sheet.colorbar(colors, cax=bar, orientation="horizontal")
        bar.set_xlabel(label, fontsize=FONT)
        return bar

    def _legend(self, groups: list[list[str]], conductivities: dict[str, Any]) -> list[str]:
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
        anchor = (_MARGIN + SIDE / 2, self.bottom - 0.45) / self.sheet.get_size_inches()
        legend = self.sheet.legend(
            keys, labels, loc="upper center", bbox_to_anchor=tuple(anchor), fontsize=FONT - 1, frameon=False
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
        return [colors[name] for name in conductivities]


def _principal(conductivity: Any) -> Array:
    """Of a number, of values along the axes or of a matrix."""
    return np.linalg.eigvalsh(conductivity)[::-1] if np.ndim(conductivity) > 1 else np.atleast_1d(conductivity)


def _color_groups(conductivities: dict[str, Any]) -> list[list[str]]:
    """The regions of each color. Regions of equal conductivity share one only if the colors would run out."""
    groups: dict[object, list[str]] = {}
    for name, value in conductivities.items():
        groups.setdefault(str(value) if len(conductivities) > len(_COLORS) else name, []).append(name)
    return list(groups.values())
