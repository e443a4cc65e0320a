"""A pandas Series or DataFrame as the text of a file, so that it is read with the same care."""

from typing import Any

import numpy as np

from ..errors import InputError
from .vocabulary import is_temperature

_LEAST_STEP = 60  # Unnamed times that lie closer are more likely row numbers, hours or days than seconds.


def series_as_csv(series: Any) -> str:
    """Times in the first column and temperatures in the second."""
    import pandas as pd

    index, heading = series.index, "time"
    if len(series) < 2 or index.nlevels > 1:
        raise InputError("a Series needs two or more temperatures, with just their times as its index")
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type in ("timedelta", "timedelta64"):
        index, heading = pd.to_timedelta(index).total_seconds(), "time (s)"
    elif pd.api.types.is_any_real_numeric_dtype(index):
        heading = f"time ({_unit_of_time(index)})"
    name = " ".join(series.name.split()) if isinstance(series.name, str) else ""
    name = name if is_temperature(name) else f"temperature {name}".strip()
    if unit := series.attrs.get("units"):
        name += f" ({unit})"
    return pd.Series(series.array, index, name=name).to_csv(index_label=heading, lineterminator="\n")


def frame_as_csv(frame: Any) -> str:
    """The columns, after the index unless that only numbers the rows."""
    import pandas as pd

    frame = pd.DataFrame(frame)
    if isinstance(frame.index, pd.PeriodIndex):
        frame = frame.to_timestamp()
    if frame.index.name is None and frame.index.nlevels == 1 and not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.rename_axis("time")
    frame = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in frame.columns]
    for place, kind in enumerate(frame.dtypes):
        if kind.kind == "m":
            frame.isetitem(place, frame.iloc[:, place].dt.total_seconds())
            names[place] = "time (s)"
    return frame.to_csv(index=False, header=names, lineterminator="\n", date_format="%Y-%m-%d %H:%M:%S.%f%z")


def _unit_of_time(index: Any) -> str:
    if isinstance(index.name, str) and index.name.lower() not in ("", "t", "time", "index"):
        return index.name
    steps = np.diff(np.unique(index.dropna().to_numpy(float)))
    if len(steps) and (step := np.median(steps)) < _LEAST_STEP:
        raise InputError(
            f"the Series' index counts in steps of {step:g}, which may be seconds, minutes, hours or days. "
            'Name its unit, as with series.rename_axis("hours"), or index it by dates or timedeltas'
        )
    return "s"
