"""Cells made of shapes, against exact tensors."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import gmsh
import numpy as np
import pytest
from checks import REFERENCE
from pytest import approx

from femsap import (
    Box,
    Cell,
    Circle,
    Cylinder,
    Ellipse,
    FemsapWarning,
    InputError,
    Polygon,
    Rectangle,
    SolverError,
    Sphere,
    homogenize,
)
from femsap.cell.elements.meshes import capacity

SQUARE, HEXAGONAL, CUBE = [[1, 0], [0, 1]], [[1, 0], [0.5, 0.75**0.5]], (1, 1, 1)
HOLE = REFERENCE["hole"]["pi"][3]  # of radius 0.2


def assert_within_estimate(cell, exact, rtol=None, known_to=1e-12):
    found = homogenize(cell, rtol=rtol)
    exact = exact * np.eye(cell.dim) if np.ndim(exact) < 2 else np.array(exact)
    assert found.converged
    assert abs(found.tensor - exact).max() <= found.error_estimate + known_to
    assert found.error_estimate <= 1.01 * (rtol or {2: 1e-6, 3: 1e-3}[cell.dim]) * exact.max() + 1e-12
    assert sum(found.fractions.values()) == approx(1)
    return found


def checkerboard(contrast):
    return Cell((1, 1), [Rectangle((c, c), (0.5, 0.5), conductivity=contrast) for c in (0.25, 0.75)])


@pytest.mark.parametrize(("name", "lattice"), [("square_array", SQUARE), ("hexagonal_array", HEXAGONAL)])
def test_arrays_of_discs(name, lattice):
    known = REFERENCE[name]
    for (i, fraction), (j, conductivity) in product(enumerate(known["fraction"]), enumerate(known["conductivity"])):
        disc = Circle((0.1, 0.2), np.sqrt(fraction * np.linalg.det(lattice) / np.pi), conductivity=conductivity)
        found = assert_within_estimate(Cell(lattice=lattice, inclusions=[disc]), known["pi"][i][j], 1e-8, 1e-10)
        assert found.fractions["inclusion1"] == approx(fraction, abs=1e-9)
        low, high = found.bounds["hashin_shtrikman"]
        assert found.bounds["wiener"][0] <= low <= known["pi"][i][j] <= high <= found.bounds["wiener"][1]


def test_laminate():
    found = assert_within_estimate(
        Cell((1, 1), [Rectangle((0.25, 0.5), (0.5, 1), conductivity=10)]), np.diag([20 / 11, 5.5]), 1e-11
    )
    assert found.bounds == {"wiener": approx([20 / 11, 5.5])}


@pytest.mark.parametrize(("contrast", "rtol"), [(10, 1e-3), (100, 1e-2)])
def test_checkerboard(contrast, rtol):
    assert_within_estimate(checkerboard(contrast), contrast**0.5, rtol)


@pytest.mark.parametrize("gap", [0, 1e-7, -1e-6])
def test_a_hole_that_grazes_a_face(gap):
    assert_within_estimate(Cell((1, 1), [Circle((0.2 + gap, 0.5), 0.2)]), HOLE)


def test_overlapping_spheres_that_meet_in_the_faces():
    found = homogenize(Cell(CUBE, [Sphere((0.5, 0.5, 0.5), 0.6)]))
    caps = 6 * np.pi * 0.1**2 * (0.6 - 0.1 / 3)
    assert found.fractions["inclusion1"] == approx(4 / 3 * np.pi * 0.6**3 - caps, rel=1e-5)
    assert abs(found.tensor - found.tensor[0, 0] * np.eye(3)).max() <= 2 * found.error_estimate


def test_a_square_inclusion_has_obnosov_s_value():
    cell = Cell((1, 1), [Rectangle((0.5, 0.5), (0.5, 0.5), conductivity=7)])
    assert_within_estimate(cell, np.sqrt((1 + 3 * 7) / (3 + 7)))


def test_a_coated_disc_can_be_neutral():
    core = 0.25  # of the coated disc's area
    neutral = 4 * (1 - core) / (1 + core)
    cell = Cell((1, 1), [Circle((0, 0), 0.4, conductivity=4), Circle((0, 0), 0.2)], conductivity=neutral)
    assert_within_estimate(cell, neutral, 1e-9)


def test_a_small_ellipse_has_its_dilute_tensor():
    a, b, k, angle = 0.02, 0.005, 5.0, 30
    found = homogenize(Cell((1, 1), [Ellipse((0.5, 0.5), (b, a), angle - 90, conductivity=k)]), rtol=1e-8)
    turn = np.array([[0.75**0.5, -0.5], [0.5, 0.75**0.5]])
    dilute = np.pi * a * b * (k - 1) * (a + b) / np.array([a + k * b, b + k * a])
    assert found.tensor - np.eye(2) == approx(turn * dilute @ turn.T, rel=2e-3)


@pytest.mark.parametrize("center", [(0.5, 0.5, 0.5), (0, 0, 0), (0.2, 0.9, 0.5)])
def test_sphere(center):
    known = REFERENCE["sphere"]
    sphere = Sphere(center, (0.75 * known["fraction"] / np.pi) ** (1 / 3))
    found = assert_within_estimate(Cell(CUBE, [sphere]), known["pi"], 1e-4 if center[0] == 0.5 else None, 5e-7)
    assert found.fractions["inclusion1"] == approx(known["fraction"], rel=1e-5)


def test_a_cylinder_is_a_disc_across_and_a_laminate_along():
    cell = Cell(CUBE, [Cylinder((0.3, 0.1, 0.5), 0.2, axis="x")])
    assert_within_estimate(cell, np.diag([1 - 0.04 * np.pi, HOLE, HOLE]))


def test_a_slanted_cylinder_conducts_along_its_axis_by_its_volume():
    found = homogenize(Cell(CUBE, [Cylinder((0.5, 0.5, 0.5), 0.2, (1, 1, 0), conductivity=3)]))
    fraction, axis = 0.04 * np.pi * 2**0.5, np.array([1, 1, 0]) / 2**0.5
    assert found.fractions["inclusion1"] == approx(fraction, abs=found.error_estimate)
    assert axis @ found.tensor @ axis == approx(1 + 2 * fraction, abs=2 * found.error_estimate)


def test_a_box_through_the_cell_is_a_square_inclusion():
    cell = Cell(CUBE, [Box((0.5, 0.5, 0.5), (0.5, 0.5, 1), conductivity=7)])
    assert_within_estimate(cell, np.diag([2.2**0.5, 2.2**0.5, 2.5]))


@pytest.mark.parametrize(
    ("cell", "exact"),
    [
        (Cell((1, 1), [Circle((0.5, 0.5), 0.2), Circle((0.5, 0.5), 0.1, conductivity=9)]), HOLE),
        (Cell((1, 1), [Circle((0.5, 0.5), 0.3, conductivity=2)], conductivity=0), 0),
        (Cell((1, 1), [Circle((0.5, 0.5), 0.6)]), 0),
        (checkerboard(0), 0),
        (Cell((1, 1), [Rectangle((0.1, 0.5), (0.2, 1))]), np.diag([0, 0.8])),
        (Cell((1, 1), [Polygon([(0, 0), (0.25, 0), (1.25, 1), (1, 1)])]), np.full((2, 2), 0.375)),
        (Cell(CUBE, [Box((0.5, 0.5, 0.2), (1, 1, 0.2))]), np.diag([0.8, 0.8, 0])),
        (Cell(CUBE, [Sphere((0, 0, 0), 0.3, conductivity=1)], conductivity=0), 0),
    ],
    ids=["island", "only-islands", "overlapping", "point-contacts", "wall", "slanted-wall", "wall-3d", "islands-3d"],
)
def test_islands_and_walls(cell, exact):
    assert_within_estimate(cell, exact)


def test_shapes_that_share_a_name_are_one_region_and_can_be_given_a_conductivity():
    discs = [Circle((x, 0.5), 0.2, conductivity=5, name="fiber") for x in (0.5, 1.5)]
    found = homogenize(pickle.loads(pickle.dumps(Cell((2, 1), discs))), conductivity={"fiber": 0, "matrix": 2})
    assert found.tensor == approx(2 * HOLE * np.eye(2), abs=2e-6)
    assert found.fractions == approx({"matrix": 1 - 0.04 * np.pi, "fiber": 0.04 * np.pi})
    with pytest.raises(InputError, match=r"no region 'fibre'.*matrix.*fiber"):
        homogenize(Cell((2, 1), discs), conductivity={"fibre": 0})


def test_a_limit_gives_a_warning_and_an_estimate_that_still_covers(monkeypatch):
    monkeypatch.setattr(capacity, "MAX_ENTRIES", 5e4)
    with pytest.warns(FemsapWarning, match="short of rtol = 1e-06"):
        found = homogenize(checkerboard(10))
    assert not found.converged
    assert abs(found.tensor - 10**0.5 * np.eye(2)).max() <= found.error_estimate


def test_it_works_in_threads_and_after_a_failed_meshing(monkeypatch):
    def fail(_):
        raise Exception("no mesh")

    cell = Cell((1, 1), [Circle((0.5, 0.5), 0.2)])
    with monkeypatch.context() as broken:
        broken.setattr(gmsh.model.mesh, "generate", fail)
        with pytest.raises(SolverError, match="no mesh"):
            homogenize(cell)
    with ThreadPoolExecutor(3) as pool:
        assert [found.tensor[0, 0] for found in pool.map(homogenize, [cell] * 6)] == approx([HOLE] * 6, rel=1e-6)


@pytest.mark.parametrize("contrast", [10, 30])
def test_the_estimate_covers_what_the_iteration_leaves(contrast):
    """The elements are exact on a laminate, so that is all of the error."""
    voxels = np.zeros((12, 10, 8), "u1")
    voxels[:3] = 1
    found = homogenize(voxels, conductivity={1: contrast})
    exact = np.diag([0.75 + contrast / 4] * 2 + [1 / (0.75 + 0.25 / contrast)])
    assert abs(found.tensor - exact).max() <= found.error_estimate < 1e-6


def test_regions_that_were_given_no_conductivity_are_pointed_out():
    with pytest.warns(FemsapWarning, match="uniform cell"):
        assert homogenize(np.array([[0, 255], [255, 0]])).tensor == pytest.approx(np.eye(2))


def test_the_iteration_agrees_with_a_factorization(monkeypatch):
    plate = Cell((1, 1, 1), [Box((0.5, 0.5, 0.5), (0.6, 0.6, 0.002), conductivity=1000)])
    factorized = homogenize(plate, rtol=0.1)
    monkeypatch.setattr("femsap.cell.elements.linear_solver._MAX_FACTOR_ENTRIES", 0)
    assert factorized.tensor == approx(homogenize(plate, rtol=0.1).tensor, abs=1e-4)
