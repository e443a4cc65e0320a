"""A user's cell law: its order in time, and what it is told when it breaks the protocol."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from checks import orders
from pytest import approx

from femsap import (
    Exchange,
    FemsapWarning,
    InputError,
    SolverError,
    Variable,
    convergence_study,
    load_case,
    load_result,
    simulate,
)

CAPACITY, RATE = 2e6, 1e-3  # J/(m³ K) and 1/s
CLOSED = {"surface.heat_transfer": 0, "stem.initial_temperature": 10, "time.end": 1500, "numerics.elements": 2}


class Store:
    """A lump that starts at 0 °C and follows the matrix with a delay."""

    scale = (CAPACITY,)

    def initial(self, temperature, enthalpy):
        return np.zeros((1, len(temperature)))

    def exchange(self, step):
        share = RATE * step.dt / (1 + RATE * step.dt)
        return Exchange(lambda t, e: share * (CAPACITY * t - step.state[0]), [], lambda t, e, heat: step.state + heat)

    def energy(self, state):
        return state[0]

    def ice_fraction(self, state):
        return np.ones_like(state[0])

    def variables(self, state, temperature):
        return {"lump": Variable(state[0] / CAPACITY, "degC", "temperature of the lump")}


def run(law, **changes):
    return simulate(load_case("ice-bars", CLOSED | changes), law=law)


def test_a_backward_euler_law_is_second_order_in_time():
    results = [run(Store(), **{"numerics.tolerance": tolerance}) for tolerance in (1e-4, 1e-5, 1e-6)]
    ratio = CAPACITY / (results[0].summary["matrix_fraction"] * 4.18e6)
    exact = 10 / (1 + ratio) * (1 - np.exp(-RATE * (1 + ratio) * 1500))
    errors = [float(result.dataset.lump[-1, 0]) - exact for result in results]
    assert orders([1 / result.summary["steps"] for result in results], errors) == approx(2, abs=0.3)
    assert results[0].dataset.attrs["cell_law"] == "Store"


def broken(**members):
    return type("Broken", (Store,), members)()


@pytest.mark.parametrize(
    ("law", "cause"),
    [
        (Store, "not its class"),
        (object(), "lacks scale, initial, exchange"),
        (broken(scale=(1, 1)), "one positive scale for each row"),
        (broken(energy=lambda self, state: state), "energy has the shape"),
        (broken(variables=lambda self, state, t: {"x": Variable(t, "m", "x")}), "variable named x"),
    ],
)
def test_a_law_that_breaks_the_protocol_is_told_how(law, cause):
    with pytest.raises(InputError, match=cause):
        run(law)


def saving(name):
    return broken(variables=lambda self, state, temperature: {name: Variable(state[0], name, name)})


@pytest.mark.parametrize("name", ["a/b", "", "mean_ice_fraction"])
def test_a_name_that_could_not_be_saved_is_refused(name):
    with pytest.raises(InputError, match=f"named '{name}'"):
        run(saving(name))


def test_any_other_name_stays_text(tmp_path):
    name = r"=$\x{$"
    run(saving(name)).save(tmp_path / "a.nc")
    figures = load_result(tmp_path / "a.nc").plot(tmp_path)
    assert f"{name} ({name})" in [axes.get_ylabel() for axes in figures["profiles"].axes]


def test_a_falling_response_stops_the_run():
    law = broken(exchange=lambda self, step: replace(Store().exchange(step), heat=lambda t, e: -1e9 * t))
    with pytest.raises(SolverError, match="rise with the temperature"):
        run(law)


def test_a_law_that_loses_heat_shows_in_the_energy_residual():
    with pytest.warns(FemsapWarning, match="energy is not conserved"):
        run(broken(energy=lambda self, state: 0.999 * state[0]), **{"surface.heat_transfer": 10})


def exchanging(**fields):
    return broken(exchange=lambda self, step: replace(Store().exchange(step), **fields))


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"heat": lambda t, e: np.zeros(7)}, "heat has the shape"),
        ({"corners": [np.zeros(7)]}, "corner has the shape"),
        ({"merges_above": np.zeros(7)}, "merges_above has the shape"),
        ({"advance": lambda t, e, heat: np.zeros((2, 3))}, "new state has the shape"),
    ],
)
def test_no_array_of_the_wrong_shape_reaches_the_compiled_code(fields, cause):
    with pytest.raises(InputError, match=cause):
        run(exchanging(**fields))


@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_a_value_that_is_not_finite_stops_the_run(value):
    with pytest.raises(SolverError, match="finite"):
        run(exchanging(heat=lambda t, e: np.where(t > 100, value, t)))
    with pytest.raises(SolverError, match="finite"):
        run(exchanging(advance=lambda t, e, heat: value + heat))


def test_a_law_may_return_any_kind_of_array():
    def exchange(self, step):
        plain = Store().exchange(step)
        return Exchange(
            lambda t, e: np.asfortranarray(plain.heat(t, e)),
            (5, np.float32([1, 2, 3])),
            lambda t, e, heat: plain.advance(t, e, heat).tolist(),
        )

    odd = broken(exchange=exchange, ice_fraction=lambda self, state: np.ones(state.shape[1], int))
    assert run(odd).dataset.lump.values == approx(run(Store()).dataset.lump.values, rel=1e-9)


class Curved(Store):
    """It stores 3e5 T² at the matrix's temperature, and lists corners at these distances from the expected one."""

    def __init__(self, distances):
        self.distances = distances

    def initial(self, temperature, enthalpy):
        return np.array([3e5 * temperature**2])

    def exchange(self, step):
        corners = [step.expected.temperature + distance for distance in self.distances]
        return Exchange(lambda t, e: 3e5 * t * abs(t) - step.state[0], corners, lambda t, e, heat: step.state + heat)


def test_a_curved_heat_needs_corners():
    warmed = {"surface.heat_transfer": 50, "surface.air_temperature": 15, "stem.radius": 0.01, "time.end": "1 d"}
    assert run(Curved([-1, -0.1, 0, 0.1, 1]), **warmed).dataset.temperature[-1].values == approx(15, abs=1e-3)
    with pytest.warns(FemsapWarning, match="not linear between its corners"):
        run(Curved([]), **warmed)


def test_a_study_of_a_law_that_melts_nothing_follows_a_probe_or_asks_for_one():
    warmed = CLOSED | {"surface.heat_transfer": 50, "surface.air_temperature": 15, "stem.radius": 0.02}
    study = partial(convergence_study, "ice-bars", law=Store(), levels=3, refine="space")
    with pytest.raises(InputError, match="Add a probe"):
        study(warmed)
    assert study(warmed | {"probes.a.depth": 0.02, "numerics.elements": 5}).quantity == "a_temperature_final_C"
