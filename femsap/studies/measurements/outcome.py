"""What a fit returns and writes, and what it has to admit."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from ...case import Case
from ...files import PathLike, together, write_text
from ...plots.units import error_unit, readable_unit
from .clock import clock_doubts
from .comparison import Errors, errors_of
from .matching import Series
from .parameters import Parameter
from .search import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CASE_FILE = "fitted.toml"
# Standard errors are those of positions, so about shares of a positive key.
_ALIKE, _LOOSE = 0.95, 0.25  # a correlation and a standard error, which together leave a pair undetermined
_SAME = 0.998  # a correlation at which the solver's roughness may be all that tells two keys apart
_UNDETERMINED = 1.0
_WORSE = 1.01  # times the held-out error before; less is the solver's roughness, or chance


@dataclass(frozen=True, repr=False, eq=False)
class Fit:
    """The estimates of a case's keys, which `fit` returns.

    Attributes:
        case: The `Case` with the fitted values.
        runs: How many runs the fit took.
        output: The folder that was written, or None.
    """

    case: Case
    runs: int
    output: Path | None
    _parameters: list[Parameter]
    _estimate: Estimate
    _series: list[Series]
    _until: float
    _before: xr.Dataset
    _after: xr.Dataset

    @property
    def parameters(self) -> dict[str, dict[str, Any]]:
        """A dictionary for each fitted key, with its `value` and its `standard_error` in the key's unit.

        The standard error allows for noise, and not for a wrong model. It is None if the key has no effect.
        """
        found = {}
        for parameter, error in zip(self._parameters, self._estimate.errors.tolist(), strict=True):
            value = self._estimate.values[parameter.key]
            error *= parameter.scale or value
            found[parameter.key] = {"value": value, "standard_error": error if math.isfinite(error) else None}
        return found

    @property
    def summary(self) -> dict[str, Any]:
        """A dictionary of what `femsap fit --json` prints."""
        return {
            "parameters": self.parameters,
            "before": self._errors(self._before, held_out=False),
            "fitted": self._errors(self._after, held_out=False),
            "held_out": self._errors(self._after, held_out=True),
            "runs": self.runs,
            "output": self.output and str(self.output),
        }

    def plot(self, folder: PathLike | None = None) -> dict[str, "Figure"]:
        """Draw the readings beside the model, before and after the fit.

        Args:
            folder: If given, each figure is also written there as a PNG file of the same name.

        Returns:
            A dictionary of matplotlib figures by name.

        Example:
            >>> import pandas as pd
            >>> case = femsap.load_case("ice-bars", {"time.end": 600, "numerics.elements": 10})
            >>> logger = pd.DataFrame({"time (s)": [0, 200, 400, 600], "air (°C)": [7.9, 8.1, 8.1, 7.9]})
            >>> found = femsap.fit(case, logger, {"air": "air_temperature"}, ["surface.air_temperature"], workers=1)
            >>> round(found.case.surface.air_temperature, 1), list(found.plot())
            (8.0, ['fit'])
        """
        from ...plots.measurements import plot_measurements

        runs, until = {"before": self._before, "fitted": self._after}, self._until if self._until < math.inf else None
        return plot_measurements("fit", "The model before and after the fit", self._series, runs, until, folder)

    def _errors(self, run: xr.Dataset, held_out: bool) -> Errors:
        return errors_of((one.where((one.seconds >= self._until) == held_out) for one in self._series), run)

    def __repr__(self) -> str:
        found = (f"{k} = {p['value']:.4g} ± {p['standard_error'] or math.inf:.2g}" for k, p in self.parameters.items())
        return f"<Fit of {', '.join(found)}, in {self.runs} runs>"


def save_fit(outcome: Fit, folder: Path) -> Fit:
    """Write the fitted case, the figure and the summary, and give the outcome that names their folder."""
    outcome = replace(outcome, output=folder.absolute())
    with together():
        write_text(folder / CASE_FILE, outcome.case.to_toml())
        outcome.plot(folder)
        write_text(folder / "summary.json", json.dumps(outcome.summary, indent=2) + "\n")
    return outcome


def doubts_about(outcome: Fit) -> Iterator[str]:
    """Each reason to distrust the fitted values."""
    estimate, keys = outcome._estimate, list(outcome.parameters)
    errors, tangled = estimate.errors, set()
    yield from clock_doubts(outcome._series, outcome._after)
    if not estimate.converged:
        yield (
            "the fit stopped short of the least error, so its values and their errors are doubtful. Start again from "
            "the fitted case, with a smaller numerics.tolerance or fewer keys"
        )
    for one, other in combinations(range(len(keys)), 2):
        correlation = estimate.correlations[one, other]
        if abs(correlation) > (_ALIKE if max(errors[one], errors[other]) > _LOOSE else _SAME):
            tangled |= {one, other}
            yield (
                f"the data cannot tell {keys[one]} and {keys[other]} apart (their estimates have a correlation of "
                f"{correlation:.3f}). Set one of them, or add another kind of measurement"
            )
    for index, (key, value) in enumerate(estimate.values.items()):
        if side := estimate.bounded[index]:
            yield (
                f"{key} ends on its {'lower' if side < 0 else 'upper'} bound, {value:.6g}, so the data ask for a value "
                "beyond it and its standard error means little. Widen the bound if it can be, or vary another key"
            )
        if math.isinf(errors[index]):
            yield f"{key} has no effect on the matched variables at {value:.6g}, so it is not estimated"
        elif errors[index] > _UNDETERMINED and index not in tangled:
            yield f"the data say little about {key}. Set it, or add another kind of measurement"
    before, after = (outcome._errors(run, held_out=True) for run in (outcome._before, outcome._after))
    for series in (series for series in outcome._series if series.variable in after):
        old, new = (held_out[series.variable]["rmse"] for held_out in (before, after))
        if new > _WORSE * old:
            symbol, size = error_unit(readable_unit(series.units, series.values))
            yield (
                f"the held-out error of {series.variable} got worse, from {old / size:.3g} to {new / size:.3g} "
                f"{symbol}".strip()
                + ", so the fit has learnt something other than the stem. Vary fewer keys, or fit more readings"
            )
