"""Cells give the same result on any number of threads."""

import pytest
import xarray

from femsap import load_case, simulate
from femsap.kernels import ranges

SECTION = {"stem.shape": "section", "numerics.elements": 6, "numerics.tolerance": 0.1, "time.outputs": 3}
FROST = {"stem.radius": 0.06, "stem.initial_temperature": 0.5, "surface.air_temperature": -8.0, "time.end": 3600}


@pytest.mark.parametrize(("base", "changes"), [("maple", FROST), ("composite", {"numerics.rings": 3, "time.end": 5})])
def test_one_thread_and_two_agree_to_the_last_bit(base, changes, monkeypatch):
    monkeypatch.setattr(ranges, "_LEAST_WORK", 1)  # So that even these few cells are shared out.
    monkeypatch.setattr(ranges, "_MOST_RANGES", 4)
    datasets = []
    for count in "12":
        monkeypatch.setenv("NUMBA_NUM_THREADS", count)
        datasets.append(simulate(load_case(base, SECTION | changes)).dataset)
    xarray.testing.assert_equal(*datasets)
