"""Datasets as the bytes of NetCDF-4 files. HDF5 cannot recover from a failed write, so it never writes to a disk.

Large variables are stored with NetCDF's standard filters, shuffle and deflate, which every reader has. HDF5's own
zlib would take as long as the run that made them, so ISA-L deflates each chunk, and HDF5 stores it as it is.
"""

import io
import sys
from collections.abc import Mapping
from contextlib import nullcontext
from math import ceil
from typing import Any

import numpy as np
import xarray as xr

from ...arrays import Array

_CHUNK_BYTES = 500_000  # at most; it fits the processor's cache, and that of a reader who takes one time after another
_LEAST_BYTES = 10_000  # of a variable that is worth compressing, since the index of its chunks takes 3 kB
_LEVEL = 1  # Higher ones gain under 1%, since most of what is left is the noise in the lowest bytes.


def to_netcdf(dataset: xr.Dataset) -> bytes:
    """The content of the dataset's file."""
    return Encoder().encode({"/": dataset})


class Encoder:
    """`to_netcdf` for a series of like datasets.

    Defining a result's variables takes longer than solving a short run. So if a dataset differs from the one before
    only in its real numbers and global attributes, these are written into a copy of the earlier definitions.
    """

    def __init__(self) -> None:
        self._layout: list | None = None
        self._template = b""

    def encode(self, groups: Mapping[str, xr.Dataset]) -> bytes:
        """The file that has a dataset in each of these groups. The first is the root, "/"."""
        import h5netcdf
        import h5py

        layout = [(group, _layout(dataset)) for group, dataset in groups.items()]
        if not (reused := layout == self._layout):
            self._template, self._layout = _without_values(groups), layout
        buffer = io.BytesIO(self._template)
        with h5py.File(buffer, "r+") as file:
            for group, dataset in groups.items():
                large = _large(dataset)
                for name, variable in dataset.variables.items():
                    if name in large:
                        _write_chunks(file[group][name], variable.values)
                    elif reused and _is_stored_as_it_is(variable):
                        file[group][name][...] = variable.values
        if reused:
            with h5netcdf.File(buffer, "r+") as file:
                file.attrs.update(groups["/"].attrs)
        return buffer.getvalue()


def _layout(dataset: xr.Dataset) -> list:
    """All that a dataset's definitions depend on."""
    layout: list = [list(dataset.attrs), list(dataset.coords)]
    for name, variable in dataset.variables.items():
        values = None if _is_stored_as_it_is(variable) else variable.values.tolist()
        layout.append((name, variable.sizes, variable.dims, repr((variable.attrs, variable.encoding)), values))
    return layout


def _large(dataset: xr.Dataset) -> list:
    variables = {name: dataset.variables[name] for name in dataset.data_vars}
    return [
        name for name, variable in variables.items() if _is_stored_as_it_is(variable) and variable.nbytes > _LEAST_BYTES
    ]


def _is_stored_as_it_is(variable: xr.Variable) -> bool:
    """Whether these are real numbers with no encoding, such as a scale or a fill value, that would change them."""
    return variable.dtype == float and all(setting is None for setting in variable.encoding.values())


def _without_values(groups: Mapping[str, xr.Dataset]) -> bytes:
    """The file in which the large variables are defined but empty."""
    import h5netcdf

    buffer, dask = io.BytesIO(), sys.modules.get("dask")
    for group, dataset in groups.items():
        large = _large(dataset)
        # Beside a Dask client, xarray would ask the cluster for a lock on this buffer, and fail.
        with dask.config.set(scheduler="synchronous") if dask else nullcontext():
            dataset.drop_vars(large).to_netcdf(buffer, "w" if group == "/" else "a", group=group, engine="h5netcdf")
        with h5netcdf.File(buffer, "r+") as file:
            for name in large:
                _define(file if group == "/" else file[group], dataset[name])
    return buffer.getvalue()


def _define(group: Any, variable: xr.DataArray) -> None:
    group.dimensions.update({dim: size for dim, size in variable.sizes.items() if dim not in group.dimensions})
    rows = ceil(len(variable) / ceil(variable.nbytes / _CHUNK_BYTES))
    filters = {"shuffle": True, "compression": "gzip", "compression_opts": _LEVEL}
    stored = group.create_variable(
        variable.name, variable.dims, float, fillvalue=np.nan, chunks=(rows, *variable.shape[1:]), **filters
    )
    labels = " ".join(str(label) for label in variable.coords if label not in variable.dims)
    stored.attrs.update(variable.attrs | ({"coordinates": labels} if labels else {}))


def _write_chunks(stored: Any, values: Array) -> None:
    from isal import isal_zlib

    rows = stored.chunks[0]
    for first in range(0, len(values), rows):
        chunk = values[first : first + rows]
        # The first bytes of all the numbers, then their second bytes, and so on. The last chunk is padded to size.
        shuffled = np.zeros((values.itemsize, rows * values[0].size), np.uint8)
        shuffled[:, : chunk.size] = chunk.ravel().view(np.uint8).reshape(chunk.size, -1).T
        stored.id.write_direct_chunk((first,) + (0,) * (values.ndim - 1), isal_zlib.compress(shuffled.data, _LEVEL))
