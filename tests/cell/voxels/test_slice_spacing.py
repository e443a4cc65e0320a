"""The distance between the slices in a folder."""

import numpy as np
import pytest
import tifffile

from femsap import FemsapWarning
from femsap.cell.voxels.files.reading import read_pixels

SLICE = np.eye(5, dtype=np.uint8)


def imagej_slices(folder, spacings):
    for index, spacing in enumerate(spacings):
        metadata = {"unit": "um"} | ({"spacing": spacing} if spacing else {})
        tifffile.imwrite(folder / f"s{index}.tif", SLICE, imagej=True, resolution=(2, 4), metadata=metadata)
    return folder


def test_imagej_s_spacing_counts_for_slices_and_not_for_one_picture(tmp_path):
    assert read_pixels(imagej_slices(tmp_path, [1.25] * 3)).size == ((0.5, 0.25, 1.25), "um")
    assert read_pixels(tmp_path / "s0.tif").size == ((0.5, 0.25), "um")


def test_ome_s_spacing_counts_in_its_own_unit(tmp_path):
    metadata = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.5, "PhysicalSizeZ": 250, "PhysicalSizeZUnit": "nm"}
    for index in range(3):
        tifffile.imwrite(tmp_path / f"s{index}.tif", SLICE, ome=True, metadata=metadata)
    assert read_pixels(tmp_path).size.lengths == pytest.approx((0.5, 0.5, 0.25))


@pytest.mark.parametrize(
    ("spacings", "taken", "found"),
    [
        ([None, None], 0.5, "a pixel size but no spacing"),
        ([2, 2, 3], 2, "s0.tif states 0.5 × 0.25 × 2 um, and s2.tif states 0.5 × 0.25 × 3 um"),
        ([None, 2], 2, "s1.tif states 0.5 × 0.25 × 2 um, and s0.tif states 0.5 × 0.25 um"),
    ],
)
def test_a_doubtful_spacing_is_told(tmp_path, spacings, taken, found):
    with pytest.warns(FemsapWarning, match=found):
        assert read_pixels(imagej_slices(tmp_path, spacings)).size.lengths == (0.5, 0.25, taken)
