import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.tri import Triangulation

from femsap.plots.figure import Sheet
from femsap.plots.shading import shade


def test_a_fan_of_needles_has_no_streaks():
    rim = np.linspace(0, 1, 300)
    x, y = np.r_[0, np.ones(300), rim[-2::-1]], np.r_[0, rim, np.ones(299)]
    triangles = [[0, corner, corner + 1] for corner in range(1, len(x) - 1)]
    canvas, scale = FigureCanvasAgg(Sheet(figsize=(2, 2), dpi=100)), ScalarMappable(Normalize(0, 1), "RdYlBu_r")
    axes = canvas.figure.picture(0, 0, 2, 2)
    shade(axes, Triangulation(x, y, triangles), x, scale, is_cut=True)
    axes.set(xlim=(0, 1), ylim=(0, 1))
    canvas.draw()
    exact = scale.to_rgba((np.arange(200) + 0.5) / 200)
    assert np.abs(np.asarray(canvas.buffer_rgba()) / 255 - exact)[5:-5, 5:-5].max() < 0.06
