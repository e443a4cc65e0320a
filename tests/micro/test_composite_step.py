"""One step of one meshed cell."""

import numpy as np
import pytest
from pytest import approx
from scipy.sparse import csc_array, random_array

from femsap.kernels import compiled, sparse
from femsap.materials import Material
from femsap.meshing.piece import MATRIX, SLOW
from femsap.meshing.rings import disc_piece, ring_piece
from femsap.micro.composite.conduction import solve_cell
from femsap.micro.composite.linear import Spans, make_solver
from femsap.micro.composite.network import assemble

SOLVE = compiled(solve_cell)
STIFFNESS = 4e7


def step(assembled, start, dt, total, guess):
    network = assembled.network
    solver = make_solver(network, assembled.factors, 1e-8, 3e8)
    heats, tangent = np.append(guess, 0), np.empty(len(start) + 1)
    segments = (network.ends[:, 1:] <= heats[:, None]).sum(axis=1)
    SOLVE(solver, Spans(dt, dt), start, total, segments, heats, tangent)
    return heats


@pytest.mark.parametrize("capacity", [np.inf, 1e11])
@pytest.mark.parametrize("radius", [8e-6, 9e-3])
def test_a_disc_settles_from_any_state(radius, capacity):
    """Among them rings on the solidus under next to no frost, and warm discs under a hard one."""
    material = Material(5.56, 22.2, 4.18e6, 2.1e6, 3.33e8, capacity)
    piece, random = disc_piece(radius, 23), np.random.default_rng(0)
    assembled = assemble([piece], [material], np.pi * radius**2, STIFFNESS)
    volumes, outward = assembled.volumes[:, 0], np.empty(24, int)
    outward[assembled.nodes[0]] = piece.unknowns % 24
    for _ in range(600):
        enthalpy = material.latent_heat * random.choice([-1.1, -1, -1, -0.5, 0, 0.12], 3)[outward // 8]
        start, outside = volumes * enthalpy, random.choice([-1, 1]) * 10 ** random.uniform(-15, 1.5)
        dt, total = radius**2 * 10 ** random.uniform(3, 13), start.sum() + STIFFNESS * outside
        new = step(assembled, start, dt, total, start)
        from_elsewhere = step(assembled, start, dt, total, volumes * random.permutation(enthalpy))
        assert new.sum() == approx(total, abs=1e-14 * material.latent_heat)
        assert new[:-1] / volumes == approx(from_elsewhere[:-1] / volumes, abs=1e-4 * material.latent_heat)
        before = np.append(material.temperature(enthalpy), outside)
        after = np.append(material.temperature(new[:-1] / volumes), new[-1] / STIFFNESS)
        assert before.min() - 1e-6 <= after.min() and after.max() <= before.max() + 1e-6


@pytest.mark.parametrize("dim", [2, 3])
def test_a_shell_of_two_materials_has_the_exact_volumes_and_resistance(dim):
    """Heat leaves a warm core through two layers, of which the inner is melted and the outer solid."""
    materials = [Material(1e6, 1e6, 1e12, 1e12, 0), Material(0.2, 9, 1, 1, 1, freezing_point=-5)]
    materials.append(Material(7, 0.5, 1, 1, 1, freezing_point=80))
    radii = np.append(0, np.linspace(1, 3, 81))
    codes = np.array([SLOW] + [SLOW + 1] * 40 + [SLOW + 2] * 40 + [MATRIX])
    assembled = assemble([ring_piece(dim, radii, codes)], materials, 1.0, 1e12)
    surface = 2 * np.pi * (dim - 1)
    assert assembled.volumes.sum(axis=0) == approx(surface / dim * np.diff(np.arange(4.0) ** dim))
    start = assembled.volumes[:, 0] * 1e13
    heats = step(assembled, start, 1e6, start.sum(), start)
    spans = np.diff(np.log([1, 2, 3]) if dim == 2 else -1 / np.array([1, 2, 3]))
    assert heats[-1] / 1e6 == approx(10 * surface / (spans @ [1 / 0.2, 1 / 0.5]), rel=3e-4)


def test_the_sparse_factors_solve_an_unsymmetric_system():
    random = np.random.default_rng(1)
    links = random_array((60, 60), density=0.05, random_state=random).toarray()
    matrix = (links + links.T) * random.uniform(-1, 1, (60, 60)) + 9 * np.eye(60)
    places, factors = sparse.analyze(csc_array(links + links.T + np.eye(60)))
    rows, columns = np.nonzero(matrix)
    factors.values[sparse.slots(factors, places[rows], places[columns])] = matrix[rows, columns]
    sides, solutions = random.normal(size=(60, 2)), np.empty((60, 2))
    solutions[places] = sides
    sparse.factorize(factors)
    sparse.solve_two(factors, solutions)
    assert matrix @ solutions[places] == approx(sides, abs=1e-13)
