"""Reads the values stored in a TIFF file."""

import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from ....arrays import Array
from ....errors import InputError
from ....meshing.messages import warn
from .levels import count_levels
from .pixels import Pixels, check_array, color_names, color_pixels, with_8_bit_names
from .tiff_size import stated_pixel_size, states_spacing

_LOST_DATA = re.compile("invalid (page )?offset|corrupt|missing|failed to (read|reshape)|contains no pages")
_PLAIN_COLORS = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE)
_CHANNEL_AXES = "CE"  # tifffile's letters for channels and wavelengths
_MOST_CHANNELS = 4  # More are most likely slices, which tifffile calls channels unless it is told otherwise.


def tiff_shape(file: Path) -> tuple[int, int]:
    """The rows and columns of the first page."""
    with _refusing_lost_data(), tifffile.TiffFile(file) as tiff:
        return tiff.pages.first.imagelength, tiff.pages.first.imagewidth


def read_tiff(file: Path, sized: bool, is_slice: bool) -> Pixels:
    with _refusing_lost_data(), tifffile.TiffFile(file) as tiff:
        page: Any = tiff.pages.first
        parts = _parts(file, tiff)
        samples = _samples(file, parts, page)
        if tiff.is_shaped and parts[0].axes == "SYX" and _is_rgb(page):  # as tifffile saves any 3 or 4 slices
            warn(
                f"{file} is read as a color picture. If its {samples.shape[-1]} planes are slices, save it with "
                "tifffile's photometric='minisblack'"
            )
        pixels = _as_pixels(file, samples, page, tiff.is_imagej)
        size = None
        if not sized:
            size = stated_pixel_size(file, tiff, 3 if is_slice and states_spacing(tiff) else pixels.levels.ndim)
        orientation = page.tags.valueof("Orientation", 1)
    return pixels._replace(lossy="JPEG" in getattr(page.compression, "name", ""), size=size).upright(orientation)


@contextmanager
def _refusing_lost_data() -> Iterator[None]:
    """tifffile only logs that pages are lost, and reads the rest. What else it logs is about tags of no account."""
    lost: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        if _LOST_DATA.search(message := record.getMessage()) and "TiffTag" not in message:
            lost.append(message.rpartition("> ")[2])
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
        if lost:
            raise ValueError(lost[0])


def _parts(file: Path, tiff: Any) -> list[Any]:
    """The one series of pages that the file describes, or else its pages but for thumbnails and masks."""
    series = [one for one in tiff.series if not (one.keyframe.is_reduced or one.keyframe.is_mask)] or tiff.series
    if len(series) == 1:
        return series
    if tiff.is_ome:
        raise InputError(f"{file} holds {len(series)} separate images; save the one that is the cell alone")
    pages = [page.aspage() for page in tiff.pages]
    pages = [page for page in pages if not (page.is_reduced or page.is_mask)]
    for page in pages:
        if (page.shape, page.dtype, page.photometric) != (pages[0].shape, pages[0].dtype, pages[0].photometric):
            raise InputError(
                f"page {page.index + 1} of {file} differs from page 1 in size or type; make them all alike"
            )
    return pages


def _samples(file: Path, parts: list[Any], page: Any) -> Array:
    """[(page,) row, column, sample]"""
    axes, shape = "I" + parts[0].axes, (len(parts), *parts[0].shape)
    stacked = [(axis, count) for axis, count in zip(axes, shape, strict=True) if axis not in "YXS" and count > 1]
    channels = [count for axis, count in stacked if axis in _CHANNEL_AXES]
    if channels and (len(stacked) > 1 or channels[0] <= _MOST_CHANNELS):
        raise InputError(
            f"{file} has {channels[0]} channels, and a cell is one of them. Save that one alone (in ImageJ: Image > "
            "Color > Split Channels). If they are slices, relabel them (Image > Properties, or tifffile's axes 'ZYX')"
        )
    if len(stacked) > 1:
        counts = " and ".join(f"{count} along {tifffile.TIFF.AXES_NAMES[axis]}" for axis, count in stacked)
        raise InputError(f"{file} has more than one stack, with pages {counts}; save one stack alone")
    if stacked and (channels or stacked[0][0] == "T"):
        kind = "channels" if channels else "frames in time"
        warn(f"{file} calls its {stacked[0][1]} pages {kind}. They are solved as the slices of a 3D cell")
    size = (*(count for _, count in stacked), page.imagelength, page.imagewidth)
    check_array(str(file), size, parts[0].dtype)
    if page.compression not in tifffile.TIFF.DECOMPRESSORS or not (_is_rgb(page) or page.photometric in _PLAIN_COLORS):
        return _decoded_by_pillow(file, page, math.prod(size[:-2])).reshape(*size, -1)
    samples = np.stack([part.asarray() for part in parts]) if len(parts) > 1 else parts[0].asarray()[None]
    return (np.moveaxis(samples, axes.index("S"), -1) if "S" in axes else samples).reshape(*size, -1)


def _is_rgb(page: Any) -> bool:
    """tifffile turns the YCbCr of JPEG into RGB."""
    jpeg = page.photometric == PHOTOMETRIC.YCBCR and page.compression == tifffile.COMPRESSION.JPEG
    return page.photometric == PHOTOMETRIC.RGB or jpeg


def _decoded_by_pillow(file: Path, page: Any, count: int) -> Array:
    """For what tifffile does not decode: the compressions of fax machines, and colors other than RGB."""
    from PIL import Image

    pages = []
    try:
        with Image.open(file) as picture:
            for index in range(count):
                picture.seek(index)
                picture.getexif().pop(tifffile.TIFF.TAGS["Orientation"], None)  # The caller applies it.
                pages.append(np.asarray(picture if page.photometric in _PLAIN_COLORS else picture.convert("RGB")))
    except (Image.UnidentifiedImageError, ValueError):
        kinds = [getattr(code, "name", code) for code in (page.compression, page.photometric)]
        raise InputError(
            f"{file} has compression {kinds[0]} and colors {kinds[1]}, which are not read together; "
            "save it as gray or RGB, without compression"
        ) from None
    return ~np.stack(pages) if page.photometric == PHOTOMETRIC.MINISWHITE else np.stack(pages)


def _as_pixels(file: Path, samples: Array, page: Any, from_imagej: bool) -> Pixels:
    if page.photometric == PHOTOMETRIC.PALETTE and page.colormap is not None:
        return _palette_pixels(file, samples[..., 0], page.colormap.T, from_imagej)
    count = 1 if page.photometric in _PLAIN_COLORS and not _is_rgb(page) else 3
    extras = dict(zip(page.extrasamples, np.moveaxis(samples[..., count:], -1, 0), strict=False))
    alpha = extras.get(EXTRASAMPLE.ASSOCALPHA, extras.get(EXTRASAMPLE.UNASSALPHA))
    if count == 1 and alpha is None and (samples[..., 1:] != samples[..., :1]).any():
        raise InputError(f"{file} has {samples.shape[-1]} channels, and a cell is one of them. Save that one alone")
    aliases: dict[int, list[str]] = {}
    if count == 1 and page.bitspersample in (1, 2, 4):  # Viewers spread these over 0 to 255.
        step = 255 // (2**page.bitspersample - 1)
        samples, aliases = samples.astype(np.uint8) * np.uint8(step), {n: [str(n // step)] for n in range(0, 256, step)}
    pixels = color_pixels(str(file), samples[..., :count], alpha, EXTRASAMPLE.ASSOCALPHA in extras)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        for gray in range(256) if pixels.white else []:  # A color names what is shown.
            level = (255 - gray) * (pixels.white or 0) // 255
            aliases[level] = aliases.get(level, []) + color_names([gray] * 3)[:1]
        return pixels._replace(white=None, inverted=True, aliases=aliases)
    return with_8_bit_names(pixels) if count == 3 or alpha is not None else pixels._replace(aliases=aliases)


def _palette_pixels(file: Path, indices: Array, palette: Array, from_imagej: bool) -> Pixels:
    """The table of a measured image only colors its values. That of a drawing holds the colors that were meant."""
    falling_ramp = bool((palette == palette[:, :1]).all() and (np.diff(palette[:, 0].astype(int)) < 0).all())
    palette = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
    indices = indices.astype(np.uint8) if indices.dtype == bool else indices
    used = count_levels(indices)[0].tolist()
    colors = palette[used].astype(int)
    is_gray = (colors == colors[:, :1]).all(axis=1)
    measured = from_imagej or falling_ramp or len(np.unique(colors, axis=0)) < len(used)
    two_meanings = colors[is_gray & (colors[:, 0] != used) & np.isin(colors[:, 0], used), 0]
    if len(two_meanings) and not (from_imagej or falling_ramp):
        gray = int(two_meanings[0])
        warn(
            f"in {file}, {gray} is both the gray {color_names([gray] * 3)[0]} and the palette index of another color. "
            f"It is taken as the {'index' if measured else 'gray'}; to be sure, name the regions by color"
        )
    if measured:
        names = dict(zip(used, map(color_names, colors.tolist()), strict=True))
        return Pixels(indices, inverted=falling_ramp, aliases=names)
    levels = color_pixels(str(file), palette[used]).levels.tolist()
    numbers = {level: [str(index)] for level, index in zip(levels, used, strict=True)}
    return color_pixels(str(file), palette[indices])._replace(aliases=numbers)
