"""The figures of sweeps, from made-up runs."""

import numpy as np
import pytest
from plots.reading import assert_tidy

from femsap.plots.sweep import plot_sweep
from femsap.studies.sweeps.driver import make_plan
from femsap.studies.sweeps.outcome import combine

RADII = {"stem.radius": [0.3, 0.1, 0.2]}
FILES = {"surface.weather": [r"$\nonsense{$.csv", "_b.csv", "a long way down/from the working folder/c.csv"]}
OTHERS = {"stem.shape": ["slab", "cylinder"], "surface.heat_transfer": [1.0, np.inf]}


def dataset(axes, failed=1):
    """The first run fails, the second never thaws, and the others thaw in as many hours as their number."""
    hours = [None, None, *range(2, np.prod([len(values) for values in axes.values()]))]
    runs = [{"status": "done", "thaw_time_s": hour and 3600.0 * hour, "pi": 0.8} for hour in hours]
    runs[:failed] = [{"status": "failed", "error": "no"}] * failed
    return combine(make_plan("ice-bars", RADII, None)._replace(axes=axes), runs)


@pytest.mark.parametrize(
    ("axes", "panels"),
    [
        (RADII, 1),
        (FILES, 1),
        (FILES | RADII, 1),
        (FILES | RADII | OTHERS, 4),
        ({"vessel.sugar": [1, 2, 3, 4]} | FILES | RADII | OTHERS, 12),
        ({"vessel.sugar": [1, 2, 3, 4], "vessel.fibers": [1, 2]} | FILES | RADII | OTHERS, 6),
    ],
)
def test_any_number_of_keys_is_readable(axes, panels):
    (figure,) = plot_sweep(dataset(axes)).values()
    assert len(figure.axes) == panels
    assert [text.get_text() for text in figure.legends[0].get_texts()][-2:] == ["failed", "never thaws"]
    assert_tidy(figure)


def test_curves_are_sorted_and_gaps_are_marked():
    (axes,) = plot_sweep(dataset({"stem.shape": ["slab", "cylinder"]} | RADII))["thaw_time_s"].axes
    slab, cylinder, failed, never = axes.lines
    np.testing.assert_allclose(slab.get_xydata(), [[10, np.nan], [20, 2], [30, np.nan]])
    np.testing.assert_allclose(cylinder.get_ydata(), [4, 5, 3])
    assert [*failed.get_xdata(), *never.get_xdata()] == pytest.approx([30, 10])
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("stem.radius (cm)", "Thaw time (h)")


def test_no_figure_of_an_earlier_sweep_is_left(tmp_path):
    plot_sweep(dataset(RADII), tmp_path)
    assert [file.name for file in tmp_path.iterdir()] == ["thaw_time_s.png"]
    assert plot_sweep(dataset(RADII, failed=3), tmp_path) == {}
    assert not list(tmp_path.iterdir())
