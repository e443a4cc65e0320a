"""Meshes of every form give the exact Π of their geometry."""

from itertools import product

import meshio
import numpy as np
import pytest
from checks import REFERENCE
from meshing.sample_meshes import FAULTS, PARALLEL, SERIES, assert_laminate, draw_laminate, grid, saved

import femsap
from femsap import FemsapWarning, InputError
from femsap.cell.elements.from_mesh.loading import load_mesh
from femsap.cell.options import CellOptions


@pytest.mark.parametrize("version, binary, order, quads", list(product([2.2, 4.1], [0, 1], [1, 2], [0, 1])))
def test_gmsh_files_with_overlapping_groups_and_unmatched_faces(gmsh, tmp_path, version, binary, order, quads):
    draw_laminate(gmsh)
    options = {"MshFileVersion": version, "Binary": binary, "ElementOrder": order, "RecombineAll": quads}
    path = saved(gmsh, tmp_path / "cell.msh", 2, **options)
    assert assert_laminate(path, "hard").fractions == pytest.approx({"soft": 0.5, "hard": 0.5})
    assert list(load_mesh(path, CellOptions({8: 10})).conductivities) == [1, 10]
    assert list(load_mesh(path, CellOptions({"all": 3})).conductivities) == [3, 3]


@pytest.mark.parametrize("suffix, region", [(".mesh", 2), (".vtk", 8), (".inp", "hard"), (".bdf", 2)])
@pytest.mark.parametrize("order, quads, incomplete", [(1, 0, 0), (2, 0, 0), (2, 1, 0), (2, 1, 1)])
def test_other_formats_as_gmsh_writes_them(gmsh, tmp_path, suffix, region, order, quads, incomplete):
    draw_laminate(gmsh, [("soft", [1]), ("hard", [2])])
    options = {"ElementOrder": order, "RecombineAll": quads, "SecondOrderIncomplete": incomplete}
    assert_laminate(saved(gmsh, tmp_path / f"cell{suffix}", 2, **options), region)


@pytest.mark.parametrize("quads", [0, 1])
def test_a_gmsh_mesh_that_meshio_converted_to_abaqus(gmsh, tmp_path, quads):
    draw_laminate(gmsh, [("soft", [1]), ("hard", [2])])
    meshio.write(tmp_path / "a.inp", meshio.gmsh.read(saved(gmsh, tmp_path / "a.msh", 2, RecombineAll=quads)))
    assert list(assert_laminate(tmp_path / "a.inp", "hard").fractions) == ["hard", "soft"]


@pytest.mark.parametrize(
    "name, options, message",
    [
        ("a.msh", {"SaveParametric": 1}, "SaveParametric = 0"),
        ("a.msh", {"SaveParametric": 1, "MshFileVersion": 2.2}, "SaveParametric = 0"),
        ("a.med", {"ElementOrder": 2}, "cannot read cells of type H27"),
        ("a.su2", {"ElementOrder": 2}, "cannot read cells of type 29"),
        ("a.mesh", {"ElementOrder": 2}, "second-order hexahedra are not read"),
    ],
)
def test_a_whole_file_that_is_not_read_is_not_called_damaged(gmsh, tmp_path, name, options, message):
    gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
    with pytest.raises(InputError, match=message):
        load_mesh(saved(gmsh, tmp_path / name, 3, SubdivisionAlgorithm=2, MeshSizeMin=1, **options))


def test_a_file_s_own_conductivities_make_regions_but_are_not_used(tmp_path):
    mesh = grid(2, 2)
    mesh.cell_data = {"Conductivity": [np.float32([0.2, 0.2, 35.5, 35.5])]}
    with pytest.warns(FemsapWarning, match="in 'Conductivity', are not used.*Conductivity:0.2, has conductivity 1"):
        assert_laminate(mesh, "conductivity:35.5")
    assert list(load_mesh(mesh, CellOptions({"conductivity:0.2": 1, "conductivity:35.5": 3})).conductivities) == [1, 3]


def test_cells_in_no_group(gmsh, tmp_path):
    draw_laminate(gmsh, [("hard", [2])])
    result = assert_laminate(saved(gmsh, tmp_path / "cell.msh", 2, SaveAll=1), "hard")
    assert result.conductivities == {"hard": 10, "untagged": 1}


@pytest.mark.parametrize("quads, incomplete", [(0, 0), (1, 0), (1, 1)])
@pytest.mark.parametrize("centres", [[(0.5, 0.5)], list(product([0, 1], repeat=2))])
def test_second_order_cells_keep_a_hole_round(gmsh, tmp_path, quads, incomplete, centres):
    occ, radius = gmsh.model.occ, 0.3
    occ.cut([(2, occ.addRectangle(0, 0, 0, 1, 1))], [(2, occ.addDisk(x, y, 0, radius, radius)) for x, y in centres])
    options = {"ElementOrder": 2, "RecombineAll": quads, "SecondOrderIncomplete": incomplete, "MeshSizeMax": 0.08}
    result = femsap.homogenize(saved(gmsh, tmp_path / "cell.msh", 2, **options), rtol=1e-5)
    f = np.pi * radius**2
    rayleigh = REFERENCE["hole"]["pi"][REFERENCE["hole"]["radius"].index(radius)]
    assert result.tensor == pytest.approx(rayleigh * np.eye(2), abs=1e-5)
    assert result.fractions["void"] == pytest.approx(f, abs=1e-5)


@pytest.mark.parametrize(
    "order, incomplete, quads, suffix",
    [(1, 0, 1, ".msh"), (2, 0, 1, ".msh"), (2, 1, 1, ".msh"), (1, 0, 0, ".inp"), (2, 1, 0, ".inp"), (2, 0, 1, ".inp")],
)
def test_hexahedra_and_wedges_round_a_fiber(gmsh, tmp_path, order, incomplete, quads, suffix):
    occ = gmsh.model.occ
    faces, _ = occ.fragment([(2, occ.addRectangle(0, 0, 0, 1, 1))], [(2, occ.addDisk(0.5, 0.5, 0, 0.3, 0.3))])
    occ.extrude(faces, 0, 0, 1, [1], recombine=True)
    options = {"ElementOrder": order, "SecondOrderIncomplete": incomplete, "RecombineAll": quads, "MeshSizeMax": 0.25}
    _, tag = min(occ.getEntities(3), key=lambda volume: occ.getMass(*volume))  # gmsh's versions number them differently
    region = str(tag) if suffix == ".msh" else f"Volume{tag}"
    path = saved(gmsh, tmp_path / f"cell{suffix}", 3, **options)
    result = femsap.homogenize(path, conductivity={region: 10}, rtol=0.1)
    assert not load_mesh(path).mesh.unmatched
    fiber = result.fractions[region]
    assert fiber == pytest.approx(np.pi * 0.09, rel=1e-3 if order == 2 else 0.11)
    assert result.tensor[2, 2] == pytest.approx(1 + 9 * fiber, abs=1e-4)


@pytest.mark.parametrize("order", [1, 2])
def test_tetrahedra_whose_faces_do_not_match(gmsh, tmp_path, order):
    occ = gmsh.model.occ
    occ.fragment([(3, occ.addBox(0, 0, 0, 0.5, 1, 1))], [(3, occ.addBox(0.5, 0, 0, 0.5, 1, 1))])
    occ.synchronize()
    gmsh.model.mesh.setSize(gmsh.model.getEntities(0), 0.6)
    gmsh.model.mesh.setSize([(0, 1)], 0.2)
    path = saved(gmsh, tmp_path / "cell.msh", 3, ElementOrder=order)
    assert len(load_mesh(path).mesh.unmatched) == 3
    assert_laminate(path, dim=3, accuracy=1e-4)


def test_warped_hexahedra_keep_their_bilinear_faces():
    mesh = grid(2, 2, 2)
    mesh.points[13, 0] += 0.2
    result = femsap.homogenize(mesh, conductivity={2: 1}, rtol=0.1)
    assert result.fractions["1"] == pytest.approx(0.5 + 0.2 / 4)
    mesh.points[12:15, 0] = 0.5 + np.array([0.1, -0.2, 0.1])
    mesh.points[[9, 11, 15, 17], 0] += 0.08
    result = femsap.homogenize(mesh, conductivity={2: 1}, rtol=0.1)
    assert result.fractions["1"] == pytest.approx(0.5 + (0.1 - 0.2 + 0.08) / 4)


def test_pyramids():
    cubes = grid(2, 1, 1)
    cells, faces = (
        cubes.cells[0].data,
        [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]],
    )
    pyramids = [[*cell[face], 12 + i] for i, cell in enumerate(cells) for face in faces]
    points = np.vstack([cubes.points, cubes.points[cells].mean(axis=1)])
    assert_laminate(
        meshio.Mesh(points, [("pyramid", pyramids)], cell_data={"m": [[1] * 6 + [2] * 6]}), dim=3, accuracy=1e-6
    )


@pytest.mark.parametrize("name", ["a.vtu", "A.VTK", "a.meshb", "a.xdmf"])
def test_meshio_formats(tmp_path, capfd, name):
    mesh = grid(2, 2, 2)
    meshio.write(tmp_path / name, mesh)
    capfd.readouterr()
    assert_laminate(tmp_path / name, dim=3, accuracy=1e-6)
    assert capfd.readouterr().out == ""


def test_an_untidy_mesh_is_cleaned_and_left_unchanged():
    tidy = grid(4, 3)
    points = tidy.points[tidy.cells[0].data].reshape(-1, 2)  # No two cells share a node.
    points = (points + np.random.default_rng(0).normal(size=points.shape) * 1e-13) * [3e-6, 4e-5] + [1e-3, -2e-3]
    points = np.vstack([np.insert(points, 1, 7.0, axis=1), [[np.nan, 0, 0], [9, 9, 9]]])
    cells = np.arange(48).reshape(12, 4)
    cells[::2] = cells[::2, ::-1]
    data = {"material": [[5], tidy.cell_data["ref"][0] * 1.0], "stress": [[0.5], np.linspace(0, 1, 12)]}
    mesh = meshio.Mesh(points.copy(), [("line", [[0, 1]]), ("quad", cells.copy())], cell_data=data)
    assert_laminate(mesh)
    assert np.array_equal(mesh.points, points, equal_nan=True) and np.array_equal(mesh.cells[1].data, cells)


def test_concave_and_collapsed_quadrilaterals():
    points = [[0, 0], [1, 0], [1, 1], [0, 1], [0.3, 0.3]]
    mesh = meshio.Mesh(points, [("quad", [[1, 4, 3, 0], [1, 2, 4, 4], [2, 3, 3, 4]])], cell_data={"m": [[1, 2, 2]]})
    result = femsap.homogenize(mesh, conductivity={2: 1})
    assert result.tensor == pytest.approx(np.eye(2)) and result.fractions["1"] == pytest.approx(0.3)


@pytest.mark.parametrize("digits, accuracy", [(15, 1e-9), (5, 1e-3)])
def test_an_oblique_cell_is_known_by_its_outline(digits, accuracy):
    mesh, edges = grid(4, 4), np.array([[0.9, 0.2], [0.5, 0.75**0.5]]) * 1.2345678
    mesh.points = np.array([[float(f"{x:.{digits}g}") for x in point] for point in mesh.points @ edges])
    along = np.outer(edges[1], edges[1]) / (edges[1] @ edges[1])
    expected = PARALLEL * along + SERIES * (np.eye(2) - along)
    assert femsap.homogenize(mesh, conductivity={2: 10}).tensor == pytest.approx(expected, abs=accuracy)


def test_an_oblique_3d_cell_with_faces_that_match_or_not(gmsh, tmp_path):
    occ, edges = gmsh.model.occ, np.array([[1, 0.1, 0], [0.5, 0.9, 0.1], [0.2, -0.3, 0.8]])
    occ.fragment([(3, occ.addBox(0, 0, 0, 0.5, 1, 1))], [(3, occ.addBox(0.5, 0, 0, 0.5, 1, 1))])
    occ.synchronize()
    gmsh.model.mesh.setSize(gmsh.model.getEntities(0), 0.6)
    gmsh.model.mesh.setSize([(0, 1)], 0.2)
    mesh = meshio.gmsh.read(saved(gmsh, tmp_path / "cell.msh", 3))
    mesh.points = mesh.points @ edges + 7
    normal = np.cross(*edges[1:])
    expected = PARALLEL * np.eye(3) + (SERIES - PARALLEL) * np.outer(normal, normal) / (normal @ normal)
    tied = femsap.homogenize(mesh, conductivity={2: 10}, rtol=1e-2)
    assert tied.tensor == pytest.approx(expected, abs=tied.error_estimate)
    assert tied.error_estimate < 1e-5
    mesh = grid(2, 2, 2)
    mesh.points = mesh.points @ edges + 7
    assert femsap.homogenize(mesh, conductivity={2: 10}).tensor == pytest.approx(expected, abs=1e-6)


def test_a_rhombic_prism_whose_edges_are_holes():
    mesh = grid(4, 4, 1, keep=lambda x, y, z: min(abs(x - 0.5), abs(y - 0.5)) < 0.25)
    edges = np.array([[1, 0, 0], [0.5, 0.75**0.5, 0], [0, 0, 0.3]])
    mesh.points = mesh.points @ edges
    meshed = load_mesh(mesh)
    assert meshed.length * meshed.mesh.lattice == pytest.approx(edges) and meshed.origin == pytest.approx([0, 0, 0])


@pytest.mark.parametrize("counts", [(4, 2), (4, 2, 1)])
def test_holes_and_voids_that_leave_no_path_across(counts):
    result = femsap.homogenize(grid(*counts, keep=lambda x, *_: not 0.25 < x < 0.5), conductivity={2: 0})
    assert result.tensor == pytest.approx(np.diag([0] + [0.25] * (len(counts) - 1)), abs=1e-6)
    assert result.fractions == pytest.approx({"1": 0.25, "2": 0.5, "void": 0.25})


def test_cells_that_meet_at_corners_only_do_not_conduct():
    mesh = grid(2, 2)
    mesh.cell_data["ref"] = [np.array([1, 2, 2, 1])]
    assert femsap.homogenize(mesh, conductivity={2: 0}).tensor == pytest.approx(np.zeros((2, 2)))


def test_what_surrounds_the_end_mark_of_a_gmsh_file(gmsh, tmp_path):
    assert femsap.homogenize(FAULTS / "no_newline.msh").tensor == pytest.approx(np.eye(2))
    draw_laminate(gmsh)
    path = saved(gmsh, tmp_path / "a.msh", 2)
    data = path.read_bytes().rstrip()
    for ending in (b"", b"\nsaved on Monday\n"):
        path.write_bytes(data + ending)
        assert_laminate(path, "hard")
