import numpy as np
from pytest import approx

from femsap import load_case, simulate
from femsap.simulation.saving.thaws import frost_depth


def test_frost_reaches_the_deepest_node_that_is_at_least_half_frozen():
    almost = np.nextafter(0.5, 0)
    frozen = [[0, 0, 0, almost], [0, almost, 1, 1], [0, 0.5, 1, 1], [almost, 1, 0, 0], [0.5, 0, 0, 0]]
    assert frost_depth(np.array([0.3, 0.2, 0.05, 0]), np.array(frozen)) == approx([0, 0.05, 0.2, 0.2, 0.3])


def test_a_run_saves_that_depth():
    data = simulate(load_case("freeze-thaw", {"numerics.elements": 10, "time.end": "1 d", "time.outputs": 500})).dataset
    deepest = data.x.where(data.frozen_fraction >= 0.5).min("x")
    assert data.frost_depth.values == approx((0.04 - deepest).fillna(0).values)
    assert len(np.unique(data.frost_depth)) > 5
