"""Saving a dataset in a process that belongs to a Dask cluster."""

import sys
from contextlib import nullcontext
from pathlib import Path

import xarray as xr

from ...result import Result


def save_netcdf(dataset: xr.Dataset, path: Path) -> None:
    # Left alone, xarray would ask the cluster for a lock on a buffer that only this process has, and fail.
    dask = sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        Result(dataset).save(path)
