"""A thin layer or gap is solved, refused, or counted in the estimate. It never goes unnoticed."""

from itertools import product

import meshio
import numpy as np
import pytest
from meshing.sample_meshes import grid

from femsap import Box, Cell, Circle, Ellipse, FemsapWarning, InputError, Polygon, Rectangle, homogenize


def layered(thickness, start=0.5, dim=2):
    """Region 2 is a layer across x, from `start`."""
    planes = np.unique([0, 0.25, start, start + thickness, 1])
    mesh = grid(len(planes) - 1, *[2] * (dim - 1))
    mesh.points[:, 0] = planes[np.rint(mesh.points[:, 0] * (len(planes) - 1)).astype(int)]
    middles = mesh.points[mesh.cells[0].data, 0].mean(axis=1)
    mesh.cell_data["ref"] = [1 + ((start < middles) & (middles < start + thickness))]
    return mesh


def laminate(thickness, conductivity, dim=2):
    across = 1 / (1 - thickness + thickness / conductivity) if conductivity else 0
    return np.diag([across] + [1 - thickness + thickness * conductivity] * (dim - 1))


def assert_covered(result, exact):
    assert np.abs(result.tensor - exact).max() <= result.error_estimate


@pytest.mark.parametrize("dim, thickness, power", list(product([2, 3], [1e-4, 3e-6, 1e-6], [1, -1])))
@pytest.mark.parametrize("place", ["first face", "last face", "inside", "staggered"])
def test_a_meshed_layer_is_solved(dim, thickness, power, place):
    mesh = layered(thickness, {"first face": 0, "last face": 1 - thickness}.get(place, 0.5), dim)
    if place == "staggered":  # No short edge crosses the layer at these nodes.
        mesh.points[(mesh.points[:, 0] > 0.5) & (mesh.points[:, 1] == 0.5), 1] += 0.13
    result = homogenize(mesh, conductivity={2: thickness**power})
    assert result.converged and result.fractions["2"] == pytest.approx(thickness, rel=1e-8)
    assert_covered(result, laminate(thickness, thickness**power, dim))


def coated(thickness, sides=16):
    """A polygon of region 3, in a coating of region 2."""
    this, following = np.arange(sides), (np.arange(sides) + 1) % sides
    ring = np.c_[np.cos(2 * np.pi * this / sides), np.sin(2 * np.pi * this / sides)]
    points = np.vstack([0.3 * ring, (0.3 + thickness) * ring, ring / 2 / abs(ring).max(axis=1)[:, None], [0, 0]])
    band = np.c_[this, following, following + sides, this + sides]
    cells = [("triangle", np.c_[this, following, [3 * sides] * sides]), ("quad", np.vstack([band, band + sides]))]
    return meshio.Mesh(points, cells, cell_data={"ref": [[3] * sides, [2] * sides + [1] * sides]})


def test_a_coating_and_its_dual_obey_keller_s_identity():
    first, second = (homogenize(coated(1e-5), conductivity={2: 1e4**p, 3: 10.0**p}, rtol=1e-5) for p in (1, -1))
    assert first.converged and second.converged
    assert first.tensor[0, 0] * second.tensor[1, 1] == pytest.approx(1, abs=2e-5)


def test_a_wedge_keeps_its_shape_though_its_ends_nearly_match():
    mesh = layered(2e-5)
    mesh.points[6:9] += [[1, 0]] * mesh.points[6:9, 1:] * 5e-7
    result = homogenize(mesh, conductivity={2: 2e-5}, rtol=1e-4)
    assert result.fractions["2"] == pytest.approx(2e-5 - 2.5e-7, rel=1e-8)
    # The layer's mean resistance gives a lower bound, and its mean conductance an upper one.
    low, high = (1 / (1 - 2e-5 + resistance) for resistance in (0.9875, 0.025 / -np.log(0.975)))
    assert low - result.error_estimate <= result.tensor[0, 0] <= high + result.error_estimate


def test_a_hole_of_any_thickness_blocks_but_too_thin_a_conductor_is_refused():
    assert_covered(homogenize(layered(1e-9), conductivity={2: 0}), laminate(1e-9, 0))
    for thickness in (1e-9, 1e-12):
        with pytest.raises(InputError, match="too thin"):
            homogenize(layered(thickness), conductivity={2: thickness})


def test_a_layer_on_a_face_that_is_rough_from_rounding_is_refused():
    mesh = layered(1e-4, 0)
    mesh.points[1, 0] = 1e-6
    with pytest.raises(InputError, match="too thin for the precision"):
        homogenize(mesh, conductivity={2: 1e-4})


def test_a_crack_is_not_closed_in_silence():
    def cracked(width):
        mesh = layered(width)
        return meshio.Mesh(mesh.points, [("quad", mesh.cells[0].data[mesh.cell_data["ref"][0] == 1])])

    with pytest.warns(FemsapWarning, match="too thin to tell from rounding"):
        homogenize(cracked(1e-6))
    with pytest.raises(InputError, match="thin crack"):
        homogenize(cracked(2**-15))


def slab(gap, conductivity, dim=2):
    """A shape of conductivity 1 that all but fills the cell."""
    shape = (Rectangle if dim == 2 else Box)([0.503] * dim, [1 - gap] + [1] * (dim - 1), conductivity=1)
    return Cell([1] * dim, [shape], conductivity)


@pytest.mark.parametrize(
    "cell",
    [
        slab(1e-6, 1e-6),
        slab(1e-9, 0),
        slab(1e-7, 1e7, dim=3),
        Cell((1, 1), [Polygon([(0.1, 0.1), (0.9, 0.9), (0.1, 0.1 + 1e-7), (0.05, 0.5), (0, 0)])]),
        Cell((1, 1), [Ellipse((0.5, 0.5), (0.3 - d, 0.2 - d), conductivity=k) for d, k in [(0, 0), (1e-7, 9)]]),
    ],
)
def test_a_gap_between_shapes_that_is_too_thin_to_mesh_is_refused(cell):
    with pytest.raises(InputError, match="too thin"):
        homogenize(cell)


@pytest.mark.parametrize("gap, conductivity", [(3e-6, 3e-6), (1e-6, 0.1), (3e-7, 0.1), (1e-8, 1e-3)])
def test_other_gaps_between_shapes_are_solved_or_counted(gap, conductivity):
    assert_covered(homogenize(slab(gap, conductivity), rtol=1e-3), laminate(gap, conductivity))


def bar(center, size, conductivity):
    return Rectangle(center, size, conductivity=conductivity)


WALLED = np.where(np.arange(200) == 77, 1 / 201, np.ones((200, 1)))
# Each has a geometry, its conductivities, and Π_xx if that is known without finite elements.
UNRESOLVED = {
    "gap in a bar": (Cell((1, 1), [bar((0.503, 0.5), (0.999, 0.3), 1000)]), None, 151.8),
    "cut wire": (Cell((1, 1), [bar((0.503, 0.5), (1 - 1e-7, 0.05), 1)], 0), None, 0),
    "bridge": (Cell((1, 1), [bar((0.503, 0.5), (0.8, 0.5), 1e4), bar((0, 0.503), (0.3, 1e-3), 1e4)]), None, None),
    "discs": (Cell((1, 1), [Circle((0.503, 0.51), 0.4999, conductivity=1e4)]), None, None),
    "checkerboard": (Cell((1, 1), [bar((c, c), (0.5, 0.5), 1e4) for c in (0.26, 0.76)]), None, 100),
    "slab": (slab(1e-9, 1e-9, dim=3), None, 0.5),
    "mesh": (layered(1e-7, 0.6), {2: 1e-7}, 0.5),
    "mesh with a hole": (layered(1e-7, 0.6), {2: 0}, 0),
    "image": (WALLED, None, 0.5),
    "image of a checkerboard": (np.array([[1, 1e4], [1e4, 1]]), None, 100),
}


@pytest.mark.parametrize("method", ["fd", "fd-staircase"])
@pytest.mark.parametrize("name", UNRESOLVED)
def test_differences_count_what_they_do_not_resolve_and_claim_no_bound(name, method):
    geometry, conductivity, exact = UNRESOLVED[name]
    exact = homogenize(geometry, rtol=1e-3).tensor[0, 0] if exact is None else exact
    for resolution in (12,) if name == "slab" else (16, 50, 128):
        with pytest.warns(FemsapWarning, match="That is no bound"):
            result = homogenize(geometry, conductivity=conductivity, method=method, resolution=resolution)
        assert not result.converged
        assert abs(result.tensor[0, 0] - exact) <= result.error_estimate
        assert all(low <= exact <= high for low, high in result.bounds.values())
