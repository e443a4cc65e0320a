"""One step of heat in a section."""

import numpy as np
import pytest
from pytest import approx

from femsap import Exchange
from femsap.macro.bark import NO_BARK
from femsap.macro.bodies import MeshedBody, RadialBody
from femsap.macro.body import BARK, ENTHALPY, TEMPERATURE
from femsap.macro.meshes.polar import PolarMesh
from femsap.macro.meshes.radial import CYLINDER, radial_mesh
from femsap.materials import Material

WOOD = Material(0.44, 0.57, 2.36e6, 1.87e6, 7.8e7, freezing_point=-0.1)
RADIUS = radial_mesh(0.04, 20, CYLINDER)


def section(pi, transfer):
    return MeshedBody(PolarMesh(RADIUS, np.linspace(0, 2 * np.pi, 25)), WOOD, pi, 0.9, transfer, NO_BARK, 1e-9)


def step(body, enthalpy, dt, air, merges_above=None):
    """With cells that take no heat: the new values, and the heat that came in."""
    start, new = np.zeros((2, BARK + 1, len(enthalpy)))
    start[ENTHALPY] = enthalpy
    return new, body.advance(start, start, dt, air, Exchange(lambda t, e: 0 * t, start[:0], None, merges_above), new)[0]


@pytest.mark.parametrize("seed", range(10))
def test_any_mix_of_frozen_and_thawed_nodes_settles_and_conserves_energy(seed):
    random = np.random.default_rng(seed)
    body = section(np.diag(random.choice([0, 1e-4, 0.8], 3)), random.choice([10, 1e4, np.inf]))
    enthalpy, air = random.uniform(-1.2e8, 4e7, len(body.volumes)), random.uniform(-20, 20)
    new, heat_in = step(body, enthalpy, 10 ** random.uniform(0, 4), air)
    assert 0.9 * body.volumes @ (new[ENTHALPY] - enthalpy) == approx(heat_in, rel=1e-9)
    assert new[TEMPERATURE] == approx(WOOD.temperature(new[ENTHALPY]), abs=1e-12)


@pytest.mark.parametrize("is_radial", [True, False])
def test_merged_cells_conduct_where_pi_does_not(is_radial):
    pi = np.diag([0, 0.8, 0.8])
    body = RadialBody(RADIUS, WOOD, pi, 0.9, 1e4) if is_radial else section(pi, 1e4)
    merges_above = np.where(body.mesh.depths, np.inf, 1.0)
    enthalpy = np.where(body.mesh.depths, -WOOD.latent_heat / 2, 5 * WOOD.heat_capacity)
    new, heat_in = step(body, enthalpy, 10.0, 10.0, merges_above)
    assert 0.9 * body.volumes @ (new[ENTHALPY] - enthalpy) == approx(heat_in, rel=1e-9)
    beneath = body.mesh.depths == RADIUS.depths[-2]
    assert (new[ENTHALPY, beneath] > enthalpy[beneath]).all()
