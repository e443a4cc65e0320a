from itertools import pairwise

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.dates import num2date

from femsap.plots.dates import show_dates
from femsap.plots.figure import Sheet


@pytest.mark.parametrize("start", ["2012-02-24", "2023-01-22", "2023-12-24"])
@pytest.mark.parametrize("days", [11, 22, 33, 70])
def test_each_day_has_its_own_month_and_room(start, days):
    axes = Sheet(figsize=(8, 2)).panel(0.5, 0.5, 7, 1)
    axes.set_xlim(np.datetime64(start), np.datetime64(start) + np.timedelta64(days, "D"))
    show_dates(axes, with_year=True)
    labels, renderer = axes.get_xticklabels(), FigureCanvasAgg(axes.figure).get_renderer()
    assert [label.get_text() for label in labels] == [f"{day:%d %b}" for day in num2date(axes.get_xticks())]
    boxes = [label.get_window_extent(renderer) for label in labels]
    assert min(right.x0 - left.x1 for left, right in pairwise(boxes)) > 0.1 * axes.figure.dpi
