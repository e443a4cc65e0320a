"""Regions whose conductivity is a tensor."""

import json

import meshio
import numpy as np
import pytest
from cell.exact import assert_covered, laminate

from femsap import Box, Cell, Circle, Ellipse, InputError, Rectangle, Sphere, homogenize, load_case
from femsap.cli import main

TURNED = {2: [[5, 2], [2, 3]], 3: [[5, 2, -1], [2, 3, 0.5], [-1, 0.5, 9]]}
OTHER = {2: [[1, -0.3], [-0.3, 0.2]], 3: [[1, -0.3, 0], [-0.3, 0.2, 0.1], [0, 0.1, 2]]}


def layers(dim, first, second):
    layer = (Rectangle if dim == 2 else Box)([0.4] * dim, [0.6, *[1] * (dim - 1)], conductivity=second, name="layer")
    return Cell([2, *[1] * (dim - 1)], [layer], first)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_laminate_of_turned_tensors(dim):
    result = homogenize(layers(dim, OTHER[dim], TURNED[dim]), rtol=1e-8)
    assert_covered(result, laminate([0.7, 0.3], [OTHER[dim], TURNED[dim]]), 1e-8)
    assert result.conductivities == {"matrix": OTHER[dim], "layer": TURNED[dim]}


@pytest.mark.parametrize("dim", [2, 3])
def test_finite_differences_solve_a_laminate_of_turned_tensors(dim):
    result = homogenize(layers(dim, OTHER[dim], TURNED[dim]), method="fd", resolution=32, rtol=0.1)
    assert result.tensor == pytest.approx(laminate([0.7, 0.3], [OTHER[dim], TURNED[dim]]), abs=2e-3)


@pytest.mark.parametrize("method, rtol", [("fe", 1e-7), ("fd", 1e-2)])
def test_a_sheared_cell_has_the_sheared_tensor(method, rtol):
    """Under x → F x, both the conductivities and Π become F a Fᵀ."""
    shear = np.array([[2, 0.6], [0, 0.7]])
    axes, stretches, _ = np.linalg.svd(shear)
    hole = Ellipse(shear @ [0.5, 0.5], 0.2 * stretches, np.degrees(np.arctan2(axes[1, 0], axes[0, 0])))
    result = homogenize(Cell(None, [hole], shear @ shear.T, shear.T), rtol=rtol, method=method)
    square = homogenize(Cell([1, 1], [Circle([0.5, 0.5], 0.2)]), rtol=1e-10).tensor
    assert_covered(result, shear @ square @ shear.T, rtol)


def test_hashin_and_shtrikman_s_bounds_are_left_out_even_if_the_cell_is_isotropic():
    discs = [Circle([0.25, 0.25], 0.2, conductivity=[9, 1]), Circle([0.75, 0.75], 0.2, conductivity=[1, 9])]
    result = homogenize(Cell([1, 1], discs), rtol=1e-3)
    share = np.pi * 0.04
    assert result.bounds == {"wiener": pytest.approx([1 / (1 - share * 8 / 9), 1 + 8 * share])}


@pytest.mark.parametrize(
    "value, message",
    [
        ([[2, 1], [0, 2]], "not symmetric: xy is 1, but yx is 0"),
        ([[1, 2], [2, 1]], "principal values are -1, 3"),
        ([1, 0], "not positive"),
        ([-1, -1], "not positive"),
        ([1, np.nan], "not a finite number"),
        ([[1, 0], [0]], "must be a list of 2 numbers"),
        ([1, 2, 3, 4], "2 or 3 values"),
        ([1, 2, 3], "is for 3 axes, but the cell is 2D"),
    ],
)
def test_what_is_no_conductivity_is_refused(value, message):
    with pytest.raises(InputError, match=message):
        Cell([1, 1], [Circle([0.5, 0.5], 0.2, conductivity=value)])
    with pytest.raises(InputError, match=message):
        homogenize(layers(2, 1, 2), conductivity={"layer": value})


def test_two_values_in_3d_point_to_the_orientation():
    with pytest.raises(InputError, match="need an orientation"):
        Cell([1, 1, 1], [Sphere([0.5] * 3, 0.2, conductivity=[10, 2])])


def test_the_command_takes_values_along_the_axes_and_writes_its_files(capsys, tmp_path):
    layers(2, OTHER[2], 1).save(tmp_path / "layers.toml")
    with pytest.raises(SystemExit, match="0"):
        main(["cell", str(tmp_path / "layers.toml"), "--conductivity", "layer=10,2", "-o", str(tmp_path)])
    table = capsys.readouterr().out
    assert "conductivity [10, 2]" in table and "conductivity [[1, -0.3], [-0.3, 0.2]]" in table
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["tensor"] == pytest.approx(laminate([0.7, 0.3], [OTHER[2], np.diag([10, 2])]))
    saved = meshio.read(tmp_path / "correctors.vtu").cell_data
    assert saved["conductivity"][0][saved["region"][0] == 1][0] == pytest.approx([10, 0, 0, 0, 2, 0, 0, 0, 0])


def test_a_case_keeps_its_tensors(tmp_path):
    values = {"matrix": np.array(TURNED[2]), "layer": [10, 2]}
    case = load_case("sap", {"cell.geometry": layers(2, 1, 1), "cell.geometry_conductivity": values})
    (tmp_path / "case.toml").write_text(case.to_toml(), encoding="utf-8")
    assert load_case(tmp_path / "case.toml").cell.geometry_conductivity == {
        "matrix": ((5, 2), (2, 3)),
        "layer": (10, 2),
    }
