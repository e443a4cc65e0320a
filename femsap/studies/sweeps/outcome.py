"""What a sweep returns, as records, a dataset and files."""

import csv
import io
import json
from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..._version import __version__
from ...files import PathLike, together, write_bytes, write_text
from ...simulation.result import FORMAT
from ...simulation.saving.conventions import cf_attributes, with_character_labels
from ...simulation.saving.netcdf import to_netcdf
from .plan import Meaning, Plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TEXTS = {"status": "done or failed", "error": "why the run failed", "output": "folder of the run's result"}


@dataclass(frozen=True, repr=False, eq=False)
class Sweep:
    """The outcome of all the runs of a sweep, which `sweep` returns.

    Attributes:
        runs: A dictionary for each run. It holds the varied keys, a `status` of `"done"` or `"failed"`, and the
            run's summary or its `error`. The last key varies fastest.
        dataset: The summaries as an `xarray.Dataset`, with a dimension for each varied key and NaN for no value.
        reused: How many runs were found stored in `output`, and were not repeated.
        output: The sweep's folder, or None.
    """

    runs: list[dict[str, Any]]
    reused: int
    output: Path | None
    dataset: xr.Dataset

    @property
    def summary(self) -> dict[str, Any]:
        """A dictionary of what `femsap sweep --json` prints. JSON has no infinity, so that is the text `"inf"`."""
        runs = [{key: "inf" if value == inf else value for key, value in run.items()} for run in self.runs]
        return {"runs": runs, "reused": self.reused, "output": self.output and str(self.output)}

    def plot(self, folder: PathLike | None = None) -> dict[str, "Figure"]:
        """Draw each response, such as the thaw time or Π, against the varied keys.

        Args:
            folder: If given, each figure is also written there as a PNG file of the same name.

        Returns:
            A dictionary of matplotlib figures, by the name of the response.

        Example:
            >>> cell = femsap.Cell((1, 1), [femsap.Circle((0.5, 0.5), 0.2)])
            >>> list(femsap.sweep(cell, {"inclusion.1.radius": [0.2, 0.4]}, workers=1).plot())
            ['pi', 'tortuosity']
        """
        from ...plots.sweep import plot_sweep

        return plot_sweep(self.dataset, folder)

    def __repr__(self) -> str:
        shape = " × ".join(f"{size} {key}" for key, size in self.dataset["status"].sizes.items())
        failed = sum(run["status"] == "failed" for run in self.runs)
        return f"<Sweep over {shape}: {len(self.runs) - failed} done, {failed} failed, {self.reused} reused>"


def combine(plan: Plan, runs: list[dict[str, Any]]) -> xr.Dataset:
    """The runs as arrays, which hold NaN or "" where a run has no value."""
    # NetCDF keeps the slash for groups, but a region's name may have one.
    coordinates = {key.replace("/", "_"): _coordinate(plan.meaning(key), values) for key, values in plan.axes.items()}
    dims, shape = tuple(coordinates), [len(values) for values in plan.axes.values()]
    rows, numbers = plan.tabulate(runs)

    def variable(name: str, blank: Any, **attributes: str) -> xr.Variable:
        values = [blank if row.get(name) is None else row[name] for row in rows]
        return xr.Variable(dims, np.array(values, object if blank == "" else float).reshape(shape), attributes)

    variables = {
        name: variable(name, np.nan, units=units, long_name=meaning)
        for name, (units, meaning) in numbers.items()
        if any(name in row for row in rows)
    }
    variables |= {name: variable(name, "", long_name=meaning) for name, meaning in _TEXTS.items()}
    attributes = {"femsap_format": FORMAT, "femsap_version": __version__, **plan.attributes}
    attributes |= cf_attributes(f"Sweep over {', '.join(plan.axes)}")
    return xr.Dataset(variables, {dim: (dim, *parts) for dim, parts in coordinates.items()}, attributes)


def save_sweep(sweep: Sweep, plan: Plan, folder: Path, figures: bool) -> None:
    columns, table = [*plan.axes, *map(str, sweep.dataset.data_vars)], io.StringIO()
    cells = ([_spreadsheet_safe(row.get(name)) for name in columns] for row in plan.tabulate(sweep.runs).rows)
    csv.writer(table, lineterminator="\n").writerows([columns, *cells])
    with together():
        write_text(folder / "sweep.csv", table.getvalue())
        write_bytes(folder / "sweep.nc", to_netcdf(with_character_labels(sweep.dataset)))
        write_text(folder / "summary.json", json.dumps(sweep.summary, indent=2) + "\n")
        if figures:
            from ...plots.sweep import save_figures

            save_figures(sweep.dataset, folder)


def _coordinate(meaning: Meaning, values: list[Any]) -> tuple[np.ndarray, dict[str, str], dict[str, None]]:
    attributes, encoding = {"long_name": meaning.long_name}, {"_FillValue": None}
    if any(isinstance(value, str | list) for value in values):
        unit = "" if meaning.units == "1" else f" {meaning.units}"
        texts = [str(value) if isinstance(value, str | list) else f"{value:.15g}{unit}" for value in values]
        return np.array(texts, object), attributes, encoding
    return np.array(values), attributes | {"units": meaning.units.replace("°", "deg")}, encoding


def _spreadsheet_safe(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, and may start a new cell at a line end."""
    if not isinstance(cell, str):
        return cell
    text = " ".join(cell.splitlines())
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
