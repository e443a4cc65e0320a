"""Datasets as the bytes of NetCDF-4 files. HDF5 cannot recover from a failed write, so it never writes to a disk."""

import io
import sys
from contextlib import nullcontext

import xarray as xr


def to_netcdf(dataset: xr.Dataset) -> bytes:
    """The content of the dataset's file."""
    buffer, dask = io.BytesIO(), sys.modules.get("dask")
    # Beside a Dask client, xarray would ask the cluster for a lock on this buffer, and fail.
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        dataset.to_netcdf(buffer, engine="h5netcdf")
    return buffer.getvalue()


class Encoder:
    """`to_netcdf` for a series of like datasets.

    Defining a result's variables takes longer than solving a short run. So if a dataset differs from the one before
    only in its real numbers and global attributes, these are written over those in a copy of the earlier file.
    """

    def __init__(self) -> None:
        self._layout: list | None = None
        self._template = b""

    def encode(self, dataset: xr.Dataset) -> bytes:
        import h5netcdf
        import h5py

        reals = [name for name, variable in dataset.variables.items() if _is_stored_as_it_is(variable)]
        layout: list = [list(dataset.attrs), list(dataset.coords)]
        for name, variable in dataset.variables.items():
            values = None if name in reals else variable.values.tolist()
            layout.append((name, variable.sizes, variable.dims, repr((variable.attrs, variable.encoding)), values))
        if layout != self._layout:
            self._template, self._layout = to_netcdf(dataset), layout
            return self._template
        buffer = io.BytesIO(self._template)
        with h5py.File(buffer, "r+") as file:
            for name in reals:
                file[name][...] = dataset.variables[name].values
        with h5netcdf.File(buffer, "r+") as file:
            file.attrs.update(dataset.attrs)
        return buffer.getvalue()


def _is_stored_as_it_is(variable: xr.Variable) -> bool:
    """Whether these are real numbers with no encoding, such as a scale or a fill value, that would change them."""
    return variable.dtype == float and all(setting is None for setting in variable.encoding.values())
