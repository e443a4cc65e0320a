"""A conductivity or a direction for each element of a mesh."""

import meshio
import numpy as np
import pytest
from cell.exact import assert_covered, laminate
from meshing.sample_meshes import FAULTS, grid

from femsap import FemsapWarning, InputError, homogenize

LAYERS = 4


def layers(dim, **arrays):
    """Layers along x, with a row of each array for each."""
    mesh = grid(LAYERS, 2, *[1] * (dim - 2))
    mesh.cell_data |= {name: [np.repeat(np.array(rows, float), 2, axis=0)] for name, rows in arrays.items()}
    return mesh


def random_matrices(dim):
    roots = np.random.default_rng(dim).normal(size=(LAYERS, dim, dim))
    return roots @ roots.swapaxes(1, 2) + 0.1 * np.eye(dim)


def test_a_field_that_needs_refinement():
    result = homogenize(FAULTS / "field.vtu", field="diffusivity")
    assert np.diag(result.tensor) == pytest.approx([2.8601, 2.8831], rel=2e-3)
    values = meshio.read(FAULTS / "field.vtu").cell_data["diffusivity"][0]
    assert result.bounds == {"wiener": pytest.approx([1 / np.mean(1 / values), values.mean()])}
    assert result.tortuosity is None
    assert result.plot()["cell"].axes[0].get_title().endswith("Mesh and conductivity")


@pytest.mark.parametrize("dim, count", [(2, 1), (2, 2), (2, 4), (2, 6), (2, 9), (3, 1), (3, 3), (3, 6), (3, 9)])
def test_each_layout_of_a_field(dim, count):
    full = random_matrices(3)
    matrices = full[:, :dim, :dim]
    if count <= 3:
        rows = np.einsum("eii->ei", matrices)[:, :count]
        matrices = rows[:, :, None] * np.eye(dim)
    else:
        rows = {4: matrices, 6: full[:, [0, 1, 2, 0, 1, 0], [0, 1, 2, 1, 2, 2]], 9: full}[count].reshape(LAYERS, -1)
    result = homogenize(layers(dim, data=rows), field="DATA")
    assert_covered(result, laminate(np.full(LAYERS, 1 / LAYERS), matrices), 1e-3)


def test_a_given_region_keeps_its_value_and_a_field_of_0_is_a_hole(tmp_path):
    result = homogenize(layers(2), field=np.repeat([2, 0, np.nan, -1], 2), conductivity={2: [3, 5]})
    assert result.tensor == pytest.approx(np.diag([0, 3]))
    assert result.fractions == pytest.approx({"1": 0.5, "2": 0.5})
    assert result.conductivities == {"1": pytest.approx(1), "2": [3, 5]}
    assert result.bounds["wiener"] == pytest.approx([0, 3])
    result.save(tmp_path / "cell.vtu")
    assert np.unique(meshio.read(tmp_path / "cell.vtu").cell_data["conductivity"][0][:, 0]) == pytest.approx([2, 3])


@pytest.mark.parametrize("dim", [2, 3])
def test_an_orientation_turns_the_values_along_and_across(dim, tmp_path):
    """In a plane mesh the directions leave the plane. The isotropic region has none."""
    directions = np.array([[0, 0, 0], [0, 0, 0], [1, 2, -2], [-0.6, 0.8, 0]])
    units = directions[2:, :dim] / [[3], [1]]
    matrices = [np.eye(dim) / 2] * 2 + [2 * np.eye(dim) + 8 * np.outer(unit, unit) for unit in units]
    mesh, values = layers(dim, Orientation=directions), {1: 0.5, 2: [10, 2]}
    result = homogenize(mesh, orientation="Orientation", conductivity=values)
    assert_covered(result, laminate(np.full(LAYERS, 1 / LAYERS), matrices), 1e-3)
    assert result.conductivities["2"] == [10, 2]
    result.save(tmp_path / "cell.vtu")


def test_directions_in_a_mesh_that_lies_in_the_xz_plane():
    mesh = layers(2, t=[[0, 0, 1]] * LAYERS, k=[[10, 2]] * LAYERS)
    mesh.points = np.insert(mesh.points, 1, 0, axis=1)
    assert homogenize(mesh, orientation="t", field="k").tensor == pytest.approx(np.diag([2, 10]))


def test_a_checkerboard_of_crossed_crystals_has_their_geometric_mean():
    """Dykhne's result, which holds the tensors through many refinements at the corners."""
    mesh = grid(2, 2)
    mesh.cell_data = {"axis": [np.array([[1.0, 1], [1, -1], [1, -1], [1, 1]])]}
    assert_covered(homogenize(mesh, orientation="axis", conductivity={"matrix": [9, 1]}), 3 * np.eye(2), 1e-6)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"field": "nothing"}, "its cell arrays are 'ref', 'signed'"),
        ({"field": "signed"}, "cell 2, counted from 0, is -1, which is negative"),
        ({"field": "skew"}, "not symmetric"),
        ({"field": "vectors"}, "could be xx, yy, zz or xx, yy, xy"),
        ({"field": np.ones(3)}, "a row for each of the 8"),
        ({"field": np.zeros(8)}, "nothing in the cell conducts"),
        ({"field": np.arange(1, 9), "method": "fd"}, "use method fe"),
        ({"orientation": "skew", "conductivity": {1: 1, 2: [2, 1]}}, "4 components"),
        ({"orientation": "vectors", "conductivity": {1: [2, 1], 2: 1}}, "is no direction"),
        ({"orientation": "vectors", "conductivity": {1: 1, 2: [[2, 1], [1, 2]]}}, "must be two values"),
    ],
)
def test_bad_arrays(options, message):
    mesh = layers(2, signed=[1, -1, 1, 1.5], skew=[[2, 1, 0, 2]] * LAYERS, vectors=[[0, 0, 0], *[[1, 1, 1]] * 3])
    with pytest.raises(InputError, match=message):
        homogenize(mesh, **options)


def test_unused_arrays_point_to_the_options():
    mesh = layers(2, fiber_direction=[[1, 1, 0]] * LAYERS)
    with pytest.warns(FemsapWarning, match='--orientation "fiber_direction"'):
        homogenize(mesh, conductivity={1: 1, 2: [10, 2]})
    with pytest.warns(FemsapWarning, match="the orientation has no effect"):
        homogenize(mesh, conductivity={1: 1, 2: 10}, orientation="fiber_direction")
    with pytest.warns(FemsapWarning, match='--field "diffusivity"'):
        homogenize(FAULTS / "field.vtu")
