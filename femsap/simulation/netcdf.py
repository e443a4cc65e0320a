"""Datasets as the bytes of NetCDF-4 files. HDF5 cannot recover from a failed write, so it never writes to a disk.

Large variables are stored with NetCDF's standard filters, shuffle and deflate, which every reader has. HDF5's own
zlib would take as long as the run that made them, so ISA-L deflates each chunk, and HDF5 stores it as it is.
"""

import io
import sys
from contextlib import nullcontext
from math import ceil
from typing import Any

import numpy as np
import xarray as xr

from ..arrays import Array

_CHUNK_BYTES = 500_000  # at most; it fits the processor's cache, and that of a reader who takes one time after another
_LEAST_BYTES = 10_000  # of a variable that is worth compressing, since the index of its chunks takes 3 kB
_LEVEL = 1  # Higher ones gain under 1%, since most of what is left is the noise in the lowest bytes.


def to_netcdf(dataset: xr.Dataset) -> bytes:
    """The content of the dataset's file."""
    return Encoder().encode(dataset)


class Encoder:
    """`to_netcdf` for a series of like datasets.

    Defining a result's variables takes longer than solving a short run. So if a dataset differs from the one before
    only in its real numbers and global attributes, these are written into a copy of the earlier definitions.
    """

    def __init__(self) -> None:
        self._layout: list | None = None
        self._template = b""

    def encode(self, dataset: xr.Dataset) -> bytes:
        import h5netcdf
        import h5py

        reals = {name: variable for name, variable in dataset.variables.items() if _is_stored_as_it_is(variable)}
        large = [name for name in dataset.data_vars if name in reals and reals[name].nbytes > _LEAST_BYTES]
        layout: list = [list(dataset.attrs), list(dataset.coords)]
        for name, variable in dataset.variables.items():
            values = None if name in reals else variable.values.tolist()
            layout.append((name, variable.sizes, variable.dims, repr((variable.attrs, variable.encoding)), values))
        if not (reused := layout == self._layout):
            self._template, self._layout = _without_values(dataset, large), layout
        buffer = io.BytesIO(self._template)
        with h5py.File(buffer, "r+") as file:
            for name, variable in reals.items():
                if name in large:
                    _write_chunks(file[name], variable.values)
                elif reused:
                    file[name][...] = variable.values
        if reused:
            with h5netcdf.File(buffer, "r+") as file:
                file.attrs.update(dataset.attrs)
        return buffer.getvalue()


def _is_stored_as_it_is(variable: xr.Variable) -> bool:
    """Whether these are real numbers with no encoding, such as a scale or a fill value, that would change them."""
    return variable.dtype == float and all(setting is None for setting in variable.encoding.values())


def _without_values(dataset: xr.Dataset, large: list) -> bytes:
    """The dataset's file, in which the `large` variables are defined but empty."""
    import h5netcdf

    buffer, dask = io.BytesIO(), sys.modules.get("dask")
    # Beside a Dask client, xarray would ask the cluster for a lock on this buffer, and fail.
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        dataset.drop_vars(large).to_netcdf(buffer, engine="h5netcdf")
    with h5netcdf.File(buffer, "r+") as file:
        for name in large:
            variable = dataset[name]
            file.dimensions.update({dim: size for dim, size in variable.sizes.items() if dim not in file.dimensions})
            rows = ceil(len(variable) / ceil(variable.nbytes / _CHUNK_BYTES))
            filters = {"shuffle": True, "compression": "gzip", "compression_opts": _LEVEL}
            stored = file.create_variable(
                name, variable.dims, float, fillvalue=np.nan, chunks=(rows, *variable.shape[1:]), **filters
            )
            labels = " ".join(str(label) for label in variable.coords if label not in variable.dims)
            stored.attrs.update(variable.attrs | ({"coordinates": labels} if labels else {}))
    return buffer.getvalue()


def _write_chunks(stored: Any, values: Array) -> None:
    from isal import isal_zlib

    rows = stored.chunks[0]
    for first in range(0, len(values), rows):
        chunk = values[first : first + rows]
        # The first bytes of all the numbers, then their second bytes, and so on. The last chunk is padded to size.
        shuffled = np.zeros((values.itemsize, rows * values[0].size), np.uint8)
        shuffled[:, : chunk.size] = chunk.ravel().view(np.uint8).reshape(chunk.size, -1).T
        stored.id.write_direct_chunk((first,) + (0,) * (values.ndim - 1), isal_zlib.compress(shuffled.data, _LEVEL))
