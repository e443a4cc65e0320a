"""Reads figures as their viewer does."""

from itertools import combinations

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.transforms import Bbox

SI = {"°C": 1, "kPa": 1e3, "MPa": 1e6, "pL": 1e-15, "µm": 1e-6, "mm": 1e-3, "cm": 1e-2, "m": 1}
SI |= {"ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400, "": 1, "mol m-3": 1}


def part(figure, name):
    (found,) = figure.findobj(lambda artist: artist.get_gid() == name)
    return found


def legend_times(figure):
    """The seconds of labels such as "1 h 30 min"."""
    labels = (text.get_text().split() for text in figure.legends[0].get_texts())
    return np.array([np.dot(list(map(float, words[::2])), [SI[unit] for unit in words[1::2]]) for words in labels])


def assert_tidy(figure):
    """No panel, legend or heading overlaps another or leaves the figure, and no legend lies on data."""
    renderer = FigureCanvasAgg(figure).get_renderer()
    panels = {}  # Twin axes make one panel.
    for axes in figure.axes:
        panels.setdefault(axes.get_position().bounds, []).append(axes.get_tightbbox(renderer))
    boxes = [
        *map(Bbox.union, panels.values()),
        *(item.get_tightbbox(renderer) for item in figure.legends + figure.texts),
    ]
    assert all(figure.bbox.contains(*box.p0) and figure.bbox.contains(*box.p1) for box in boxes)
    legends = [axes.get_legend().get_window_extent(renderer).padded(-1) for axes in figure.axes if axes.get_legend()]
    assert not any(legend.overlaps(axes.bbox) for legend in legends for axes in figure.axes)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
