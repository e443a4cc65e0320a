"""`compare`: a result's errors against measurements."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ...arrays import Array
from ...files import PathLike
from ...simulation.result import Result, load_result
from .matching import Period, Series, align, read_matches

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Errors = dict[str, dict[str, Any]]  # by variable
_AIR = "air_temperature"
_FLAT = 1e-12  # of their size; values that spread less than this are constant but for round-off


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What `compare` returns."""

    _series: list[Series]
    _run: xr.Dataset

    @property
    def matches(self) -> Errors:
        """By variable: `readings`, `rmse`, `bias` and `correlation`, and for a temperature `air_rmse`."""
        return errors_of(self._series, self._run)

    @property
    def summary(self) -> dict[str, Any]:
        """What `femsap compare --json` prints."""
        return {"matches": self.matches}

    def plot(self, folder: PathLike | None = None) -> dict[str, "Figure"]:
        """The figure of both and their difference, by name. It is saved as a PNG file if a folder is given."""
        from ...plots.measurements import plot_measurements

        runs = {"model": self._run}
        return plot_measurements("compare", "The model beside the measurements", self._series, runs, None, folder)

    def __repr__(self) -> str:
        parts = (f"{name} is off by {e['rmse']:.3g} in {e['readings']} readings" for name, e in self.matches.items())
        return f"<Comparison: {', '.join(parts)}>"


def compare(
    result: Result | PathLike,
    file: Any,
    match: Mapping[Any, str],
    *,
    collected: bool = False,
    dayfirst: bool | None = None,
) -> Comparison:
    """Set a result beside measurements.

    Args:
        result: A `Result`, or the file or folder of a saved one.
        file: A table with times, as a file that `read_weather` would take or as a DataFrame.
        match: The variable that each column measures, such as {"wood (°C)": "sensor_temperature"}.
            ":UNIT" after a variable gives the column's unit, where its header has none.
        collected: Whether each reading of a volume is the amount since the one before.
        dayfirst: Whether 01/02/2024 is in February.
    """
    result = result if isinstance(result, Result) else load_result(result)
    run = result.dataset
    start = run["date"].values[0] if "date" in run.coords else None
    period = Period(start, float(run["time"][-1]), run.attrs.get("utc_offset_s"))
    return Comparison(align(read_matches(file, match, dayfirst, result.case, period), run, collected), run)


def errors_of(every: Iterable[Series], run: xr.Dataset) -> Errors:
    """Of the run against each series that has readings. The bias is positive where the run is too high."""
    errors: Errors = {}
    for series in (series for series in every if len(series.values)):
        model, measured = series.of(run), series.values
        varied = all(np.ptp(values) > _FLAT * np.abs(values).max() for values in (model, measured))
        errors[series.variable] = {
            "readings": len(measured),
            "rmse": rms(model - measured),
            "bias": float(np.mean(model - measured)),
            "correlation": float(np.corrcoef(model, measured)[0, 1]) if varied else None,
        }
        if series.units == "degC":
            errors[series.variable]["air_rmse"] = rms(series.of(run, _AIR) - measured)
    return errors


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
