import numpy as np
from pytest import approx

from femsap.materials import Material, at_temperature, freezing_point

WATER = Material(0.556, 2.42, 4.18e6, 2.1e6, 3.33e8)


def test_sharp_omega_and_potential():
    enthalpy = np.array([-3.33e8 - 2.1e7, -3.33e8, -1e8, 0, 4.18e7])
    assert WATER.temperature(enthalpy) == approx([-10, 0, 0, 0, 10])
    assert [at_temperature(WATER.knots, t) for t in (-10, 0, 10)] == approx(
        np.c_[enthalpy[[0, 3, 4]], [-10, 0, 10], [-24.2, 0, 5.56]]
    )
    assert WATER.enthalpy(np.array([-10, 0, 10])) == approx(enthalpy[[0, 3, 4]])


def test_sugar_lowers_the_freezing_point():
    assert freezing_point(58.4) == approx(-0.109, abs=5e-4)


def test_regularized_omega_is_smooth_and_invertible():
    material = WATER._replace(plateau_capacity=1e8)
    enthalpy = np.linspace(-4e8, 1e8, 50_001)
    slope = np.diff(material.omega(enthalpy)) / np.diff(enthalpy)
    assert slope.min() == approx(1e-8)
    assert slope[[0, -1]] == approx([1 / 2.1e6, 1 / 4.18e6])
    assert abs(np.diff(slope)).max() < 1e-3 * slope.max()
    assert material.temperature(enthalpy) == approx(material.omega(enthalpy), abs=0.01)


def test_regularized_omega_tends_to_the_sharp_one():
    enthalpy = np.linspace(-4e8, 1e8, 1001)
    for capacity in (1e9, 1e11, 1e13):
        distance = WATER._replace(plateau_capacity=capacity).omega(enthalpy) - WATER.temperature(enthalpy)
        assert abs(distance).max() < 3 * WATER.latent_heat / capacity
