"""A damaged file or an unsound mesh gets a message that names the cause."""

import meshio
import numpy as np
import pytest
from meshing.sample_meshes import draw_laminate, grid, saved

from femsap import InputError
from femsap.cell.elements.from_mesh import repetition
from femsap.cell.elements.from_mesh.loading import load_mesh
from femsap.cell.options import CellOptions
from femsap.meshing.files import limits


@pytest.mark.parametrize(
    "name, options",
    [
        ("a.msh", {}),
        ("a.msh", {"Binary": 1}),
        ("a.msh", {"MshFileVersion": 2.2}),
        ("a.mesh", {}),
        ("a.vtk", {}),
        ("a.vtk", {"Binary": 1}),
        ("a.inp", {}),
    ],
)
def test_a_cut_file_is_never_read_as_another_mesh(gmsh, tmp_path, capfd, name, options):
    draw_laminate(gmsh, [("soft", [1]), ("hard", [2])])
    path = saved(gmsh, tmp_path / name, 2, **options)
    data, whole = path.read_bytes(), load_mesh(path)
    for size in range(0, len(data), len(data) // 97):
        path.write_bytes(data[:size])
        try:
            meshed = load_mesh(path)
        except InputError as error:
            assert str(path) in str(error)
        else:
            assert len(meshed.mesh) == len(whole.mesh) and len(meshed.names) > 1 and not meshed.holes.any(), size
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", ["a.msh", "a.mesh", "a.vtk", "a.vtu", "a.inp", "a.off", "a.docx"])
def test_wrong_files(tmp_path, capfd, name):
    (tmp_path / name).write_text("Dear reader,\nthis is no mesh.\n")
    with pytest.raises(InputError, match=name):
        load_mesh(tmp_path / name)
    assert capfd.readouterr() == ("", "")


def moved(mesh, node, point):
    mesh.points[node] = point
    return mesh


def fan(count):
    angles = 2 * np.pi * (np.arange(count) + 0.5) / count
    points = np.vstack([np.c_[np.cos(angles), np.sin(angles)], [0, 0]])
    return meshio.Mesh(points, [("triangle", [[count, i, (i + 1) % count] for i in range(count)])])


def side_by_side(left, right):
    points = np.vstack([left.points, right.points + np.eye(right.points.shape[1])[0]])
    return meshio.Mesh(points, [left.cells[0], (right.cells[0].type, right.cells[0].data + len(left.points))])


@pytest.mark.parametrize(
    "mesh, message",
    [
        (fan(30), "not periodic.*only at points.*no one set of translations"),
        (fan(31), "not periodic.*physical group"),
        (meshio.Mesh([[0, 0], [2, 0], [0, 2], [1, 0], [0.2, 0.2], [0, 1]], [("triangle6", [range(6)])]), "HighOrder"),
        (grid(2, 2, keep=lambda x, y: min(x, y) < 0.5), r"ends at \(0, [\d.]+\) but not opposite.*mirror"),
        (grid(5, 5, 5, keep=lambda *at: not np.allclose(at, [0.1, 0.5, 0.5])), r"not periodic.*ends at \(0, 0.\d"),
        (side_by_side(grid(1, 2), grid(1, 3)), r"at \(1, 0.\d+\) without sharing"),
        (side_by_side(grid(1, 1, 1), grid(1, 2, 2)), "without sharing"),
        (moved(grid(2, 2), 4, [np.nan, 0.5]), r"\(nan, 0.5\)"),
        (moved(grid(4, 4), 12, [0.9, 0.9]), "folded|overlap"),
        (meshio.Mesh([[0, 0], [1, 0], [2, 0], [0, 1]], [("triangle", [[0, 1, 2], [0, 2, 3]])]), r"\(2, 0\) is flat"),
        (meshio.Mesh(np.eye(3), [("triangle", [[0, 1, 2]])]), "surface in space"),
        (meshio.Mesh(np.eye(3), [("triangle", [[0, 1, 3]])]), "not among the 3"),
        (meshio.Mesh(np.eye(3), [("line", [[0, 1]])]), "no surface or volume cells"),
    ],
)
def test_bad_meshes(mesh, message):
    with pytest.raises(InputError, match=message):
        load_mesh(mesh)


def test_an_unknown_region_lists_the_real_ones():
    with pytest.raises(InputError, match="the regions are 1, 2"):
        load_mesh(grid(2, 2), CellOptions({"fiber": 2}))


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(repetition, "capacity", lambda dim, order: 7)
    with pytest.raises(InputError, match=r"8 triangles.*limit is 7"):
        load_mesh(grid(2, 2))
    monkeypatch.setattr(limits, "FILE_LIMIT", 100)
    (tmp_path / "a.inp").write_text("*Heading\n" + 100 * "x")
    with pytest.raises(InputError, match="larger than the limit"):
        load_mesh(tmp_path / "a.inp")
