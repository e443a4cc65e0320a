"""What the tests share: the reference values, and what must hold in every run."""

import tomllib
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parents[1]
REFERENCE = tomllib.loads((ROOT / "tests/reference.toml").read_text(encoding="utf-8"))


def orders(sizes, errors):
    """The slopes between successive points on a log-log plot."""
    return np.diff(np.log(np.abs(errors))) / np.diff(np.log(sizes))


def assert_sound(result):
    """Energy and water balance, nothing is NaN, and the radii are in order."""
    case, data = result.case, result.dataset
    assert result.summary["energy_residual"] < 1e-9
    assert all(np.isfinite(data[name]).all() for name in data.data_vars if name != "thaw_time")
    assert (data.ice_fraction >= 0).all()
    if case.model == "composite":
        return
    if case.model != "sap":
        assert ((data.s_iw >= 0) & (data.s_iw <= case.cell.interface_radius)).all()
        return
    fiber, vessel = case.fiber, case.vessel
    assert ((data.s_gi > 0) & (data.s_gi <= data.s_iw) & (data.s_iw <= fiber.radius)).all()
    assert ((data.bubble_radius > 0) & (data.bubble_radius < vessel.radius)).all()

    def water(cell):
        """In one vessel and its fibers, from the saved radii alone."""
        in_fiber = fiber.radius**2 - cell.s_iw**2 + 0.917 * (cell.s_iw**2 - cell.s_gi**2)
        in_vessel = vessel.radius**2 - cell.bubble_radius**2
        return np.pi * (vessel.fibers * fiber.length * in_fiber + vessel.length * in_vessel)

    kept = water(data) - data.get("root_volume", 0)
    assert abs(kept / kept[0] - 1).max() < 1e-13
