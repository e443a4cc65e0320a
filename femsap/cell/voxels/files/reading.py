"""Reads an image of any format."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ....files import PathLike
from ...options import NO_OPTIONS, CellOptions
from .pictures import PICTURE_SUFFIXES, array_pixels, decoding, read_picture
from .pixels import Pixels
from .volumes.folder import read_folder
from .volumes.raw import read_raw

_HDF5_SUFFIXES = (".h5", ".hdf5", ".dream3d")
_VTK_SUFFIXES = (".vti", ".vtr", ".vtk")


def is_image(source: Any) -> bool:
    """Whether this is an array, a folder, or a file of pixels or voxels."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, np.ndarray)
    path = Path(source)
    with suppress(OSError):  # The reader will say what is wrong.
        if path.is_dir():
            return True
        if is_vtk(path):
            from ....meshing.files.vtk.grids import stated_counts

            return bool(stated_counts(path))
    return path.suffix.lower() in (*PICTURE_SUFFIXES, *_HDF5_SUFFIXES, ".raw")


def is_vtk(path: PathLike) -> bool:
    return Path(path).suffix.lower() in _VTK_SUFFIXES


def read_pixels(source: PathLike | Array, options: CellOptions = NO_OPTIONS) -> Pixels:
    """Raises `NotVoxels` for a VTK file that is a mesh after all."""
    if isinstance(source, np.ndarray):
        _refuse_unused("the array", "", options)
        return array_pixels("the array", np.asarray(source))
    path, sized = Path(source), options.voxel is not None
    suffix = "" if os.path.isdir(path) else path.suffix.lower()  # noqa: PTH112 (Path's may raise)
    _refuse_unused(str(path), suffix, options)
    if not suffix:
        try:
            return read_folder(path, sized)
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror}. Check the path and its permissions.") from None
    if suffix in PICTURE_SUFFIXES:
        return read_picture(path, sized)
    with decoding(path):
        if suffix == ".raw":
            return read_raw(path, options.shape, options.dtype)
        if suffix in _HDF5_SUFFIXES:
            from .volumes.hdf5 import read_hdf5

            return read_hdf5(path, options)
        from .volumes.vtk import read_vtk_voxels

        return read_vtk_voxels(path, options)


def _refuse_unused(name: str, suffix: str, options: CellOptions) -> None:
    for option in ("shape", "dtype"):
        if (value := getattr(options, option)) is not None and suffix != ".raw":
            raise InputError(f"{option} = {value!r:.80} applies to .raw files only; {name} states its own")
    if isinstance(options.field, str) and suffix not in (*_HDF5_SUFFIXES, *_VTK_SUFFIXES):
        raise InputError(
            f"field = {options.field!r} names an array in a VTK or HDF5 file, and {name} has no named arrays. "
            "An image of real numbers is taken as conductivities without it"
        )
    if not isinstance(options.field, str | None):
        raise InputError("for an image, field is the name of an array in its file; give conductivities as the image")
