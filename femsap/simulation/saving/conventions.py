"""What the CF conventions ask of a file, beyond each variable's units and long name."""

from typing import Any

import numpy as np
import xarray as xr

from ..._version import __version__

_CALENDAR = "proleptic_gregorian"
_NO_LEAP_SECONDS = {"units_metadata": "leap_seconds: none"}
_ANY_DATE = "1970-01-01T00:00:00"  # for a run that has no dates
_AXES = {
    "time": {"axis": "T", "standard_name": "time", "calendar": _CALENDAR} | _NO_LEAP_SECONDS,
    "x": {"axis": "X", "standard_name": "projection_x_coordinate"},  # CF's name for an x that is no longitude
    "y": {"axis": "Y", "standard_name": "projection_y_coordinate"},
    "z": {"axis": "Z", "standard_name": "height", "positive": "up"},
}
DATE = {"long_name": "date on the weather file's clock"} | _NO_LEAP_SECONDS


def cf_attributes(title: str) -> dict[str, Any]:
    return {"Conventions": "CF-1.11", "title": title, "history": f"Computed by femsap {__version__}"}


def with_cf_coordinates(dataset: xr.Dataset) -> xr.Dataset:
    """A result as it is stored. CF counts a coordinate named time from a date, so `time` says from which."""
    stored, start = dataset.copy(), np.datetime64(_ANY_DATE)
    time = stored.variables["time"]
    if "date" in stored.coords:
        date = stored.variables["date"]
        start = date.values.flat[0].astype("datetime64[s]") - np.timedelta64(round(time.values.flat[0]), "s")
        date.encoding = {"units": f"seconds since {start}", "calendar": _CALENDAR, "dtype": float, "_FillValue": None}
    for name in _axes_of(stored):
        stored.variables[name].attrs |= _AXES[name]
    # UDUNITS reads "Since" in any case. xarray makes dates only of "since", so its users go on getting seconds.
    time.attrs["units"] = f"seconds Since {start}".replace("T", " ")
    return stored


def without_cf_coordinates(stored: xr.Dataset) -> xr.Dataset:
    """The inverse of `with_cf_coordinates`, for a file of any format that has yet to be decoded."""
    for name in _axes_of(stored):
        axis = stored.variables[name]
        axis.attrs = {key: value for key, value in axis.attrs.items() if key not in _AXES[name]}
    stored.variables["time"].attrs["units"] = "s"
    return stored


def _axes_of(dataset: xr.Dataset) -> list[str]:
    """In a radial stem, y and z are free for a cell law's variables."""
    return [name for name in _AXES if name in dataset.dims or "node" in dataset.dims]


def with_character_labels(dataset: xr.Dataset) -> xr.Dataset:
    """A sweep as it is stored. CF wants the words along a dimension as rows of characters."""
    stored = dataset.copy()
    for name in dataset.indexes:
        if "units" not in dataset[name].attrs:
            stored.variables[name].encoding = {"dtype": "S1"}
    return stored
