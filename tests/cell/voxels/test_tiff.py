"""TIFF files give their stored values and the size of their pixels."""

import json
from pathlib import Path

import imagecodecs
import numpy as np
import PIL.Image
import PIL.ImageOps
import pytest
import tifffile

import femsap
from femsap import FemsapWarning, InputError
from femsap.cell.options import CellOptions
from femsap.cell.voxels import load_image
from femsap.cell.voxels.files.reading import read_pixels
from femsap.cell.voxels.grid import Grid
from femsap.cell.voxels.solver import solve_grid

FAULTS = Path(__file__).with_name("faults")
STACK = np.random.default_rng(0).integers(0, 2, (5, 16, 32), dtype=np.uint8)
PAGE = STACK[0]
STRETCHED = [0.520819, 0.640017]  # Π of resolution.tif


@pytest.fixture
def written(tmp_path):
    def write(array, name="a.tif", **options):
        tifffile.imwrite(tmp_path / name, array, **options)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "name, given, diagonal, rtol",
    [
        ("white-is-zero", {255: 10}, [1.290323, 3.25], 1e-3),
        ("white-is-zero", {"#000000": 10}, [1.290323, 3.25], 1e-3),
        ("big-endian", None, [1.73913, 7.625], 1e-3),
        ("float64", None, [1.73913, 7.625], 1e-3),
        ("rgb16", {2: 10}, [1.290323, 3.25], 1e-3),
        ("one-header", {255: 10}, [3.25, 3.25, 1.290323], 1e-3),
        ("resolution", {255: 0}, STRETCHED, 3e-3),
        ("spacing", {255: 0}, [0.798, 0.798, 0.84], 1e-2),
    ],
)
def test_files_that_are_easily_misread(name, given, diagonal, rtol):
    result = femsap.homogenize(FAULTS / f"{name}.tif", conductivity=given, rtol=rtol)
    assert np.diag(result.tensor) == pytest.approx(diagonal, rel=rtol)


@pytest.mark.parametrize("dtype", ["i1", "u2", "i2", "u4", "i8", "f2", "f8"])
@pytest.mark.parametrize(
    "options", [{"byteorder": ">"}, {"bigtiff": True, "compression": "lzw"}, {"tile": (16, 16), "compression": "zstd"}]
)
def test_samples_of_every_type_keep_their_values(written, dtype, options):
    values = (STACK.astype(dtype) * 100) - (0 if dtype[0] == "u" else 7)
    assert np.array_equal(read_pixels(written(values, **options)).levels, values)


@pytest.mark.parametrize(
    "mode, compression",
    [("1", "group4"), ("1", "group3"), ("1", "tiff_ccitt"), ("L", "tiff_lzw"), ("RGB", "packbits"), ("CMYK", "raw")],
)
def test_what_pillow_writes(tmp_path, mode, compression):
    first, *rest = (PIL.Image.fromarray(255 * page).convert(mode) for page in STACK)
    first.save(tmp_path / "a.tif", compression=compression, save_all=True, append_images=rest)
    assert np.array_equal(read_pixels(tmp_path / "a.tif").levels, 255 * STACK)


@pytest.mark.parametrize("mode, compression", [("L", "raw"), ("1", "group4"), ("CMYK", "raw")])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_picture_is_turned_as_a_viewer_turns_it(tmp_path, orientation, mode, compression):
    picture = PIL.Image.fromarray(255 * PAGE)
    picture.convert(mode).save(tmp_path / "a.tif", tiffinfo={274: orientation}, dpi=(1, 2), compression=compression)
    picture.getexif()[274] = orientation
    pixels = read_pixels(tmp_path / "a.tif")
    assert np.array_equal(pixels.levels, PIL.ImageOps.exif_transpose(picture))
    assert pixels.size.lengths == ((1, 0.5) if orientation < 5 else (0.5, 1))


@pytest.mark.parametrize("key", [1, 255])
def test_a_boolean_mask_keeps_its_sense(written, key):
    assert load_image(written(STACK > 0), CellOptions({key: 0})).by_name()[0]["255"] == STACK.mean()
    assert load_image(written(STACK > 0), CellOptions({key: 0})).by_name()[1] == {"0": 1, "255": 0}


def test_pages_written_one_by_one_make_a_stack_without_the_thumbnail(written):
    for page in STACK:
        written(page, append=True)
    assert np.array_equal(read_pixels(written(PAGE[::4, ::4], append=True, subfiletype=1)).levels, STACK)


@pytest.mark.parametrize("key", ["#ff0000020003", "#ff0000"])
def test_sixteen_bit_colors(written, tmp_path, key):
    colors = np.array([[0, 2, 4], [0xFF00, 2, 3]], np.uint16)[PAGE]
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(colors))
    planar = written(np.moveaxis(colors, -1, 0), "b.tif", photometric="rgb", planarconfig="separate", metadata=None)
    for path in (written(colors), planar, tmp_path / "a.png"):
        fractions, values = load_image(path, CellOptions({key: 5})).by_name()
        assert values == {"#000000020004": 1, "#ff0000020003": 5} and fractions["#ff0000020003"] == PAGE.mean()


def test_palettes(written):
    inverted = np.tile(257 * np.arange(256, dtype=np.uint16)[::-1], (3, 1))
    path = written(255 * PAGE, colormap=inverted)
    assert load_image(path, CellOptions({255: 4})).by_name()[0]["255"] == PAGE.mean()
    assert load_image(path, CellOptions({"#000000": 4})).by_name()[1] == {"0": 1, "255": 4}
    with pytest.warns(FemsapWarning, match="inverted lookup table"):
        load_image(path, CellOptions({"dark": 0}, 100))
    drawing = np.zeros((3, 256), np.uint16)
    drawing[0, 1] = 65535
    for key in (1, "#ff0000"):
        assert load_image(written(PAGE, colormap=drawing), CellOptions({key: 4})).by_name()[1] == {
            "#000000": 1,
            "#ff0000": 4,
        }
    drawing[:, :2] = [65535, 0]
    with pytest.warns(FemsapWarning, match="0 is both the gray #000000 and the palette index"):
        assert load_image(written(PAGE, colormap=drawing), CellOptions({0: 4})).by_name()[0]["0"] == PAGE.mean()


def test_channels_and_times_are_not_taken_for_slices(written):
    for path in (
        FAULTS / "channels.tif",
        written(STACK[:2], "a.ome.tif", metadata={"axes": "CYX"}),
        written(STACK, photometric="minisblack", planarconfig="separate"),
    ):
        with pytest.raises(InputError, match=r"\d channels"):
            load_image(path)
    with pytest.raises(InputError, match="2 along time and 5 along depth"):
        load_image(written(np.stack([STACK] * 2), imagej=True, metadata={"axes": "TZYX"}))
    with pytest.warns(FemsapWarning, match="frames in time"):
        load_image(written(STACK, imagej=True, metadata={"axes": "TYX"}))
    with pytest.warns(FemsapWarning, match="calls its 5 pages channels"):
        assert load_image(written(STACK, imagej=True)).labels.shape == (32, 16, 5)


@pytest.mark.parametrize("planes", [STACK[:3], STACK[:4], STACK[[0, 0, 0]]])
def test_slices_that_were_saved_as_color_planes_get_a_warning(written, planes):
    with pytest.warns(FemsapWarning, match="planes are slices"):
        load_image(written(planes, photometric="rgb", planarconfig="separate"))


@pytest.mark.parametrize("options", [{}, {"imagej": True}, {"imagej": True, "truncate": True}, {"ome": True}])
@pytest.mark.parametrize("share", [0.3, 0.6, 0.9])
def test_a_stack_that_is_cut_short(written, options, share, capfd):
    path = written(STACK, metadata={"axes": "ZYX"}, **options)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    try:
        assert np.array_equal(read_pixels(path).levels, STACK)  # The cut may have taken only later headers.
    except InputError as error:
        assert "truncated" in str(error)
    assert capfd.readouterr().err == ""


def test_where_the_size_is_stated(written, tmp_path):
    ome = {"axes": "ZYX", "PhysicalSizeX": 0.5, "PhysicalSizeY": 0.25, "PhysicalSizeZ": 2000, "PhysicalSizeZUnit": "nm"}
    imagej = {"axes": "ZYX", "unit": "\\u00B5m", "spacing": 2}
    for options in ({"ome": True, "metadata": ome}, {"imagej": True, "metadata": imagej, "resolution": (2, 4)}):
        assert load_image(written(STACK, **options)).pixel_size == (pytest.approx((0.5, 0.25, 2)), "um")
    assert load_image(written(STACK, resolution=(72, 72))).pixel_size is None
    with pytest.warns(FemsapWarning, match="no pixel size along z"):
        assert load_image(written(STACK, resolution=(2, 4))).spacing.tolist() == [0.5, 0.25, 0.5]
    with pytest.warns(FemsapWarning, match="no slice spacing"):
        load_image(written(STACK, imagej=True, resolution=(2, 2), metadata={"axes": "ZYX", "unit": "mm"}))
    PIL.Image.fromarray(PAGE).save(tmp_path / "a.png", dpi=(254, 127))
    assert load_image(tmp_path / "a.png").spacing == pytest.approx([1 / 254, 1 / 127])


@pytest.mark.filterwarnings("ignore:.*short of rtol")
def test_unequal_pixels_reach_every_method_and_the_correctors():
    path, given = FAULTS / "resolution.tif", {255: 0}
    image = load_image(path, CellOptions(given))
    for result in (
        femsap.homogenize(path, conductivity=given),
        femsap.homogenize(path, conductivity=given, method="fd", resolution=128),
        [*solve_grid(image, Grid.merged(image.labels, image.spacing), 1e-2)][-1],
    ):
        assert np.abs(np.diag(result.tensor) - STRETCHED).max() < result.error_estimate < 0.03
        assert result.correctors.lattice == pytest.approx(np.diag([8 / 400, 8 / 100]))


def test_the_size_is_in_the_summary():
    summary = femsap.homogenize(FAULTS / "resolution.tif", conductivity={255: 0}).summary
    assert json.loads(json.dumps(summary)).items() >= {"pixel_size": [0.0025, 0.01], "pixel_unit": "inch"}.items()
