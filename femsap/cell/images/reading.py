"""Decodes image files into arrays, indexed [(page,) row, column]."""

import math
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...files import PathLike, reading

IMAGE_SUFFIXES = (".png", ".tif", ".tiff", ".bmp", ".jpg", ".jpeg", ".npy")
MAX_PIXELS = 2**25


class Pixels(NamedTuple):
    levels: Array
    colored: bool = False
    """Whether the levels are 0xrrggbb."""
    white: int | None = None
    """The level of #ffffff in a gray picture."""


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
        except (InputError, MemoryError):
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
    return Pixels(npy.read_array(stream, allow_pickle=False))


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
        pages = []
        for number, page in zip(range(1, count + 1), ImageSequence.Iterator(picture), strict=False):
            if (page.size, page.mode) != (size, mode):
                raise InputError(f"page {number} of {file} differs from page 1 in size or type; make them all alike")
            pages.append(_decode(ImageOps.exif_transpose(page)))
    levels, colored, white = pages[0]
    if count > 1:
        levels = np.stack([page.levels for page in pages])
    if colored and np.array_equal(levels, (levels & 255) * 0x010101):
        return Pixels((levels & 255).astype(np.uint8), white=255)
    return Pixels(levels, colored, white)


def _decode(page: Any) -> Pixels:
    """What is transparent counts as white, as on paper."""
    from PIL import Image

    if page.mode == "F" or page.mode.startswith("I"):
        return Pixels(np.asarray(page), white=65535 if page.mode.startswith("I;16") else None)
    if page.mode in ("1", "L") and not page.has_transparency_data:
        return Pixels(np.asarray(page.convert("L")), white=255)
    flat = np.asarray(Image.alpha_composite(Image.new("RGBA", page.size, "white"), page.convert("RGBA")))
    return Pixels(flat.view(">u4")[..., 0] >> 8, colored=True)
