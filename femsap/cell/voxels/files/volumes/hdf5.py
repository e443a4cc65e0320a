"""Reads a volume from an HDF5 file, as h5py, DREAM.3D, ilastik and Fiji write them."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .....arrays import Array
from .....errors import InputError
from .....meshing.messages import warn
from ....options import CellOptions
from ..pixels import Pixels, PixelSize, check_array
from .named_arrays import are_regions, chosen_array, find_array, names_array, requested_arrays

_DREAM3D_SPACING = "_SIMPL_GEOMETRY/SPACING"  # before version 7, which has the attribute _SPACING
# Names that do not settle the order of the axes.
_LOOSE_SIZES = ("spacing", "voxel_size", "voxelsize", "voxel_length", "voxel_spacing", "pixel_size", "resolution")


def read_hdf5(file: Path, options: CellOptions) -> Pixels:
    """The last index is x, unless the dataset labels its axes."""
    with h5py.File(file, "r", locking=False) as root:
        paths: list[str] = []
        root.visit(paths.append)
        datasets = {path: item for path in paths if _is_numeric(item := root[path])}
        named = names_array(options.orientation)
        vectors = datasets.pop(find_array(file, datasets, options.orientation)) if named else None
        volumes = {path: axes for path, dataset in datasets.items() if (axes := _space_axes(dataset))}
        if not volumes:
            raise InputError(f"{file} holds no dataset with two or three indices, as an image has")
        name = chosen_array(
            file,
            volumes,
            options,
            lambda path: len(volumes[path]) == 3,
            lambda path: datasets[path].dtype.kind != "f" or not any(map(are_regions, volumes)),
        )
        dataset, axes = datasets[name], volumes[name]
        check_array(f"{name} in {file}", tuple(dataset.shape[axis] for axis in axes), dataset.dtype)
        return Pixels(
            _read(file, dataset, axes),
            size=None if options.voxel is not None else _voxel_size(file, dataset, axes),
            rows_rise=True,
            segmented=are_regions(name),
            prefix=requested_arrays([name], options).get(name, ""),
            directions=None if vectors is None else _directions(file, vectors, len(axes)),
        )


def _is_numeric(item: Any) -> bool:
    return isinstance(item, h5py.Dataset) and item.dtype.kind in "biuf" and item.ndim > 1 and item.size > 0


def _axis_labels(dataset: Any) -> list[str]:
    """HDF5's own, or ilastik's."""
    if "axistags" in dataset.attrs:
        return [axis["key"] for axis in json.loads(dataset.attrs["axistags"])["axes"]]
    return [dimension.label.lower() for dimension in dataset.dims]


def _space_axes(dataset: Any) -> list[int]:
    """The indices that are (z,) y and x, or none if the dataset is no volume of single numbers."""
    labels, axes = _axis_labels(dataset), list(range(dataset.ndim))
    if labels.count("x") == labels.count("y") == 1 and ("z" in labels or all(labels)):
        axes = [labels.index(name) for name in "zyx" if name in labels]
    for end in (-1, 0, 0):  # a component, a time and a channel
        if len(axes) > 3 and dataset.shape[axes[end]] == 1:
            del axes[end]
    return axes if len(axes) <= 3 and np.prod([dataset.shape[axis] for axis in axes]) == dataset.size else []


def _read(file: Path, dataset: Any, axes: list[int]) -> Array:
    plist = dataset.id.get_create_plist()
    for code, _, _, name in map(plist.get_filter, range(plist.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise InputError(f"{file} is compressed by the plugin {name.decode() or code}; save it with gzip instead")
    values = np.moveaxis(dataset[()], axes, range(len(axes)))
    return values[(..., *[0] * (dataset.ndim - len(axes)))]


def _directions(file: Path, dataset: Any, dim: int) -> Array:
    if dataset.ndim != dim + 1 or dataset.shape[-1] > 3:
        raise InputError(
            f"{dataset.name} in {file} has the shape {dataset.shape}; an orientation has the shape of the image, and "
            "a last index for x, y and z"
        )
    check_array(f"{dataset.name} in {file}", dataset.shape[:-1], dataset.dtype)
    return _read(file, dataset, list(range(dataset.ndim)))


def _voxel_size(file: Path, dataset: Any, axes: list[int]) -> PixelSize | None:
    dim = len(axes)
    for key, lengths in _stated_sizes(dataset):
        if key == "element_size_um" and len(lengths) >= dim:  # Fiji's, in the order of the indices
            lengths = lengths[axes] if len(lengths) == dataset.ndim else lengths[-dim:]
            return PixelSize(tuple(lengths[::-1].tolist()), "um")
        if len(lengths) not in (1, dim, 3):
            continue
        size = PixelSize(tuple(np.resize(lengths, dim).tolist()))
        if key in _LOOSE_SIZES and (lengths != lengths[::-1]).any():
            warn(
                f"{file} has {key} = {lengths.tolist()}, which is taken to be along x, y and z. If it is in the order "
                f"of the indices, give --voxel {','.join(f'{length:g}' for length in lengths[::-1][:dim])}"
            )
        return size
    return None


def _stated_sizes(item: Any) -> Iterator[tuple[str, Array]]:
    """From the dataset's attributes, and then from the groups that hold it. DREAM.3D's are in the order x, y, z."""
    while True:
        stated = {key.lower(): (item.attrs, key) for key in item.attrs}
        if isinstance(item, h5py.Group):
            stated |= {key.lower(): (item, key) for key in item if key.lower() in _LOOSE_SIZES}
            if _DREAM3D_SPACING in item:
                stated["_spacing"] = item, _DREAM3D_SPACING
        for name in ("element_size_um", "_spacing", *_LOOSE_SIZES):
            value = stated[name][0][stated[name][1]] if name in stated else ""
            if not isinstance(value, h5py.Group) and np.size(value) <= 5:
                lengths = np.ravel(value)
                if lengths.dtype.kind in "iuf" and (np.isfinite(lengths) & (lengths > 0)).all():
                    yield name, lengths.astype(str).astype(float)  # without the stray digits of a float32
        if item.name == "/":
            return
        item = item.parent
