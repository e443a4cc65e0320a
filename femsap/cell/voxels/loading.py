"""From a file or an array, and what the user says of it, to an `Image`."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...files import PathLike
from ..geometry import validation
from ..geometry.conductivity import as_matrices
from ..options import NO_OPTIONS, CellOptions
from .faces import warn_of_unlike_faces
from .files.levels import blocks
from .files.pictures import decoding
from .files.pixels import Pixels, PixelSize
from .files.reading import read_pixels
from .image import Image
from .regions import Regions, sort_pixels

_IN_PLANE = 1e-6  # of a direction's length: how far it may point out of a 2D image


def load_image(source: PathLike | Array, options: CellOptions = NO_OPTIONS) -> Image:
    """An array is indexed [(z,) row, column], as a picture is. x runs along a row, and y from the last row upward."""
    name = "the array" if isinstance(source, np.ndarray) else str(source)
    pixels = read_pixels(source, options)
    dim, size, oriented = pixels.levels.ndim, pixels.size, options.orientation is not None
    if options.voxel is not None:
        size = PixelSize(validation.numbers(f"for the {dim}D cell in {name}, voxel", options.voxel, dim, positive=True))
    if oriented and pixels.directions is None:
        pixels = pixels._replace(directions=_given_directions(name, options.orientation))
    pixels = _with_rising_rows(pixels)
    regions = sort_pixels(name, pixels, options)
    image = Image(
        regions.labels.T,
        regions.names,
        as_matrices(regions.names, regions.conductivities, dim, oriented),
        size,
        options.mirrored,
        None if regions.field is None else regions.field.T,
        None if pixels.directions is None else _unit_directions(name, pixels.directions, regions),
    )
    if not options.mirrored:
        warn_of_unlike_faces(name, image)
    return image


def _with_rising_rows(pixels: Pixels) -> Pixels:
    directions, shape = pixels.directions, pixels.levels.shape
    if directions is not None and directions.shape not in [(*shape, len(shape)), (*shape, 3)]:
        raise InputError(
            f"the orientation has the shape {directions.shape}; it needs {(*shape, len(shape))}: the image's indices, "
            "and a last one for the axes"
        )
    if pixels.rows_rise:
        return pixels
    return pixels._replace(
        levels=np.flip(pixels.levels, -2), directions=None if directions is None else np.flip(directions, -3)
    )


def _given_directions(name: str, orientation: Any) -> Array:
    if isinstance(orientation, str | os.PathLike) and Path(orientation).suffix.lower() == ".npy":
        with decoding(orientation):
            orientation = np.load(orientation, mmap_mode="r")
    if not isinstance(orientation, np.ndarray) or orientation.dtype.kind not in "iuf":
        raise InputError(
            f"orientation = {orientation!r:.80} must be a NumPy array or a .npy file of directions, since {name} has "
            "no named arrays"
        )
    return orientation


def _unit_directions(name: str, stored: Array, regions: Regions) -> Array:
    """[x, y(, z), dim]. Only anisotropic regions need a direction; the rest get x."""
    dim, anisotropic = regions.labels.ndim, np.array([np.ndim(value) > 0 for value in regions.conductivities])
    if not anisotropic.any():
        raise InputError(
            "an orientation needs a region with two conductivities, along it and across it, as in "
            f'--conductivity "{regions.names[-1]}=10,1"'
        )
    directions = np.empty((*regions.labels.shape, dim), np.float32 if stored.dtype == np.float32 else float)
    for block in blocks(regions.labels.shape):
        labels = regions.labels[block]
        vectors = np.where(anisotropic[labels, None], stored[block], np.eye(stored.shape[-1])[0])
        lengths = np.linalg.norm(vectors, axis=-1)
        if (lacking := ~(np.isfinite(lengths) & (lengths > 0))).any():
            raise InputError(
                f"the orientation is 0 or no number in part of the region {regions.names[labels[lacking][0]]} of "
                f"{name}. Give each of its voxels a direction, or the region one conductivity"
            )
        if (np.abs(vectors[..., dim:]) > _IN_PLANE * lengths[..., None]).any():
            raise InputError(f"the orientation points out of the plane of {name}, which is 2D; make its z component 0")
        directions[block] = vectors[..., :dim] / lengths[..., None]
    return np.moveaxis(directions.T, 0, -1)
