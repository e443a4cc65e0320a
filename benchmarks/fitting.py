"""A fit's cost against the paper's scheme, and how often its intervals hold: python benchmarks/fitting.py [FITS]

The readings are a run of `maple` with known values, plus seeded noise. Each kind gets FITS fits, by default 50.
"""

import sys
import warnings
from time import process_time

import measure  # isort: skip  # noqa: F401  It limits the threads, so it must precede NumPy.
import numpy as np
import pandas as pd
from paper_scheme import thaw_time
from scipy.signal import lfilter
from season import season_air

import femsap

TRUE = {"surface.heat_transfer": 22.0, "tap.conductance": 2e-12, "stem.radius": 0.15}
MATCH = {"wood (C)": "wood_temperature", "gauge (Pa)": "gauge_pressure"}
NOISE = np.array([0.2, 2000.0])  # K and Pa
FIRST_HOUR = 45 * 24  # of the made-up season, from which it freezes and thaws


def memory(white, hours):
    """Hourly noise of unit variance that is correlated over so many hours."""
    kept = np.exp(-1 / hours)
    return lfilter([np.sqrt(1 - kept**2)], [1, -kept], white[1:], axis=0, zi=kept * white[:1])[0]


KINDS = {
    "white": lambda white, _: white[1:],
    "correlated over 6 h": lambda white, _: memory(white, 6),
    "correlated over 24 h": lambda white, _: memory(white, 24),
    "shared by both series": lambda white, _: memory(white, 6)[:, [0, 0]],
    "growing with the value": lambda white, exact: memory(white, 3) * (0.3 + np.abs(exact) / exact.std(axis=0)),
}


def tree(days):
    air = season_air()[FIRST_HOUR : FIRST_HOUR + 24 * days + 1]
    weather = pd.Series(air, pd.RangeIndex(len(air), name="hours"), name="air (C)")
    return femsap.load_case("maple", {"surface.weather": weather, "probes.wood.depth": 0.02})


def exact_readings(case, true):
    run = femsap.simulate(femsap.load_case(case, true)).dataset
    hours = np.arange(run["time"][-1] / 3600 + 1)
    readings = {column: np.interp(3600 * hours, run["time"], run[variable]) for column, variable in MATCH.items()}
    return pd.DataFrame(readings, pd.Index(hours, name="hours"))


def noisy_fit(case, exact, keys, kind, seed):
    white = np.random.default_rng(seed).standard_normal((len(exact) + 1, len(MATCH)))
    return femsap.fit(case, exact + NOISE * KINDS[kind](white, exact.to_numpy()), MATCH, list(keys), workers=1)


def cpu_time(work):
    started = process_time()
    value = work()
    return process_time() - started, value


def cost():
    case = tree(14)
    exact = exact_readings(case, TRUE)
    paper = min(cpu_time(thaw_time)[0] for _ in range(3))
    seconds, outcome = cpu_time(lambda: noisy_fit(case, exact, TRUE, "correlated over 6 h", 0))
    print(f"Three keys, two weeks, one worker: {outcome.runs} runs in {seconds:.1f} s of CPU time.")
    print(f"That is {seconds / paper:.1f} runs of the paper's scheme ({paper:.2f} s); the target is 30.")
    for key, found in outcome.parameters.items():
        print(f"  {key:24}{found['value']:.4g} ± {found['standard_error']:.2g}, truly {TRUE[key]:g}")


def coverage(fits):
    case, true = tree(7), dict(list(TRUE.items())[:2])
    exact = exact_readings(case, true)
    print(f"\n{fits} fits of two keys to a week. Shares of the true values within so many standard errors:")
    print(f"{'noise':24}{'1 (68%)':>10}{'1.96 (95%)':>12}{'runs':>6}{'warned':>8}")
    for number, kind in enumerate(KINDS):
        with warnings.catch_warnings(record=True, action="always") as caught:
            outcomes = [noisy_fit(case, exact, true, kind, [number, seed]) for seed in range(fits)]
        found = [(key, estimate) for outcome in outcomes for key, estimate in outcome.parameters.items()]
        misses = np.array([abs(one["value"] - true[key]) / one["standard_error"] for key, one in found])
        runs = np.mean([outcome.runs for outcome in outcomes])
        print(
            f"{kind:24}{np.mean(misses < 1):10.0%}{np.mean(misses < 1.96):12.0%}{runs:6.0f}{len(caught):8}", flush=True
        )


if __name__ == "__main__":
    cost()
    coverage(int(sys.argv[1]) if sys.argv[1:] else 50)
