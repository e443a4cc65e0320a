"""Heat in a sphere, a section, a trunk and a user's mesh."""

import numpy as np
import pandas as pd
import pytest
from checks import REFERENCE, orders
from pytest import approx
from scipy.spatial import Delaunay
from skfem import MeshTet, MeshTri

from femsap import Cell, Exchange, load_case, simulate
from femsap.simulation.building.body_mesh import body_mesh

HEAT_CAPACITY, CONDUCTIVITY = 2e6, 2.0
# No cells, and a surface that is held at 0 °C.
PLAIN = {
    "cell.geometry": Cell((1, 1), []),
    "matrix.conductivity": CONDUCTIVITY,
    "matrix.heat_capacity": HEAT_CAPACITY,
    "stem.initial_temperature": 1,
    "surface.air_temperature": 0,
    "surface.heat_transfer": np.inf,
    "numerics.tolerance": 1e-6,
    "time.outputs": 2,
}
DIFFUSIVITY = CONDUCTIVITY / HEAT_CAPACITY
MODES = np.arange(1, 200)


def run(base, changes, **options):
    result = simulate(load_case(base, changes), **options)
    assert result.summary["energy_residual"] < 1e-9 and result.summary.get("water_residual", 0) < 1e-9
    return result


def scattered(kind, count, seed=0):
    """A Delaunay mesh of random points, in a square or cube of 5 cm."""
    dim = len(kind().p)
    points = np.random.default_rng(seed).uniform(-0.2, 1.2, (count, dim)).clip(0, 1)
    points = np.unique(np.vstack([points, kind().p.T]), axis=0)
    cells = Delaunay(points).simplices
    cells = cells[np.abs(np.linalg.det(np.diff(points[cells], axis=1))) > 1e-12]
    return kind(np.ascontiguousarray(0.05 * points.T), np.ascontiguousarray(cells.T))


def test_a_sphere_cools_as_its_series_says():
    radius, time, counts = 0.1, 1000.0, np.array([10, 20, 40])
    exact = 2 * (-1) ** (MODES + 1) @ np.exp(-DIFFUSIVITY * time * (np.pi * MODES / radius) ** 2)
    sphere = PLAIN | {"stem.shape": "sphere", "stem.radius": radius, "time.end": time}
    middles = [run("composite", sphere | {"numerics.elements": count}).dataset.temperature[-1, 0] for count in counts]
    assert orders(1 / counts, np.array(middles) - exact) == approx(2, abs=0.15)
    assert middles[-1] == approx(exact, abs=1e-3)


@pytest.mark.parametrize(("kind", "counts"), [(MeshTri, [8, 16, 32]), (MeshTet, [8, 16])])
def test_a_box_turned_with_its_anisotropic_pi_cools_as_a_product_of_slabs(kind, counts):
    """Π has every entry, and the exact answer is that along its principal axes."""
    dim, time = len(kind().p), 300.0
    sides, principal = np.array([0.2, 0.1, 0.06])[:dim], np.array([5, 1, 0.3])[:dim]
    turn = np.linalg.qr(np.random.default_rng(1).normal(size=(dim, dim)))[0]
    pi = turn @ np.diag(principal) @ turn.T
    odd = 2 * MODES - 1
    decay = np.exp(-DIFFUSIVITY * time * principal * (np.pi * odd[:, None] / sides) ** 2)
    exact = np.prod(4 / np.pi * (-1) ** (MODES + 1) / odd @ decay)
    changes = PLAIN | {
        "cell.geometry": Cell((1,) * dim, [], conductivity=((pi + pi.T) / 2).tolist()),
        "probes.middle.point": turn @ sides / 2,
        "time.end": time,
        "numerics.tolerance": 1e-5,
    }
    errors = []
    for count in counts:
        box = kind.init_tensor(*(np.linspace(0, side, count + 1) for side in sides))
        data = run("composite", changes | {"stem.mesh": kind(turn @ box.p, box.t)}).dataset
        errors.append(float(data.middle_temperature[-1]) - exact)
    assert orders(1 / np.array(counts), errors) == approx(2, abs=0.2)
    assert (4 * errors[-1] - errors[-2]) / 3 == approx(0, abs=1e-3)


def test_a_section_under_a_beam_reaches_its_steady_state():
    known = REFERENCE["section"]["beam"]
    places = {"sunny": (0.01, 180), "flank": (0.01, 90), "shaded": (0.01, 0), "axis": (0.1, 0)}
    probes = {name: {"depth": depth, "azimuth": azimuth} for name, (depth, azimuth) in places.items()}
    last = run("maple", known["set"] | {"probes": probes, "time.outputs": 2}).dataset.isel(time=-1)
    assert [float(last[f"{name}_temperature"]) for name in places] == approx(known["temperature"], abs=0.05)


@pytest.mark.parametrize(
    ("body", "shadow_per_volume"),
    [
        ({"stem.shape": "cylinder"}, 2 / (np.pi * 0.1)),
        ({"stem.shape": "sphere"}, 0.75 / 0.1),
        ({"stem.shape": "section", "numerics.elements": 8}, 2 / (np.pi * 0.1)),
        ({"stem.shape": "trunk", "numerics.elements": 4}, 2 / (np.pi * 0.1)),
        ({"stem.mesh": scattered(MeshTet, 100)}, (np.cos(np.pi / 6) + np.sin(np.pi / 6)) / 0.05),
    ],
)
def test_an_insulated_body_keeps_the_light_that_its_shadow_lacks(body, shadow_per_volume):
    sun = {"sun.beam": 500, "sun.azimuth": 210, "surface.heat_transfer": 0, "time.end": 1e4, "numerics.tolerance": 1e-2}
    case = load_case("composite", PLAIN | body | sun)
    temperatures, volumes = simulate(case).dataset.temperature.values[-1], body_mesh(case).volumes
    warming = 0.7 * 500 * shadow_per_volume * 1e4 / HEAT_CAPACITY
    assert temperatures @ volumes / volumes.sum() - 1 == approx(warming, rel=1e-3)


@pytest.mark.parametrize("shape", ["section", "trunk"])
@pytest.mark.parametrize("base", ["ice-bars", "sap"])
def test_without_sun_a_round_body_thaws_as_the_radial_stem(base, shape):
    assert run(base, {"stem.shape": shape, "time.outputs": 2}).thaw_time == approx(run(base, {}).thaw_time, rel=0.01)


class Sponge:
    """A user's law: each cell takes heat in proportion to the matrix's temperature, up to a limit."""

    scale = (1e6,)

    def initial(self, temperature, enthalpy):
        return np.zeros((1, len(temperature)))

    def exchange(self, step):
        rate, low, high = 1e4 * step.dt, -step.state[0], 1e6 - step.state[0]
        return Exchange(
            lambda temperature, enthalpy: np.clip(rate * temperature, low, high),
            [low / rate, high / rate],
            lambda temperature, enthalpy, heat: step.state + heat,
        )

    def energy(self, state):
        return state[0]

    def ice_fraction(self, state):
        return np.clip(1 - state[0] / 1e6, 0, 1)

    def variables(self, state, temperature):
        return {}


LAWS = {
    "ice bars": ("ice-bars", {}, None),
    "two-phase": ("ice-bars", {"cell.formulation": "two-phase", "numerics.rings": 4}, None),
    "sap": ("sap", {}, None),
    "composite": ("composite", {"numerics.rings": 2}, None),
    "a user's": ("ice-bars", {}, Sponge()),
}
THIN = {"stem.radius": 0.025, "numerics.tolerance": 1e-2, "time.outputs": 2}


@pytest.mark.parametrize("law", LAWS)
def test_every_law_gives_the_radial_stem_s_answer_in_a_section_and_a_trunk(law):
    base, changes, own = LAWS[law]
    stems = [
        THIN | changes | {"stem.shape": shape, "numerics.elements": 5} for shape in ("cylinder", "section", "trunk")
    ]
    radial, *others = (run(base, stem, law=own).thaw_time for stem in stems)
    assert others == approx([radial, radial], rel=5e-3)


@pytest.mark.parametrize("law", LAWS)
def test_every_law_gives_the_slab_s_answer_in_a_bar_with_insulated_sides(law):
    base, changes, own = LAWS[law]
    slab = run(base, THIN | changes | {"stem.shape": "slab"}, law=own).thaw_time
    for kind in (MeshTri, MeshTet):
        bar = kind.init_tensor(np.linspace(0, 0.05, 81), *[np.linspace(0, 1e-3, 3)] * (len(kind().p) - 1))
        bar = bar.with_boundaries({"ends": lambda x: abs(x[0] - 0.025) > 0.02499})
        body = {"stem.mesh": bar, "surface.boundaries": ["ends"]}
        assert run(base, THIN | changes | body, law=own).thaw_time == approx(slab, rel=0.01)


@pytest.mark.parametrize("kind", [MeshTri, MeshTet])
@pytest.mark.parametrize("base", ["freeze-thaw", "maple"])
@pytest.mark.filterwarnings("ignore:.*The temperature jumps")
def test_fronts_settle_on_a_random_mesh_in_rough_weather(base, kind):
    air = np.random.default_rng(2).uniform(-15, 12, 36)
    weather = pd.Series(air, pd.date_range("2024-03-01", periods=len(air), freq="h"))
    tap = {"tap.depth": 0.02, "tap.height": 0.025} if base == "maple" else {}
    changes = {"stem.mesh": scattered(kind, 300), "surface.weather": weather, "surface.heat_transfer": 200}
    changes["surface.weather_unit"] = "C"
    data = run(base, changes | tap | {"stem.initial_temperature": -1, "bark.thickness": 0}).dataset
    assert np.ptp(data.mean_frozen_fraction.values) > 0.3
