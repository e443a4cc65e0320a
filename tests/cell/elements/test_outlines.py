"""A mesh of any outline has the Π of the same material in a box, and one that does not repeat is refused."""

from itertools import product
from pathlib import Path

import meshio
import numpy as np
import pytest
from scipy.spatial import ConvexHull, KDTree, Voronoi

from femsap import Cell, InputError, Polygon, homogenize
from femsap.cell.elements.from_mesh.loading import load_mesh
from femsap.cell.options import NO_OPTIONS
from femsap.cell.slow.fine_mesh import Budget
from femsap.cell.slow.regions import load_coded, slow_part
from femsap.meshing.session import with_gmsh

WANTED = Path(__file__).with_name("wanted")
HEXAGONAL = np.array([[1.5, 0.75**0.5], [0, 3**0.5]])
VALUES = {1: 1, 2: 8, 3: 0.3}


def as_mesh(corners, regions):
    """From the corners of each cell."""
    dim = corners.shape[2]
    points, cells = np.unique(corners.reshape(-1, dim).round(14), axis=0, return_inverse=True)
    kind = {(2, 3): "triangle", (2, 4): "quad", (3, 4): "tetra", (3, 8): "hexahedron"}[dim, corners.shape[1]]
    return meshio.Mesh(points, [(kind, cells.reshape(corners.shape[:2]))], cell_data={"region": [regions]})


def grains(seeds, periodic=True, seed=0):
    """The corners of the simplices of each seed's whole Voronoi grain, and their regions."""
    dim, random = seeds.shape[1], np.random.default_rng(seed)
    images = np.vstack([seeds + shift for shift in product((0, -1, 1, -2, 2), repeat=dim)])
    images[len(seeds) :] += (not periodic) * random.normal(0, 0.02, (len(images) - len(seeds), dim))
    voronoi, corners, regions = Voronoi(images), [], []
    for pair, ridge in zip(voronoi.ridge_points, voronoi.ridge_vertices, strict=True):
        for grain in pair[pair < len(seeds)]:
            facets = [voronoi.vertices[ridge]]
            if dim == 3:
                middle = facets[0].mean(axis=0)
                flat = (facets[0] - middle) @ np.linalg.svd(facets[0] - middle)[2][:2].T
                facets = [[middle, *facets[0][side]] for side in ConvexHull(flat).simplices]
            corners += [[seeds[grain], *facet] for facet in facets]
            regions += [1 + grain % 3] * len(facets)
    return np.array(corners), np.array(regions)


def assert_same(found, expected, slack=0):
    assert np.abs(found.tensor - expected.tensor).max() <= found.error_estimate + expected.error_estimate + slack
    assert found.error_estimate + expected.error_estimate < 0.05 * np.abs(expected.tensor).max()


@pytest.mark.parametrize(
    ("name", "options", "diagonal", "rtol"),
    [
        ("quarter.vtu", {"boundary": "mirror"}, [3**-0.5] * 2, 1e-6),
        ("hexagon.vtu", {}, [1, 1], 1e-12),
        ("whole_grains.vtu", {"conductivity": {1: 1}}, [1, 1], 1e-12),
        ("rim.vtu", {"rtol": 1e-2}, [0.577, 0.577, 0.75], 0.01),
        ("hole.geo", {}, [0.776714448881] * 2, 1e-6),
    ],
)
def test_files_with_known_values(name, options, diagonal, rtol):
    found = homogenize(WANTED / name, **options)
    assert found.converged and found.tensor == pytest.approx(np.diag(diagonal), abs=rtol * max(diagonal))


@pytest.mark.parametrize("digits", [14, 6])
@pytest.mark.parametrize("pore", [False, True])
def test_whole_grains_in_the_plane(digits, pore):
    seeds, edges = np.random.default_rng(4).random((7, 2)), np.array([[2.1, 0.37], [-0.4, 1.713]])
    corners, regions = grains(seeds)
    corners, values = corners @ edges, {**VALUES, 3: 0} if pore else VALUES
    polygons = []
    for index, seed in enumerate(seeds @ edges):
        points = corners[(corners[:, 0] == seed).all(axis=1), 1:].reshape(-1, 2)
        if index % 3:
            polygons.append(Polygon(points[ConvexHull(points).vertices], conductivity=values[1 + index % 3]))
    kept = (regions < 3) | (not pore)
    mesh = as_mesh(corners[kept] + 1 / 3, regions[kept])
    mesh.points = mesh.points.round(digits)
    found = homogenize(mesh, conductivity={key: value for key, value in values.items() if value}, rtol=1e-3)
    assert_same(found, homogenize(Cell(lattice=edges, inclusions=polygons), rtol=1e-3))
    assert ("void" in found.fractions) == pore


def gathered(dim, count, jitter, seeds, random):
    """A grid with its cells moved by whole edges to the nearest seed, and the grid itself."""
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    offsets = square if dim == 2 else [(*corner, z) for z in (0, 1) for corner in square]
    nodes = np.array(list(product(range(count), repeat=dim)))[:, None] + offsets
    moves = random.normal(0, jitter, (count,) * dim + (dim,))[*np.moveaxis(nodes % count, 2, 0)]
    corners = nodes / count + moves * (nodes % count > 0)
    seeds, centers = random.random((seeds, dim)), corners.mean(axis=1)
    grain = KDTree(seeds, boxsize=1).query(centers % 1)[1]
    return as_mesh(corners + (seeds[grain] - centers).round()[:, None], grain + 1), as_mesh(corners, grain + 1)


@pytest.mark.parametrize(("dim", "count", "jitter"), [(2, 12, 0), (2, 8, 0.02), (3, 5, 0), (3, 4, 0.02)])
def test_a_box_whose_cells_are_gathered_into_grains(dim, count, jitter):
    meshes = gathered(dim, count, jitter, 3, np.random.default_rng(1))
    assert np.ptp(meshes[0].points, axis=0).prod() > 1.5
    found, expected = (homogenize(mesh, conductivity={2: 3, 3: 0.5}, rtol=1e-2) for mesh in meshes)
    assert_same(found, expected)
    assert found.fractions == pytest.approx(expected.fractions)


def test_whole_grains_in_space_give_one_tensor_wherever_the_cell_is_cut():
    seeds = np.random.default_rng(2).random((4, 3))
    meshes = [as_mesh(*grains((seeds + shift) % 1)) for shift in (0, 0.4)]
    meshes[1].points = meshes[1].points.astype(np.float32)
    assert_same(*(homogenize(mesh, conductivity={2: 3, 3: 0.5}, rtol=1e-2) for mesh in meshes))


def test_a_truncated_octahedron_is_a_cell_and_no_box_with_holes():
    corners, regions = grains(np.array([[0, 0, 0], [0.5, 0.5, 0.5]]))
    found = homogenize(as_mesh(corners[regions == 1], regions[regions == 1]))
    assert found.tensor == pytest.approx(np.eye(3)) and list(found.fractions) == ["1"]


def regular(count, radius, center=(0, 0), turn=0.0):
    angles = turn + 2 * np.pi * np.arange(count) / count
    return center + radius * np.c_[np.cos(angles), np.sin(angles)]


FIBER = regular(3, 0.4, (0.1, 0), 0.3)
PORE = regular(5, 0.25, (1, 0), 0.1)


def write_hexagon(gmsh, path, dim, pores, order=1):
    """A fiber in a hexagon or its prism, with pores at three corners. No two sides have the same nodes."""
    occ, random = gmsh.model.occ, np.random.default_rng(0)

    def body(outline):
        corners = [occ.addPoint(*corner, 0) for corner in outline]
        sides = [occ.addLine(corners[i - 1], corner) for i, corner in enumerate(corners)]
        base = (2, occ.addPlaneSurface([occ.addCurveLoop(sides)]))
        return base if dim == 2 else occ.extrude([base], 0, 0, 0.6)[1]

    cell = [body(regular(6, 1))]
    if pores:
        cell = occ.cut(cell, [body(PORE - PORE.mean(axis=0) + corner) for corner in regular(3, 1)])[0]
    _, (whole, inside) = occ.fragment(cell, [body(FIBER)])
    occ.synchronize()
    for tag, bodies in enumerate([set(whole) - set(inside), inside], 1):
        gmsh.model.addPhysicalGroup(dim, [number for _, number in bodies], tag)
    for point in gmsh.model.getEntities(0):
        gmsh.model.mesh.setSize([point], random.uniform(0.2, 0.7))
    gmsh.model.mesh.generate(dim)
    gmsh.model.mesh.setOrder(order)
    gmsh.write(str(path))


@pytest.mark.parametrize(("dim", "pores", "order"), [(2, False, 2), (2, True, 1), (3, False, 1), (3, True, 1)])
def test_a_hexagon_whose_sides_do_not_match(tmp_path, dim, pores, order):
    with_gmsh(write_hexagon, path := tmp_path / "hexagon.msh", dim, pores, order)
    shapes = [Polygon(FIBER, conductivity=8), *[Polygon(PORE, conductivity=0)] * pores]
    expected = homogenize(Cell(lattice=HEXAGONAL, inclusions=shapes), rtol=1e-5)
    found = homogenize(path, conductivity={2: 8}, rtol=1e-5 if dim == 2 else 2e-2)
    assert np.abs(found.tensor[:2, :2] - expected.tensor).max() <= found.error_estimate + expected.error_estimate
    if dim == 3:
        along = sum(expected.fractions[name] * value for name, value in expected.conductivities.items())
        assert abs(found.tensor[2, 2] - along) <= found.error_estimate


def test_finite_differences_see_the_same_material():
    mesh = as_mesh(*grains(np.random.default_rng(4).random((7, 2))))
    found = homogenize(mesh, conductivity={2: 2}, method="fd", rtol=2e-2)
    assert_same(found, homogenize(mesh, conductivity={2: 2}, rtol=1e-3))


def test_whole_grains_can_be_slow_regions():
    corners, regions = grains(np.random.default_rng(4).random((7, 2)))
    coded = load_coded(as_mesh(corners, regions), NO_OPTIONS, ["2"])
    (piece,) = slow_part(coded, 1.0, Budget(["2"], 2, 1)).pieces
    areas = np.abs(np.linalg.det(np.diff(piece.points[piece.cells], axis=1))) / 2
    assert areas.sum() == pytest.approx(np.abs(np.linalg.det(np.diff(corners[regions == 2], axis=1))).sum() / 2)


def fan(outline):
    return as_mesh(np.stack([0 * outline, outline, np.roll(outline, 1, axis=0)], axis=1), np.ones(len(outline), int))


@pytest.mark.parametrize(
    "mesh",
    [
        as_mesh(*grains(np.random.default_rng(4).random((7, 2)), periodic=False)),
        as_mesh(*grains(np.random.default_rng(4).random((4, 3)), periodic=False)),
        fan(
            np.insert(regular(6, 1), 1, [[0.9, 0.03**0.5], [0.6, 0.3], [0.6, 0.48**0.5]], axis=0)
        ),  # a notch in one side
        fan(np.array([[-1, -3], [3, -3], [3, 1], [1, 1], [1, 3], [-3, 3], [-3, -1], [-1, -1.0]])),
        fan(regular(12, 1)),
        fan(regular(8, 1, turn=0.1)),
        fan(regular(24, 1) * [1, 0.3]),
        meshio.read(WANTED / "quarter.vtu"),  # An L tiles the plane, but nobody means that.
    ],
)
def test_a_mesh_that_does_not_repeat_is_refused(mesh):
    with pytest.raises(InputError, match=r"not periodic.*--boundary mirror"):
        load_mesh(mesh)


@pytest.mark.parametrize(
    "outline", [regular(6, 1), regular(4, 1, turn=0.3), regular(4, 1, turn=np.pi / 4) @ [[1, 0], [0.3, 1]]]
)
def test_only_a_box_can_be_mirrored(outline):
    with pytest.raises(InputError, match="mirror needs a box"):
        homogenize(fan(outline), boundary="mirror")


@pytest.mark.parametrize("dim", [2, 3])
def test_a_mirrored_sample_has_the_tensor_of_its_reflections(dim):
    random = np.random.default_rng(3)
    grid = gathered(dim, 8 - 2 * dim, 0.02, 3, random)[1]
    corners = grid.points[grid.cells[0].data][1:]  # with a hole in one corner
    sample = whole = corners * np.arange(1, dim + 1)
    regions = random.integers(1, 4, len(sample))
    for flip in 1 - 2 * np.eye(dim):
        whole = np.vstack([whole, whole * flip])
    found = homogenize(as_mesh(sample, regions), conductivity={2: 3, 3: 0.5}, boundary="mirror", rtol=2e-2)
    assert_same(
        found, homogenize(as_mesh(whole + 0.0, np.tile(regions, 2**dim)), conductivity={2: 3, 3: 0.5}, rtol=2e-2)
    )
    assert np.count_nonzero(found.tensor) == dim


@pytest.mark.parametrize("dim", [2, 3])
def test_rims_that_differ_slightly_are_within_the_estimate(dim):
    """A slot leans, so that its ends miss each other. Meshed as a region, it leaves the faces whole."""

    def slotted(dim, keep_slot):
        grid = gathered(dim, 4, 0, 1, np.random.default_rng(0))[1]
        corners = grid.points[grid.cells[0].data]
        slot = np.abs(corners.mean(axis=1)[:, 0] - 0.375) < 0.1
        corners[..., 0] += 0.03 * corners[..., 1] * (np.abs(corners[..., 0] - 0.375) < 0.2)
        return as_mesh(corners[~slot | keep_slot], 1 + slot[~slot | keep_slot])

    expected = homogenize(slotted(2, True), conductivity={2: 0}, rtol=1e-5)
    found = homogenize(slotted(dim, False), rtol=1e-5 if dim == 2 else 1e-2)
    assert expected.tensor[1, 1] < 0.748  # A straight slot gives 0.75.
    assert np.abs(found.tensor[:2, :2] - expected.tensor).max() <= found.error_estimate + expected.error_estimate
