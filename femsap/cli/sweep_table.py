"""The table that `femsap sweep` prints."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from .terminal import aligned

if TYPE_CHECKING:
    from pandas import DataFrame
    from xarray import Dataset

    from ..studies.sweeps.outcome import Sweep

_AT_A_TAP = {"sap_volume_m3": "sap", "gauge_pressure_peak_Pa": "peak gauge", "thaws": "thaws"}
_OF_CASES = {
    "thaw_time_s": "thaw time",
    "vessel_pressure_final_Pa": "final pressure",
    "vessel_pressure_peak_Pa": "peak pressure",
    "median_thaw_pressure_Pa": "median thaw",
    "half_time_s": "half time",
    "axis_temperature_min_C": "axis, lowest",
    "axis_temperature_max_C": "axis, highest",
    "axis_temperature_final_C": "axis, final",
    "solid_fraction_final": "solid, final",
}
_DIAGONAL, _OFF_DIAGONAL = ("pi_xx", "pi_yy", "pi_zz"), ("pi_xy", "pi_xz", "pi_yz")
_OF_CELLS = {key: key.capitalize() for key in _DIAGONAL + _OFF_DIAGONAL}
_OF_CELLS |= {"error_estimate": "error"} | {f"tortuosity_{axis}": f"tortuosity {axis}" for axis in "xyz"}
_MOST_ROWS, _MOST_OF_PROBES = 30, 3  # the rest are in sweep.csv


def table_lines(outcome: "Sweep") -> Iterator[str]:
    """A line for each run, with its varied keys, its main results and its status."""
    data = outcome.dataset
    table = data.to_dataframe(data["status"].dims).reset_index().head(_MOST_ROWS)
    if "converged" in data:
        table.loc[table["converged"] == 0, "status"] = "not converged"
        for name in table.columns.intersection(_OFF_DIAGONAL):
            table.loc[abs(table[name]) <= table["error_estimate"], name] = 0
        results = _cell_headings(table)
    else:
        results = _case_headings(data)
    headings = {str(key): str(key) for key in data["status"].dims}
    headings |= {key: heading for key, heading in results.items() if key in data} | {"status": "status"}
    yield from aligned(_column(data, table, key, heading) for key, heading in headings.items())
    if len(outcome.runs) > _MOST_ROWS:
        yield f"and {len(outcome.runs) - _MOST_ROWS} more in sweep.csv"


def _cell_headings(table: "DataFrame") -> dict[str, str]:
    """The diagonal of Π, and whatever else is not 0 in every run."""
    return {
        key: heading for key, heading in _OF_CELLS.items() if key in _DIAGONAL or (key in table and table[key].any())
    }


def _case_headings(data: "Dataset") -> dict[str, str]:
    from ..studies.responses import AT_A_PLACE, WHICH

    probes = [found for name in data if name not in _OF_CASES and (found := AT_A_PLACE.fullmatch(str(name)))]
    if len(probes) > _MOST_OF_PROBES:
        probes = [found for found in probes if found["which"] == "max"] or probes
    of_probes = {found[0]: f"{found['place']}, {WHICH[found['which']]}" for found in probes[:_MOST_OF_PROBES]}
    return (_AT_A_TAP if "sap_volume_m3" in data else _OF_CASES) | of_probes


def _column(data: "Dataset", table: "DataFrame", key: str, heading: str) -> list[str]:
    from ..plots.units import axis_label, readable_unit

    if "units" not in data[key].attrs:
        return [heading, *table[key]]
    unit = readable_unit(data[key].units, table[key])
    form = ".1e" if key == "error_estimate" else ".10g" if key in data.dims else ".6g"
    return [axis_label(heading, unit), *(f"{value / unit.size:{form}}".replace("nan", "-") for value in table[key])]
