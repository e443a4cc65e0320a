"""A tapped tree's run, day by day."""

import numpy as np
import pandas as pd
import xarray as xr

from ...durations import DAY
from ...plots.stem.times import Thaws, gauge_peaks

_COARSE = 3 * 3600.0  # s between saved times, beyond which they miss much of a daily cycle
_ROUND_OFF = 1e-9  # of a day


def sap_by_day(dataset: xr.Dataset, thaws: Thaws) -> pd.DataFrame | None:
    """A row for each calendar day, or without dates for each 24 hours. None if there is no tap.

    The first and last days may be short. `attrs["note"]` is a caution if the saved times are far apart, or else empty.
    """
    if "sap_volume" not in dataset:
        return None
    time, before = dataset["time"].values, 0.0
    if dated := "date" in dataset.coords:
        start = dataset["date"].values[0]
        first_day = start.astype("datetime64[D]")
        before = (start - first_day) / np.timedelta64(1, "s")
    count = max(int(np.ceil((before + time[-1]) / DAY - _ROUND_OFF)), 1)
    edges = np.concatenate([[0], DAY * np.arange(1, count) - before, time[-1:]])
    moments = np.union1d(time, edges)
    at_edges = np.searchsorted(moments, edges)

    def extreme(name: str, of_two: np.ufunc) -> np.ndarray:
        values = np.interp(moments, time, dataset[name].values)
        return of_two(of_two.reduceat(values, at_edges[:-1]), values[at_edges[1:]])

    highest, (seconds, peaks) = extreme("gauge_pressure", np.maximum), gauge_peaks(dataset, thaws).T
    np.maximum.at(highest, np.searchsorted(edges[1:-1], seconds), peaks)
    litres = 1000 * np.interp(edges, time, dataset["sap_volume"].values)
    columns = {
        "sap_L": np.diff(litres),
        "total_L": litres[1:],
        "gauge_min_kPa": extreme("gauge_pressure", np.minimum) / 1000,
        "gauge_max_kPa": highest / 1000,
        "air_min_C": extreme("air_temperature", np.minimum),
        "air_max_C": extreme("air_temperature", np.maximum),
        "hours": np.diff(edges) / 3600,
    }
    days = np.arange(count)
    index = pd.Index((first_day + days).astype(str), name="date") if dated else pd.Index(days + 1, name="day")
    table, interval = pd.DataFrame(columns, index), np.diff(time).max()
    coarse = interval > (_COARSE if "frost_depth" in dataset else DAY)
    table.attrs["note"] = f"interpolated between saved times {interval / 3600:.3g} h apart" if coarse else ""
    return table
