"""The warning about a sample that is not periodic. Any other warning fails a test."""

from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from femsap.cell.options import CellOptions
from femsap.cell.voxels import load_image
from femsap.errors import FemsapWarning

CHANNEL = Path(__file__).parent / "wanted" / "slanted_channel.npy"
X, Y = np.indices((40, 40))


def porous(shape, width, seed=0):
    return (gaussian_filter(np.random.default_rng(seed).normal(size=shape), width, mode="wrap") > 0).astype(float)


def test_the_warning_names_the_axis_and_the_remedy():
    with pytest.warns(FemsapWarning, match=r"unlike along x, .*--boundary mirror.*cell\.geometry_boundary"):
        load_image(CHANNEL)
    assert load_image(CHANNEL, CellOptions(boundary="mirror")).mirrored


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("shape", "width"), [((300, 300), 4), ((48, 48, 48), 1), ((48, 48, 48), 3)])
def test_a_crop_gets_it_and_the_periodic_whole_does_not(shape, width, seed):
    load_image(whole := porous(shape, width, seed))
    with pytest.warns(FemsapWarning, match="unlike along x, "):
        load_image(whole[..., : shape[0] * 2 // 3])
    with pytest.warns(FemsapWarning, match="unlike along y, "):
        load_image(whole[..., : shape[0] * 2 // 3, :].repeat(2, -2))


@pytest.mark.parametrize(
    "drawing",
    [
        X < 13,
        X,
        (X < 20) ^ (Y < 20),
        (X // 2 + Y // 2) % 2,
        (X < 10) | ((Y < 15) & (X < 30)),
        20 + 8 * np.sin(Y * np.pi / 20) > X,
        (X + Y) % 40 < 15,
        np.hypot(X - 9.5, Y - 9.5) < 10,
        np.eye(4),
        porous((40, 40), 0),
        porous((20, 20, 20), 0),
    ],
)
def test_no_false_alarm(drawing):
    load_image(drawing.astype(float))


def test_regions_of_equal_conductivity_are_alike():
    grains = 1 + (porous((300, 300), 4)[:200, :200] > 0)
    load_image(grains, CellOptions({1: 3, 2: 3}))
