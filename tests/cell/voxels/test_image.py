"""Reading images."""

import numpy as np
import PIL.Image
import pytest

from femsap.cell.options import CellOptions
from femsap.cell.voxels import load_image
from femsap.errors import FemsapWarning, InputError

MASK = np.array([[1, 0, 0], [1, 1, 0]], bool)  # Rows run from the top.
GRAY = (255 * MASK).astype(np.uint8)
LABELS = [[1, 1], [1, 0], [0, 0]]
NOISE = np.random.default_rng(0).integers(0, 2, (4, 40, 40), dtype=np.uint8)


def saved(path, first, *pages):
    first.save(path, **({"save_all": True, "append_images": pages} if pages else {}))
    return path


@pytest.mark.parametrize("key", [255, "255", "#ffffff", "#FFFFFF"])
@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA", "LA"])
@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_every_mode_gives_the_same_cell(tmp_path, suffix, mode, key):
    image = load_image(saved(tmp_path / f"a{suffix}", PIL.Image.fromarray(GRAY).convert(mode)), CellOptions({key: 7}))
    assert (image.labels.tolist(), image.names, image.conductivities.tolist()) == (LABELS, ["0", "255"], [1, 7])


@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_sixteen_bits_keep_their_levels(tmp_path, suffix):
    path = saved(tmp_path / f"a{suffix}", PIL.Image.fromarray(MASK.astype(np.uint16) + 1000))
    assert load_image(path, CellOptions({1001: 0})).by_name() == ({"1000": 0.5, "1001": 0.5}, {"1000": 1, "1001": 0})


def test_colors_and_transparency(tmp_path):
    pixels = np.array([[[255, 0, 16, 255], [0, 0, 0, 255], [0, 0, 0, 0]]], np.uint8)
    image = load_image(saved(tmp_path / "a.png", PIL.Image.fromarray(pixels)), CellOptions({"#ff0010": 2, 0: 3}))
    assert image.by_name()[1] == {"#000000": 3, "#ff0010": 2, "#ffffff": 1}


def test_white_shapes_stand_out_from_a_transparent_background(tmp_path):
    pixels = np.dstack([GRAY] * 4)
    image = load_image(saved(tmp_path / "a.png", PIL.Image.fromarray(pixels)))
    assert (image.labels.tolist(), image.names) == (LABELS, ["0", "255"])
    pixels[0, 2, 3] = 255
    with pytest.warns(FemsapWarning, match="transparent pixels, which join the white"):
        assert load_image(saved(tmp_path / "a.png", PIL.Image.fromarray(pixels))).by_name()[0]["255"] == 5 / 6


@pytest.mark.parametrize(("name", "options"), [("a.jpg", {}), ("a.tif", {"compression": "jpeg"})])
def test_a_mask_with_the_stray_levels_of_jpeg_needs_a_threshold(tmp_path, name, options):
    PIL.Image.fromarray(255 * NOISE[0]).save(tmp_path / name, quality=100, **options)
    with pytest.raises(InputError, match=r"JPEG.*--threshold.*cell\.geometry_threshold"):
        load_image(tmp_path / name, CellOptions({255: 10}))
    assert load_image(tmp_path / name, CellOptions({255: 10}, 127)).by_name()[0]["light"] == NOISE[0].mean()


@pytest.mark.parametrize("stray", [128, 251])
def test_rare_levels_that_are_not_given_get_a_warning(stray):
    array = np.repeat([0, stray, 250], [10, 1, 9]).reshape(4, 5)
    with pytest.warns(FemsapWarning, match=rf"5\.00% of the array .* gray {stray},.*--threshold"):
        assert load_image(array, CellOptions({250: 10})).by_name()[1] == {"0": 1, str(stray): 1, "250": 10}
    load_image(array, CellOptions({250: 10, stray: 1}))
    load_image(np.minimum(array, 1) * (array == stray), CellOptions({0: 10}))  # A small inclusion is no stray.


def test_an_array_that_looks_like_colors_gets_a_warning(tmp_path):
    np.save(tmp_path / "a.npy", array := np.dstack([NOISE[0]] * 3))
    for source in (array, tmp_path / "a.npy"):
        with pytest.warns(FemsapWarning, match="color image"):
            assert load_image(source).labels.shape == (3, 40, 40)


def test_stacks_and_arrays_agree(tmp_path):
    np.save(tmp_path / "a.npy", NOISE)
    for source in (NOISE, tmp_path / "a.npy", saved(tmp_path / "a.tif", *map(PIL.Image.fromarray, NOISE))):
        assert np.array_equal(load_image(source).labels, NOISE[:, ::-1].transpose(2, 1, 0))


def test_floats_are_conductivities_unless_told_otherwise():
    field = np.where(MASK, 0.1, 2).astype(np.float32)
    assert load_image(field).by_name()[1] == pytest.approx({"0.1": 0.1, "2": 2})
    assert load_image(field, CellOptions({0.1: 5})).by_name()[1] == {"0.1": 5, "2": 1}


def test_a_photograph_needs_a_threshold():
    photograph = np.concatenate([np.arange(20, 60), np.arange(180, 220)]).reshape(8, 10)
    with pytest.raises(InputError, match=r"80 different levels.*--threshold 119\.5"):
        load_image(photograph)
    image = load_image(photograph, CellOptions({"dark": 0, 255: 4}, 119.5))
    assert image.by_name() == ({"dark": 0.5, "light": 0.5}, {"dark": 0, "light": 4})
    with pytest.raises(InputError, match="from 20 to 219"):
        load_image(photograph, CellOptions(threshold=0.5))


@pytest.mark.parametrize(
    ("array", "message"),
    [
        (np.ones(3), "shape"),
        (np.ones((0, 3)), "shape"),
        (np.ones((2, 2), complex), "complex"),
        (np.array([[1, np.nan]]), "NaN"),
        (np.array([[1, -2.0]]), "negative"),
        (np.zeros((2, 2)), "nothing in the cell conducts"),
        (np.broadcast_to(0, (10**5, 10**5)), "over the limit"),
    ],
)
def test_bad_arrays(array, message):
    with pytest.raises(InputError, match=message):
        load_image(array)


@pytest.mark.parametrize("share", [0, 0.02, 0.3, 0.5, 0.76, 0.9])
@pytest.mark.parametrize("name", ["a.png", "a.tif", "a.npy"])
def test_truncated_files(tmp_path, name, share):
    np.save(tmp_path / "a.npy", NOISE)
    saved(tmp_path / "a.png", PIL.Image.fromarray(NOISE[0]))
    saved(tmp_path / "a.tif", *map(PIL.Image.fromarray, NOISE))
    data = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(data[: int(share * len(data))])
    with pytest.raises(InputError, match=f"{name} is truncated"):
        load_image(tmp_path / name)


def test_files_are_refused_by_their_headers(tmp_path):
    np.save(tmp_path / "objects.npy", np.array([[None]]))
    with (tmp_path / "huge.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (10**5,) * 3})
    saved(tmp_path / "mixed.tif", PIL.Image.new("L", (2, 2)), PIL.Image.new("L", (3, 2)))
    messages = {"objects.npy": "object", "huge.npy": "limit", "mixed.tif": "page 2"}
    for name, message in (messages | {"absent.png": "does not exist"}).items():
        with pytest.raises(InputError, match=message):
            load_image(tmp_path / name)
