"""The summaries of a case's runs as rows of numbers."""

from statistics import median
from typing import Any

from ....case.schema import field_of
from ...responses import AT_A_PLACE, WHICH
from ..plan import Meaning, Table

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


def meaning(key: str) -> Meaning:
    field: Any = field_of(key)
    return Meaning(field.json_schema_extra["unit"] or "1", field.description)


def tabulate(model: str, runs: list[dict[str, Any]]) -> Table:
    rows, numbers = _rows(runs), {name: Meaning(*texts) for name, texts in _NUMBERS.items()}
    for name in dict.fromkeys(name for row in rows for name in row if name not in numbers):
        if found := AT_A_PLACE.fullmatch(name):
            numbers[name] = Meaning("degC", f"{WHICH[found['which']]} temperature at the probe {found['place']}")
    # A thaw time says nothing if no composite starts solid, nor a half time if no run has one.
    if model == "composite" and {row.get("thaw_time_s", 0) for row in rows} == {0}:
        del numbers["thaw_time_s"]
    if not any(row.get("half_time_s") for row in rows):
        del numbers["half_time_s"]
    return Table(rows, numbers)


def _rows(runs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A cell of a table cannot hold a season's list of thaws, so it holds their number and their median peak."""

    def thaws(events: list[dict[str, Any]]) -> dict[str, Any]:
        peaks = [event["peak_pressure_Pa"] for event in events]
        return {"thaws": len(peaks), "median_thaw_pressure_Pa": median(peaks) if peaks else None}

    return [run | thaws(run["thaw_events"]) if "thaw_events" in run else run for run in runs]
