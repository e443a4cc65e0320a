import io

import numpy as np
import xarray as xr

from femsap.simulation import netcdf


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
        xr.testing.assert_identical(xr.load_dataset(io.BytesIO(encoder.encode(data)), engine="h5netcdf"), data)
    assert len(written) == len(series) / 3
