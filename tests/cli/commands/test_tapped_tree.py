"""What the commands show of a tapped tree."""

import json
from pathlib import Path

import pandas as pd
import pytest

from femsap import load_case, simulate

TREE = "maple --set time.end=2d --set numerics.elements=10"


def test_a_run_lists_its_thaws_and_its_days(femsap):
    done = femsap(f"run {TREE} --no-plots -o out")
    assert (done.status, done.err) == (0, "")
    summary, printed = json.loads(Path("out/summary.json").read_text()), " ".join(done.out.split())
    assert len(summary["thaw_events"]) == 2
    for event in summary["thaw_events"]:
        assert f"{event['gauge_pressure_peak_Pa'] / 1e3:.1f} kPa {1e3 * event['sap_volume_m3']:.2f} L" in printed
    assert f"Sap in all {1e3 * summary['sap_volume_m3']:.2f} L" in printed
    days, series = pd.read_csv("out/sap.csv"), pd.read_csv("out/stem.csv", index_col="time")
    assert days["total_L"].tolist() == pytest.approx(1e3 * series["sap_volume"][[86400, 172800]], rel=1e-5)
    assert days["gauge_max_kPa"].max() == pytest.approx(summary["gauge_pressure_peak_Pa"] / 1e3, rel=1e-5)


def test_a_closed_gauge_has_no_litres_and_few_saved_times_get_a_note(femsap):
    done = femsap(f"run {TREE} --set tap.conductance=0 --set time.outputs=3 --no-plots -o out")
    assert "closed gauge" in done.out
    assert " L" not in done.out
    assert "24 h apart" in done.err


def test_a_sweep_compares_sap_and_gauge(femsap):
    done = femsap(f"sweep {TREE} --vary tap.vacuum=0,5e4 --workers 1 -o out")
    assert "sap (L)  peak gauge (kPa)" in done.out
    bucket, vacuum = pd.read_csv("out/sweep.csv")["sap_volume_m3"]
    assert 0 < bucket < vacuum
    assert {"sap_volume_m3", "gauge_pressure_peak_Pa"} <= {path.stem for path in Path("out").glob("*.png")}


@pytest.mark.filterwarnings("ignore::femsap.FemsapWarning")
@pytest.mark.parametrize(("conductance", "quantity"), [(3e-12, "sap_volume_m3"), (0, "gauge_pressure_peak_Pa")])
def test_a_study_follows_the_sap_or_else_the_gauge(femsap, conductance, quantity):
    study = json.loads(femsap(f"converge {TREE} --set tap.conductance={conductance} --levels 3 --json").out)
    first = study["levels"][0]
    numerics = {name: first[name] for name in ("elements", "tolerance", "rings")}
    alone = simulate(load_case("maple", {"time.end": "2 d", "tap.conductance": conductance, "numerics": numerics}))
    assert (study["quantity"], first["value"]) == (quantity, pytest.approx(alone.summary[quantity]))
