"""Standard errors, on linear problems whose fits cost nothing. benchmarks/fitting.py does the same with real runs."""

import numpy as np
import pytest

from femsap.studies.measurements.noise import Misfit, estimate_noise, uncertainty

FITS = 60


def linear_fit(hours, jacobian, model, noise):
    shift = np.linalg.lstsq(jacobian, noise)[0]
    misfit = Misfit(3600 * hours, model, noise - jacobian @ shift, jacobian)
    return shift, uncertainty([misfit], [estimate_noise(misfit, 1e-9)])[0]


@pytest.mark.parametrize(
    ("readings", "memory", "growth"), [(200, 0.01, 0), (200, 8, 0), (200, 3, 5), (17, 0.01, 0)], ids=str
)
def test_intervals_cover_about_as_often_as_they_claim(readings, memory, growth):
    random = np.random.default_rng(0)
    hours = np.sort(random.uniform(0, 240, readings))
    model = np.maximum(np.sin(2 * np.pi * hours / 24), 0) ** 2
    jacobian = np.column_stack([model, np.cos(hours / 15)])
    root = np.linalg.cholesky(np.exp(-np.abs(hours[:, None] - hours) / memory))
    noises = (1 + growth * model) * (random.standard_normal((FITS, readings)) @ root.T)
    shifts, errors = np.transpose([linear_fit(hours, jacobian, model, noise) for noise in noises], (1, 0, 2))
    # Three binomial deviations of 120 trials, around 68% and below 95%.
    assert 0.55 < np.mean(np.abs(shifts) < errors) < 0.81
    assert np.mean(np.abs(shifts) < 1.96 * errors) > 0.89


def test_the_same_errors_in_many_series_are_no_more_evidence():
    hours, random = np.arange(300.0), np.random.default_rng(0)
    model = np.sin(hours)
    misfit = Misfit(3600 * hours, model, random.standard_normal(300), model[:, None])
    noise = estimate_noise(misfit, 1e-9)
    once, nine_times = (uncertainty([misfit] * count, [noise] * count)[0] for count in (1, 9))
    assert nine_times == pytest.approx(once, rel=0.4)  # and not a third of it
