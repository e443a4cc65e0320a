"""Decodes pictures, TIFF stacks and .npy files into arrays, indexed [(page,) row, column]."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ....arrays import Array
from ....errors import FemsapWarning, InputError
from ....files import PathLike, reading
from ....meshing.messages import warn
from .pixels import NotVoxels, Pixels, check_array, color_pixels, unequal_size, with_8_bit_names

PICTURE_SUFFIXES = (".png", ".tif", ".tiff", ".bmp", ".jpg", ".jpeg", ".npy")
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # with those of BigTIFF
_PNG_DEPTH = 24  # where a PNG file states its bits per sample


def array_pixels(name: str, array: Array) -> Pixels:
    check_array(name, array.shape, array.dtype)
    if array.ndim == 3 and array.shape[2] in (3, 4) and min(array.shape[:2]) >= 4 * array.shape[2]:
        warn(
            f"{name} has the shape {array.shape} and is solved as a thin 3D cell. If it is a color image, "
            "give one channel, as in array[..., 0], or save it as a PNG file"
        )
    return Pixels(array)


@contextmanager
def decoding(path: PathLike) -> Iterator[None]:
    """Explain a missing or damaged file as bad input."""
    with reading(path) as file:
        file.open("rb").close()
        try:
            yield
        except (InputError, MemoryError, FemsapWarning, NotVoxels):
            raise
        except Exception as error:  # The decoders raise a dozen kinds on a damaged file.
            raise InputError(
                f"{path} is truncated, damaged or not a {file.suffix} file ({error!s:.200}). Export it again."
            ) from None


def read_picture(file: Path, sized: bool = False, is_slice: bool = False) -> Pixels:
    """`sized` says that the user gives the pixels' size, so that the file's does not matter.

    The size of a picture that `is_slice` has a third length, if the file states the spacing of the slices.
    """
    with decoding(file), file.open("rb") as stream:
        if file.suffix.lower() == ".npy":
            check_array(str(file), *_npy_header(stream))
            stream.seek(0)
            return array_pixels(str(file), np.lib.format.read_array(stream, allow_pickle=False))
        if stream.peek(4)[:4] in _TIFF_MARKS:
            from .tiff import read_tiff

            return read_tiff(file, sized, is_slice)
        return _read_by_pillow(file, stream)


def picture_shape(file: Path) -> tuple[int, ...]:
    """The rows and columns as they are stored, from the header alone."""
    with decoding(file), file.open("rb") as stream:
        if file.suffix.lower() == ".npy":
            return _npy_header(stream)[0]
        if stream.peek(4)[:4] in _TIFF_MARKS:
            from .tiff import tiff_shape

            return tiff_shape(file)
        return _opened(file, stream).size[::-1]


def _npy_header(stream: Any) -> tuple[tuple[int, ...], np.dtype]:
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    return shape, dtype


def _opened(file: Path, stream: Any) -> Any:
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"):
            return Image.open(stream, formats=["PNG", "BMP", "JPEG"])
    except Image.DecompressionBombError:
        limit = 2 * (Image.MAX_IMAGE_PIXELS or 0)
        raise InputError(f"{file} is over Pillow's limit of {limit:,} pixels; crop it, or save it as TIFF") from None
    except Image.UnidentifiedImageError:
        raise ValueError("its header is not that of a known kind of image") from None


def _read_by_pillow(file: Path, stream: Any) -> Pixels:
    from PIL import ExifTags

    picture = _opened(file, stream)
    check_array(str(file), picture.size[::-1], np.dtype(int))
    with warnings.catch_warnings(action="ignore"):  # Pillow warns of tags that do not matter.
        orientation = picture.getexif().get(ExifTags.Base.Orientation, 1)
        page = picture.copy()
    stream.seek(0)
    if page.mode.startswith("I"):
        pixels = Pixels(np.asarray(page), white=65535)
    elif page.mode in ("1", "L") and not page.has_transparency_data:
        pixels = Pixels(np.asarray(page.convert("L")), white=255)
    elif picture.format == "PNG" and (data := stream.read())[_PNG_DEPTH] == 16:
        from imagecodecs import png_decode  # Pillow keeps only 8 bits of a color.

        samples = png_decode(data)
        colors, alpha = (samples, None) if samples.shape[-1] == 3 else (samples[..., :-1], samples[..., -1])
        pixels = with_8_bit_names(color_pixels(str(file), colors, alpha))
    else:
        samples = np.asarray(page.convert("RGBA"))
        pixels = color_pixels(str(file), samples[..., :3], samples[..., 3])
    info = picture.info
    x, y = map(float, info.get("dpi") or info.get("aspect") or info.get("jfif_density") or (1, 1))
    size = unequal_size(x, y, "inch" if "dpi" in info else "")
    return pixels._replace(lossy=picture.format in ("JPEG", "MPO"), size=size).upright(orientation)
