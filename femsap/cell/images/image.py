"""Sorts the pixels of an image into regions."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...files import PathLike
from .. import values
from ..regions import Conductivities, assign
from .reading import Pixels, check_array, read_pixels

MAX_LEVELS = 32  # More are taken for a photograph, unless each is given a conductivity.


@dataclass(frozen=True, eq=False)
class Image:
    """A cell of square pixels, each one unit long."""

    labels: Array
    """[x, y(, z)]: an index into the regions."""
    names: list[str]
    conductivities: Array

    def by_name(self) -> tuple[dict[str, float], dict[str, float]]:
        """The fraction and the conductivity of each region."""
        fractions = np.bincount(self.labels.ravel(), minlength=len(self.names)) / self.labels.size
        return (
            dict(zip(self.names, fractions.tolist(), strict=True)),
            dict(zip(self.names, self.conductivities.tolist(), strict=True)),
        )


def load_image(
    source: PathLike | Array, conductivity: Conductivities | None = None, threshold: float | None = None
) -> Image:
    """From a file, or an array indexed [(z,) row, column]. x runs along a row, and y from the last row upward."""
    if isinstance(source, np.ndarray):
        name, pixels = "the array", Pixels(np.asarray(source))
        check_array(name, source.shape, source.dtype)
    else:
        name, pixels = str(source), read_pixels(source)
    levels, inverse = np.unique(np.flip(pixels.levels, -2).T, return_inverse=True)
    labels = inverse.reshape(pixels.levels.shape[::-1]).astype(np.int32)
    if not np.isfinite(levels).all():
        raise InputError(f"{name} holds NaN or infinite values; replace them with numbers")
    grays = _luma(levels) if pixels.colored else levels.astype(float)
    if threshold is not None:
        light = grays > values.number("threshold", threshold)
        if light.all() or not light.any():
            raise InputError(
                f"threshold = {threshold:g} does not split {name}, whose gray levels run from {grays.min():g} "
                f"to {grays.max():g}; choose a value between them"
            )
        labels, regions = light.astype(np.int32)[labels], [["dark", "0", "#000000"], ["light", "255", "#ffffff"]]
    elif levels.dtype.kind == "f" and conductivity is None:
        return _field(name, labels, levels)
    elif len(levels) > max(MAX_LEVELS, len(conductivity) if hasattr(conductivity, "keys") and conductivity else 0):
        raise InputError(
            f"{name} has {len(levels)} different levels, like a photograph; split it into dark and light with "
            f"--threshold (threshold= in Python). Otsu's method suggests --threshold {_otsu(grays, labels):.6g}"
        )
    else:
        regions = [_names(level, pixels) for level in levels]
    conductivities = assign(regions, [1.0] * len(regions), conductivity)
    return Image(labels, [names[0] for names in regions], np.array(conductivities))


def _field(name: str, labels: Array, levels: Array) -> Image:
    """An image whose values are the conductivities."""
    values.conductivity(f"the least conductivity in {name}", float(levels[0]))
    if not levels.any():
        raise InputError(f"nothing in the cell conducts: every value in {name} is 0")
    return Image(labels, [str(level).removesuffix(".0") for level in levels], levels.astype(float))


def _names(level: np.generic, pixels: Pixels) -> list[str]:
    if isinstance(level, np.floating):
        return list(dict.fromkeys([str(level).removesuffix(".0"), str(level), f"{level:g}"]))
    number = int(level.item())
    if isinstance(level, np.bool_):
        return [str(number), str(level)]
    if pixels.colored:
        return [f"#{number:06x}"] + [str(number & 255)] * (number == (number & 255) * 0x010101)
    if pixels.white and number * 255 % pixels.white == 0:
        return [str(number), "#" + f"{number * 255 // pixels.white:02x}" * 3]
    return [str(number)]


def _luma(colors: Array) -> Array:
    """By ITU-R BT.601."""
    return (299 * (colors >> 16) + 587 * (colors >> 8 & 255) + 114 * (colors & 255)) / 1000


def _otsu(grays: Array, labels: Array) -> float:
    """The threshold that leaves the most variance between dark and light."""
    order = np.argsort(grays)
    grays, shares = grays[order], np.bincount(labels.ravel())[order] / labels.size
    dark, moment = np.cumsum(shares)[:-1], np.cumsum(shares * (grays - shares @ grays))[:-1]
    best = np.argmax(moment**2 / (dark * (1 - dark)))
    return float(grays[best : best + 2].mean())
