"""Sap that flows around a stem and up it."""

import numpy as np
import pytest
from pytest import approx

from femsap import load_case, simulate
from femsap.simulation.building.body_mesh import body_mesh

WEIGHT = 1000 * 9.81  # Pa/m
TREE = {"stem.radius": 0.08, "stem.heartwood": 0.02, "stem.initial_temperature": 2, "numerics.elements": 12}
STILL = TREE | {"stem.shape": "trunk", "numerics.elements": 4, "surface.daily_swing": 0, "surface.air_temperature": 2}


def run(changes):
    result = simulate(load_case("maple", changes))
    assert result.summary["energy_residual"] < 1e-9 and result.summary["water_residual"] < 1e-9
    return result


def sap(changes):
    return run(TREE | {"time.end": "3 d"} | changes).summary["sap_volume_m3"]


def test_a_section_s_yield_tends_to_the_radial_stem_s_as_sap_flows_more_freely_around_it():
    radial = sap({})
    lacking = [1 - sap({"stem.shape": "section", "flow.tangential": k}) / radial for k in (1e-13, 1e-12, 1e-11, 1e-8)]
    assert lacking[0] > 0.03 and (np.diff(lacking) < 0).all()
    assert lacking[-1] == approx(0, abs=1e-3)


def test_turning_the_tap_with_the_sun_changes_nothing_but_a_shaded_tap_runs_later():
    def turned(tap, sun):
        sides = {"stem.shape": "section", "sun.beam": 120, "tap.azimuth": tap, "sun.azimuth": sun, "time.end": "1 d"}
        return run(TREE | sides).dataset.sap_volume.values

    facing = turned(180, 180)
    assert turned(37, 37) == approx(facing, abs=1e-3 * facing[-1])
    first_drops = [np.argmax(volume > 0.01 * facing[-1]) for volume in (facing, turned(0, 180))]
    assert np.diff(first_drops) >= 2  # half hours, by which the shaded side is later


@pytest.mark.parametrize("temperature", [2, -5])
def test_a_trunk_at_rest_is_hydrostatic_and_stays_so(temperature):
    air = {"stem.initial_temperature": temperature, "surface.air_temperature": temperature}
    data = run(STILL | air | {"tap.conductance": 0, "time.end": "20 d", "time.outputs": 5}).dataset
    pressure = data.vessel_pressure.dropna("node")
    assert float(abs(pressure - (1e5 - WEIGHT * pressure.z)).max()) < 1  # Pa, to which the flow is solved
    assert data.gauge_pressure.values == approx(-WEIGHT * 1.3, rel=1e-3)


def test_roots_feed_the_base_with_the_conductance_of_all_its_vessels():
    """Under a steady vacuum, and with wood that hardly resists, the roots and the tap are two resistances in series."""
    roots, tap, vacuum = 3e-21, 3e-12, 5e4
    changes = dict.fromkeys(["flow.radial", "flow.tangential", "flow.axial"], 1e-5) | {"roots.conductance": roots}
    result = run(STILL | changes | {"tap.vacuum": vacuum, "time.end": "200 d"})
    case, data = result.case, result.dataset.isel(time=-1)
    vessels = np.pi * (0.08**2 - 0.02**2) * 4 / (case.vessel.fibers * case.cell.size**2 * case.fiber.length)
    assert float(data.sap_flow) == approx((vacuum - WEIGHT * 1.3) / (1 / (roots * vessels) + 1 / tap), rel=2e-3)
    fed = data.root_volume.fillna(0).values != 0
    assert fed.any() and not body_mesh(case).heights[fed].any()
