"""Decodes image files into arrays, indexed [(page,) row, column]."""

import math
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import FemsapWarning, InputError
from ...files import PathLike, reading

IMAGE_SUFFIXES = (".png", ".tif", ".tiff", ".bmp", ".jpg", ".jpeg", ".npy")
MAX_PIXELS = 2**25  # which can be decoded and labeled within 2 GB


class Pixels(NamedTuple):
    levels: Array
    colored: bool = False
    """Whether the levels are 0xrrggbb."""
    white: int | None = None
    """The level of #ffffff in a gray picture."""
    lossy: bool = False
    """Whether JPEG compression may have added levels."""


def array_pixels(name: str, array: Array) -> Pixels:
    check_array(name, array.shape, array.dtype)
    if array.ndim == 3 and array.shape[2] in (3, 4) and min(array.shape[:2]) >= 4 * array.shape[2]:
        message = (
            f"{name} has the shape {array.shape} and is solved as a thin 3D cell. If it is a color image, "
            "give one channel, as in array[..., 0], or save it as a PNG file"
        )
        warnings.warn(message, FemsapWarning, stacklevel=2)
    return Pixels(array)


def check_array(name: str, shape: tuple[int, ...], dtype: np.dtype) -> None:
    if len(shape) not in (2, 3) or min(shape) < 1:
        raise InputError(f"{name} has the shape {shape}; an image is (rows, columns) or (layers, rows, columns)")
    if dtype.kind not in "biuf":
        raise InputError(f"{name} holds values of type {dtype}; an image holds integers, floats or booleans")
    if math.prod(shape) > MAX_PIXELS:
        size = " × ".join(map(str, shape[::-1]))
        raise InputError(f"{name} has {size} pixels, over the limit of {MAX_PIXELS:,}; crop it or scale it down")


def read_pixels(path: PathLike) -> Pixels:
    with reading(path) as file, file.open("rb") as stream:
        try:
            return _read_npy(file, stream) if file.suffix.lower() == ".npy" else _read_picture(file, stream)
        except (InputError, MemoryError, FemsapWarning):
            raise
        except Exception as error:  # The decoders raise a dozen kinds on a damaged file.
            raise InputError(
                f"{path} is truncated, damaged or not a {file.suffix} file ({error}). Export it again."
            ) from None


def _read_npy(file: Path, stream: Any) -> Pixels:
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    check_array(str(file), shape, dtype)
    stream.seek(0)
    return array_pixels(str(file), npy.read_array(stream, allow_pickle=False))


def _read_picture(file: Path, stream: Any) -> Pixels:
    from PIL import Image, ImageOps, ImageSequence

    with warnings.catch_warnings():
        # Pillow only warns of a stack that is cut short. Its other warnings are about tags that do not matter.
        warnings.simplefilter("ignore")
        warnings.filterwarnings("error", ".*(corrupt|truncated)")
        try:
            picture = Image.open(stream, formats=["PNG", "TIFF", "BMP", "JPEG"])
        except Image.DecompressionBombError:
            raise InputError(f"{file} is over the limit of {MAX_PIXELS:,} pixels; crop it or scale it down") from None
        except Image.UnidentifiedImageError:
            raise ValueError("its header is not that of a known kind of image") from None
        count = getattr(picture, "n_frames", 1) if picture.format == "TIFF" else 1
        size, mode = picture.size, picture.mode
        check_array(str(file), (count, *size[::-1])[count == 1 :], np.dtype(int))
        pages: list[Any] = []
        for number, page in zip(range(1, count + 1), ImageSequence.Iterator(picture), strict=False):
            if (page.size, page.mode) != (size, mode):
                raise InputError(f"page {number} of {file} differs from page 1 in size or type; make them all alike")
            pages.append(ImageOps.exif_transpose(page))
    lossy = picture.format in ("JPEG", "MPO") or "jpeg" in str(picture.info.get("compression"))
    background = _background(file, pages)
    pages = [_decode(page, background) for page in pages]
    levels, colored, white, _ = pages[0]
    if count > 1:
        levels = np.stack([page.levels for page in pages])
    if colored and np.array_equal(levels, (levels & 255) * 0x010101):
        return Pixels((levels & 255).astype(np.uint8), white=255, lossy=lossy)
    return Pixels(levels, colored, white, lossy)


def _background(file: Path, pages: list[Any]) -> str:
    """The color that shows through what is transparent: white, unless that would hide white shapes."""
    transparent = white = black = False
    for page in (page for page in pages if page.has_transparency_data):
        rgba = np.asarray(page.convert("RGBA")).view(">u4")
        drawn = rgba[rgba & 255 > 0] >> 8
        transparent, white, black = (
            transparent or drawn.size < rgba.size,
            white or 0xFFFFFF in drawn,
            black or 0 in drawn,
        )
    if transparent and white and black:
        message = f"{file} has transparent pixels, which join the white ones. To part them, fill them with a color"
        warnings.warn(message, FemsapWarning, stacklevel=2)
    return "black" if transparent and white and not black else "white"


def _decode(page: Any, background: str) -> Pixels:
    from PIL import Image

    if page.mode == "F" or page.mode.startswith("I"):
        return Pixels(np.asarray(page), white=65535 if page.mode.startswith("I;16") else None)
    if page.mode in ("1", "L") and not page.has_transparency_data:
        return Pixels(np.asarray(page.convert("L")), white=255)
    flat = np.asarray(Image.alpha_composite(Image.new("RGBA", page.size, background), page.convert("RGBA")))
    return Pixels(flat.view(">u4")[..., 0] >> 8, colored=True)
