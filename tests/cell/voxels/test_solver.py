"""The Π of images, against exact values and against the adaptive elements."""

import pickle

import numpy as np
import pytest
from made_up_scans import grid_bounds, noise

from femsap.cell.voxels import load_image
from femsap.cell.voxels.grid import Grid
from femsap.cell.voxels.solver import solve_grid, solve_image


def on_grid(array, rtol=0.9):
    """By the two grid bounds, however small the image."""
    image = load_image(array)
    return [*solve_grid(image, Grid.merged(image.labels, image.spacing), rtol)][-1]


def by_size(array, rtol=1e-3):
    return [*solve_image(load_image(array), rtol)][-1]


@pytest.mark.parametrize("solve", [on_grid, by_size])
@pytest.mark.parametrize("dim", [2, 3])
def test_laminate(solve, dim):
    array = np.broadcast_to([1.0, 10, 10], (*(4, 5)[: dim - 1], 3))
    solution = solve(array, rtol=1e-8)  # An iterative solve gives the correctors only as many digits as rtol needs.
    assert solution.tensor == pytest.approx(np.diag([2.5, 7, 7][:dim]), abs=1e-8)
    assert solution.fractions == pytest.approx({"1": 1 / 3, "10": 2 / 3})
    fields = pickle.loads(pickle.dumps(solution)).correctors
    x = fields.points[:, 0]
    assert fields.values[:, 0] == pytest.approx(np.interp(x, [0, 1, 3], [-0.75, 0.75, -0.75]), abs=1e-6)


@pytest.mark.parametrize(("solve", "rtol"), [(on_grid, 3e-2), (by_size, 1e-4)])
def test_checkerboard(solve, rtol):
    solution = solve(np.kron([[1.0, 10], [10, 1]], np.ones((16, 16))), rtol)
    assert solution.converged
    assert np.abs(solution.tensor - 10**0.5 * np.eye(2)).max() <= solution.error_estimate <= rtol * 3.3


@pytest.mark.parametrize(
    ("shape", "values"), [((5, 7), [1, 10, 3]), ((6, 5), [0, 1, 1, 5]), ((3, 3, 4), [1, 4]), ((3, 4, 3), [0, 1, 1])]
)
def test_the_bounds_close_in_on_the_adaptive_answer(shape, values):
    array = noise(shape, values)
    image, exact = load_image(array), by_size(array, 1e-4 if len(shape) == 2 else 2e-2)
    gaps, merged = [], Grid.merged(image.labels, image.spacing)
    for parts in (1, 2, 6):
        grid = merged.divided(merged.pieces(1 / parts))
        lower, upper = grid_bounds(image.conductivities[grid.labels], grid.widths)
        assert np.linalg.eigvalsh([upper - exact.tensor, exact.tensor - lower]).min() >= -exact.error_estimate
        gaps.append(np.trace(upper - lower))
    assert gaps[2] < gaps[1] / 2 < gaps[0] / 3


@pytest.mark.parametrize("solve", [on_grid, by_size])
@pytest.mark.parametrize("dim", [2, 3])
def test_nothing_passes_between_pixels_that_share_no_face(solve, dim):
    solution = solve(np.indices((4,) * dim).sum(axis=0) % 2.0)
    assert solution.converged
    assert not solution.tensor.any()


@pytest.mark.parametrize("solve", [on_grid, by_size])
def test_a_bar_beside_an_island_that_wraps(solve):
    array = np.zeros((8, 8))
    array[0] = array[3:5, [0, 7]] = 2
    tensor = solve(array).tensor
    assert tensor[0, 0] == pytest.approx(0.25)
    assert not tensor.ravel()[1:].any()


def test_y_runs_upward():
    rising = np.where(np.add.outer(range(60), range(60)) % 60 < 20, 10.0, 1)
    assert by_size(rising, 0.1).tensor[0, 1] == pytest.approx((4 - 1 / 0.7) / 2, rel=0.1)


@pytest.mark.parametrize("contrast", [1e3, 1e12])
def test_keller_duality_at_high_contrast(contrast):
    y, x = np.ogrid[-1:1:120j, -1:1:120j]
    array = np.where((x / 0.8) ** 2 + (y / 0.5) ** 2 < 1, contrast, 1)
    stiff, soft = by_size(array, 2e-2), by_size(1 / array, 2e-2)
    allowed = stiff.error_estimate * soft.tensor[1, 1] + soft.error_estimate * stiff.tensor[0, 0]
    assert abs(stiff.tensor[0, 0] * soft.tensor[1, 1] - 1) <= allowed < 0.06


def test_a_large_image_is_sampled_coarsely():
    solution = by_size(noise((300, 300), [0, 1, 1, 1]), 0.9)
    fields = solution.correctors
    assert len(fields.cells) == pytest.approx(0.75 * 2 * 256**2, rel=0.02)
    assert set(fields.regions) == {1}
