"""Resistance at the interfaces between regions."""

import warnings
from dataclasses import replace
from math import comb

import numpy as np
import pygmsh
import pytest
from cell.exact import assert_covered, laminate
from meshing.sample_meshes import grid

from femsap import (
    Box,
    Cell,
    Circle,
    FemsapWarning,
    InputError,
    Rectangle,
    Sphere,
    convergence_study,
    homogenize,
    load_case,
    simulate,
)

TURNED = [[5, 2], [2, 3]]


def rayleigh(radius, conductivity, resistance, terms=12):
    """Discs in a unit square. To the multipole of order n, a disc has the conductivity k / (1 + n k R / radius)."""
    steps = np.arange(-100, 101)
    lattice = np.setdiff1d(steps[:, None] + 1j * steps, [0])
    sums = {2: np.pi, 4: 3.1512120021538975} | {n: (lattice**-n).sum().real for n in range(6, 4 * terms, 2)}
    orders = range(1, 2 * terms, 2)
    seen = conductivity / (1 + np.array(orders) * conductivity * resistance / radius)
    answers = (1 - seen) / (1 + seen)
    couplings = np.array([[comb(m + n - 1, m) * sums[m + n] * radius ** (m + n) for n in orders] for m in orders])
    poles = np.linalg.solve(np.eye(terms) + answers[:, None] * couplings, answers * np.eye(terms)[0])
    return (1 - 2 * np.pi * radius**2 * poles[0]) * np.eye(2)


def disc(resistance=0.0):
    return Cell([1, 1], [Circle([0.5, 0.5], 0.4, conductivity=10, name="disc", resistance=resistance)])


def layer(start, end, **keys):
    return Rectangle([(start + end) / 2, 0.5], [end - start, 1], **{"conductivity": 1} | keys)


def in_series(cell, **options):
    """The sum of the resistances in a laminate of unit conductivity and length."""
    return 1 / homogenize(cell, **options).tensor[0, 0] - 1


@pytest.mark.parametrize("resistance, known", [(0.01, 2.3068114986), (0.1, 1.6392246502)])
def test_discs_have_the_known_values(resistance, known):
    assert homogenize(disc(resistance), rtol=1e-10).tensor == pytest.approx(known * np.eye(2), abs=3e-10)


@pytest.mark.parametrize("resistance", [0, 1e-300, 1e-12, 1e-5, 1e-3, 0.1, 1e4, 1e12, 1e300])
@pytest.mark.parametrize("rtol", [1e-2, 1e-8])
def test_any_resistance_follows_rayleigh_s_series(resistance, rtol):
    """On a sheared lattice, which has no mirror planes, with a disc that crosses the faces."""
    cell = Cell(lattice=[[1, 0], [1, 1]], inclusions=[Circle([0.1, 0.2], 0.4, conductivity=10)])
    result = homogenize(cell, resistance={("matrix", 1): resistance}, rtol=rtol)
    assert_covered(result, rayleigh(0.4, 10, resistance), rtol)


def test_a_resistance_is_in_the_units_of_the_lengths():
    tiny = Cell([2e-6, 2e-6], [Circle([0, 0], 0.8e-6, conductivity=10, resistance=0.2e-6)])
    paired = replace(disc(), resistance={"disc, MATRIX": 0.1}).scaled(1e3)
    for cell in tiny, disc(0.1).scaled(7), paired:
        assert_covered(homogenize(cell), rayleigh(0.4, 10, 0.1), 1e-6)


@pytest.mark.parametrize("center", [[0.5, 0.5, 0.5], [0.1, 0.3, 0.9]])
def test_spheres_at_the_critical_resistance_leave_the_field_undisturbed(center):
    """That is R = radius (1 − 1/k), at any fraction (Torquato and Rintoul)."""
    lattice = np.eye(3) if center[0] == 0.5 else [[1, 0, 0], [0.3, 1, 0], [0, 0, 1]]
    sphere = Sphere(center, 0.4, conductivity=10, resistance=0.4 * 0.9)
    assert_covered(homogenize(Cell(lattice=lattice, inclusions=[sphere])), np.eye(3), 1e-3)


@pytest.mark.parametrize("resistance", [1e-9, 1e-3, 1, 1e6, 1e12, 1e13, 1e20])
def test_a_laminate_of_tensors_with_an_interface_in_the_cell_s_face(resistance):
    with warnings.catch_warnings(action="ignore" if resistance > 1e9 else "error"):  # Π is then near round-off.
        result = homogenize(Cell([2, 1], [layer(0, 0.6, conductivity=TURNED, resistance=resistance)]))
    exact = laminate([0.7, 0.3], [np.eye(2), TURNED], resistance)
    assert result.tensor == pytest.approx(exact, abs=result.error_estimate)
    assert result.tensor_bounds["lower"][0] <= exact[0, 0] <= result.tensor_bounds["upper"][0]
    assert result.bounds["wiener"][0] <= exact[0, 0] * (1 + 1e-15) and list(result.bounds) == ["wiener"]


def test_wiener_s_lower_bound_is_attained_by_a_laminate():
    result = homogenize(Cell([1, 1, 1], [Box([0.5] * 3, [0.5, 1, 1], conductivity=10, resistance=0.3)]))
    assert_covered(result, laminate([0.5, 0.5], [np.eye(3), 10 * np.eye(3)], 0.6), 1e-3)
    assert result.bounds["wiener"] == pytest.approx([1 / 1.15, 5.5])


@pytest.mark.parametrize(
    "shapes, total",
    [
        ([layer(0.1, 0.4, resistance=1), layer(0.4, 0.8)], 2),  # They abut, so the first keeps its outline.
        ([layer(0.1, 0.5, resistance=1), layer(0.4, 0.8)], 1),  # The second covers one side.
        ([layer(0.1, 0.4, resistance=1), layer(0.4, 0.8, resistance=4)], 9),
        ([layer(0.1, 0.9, resistance=1), layer(0.4, 0.6)], 2),  # a core in a coat
        ([layer(0.1, 0.5, resistance=1, name="a"), layer(0.4, 0.8, resistance=1, name="a")], 2),
        ([layer(0.2, 0.5, resistance=1), layer(0.5, 0.8, resistance=1)], 3),  # One lies in a plane of symmetry.
        ([layer(0.1, 0.3, resistance=1, name="a"), layer(0.7, 0.9, resistance=2, name="a")], 6),
    ],
)
def test_which_outlines_count(shapes, total):
    assert in_series(Cell([1, 1], shapes)) == pytest.approx(total)


def test_pairs_replace_outlines_and_wildcards_and_are_saved(tmp_path):
    shapes = [layer(0.1, 0.4, name="a,b", resistance=1), layer(0.4, 0.8, name="c")]
    Cell([1, 1], shapes, resistance={("c", "matrix"): 10}).save(path := tmp_path / "cell.toml")
    assert in_series(path) == pytest.approx(12)
    assert in_series(path, resistance={"matrix,c": 20, "a,b,c": 0}) == pytest.approx(21)
    assert in_series(path, resistance={"*,*": 100}) == pytest.approx(210)


@pytest.mark.parametrize("counts", [(2, 1), (4, 3), (2, 1, 1), (4, 2, 2)])
@pytest.mark.parametrize("boundary, interfaces", [("periodic", 2), ("mirror", 1)])
@pytest.mark.parametrize("resistance", [1e-4, 0.5])
def test_a_meshed_laminate(counts, boundary, interfaces, resistance):
    mesh, identity = grid(*counts), np.eye(len(counts))
    mesh.points *= 5
    result = homogenize(mesh, conductivity={2: 10}, resistance={"1,2": resistance}, boundary=boundary, rtol=1e-7)
    assert_covered(result, laminate([0.5, 0.5], [identity, 10 * identity], interfaces * resistance / 5), 1e-7)


@pytest.mark.parametrize("dim", [2, 3])
def test_cubic_grains_that_meet_at_junctions(dim):
    mesh = grid(*[3] * dim)
    mesh.cell_data = {"grain": [np.arange(3**dim)]}
    assert_covered(homogenize(mesh, resistance={"*,*": 0.2}), np.eye(dim) / 1.6, 1e-3)


def test_a_row_of_cracks_which_end_where_three_regions_meet():
    """By conformal mapping, cracks of half length a at unit spacing resist as a length −(2/π) ln cos πa does."""
    sides = [Rectangle([x, 0.5], [0.4, 0.6], conductivity=1, name=name) for x, name in ((1.8, "a"), (2.2, "b"))]
    result = homogenize(Cell([4, 1], sides), resistance={"a,b": 1e12}, rtol=1e-5)
    assert_covered(result, np.diag([4 / (4 - 2 / np.pi * np.log(np.cos(0.3 * np.pi))), 1]), 1e-5)


@pytest.mark.parametrize("resistance", [1e-5, 0.1])
def test_an_interface_that_meets_a_mirror(resistance):
    def rod(x):
        return Circle([x, 0], 0.35, conductivity=[10, 3], resistance=resistance, name="rod")

    sample = homogenize(Cell([1, 0.5], [rod(0.1)]), boundary="mirror")
    whole = homogenize(Cell(lattice=[[2, 0], [2, 1]], inclusions=[rod(0.1), rod(-0.1)]))
    assert sample.tensor == pytest.approx(whole.tensor, abs=sample.error_estimate + whole.error_estimate)


def test_faces_that_do_not_match():
    """A point of the face at x = 1 is moved. An interface may not lie in that face, but others are solved."""
    mesh = grid(4, 2, 2)
    mesh.points[(mesh.points == [1, 0.5, 0.5]).all(axis=1), 2] = 0.6
    with pytest.raises(InputError, match="triangles do not match"):
        homogenize(mesh, resistance={"1,2": 0.5})
    mesh.cell_data["ref"] = [np.repeat([1, 2, 2, 1], 4)]
    matrix = [[5, 2, -1], [2, 3, 0.5], [-1, 0.5, 9]]
    result = homogenize(mesh, conductivity={1: matrix}, resistance={"1,2": 0.5})
    assert_covered(result, laminate([0.5, 0.5], [matrix, np.eye(3)], 1), 1e-3)


def test_cad_bodies():
    with pygmsh.occ.Geometry() as geometry:
        geometry.add_physical(geometry.add_rectangle([0, 0, 0], 2, 2), "matrix")
        geometry.add_physical(geometry.add_disk([1, 1], 0.8), "disc")
        result = homogenize(geometry, conductivity={"disc": 10}, resistance={"disc,matrix": 0.2}, rtol=1e-8)
    assert_covered(result, rayleigh(0.4, 10, 0.1), 1e-8)


def test_halving_keeps_the_resistances_and_the_order_of_convergence():
    study = convergence_study(disc(0.1), order=2, levels=3)
    errors = [level["value"] - rayleigh(0.4, 10, 0.1)[0, 0] for level in study.levels]
    assert np.log2(errors[1] / errors[2]) == pytest.approx(4, abs=0.4)


@pytest.mark.parametrize(
    "resistance, message",
    [
        ({"disc,matrix": -1}, "is negative"),
        ({"disk,matrix": 1}, "no region 'disk'"),
        ({"disc": 1}, "no pair"),
        ({"disc,disc": 1}, "one region"),
        ({"disc,matrix": 1, "matrix,disc": 2}, "same interface"),
        (0.1, "must map pairs"),
    ],
)
def test_bad_resistances(resistance, message):
    with pytest.raises(InputError, match=message):
        homogenize(disc(), resistance=resistance)


def test_a_resistance_without_an_interface_is_warned_of():
    with pytest.warns(FemsapWarning, match="a,b has no effect"):
        homogenize(Cell([1, 1], [layer(0.1, 0.2, name="a"), layer(0.5, 0.7, name="b")]), resistance={"a,b": 1})
    with pytest.warns(FemsapWarning, match="inclusion1 has no effect: it is a hole"):
        homogenize(Cell([1, 1], [Circle([0.5, 0.5], 0.2, resistance=1)]))


def test_methods_without_resistances_refuse_them():
    with pytest.raises(InputError, match="use method fe"):
        homogenize(disc(0.1), method="fd")
    with pytest.raises(InputError, match="a composite takes no resistance"):
        simulate(load_case("composite", {"cell.geometry": disc(0.1)}))
