"""Strips of real cells, solved with no Π, tend to the two-scale solution."""

import runpy
from pathlib import Path

import numpy as np
import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture(scope="module")
def benchmark():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(BENCHMARKS)
        return runpy.run_path(str(BENCHMARKS / "resolved.py"))


def test_real_cells_tend_to_the_two_scale_solution_only_with_pi(benchmark):
    table = benchmark["compare"]([4, 8, 16], elements=32, steps=8, fineness=4)
    distance, wrong = table["distance"], table["with Π = 1"]
    assert np.all(table["strip's error"] + table["femsap's error"] < distance / 5)
    # At these sizes the heat that crosses the discs, which goes as ε², outweighs the corrector, which goes as ε.
    assert benchmark["rates"](table, "distance") == pytest.approx([2, 2], abs=0.5)
    assert np.all(benchmark["rates"](table, "with Π = 1") < 0)
    assert np.all(wrong[-1] > 10 * distance[-1])
