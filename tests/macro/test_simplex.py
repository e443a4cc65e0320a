"""A user's body against exact volumes, areas, energies and places."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from skfem import MeshTet, MeshTri

from femsap import InputError
from femsap.macro.meshes.mesh import Place, across_hole
from femsap.macro.meshes.simplex import SimplexMesh

SIDES = np.array([0.2, 0.3, 0.4])
TURN = Rotation.from_rotvec([0.3, -0.5, 0.8]).as_matrix()
TENSOR = TURN @ np.diag([1.0, 4, 9]) @ TURN.T


def body(mesh, exposed=None, move=lambda points: points):
    facets = mesh.boundary_facets() if exposed is None else mesh.facets_satisfying(exposed)
    return SimplexMesh(move(mesh.p.T), mesh.t.T, mesh.facets.T[facets])


def box(dim, exposed=None, move=lambda points: points):
    """Unevenly spaced, and with elements of both orientations."""
    axes = [side * np.linspace(0, 1, 7) ** 1.3 for side in SIDES[:dim]]
    return body((MeshTri if dim == 2 else MeshTet).init_tensor(*axes), exposed, move)


@pytest.mark.parametrize("dim", [2, 3])
def test_links_give_the_energy_of_linear_fields(dim):
    mesh, tensors = box(dim), (TENSOR, np.eye(3))
    links = mesh.links(*tensors)
    for gradient in np.random.default_rng(0).normal(size=(6, dim)):
        changes = np.diff((mesh.points @ gradient)[links.edges])[links.element_edges, 0]
        exact = [SIDES[:dim].prod() * gradient @ tensor[:dim, :dim] @ gradient for tensor in tensors]
        assert (links.conductances * changes**2).sum(axis=(1, 2)) == pytest.approx(exact, rel=1e-12)


@pytest.mark.parametrize("dim", [2, 3])
def test_volumes_areas_and_normals_obey_the_divergence_theorem(dim):
    mesh, volume = box(dim), SIDES[:dim].prod()
    nodes, areas, normals, patches = mesh.surface
    assert mesh.volumes @ mesh.points == pytest.approx(volume * SIDES[:dim] / 2)
    assert areas.sum() == pytest.approx(2 * (volume / SIDES[:dim]).sum())
    assert len(normals) == 2 * dim and patches.sum(axis=1) == pytest.approx(1)
    assert (areas * mesh.points[nodes].T) @ (patches @ normals) == pytest.approx(volume * np.eye(dim, 3), abs=1e-15)


@pytest.mark.parametrize("dim", [2, 3])
def test_depths_are_below_the_exposed_surface(dim):
    mesh = box(dim, lambda x: x[0] == 0)
    assert mesh.depths == pytest.approx(mesh.points[:, 0])
    assert mesh.surface.normals.tolist() == [[-1, 0, 0]]
    whole = box(dim)
    assert whole.depths == pytest.approx(np.minimum(whole.points, SIDES[:dim] - whole.points).min(axis=1), abs=1e-4)


def test_neighbours_get_near_numbers():
    disc = MeshTri.init_circle(5)
    assert np.ptp(disc.t, axis=0).max() > 1000
    assert np.ptp(body(disc).simplices(), axis=1).max() < 150


@pytest.mark.parametrize("dim", [2, 3])
def test_hats_interpolate(dim):
    mesh = box(dim)
    for point in [*np.random.default_rng(1).random((5, dim)) * SIDES[:dim], SIDES[:dim]]:
        hats = mesh.hats(point)
        assert hats @ mesh.points == pytest.approx(point) and hats.min() >= 0 and np.count_nonzero(hats) <= dim + 1
    assert mesh.hats(mesh.points[17])[17] == 1
    with pytest.raises(InputError, match=r"^lies outside the body, which spans x = 0 to 0.2, y = 0 to 0.3"):
        mesh.hats(np.array([0.21, 0.1, 0.1])[:dim])


def test_a_point_needs_the_body_s_coordinates():
    assert box(2).hats(np.array([0.1, 0.1, 0])).sum() == pytest.approx(1)
    with pytest.raises(InputError, match="is 2D"):
        box(2).hats(np.array([0.1, 0.1, 0.1]))
    with pytest.raises(InputError, match="three coordinates"):
        box(3).hats(np.array([0.1, 0.1]))


def test_a_point_on_the_true_curve_is_on_the_facets():
    mesh = body(MeshTri.init_circle(2))
    for angle in np.linspace(0, 1, 9):
        point = np.array([np.cos(angle), np.sin(angle)])
        assert mesh.hats(point) @ mesh.points == pytest.approx(point, abs=0.02)
    with pytest.raises(InputError, match="outside"):
        mesh.hats(np.array([0.8, 0.8]))


def test_places_follow_a_leaning_body():
    mesh = box(3, move=lambda points: points + points[:, 2:] * [1, 0, 0] + [0, 0, 5])
    assert mesh.point_at(Place(0.01, 180, 0.3)) == pytest.approx([0.4, 0.01, 5.3])
    assert mesh.point_at(Place(0.01, 90, 0.4)) == pytest.approx([0.59, 0.15, 5.4])
    assert mesh.point_at(Place(0, 45, 0)) == pytest.approx([0.2, 0.25, 5])
    with pytest.raises(InputError, match=r"only 0\.4 m high"):
        mesh.point_at(Place(0.01, 180, 1.3))
    with pytest.raises(InputError, match="outside"):
        mesh.point_at(Place(0.33, 180, 0.1))


def test_a_place_is_measured_from_the_outer_wall_of_a_tube():
    square = MeshTri.init_tensor(*[np.linspace(-2, 2, 5)] * 2)
    tube = body(square.remove_elements(lambda x: np.abs(x).max(axis=0) < 1))
    assert tube.point_at(Place(0.5, 0, 1.3)) == pytest.approx([0, 1.5])


def test_a_hole_takes_the_mean_over_the_wood_within_reach():
    assert box(2).shares_of_hole(Place(0.04, 270), 0.02) @ box(2).points == pytest.approx([0.02, 0.15])
    mesh = box(3)
    shares = mesh.shares_of_hole(Place(0.04, 180, 0), 0.03)
    assert shares.sum() == pytest.approx(1) and shares.min() >= 0
    upward = across_hole(3, 0.03)[:, 1]
    assert shares @ mesh.points == pytest.approx([0.1, 0.02, upward[upward > 0].mean()])
