"""A user's body from meshes and CAD, with its boundary groups."""

from pathlib import Path

import meshio
import numpy as np
import pytest
import skfem

from femsap import FemsapWarning, InputError, load_case
from femsap.meshing.part.loading import load_part
from femsap.meshing.session import with_gmsh
from femsap.simulation.building.part import part_mesh
from femsap.studies.sweeps.cases.plan import plan_cases

OCC = 'SetFactory("OpenCASCADE");\n'
SIDE = np.linspace(0, 0.1, 3)
FORMATS = {"msh": "End", "2.msh": "7", "inp": "end", "mesh": "1", "vtk": "7"}


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def body(source, boundaries=None, size=None):
    case = load_case("composite", {"stem.mesh": source, "surface.boundaries": boundaries, "numerics.mesh_size": size})
    return part_mesh(case)


def measures(mesh):
    return mesh.volumes.sum(), mesh.surface.areas.sum()


def written(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def write_box(gmsh, dim, order, recombine):
    """0.1 by 0.2 (by 0.3), with a group at x = 0."""
    occ = gmsh.model.occ
    occ.addLine(occ.addPoint(0, 0, 0), occ.addPoint(0, 0.2, 0))
    if dim == 3:
        occ.extrude([(1, 1)], 0, 0, 0.3)
    occ.extrude([(dim - 1, 1)], 0.1, 0, 0, [2], [1], recombine > 0)
    occ.synchronize()
    gmsh.model.addPhysicalGroup(dim, [1], 5, "body")
    gmsh.model.addPhysicalGroup(dim - 1, [1], 7, "end")
    gmsh.option.setNumber("Mesh.MeshSizeMin", 0.1)
    gmsh.option.setNumber("Mesh.RecombineAll", recombine == 2)
    gmsh.model.mesh.generate(dim)
    gmsh.model.mesh.setOrder(order)
    for suffix in FORMATS:
        gmsh.option.setNumber("Mesh.MshFileVersion", 2.2 if suffix == "2.msh" else 4.1)
        gmsh.write(f"box.{suffix}")


@pytest.mark.parametrize("kind", [(2, 1, 0), (2, 2, 1), (3, 2, 0), (3, 1, 1), (3, 1, 2)], ids=str)
def test_groups_in_each_format_survive_splitting(kind):
    with_gmsh(write_box, *kind)
    exact = (0.02, 0.2) if kind[0] == 2 else (0.006, 0.06)
    for source, name in [*((f"box.{suffix}", name) for suffix, name in FORMATS.items()), (meshio.read("box.msh"), 7)]:
        if kind == (3, 1, 1) and source == "box.mesh":  # Gmsh leaves the prisms out of it.
            with pytest.raises(InputError, match="only a surface"):
                body(source)
            continue
        mesh = body(source, [name], 0.06)
        assert measures(mesh) == pytest.approx(exact), source
        assert mesh.surface.normals == pytest.approx(np.array([[-1, 0, 0]]))
    with pytest.raises(InputError, match=r"^stem.mesh: .*box.msh: .*'body', which is no .* are end \(7\)$"):
        body("box.msh", ["body"])


ABAQUS = """*Part, name=Cube
*Node, nset=Low
11, 0, 0, 0
12, .1, 0, 0
13, .1, .2, 0
14, 0, .2, 0
*Node
15, 0, 0, .3
16, .1, 0, .3
17, .1, .2, .3
18, 0, .2, .3
99, 5, 5, 5
*Element, type=DC3D8, elset=All
1, 11, 12, 13, 14, 15, 16, 17, 18
*Surface, name=East
All, S4
*End Part
*Assembly, name=Both
*Instance, name=A, part=Cube
*End Instance
*Instance, name=B, part=Cube
.1, 0, 0
*End Instance
*Nset, nset=Top, instance=B, generate
15, 18, 1
*Surface, type=NODE, name=Lid
Top, 1.
*Surface, type=ELEMENT, name=South
A.1, S3
B.All, S3
*Surface, name=Skin
A.All,
*End Assembly
"""


def test_abaqus_surfaces_and_node_sets():
    areas = {"Low": 0.04, "a.low": 0.02, "Top": 0.02, "Lid": 0.02, "South": 0.06, "East": 0.06, "Skin": 0.16}
    for name, area in areas.items():
        assert measures(body(written("two.inp", ABAQUS), [name])) == pytest.approx((0.012, area)), name
    with pytest.raises(InputError, match=r"'A\.East', which lies inside the body"):
        body("two.inp", ["A.East"])


def test_a_stored_case_keeps_the_groups_of_objects():
    grid = skfem.MeshQuad.init_tensor(SIDE, 2 * SIDE).with_defaults()
    cells = [("quad", grid.t.T), ("line", grid.facets.T[grid.boundaries["left"]])]
    sets = {"cell_sets": {"left": [None, np.arange(2)]}, "point_sets": {"top": np.flatnonzero(grid.p[1] == 0.2)}}
    for source in (grid, meshio.Mesh(grid.p.T, cells, **sets)):
        case = load_case("composite", {"stem.mesh": source, "surface.boundaries": ["left", "top"]})
        assert measures(part_mesh(load_case(written("case.toml", case.to_toml())))) == pytest.approx((0.02, 0.3))


def test_loose_inverted_and_repeated_triangles_in_another_plane():
    grid = skfem.MeshTri.init_tensor(SIDE, 2 * SIDE)
    corners = np.insert(grid.p.T[grid.t.T].reshape(-1, 2), 1, 0.7, axis=1)
    corners += 1e-10 * np.random.default_rng(0).normal(size=corners.shape)
    cells = np.arange(len(corners)).reshape(-1, 3)
    mesh = body(meshio.Mesh(np.vstack([corners, [9, 9, 9]]), [("triangle", np.vstack([cells, cells[:2, ::-1]]))]))
    assert mesh.points.shape == (9, 2) and measures(mesh) == pytest.approx((0.02, 0.6))


def test_second_order_elements_keep_their_curves():
    disc = skfem.MeshTri2.init_circle(2)
    assert measures(body(disc))[0] == pytest.approx(16 * np.sin(np.pi / 16))  # a polygon of all 32 nodes on the rim


def test_a_regular_grid_is_split_without_obtuse_angles_and_counted_first():
    counts = []
    assert len(load_part(skfem.MeshHex.init_tensor(SIDE, SIDE, SIDE), None, 0.0125, counts.append).points) == 9**3
    assert counts == [3**3, 9**3]
    assert body(skfem.MeshHex.init_tensor(SIDE, SIDE, SIDE), size=0.02).links(np.eye(3)).conductances.min() > -1e-15


def test_bad_meshes_are_refused():
    cube = skfem.MeshTet.init_tensor(SIDE, SIDE, SIDE)
    meshio.write("skin.vtk", meshio.Mesh(cube.p.T, [("triangle", cube.facets.T[cube.boundary_facets()])]))
    fine = skfem.MeshTet.init_tensor(SIDE + 0.1, SIDE / 3, SIDE / 3)
    touching = meshio.Mesh(np.vstack([cube.p.T, fine.p.T]), [("tetra", np.vstack([cube.t.T, fine.t.T + 27]))])
    for arguments, cause in [
        (["skin.vtk"], "only a surface in space"),
        ([touching], "without sharing their nodes"),
        ([cube, ["top"]], "The mesh has none"),
        ([cube, None, 1e-4], "mesh_size = 0.0001 gives the body 1,076,890,625 nodes"),
        ([written("part.png", "?")], "not that of a CAD file"),
    ]:
        with pytest.raises(InputError, match=f"^stem.mesh: .*{cause}"):
            body(*arguments)


def test_millimetres_are_noticed_and_a_tall_trunk_is_not():
    body(skfem.MeshHex.init_tensor(6 * SIDE, 6 * SIDE, 250 * SIDE))
    for scales in ([200, 200, 10], [40, 40, 1000]):
        with pytest.warns(FemsapWarning, match="seems to be in millimetres.* 0.001"):
            body(skfem.MeshHex.init_tensor(*np.outer(scales, SIDE)))


def test_cad_gets_about_3000_nodes_in_2d():
    mesh = body(written("disc.geo", OCC + 'Disk(1) = {0, 0, 0, 0.1}; Physical Curve("rim") = {1};'), ["rim"])
    assert 2700 < len(mesh.points) < 3300
    assert measures(mesh) == pytest.approx((np.pi * 0.01, np.pi * 0.2), rel=1e-3)


def test_touching_bodies_are_glued_and_keep_their_sizes_and_numbers():
    written(
        "two.geo", OCC + "Box(1) = {0, 0, 0, .1, .1, .1};\nBox(2) = {.1, 0, 0, .1, .05, .05};\nMeshSize{:} = .05;\n"
    )
    assert measures(mesh := body("two.geo")) == pytest.approx((0.00125, 0.08)) and len(mesh.points) < 300
    assert measures(body("two.geo", [2]))[1] == pytest.approx(0.0075)
    with pytest.raises(InputError, match="'7', which lies inside"):
        body("two.geo", [7])
    with pytest.raises(InputError, match=r"gives the body [\d,]{11} nodes"):
        body(written("fine.geo", OCC + "Box(1) = {0, 0, 0, 1, 1, 1};\nMeshSize{:} = .001;\n"))


def write_step(gmsh, side):
    gmsh.model.occ.addBox(0, 0, 0, side, side, side)
    gmsh.model.occ.synchronize()
    gmsh.write("cube.step")
    return Path("cube.step").read_text(encoding="utf-8")


def test_a_step_file_s_unit_counts():
    text = with_gmsh(write_step, 100)
    assert measures(body("cube.step", size=0.1)) == pytest.approx((1e-3, 0.06))
    written("large.step", text.replace(".MILLI.", ".CENTI."))
    assert measures(body("large.step", size=1)) == pytest.approx((1, 6))
    with_gmsh(write_step, 0.1)
    with pytest.warns(FemsapWarning, match=r"taken as 0\.1 m"):
        assert measures(body("cube.step", size=0.1)) == pytest.approx((1e-3, 0.06))


def test_a_truly_small_step_body_has_a_way_out():
    text = with_gmsh(write_step, 3)
    with pytest.warns(FemsapWarning, match="taken as 3 m") as caught:
        body("cube.step", size=3)
    script = written("cube.geo", str(caught[0].message).split("`")[1])
    assert measures(body(script, size=0.003)) == pytest.approx((27e-9, 54e-6))
    written("small.step", text.replace(".MILLI.", ".CENTI.").replace("3.", "0.3"))  # Gmsh did not write this unit.
    assert measures(body("small.step", size=0.003)) == pytest.approx((27e-9, 54e-6))


def test_an_unknown_boundary_locates_the_faces_and_shows_a_list():
    with_gmsh(write_step, 100)
    with pytest.raises(InputError) as caught:
        body("cube.step", "1, 2", size=0.1)
    assert "\n  2: center (0.1, 0.05, 0.05), size 0 by 0.1 by 0.1\n" in str(caught.value)
    assert """--set 'surface.boundaries=["1", "2"]'""" in str(caught.value)
    discs = "".join(f"Disk({n}) = {{{n / 10}, 0, 0, {n / 1000}}};\n" for n in range(1, 23))
    with pytest.raises(InputError, match=r"20 largest numbered ones, in m:\n  3: center \(0.3, 0\)"):
        body(written("discs.geo", OCC + discs), ["rim"], size=0.002)


@pytest.mark.parametrize("kernel", ["geo", "occ"])
def test_pygmsh_labels_on_boundaries(kernel):
    import pygmsh

    with getattr(pygmsh, kernel).Geometry() as geometry:
        polygon = geometry.add_polygon([[1, 1], [1.3, 1], [1, 1.4]])
        geometry.add_physical(polygon.curves[1], "slope")
        assert measures(body(geometry, ["slope"], 0.1)) == pytest.approx((0.06, 0.5))


def test_a_sweep_sends_the_body_that_a_script_makes_of_other_files(tmp_path):
    written("shape.geo", OCC + "Rectangle(1) = {0, 0, 0, .1, .2};\nMeshSize{1} = .002;\n")
    written("part.geo", 'Merge "shape.geo";\nPhysical Curve("base") = {1};\n')
    fixed = {"stem.mesh": "part.geo", "surface.boundaries": ["base"]}
    tasks = plan_cases("composite", {"numerics.mesh_size": [0.05, 0.01], "time.end": [1, 2]}, fixed).tasks
    with pytest.raises(InputError, match="are base"):
        plan_cases("composite", {"time.end": [1, 2]}, fixed | {"surface.boundaries": ["top"]})
    wanted = [part_mesh(task.case) for task in tasks[::2]]
    (tmp_path / "shape.geo").unlink()
    assert tasks[0].parcels["stem.mesh"] is tasks[1].parcels["stem.mesh"]
    for task, mesh in zip(tasks[::2], wanted, strict=True):
        sent = part_mesh(load_case(task.case, task.parcels))
        assert np.array_equal(sent.points, mesh.points) and np.array_equal(sent.surface.nodes, mesh.surface.nodes)
