"""The two bounds on a grid: how tight they are, that they hold, and what must be true of any image."""

from itertools import islice
from pathlib import Path

import numpy as np
import pytest
from made_up_scans import SCANS, blobs, grid_bounds, noise

from femsap import homogenize
from femsap.cell.voxels.bounds import medium
from femsap.cell.voxels.bounds.upper import upper_bound
from femsap.cell.voxels.grid import Grid
from femsap.cell.voxels.multigrid import aggregation, network
from femsap.cell.voxels.multigrid.cycle import Level
from femsap.errors import FemsapWarning

# The diagonals (lower, upper) from the same two networks, assembled as matrices and solved to round-off by PyAMG.
ASSEMBLED = {
    "porous": ([0.3896422, 0.3826973, 0.355483], [0.4194233, 0.4124432, 0.3840705]),
    "barely connected": ([0.01660846, 0.01419856, 0.01310822], [0.02077172, 0.01798383, 0.01566898]),
    "contrast": ([95.39811, 65.78334, 90.23505], [112.4503, 83.20665, 104.9537]),
    "fibres": ([0.02984611, 0.02312146, 0.01248788], [0.03693154, 0.03072173, 0.0169139]),
    "cracks": ([0.4442685, 0.4577948, 0.4051346], [0.4784183, 0.4894921, 0.4380788]),
    "noise": ([0.4020959, 0.436808, 0.4462336], [1.911563, 1.992524, 2.097852]),
    "porous 2D": ([0.3178871, 0.3198471], [0.335118, 0.3360995]),
    "contrast 2D": ([38.17532, 25.54494], [41.13023, 27.60372]),
}


@pytest.fixture
def steps(monkeypatch):
    """Counts the steps of each solve."""
    counts, improve = [], Level.improve

    def counted(*arguments):
        counts.append(0)
        for fall in improve(*arguments):
            counts[-1] += 1
            yield fall

    monkeypatch.setattr(Level, "improve", counted)
    return counts


def reflected(array):
    return np.pad(array, [(0, count) for count in array.shape], mode="symmetric")


@pytest.mark.parametrize("name", SCANS)
def test_as_tight_as_an_assembled_solver(name, steps):
    (lower, upper), (low, high) = map(np.diag, grid_bounds(SCANS[name]())), np.array(ASSEMBLED[name])
    assert (upper - lower <= high - low).all()
    assert upper == pytest.approx(high, rel=1e-4)  # the tolerance of the solve
    assert (lower - low < 0.06 * (high - low)).all()  # The best multiple of the flux gains a little.
    assert max(steps) <= 20


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("count", [1, 2, 4])
def test_the_bounds_hold_wherever_the_iteration_stops(count, mirrored, monkeypatch):
    """In a laminate of any outline the network is exact, so an unconserved flux would overshoot at once."""
    improve, layers = Level.improve, noise(41, [1, 30, 1000])
    monkeypatch.setattr(Level, "improve", lambda *arguments: islice(improve(*arguments), count))
    lower, upper = grid_bounds(np.tile(layers[:, None, None], (1, 9, 10)), mirrored=mirrored)
    assert 0 < lower[0, 0] < 1 / np.mean(1 / layers) < upper[0, 0]


@pytest.mark.parametrize("shape", [(7, 11), (1, 9), (2, 40), (5, 6, 7), (1, 8, 9), (9, 2, 1), (33, 1, 2), (1, 1, 1)])
def test_a_mirrored_sample_is_the_periodic_cell_of_its_reflections(shape):
    sample, random = noise(shape, [0, 1, 1, 1, 20]), np.random.default_rng(2)
    widths = [random.uniform(0.3, 3, count) for count in shape]
    whole = grid_bounds(reflected(sample), [reflected(width) for width in widths], tolerance=1e-13)
    assert np.array(grid_bounds(sample, widths, True, 1e-13)) == pytest.approx(np.array(whole), abs=2e-5)


@pytest.mark.parametrize("shape", [(13, 17), (5, 7, 11), (2, 3, 37), (1, 6, 5)])
def test_shifting_tiling_and_swapping_axes(shape):
    cell, axes = noise(shape, [0, 1, 1, 1, 20]), np.roll(range(len(shape)), 1)
    bounds = np.array(grid_bounds(cell, tolerance=1e-13))
    moved = np.tile(np.roll(cell, 2, axis=-1), (2, 1))
    assert np.array(grid_bounds(moved, tolerance=1e-13)) == pytest.approx(bounds, abs=2e-5)
    swapped = np.array(grid_bounds(cell.transpose(axes), tolerance=1e-13))
    assert swapped == pytest.approx(bounds[:, axes][:, :, axes], abs=2e-5)


def test_a_slanted_channel_conducts_only_along_itself():
    band = 1.0 * (np.subtract.outer(range(30), range(30)) % 30 < 9)
    for bound in grid_bounds(band, tolerance=1e-10):
        assert bound == pytest.approx(np.full((2, 2), bound[0, 0]), abs=1e-6)
        assert 7 / 60 < bound[0, 0] < 9 / 60 + 1e-9  # The steps enclose a smooth band of 8 pixels, and fill 9.


@pytest.mark.parametrize("spacing", [(1, 1, 10), (10, 10, 1), (1, 10, 3)])
def test_flat_and_long_voxels_take_few_steps(spacing, steps):
    lower, upper = grid_bounds(1.0 * blobs((24,) * 3, 0.6), [np.full(24, float(edge)) for edge in spacing])
    assert np.linalg.eigvalsh([lower, upper - lower]).min() > 0
    assert max(steps) <= 20


def test_a_channel_between_plates():
    path = Path(__file__).with_name("wanted") / "slanted_channel.npy"
    assert homogenize(path, boundary="mirror", rtol=5e-3).tensor[0, 0] == pytest.approx(0.2207, rel=0.01)


@pytest.mark.parametrize("mirrored", [False, True])
def test_chunks_keep_the_bounds_and_threads_change_no_bit(mirrored, monkeypatch):
    scan = noise((40, 19, 23), [0, 1, 1, 5])
    whole, found = np.array(grid_bounds(scan, mirrored=mirrored)), []
    for module, name in (network, "LEAST_CHUNK"), (aggregation, "LEAST_CHUNK"), (medium, "_SLAB_BOXES"):
        monkeypatch.setattr(module, name, 300)
    for count in "13":
        monkeypatch.setenv("NUMBA_NUM_THREADS", count)
        found.append(np.array(grid_bounds(scan, mirrored=mirrored)))
    assert np.array_equal(*found)
    assert found[0] == pytest.approx(whole, abs=2e-3)


@pytest.mark.parametrize("boundary", ["periodic", "mirror"])
@pytest.mark.parametrize("count", [3, 150])
def test_an_anisotropic_laminate(count, boundary):
    """Few layers go to the elements, and many to the grid."""
    layers, values = np.arange(count + 1) % count % 2, np.array([[1.0, 2, 3], [40, 5, 0.6]])
    scan, given = np.broadcast_to(layers, (2, 3, count + 1)), dict(enumerate(values.tolist()))
    found = homogenize(scan, conductivity=given, voxel=(1, 2, 10), boundary=boundary, rtol=1e-7)
    exact = [1 / np.mean(1 / values[layers, 0]), *values[layers, 1:].mean(axis=0)]
    assert found.tensor == pytest.approx(np.diag(exact), abs=1e-6)


def test_values_along_the_axes_are_a_stretch():
    """K = diag(4 k, k) on square pixels is K = k on pixels half as wide, with Π_xx four times as large."""
    scan = 1 * blobs((60, 70), 0.5)
    along = homogenize(scan, conductivity={0: [4, 1], 1: [40, 10]}, rtol=0.02)
    narrow = homogenize(scan, conductivity={1: 10}, voxel=(0.5, 1), rtol=0.02)
    allowed = along.error_estimate + 4 * narrow.error_estimate
    assert along.tensor == pytest.approx(narrow.tensor * [[4, 2], [2, 1]], abs=allowed)


def test_a_conductivity_for_each_voxel():
    profiles = np.random.default_rng(0).uniform(1, 9, (3, 17))
    found = homogenize(np.einsum("k,j,i->kji", *profiles[::-1]), boundary="mirror", rtol=1e-6)
    exact = profiles.mean(axis=1).prod() / profiles.mean(axis=1) / (1 / profiles).mean(axis=1)
    assert found.tensor == pytest.approx(np.diag(exact), rel=1e-6)


def test_a_scan_warns_only_of_a_goal_that_was_given(monkeypatch):
    monkeypatch.setattr("femsap.cell.voxels.solver._MAX_DIVIDED_BOXES", 40_000)
    monkeypatch.setattr("femsap.cell.voxels.solver._MAX_DIVIDED_ON_REQUEST", 40_000)
    scan, seen = 1.0 * blobs((33,) * 3, 0.6), []
    found = homogenize(scan, progress=seen.append)
    assert not found.converged
    with pytest.warns(FemsapWarning, match="short of rtol"):
        homogenize(scan, rtol=1e-3)
    monkeypatch.setattr(medium, "time_is_up", lambda: True)
    with pytest.warns(FemsapWarning, match="short of rtol"):
        seen.append(homogenize(scan))
    assert len(seen) == 4
    for early in seen:
        assert (np.array(early.tensor_bounds["lower"]) <= found.tensor_bounds["lower"]).all()
        assert (np.array(early.tensor_bounds["upper"]) >= found.tensor_bounds["upper"]).all()


def test_the_correctors_of_a_periodic_cell_have_no_mean():
    cell = noise((9, 8, 7), [1, 20])
    grid = medium.Medium(Grid(cell, [np.ones(count) for count in cell.shape]), None, False)
    temperatures = upper_bound(grid, np.ones(3, bool), 1e-4)[1]
    correctors = temperatures.correctors(list(np.nonzero(cell)), np.zeros(3, int))
    assert (np.abs(correctors.mean(axis=0)) < 1e-12 * correctors.std(axis=0)).all()
