"""A `Bound` function checks the types of its first call only, so every later call must have the same."""

import numba
import pytest

from femsap import load_case, simulate
from femsap.kernels import Bound

FROST = {"surface.air_temperature": 1, "surface.daily_swing": 9, "stem.radius": 0.01, "time.end": 43_200}


@pytest.mark.parametrize(
    ("base", "changes"),
    [("ice-bars", {}), ("sap", FROST), ("freeze-thaw", FROST), ("ice-bars", FROST | {"cell.formulation": "two-phase"})],
)
def test_each_function_has_one_signature(base, changes, monkeypatch):
    call, signatures = Bound.__call__, {}

    def checked(self, *arguments):
        signatures.setdefault(self, set()).add(tuple(map(numba.typeof, arguments)))
        return call(self, *arguments)

    monkeypatch.setattr(Bound, "__call__", checked)
    simulate(load_case(base, changes | {"numerics.elements": 4, "numerics.tolerance": 0.1}))
    assert {len(found) for found in signatures.values()} == {1}
