"""Finite differences on a sample that is reflected in its faces."""

import numpy as np
import pytest
from meshing.sample_meshes import grid

from femsap import Cell, Circle, InputError, Rectangle, homogenize

SHAPES = Cell(
    [1, 0.8], [Circle([0.1, 0.3], 0.35, conductivity=[10, 3]), Rectangle([0.9, 0.7], [0.2, 0.2], conductivity=4)]
)
STAIRS = np.array([[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]])
CORNER = grid(2, 2, keep=lambda x, y: x < 0.5 or y < 0.5)


@pytest.mark.parametrize("sample, values", [(SHAPES, None), (STAIRS, {1: 5}), (CORNER, {2: 5})])
def test_differences_agree_with_the_elements(sample, values):
    options = {"conductivity": values, "boundary": "mirror"}
    found, elements = (
        homogenize(sample, method="fd", rtol=0.5, resolution=48, **options),
        homogenize(sample, rtol=1e-3, **options),
    )
    assert np.abs(found.tensor - elements.tensor).max() <= found.error_estimate + elements.error_estimate
    assert found.tensor == pytest.approx(elements.tensor, rel=0.03)
    assert found.fractions == pytest.approx(elements.fractions, abs=1e-3)
    assert np.ptp(found.correctors.points, axis=0) == pytest.approx(np.diag(elements.correctors.lattice), rel=0.02)


def test_a_turned_conductivity_is_refused():
    with pytest.raises(InputError, match="along the axes"):
        homogenize(SHAPES, conductivity={"matrix": [[2, 1], [1, 2]]}, method="fd", boundary="mirror")
