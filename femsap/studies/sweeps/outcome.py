"""What a sweep returns, as records, a dataset and files."""

import csv
import io
import json
from dataclasses import dataclass
from math import inf
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from ..._version import __version__
from ...case.schema import field_of
from ...files import PathLike, together, write_bytes, write_text
from ...simulation.conventions import cf_attributes, with_character_labels
from ...simulation.netcdf import to_netcdf
from ...simulation.result import FORMAT
from .plan import Plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NUMBERS = {
    "sap_volume_m3": ("m3", "sap collected"),
    "gauge_pressure_peak_Pa": ("Pa", "peak gauge pressure"),
    "thaw_time_s": ("s", "thaw time"),
    "vessel_pressure_initial_Pa": ("Pa", "initial vessel pressure"),
    "vessel_pressure_final_Pa": ("Pa", "final vessel pressure"),
    "vessel_pressure_peak_Pa": ("Pa", "peak vessel pressure"),
    "thaws": ("1", "number of thaws"),
    "median_thaw_pressure_Pa": ("Pa", "median of the thaws' peaks"),
    "half_time_s": ("s", "time until the axis is halfway to the air"),
    "axis_temperature_final_C": ("degC", "final temperature at the axis"),
    "axis_temperature_min_C": ("degC", "lowest temperature at the axis"),
    "axis_temperature_max_C": ("degC", "highest temperature at the axis"),
    "solid_fraction_final": ("1", "final solid fraction"),
    "pi": ("1", "cell tensor Π"),
    "matrix_fraction": ("1", "matrix fraction"),
    "energy_residual": ("1", "energy residual"),
    "water_residual": ("1", "water residual"),
    "steps": ("1", "time steps"),
    "solve_seconds": ("s", "time taken to solve"),
}
_TEXTS = {"status": "done or failed", "error": "why the run failed", "output": "folder of the run's result"}


@dataclass(frozen=True, repr=False, eq=False)
class Sweep:
    """What `sweep` returns."""

    runs: list[dict[str, Any]]
    """Each with the varied keys, `status`, and the run's summary or its `error`. The last key varies fastest."""
    reused: int
    """How many runs were found in `output`."""
    output: Path | None
    dataset: xr.Dataset
    """The summaries, with one dimension for each varied key."""

    @property
    def summary(self) -> dict[str, Any]:
        """What `femsap sweep --json` prints. JSON has no infinity, so that is the text "inf"."""
        runs = [{key: "inf" if value == inf else value for key, value in run.items()} for run in self.runs]
        return {"runs": runs, "reused": self.reused, "output": self.output and str(self.output)}

    def plot(self, folder: PathLike | None = None) -> dict[str, "Figure"]:
        """A figure of each response, by name. They are saved as PNG files if a folder is given."""
        from ...plots.sweep import plot_sweep

        return plot_sweep(self.dataset, folder)

    def __repr__(self) -> str:
        shape = " × ".join(f"{size} {key}" for key, size in self.dataset["status"].sizes.items())
        failed = sum(run["status"] == "failed" for run in self.runs)
        return f"<Sweep over {shape}: {len(self.runs) - failed} done, {failed} failed, {self.reused} reused>"


def combine(plan: Plan, runs: list[dict[str, Any]]) -> xr.Dataset:
    """The runs as arrays, which hold NaN or "" where a run has no value."""
    # NetCDF keeps the slash for groups, but a region's name may have one.
    coordinates = {key.replace("/", "_"): _coordinate(key, values) for key, values in plan.axes.items()}
    dims, shape, rows = tuple(coordinates), [len(values) for values in plan.axes.values()], _rows(runs)

    def variable(name: str, blank: Any, **attributes: str) -> xr.Variable:
        values = [blank if row.get(name) is None else row[name] for row in rows]
        return xr.Variable(dims, np.array(values, object if blank == "" else float).reshape(shape), attributes)

    variables = {
        name: variable(name, np.nan, units=units, long_name=meaning)
        for name, (units, meaning) in _NUMBERS.items()
        if any(name in row for row in rows)
    }
    # A thaw time says nothing if no composite starts solid, nor a half time if no run has one.
    if plan.tasks[0].case.model == "composite" and {row.get("thaw_time_s", 0) for row in rows} == {0}:
        variables.pop("thaw_time_s", None)
    if not any(row.get("half_time_s") for row in rows):
        variables.pop("half_time_s", None)
    variables |= {name: variable(name, "", long_name=meaning) for name, meaning in _TEXTS.items()}
    attributes = {"femsap_format": FORMAT, "femsap_version": __version__, "first_case": plan.tasks[0].case.to_toml()}
    attributes |= cf_attributes(f"Sweep over {', '.join(plan.axes)}")
    return xr.Dataset(variables, {dim: (dim, *parts) for dim, parts in coordinates.items()}, attributes)


def save_sweep(sweep: Sweep, keys: list[str], folder: Path, figures: bool) -> None:
    columns, table = [*keys, *map(str, sweep.dataset.data_vars)], io.StringIO()
    cells = ([_spreadsheet_safe(row.get(name)) for name in columns] for row in _rows(sweep.runs))
    csv.writer(table, lineterminator="\n").writerows([columns, *cells])
    with together():
        write_text(folder / "sweep.csv", table.getvalue())
        write_bytes(folder / "sweep.nc", to_netcdf(with_character_labels(sweep.dataset)))
        write_text(folder / "summary.json", json.dumps(sweep.summary, indent=2) + "\n")
        if figures:
            from ...plots.sweep import save_figures

            save_figures(sweep.dataset, folder)


def _rows(runs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A cell of a table cannot hold a season's list of thaws, so it holds their number and their median peak."""

    def thaws(events: list[dict[str, Any]]) -> dict[str, Any]:
        peaks = [event["peak_pressure_Pa"] for event in events]
        return {"thaws": len(peaks), "median_thaw_pressure_Pa": median(peaks) if peaks else None}

    return [run | thaws(run["thaw_events"]) if "thaw_events" in run else run for run in runs]


def _coordinate(key: str, values: list[Any]) -> tuple[np.ndarray, dict[str, str], dict[str, None]]:
    field: Any = field_of(key)
    attributes, encoding = {"long_name": field.description}, {"_FillValue": None}
    unit = field.json_schema_extra["unit"]
    if any(isinstance(value, str) for value in values):
        texts = [value if isinstance(value, str) else f"{value:.15g} {unit}".strip() for value in values]
        return np.array(texts, object), attributes, encoding
    return np.array(values), attributes | {"units": unit.replace("°", "deg") or "1"}, encoding


def _spreadsheet_safe(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, and may start a new cell at a line end."""
    if not isinstance(cell, str):
        return cell
    text = " ".join(cell.splitlines())
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
