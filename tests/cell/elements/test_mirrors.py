"""A cell with mirrored faces has the Π of the periodic cell that its reflections make."""

from itertools import product

import numpy as np
import pytest

from femsap.cell.elements.bounds import solve_bounds
from femsap.cell.elements.meshes.bisection import bisect
from femsap.cell.elements.meshes.halving import halve
from femsap.cell.elements.meshes.periodicity import periodic_mesh

CONDUCTIVITIES = np.array([1.0, 30.0, 0.1])


def random_sample(dim, seed, holes=0.15):
    """Simplices of random regions in the unit cell, some of them left out."""
    from scipy.spatial import Delaunay

    random = np.random.default_rng(seed)
    points = np.array(list(product(np.linspace(0, 1, 7 - dim), repeat=dim)))
    points += random.uniform(-0.08, 0.08, points.shape) * (points % 1 > 0)
    cells = Delaunay(points).simplices
    solid = np.abs(np.linalg.det(np.diff(points[cells], axis=1))) > 1e-9
    cells = cells[solid & (random.random(len(cells)) > holes)]
    return points, cells, random.integers(3, size=len(cells))


def reflected(points, cells, regions, axes):
    for axis in axes:
        images = np.where(np.arange(points.shape[1]) == axis, 2 - points, points)
        points, numbers = np.unique(np.vstack([points, images]), axis=0, return_inverse=True)
        cells, regions = numbers[np.vstack([cells, cells + len(images)])], np.tile(regions, 2)
    return points, cells, regions


@pytest.mark.parametrize(("dim", "order", "holes"), [(2, 1, 0.15), (2, 4, 0.15), (3, 1, 0.15), (3, 2, 0)])
def test_both_bounds_are_those_of_the_reflected_mesh(dim, order, holes):
    sample, axes = random_sample(dim, order, holes), tuple(range(dim))
    whole = periodic_mesh(2 * np.eye(dim), *reflected(*sample, axes)).without_point_contacts()
    expected = solve_bounds(whole, CONDUCTIVITIES, order, 1e-10)
    for mirrored in (axes, axes[:1], axes[1:]):
        others = [axis for axis in axes if axis not in mirrored]
        lattice = np.diag([2.0 if axis in others else 1.0 for axis in axes])
        mesh = periodic_mesh(lattice, *reflected(*sample, others), mirrored_axes=mirrored).without_point_contacts()
        found = solve_bounds(mesh, CONDUCTIVITIES, order, 1e-10)
        assert found.upper == pytest.approx(expected.upper, abs=1e-9)
        assert found.lower == pytest.approx(expected.lower, abs=1e-9)
        assert found.gaps.sum(axis=0) == pytest.approx(np.diag(found.upper - found.lower))


@pytest.mark.parametrize("dim", [2, 3])
def test_refinement_keeps_the_mirrors(dim):
    mesh = periodic_mesh(np.eye(dim), *random_sample(dim, seed=0), mirrored_axes=(0, dim - 1))
    for finer in (halve(mesh), bisect(mesh, np.arange(len(mesh)) % 3)):
        middles = finer.positions((1 - np.eye(dim + 1)) / dim)
        for axis in mesh.mirrored_axes:
            assert ((finer.mirrors == axis) == (np.abs(middles[..., axis] - 0.5) > 0.5 - 1e-12)).all()
