import io

import h5py
import numpy as np
import pytest
import xarray as xr

from femsap import load_case, load_result, simulate
from femsap.simulation.saving import netcdf


def dataset(seed, size=3, units="m", day="2024-03-01", **attributes):
    values = np.append(np.random.default_rng(seed).random(size - 1), np.nan)
    coordinates = {"x": np.arange(size) + seed / 10, "date": ("x", np.datetime64(day, "ns") + np.arange(size) * 10**9)}
    variables = {"a": ("x", values, {"units": units}), "field": (("x", "y"), np.outer(values, np.arange(500) + seed))}
    return xr.Dataset(variables, coordinates, {"text": "µa"[seed % 2] * seed} | attributes)


def test_a_reused_file_holds_exactly_the_new_dataset(monkeypatch):
    written, write = [], netcdf._without_values
    monkeypatch.setattr(netcdf, "_without_values", lambda *given: written.append(given) or write(*given))
    changes = [{}, {"size": 4}, {"units": "s"}, {"day": "2025-03-01"}, {"extra": 1}]
    series = [dataset(seed, **change) for other in changes[1:] for change in ({}, other) for seed in (1, 40, 2)]
    encoder = netcdf.Encoder()
    for data in series:
        xr.testing.assert_identical(xr.load_dataset(io.BytesIO(encoder.encode({"/": data})), engine="h5netcdf"), data)
    assert len(written) == len(series) / 3


@pytest.mark.parametrize("shape", [(1301, 101), (2, 70_001), (200_003,), (50, 31, 7)], ids=str)
@pytest.mark.parametrize("order", "CF")
def test_compression_keeps_every_bit(shape, order):
    """Random bits include NaNs and subnormal numbers. HDF5 reads them back with its own filters."""
    bits = np.random.default_rng(0).integers(0, 2**64, shape, np.uint64).copy(order)
    content = netcdf.to_netcdf(xr.Dataset({"a": (list("xyz"[: len(shape)]), bits.view(float))}))
    with h5py.File(io.BytesIO(content)) as file:
        assert (file["a"].compression, file["a"].shuffle) == ("gzip", True)
        np.testing.assert_array_equal(file["a"][...].view(np.uint64), bits)


def test_a_run_takes_under_half_its_memory_on_the_disk(tmp_path):
    result = simulate(load_case("sap"))
    result.save(tmp_path / "a.nc")
    assert (tmp_path / "a.nc").stat().st_size < result.dataset.nbytes / 2
    xr.testing.assert_identical(load_result(tmp_path / "a.nc").dataset, result.dataset)
