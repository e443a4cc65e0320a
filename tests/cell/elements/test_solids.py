"""Sintered spheres and lattices of struts, whose joints have creases."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from femsap import Box, Cell, Cylinder, SolverError, Sphere, homogenize
from femsap.cell.elements import adaptive
from femsap.cell.elements.from_shapes.fitting import mesh_shapes
from femsap.cell.elements.linear_solver.direct import assemble
from femsap.cell.elements.linear_solver.dissection import Dissection
from femsap.cell.geometry.toml_file import read_cell

WANTED, CUBE = Path(__file__).parent / "wanted", (1, 1, 1)


def test_sintered_spheres_converge_within_their_first_bounds():
    rounds = []
    found = homogenize(WANTED / "sintered.toml", progress=rounds.append)
    assert found.converged
    assert found.tensor == approx(0.2624 * np.eye(3), rel=0.01)
    assert found.fractions["inclusion1"] == approx(4 / 3 * np.pi * 0.52**3 - 6 * np.pi * 0.02**2 * (0.52 - 0.02 / 3))
    assert rounds[0].error_estimate > 10 * found.error_estimate
    for rough in rounds:
        assert abs(rough.tensor - found.tensor).max() <= rough.error_estimate
    assert found.unknowns < 10_000  # Bisection alone takes over 20,000.


def test_struts_keep_their_own_names():
    cell = read_cell(WANTED / "bcc_struts.toml")
    found = homogenize(replace(cell, inclusions=[replace(rod, name=None) for rod in cell.inclusions]), rtol=1e-2)
    assert found.tensor == approx(0.0812 * np.eye(3), rel=0.015)
    assert found.fractions["inclusion4"] == approx(np.pi * 0.1**2 * 3**0.5, abs=3e-4)  # The last covers the others.
    assert found.fractions["inclusion1"] < found.fractions["inclusion3"] < found.fractions["inclusion4"]
    assert sum(found.fractions.values()) == approx(1)
    assert set(found.correctors.regions) == {1, 2, 3, 4}


def test_an_octet_truss_lies_between_slender_rods_and_the_best_isotropic_solid():
    found = homogenize(WANTED / "octet.toml", rtol=1e-2)
    assert found.converged
    assert found.fractions["strut"] / 3 < found.tensor[0, 0] < found.bounds["hashin_shtrikman"][1]


@pytest.mark.parametrize(
    ("shapes", "diagonal"),
    [
        ([Sphere((0.3, 0.3, 0.4), 0.25), Sphere((0.55, 0.45, 0.5), 0.2)], [0, 0, 0]),
        ([Cylinder((0.3, 0.3, 0), 0.2), Cylinder((0.7, 0.6, 0), 0.1)], [0, 0, 0.05 * np.pi]),
        ([Box((c, c, 0.5), (0.5, 0.5, 1)) for c in (0.25, 0.75)], [0, 0, 0.5]),
    ],
    ids=["particles", "fibres", "bars-that-share-an-edge"],
)
def test_an_axis_with_no_path_is_0_at_once(shapes, diagonal):
    rounds = []
    cell = Cell(CUBE, [replace(shape, conductivity=1, name="solid") for shape in shapes], conductivity=0)
    found = homogenize(cell, rtol=1e-2, progress=rounds.append)
    assert found.converged and len(rounds) == 1
    assert not found.tensor[:2].any()
    assert abs(found.tensor - np.diag(diagonal)).max() <= found.error_estimate


def test_the_last_answer_stands_if_a_finer_mesh_fails(monkeypatch):
    def fail(*_):
        raise SolverError("no finer mesh")

    monkeypatch.setattr(adaptive, "graded", fail)
    with pytest.warns(UserWarning, match="short of rtol"):
        found = homogenize(WANTED / "sintered.toml")
    assert not found.converged
    assert abs(found.tensor[0, 0] - 0.2624) < found.error_estimate


def test_nested_dissection_solves_what_the_elements_add_up_to():
    mesh, random = mesh_shapes(Cell(CUBE, [Sphere((0.5, 0.5, 0.5), 0.3)])).mesh, np.random.default_rng(0)
    numbers, count = mesh.facets()
    numbers = (6 * numbers[..., None] + np.arange(6)).reshape(len(mesh), -1)
    numbers = np.vstack([numbers, random.integers(6 * count, size=(3, 24))])  # Ties may join any unknowns.
    roots, loads = random.normal(size=(len(numbers), 24, 30)), random.normal(size=(6 * count, 2))
    matrices = roots @ roots.swapaxes(1, 2)
    solution = Dissection(mesh, numbers, 6 * count).solve(matrices, loads)
    assert assemble(matrices, numbers, 6 * count) @ solution == approx(loads, abs=1e-10)
    assert Dissection(mesh, numbers, 6 * count).solve(-matrices, loads) is None


def test_a_solid_that_the_mesher_loses_is_noticed(monkeypatch):
    monkeypatch.setattr("femsap.meshing.cad.periodic._united", lambda occ, vectors, solids: solids[:1])
    rods = [Cylinder((0.5, 0.5, 0.5), 0.3, axis, conductivity=1) for axis in "xy"]
    with pytest.raises(SolverError, match="did not cut the cell"):
        homogenize(Cell(CUBE, rods, conductivity=0), boundary="mirror")
