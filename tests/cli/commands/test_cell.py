import json
from pathlib import Path

import numpy as np
import pytest


def layers(conductivities):
    """A geometry file of equal layers along x, of which the first is the matrix."""
    count = len(conductivities)
    text = f"size = [1, 1]\nconductivity = {conductivities[0]}\n"
    for index, value in enumerate(conductivities[1:], 1):
        text += f'[[inclusion]]\nshape = "rectangle"\ncenter = [0.5, {(index + 0.5) / count}]\n'
        text += f"size = [1, {1 / count}]\nconductivity = {value}\n"
    Path("layers.toml").write_text(text)


@pytest.mark.parametrize("unit", [1e-15, 1, 1e15])
def test_the_table_keeps_its_digits_in_any_unit(femsap, unit):
    layers([1, 1])
    done = femsap(f"cell layers.toml --conductivity matrix={unit} --conductivity inclusion1={2 * unit}")
    lines = done.out.splitlines()
    tensor = [[float(entry) for entry in line.split()[-2:]] for line in lines[:2]]
    np.testing.assert_allclose(tensor, np.diag([3 / 2, 4 / 3]) * unit, rtol=1e-9)
    low, _, high = next(line for line in lines if line.startswith("Wiener")).split()[-3:]
    np.testing.assert_allclose([float(low), float(high)], [4 / 3 * unit, 3 / 2 * unit], rtol=1e-5)


@pytest.mark.parametrize(("matrix", "disc"), [(1, 2), (2, 1)])
def test_the_matrix_of_a_cad_file_is_marked_and_not_suggested(femsap, matrix, disc):
    bodies = f"Rectangle({matrix}) = {{0, 0, 0, 1, 1}};\nDisk({disc}) = {{0.5, 0.5, 0, 0.45}};\n"
    Path("cell.geo").write_text('SetFactory("OpenCASCADE");\n' + bodies)
    done = femsap("cell cell.geo --rtol 0.01")
    assert f"Region {matrix} (matrix)" in done.out and f'--conductivity "{disc}=10"' in done.err


def test_many_regions_make_a_short_table_and_a_whole_json(femsap):
    layers([1, 2] * 10)
    assert "Regions inclusion1 and 9 more  fraction 0.5, conductivity 2" in femsap("cell layers.toml").out
    layers(range(1, 21))
    assert "fraction 0.4, conductivity 13 to 20" in femsap("cell layers.toml").out
    assert list(json.loads(femsap("cell layers.toml --json").out)["conductivities"].values()) == list(range(1, 21))


def test_a_result_short_of_rtol_warns_and_exits_with_0(femsap, monkeypatch):
    monkeypatch.setattr("femsap.cell.elements.meshes.capacity.MAX_ENTRIES", 1000)
    done = femsap("cell --radius 0.3 --json")
    assert (done.status, json.loads(done.out)["converged"]) == (0, False)
    assert done.err.startswith("Warning: ")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("layers.toml --radius 0.2", "two different cells"),
        ("missing.toml", "missing.toml does not exist"),
        ("layers.toml --conductivity 3", "REGION=K"),
        ("layers.toml --conductivity matrix=high", "REGION=K"),
        ("layers.toml --conductivity matrix=1 --conductivity matrix=2", "both 1 and 2"),
        ("layers.toml --conductivity matrix=-1", "-1"),
        ("layers.toml --conductivity wall=1", "inclusion1"),
        ("layers.toml --threshold 100", "images only"),
        ("--resolution 64", "fd"),
        ("--method fv", "fd-staircase"),
    ],
)
def test_bad_input_exits_with_2(femsap, options, cause):
    layers([1, 2])
    done = femsap(f"cell {options}")
    assert (done.status, done.out) == (2, "")
    assert cause in done.err


def test_an_empty_geometry_file_is_called_empty(femsap, tmp_path):
    (tmp_path / "cell.toml").write_text("# to do\n")
    done = femsap("cell cell.toml")
    assert done.status == 2
    assert "cell.toml is empty" in done.err
