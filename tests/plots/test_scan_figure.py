import numpy as np
import pytest

import femsap
from femsap.plots.cell.panels import heading


@pytest.fixture(autouse=True)
def on_the_grid(monkeypatch):
    """These images have so few distinct pixels that they would be meshed."""
    monkeypatch.setattr("femsap.cell.voxels.solver._MAX_MESHED_BOXES", {2: 0, 3: 0})


def pictures(figure):
    return [axes.images[0] for axes in figure.axes if axes.images]


def test_a_volume_is_shown_voxel_for_voxel_and_to_scale(tmp_path):
    scan = np.random.default_rng(0).integers(0, 2, (7, 9, 40))
    solved = femsap.homogenize(scan, conductivity={0: 0}, voxel=(1, 2, 3), rtol=0.9)
    shown = pictures(solved.plot(tmp_path)["cell"])
    solid = scan[:, ::-1] == 1  # [z, y, x]
    planes, sizes = [solid[3], solid[:, :, 20], solid[:, 4]], [(40, 18), (18, 21), (40, 21)]
    for regions, corrector, plane, size in zip(shown[:3], shown[3:], planes, sizes, strict=True):
        assert np.array_equal((regions.get_array() < 255).any(axis=2), plane)
        assert regions.get_extent()[1::2] == corrector.get_extent()[1::2] == list(size)
        assert np.mean(~corrector.get_array().mask) == pytest.approx(plane.mean())
    assert [image.axes.get_title().split(", at ")[1] for image in shown[:3]] == ["z = 10.5", "x = 20.5", "y = 9"]


def test_a_laminate_has_its_exact_corrector_and_a_dot_for_each_pixel():
    values = np.random.default_rng(0).integers(1, 3, 900)
    solved = femsap.homogenize(np.tile(values, (200, 1)), conductivity={2: [5, 2]}, voxel=(2, 2), rtol=1e-9)
    figure = solved.plot()["cell"]
    slopes = solved.tensor[0, 0] / np.where(values == 2, 5, 1) - 1
    assert np.diff(pictures(figure)[1].get_array()[7].data) == pytest.approx(slopes[1:] + slopes[:-1], abs=1e-3)
    assert figure.saved_dpi * figure.axes[0].get_position().width * figure.get_figwidth() > 899.9


def test_slices_find_a_small_inclusion():
    scan = np.zeros((8, 9, 10), int)
    scan[1, 2, 3] = 1
    solved = femsap.homogenize(scan, conductivity={1: [1, 2, 3]}, rtol=0.1)
    assert [cut.regions.sum() for cut in solved._slices()] == [1, 1, 1]


@pytest.mark.parametrize(
    ("entries", "error", "text"),
    [
        ([0.20012, 0.001, 0.0312], 0.0071, "0.200 along x, 0.031 along y; estimated error 0.0071"),
        ([1234.5, -50, 0], 23, "1230 along x, 0 along y; estimated error 23\nCoupling -50 between x and y"),
        ([1 / 3, 0, 2], 0, "0.333333 along x, 2 along y; estimated error 0"),
    ],
)
def test_the_heading_has_only_the_digits_that_the_error_supports(entries, error, text):
    assert heading(np.array([entries[:2], entries[1:]]), error, True) == f"Effective conductivity {text}"
