"""`compare`: a result's errors against measurements."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ...arrays import Array
from ...errors import FemsapWarning
from ...files import PathLike
from ...simulation.result import Result, load_result
from .clock import clock_doubts
from .matching import Period, Series, align, read_matches

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Errors = dict[str, dict[str, Any]]  # by variable
_AIR = "air_temperature"
_FLAT = 1e-12  # of their size; values that spread less than this are constant but for round-off


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """The errors of a result against measurements, which `compare` returns."""

    _series: list[Series]
    _run: xr.Dataset

    @property
    def matches(self) -> Errors:
        """A dictionary of the errors for each matched variable, in SI units.

        `readings` is how many readings were used. `rmse` and `bias` are the root mean square and the mean of the
        model minus the readings. `correlation` is that between the two, or None if either is constant. A temperature
        also has `air_rmse`, the error of taking the air's temperature in place of the model.
        """
        return errors_of(self._series, self._run)

    @property
    def summary(self) -> dict[str, Any]:
        """A dictionary of what `femsap compare --json` prints."""
        return {"matches": self.matches}

    def plot(self, folder: PathLike | None = None) -> dict[str, "Figure"]:
        """Draw the model, the readings and their difference over time.

        Args:
            folder: If given, each figure is also written there as a PNG file of the same name.

        Returns:
            A dictionary of matplotlib figures by name.

        Example:
            >>> import pandas as pd
            >>> result = femsap.simulate(femsap.load_case("ice-bars", {"time.end": 600}))
            >>> logger = pd.DataFrame({"time (s)": [0, 300, 600], "air (°C)": [9.5, 10.2, 9.9]})
            >>> list(femsap.compare(result, logger, {"air": "air_temperature"}).plot())
            ['compare']
        """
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
    """Find the errors of a result against measurements.

    The run is interpolated to the time of each reading. Readings outside the run are skipped. A `FemsapWarning` says
    if temperatures fit much better several hours earlier or later.

    Args:
        result: A `Result`, or the file or folder of a saved one.
        file: The measurements with their times, as a pandas DataFrame or the path of a table in any format that
            `read_weather` reads. A header such as `"wood (°F)"` states its column's unit.
        match: The variable of the result that each column measures, such as `{"wood": "sensor_temperature"}`. It
            must depend on time alone. If the table states no unit, add one, as in `"gauge_pressure:psi"`.
        collected: Whether each reading of a volume is the amount since the reading before it, as from a bucket.
        dayfirst: True if 01/02/2024 is in February, and False if it is in January. By default it is detected.

    Returns:
        A `Comparison`, with the errors in SI units.

    Raises:
        InputError: A file cannot be read, or a column, its unit or its variable is unknown.

    Example:
        A thermometer reads 9.5 °C where the model's air has 10 °C.

        >>> import pandas as pd
        >>> result = femsap.simulate(femsap.load_case("ice-bars", {"time.end": 600}))
        >>> logger = pd.DataFrame({"time (s)": [0, 300, 600], "air (°C)": [9.5, 9.5, 9.5]})
        >>> errors = femsap.compare(result, logger, {"air": "air_temperature"}).matches["air_temperature"]
        >>> errors["readings"], round(errors["bias"], 6)
        (3, 0.5)
    """
    result = result if isinstance(result, Result) else load_result(result)
    run = result.dataset
    start = run["date"].values[0] if "date" in run.coords else None
    period = Period(start, float(run["time"][-1]), run.attrs.get("utc_offset_s"))
    series = align(read_matches(file, match, dayfirst, result.case, period), run, collected)
    for doubt in clock_doubts(series, run):
        warnings.warn(doubt, FemsapWarning, stacklevel=2)
    return Comparison(series, run)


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
