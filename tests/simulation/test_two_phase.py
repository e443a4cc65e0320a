"""Ice bars in the two-phase form."""

import numpy as np
import pytest
from checks import REFERENCE, assert_sound
from pytest import approx
from scipy.optimize import brentq
from scipy.special import erf, erfc

from femsap import InputError, load_case, simulate
from femsap.materials import Material
from femsap.plots.enthalpy import plot_omega

COARSE = REFERENCE["coarse"]


def run(changes, formulation="two-phase"):
    result = simulate(load_case("ice-bars", changes | {"cell.formulation": formulation}))
    assert_sound(result)
    return result


def test_coarse_cells():
    data = run(COARSE["set"] | {"numerics.elements": 40}).dataset
    assert data.thaw_time.interp(x=[0, 0.015, 0.03]).values == approx(COARSE["thaw_times"], rel=1e-2)
    later = data.interp(time=7200)
    assert float(later.temperature[-1]) == approx(COARSE["surface_temperature_at_2_h"], rel=1e-2)
    assert float(later.mean_ice_fraction) == approx(COARSE["mean_ice_fraction_at_2_h"], rel=1e-2)


@pytest.mark.parametrize("after_melt", ["merge", "keep"])
def test_it_approaches_the_one_phase_form(after_melt):
    changes = COARSE["set"] | {"numerics.elements": 8, "numerics.tolerance": 1e-4, "time.end": 18_000}
    changes["cell.after_melt"] = after_melt
    target = run(changes | {"numerics.rings": 24}, "one-phase").dataset.mean_ice_fraction
    gaps = [abs(run(changes | {"numerics.rings": n}).dataset.mean_ice_fraction - target).mean() for n in (4, 8, 16)]
    assert gaps[0] > 2.5 * gaps[1] > 2.5**2 * gaps[2]


@pytest.mark.parametrize(("name", "capacity"), [("ice-bars", np.inf), ("keep", np.inf), ("ice-bars", 1e11)])
def test_the_paper_s_ice_bars(name, capacity):
    known = REFERENCE["thaw"][name]
    result = run(known["set"] | {"matrix.plateau_capacity": capacity, "numerics.elements": 50})
    assert result.thaw_time == approx(known["time"], rel=1e-2)


@pytest.mark.parametrize(("start", "air"), [(-10, 10), (8, -15)])
def test_neumann_s_two_phase_solution(start, air):
    """Small cells are one medium with the conductivities Π k, until the far side of the slab is felt."""
    changes = {"stem.shape": "slab", "surface.heat_transfer": np.inf, "cell.after_melt": "keep", "time.end": 4000}
    bars = {"ice_bar.radius": 1e-8, "numerics.elements": 400, "numerics.rings": 4}
    result = run(changes | bars | {"stem.initial_temperature": start, "surface.air_temperature": air})
    matrix, last = result.case.matrix, result.dataset.isel(time=-1)
    phases = [(matrix.conductivity, matrix.heat_capacity), (matrix.conductivity_frozen, matrix.heat_capacity_frozen)]
    (k1, c1), (k2, c2) = phases if air > 0 else phases[::-1]
    near, far = (2 * np.sqrt(result.summary["pi"] * k / c * 4000) for k, c in ((k1, c1), (k2, c2)))

    def imbalance(front):
        arriving = abs(air) * c1 * near * np.exp(-((front / near) ** 2)) / erf(front / near)
        leaving = abs(start) * c2 * far * np.exp(-((front / far) ** 2)) / erfc(front / far)
        return arriving - leaving - np.sqrt(np.pi) * matrix.latent_heat * front

    front, depth = brentq(imbalance, 1e-4, 0.1), 0.25 - last.x.values
    exact = np.where(
        depth < front,
        air * (1 - erf(depth / near) / erf(front / near)),
        start * (1 - erfc(depth / far) / erfc(front / far)),
    )
    assert last.temperature.values[depth < 0.15] == approx(exact[depth < 0.15], abs=0.02 * abs(air))
    changed = last.mean_frozen_fraction if air < 0 else 1 - last.mean_frozen_fraction
    assert 0.25 * float(changed) == approx(front, rel=5e-3)


@pytest.mark.parametrize("seed", range(8))
def test_daily_frost_at_any_cell_size(seed):
    random = np.random.default_rng(seed)
    size, start = 10 ** random.uniform(-5, -1.7), random.choice([-8, 0, 6])
    changes = {
        "cell.size": size,
        "cell.interface_radius": 0.4 * size,
        "ice_bar.radius": random.uniform(0.05, 0.39) * size,
        "cell.after_melt": ["merge", "keep"][seed % 2],
        "matrix.plateau_capacity": random.choice([np.inf, 1e11]),
        "stem.radius": 0.01,
        "stem.initial_temperature": start,
        "surface.air_temperature": 0,
        "surface.daily_swing": 15,
        "surface.heat_transfer": 100,
        "time.end": "1 d",
        "numerics.elements": 8,
        "numerics.tolerance": 1e-2,
    }
    data = run(changes).dataset
    assert abs(data.temperature).max() <= 15
    assert data.s_iw.sel(time=36_000, method="nearest").values == approx(0.4 * size)  # frozen solid
    assert data.s_iw.sel(time=80_000, method="nearest")[-1] < 1e-5 * size


def test_the_sap_cell_has_no_two_phase_form():
    with pytest.raises(InputError, match="ice-bars"):
        load_case("sap", {"cell.formulation": "two-phase"})


def test_the_figure_of_omega(tmp_path):
    material = Material(0.556, 2.42, 4.18e6, 2.1e6, 3.33e8, 1e11)
    enthalpy, temperature = plot_omega(material, tmp_path)["omega"].axes[0].lines[0].get_data()
    assert temperature == approx(material.omega(1e6 * enthalpy))
    assert (tmp_path / "omega.png").exists()
