from functools import partial

import numpy as np
import pytest
from checks import orders
from pytest import approx
from scipy.optimize import brentq
from scipy.special import j0, j1, spherical_jn

from femsap import Exchange
from femsap.macro.bodies import RadialBody
from femsap.macro.body import BARK, ENTHALPY, TEMPERATURE
from femsap.macro.meshes.radial import radial_mesh
from femsap.materials import Material

WOOD = Material(0.44, 0.57, 2.36e6, 1.87e6, 7.8e7, freezing_point=-0.1)


def step(stem, enthalpy, dt, air):
    """With no cells: the new values, and the heat that came in."""
    start, new = np.zeros((2, BARK + 1, len(enthalpy)))
    start[ENTHALPY] = enthalpy
    return new, stem.advance(start, start, dt, air, Exchange(lambda t, e: 0 * t, start[:0], None), new)[0]


@pytest.mark.parametrize("power", [0, 1, 2])
@pytest.mark.parametrize("transfer", [10.0, np.inf])
def test_slowest_mode_decays_at_its_exact_rate_to_second_order(power, transfer):
    radius, pi, fraction, dt = 0.1, 0.8, 0.9, 1e5
    shape, slope = [(np.cos, np.sin), (j0, j1), (partial(spherical_jn, 0), partial(spherical_jn, 1))][power]
    root = brentq(lambda x: shape(x) - pi * WOOD.conductivity / (transfer * radius) * x * slope(x), 0.1, 3.5)
    exact = pi * WOOD.conductivity / (fraction * WOOD.heat_capacity) * (root / radius) ** 2
    errors, counts = [], np.array([10, 20, 40])
    for elements in counts:
        stem = RadialBody(radial_mesh(radius, elements, power), WOOD, pi * np.eye(3), fraction, transfer)
        enthalpy = WOOD.heat_capacity * shape(root * stem.mesh.x / radius)
        for _ in range(6):
            before, enthalpy = enthalpy, step(stem, enthalpy, dt, 0.0)[0][ENTHALPY]
        errors.append((before[0] / enthalpy[0] - 1) / dt / exact - 1)
    assert orders(1 / counts, errors) == approx(2, abs=0.1)


@pytest.mark.parametrize("seed", range(20))
def test_any_mix_of_frozen_and_thawed_nodes_settles_and_conserves_energy(seed):
    random = np.random.default_rng(seed)
    stem = RadialBody(radial_mesh(0.04, 60, 1), WOOD, 0.8 * np.eye(3), 0.9, random.choice([10, 1e4, np.inf]))
    enthalpy, air = random.uniform(-1.2e8, 4e7, 61), random.uniform(-20, 20)
    new, heat_in = step(stem, enthalpy, 10 ** random.uniform(0, 5), air)
    assert 0.9 * stem.volumes @ (new[ENTHALPY] - enthalpy) == approx(heat_in, rel=1e-9)
    assert new[TEMPERATURE] == approx(WOOD.temperature(new[ENTHALPY]), abs=1e-12)


def test_corners_within_round_off_of_the_plateau_keep_their_order():
    stem = RadialBody(radial_mesh(0.04, 2, 1), WOOD._replace(freezing_point=0.0), 0.8 * np.eye(3), 0.9, 10.0)
    start, new = np.zeros((2, BARK + 1, 3))
    steep = Exchange(lambda t, e: 1e20 * np.clip(t, -1e-15, 0), np.full((1, 3), -1e-15), None)
    heat_in, taken = stem.advance(start, start, 100.0, -5.0, steep, new)
    assert stem.volumes @ (0.9 * new[ENTHALPY] + taken) == approx(heat_in, rel=1e-9)
