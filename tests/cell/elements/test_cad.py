"""pygmsh geometry and CAD files."""

import pickle

import gmsh
import numpy as np
import pygmsh
import pytest
from checks import REFERENCE
from pytest import approx

from femsap import Cell, Circle, Cylinder, Ellipse, InputError, Rectangle, homogenize
from femsap.cell.loading import load_geometry
from femsap.cell.options import CellOptions
from femsap.meshing.cad.snapshot import Snapshot
from femsap.meshing.cad.sources import take_snapshot

HOLE = REFERENCE["hole"]["pi"][3]  # of radius 0.2
FIBER, RADIUS = REFERENCE["square_array"]["pi"][1][1], (0.4 / np.pi) ** 0.5  # of conductivity 10
BALL = (0.15 / np.pi) ** (1 / 3)


def drawn(kernel, draw):
    with kernel.Geometry() as geometry:
        draw(geometry)
        return take_snapshot(geometry)


def square(g):
    return g.add_polygon([[0, 0], [1, 0], [1, 1], [0, 1]])


def cube(g):
    return g.add_box([0, 0, 0], [1, 1, 1])


def holed_square(g):
    return g.add_rectangle(0, 1, 0, 1, 0, holes=[g.add_circle([0.5, 0.5], 0.2, make_surface=False).curve_loop])


def assert_covers(found, wanted, uncertainty=1e-10):
    assert found.converged
    assert np.abs(found.tensor - (wanted if np.ndim(wanted) else wanted * np.eye(len(found.tensor)))).max() <= (
        found.error_estimate + uncertainty
    )


def assert_like(found, cell):
    other = homogenize(cell)
    assert_covers(found, other.tensor, other.error_estimate)


@pytest.mark.parametrize(("index", "rtol"), [(0, 1e-6), (3, 1e-6), (3, 1e-10), (7, 1e-6)])
def test_a_hole_keeps_its_curve(index, rtol):
    radius, wanted = REFERENCE["hole"]["radius"][index], REFERENCE["hole"]["pi"][index]
    with pygmsh.occ.Geometry() as g:
        g.boolean_difference(square(g), g.add_disk([0.5, 0.5], radius))
        found = homogenize(g, rtol=rtol)
    assert_covers(found, wanted, 1e-12)
    assert found.fractions["void"] == approx(np.pi * radius**2, abs=1e-8)


def fiber(g, center=(0.5, 0.5)):
    return g.add_disk(list(center), RADIUS)


def geo_fiber(g):
    disc = g.add_circle([0.5, 0.5], RADIUS)
    g.add_physical(g.add_rectangle(0, 1, 0, 1, 0, holes=[disc.curve_loop]).surface, "matrix")
    g.add_physical(disc.plane_surface, "fiber")
    g.add_physical(disc.curve_loop.curves, "interface")


def cut_and_sticking_out(g):
    discs = [fiber(g, corner) for corner in np.ndindex(2, 2)]
    g.boolean_difference(square(g), discs, delete_other=False)
    g.add_physical(discs, "fiber")


def in_the_xz_plane(g):
    bodies = g.add_rectangle([0, 0, 2], 1, 1), g.add_disk([0.5, 0.5, 2], RADIUS)
    for body in bodies:
        g.rotate(body, [0, 0, 0], np.pi / 2, [1, 0, 0])
    g.add_physical(bodies[1], "fiber")


FIBERS = {
    "built-in": (pygmsh.geo, geo_fiber),
    "built-in, overlapping": (
        pygmsh.geo,
        lambda g: (square(g), g.add_physical(g.add_circle([0.4, 0.5], RADIUS).plane_surface, "fiber")),
    ),
    "drawn first": (pygmsh.occ, lambda g: (g.add_physical(fiber(g), "fiber"), square(g))),
    "across two faces": (pygmsh.occ, lambda g: (square(g), g.add_physical(fiber(g, (0.1, 0.95)), "fiber"))),
    "at each corner": (pygmsh.occ, cut_and_sticking_out),
    "in another plane": (pygmsh.occ, in_the_xz_plane),
}


@pytest.mark.parametrize("way", FIBERS)
def test_every_way_to_draw_a_fiber(way):
    found = homogenize(drawn(*FIBERS[way]), conductivity={"fiber": 10})
    assert_covers(found, FIBER)
    assert found.fractions == approx({"matrix": 0.6, "fiber": 0.4}, abs=1e-8)


def test_a_cell_of_micrometres_keeps_its_narrow_gaps_and_its_place():
    snapshot = drawn(
        pygmsh.occ, lambda g: (g.add_rectangle([1e-5, 0, 0], 1e-5, 1e-5), g.add_disk([15e-6, 5e-6], 499e-8))
    )
    found = homogenize(snapshot, conductivity={2: 0})
    assert_like(found, Cell((1, 1), [Circle((0.5, 0.5), 0.499)]))
    assert found.correctors.points.min(axis=0) == approx([1e-5, 0])


def test_a_rhombus():
    radius = (0.4 * 0.75**0.5 / np.pi) ** 0.5
    corners = [[0, 0], [1, 0], [1.5, 0.75**0.5], [0.5, 0.75**0.5]]
    snapshot = drawn(pygmsh.occ, lambda g: (g.add_polygon(corners), g.add_disk([0, 0], radius)))
    assert_covers(homogenize(snapshot, conductivity={"matrix": 1, 2: 10}), REFERENCE["hexagonal_array"]["pi"][1][1])


def test_labels_follow_bodies_of_one_size_and_one_center():
    def draw(g):
        core = g.add_disk([0.5, 0.5], 0.25)
        coat = g.boolean_difference(g.add_disk([0.5, 0.5], 0.25 * 2**0.5), core, delete_other=False)
        g.add_physical(coat, "coat")
        g.add_physical(core, "core")
        square(g)

    found = homogenize(drawn(pygmsh.occ, draw), conductivity={"coat": 10, "core": 0})
    assert_like(found, Cell((1, 1), [Circle((0.5, 0.5), 0.25 * 2**0.5, conductivity=10), Circle((0.5, 0.5), 0.25)]))


def test_unlike_regions_may_face_each_other_across_the_cell():
    snapshot = drawn(pygmsh.occ, lambda g: (square(g), g.add_rectangle([0, 0.2, 0], 0.5, 0.3)))
    block = Rectangle((0.25, 0.35), (0.5, 0.3), conductivity=3)
    assert_like(homogenize(snapshot, conductivity={2: 3}), Cell((1, 1), [block]))
    at_face, inside = (
        homogenize(
            drawn(pygmsh.occ, lambda g, z=z: (cube(g), g.add_cylinder([0.5, 0.5, z], [0, 0, 0.5], 0.3))),
            conductivity={2: 2},
        )
        for z in (0, 0.25)
    )
    assert_covers(at_face, inside.tensor, inside.error_estimate)


def test_layers_that_are_drawn_side_by_side_make_one_cell():
    snapshot = drawn(
        pygmsh.geo, lambda g: [g.add_rectangle(*ends, 0, 1, 0) for ends in ((0, 0.2), (0.2, 0.8), (0.8, 1))]
    )
    assert_covers(homogenize(snapshot, conductivity={2: 2}), np.diag([1 / 0.7, 1.6]))


def test_elliptic_arcs_of_the_built_in_kernel():
    def draw(g):
        center, *tips = (g.add_point(p) for p in ([0.5, 0.5], [0.9, 0.5], [0.5, 0.6], [0.1, 0.5], [0.5, 0.4]))
        arcs = [g.add_ellipse_arc(tips[i - 1], center, tips[0], tips[i]) for i in range(4)]
        g.add_polygon([[0, 0], [1, 0], [1, 1], [0, 1]], holes=[g.add_curve_loop(arcs)])

    assert_like(homogenize(drawn(pygmsh.geo, draw)), Cell((1, 1), [Ellipse((0.5, 0.5), (0.4, 0.1))]))


@pytest.mark.parametrize("kernel", [pygmsh.geo, pygmsh.occ])
@pytest.mark.parametrize("spline", ["add_spline", "add_bspline"])
def test_a_spline_is_the_one_that_its_kernel_draws(kernel, spline):
    angles, radii = np.arange(7) * 2 * np.pi / 7, np.array([0.3, 0.2, 0.35, 0.25, 0.3, 0.2, 0.3])
    with kernel.Geometry() as g:
        points = [g.add_point(point) for point in 0.5 + radii[:, None] * np.c_[np.cos(angles), np.sin(angles)]]
        curve = getattr(g, spline)([*points, points[0]])
        g.add_polygon([[0, 0], [1, 0], [1, 1], [0, 1]], holes=[g.add_curve_loop([curve])])
        found = homogenize(g)
        g.synchronize()
        steps = np.linspace(*np.ravel(gmsh.model.getParametrizationBounds(1, curve._id)), 100_000)
        x, y, _ = gmsh.model.getValue(1, curve._id, steps).reshape(-1, 3).T
    assert found.converged
    assert found.fractions["void"] == approx(abs(np.trapezoid(y, x)), abs=1e-7)


BALLS = {
    "cut out": (pygmsh.occ, lambda g: g.boolean_difference(cube(g), g.add_ball([0.5] * 3, BALL))),
    "cut from each corner": (
        pygmsh.occ,
        lambda g: g.boolean_difference(cube(g), [g.add_ball(corner, BALL) for corner in np.ndindex(2, 2, 2)]),
    ),
    "as a spline": (pygmsh.occ, lambda g: g.boolean_difference(cube(g), g.add_ellipsoid([0.5] * 3, [BALL] * 3))),
    "built-in": (
        pygmsh.geo,
        lambda g: g.add_box(0, 1, 0, 1, 0, 1, holes=[g.add_ball([0.5] * 3, BALL, with_volume=False).surface_loop]),
    ),
}


@pytest.mark.parametrize("way", BALLS)
def test_every_way_to_draw_a_spherical_hole(way):
    found = homogenize(drawn(*BALLS[way]))
    assert_covers(found, REFERENCE["sphere"]["pi"], 1e-6)
    assert found.fractions["void"] == approx(0.2, abs=1e-5)


def test_an_extrusion_of_the_built_in_kernel():
    found = homogenize(drawn(pygmsh.geo, lambda g: g.extrude(holed_square(g).surface, [0, 0, 1])))
    assert_covers(found, np.diag([HOLE, HOLE, 1 - 0.04 * np.pi]))


def test_a_ball_and_a_rod_wrap_around():
    snapshot = drawn(pygmsh.occ, lambda g: (cube(g), g.add_ball([0.1, 0, 0.9], BALL)))
    assert_covers(homogenize(snapshot, conductivity={2: 0}), REFERENCE["sphere"]["pi"], 1e-6)
    snapshot = drawn(
        pygmsh.occ, lambda g: (g.add_box([0, 0, 0], [1, 1, 1]), g.add_cylinder([0, 0.5, 0], [0, 0, 1], 0.2))
    )
    assert_like(
        homogenize(snapshot, conductivity={2: 5}), Cell((1, 1, 1), [Cylinder((0, 0.5, 0), 0.2, conductivity=5)])
    )


@pytest.mark.parametrize("way", ["built-in", "at each corner"])
def test_the_caller_s_geometry_is_left_as_it_was(way, capfd):
    kernel, draw = FIBERS[way]
    with kernel.Geometry() as g:
        draw(g)
        alone = g.generate_mesh()

    def state():
        model, options = gmsh.model, [gmsh.option.getNumber(name) for name in ("General.Terminal", "Mesh.MeshSizeMax")]
        return model.list(), model.getEntities(), model.getPhysicalGroups(), len(model.mesh.getNodes()[0]), options

    with kernel.Geometry() as g:
        draw(g)
        before, _ = state(), capfd.readouterr()
        first = homogenize(g, conductivity={"fiber": 10})
        assert (state(), capfd.readouterr()) == (before, ("", ""))
        mesh = g.generate_mesh()
        before = state()
        second = homogenize(g, conductivity={"fiber": 10})
        assert state() == before
    assert np.array_equal(mesh.points, alone.points)
    assert mesh.cell_sets.keys() == alone.cell_sets.keys()
    assert second.fractions == approx(first.fractions)


def test_a_snapshot_is_plain_data_and_gives_a_coarse_curved_mesh():
    snapshot = drawn(pygmsh.geo, geo_fiber)
    assert Snapshot.from_bytes(snapshot.to_bytes()) == pickle.loads(pickle.dumps(snapshot)) == snapshot
    with pytest.raises(InputError, match="damaged"):
        Snapshot.from_bytes(snapshot.to_bytes()[:-9])
    meshed = load_geometry(snapshot)
    assert (meshed.names, set(meshed.mesh.regions)) == (["matrix", "fiber"], {0, 1})
    assert len(meshed.mesh) < 200 and meshed.mesh.degree > 1
    assert set(load_geometry(snapshot, CellOptions({"fiber": 0})).mesh.regions) == {0}


def stale_label(g):
    g.add_physical(disc := fiber(g), "fiber")
    g.boolean_difference(square(g), disc)


@pytest.mark.parametrize(
    ("draw", "cause"),
    [
        (lambda g: g.add_point([0, 0]), "no surface or volume"),
        (fiber, "not a periodic cell"),
        (lambda g: g.add_ball([0, 0, 0], 1), "not a periodic cell"),
        (lambda g: (fiber(g), g.add_rectangle([0.4, 0.4, 0], 0.2, 0.2)), "not a periodic cell"),
        (lambda g: g.boolean_difference(square(g), fiber(g, (0, 0.5))), r"hole around \(0, 0.5\).*solid opposite"),
        (lambda g: (square(g), g.add_rectangle([-0.1, 0.4, 0], 1.2, 0.2)), "flat ends sticks out"),
        (lambda g: (square(g), g.add_rectangle([0, 0.4, 0], 1, 1e-6)), "only 1.0e-06 of the cell's size wide"),
        (lambda g: (square(g), g.add_disk([0.5, 0.5, 1], 0.2)), "surfaces in space"),
        (lambda g: g.boolean_fragments(cube(g), g.add_cylinder([0.5, 0.5, -0.1], [0, 0, 1.2], 0.2)), "flat ends"),
        (stale_label, "'fiber' is on body 1, which no longer exists"),
    ],
)
def test_bad_geometry_names_the_cause(draw, cause):
    with pygmsh.occ.Geometry() as g, pytest.raises(InputError, match=cause):
        draw(g)
        homogenize(g)


def test_a_closed_geometry_and_an_unknown_region():
    with pygmsh.geo.Geometry() as g:
        geo_fiber(g)
        with pytest.raises(InputError, match=r"no region 'wax'; the regions are matrix \(1\), fiber \(2\)"):
            homogenize(g, conductivity={"wax": 2})
    with pytest.raises(InputError, match="inside its `with` block"):
        homogenize(g)


OCC_SCRIPT = f"""SetFactory("OpenCASCADE");
Rectangle(1) = {{0, 0, 0, 1, 1}};
Disk(2) = {{0.5, 0.5, 0, {RADIUS}}};
BooleanFragments{{Surface{{1}}; Delete;}}{{Surface{{2}}; Delete;}}
Physical Surface("fiber", 7) = {{2}};
"""


def test_scripts_of_both_kernels(tmp_path):
    (path := tmp_path / "fiber.geo").write_text(OCC_SCRIPT)
    found = homogenize(path, conductivity={7: 10})
    assert_covers(found, FIBER)
    assert found.conductivities == {"fiber": 10, "matrix": 1}
    with pygmsh.geo.Geometry() as g:
        holed_square(g)
        g.save_geometry(str(path := tmp_path / "hole.geo_unrolled"))
    assert_covers(homogenize(path.rename(tmp_path / "hole.geo")), HOLE)


def test_a_script_is_read_for_its_drawing_only(tmp_path):
    (tmp_path / "drawing.geo").write_text(OCC_SCRIPT)
    script = (
        'Include "drawing.geo"; // Save "time";\nPhysical Surface("Mesh 1;") = {3};\nMesh 2; Save "cell.msh";\nExit;\n?'
    )
    (path := tmp_path / "cell.geo").write_text(script)
    assert load_geometry(path).names == ["fiber", "Mesh 1;"]
    assert sorted(file.name for file in tmp_path.iterdir()) == ["cell.geo", "drawing.geo"]


def test_a_script_needs_no_last_newline(tmp_path):
    (path := tmp_path / "cell.geo").write_text(OCC_SCRIPT.rstrip())
    assert load_geometry(path).names == ["fiber", "matrix"]


@pytest.mark.parametrize("cut_out", [True, False])
def test_a_mirrored_quarter_is_the_whole_cell(cut_out):
    def draw(g):
        bodies = square(g), g.add_disk([1, 0], 0.4)
        return g.boolean_difference(*bodies) if cut_out else bodies

    found = homogenize(drawn(pygmsh.occ, draw), conductivity={} if cut_out else {2: 0}, boundary="mirror")
    assert_covers(found, HOLE)


def test_a_mirrored_eighth_is_the_whole_cell_and_a_rhombus_has_no_mirrors():
    eighth = drawn(pygmsh.occ, lambda g: g.boolean_difference(cube(g), g.add_ball([0, 1, 0], 2 * BALL)))
    assert_covers(homogenize(eighth, boundary="mirror"), REFERENCE["sphere"]["pi"], 1e-6)
    with pytest.raises(InputError, match=r"not periodic.*--boundary mirror"):
        homogenize(eighth)
    with pytest.raises(InputError, match="mirror needs a box"):
        homogenize(drawn(pygmsh.occ, lambda g: g.add_polygon([[0, 0], [1, 0], [1.5, 1], [0.5, 1]])), boundary="mirror")


@pytest.mark.parametrize("name", ["cell.step", "cell.brep"])
def test_cad_files_name_their_bodies_by_number(name, tmp_path, capfd):
    with pygmsh.occ.Geometry() as g:
        g.add_box([0, 0, 0], [10, 10, 10])
        g.add_ball([5, 5, 5], 10 * BALL)
        g.save_geometry(str(tmp_path / name))
    capfd.readouterr()
    found = homogenize(tmp_path / name, conductivity={2: 0})
    assert_covers(found, REFERENCE["sphere"]["pi"], 1e-6)
    assert found.fractions == approx({"1": 0.8, "2": 0.2}, abs=1e-5)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.geo", "", "is empty"),
        ("a.geo", "Point(1) = {0, 0", "cannot read"),
        ("a.geo", "Point(1) = {0, 0, 0};\n", "no surface or volume"),
        ("a.geo", "Mesh 2;\nPoint(1) = {0, 0;", r"a\.geo., line 2"),
        ("a.step", "ISO-10303-21;\nHEADER;", "cannot read"),
        ("a.brep", "nothing of the kind", "cannot read|no surface or volume"),
    ],
)
def test_bad_files_name_the_cause(name, text, cause, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=f"{name}.*({cause})"):
        homogenize(tmp_path / name)
