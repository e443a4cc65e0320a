"""A case reads its cell with any of the options of `femsap cell`."""

import meshio
import numpy as np
import pytest
from pytest import approx

from femsap import Cell, Circle, InputError, homogenize, load_case, load_result, simulate

BRIEF = {"numerics.elements": 4, "numerics.tolerance": 1e-2}
CORNER = np.pad(np.tri(3, dtype=np.uint8), [(0, 3), (0, 2)])


def cell(geometry, **options):
    return {"cell.geometry": geometry} | {f"cell.geometry_{name}": value for name, value in options.items()}


def test_a_raw_sample_with_unequal_voxels_gives_the_pi_of_its_own_command(tmp_path):
    (path := tmp_path / "scan.raw").write_bytes(np.stack([CORNER, 0 * CORNER]).astype("<u2").tobytes())
    options = {"shape": [5, 6, 2], "dtype": "uint16", "voxel": [1, 0.5, 2], "conductivity": {"0": 1, "1": 20}}
    result = simulate(load_case("ice-bars", BRIEF | cell(path, boundary="Mirror", **options)))
    mirrored, periodic = (homogenize(path, boundary=kind, **options).tensor[0, 0] for kind in ("mirror", "periodic"))
    assert result.summary["pi"] == approx(mirrored, rel=1e-12) and mirrored != approx(periodic, rel=1e-2)
    result.save(tmp_path / "result.nc")
    assert load_result(tmp_path / "result.nc").case == result.case


def test_a_field_sets_each_element_s_conductivity(tmp_path):
    points = [[x, y, 0] for y in (0, 1) for x in (0, 0.5, 1)]
    meshio.Mesh(points, {"quad": [[0, 1, 4, 3], [1, 2, 5, 4]]}, cell_data={"k": [[1.0, 3.0]]}).write(tmp_path / "a.vtu")
    result = simulate(load_case("ice-bars", BRIEF | cell(tmp_path / "a.vtu", field="k")))
    assert result.summary["pi"] == approx(1.5)


def test_a_mirrored_composite_is_its_sample_with_its_reflections():
    wax = {"materials": {"1": dict(load_case("composite").materials["wax"])}, "numerics.rings": 16} | BRIEF
    whole = np.pad(CORNER, [(0, 6), (0, 5)], "symmetric")
    values = {"conductivity": {"0": 1}}
    sample = simulate(load_case("composite", wax | cell(CORNER, boundary="mirror", **values) | {"cell.size": 0.01}))
    tiled = simulate(load_case("composite", wax | cell(whole, **values) | {"cell.size": 0.02}))
    assert sample.summary["pi"] == approx(tiled.summary["pi"], rel=2e-3)
    assert sample.thaw_time == approx(tiled.thaw_time, rel=1e-2)


@pytest.mark.parametrize(
    ("base", "changes", "message"),
    [
        ("sap", {"cell.geometry_boundary": "mirror"}, "has no effect without cell.geometry"),
        ("sap", cell(CORNER, boundary="open"), "cell.geometry_boundary.*mirror"),
        ("sap", cell(CORNER, voxel=2), "cell.geometry_voxel.*list of numbers"),
        ("sap", cell(CORNER, voxel=[1, -1]), "cell.geometry: .*voxel"),
        ("composite", cell(CORNER, field="k"), "Leave out cell.geometry_field"),
        ("composite", cell(Cell((1, 1), [Circle((0, 0.3), 0.2, name="wax")]), boundary="mirror"), "is periodic"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(base, changes, message):
    with pytest.raises(InputError, match=message):
        simulate(load_case(base, changes))
