"""The baseline in benchmarks/: the conservative variant converges, and the paper's scheme loses heat."""

import runpy
from pathlib import Path

import numpy as np
import pytest

SCHEME = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/paper_scheme.py"))
thaw, CONVERGED = SCHEME["thaw"], SCHEME["CONVERGED"]


def test_the_conservative_variant_converges_to_the_reference_at_second_order():
    runs = [thaw(points, conservative=True) for points in (10, 20, 40)]
    errors = np.array([run.time / CONVERGED - 1 for run in runs])
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(2, abs=0.15)
    assert abs(errors[-1]) < 2e-3
    assert max(abs(run.energy_residual) for run in runs) < 1e-4  # the solver's tolerance


def test_the_papers_scheme_loses_heat_and_is_late_by_first_order_in_the_micro_grid():
    conserving = SCHEME["thaw_time"](points=10, conservative=True)
    coarse, fine = (thaw(10, intervals) for intervals in (4, 8))
    assert coarse.time > 1.2 * CONVERGED
    assert coarse.energy_residual > 0.05
    assert coarse.energy_residual / fine.energy_residual == pytest.approx(2, rel=0.1)
    assert (coarse.time - conserving) / (fine.time - conserving) == pytest.approx(2, rel=0.1)


@pytest.mark.parametrize("annulus", ["OneSided", "Conservative"])
def test_the_sparsity_covers_the_jacobian(annulus):
    stem = SCHEME["Stem"](5, SCHEME[annulus](4), frozen=3)
    pattern = stem.sparsity().toarray() != 0
    state = np.random.default_rng(0).uniform(0.2, 0.8, len(pattern))
    changed = [stem.rates(0, state + 0.1 * unit) != stem.rates(0, state) for unit in np.eye(len(state))]
    assert pattern[np.transpose(changed)].all()
