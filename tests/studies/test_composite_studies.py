"""Convergence studies and sweeps of a composite."""

import numpy as np
import pytest
from checks import REFERENCE
from pytest import approx

from femsap import Cell, Circle, InputError, convergence_study, load_case, simulate, sweep
from femsap.cell.slow.fine_mesh import MOST_UNKNOWNS

LIQUID = {"stem.initial_temperature": 30, "numerics.elements": 4}
ROD = Cell((1, 1), [Circle((0.5, 0.5), 0.3, name="wax")])
QUICK = {"numerics.elements": 4, "numerics.rings": 4, "numerics.tolerance": 1e-2}
unconfirmed = pytest.mark.filterwarnings("ignore:the sequence is not yet asymptotic")


def column(study, name):
    return [level[name] for level in study.levels]


@pytest.mark.parametrize("geometry", ["", ROD], ids=["triangles", "rings"])
def test_the_cell_s_mesh_converges_at_second_order_when_nothing_melts(geometry):
    study = convergence_study("composite", LIQUID | {"cell.geometry": geometry}, refine="cell")
    assert (study.quantity, study.asymptotic) == ("axis_temperature_final_C", True)
    assert study.observed_order == approx(2, abs=0.1)
    assert column(study, "rings") == [8, 16, 32, 64]
    assert np.array(column(study, "h")) * column(study, "rings") == approx(8 * study.levels[0]["h"])
    assert len(set(column(study, "end_s"))) == 1
    assert study.extrapolated == approx((30 + 45) / 2, abs=0.2)  # The levels end when the axis is halfway.


@unconfirmed
def test_refining_everything_tends_to_the_exact_temperature():
    known = REFERENCE["composite"]["liquid"]
    study = convergence_study("composite", known["set"], levels=3)
    assert (column(study, "rings"), column(study, "end_s")) == ([4, 8, 16], [600] * 3)
    assert abs(study.extrapolated - known["axis_temperature"][-1]) < study.error_estimate < 0.01


@unconfirmed
def test_melting_wax_is_followed_by_its_thaw_time_and_annulus_means_cell():
    changes = {"numerics.elements": 2, "numerics.rings": 4, "numerics.tolerance": 0.1}
    study, same = (convergence_study("composite", changes, refine=word, levels=3) for word in ("cell", "annulus"))
    assert (study.quantity, len(set(column(study, "value")))) == ("thaw_time_s", 3)
    assert same == study


@unconfirmed
def test_rings_that_leave_an_image_as_it_is_make_no_level():
    image = np.pad(np.tril(np.ones((36, 36), int)), 4)
    changes = {"cell.geometry": image, "materials.1": {"conductivity": 0.2, "heat_capacity": 2e6}, "time.end": 20}
    coarse = {"numerics.elements": 2, "numerics.rings": 4, "numerics.tolerance": 0.1}
    study = convergence_study("composite", changes | coarse, refine="cell", levels=3)
    assert column(study, "rings")[1] > 8
    assert (np.diff(np.log(column(study, "h"))) < -0.2).all()


@pytest.mark.parametrize(
    ("geometry", "options", "message"),
    [
        (Cell((1, 1), [Circle((0.5, 0.5), 0.3)]), {"refine": "cell"}, "no slow region. Choose from space, time"),
        ("", {"levels": 6}, "At level 4.*unknowns.*fewer"),
    ],
)
def test_a_study_that_cannot_be_done_is_refused_before_any_run(geometry, options, message, monkeypatch):
    monkeypatch.setattr("femsap.studies.refinement.stem_levels.solve_stem", None)
    with pytest.raises(InputError, match=message):
        convergence_study(
            "composite", {"cell.geometry": geometry, "numerics.rings": 16, "numerics.elements": 1000}, **options
        )


@unconfirmed
def test_by_default_a_fourth_level_with_too_many_unknowns_is_left_out(monkeypatch):
    monkeypatch.setitem(MOST_UNKNOWNS, 2, 50)
    study = convergence_study("composite", LIQUID | {"cell.geometry": ROD, "numerics.tolerance": 0.1}, refine="cell")
    assert column(study, "rings") == [8, 16, 32]


def test_a_sweep_over_the_latent_heat():
    heats = [1e8, 1.5e8, 2e8]
    data = sweep("composite", {"materials.wax.latent_heat": heats}, overrides=QUICK, workers=1).dataset
    alone = [simulate(load_case("composite", QUICK | {"materials.wax.latent_heat": heat})) for heat in heats]
    assert data["thaw_time_s"].values == approx([result.thaw_time for result in alone], rel=1e-9)
    assert (np.diff(data["half_time_s"]) > 0).all()
    assert "axis_temperature_final_C" not in data  # Each run ends at its own time.


def test_a_sweep_in_which_nothing_melts_compares_temperatures():
    known = REFERENCE["composite"]["liquid"]
    outcome = sweep("composite", {"time.end": known["times"]}, overrides={"stem.initial_temperature": 30}, workers=1)
    assert outcome.dataset["axis_temperature_final_C"].values == approx(known["axis_temperature"], abs=0.02)
    assert outcome.plot().keys() == {"half_time_s", "axis_temperature_final_C"}
    *too_short, half_time = (run["half_time_s"] for run in outcome.runs)
    halfway = simulate(load_case("composite", known["set"] | {"time.end": half_time})).dataset.temperature[-1, 0]
    assert (too_short, float(halfway)) == ([None, None], approx(37.5, abs=0.01))


def test_under_a_daily_swing_wax_narrows_the_range_at_the_axis():
    air = {"surface.air_temperature": 25, "surface.daily_swing": 4, "surface.heat_transfer": 20, "time.end": "1 d"}
    changes = QUICK | air | {"stem.initial_temperature": 24}
    data = sweep("composite", {"materials.wax.latent_heat": [0, 1.5e8]}, overrides=changes, workers=1).dataset
    without, with_wax = (data["axis_temperature_max_C"] - data["axis_temperature_min_C"]).values
    assert with_wax < without - 1


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"cell.geometry": [ROD, np.eye(2, dtype=int)], "materials.wax.latent_heat": [1e8]}, "no region 'wax'"),
        ({"numerics.rings": [8, 200], "numerics.elements": [2000, 4]}, "unknowns"),
    ],
)
def test_a_sweep_checks_its_slow_regions_before_any_run(vary, message, tmp_path):
    with pytest.raises(InputError, match=message):
        sweep("composite", vary, output=tmp_path / "runs")
    assert not (tmp_path / "runs").exists()
