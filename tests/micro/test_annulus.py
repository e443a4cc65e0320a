import numpy as np
import pytest
from checks import orders
from pytest import approx
from scipy.optimize import brentq
from scipy.special import j0, y0
from skfem import BilinearForm, LinearForm

from femsap.micro.one_phase.annulus import RING, annulus_basis, assemble_annulus, condense, diffuse, lump_areas

GAMMA, K, C = 8e-3, 0.556, 4.18e6


def lumped(count, radius):
    """The annulus, its rings and ln(γ/s). Called from here, the kernels run as plain Python."""
    annulus, rings = assemble_annulus(GAMMA, K, C, count), np.zeros(count + 1, RING)
    return annulus, rings, lump_areas(annulus, radius, rings)


def step(annulus, rings, stretch, old_areas, temperatures, dt, outer):
    """The new temperatures if the ice took no heat."""
    condense(annulus, old_areas, stretch, dt, rings)
    diffuse(rings, C * old_areas * temperatures, diffused := np.empty(len(rings)))
    return diffused + rings["by_matrix"] * outer


def hold_ice(count, radius, temperatures, dt, outer):
    """One step with the inner edge at 0 °C: the temperatures, and the heat to the ice."""
    annulus, rings, stretch = lumped(count, radius)
    free = step(annulus, rings, stretch, rings["area"], temperatures, dt, outer)
    to_ice = -free[0] / rings["by_ice"][0]
    return free + rings["by_ice"] * to_ice, to_ice


@pytest.mark.parametrize("radius", GAMMA * np.array([0.02, 0.3, 0.9]))
def test_steady_conductance_is_the_closed_form(radius):
    assert hold_ice(6, radius, 0, 1e12, 1.0)[1] / 1e12 == approx(2 * np.pi * K / np.log(GAMMA / radius), rel=1e-9)
    assert lumped(6, radius)[1]["area"].sum() == approx(np.pi * GAMMA**2, rel=1e-14, abs=0)


def test_slowest_mode_decays_at_the_bessel_rate_to_second_order():
    inner = 0.4 * GAMMA
    root = brentq(lambda x: j0(x * inner) * y0(x * GAMMA) - j0(x * GAMMA) * y0(x * inner), 300, 900)
    errors, counts, dt = [], np.array([4, 8, 16]), 100.0
    for rings in counts:
        temperatures = np.ones(rings + 1)
        for _ in range(40):
            before = temperatures
            temperatures = hold_ice(rings, inner, before, dt, 0.0)[0]
        errors.append((before.sum() / temperatures.sum() - 1) / dt - K / C * root**2)
    assert orders(1 / counts, errors) == approx(2, abs=0.1)


def test_tied_rings_agree_with_the_untied_mesh():
    rings, radius, dt = 6, 0.3 * GAMMA, 5.0
    basis, stretch = annulus_basis(rings), np.log(GAMMA / radius)
    form = BilinearForm(lambda u, v, _: u.grad[0] * v.grad[0] / stretch + stretch * u.grad[1] * v.grad[1])
    mass = LinearForm(lambda v, w: v * stretch * radius**2 * np.exp(2 * stretch * w.x[0])).assemble(basis)
    xi, theta = basis.doflocs
    _, closed = np.unique(np.c_[xi, theta % (2 * np.pi)].round(9), axis=0, return_inverse=True)
    join = np.eye(closed.max() + 1)[closed.ravel()]  # mends the cut
    matrix, ring = (
        join.T @ (dt * K * form.assemble(basis) @ join + C * mass[:, None] * join),
        xi @ join / join.sum(0),
    )
    free = (ring > 0) & (ring < 1)
    untied = np.linalg.solve(matrix[free][:, free], -matrix[free][:, ring == 1].sum(axis=1))

    tied = hold_ice(rings, radius, 0, dt, 1.0)[0]
    assert untied == approx(tied[np.rint(ring[free] * rings).astype(int)], abs=1e-6)


@pytest.mark.parametrize("dt", [1e-3, 10.0])
def test_moving_the_mesh_leaves_a_uniform_temperature_alone(dt):
    old = lumped(6, 0.7 * GAMMA)[1]["area"]
    assert step(*lumped(6, 0.4 * GAMMA), old, 3.0, dt, 3.0) == approx(3.0, rel=1e-13)
