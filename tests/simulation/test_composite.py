"""Any cell inside the stem."""

import numpy as np
import pytest
import skfem
from checks import REFERENCE, assert_sound, orders
from pytest import approx
from scipy.special import jn_zeros

from femsap import Box, Cell, Circle, Cylinder, Ellipse, InputError, Polygon, Rectangle, Sphere, load_case, simulate

KNOWN = REFERENCE["composite"]
WAX = dict(load_case("composite").materials["wax"])
SHELL = {"conductivity": 0.5, "heat_capacity": 2e6}
COARSE = {"numerics.elements": 4, "numerics.rings": 8, "numerics.tolerance": 1e-2}


def run(changes=None, geometry="", **materials):
    result = simulate(load_case("composite", (changes or {}) | {"cell.geometry": geometry, "materials": materials}))
    assert_sound(result)
    return result


def square(*shapes, **options):
    return Cell((1, 1), shapes, **options)


def test_the_built_in_wax_melts():
    result, known = run(), KNOWN["melting"]
    assert (result.summary["pi"], result.summary["matrix_fraction"]) == approx((known["pi"], 0.75), rel=1e-5)
    assert result.thaw_time == approx(known["thaw_time"], rel=5e-3)
    solid = result.dataset.mean_solid_fraction.interp(time=known["times"]).values
    assert solid == approx(known["mean_solid_fraction"], abs=5e-3)


def test_the_built_in_wax_freezes():
    known = KNOWN["freezing"]
    data = run(known["set"]).dataset
    assert data.mean_solid_fraction.interp(time=known["times"]).values == approx(known["mean_solid_fraction"], abs=5e-3)
    assert float(data.temperature[-1, 0]) == approx(known["last_axis_temperature"], abs=0.1)


@pytest.mark.parametrize("name", ["liquid", "capsules"])
def test_liquid_wax_follows_the_exact_solution(name):
    known, changes, geometry = KNOWN[name], KNOWN["liquid"]["set"], ""
    if name == "capsules":
        changes = changes | {"stem.shape": "cylinder"}
        geometry = Cell((1, 1, 1), [Sphere((0.5, 0.5, 0.5), (0.15 / np.pi) ** (1 / 3), name="wax")])
    axis = run(changes, geometry).dataset.temperature.isel(x=0).interp(time=known["times"])
    assert axis.values == approx(known["axis_temperature"], abs=0.02)


@pytest.mark.parametrize("kind", ["rings", "mesh"])
def test_ice_in_a_ring_of_water_is_the_coarse_case(kind):
    known = REFERENCE["coarse"]
    water = {"conductivity": 0.556, "heat_capacity": 4.18e6}
    frozen = {"conductivity_frozen": 2.22 / 0.917, "heat_capacity_frozen": 2.1e6, "latent_heat": 3.33e8}
    disc = Circle if kind == "rings" else lambda center, radius, name: Ellipse(center, (radius, radius), name=name)
    cell = square(disc((0.5, 0.5), 0.4, name="water"), disc((0.5, 0.5), 0.3, name="ice"))
    stem = {"stem.shape": "cylinder", "stem.radius": 0.03, "stem.initial_temperature": 0, "matrix": water}
    changes = stem | {"surface.air_temperature": 10, "surface.heat_transfer": 100}
    if kind == "mesh":  # On its default 89 nodes, the cell at the surface thaws 0.9% late.
        changes["numerics.rings"] = 32
    data = run(changes, cell, water=water, ice=water | frozen).dataset
    assert data.thaw_time.interp(x=[0, 0.015, 0.03]).values == approx(known["thaw_times"], rel=5e-3)
    later = data.interp(time=7200)
    assert float(later.temperature[-1]) == approx(known["surface_temperature_at_2_h"], rel=5e-3)
    assert float(later.mean_solid_fraction) == approx(known["mean_ice_fraction_at_2_h"], rel=5e-3)


def rod_heated_at_once(geometry, rings):
    """The mean temperature that a round rod of wax lacks 100 s after its rim is put at 45 °C, over the exact one."""
    instant = {"matrix.conductivity": 1e9, "surface.heat_transfer": np.inf, "stem.initial_temperature": 30}
    numerics = {"numerics.elements": 2, "numerics.rings": rings, "numerics.tolerance": 1e-6}
    result = run(instant | numerics | {"time.end": 100, "time.outputs": 2}, geometry)
    taken = 100 * float(result.dataset.interface_flux[0, 0]) / (np.pi * 0.09 * WAX["heat_capacity"])
    roots = jn_zeros(0, 50)
    return taken - 15 + 15 * 4 * (np.exp(-(roots**2) * 0.2 / 1.8e6 * 100 / 0.006**2) / roots**2).sum()


@pytest.mark.parametrize(
    ("geometry", "rings"),
    [
        (square(Circle((0.5, 0.5), 0.3, name="wax")), [12, 24, 48]),
        (square(Ellipse((0.1, 0.9), (0.3, 0.3), name="wax")), [8, 16, 32]),
        (Cell((1, 1, 0.3), [Cylinder((0.5, 0.5, 0), 0.3, name="wax")]), [8, 16]),
    ],
    ids=["rings", "triangles", "tetrahedra"],
)
def test_the_cell_s_mesh_converges_at_second_order(geometry, rings):
    errors = [rod_heated_at_once(geometry, count) for count in rings]
    assert orders(1 / np.array(rings), errors) == approx(2, abs=0.25)


BAR = [(0.1, 0.1), (0.7, 0.2), (0.5, 0.6), (0.2, 0.4)]


def bars(*shifts, mirrored=False):
    points = np.array(BAR) * [-1 if mirrored else 1, 1]
    return [Polygon((points + shift).tolist(), name="wax") for shift in shifts]


def history(geometry, size=0.02, rings="auto", **materials):
    changes = {"numerics.elements": 4, "numerics.rings": rings, "cell.size": size, "time.end": 600, "time.outputs": 7}
    return run(changes, geometry, **materials).dataset.solid_fraction.values


def test_moving_tiling_or_mirroring_shapes_changes_nothing():
    plain = history(square(*bars((0, 0))))
    assert history(square(*bars((0.62, -0.3)))) == approx(plain, abs=1e-5)
    assert history(Cell((2, 1), bars((0, 0), (1, 0))), 0.04) == approx(plain, abs=1e-5)
    assert history(square(*bars((0, 0), mirrored=True))) == approx(plain, abs=1e-3)  # gmsh makes another mesh.


def test_moving_tiling_or_mirroring_an_image_changes_nothing():
    image = np.zeros((8, 8), int)
    image[1:5, 2:4] = image[1:3, 4:7] = 1
    plain = history(image, **{"1": WAX})
    for other, size in ((np.roll(image, (5, 3), (0, 1)), 0.02), (np.tile(image, 2), 0.04), (image[:, ::-1], 0.02)):
        assert history(other, size, **{"1": WAX}) == approx(plain, abs=1e-3)  # The rows are cut elsewhere.


def test_each_kind_of_geometry_gives_the_same_run():
    import pygmsh

    image = np.pad(np.ones((2, 2), int), 1)
    mesh = skfem.MeshTri.init_tensor(*[np.linspace(0, 4, 5)] * 2).with_subdomains(
        {"wax": lambda x: (x < 2).all(axis=0)}
    )
    expected = history("")
    assert history(image, **{"1": WAX}) == approx(expected, abs=5e-3)
    assert history(mesh) == approx(expected, abs=5e-3)
    with pygmsh.occ.Geometry() as geometry:
        wax = geometry.add_rectangle([1, 1, 0], 2, 2)
        geometry.add_physical(
            geometry.boolean_difference(geometry.add_rectangle([0, 0, 0], 4, 4), wax, delete_other=False), "metal"
        )
        geometry.add_physical(wax, "wax")
        assert history(geometry) == approx(expected, abs=5e-3)


def test_wax_between_fins_is_the_same_in_2d_and_3d_and_whichever_is_the_background():
    layer = history(square(Rectangle((0.5, 0.1), (1, 0.6), name="wax")))
    assert history(square(Rectangle((0.5, 0.5), (1, 0.4), conductivity=1)), matrix=WAX) == approx(layer, abs=5e-3)
    slab = Cell((1, 1, 1), [Box((0.5, 0.5, 0), (1, 1, 0.6), name="wax")])
    assert history(slab, rings=24) == approx(layer, abs=5e-3)  # A layer gets 1/d of the rings, so 8 in both.


def test_a_hole_takes_no_heat_and_insulates():
    """Half a bar beside a hole melts as the whole bar does."""
    instant = {"matrix.conductivity": 1e9, "surface.heat_transfer": np.inf, "numerics.elements": 2}
    bar = Rectangle((0.5, 0.5), (0.6, 0.4), name="wax")
    whole = run(instant, square(bar))
    half = run(instant, square(bar, Rectangle((0.65, 0.5), (0.3, 0.4)), Circle((0.1, 0.1), 0.05)))
    assert half.thaw_time == approx(whole.thaw_time, rel=5e-3)
    assert half.summary["matrix_fraction"] == approx(0.76 - np.pi * 0.05**2)


def test_a_cell_with_no_slow_region_is_plain_conduction():
    changes = {"surface.heat_transfer": np.inf, "time.end": 200, "numerics.elements": 80}
    result = run(changes, square(Circle((0.5, 0.5), 0.3)))
    rate = result.summary["pi"] * 50 / (result.summary["matrix_fraction"] * 2.4e6) * (np.pi / 0.2) ** 2
    odd = np.arange(1, 20, 2)
    exact = 45 - 25 * 4 / np.pi * ((-1) ** (odd // 2) / odd * np.exp(-(odd**2) * rate * 200)).sum()
    assert float(result.dataset.temperature[-1, 0]) == approx(exact, abs=0.02)
    assert abs(result.dataset.interface_flux).max() < 1e-6


@pytest.mark.parametrize("changes", [{"surface.air_temperature": 24}, {"stem.initial_temperature": 50}])
def test_a_run_in_which_nothing_thaws_ends_when_it_has_settled(changes):
    result = run(COARSE | changes)
    start, air = result.case.stem.initial_temperature, result.case.surface.air_temperature
    assert abs(float(result.dataset.temperature[-1, 0]) - air) / abs(start - air) < 1e-2
    assert result.dataset.time[-1] < 7200  # about ten times the slowest decay, and not a year


def test_a_salt_melts_as_the_wax_does_three_hundred_degrees_higher():
    hot = {"stem.initial_temperature": 320, "surface.air_temperature": 345, "materials.wax.melting_point": 325}
    assert run(COARSE | hot).thaw_time == approx(run(COARSE).thaw_time, rel=1e-4)


@pytest.mark.parametrize(("frozen", "solid"), [("auto", 1), (False, 0)])
def test_wax_at_its_melting_point_starts_as_it_is_told(frozen, solid):
    changes = {"stem.initial_temperature": 25, "surface.air_temperature": 25, "time.end": 100}
    data = run(COARSE | changes | {"materials.wax.frozen": frozen}).dataset
    assert data.solid_fraction.values == approx(solid, abs=1e-12)


def random_case(seed):
    random = np.random.default_rng(seed)
    dim, size = 3 if seed % 5 == 4 else 2, 10 ** random.uniform(-5, -1.5)
    shapes = []
    for name in ["a", "b", "a"][: random.integers(1, 4)]:
        center, sides = random.uniform(0, 1, dim).tolist(), random.uniform(0.1, 0.3, dim)
        if dim == 3:
            shapes.append(Box(center, sides.tolist(), name=name))
        else:
            kind, stretch = [(Rectangle, 1), (Ellipse, 0.5)][random.integers(2)]
            shapes.append(kind(center, (stretch * sides).tolist(), random.uniform(0, 180), name=name))
    materials = {
        shape.name: {
            "conductivity": 10 ** random.uniform(-1, 0.5),
            "conductivity_frozen": 10 ** random.uniform(-1, 0.5),
            "heat_capacity": random.uniform(1e6, 4e6),
            "heat_capacity_frozen": random.uniform(1e6, 4e6),
            "latent_heat": random.choice([0, 1e7, 3e8]),
            "melting_point": random.choice([0, 0, 4.3, -2.5]),
        }
        for shape in shapes
    }
    changes = {
        "cell.size": size,
        "matrix.conductivity": 10 ** random.uniform(0, 2),
        "matrix.latent_heat": random.choice([0, 0, 1e8]),
        "stem.shape": random.choice(["slab", "cylinder"]),
        "stem.radius": 0.05,
        "stem.initial_temperature": random.choice([-8, 0, 4.3, 9]),
        "surface.air_temperature": random.choice([-6, 0, 12]),
        "surface.daily_swing": random.choice([0, 10]),
        "surface.heat_transfer": random.choice([30, 2000, np.inf]),
        "time.end": "1 d",
    }
    return COARSE | {"numerics.rings": 8 if dim == 2 else 4} | changes, Cell([1] * dim, shapes), materials


@pytest.mark.parametrize("seed", [*range(15), 26, 63, 98, 112, 127])
def test_random_cells_keep_their_energy_and_their_bounds(seed):
    changes, geometry, materials = random_case(seed)
    result = run(changes, geometry, **materials)
    swing = changes["surface.daily_swing"] * np.array([-1, 1])
    limits = [changes["stem.initial_temperature"], *(changes["surface.air_temperature"] + swing)]
    inside = [result.cell_field(time).point_data["temperature"] for time in result.dataset.time[::4]]
    for temperatures in (result.dataset.temperature.values, np.array(inside)):
        assert min(limits) - 1e-8 <= temperatures.min() and temperatures.max() <= max(limits) + 1e-8


@pytest.mark.parametrize(
    ("geometry", "materials", "changes", "message"),
    [
        (
            square(Circle((0.5, 0.5), 0.3, name="ice")),
            {"ise": WAX},
            {},
            r"no region 'ise'; the regions are matrix.*ice",
        ),
        (square(Circle((0.5, 0.5), 0.4), Circle((0.5, 0.5), 0.3, name="wax")), {}, {}, "'wax'.* touches no matrix"),
        (square(Circle((0.5, 0.5), 0.4), Rectangle((0.5, 0.5), (0.3, 0.2), name="wax")), {}, {}, "touches no matrix"),
        (np.pad(np.pad([[2]], 1, constant_values=1), 1), {"2": WAX}, {"cell.geometry_conductivity.1": 0}, "no matrix"),
        (square(Rectangle((0.5, 0.5), (0.5, 1), name="wax")), {}, {}, "no path leads across its matrix along x"),
        (square(Circle((0.5, 0.5), 0.3, name="wax")), {"matrix": SHELL}, {}, "touches no matrix"),
        (Cell((1, 1, 1), [Box((0, 0, 0), (0.5, 0.5, 0.5), name="wax")]), {}, {"numerics.rings": 99}, "unknowns"),
        ("", {}, {"numerics.elements": 2000, "numerics.rings": 200}, "Lower numerics.rings or numerics.elements"),
    ],
)
def test_a_cell_that_cannot_be_run_is_refused(geometry, materials, changes, message):
    with pytest.raises(InputError, match=message):
        run(changes, geometry, **materials)
