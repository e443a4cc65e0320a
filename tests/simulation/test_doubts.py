"""Warnings before a run."""

import re
import warnings

import numpy as np
import pytest
from skfem import MeshTri

from femsap import Cell, FemsapWarning, load_case, simulate
from femsap.macro.air import DailyCycle
from femsap.simulation.doubts import doubts_about

COARSE = {"numerics.elements": 4, "numerics.tolerance": 0.1, "time.end": "1 d"}


def said_by(base, changes):
    with warnings.catch_warnings(record=True, action="always", category=FemsapWarning) as caught:
        simulate(load_case(base, COARSE | changes))
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize(
    ("mean", "start", "expected"),
    [
        (20, 10, "ice in its cells, which cannot be there at stem.initial_temperature = 10 °C.*pressure"),
        (-8, 10, "cannot be there"),
        (20, 0, "can hardly be there in this weather .a mean of 20.0 °C"),
        (3, 0, None),
        (-8, -8, None),
    ],
)
def test_ice_that_cannot_be_there(mean, start, expected, tmp_path):
    lines = (f"{hour},{mean + 5 * np.cos(hour * np.pi / 12):.2f}\n" for hour in range(25))
    (tmp_path / "air.csv").write_text("time (h),air temperature (C)\n" + "".join(lines))
    said = said_by("freeze-thaw", {"surface.weather": tmp_path / "air.csv", "stem.initial_temperature": start})
    assert [bool(re.search(expected, text)) for text in said] == [True] if expected else not said


@pytest.mark.parametrize(("base", "warned"), [("sap", True), ("freeze-thaw", True), ("ice-bars", False)])
def test_a_warm_start_without_weather_is_doubted_where_it_makes_pressure(base, warned):
    assert len(said_by(base, {"stem.initial_temperature": 10})) == warned


def test_a_radius_in_centimetres():
    assert not said_by("sap", {"stem.radius": 1})
    (text,) = said_by("sap", {"stem.radius": 15})
    assert "30 m across" in text and "set it to 0.15" in text


def test_a_large_result_is_announced_before_the_first_step():
    """Eleven years of ten fields, at 8 bytes a value. The warning, as an error, ends the run."""
    case = load_case("freeze-thaw", {"time.end": "4000 d"})
    with pytest.raises(FemsapWarning, match=r"1\.7 GB of memory.*192,001 times at 101 nodes.*time\.outputs"):
        simulate(case, progress=lambda _: pytest.fail("a step was taken"))


@pytest.mark.parametrize(("base", "count"), [("ice-bars", 1), ("composite", 0)])
def test_only_cells_that_start_with_ice_are_doubted_in_warm_weather(base, count, tmp_path):
    (tmp_path / "air.csv").write_text("time (h),air temperature (C)\n0,20\n1,22\n")
    case = load_case(base, {"surface.weather": tmp_path / "air.csv", "stem.initial_temperature": 20})
    assert len(list(doubts_about(case, DailyCycle(20), 3600, built_in_law=True))) == count


def test_a_start_at_rest_has_no_false_ice():
    warm = load_case("maple", {"stem.initial_temperature": 10})
    assert not list(doubts_about(warm, DailyCycle(10), 86400, True))
    assert list(doubts_about(load_case(warm, {"stem.start": "given"}), DailyCycle(10), 86400, True))


@pytest.mark.parametrize(
    ("base", "changes", "words"),
    [
        ("maple", {"tap.vacuum": 25}, "set it to 25000"),
        ("maple", {"bark.thickness": 0.5}, "set it to 0.005"),
        ("freeze-thaw", {"tap.vacuum": 5e4}, "tap.depth = 0 means no tap"),
    ],
)
def test_a_slip_in_a_tree_is_pointed_out(base, changes, words):
    (doubt,) = doubts_about(load_case(base, changes), DailyCycle(1, 9), 86400, True)
    assert words in doubt


@pytest.mark.parametrize(("height", "pressure", "limit"), [(4.4, 1e5, None), (4.5, 1e5, "4.4"), (15, 1.5e5, "9.5")])
def test_a_trunk_too_tall_for_its_fibers_to_draw_water(height, pressure, limit):
    changes = {"stem.shape": "trunk", "stem.height": height, "roots.soil_pressure": pressure, "time.end": 60}
    assert [f"above {limit} m" in text for text in said_by("maple", changes)] == [True] * bool(limit)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"site.latitude": 44, "site.longitude": -73}, "site.latitude and site.longitude have no effect.*sun.column"),
        ({"sun.azimuth": 90}, "sun.azimuth has no effect without sun.beam"),
        ({"numerics.sectors": 8}, "numerics.sectors has no effect but in a section"),
        ({"stem.shape": "section", "numerics.layers": 8}, "numerics.layers has no effect but in a trunk"),
        ({"stem.mesh": MeshTri().scaled([0.1, 0.1])}, "numerics.elements has no effect.*numerics.mesh_size"),
    ],
)
def test_keys_that_do_nothing_in_this_body(changes, expected):
    (text,) = said_by("ice-bars", changes)
    assert re.search(expected, text)


def test_the_default_elements_of_a_shape_are_not_the_user_s():
    case = load_case("ice-bars", {"stem.shape": "section", "stem.mesh": MeshTri().scaled([0.1, 0.1])})
    assert not list(doubts_about(case, DailyCycle(10), 3600, True))


@pytest.mark.parametrize(
    ("base", "changes", "expected"),
    [
        ("maple", {"vessel.sugar": 2}, "For 2% of sucrose, set it to 58.4"),
        ("maple", {"sun.beam": 50, "probes.a": {"depth": 0, "azimuth": 0}}, "probes.a.azimuth has no effect on a cyl"),
        ("composite", {"materials.wax.latent_heat": 2e5}, "materials.wax.latent_heat = 200000 is per m³"),
        ("composite", {"matrix.heat_capacity": 900}, "matrix.heat_capacity = 900 is per m³"),
        ("composite", {"materials.wax": {"heat_capacity": 1200, "conductivity": 0.026}}, None),
        ("composite", {"cell.geometry": Cell((1, 1), [], 200)}, "conducts 10,000 W.*matrix.conductivity = 1"),
        ("composite", {"cell.geometry": Cell((1, 1), [], 900), "matrix.conductivity": 1}, None),
        ("composite", {"cell.size": 4}, "cell.size = 4 is in metres"),
        ("ice-bars", {"stem.mesh": MeshTri().scaled([0.1, 0.1]), "numerics.mesh_size": 5}, "only 0.1 m across"),
    ],
)
def test_slips_of_units_and_sides(base, changes, expected):
    said = said_by(base, changes | {"time.end": 60} | ({"numerics.elements": 200} if "stem.mesh" in changes else {}))
    assert [bool(re.search(expected, text)) for text in said] == [True] if expected else not said
