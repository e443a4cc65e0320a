"""Sorts the pixels of an image into regions."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Array
from ...errors import FemsapWarning, InputError
from ...files import PathLike
from ..geometry import validation
from ..geometry.conductivity import checked_conductivity
from ..geometry.regions import assign_conductivities
from ..options import NO_OPTIONS, CellOptions
from .files.pixels import Pixels, PixelSize, color_names
from .files.reading import array_pixels, read_pixels

MAX_LEVELS = 32  # More are taken for a photograph, unless each is given a conductivity.
MAX_VALUES = 2048**2  # in an image of conductivities, where each value becomes a region
_RARE = 0.1  # of the pixels: a level that covers less may be a smoothed edge or noise
_STRAY_REACH = 0.6  # of the range of the other levels, from its middle: between them, or a tenth beyond


@dataclass(frozen=True, eq=False)
class Image:
    """A cell of pixels or voxels."""

    labels: Array
    """[x, y(, z)]: an index into the regions, of the smallest unsigned type. x runs fastest in memory."""
    names: list[str]
    conductivities: Array
    """(regions,), or (regions, dim, dim) if any region is anisotropic."""
    pixel_size: PixelSize | None = None
    """As the file or the user states it."""
    mirrored: bool = False
    """Whether the sample is reflected in its faces, rather than repeated."""
    field: Array | None = None
    """[x, y(, z)]: each voxel's conductivity, if they are too many to be regions. A region then has its mean."""
    directions: Array | None = None
    """[x, y(, z), dim]: unit vectors. A region's matrix is then diag(along, across, ...), in each voxel's own axes."""

    @property
    def spacing(self) -> Array:
        """A pixel's length along each axis, which is 1 unless the file states it."""
        return np.array(self.pixel_size.lengths) if self.pixel_size else np.ones(self.labels.ndim)

    @property
    def along_axes(self) -> Array:
        """(regions, dim): the diagonal of each region's conductivity."""
        if self.conductivities.ndim == 1:
            return np.repeat(self.conductivities[:, None], self.labels.ndim, axis=1)
        return np.einsum("rii->ri", self.conductivities)

    def by_name(self) -> tuple[dict[str, float], dict[str, float]]:
        """The fraction and the conductivity of each region."""
        fractions = np.bincount(self.labels.ravel(), minlength=len(self.names)) / self.labels.size
        return (
            dict(zip(self.names, fractions.tolist(), strict=True)),
            dict(zip(self.names, self.conductivities.tolist(), strict=True)),
        )


def load_image(source: PathLike | Array, options: CellOptions = NO_OPTIONS) -> Image:
    """From a file, or an array indexed [(z,) row, column]. x runs along a row, and y from the last row upward."""
    conductivity, threshold = options.conductivity, options.threshold
    name = "the array" if isinstance(source, np.ndarray) else str(source)
    pixels = array_pixels(name, np.asarray(source)) if isinstance(source, np.ndarray) else read_pixels(source)
    image = np.flip(pixels.levels, -2).T
    levels, counts = np.unique(pixels.levels, return_counts=True)
    if not np.isfinite(levels).all():
        raise InputError(f"{name} holds NaN or infinite values; replace them with numbers")
    if threshold is not None:
        light = _gray(image, pixels) > validation.number("threshold", threshold)
        if light.all() or not light.any():
            grays = _gray(levels, pixels)
            raise InputError(
                f"threshold = {threshold:g} does not split {name}, whose gray levels run from {grays.min():g} "
                f"to {grays.max():g}; choose a value between them"
            )
        labels, regions = light.astype(np.uint8, order="F"), [["dark", "0", "#000000"], ["light", "255", "#ffffff"]]
        if pixels.inverted:
            message = (
                f"{name} has an inverted lookup table. The threshold splits its stored values, so `dark` is the "
                "low ones, which a viewer shows light"
            )
            warnings.warn(message, FemsapWarning, stacklevel=2)
    elif levels.dtype.kind == "f" and conductivity is None:
        return replace(_conductivity_image(name, image, levels), pixel_size=pixels.size)
    elif len(levels) > max(MAX_LEVELS, len(conductivity) if hasattr(conductivity, "keys") and conductivity else 0):
        advice = _threshold_advice(_gray(levels, pixels), counts)
        raise InputError(f"{name} has {len(levels)} different levels, like a photograph; {advice}")
    else:
        labels, regions = _labels(image, levels), _region_names(levels, pixels)
    values = assign_conductivities(regions, [np.nan] * len(regions), conductivity)
    if any(map(np.ndim, values)):
        raise InputError(f"{name} is an image, whose regions take one number each as their conductivity")
    given = np.array(values)
    if conductivity and threshold is None:
        _check_unnamed(name, pixels.lossy, np.isnan(given), _gray(levels, pixels), counts)
    return Image(labels, [names[0] for names in regions], np.nan_to_num(given, nan=1.0), pixels.size)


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
        message = (
            f"{counts[stray].sum() / counts.sum():.2%} of {name} has levels that are not given, such as the gray "
            f"{grays[stray][0]:g}, and so has conductivity 1. If these are smoothed edges or noise, "
            f"{_threshold_advice(grays, counts)}"
        )
        warnings.warn(message, FemsapWarning, stacklevel=2)


def _threshold_advice(grays: Array, counts: Array) -> str:
    return (
        "split it into dark and light with --threshold (threshold= in Python, cell.geometry_threshold in a case). "
        f"Otsu's method suggests --threshold {_otsu_threshold(grays, counts):.6g}"
    )


def _labels(image: Array, levels: Array) -> Array:
    return np.searchsorted(levels, image).astype(np.min_scalar_type(len(levels) - 1), order="F")


def _conductivity_image(name: str, image: Array, levels: Array) -> Image:
    """An image whose values are the conductivities."""
    if len(levels) > MAX_VALUES:
        raise InputError(
            f"{name} has {len(levels):,} different values, over the limit of {MAX_VALUES:,}; crop it or scale it down"
        )
    checked_conductivity(f"the least conductivity in {name}", float(levels[0]))
    if not levels.any():
        raise InputError(f"nothing in the cell conducts: every value in {name} is 0")
    return Image(_labels(image, levels), [str(level).removesuffix(".0") for level in levels], levels.astype(float))


def _region_names(levels: Array, pixels: Pixels) -> list[list[str]]:
    """All the names by which the user may refer to each level. The first is the one shown."""
    regions = [_names(level, pixels) for level in levels]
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
