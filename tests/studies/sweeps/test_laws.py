"""A user's cell law in sweeps and convergence studies."""

import json
import subprocess
import sys
from threading import Lock

import pytest
from pytest import approx

import femsap
from femsap import InputError, load_case, simulate
from femsap.studies.sweeps.cases.laws import pack_law
from femsap.studies.sweeps.driver import make_plan

LAW = """
from dataclasses import dataclass
import numpy as np
import femsap

LATENT = 2e7

def rate(law, dt):
    return law.shell * dt if "a" in {"a", "b", "c"} else 0

@dataclass
class Capsules:
    shell: float

    @property
    def scale(self):
        return (LATENT,)

    def initial(self, temperature, enthalpy):
        return np.zeros((1, len(temperature)))

    def exchange(self, step):
        low, high, slope = -step.state[0], LATENT - step.state[0], rate(self, step.dt)
        heat = lambda temperature, enthalpy: np.clip(slope * temperature, low, high)
        return femsap.Exchange(heat, [low / slope, high / slope], lambda _, __, taken: step.state + taken)

    @staticmethod
    def energy(state):
        return state[0]

    def ice_fraction(self, state):
        return np.clip(1 - state[0] / LATENT, 0, 1)

    def variables(self, state, temperature):
        return {}

law = Capsules(1e6)
"""
QUICK = {"numerics.elements": 10, "numerics.tolerance": 1e-3, "stem.radius": 0.01, "time.outputs": 3}
CASE = load_case("sap", QUICK)
EDITS = [("2e7", "3e7"), ("(1e6)", "(2e6)"), ("shell * dt", "shell * dt * 2"), ("low, high)\n", "low, high) + 0\n")]


def made(source=LAW):
    exec(source, names := {"__name__": "__main__"})
    return names["law"]


def test_a_scripts_law_reaches_workers_and_a_new_process_resumes(tmp_path):
    call = f"femsap.sweep('sap', {{'stem.shape': ['slab']}}, overrides={QUICK}, law=law, output='out', workers=1)"
    (tmp_path / "script.py").write_text(f"{LAW}\n{call}")
    for reused in (0, 1):
        subprocess.run([sys.executable, "script.py"], cwd=tmp_path, check=True)
        summary = json.loads((tmp_path / "out/summary.json").read_text())
        assert summary["reused"] == reused
    assert summary["runs"][0]["thaw_time_s"] == simulate(load_case(CASE, {"stem.shape": "slab"}), law=made()).thaw_time


def test_any_change_to_a_law_changes_its_digest():
    assert pack_law(made()).digest == pack_law(made()).digest
    assert len({pack_law(made(LAW.replace(*edit))).digest for edit in [("", ""), *EDITS]}) == 1 + len(EDITS)


def test_so_does_a_change_in_the_laws_module(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    digests = []
    for edit in [("", ""), ("", ""), *EDITS]:
        (tmp_path / "my_law.py").write_text(LAW.replace(*edit))
        digests.append(pack_law(__import__("my_law").law).digest)
        del sys.modules["my_law"]
    assert digests[0] == digests[1]
    assert len(set(digests)) == 1 + len(EDITS)


def test_runs_of_different_laws_are_stored_apart():
    laws = [None, made(), made(LAW.replace(*EDITS[0]))]
    assert len({make_plan(CASE, {"stem.radius": [1]}, None, law).tasks[0].name for law in laws}) == 3


def test_a_bad_law_is_refused_before_any_run():
    (locked := made()).lock = Lock()
    for law, cause in ((locked, "cannot be sent"), (type(locked), "not its class"), (0, "lacks")):
        with pytest.raises(InputError, match=cause):
            femsap.sweep(CASE, {"stem.radius": [0.1]}, law=law)


@pytest.mark.filterwarnings("ignore:the sequence is not yet")
def test_a_convergence_study_takes_a_law():
    study = femsap.convergence_study(CASE, law=made(), levels=3)
    fine = load_case(CASE, {"numerics.elements": 160, "numerics.tolerance": 1e-6})
    assert study.extrapolated == approx(simulate(fine, law=made()).thaw_time, abs=study.error_estimate)
    assert study.error_estimate < 0.01 * study.extrapolated
    assert femsap.convergence_study(CASE, {"time.end": 1}, law=made(), levels=3).quantity == "ice_fraction_final"
    for options in ({"refine": "annulus"}, {"quantity": "vessel_pressure_peak_Pa"}):
        with pytest.raises(InputError, match=r"does not apply to .* cell law"):
            femsap.convergence_study(CASE, law=made(), levels=3, **options)
