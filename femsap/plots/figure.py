"""Figures that need no display, are laid out in inches, and show in a notebook."""

import base64
import io
import sys
import threading
import weakref
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from string import ascii_lowercase
from textwrap import fill
from typing import Any, cast

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure

from ..arrays import Array
from ..files import PathLike, make_folder, together, write_bytes

FONT = 9  # points
DPI = 150
BLUE, ORANGE, GRAY = "#0072b2", "#d55e00", "#555555"
SHADE = "#fdeec2"  # behind a span of time
_FULLEST = 0.93  # of a figure's width, for a line of text, which comes out a little wider at some resolutions
_LONGEST_NAME = 14  # characters of a probe's name
_MOST_UNCLAIMED = 12  # figures that wait for plt.show() though the caller kept none; pyplot warns of 20
_unclaimed: deque[weakref.ref[Figure]] = deque()


class Sheet(Figure):
    """A figure whose panels are placed by hand, because a layout engine would draw everything twice."""

    saved_dpi = DPI

    def picture(self, left: float, bottom: float, width: float, height: float) -> Axes:
        """Add axes, at a place given in inches."""
        across, up = self.get_size_inches()
        return self.add_axes((left / across, bottom / up, width / across, height / up))

    def panel(self, left: float, bottom: float, width: float, height: float) -> Axes:
        """As `picture`, with ticks in the manual's style."""
        axes = self.picture(left, bottom, width, height)
        axes.tick_params(labelsize=FONT - 1, length=3)
        for axis in (axes.xaxis, axes.yaxis):
            axis.get_offset_text().set_fontsize(FONT - 1)
        # A title with a fixed height spares matplotlib from measuring every tick label to place it.
        axes.set_title("", y=1)
        return axes

    def heading(self, text: str, **style: Any) -> None:
        """Write the title along the top edge, in smaller type if it would not fit."""
        title = self.suptitle(text, y=1 - 0.1 / self.get_figheight(), fontsize=FONT + 2, parse_math=False, **style)
        title.set_fontsize((FONT + 2) * self._shrinkage(title))

    def key(self, keys: Sequence[Artist], labels: list[str]) -> None:
        """A legend for all the panels, in one row below the title."""
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 1 - 0.28 / self.get_figheight())}
        style: dict[str, Any] = place | {
            "ncols": len(keys),
            "columnspacing": 1.2,
            "handlelength": 1.4,
            "frameon": False,
        }
        trial = self.legend(keys, labels, fontsize=FONT, **style)
        size = FONT * self._shrinkage(trial)
        trial.remove()
        self.legend(keys, labels, fontsize=size, **style)

    def _shrinkage(self, artist: Artist) -> float:
        width = artist.get_window_extent(RendererAgg(1, 1, self.dpi)).width
        return min(1.0, _FULLEST * self.bbox.width / max(width, 1))

    def flag(self, text: str) -> None:
        """Put a warning at the start of the title."""
        self.heading(f"{text}. {self.get_suptitle()}", color=ORANGE)

    def _repr_png_(self) -> bytes:
        _close([self])  # A notebook would show it again as one of pyplot's.
        return _png(self)


class Figures(dict[str, Figure]):
    """Figures by name. A notebook shows them all."""

    def _repr_html_(self) -> str:
        _close(self.values())
        images = (base64.b64encode(_png(figure)).decode() for figure in self.values())
        return "".join(f'<img src="data:image/png;base64,{png}" style="max-width:100%">' for png in images)


def _png(figure: Figure) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=getattr(figure, "saved_dpi", DPI), pil_kwargs={"compress_level": 1})
    return stream.getvalue()


def publish(sheets: dict[str, Sheet], folder: PathLike | None) -> dict[str, Figure]:
    """The figures for the caller, also written to `folder`/NAME.png if there is a folder.

    They join pyplot, so that `plt.show()` shows them, unless they are saved for a caller who does not use it.
    pyplot would hold them for ever, so they leave it once the caller has let go and enough newer ones have followed.
    """
    if folder is not None:
        save_sheets(sheets, folder)
    figures = Figures(sheets)
    if _may_open_windows() and (folder is None or "matplotlib.pyplot" in sys.modules):
        with suppress(ImportError):  # The backend is missing, which plt.show() will say. Saving needs none.
            _open(sheets.values())
            weakref.finalize(figures, _close_later, list(sheets.values())).atexit = False
    return figures


def save_sheets(sheets: dict[str, Sheet], folder: PathLike) -> None:
    with together():
        for name, sheet in sheets.items():
            write_bytes(make_folder(folder) / f"{name}.png", _png(sheet))


def _may_open_windows() -> bool:
    return threading.current_thread() is threading.main_thread()


def _open(sheets: Iterable[Figure]) -> None:
    """Hand figures to pyplot. The one on which the caller is drawing stays its current figure."""
    from matplotlib import pyplot

    current = pyplot.gcf() if pyplot.get_fignums() else None
    with pyplot.rc_context({"figure.max_open_warning": 0}):  # These are closed in time, by `_close_later`.
        for sheet in sheets:
            pyplot.figure(FigureClass=cast(type[Figure], lambda *_, sheet=sheet, **__: sheet))
    if current:
        pyplot.figure(current)


def _close(sheets: Iterable[Figure]) -> None:
    if (pyplot := sys.modules.get("matplotlib.pyplot")) and _may_open_windows():
        for sheet in sheets:
            pyplot.close(sheet)


def _close_later(sheets: list[Figure]) -> None:
    _unclaimed.extend(map(weakref.ref, sheets))
    while len(_unclaimed) > _MOST_UNCLAIMED:
        _close(filter(None, [_unclaimed.popleft()()]))


def letter(index: int) -> str:
    """The tag by which a caption names a panel: (a), (b) and so on, then numbers."""
    return f"({ascii_lowercase[index] if index < len(ascii_lowercase) else index + 1})"


def tag_panel(axes: Axes, index: int, width: float) -> None:
    """Put its letter beside a panel that is so many inches wide, and leave its frame open at the top and right."""
    axes.text(-0.67 / width, 1.05, letter(index), transform=axes.transAxes, fontsize=FONT, weight="bold")
    axes.spines[["top", "right"]].set_visible(False)


def time_colors(count: int) -> Array:
    """For the curves of successive times. They stop short of a yellow that would not show on white."""
    return colormaps["viridis"](np.linspace(0, 0.88, count))


def wrap(text: str, width: int, lines: int) -> str:
    """`text` broken, and cut if need be, to fit a fixed margin."""
    return fill(text, width, max_lines=lines, placeholder="…")


def short_name(name: str) -> str:
    """A long name keeps its end, where those of a series differ."""
    return name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}"


def legend_above(axes: Axes, keys: Sequence[Artist], labels: list[str]) -> None:
    """A legend above the axes, where it can hide no curve."""
    axes.legend(
        keys,
        labels,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        borderaxespad=0,
        ncols=len(keys),
        columnspacing=1,
        handletextpad=0.5,
        fontsize=FONT - 1,
        frameon=False,
    )


def widen_flat_range(axes: Axes, least: float = 0.0) -> None:
    """Keep a nearly constant field, or one within `least` of zero, from being magnified into noise."""
    low, high = axes.get_ylim()
    middle = (low + high) / 2
    reach = max(high - middle, 0.005 * abs(middle), least)
    axes.set_ylim(middle - reach, middle + reach)
