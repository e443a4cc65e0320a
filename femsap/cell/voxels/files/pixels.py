"""The pixels of an image as they were read: one level each, whether it was gray or colored."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ....meshing.messages import warn
from ..memory import check_memory
from .levels import count_levels

_SAME_RESOLUTION = 1e-3  # relative; files round a resolution, and not always alike for rows and columns


class NotVoxels(Exception):
    """A VTK file's grid is to be read as a mesh."""


class PixelSize(NamedTuple):
    lengths: tuple[float, ...]
    """Along x, y and, in a stack, z."""
    unit: str = ""


class Pixels(NamedTuple):
    levels: Array
    """[(page,) row, column]"""
    colored: bool = False
    """Whether each level packs red, green and blue, as 0xrrggbb does."""
    white: int | None = None
    """The highest value of a sample, where that is shown as white."""
    lossy: bool = False
    """Whether JPEG compression may have added levels."""
    aliases: Mapping[int, list[str]] = {}
    """Further names of some levels."""
    inverted: bool = False
    """Whether a viewer shows the low levels lighter than the high ones."""
    size: PixelSize | None = None
    background: int | None = None
    """The level that transparent pixels were given."""
    rows_rise: bool = False
    """Whether y rises with the row, as in a volume. A picture's first row is its top."""
    segmented: bool = False
    """Whether the file says that the levels are labels."""
    prefix: str = ""
    """The user's ARRAY in the names ARRAY:VALUE."""
    directions: Array | None = None
    """Indexed as the levels, and then by axis."""
    unused: str = ""
    """The file's other arrays that might bear on Π."""

    def samples(self, levels: Array) -> list[Array]:
        """The red, green and blue of colored levels."""
        white = self.white or 255
        return [levels >> shift * white.bit_length() & white for shift in (2, 1, 0)]

    def as_colored(self) -> "Pixels":
        if self.colored:
            return self
        white = self.white or 255
        spread = 1 + (white + 1) + (white + 1) ** 2
        levels = np.multiply(self.levels, spread, dtype=np.int32 if white == 255 else np.int64)
        return self._replace(levels=levels, colored=True, aliases={})

    def upright(self, orientation: int) -> "Pixels":
        """As a viewer shows it, given the orientation tag of TIFF and Exif."""
        levels, size = self.levels, self.size
        if orientation in (5, 6, 7, 8):
            levels = levels.swapaxes(-1, -2)
            size = size and size._replace(lengths=(size.lengths[1], size.lengths[0], *size.lengths[2:]))
        mirrored = [-1] * (orientation in (2, 3, 6, 7)) + [-2] * (orientation in (3, 4, 7, 8))
        return self._replace(levels=np.flip(levels, tuple(mirrored)), size=size)


def check_array(name: str, shape: tuple[int, ...], dtype: np.dtype) -> None:
    if len(shape) not in (2, 3) or min(shape) < 1:
        raise InputError(f"{name} has the shape {shape}; an image is (rows, columns) or (layers, rows, columns)")
    if dtype.kind not in "biuf":
        raise InputError(f"{name} holds values of type {dtype}; an image holds integers, floats or booleans")
    check_memory(name, shape[::-1])


def unequal_size(x_resolution: float, y_resolution: float, unit: str) -> PixelSize | None:
    """From pixels per unit. Equal resolutions are most often a default for printing, which is no size at all."""
    if not (x_resolution > 0 and y_resolution > 0) or abs(x_resolution / y_resolution - 1) < _SAME_RESOLUTION:
        return None
    return PixelSize((1 / x_resolution, 1 / y_resolution), unit)


def color_pixels(name: str, colors: Array, alpha: Array | None = None, premultiplied: bool = False) -> Pixels:
    """From samples whose last index is red, green and blue, or gray alone."""
    white = int(np.iinfo(colors.dtype).max) if colors.dtype.kind == "u" and colors.itemsize <= 2 else None
    shown = None
    if alpha is not None and alpha.min() < (white or alpha.max()):
        if not white:
            raise InputError(f"{name} has transparency beside samples of type {colors.dtype}; save it without")
        background = _background(name, colors[alpha > 0], white) if alpha.min() == 0 else white
        shown = background if alpha.min() == 0 else None
        opacity = alpha[..., None].astype(np.float32) / white
        blend = colors * (np.float32(1) if premultiplied else opacity) + background * (1 - opacity)
        colors = blend.round().clip(0, white).astype(colors.dtype)
    if all(np.array_equal(colors[..., 0], other) for other in np.moveaxis(colors, -1, 0)[1:]):
        return Pixels(colors[..., 0], white=white, background=shown)
    if not white:
        raise InputError(f"{name} has color channels of type {colors.dtype} that differ; save one channel alone")
    levels = np.zeros(colors.shape[:-1], np.int32 if white == 255 else np.int64)
    for sample in np.moveaxis(colors, -1, 0):
        levels <<= white.bit_length()
        levels |= sample
    return Pixels(levels, colored=True, white=white, background=shown)


def with_8_bit_names(pixels: Pixels) -> Pixels:
    """Let 16-bit colors also answer to the 8-bit names that a color picker shows."""
    if pixels.white != 65535:
        return pixels
    levels = count_levels(pixels.levels)[0]
    colors = np.column_stack(pixels.samples(levels) if pixels.colored else [levels] * 3) >> 8
    return pixels._replace(aliases=dict(zip(levels.tolist(), map(color_names, colors.tolist()), strict=True)))


def color_names(color: list[int], digits: int = 2) -> list[str]:
    """#rrggbb, and for a gray also its level."""
    return ["#" + "".join(f"{sample:0{digits}x}" for sample in color)] + [str(color[0])] * (len(set(color)) == 1)


def _background(name: str, drawn: Array, white: int) -> int:
    """The level that shows through what is transparent: white, unless that would hide white shapes."""
    has_white, has_black = ((drawn == level).all(axis=-1).any() for level in (white, 0))
    if has_white and has_black:
        warn(f"{name} has transparent pixels, which join the white ones. To part them, fill them with a color")
    return 0 if has_white and not has_black else white
