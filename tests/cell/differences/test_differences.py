"""Finite differences: their order, and whether their estimate covers their error."""

import pickle

import numpy as np
import pytest
from checks import REFERENCE

from femsap.cell.differences import solve_differences
from femsap.cell.differences.medium import as_medium
from femsap.cell.differences.scheme import Scheme
from femsap.cell.elements.meshes.meshed_cell import MeshedCell
from femsap.cell.elements.meshes.periodicity import periodic_mesh
from femsap.cell.geometry import Cell, holed_square
from femsap.cell.geometry.shapes import Circle, Cylinder, Rectangle, Sphere
from femsap.cell.voxels import load_image
from femsap.errors import InputError

HOLE = REFERENCE["hole"]


def last_answer(*arguments):
    return [*solve_differences(*arguments)][-1]


def discs(lattice, conductivity):
    radius = (0.4 * np.linalg.det(lattice) / np.pi) ** 0.5
    return Cell(lattice=lattice, inclusions=[Circle((0.1, 0.2), radius, conductivity=conductivity)])


SQUARE, HEXAGONAL = [[1, 0], [0, 1]], [[1, 0], [0.5, 0.75**0.5]]
# The arrays of discs are by Rayleigh's series, and the sphere is by NGSolve.
SMOOTH = {
    "hole": (holed_square(0.3), HOLE["pi"][4]),
    "square": (discs(SQUARE, 50), 2.2632657849),
    "hexagonal holes": (discs(HEXAGONAL, 0), 0.4284453044),
    "hexagonal": (discs(HEXAGONAL, 10), 1.9732721725),
    "sphere": (Cell((1, 1, 1), [Sphere((0.5, 0.5, 0.5), (0.15 / np.pi) ** (1 / 3))]), 0.726703),
    "rod": (
        Cell((1, 1, 0.05), [Cylinder((0, 0, 0), (0.4 / np.pi) ** 0.5, conductivity=10)]),
        [1.9806260915, 1.9806260915, 4.6],
    ),
}
OTHERS = {
    "pinhole": (holed_square(0.01), HOLE["pi"][0]),
    "narrow gap": (Cell((1, 1), [Circle((0.3, 0.3), 0.49)]), HOLE["pi"][-1]),
    "laminate": (Cell((1, 1), [Rectangle((0.5, 0.5), (0.5, 1), conductivity=10)]), [20 / 11, 5.5]),
    "checkerboard": (Cell((1, 1), [Rectangle((c, c), (0.5, 0.5), conductivity=10) for c in (0.25, 0.75)]), 10**0.5),
}


def error(tensor, diagonal):
    return np.abs(tensor - np.eye(len(tensor)) * diagonal).max()


@pytest.mark.parametrize("name", SMOOTH)
def test_cut_cells_are_second_order(name):
    cell, exact = SMOOTH[name]
    sizes = [12, 24] if name == "sphere" else [32, 64, 128]
    shapes = [(n, n, 3) if name == "rod" else (n,) * cell.dim for n in sizes]
    errors = [error(Scheme(as_medium(cell), shape, 0.5, True).solve(1e-10).tensor, exact) for shape in shapes]
    assert -np.polyfit(np.log(sizes), np.log(errors), 1)[0] == pytest.approx(2, abs=0.3)


@pytest.mark.parametrize("cut_cells", [True, False])
@pytest.mark.parametrize("name", SMOOTH | OTHERS)
def test_the_estimate_covers_the_error(name, cut_cells):
    cell, exact = (SMOOTH | OTHERS)[name]
    for resolution in (16, 25, 50) if cell.dim == 2 else (11,):
        solution = last_answer(cell, 1e-3, resolution, cut_cells)
        assert error(solution.tensor, exact) <= solution.error_estimate
        assert sum(solution.fractions.values()) == pytest.approx(1)


def test_the_grid_doubles_until_rtol():
    solution = last_answer(holed_square(0.3), 1e-3, None, True)
    assert solution.converged
    assert solution.error_estimate / 10 <= error(solution.tensor, HOLE["pi"][4]) <= solution.error_estimate <= 0.56e-3
    assert not last_answer(holed_square(0.3), 1e-3, 32, True).converged


def test_islands_conduct_nothing():
    solution = last_answer(Cell((1, 1), [Circle((0, 0), 0.3, conductivity=1)], conductivity=0), 1e-3, None, True)
    assert solution.converged
    assert not solution.tensor.any()


def test_a_wall_between_the_grid_points_is_not_taken_for_nothing():
    cell = Cell((1, 1), [Rectangle((0.5, 0.3), (1, 0.004), conductivity=1)], conductivity=0)
    solution = last_answer(cell, 1e-3, 8, True)
    assert not solution.converged
    assert error(solution.tensor, [0.004, 0]) <= solution.error_estimate


@pytest.mark.parametrize("coating", [0, 1e-3])
def test_a_coating_between_the_grid_points_counts_in_the_estimate(coating):
    """Maxwell's formula is good to 1e-3 here. The coated core acts as one disc of conductivity `inside`."""
    shapes = [Circle((0.5, 0.5), 0.3, conductivity=coating), Circle((0.5, 0.5), 0.299, conductivity=10)]
    core = (0.299 / 0.3) ** 2 * (10 - coating) / (10 + coating)
    inside = coating * (1 + core) / (1 - core)
    share = np.pi * 0.09 * (inside - 1) / (inside + 1)
    solution = last_answer(Cell((1, 1), shapes), 1e-3, 128, True)
    assert not solution.converged
    assert 0.5 < error(solution.tensor, [(1 + share) / (1 - share)] * 2) <= solution.error_estimate


def test_an_image_and_its_correctors():
    solution = last_answer(load_image(np.array([[1.0, 10, 10]])), 1e-3, None, True)
    assert solution.tensor == pytest.approx(np.diag([2.5, 7]), abs=1e-6)
    fields = pickle.loads(pickle.dumps(solution)).correctors
    exact = np.interp(fields.points[:, 0], [0, 1, 3], [-0.75, 0.75, -0.75])
    assert fields.values[:, 0] == pytest.approx(exact, abs=1e-4)


def test_a_mesh_with_a_gap():
    points = np.array([[x, y] for y in (0, 0.3, 0.7) for x in (0, 1)])
    mesh = periodic_mesh(np.eye(2), points, np.array([[0, 1, 3], [0, 3, 2], [2, 3, 5], [2, 5, 4]]), np.arange(4) // 2)
    meshed = MeshedCell(mesh, ["a", "b", "gap"], np.array([1, 10, 0]), np.array([0, 0, 1]), 2.0, np.zeros(2))
    solution = last_answer(meshed, 1e-3, 32, True)
    assert solution.tensor == pytest.approx(np.diag([4.3, 0]), abs=1e-5)
    assert solution.fractions == pytest.approx({"a": 0.3, "b": 0.4, "gap": 0.3})


@pytest.mark.parametrize("resolution", [0, -4, 3, 32.5, True, "64", 5000, 10**400])
def test_silly_resolutions(resolution):
    with pytest.raises(InputError, match="resolution"):
        last_answer(holed_square(0.3), 1e-3, resolution, True)
