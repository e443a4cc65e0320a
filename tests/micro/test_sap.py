"""The vessel's gas, and the rigid vessel at both ends of the bubble's stretch."""

import numpy as np
import pytest
from checks import assert_sound
from pytest import approx
from scipy.optimize import minimize_scalar

from femsap import load_case, simulate
from femsap.errors import SolverError
from femsap.micro.sap.wall import Wall, through_wall
from femsap.simulation.building.assembly import wood_of

pytestmark = pytest.mark.filterwarnings("ignore:every run starts with ice:femsap.FemsapWarning")

SMALL = {"stem.radius": 0.005, "numerics.elements": 4, "time.end": "1 d"}
HENRY = {"vessel.henry": 0.0274, "vessel.sugar": 88}


def run(changes, base="sap"):
    result = simulate(load_case(base, SMALL | changes))
    assert_sound(result)
    return result.case, result.dataset


def bubble_pressure(case, radius, temperature):
    vessel = case.vessel
    room, first = (r**2 + vessel.henry * (vessel.radius**2 - r**2) for r in (radius, vessel.bubble_radius))
    warming = (temperature + 273.15) / (case.stem.initial_temperature + 273.15)
    return vessel.gas_pressure * warming * first / room - 2 * case.water.surface_tension / radius


def extreme_radius(case, sign, bounds):
    """Where the bubble's pressure at 10 °C is highest (sign −1) or lowest."""
    return 1e-6 * minimize_scalar(lambda r: sign * bubble_pressure(case, 1e-6 * r, 10), bounds=bounds).x


def test_the_vessel_s_gas_refers_to_the_temperature_at_the_start():
    _, data = run({"stem.initial_temperature": 25, "fiber.wall_conductivity": 0})
    assert float(data.vessel_pressure[0, 0]) == approx(1e5 - 0.152 / 6e-6, rel=1e-12)
    assert float(data.vessel_pressure[-1, 0]) == approx(1e5 * 283.15 / 298.15 - 0.152 / 6e-6, rel=1e-6)


def test_a_bubble_that_would_dissolve_stops_and_the_pressure_balances_the_wall():
    case, data = run(HENRY)
    last = data.isel(time=-1, x=0)
    assert float(last.bubble_radius) == approx(extreme_radius(case, -1, (0.5, 6)), rel=2e-2)
    assert float(last.vessel_pressure) == approx(float(last.fiber_pressure) + 8.314 * 88 * 283.15, rel=1e-6)
    assert last.vessel_pressure > bubble_pressure(case, last.bubble_radius, 10) + 1e4
    assert data.vessel_pressure.max() < 1.001 * last.vessel_pressure


@pytest.mark.parametrize("gas", [1e5, 3e4], ids=["fills the vessel", "turns unstable"])
def test_a_bubble_that_would_grow_on_stops_and_the_pressure_balances_the_roots(gas):
    dry = {"roots.conductance": 1e-20, "roots.soil_pressure": -5e4, "vessel.gas_pressure": gas}
    case, data = run(dry | {"fiber.wall_conductivity": 0, "stem.initial_temperature": 10})
    last = data.isel(time=-1, x=0)
    assert float(last.bubble_radius) == approx(extreme_radius(case, 1, (6, 20)), rel=1e-3)
    assert float(last.vessel_pressure) == approx(-5e4, rel=1e-6)


def test_a_rigid_vessel_lets_go_when_the_flows_reverse():
    """The roots drain it, and then it has its bubble's pressure again."""
    case, data = run(HENRY | {"roots.conductance": 3e-22, "time.end": "10 d", "time.outputs": 5000})
    cell = data.isel(x=-1)
    excess = (cell.vessel_pressure - bubble_pressure(case, cell.bubble_radius, cell.temperature)).values
    assert excess.max() > 1e4 and excess.min() > -1e-3
    assert excess[-1] == approx(0, abs=1e-3)
    assert cell.bubble_radius[-1] > 1.5 * cell.bubble_radius.min()


def test_a_frozen_rigid_vessel_keeps_its_pressure():
    dry = {"roots.conductance": 1e-19, "roots.soil_pressure": -5e4, "stem.initial_temperature": 5}
    _, data = run(dry | {"surface.air_temperature": -20, "surface.heat_transfer": 1}, "freeze-thaw")
    solid = data.isel(x=0).where(data.temperature[:, 0] < -1, drop=True)
    assert np.ptp(solid.temperature.values) > 5
    assert solid.bubble_radius.values == approx(2e-5, rel=1e-6)
    assert np.ptp(solid.vessel_pressure.values) < 0.1


@pytest.mark.parametrize("seed", range(24))
def test_any_vessel_goes_through_frost_and_thaw(seed):
    random = np.random.default_rng(seed)
    changes = {
        "vessel.henry": random.choice([0, 0.0274, 0.0274, 0.2, 1]),
        "vessel.sugar": random.uniform(0, 300),
        "vessel.gas_pressure": 10 ** random.uniform(4.3, 5.7),
        "vessel.bubble_radius": random.uniform(2e-6, 1.95e-5),
        "water.surface_tension": random.choice([0, 0.076, 0.076]),
        "roots.conductance": random.choice([0, 3e-22, 1e-19]),
        "roots.backflow": random.choice([0, 0.2, 1]),
        "roots.soil_pressure": random.uniform(-1e5, 4e5),
        "stem.radius": 0.02,
        "numerics.elements": 10,
        "time.end": "2 d",
    }
    assert abs(run(changes, "freeze-thaw")[1].vessel_pressure).max() < 1e7


def test_a_flow_through_the_wall_that_does_not_converge_is_an_error():
    step = Wall(start=0.0, limit=0.0, melted=0.0, frozen=True, temperature=-1.0, span=1.0)
    with pytest.raises(SolverError, match="through the fiber wall"):
        through_wall(wood_of(load_case("sap"), 0.0), step, np.nan, 0.0)
