import re
from itertools import combinations

import meshio
import numpy as np
import pytest
import skfem
from matplotlib.backends.backend_agg import FigureCanvasAgg
from plots.reading import assert_tidy, legend_times, part

import femsap
from femsap.simulation.building.body_mesh import body_mesh
from femsap.simulation.saving.labels import make_result

END = 7000.0
ROUND = {"numerics.elements": 6, "numerics.sectors": 24, "stem.radius": 0.2}


def warmth(points, seconds):
    """Linear, so that every cut and every interpolation is exact."""
    return points @ [40, 25, 3][: points.shape[-1]] + np.asarray(seconds) / 1000


def made_up(base, settings, **constants):
    case = femsap.load_case(base, settings)
    mesh, time = body_mesh(case), np.linspace(0, END, 14)
    temperature = warmth(mesh.points, time[:, None])
    fields = {"temperature": (temperature, "degC", "T")}
    fields |= {name: (value + 0 * temperature, "1", name) for name, value in constants.items()}
    return make_result(case, time, mesh, fields, {}, mesh.depths, {"thaw_time_s": None})


def box(*sides):
    mesh = skfem.MeshTet.init_tensor(*(np.linspace(0, side, 5) for side in sides))
    return meshio.Mesh(mesh.p.T, [("tetra", mesh.t.T)])


def bands(figure):
    return figure.findobj(lambda artist: artist.get_gid() == "temperature")


def assert_maps_show_warmth(figure, origin, right, up):
    """At the time above it, each band's border lies where the exact field is within that band."""
    sizes, maps = {"h": 3600, "min": 60, "s": 1}, bands(figure)
    assert len(maps) == 5
    for drawn in maps:
        seconds = sum(int(count) * sizes[unit] for count, unit in re.findall(r"(\d+) (\w+)", drawn.axes.get_title()))
        assert seconds % 60 == 0
        np.testing.assert_array_equal(drawn.levels, maps[0].levels)
        assert sum(len(path.vertices) > 0 for path in drawn.get_paths()) > 2
        for path, low, high in zip(drawn.get_paths(), drawn.levels, drawn.levels[1:], strict=False):
            exact = warmth(origin + path.vertices @ [right, up], seconds)
            assert ((low - 0.03 < exact) & (exact < high + 0.03)).all()
    assert_tidy(figure)


def test_a_trunk_is_cut_through_its_tap_and_its_profiles_follow_that_ray():
    settings = {"stem.shape": "trunk", "tap.azimuth": 120, "tap.height": 1.5, "probes.far.depth": 0.1}
    result = made_up("maple", ROUND | settings)
    figures, outward = result.plot(), np.array([np.sqrt(3) / 2, -0.5, 0])
    assert_maps_show_warmth(figures["maps"], [0, 0, 1.5], [1, 0, 0], [0, 1, 0])
    assert_maps_show_warmth(figures["upright"], 0, outward, [0, 0, 1])
    tap = figures["upright"].findobj(lambda artist: artist.get_gid() == "tap")[0]
    np.testing.assert_allclose(tap.get_xydata(), [[0.2, 1.5], [0.15, 1.5]])
    assert "probe outside the cut" in [text.get_text() for text in figures["upright"].legends[0].get_texts()]

    height = float(re.search(r"toward azimuth 120°, (\S+) m up", figures["profiles"].get_suptitle())[1])
    centimetres, last = figures["profiles"].axes[0].lines[-1].get_data()
    assert (len(centimetres), centimetres[0], centimetres[-1]) == pytest.approx((7, 0, 20))
    ray = np.outer(centimetres / 100, outward) + np.array([0, 0, height])
    np.testing.assert_allclose(last, warmth(ray, legend_times(figures["profiles"])[-1]), atol=0.02)


def test_a_users_mesh_is_cut_through_its_middle_along_its_length():
    figures = made_up("ice-bars", {"stem.mesh": box(0.1, 0.3, 0.08)}).plot()
    assert_maps_show_warmth(figures["maps"], [0, 0, 0.04], [1, 0, 0], [0, 1, 0])
    assert_maps_show_warmth(figures["upright"], [0.05, 0, 0], [0, 1, 0], [0, 0, 1])
    assert figures["profiles"].axes[0].get_xlabel() == "Depth below the surface (cm)"
    path, depths = part(figures["maps"], "path").get_xydata(), figures["profiles"].axes[0].lines[0].get_xdata()
    assert len(path) == len(depths) > 1


@pytest.mark.parametrize(
    ("constants", "rows"),
    [
        ({"frozen_fraction": 0, "ice_fraction": 0}, []),
        ({"frozen_fraction": 0, "ice_fraction": 0.5, "salt": 2}, ["ice_fraction", "salt"]),
    ],
)
def test_only_what_is_there_gets_a_row(constants, rows):
    maps = made_up("ice-bars", ROUND | {"stem.shape": "section"}, **constants).plot()["maps"]
    assert {drawn.get_gid() for axes in maps.axes for drawn in axes.collections} - {None} == {"temperature", *rows}


def test_a_sphere_has_a_center_and_is_no_stem():
    result = made_up("ice-bars", {"stem.shape": "sphere", "numerics.elements": 6})
    assert result.dataset["x"].long_name == "distance from the center"
    assert result.plot()["profiles"].get_suptitle().startswith("Profiles through the sphere")


@pytest.mark.parametrize(("frozen", "thawed"), [(-0.4, -0.1), (-0.11, -0.11), (0, 0)])
def test_only_frozen_wood_is_blue(frozen, thawed):
    result = made_up("maple", ROUND | {"stem.shape": "section"}, frozen_fraction=0)
    east = result.dataset["x"].values > 0
    result.dataset["frozen_fraction"].values[:] = east
    result.dataset["temperature"].values[:] = np.where(east, frozen, thawed)
    drawn = bands(result.plot()["maps"])[0]
    for x in (-0.1, 0.1):
        (band,) = (index for index, path in enumerate(drawn.get_paths()) if path.contains_point((x, 0.01)))
        red, _, blue, _ = drawn.get_facecolor()[band]
        assert (blue > red) == (x > 0)


def test_the_names_of_close_probes_lie_apart_and_within_their_map():
    probes = {f"probes.number_{index}.point": [0.19, 0.002 * index] for index in range(4)}
    maps = made_up("ice-bars", ROUND | {"stem.shape": "section"} | probes).plot()["maps"]
    renderer = FigureCanvasAgg(maps).get_renderer()
    boxes = [text.get_window_extent(renderer) for text in maps.axes[0].texts if text.get_gid() == "name"]
    assert len(boxes) == 4
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(maps.axes[0].bbox.contains(*corner) for box in boxes for corner in box.get_points())
