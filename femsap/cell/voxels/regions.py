"""Sorts the pixels of an image into regions, and gives them their conductivities."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...meshing.messages import warn
from ..geometry import validation
from ..geometry.conductivity import Conductivity, checked_conductivity
from ..geometry.regions import assign_conductivities
from ..options import CellOptions
from .files.levels import MAX_COUNTED, count_levels, label_levels, mapped
from .files.pixels import Pixels, color_names

MAX_LEVELS = 32  # An image with more is taken for a photograph, unless each is given a conductivity.
_RARE = 0.1  # of the pixels: a level that covers less may be a smoothed edge or noise
_STRAY_REACH = 0.6  # of the range of the other levels, from its middle: between them, or a tenth beyond


class Regions(NamedTuple):
    labels: Array
    """Indexed as the pixels are, and contiguous."""
    names: list[str]
    conductivities: Sequence[Conductivity]
    field: Array | None = None


def sort_pixels(name: str, pixels: Pixels, options: CellOptions) -> Regions:
    values, given = pixels.levels, options.conductivity
    if values.dtype.kind == "f" and not np.isfinite([values.min(), values.max()]).all():
        raise InputError(f"{name} holds NaN or infinite values; replace them with numbers")
    if options.threshold is not None:
        labels = _split(name, pixels, validation.number("threshold", options.threshold))
        regions = [["dark", "0", "#000000"], ["light", "255", "#ffffff"]]
        return Regions(labels, ["dark", "light"], assign_conductivities(regions, [1.0, 1.0], given))
    levels, counts = count_levels(values)
    reals, chosen = values.dtype.kind == "f" and not pixels.segmented, options.field is not None
    if (given is None and reals) or (chosen and (reals or not given)):
        return _conductivity_regions(name, pixels, levels, options)
    most = MAX_COUNTED if pixels.segmented else max(MAX_LEVELS, len(given) if isinstance(given, Mapping) else 0)
    if len(levels) > min(most, MAX_COUNTED):
        count = f"{len(levels)}"
        if len(levels) > MAX_COUNTED:
            count, sample = f"over {MAX_COUNTED:,}", np.linspace(0, values.size - 1, MAX_COUNTED).astype(int)
            levels, counts = count_levels(values.flat[sample])
        advice = _threshold_advice(_gray(levels, pixels), counts)
        raise InputError(f"{name} has {count} different levels, like a photograph; {advice}")
    regions = _region_names(levels, pixels)
    conductivities = assign_conductivities(regions, [np.nan] * len(regions), given)
    unnamed = np.array([value is np.nan for value in conductivities])
    if given and not pixels.segmented:
        _check_unnamed(name, pixels.lossy, unnamed, _gray(levels, pixels), counts)
    if pixels.unused and unnamed.any() and not chosen:
        warn(
            f"the real numbers in {pixels.unused} are not used: a region of {name} that is not given, such as "
            f"{regions[unnamed.argmax()][0]}, has conductivity 1. To use an array, give --field or --orientation"
        )
    conductivities = [1.0 if value is np.nan else value for value in conductivities]
    return Regions(label_levels(values, levels), [names[0] for names in regions], conductivities)


def _split(name: str, pixels: Pixels, threshold: float) -> Array:
    light = mapped(lambda part: _gray(part, pixels) > threshold, pixels.levels, np.uint8)
    if light.min() == light.max():
        grays = mapped(lambda part: _gray(part, pixels), pixels.levels, np.float32) if pixels.colored else pixels.levels
        raise InputError(
            f"threshold = {threshold:g} does not split {name}, whose gray levels run from {float(grays.min()):g} "
            f"to {float(grays.max()):g}; choose a value between them"
        )
    if pixels.inverted:
        warn(
            f"{name} has an inverted lookup table. The threshold splits its stored values, so `dark` is the "
            "low ones, which a viewer shows light"
        )
    return light


def _conductivity_regions(name: str, pixels: Pixels, levels: Array, options: CellOptions) -> Regions:
    """Of an image whose values are the conductivities. Each is a region, unless they are too many."""
    values = pixels.levels
    checked_conductivity(f"the least conductivity in {name}", float(values.min()))
    if not levels.any() and not options.conductivity:
        raise InputError(f"nothing in the cell conducts: every value in {name} is 0")
    if len(levels) <= MAX_COUNTED:
        conductivities = levels.astype(float).tolist()
        if options.conductivity:
            conductivities = assign_conductivities(_region_names(levels, pixels), conductivities, options.conductivity)
        return Regions(label_levels(values, levels), [str(one).removesuffix(".0") for one in levels], conductivities)
    if options.conductivity:
        raise InputError(f"the field in {name} has over {MAX_COUNTED:,} values, so it has no regions to give values to")
    field = np.ascontiguousarray(values, np.result_type(values.dtype, np.float32).newbyteorder("="))
    solid = np.count_nonzero(field)
    mean = float(field.sum(dtype=float) / solid)
    if solid == field.size:
        return Regions(np.zeros(field.shape, np.uint8), ["field"], [mean], field)
    return Regions((field > 0).view(np.uint8), ["0", "field"], [0.0, mean], field)


def _check_unnamed(name: str, lossy: bool, unnamed: Array, grays: Array, counts: Array) -> None:
    """Compression and smoothed edges add stray levels, which would silently get conductivity 1.

    One level without a value is no sign of that, since it may be the matrix.
    """
    if lossy and unnamed.sum() > 1:
        raise InputError(
            f"{name} has {unnamed.sum()} levels that are given no conductivity, and JPEG compression adds stray "
            f"ones; give each a value, or {_threshold_advice(grays, counts)}"
        )
    rare = unnamed & (counts < _RARE * counts.sum())
    low, high = grays[~rare].min(), grays[~rare].max()
    if (stray := rare & (np.abs(grays - (low + high) / 2) < _STRAY_REACH * (high - low))).any():
        warn(
            f"{counts[stray].sum() / counts.sum():.2%} of {name} has levels that are not given, such as the gray "
            f"{grays[stray][0]:g}, and so has conductivity 1. If these are smoothed edges or noise, "
            f"{_threshold_advice(grays, counts)}"
        )


def _threshold_advice(grays: Array, counts: Array) -> str:
    return (
        "split it into dark and light with --threshold (threshold= in Python, cell.geometry_threshold in a case). "
        f"Otsu's method suggests --threshold {_otsu_threshold(grays, counts):.6g}"
    )


def _region_names(levels: Array, pixels: Pixels) -> list[list[str]]:
    """All the names by which the user may refer to each level. The first is the one shown."""
    regions = [_names(level, pixels) for level in levels]
    if pixels.prefix:
        regions = [[f"{pixels.prefix}:{name}" for name in names] + names for names in regions]
    taken = {name for names in regions for name in names}
    return [
        names + [alias for alias in pixels.aliases.get(level, []) if alias not in taken]
        for level, names in zip(levels.tolist(), regions, strict=True)
    ]


def _names(level: np.generic, pixels: Pixels) -> list[str]:
    if isinstance(level, np.floating):
        return list(dict.fromkeys([str(level).removesuffix(".0"), str(level), f"{level:g}"]))
    number = int(level.item())
    if isinstance(level, np.bool_):
        return [str(number), str(level)]
    if pixels.colored:
        return color_names(
            [int(sample) for sample in pixels.samples(np.array(number))], 2 if pixels.white == 255 else 4
        )
    if pixels.white and number * 255 % pixels.white == 0:
        return [str(number), "#" + f"{number * 255 // pixels.white:02x}" * 3]
    return [str(number)]


def _gray(levels: Array, pixels: Pixels) -> Array:
    """Colors count by their luma in ITU-R BT.601."""
    if not pixels.colored:
        return levels.astype(float)
    red, green, blue = pixels.samples(levels)
    return (299 * red + 587 * green + 114 * blue) / 1000


def _otsu_threshold(grays: Array, counts: Array) -> float:
    """The threshold that leaves the most variance between dark and light."""
    order = np.argsort(grays)
    grays, shares = grays[order], counts[order] / counts.sum()
    dark, moment = np.cumsum(shares)[:-1], np.cumsum(shares * (grays - shares @ grays))[:-1]
    best = np.argmax(moment**2 / (dark * (1 - dark)))
    return float(grays[best : best + 2].mean())
