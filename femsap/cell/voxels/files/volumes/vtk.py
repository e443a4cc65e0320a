"""Reads a VTK file's regular grid as voxels."""

import math
from pathlib import Path

import numpy as np

from .....arrays import Array
from .....errors import InputError
from .....meshing.files.cell_data import CONDUCTIVITY_WORDS
from .....meshing.files.vtk.grids import RegularGrid, read_grid, stated_counts
from .....meshing.messages import warn
from ....options import CellOptions
from ...memory import check_file_memory, check_memory
from ..pixels import NotVoxels, Pixels, PixelSize
from .named_arrays import are_regions, chosen_array, find_array, names_array, quoted, requested_arrays

_MESHED_VOXELS = 100_000  # up to which the reader of meshes can take a grid that voxels do not describe


def read_vtk_voxels(file: Path, options: CellOptions) -> Pixels:
    check_memory(str(file), stated_counts(file))
    check_file_memory(str(file), file.stat().st_size)
    grid = read_grid(file.read_bytes(), lambda size: check_file_memory(str(file), size))
    if grid is None:
        raise NotVoxels
    scalars = [name for name, values in grid.arrays.items() if values.ndim == len(grid.counts)]
    if _suits_a_mesh(grid, scalars, options) and math.prod(grid.counts) <= _MESHED_VOXELS:
        raise NotVoxels
    if not (numbers := [name for name in scalars if grid.arrays[name].dtype.kind != "U"]):
        raise InputError(f"{file} has no array with one number for each voxel; it has {quoted(grid.arrays)}")
    name = chosen_array(
        file,
        numbers,
        options,
        lambda name: grid.arrays[name].min() != grid.arrays[name].max(),
        lambda name: grid.arrays[name].dtype.kind != "f" or are_regions(name),
    )
    named = names_array(options.orientation)
    used = [name, *([find_array(file, grid.arrays, options.orientation)] if named else [])]
    unused = [
        other
        for other, values in grid.arrays.items()
        if other not in used and (values.dtype.kind == "f" or CONDUCTIVITY_WORDS.search(other))
    ]
    if grid.axes is None:
        warn(f"the grid in {file} is turned, and Π is given along the grid's own axes")
    lengths, (levels, *directions) = _along_axes(grid, [grid.arrays[name] for name in used])
    return Pixels(
        levels,
        size=PixelSize(lengths) if set(lengths) != {1} else None,
        rows_rise=True,
        segmented=are_regions(name),
        prefix=requested_arrays([name], options).get(name, ""),
        directions=directions[0] if directions else None,
        unused=quoted(unused) if unused else "",
    )


def _suits_a_mesh(grid: RegularGrid, scalars: list[str], options: CellOptions) -> bool:
    """A turned grid, a tensor in each cell, or regions that are not the integers of one array."""
    requested = requested_arrays(grid.arrays, options)
    if isinstance(options.field, str) and options.field in grid.arrays:
        return grid.axes is None or options.field not in scalars
    if len(requested) > 1 or any(grid.arrays[name].dtype.kind not in "biu" for name in requested):
        return True
    return grid.axes is None or all(grid.arrays[name].dtype.kind == "U" for name in scalars)


def _along_axes(grid: RegularGrid, arrays: list[Array]) -> tuple[tuple[float, ...], list[Array]]:
    """The voxel's edges along x, y and z, and the arrays as [(z,) y, x], whichever way the file's indices run."""
    dim = len(grid.counts)
    lengths = np.linalg.norm(grid.steps, axis=1)
    if grid.axes is None:
        return tuple(lengths.tolist()), arrays
    falling = tuple(dim - 1 - index for index, axis in enumerate(grid.axes) if grid.steps[index, axis] < 0)
    places = [dim - 1 - axis for axis in grid.axes[::-1]]
    turned = [np.moveaxis(np.flip(values, falling), range(dim), places) for values in arrays]
    return tuple(lengths[np.argsort(grid.axes)].tolist()), turned
