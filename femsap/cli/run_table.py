"""The table that `femsap run` prints."""

from collections.abc import Iterator
from datetime import timedelta
from typing import TYPE_CHECKING, Any

from ..durations import DAY, HOUR, SECONDS
from .terminal import aligned

if TYPE_CHECKING:
    from ..simulation.result import Result

_HOURS_UP_TO = 240 * HOUR  # longer times are shown in days
_UNITS_UP_TO = {"s": 360.0, "min": HOUR, "h": _HOURS_UP_TO}

Rows = Iterator[tuple[str, str]]


def thaw_text(result: "Result") -> str:
    """The thaw time, or why there is none."""
    if result.partial and result.thaw_time is None:
        return "not before the run stopped"
    if result.thaw_time == 0 and result.case.model == "composite":
        return "none: no slow region is solid at the start"
    if "frost_depth" in result.dataset:
        never = "never: some cells keep ice throughout this run"
        return never if result.thaw_time is None else _moment_text(result, result.thaw_time)
    if result.thaw_time is not None:
        return _duration_text(result.thaw_time)
    from ..case import name_of_body

    last, solid = result.dataset.isel(time=-1), "solid" if result.case.model == "composite" else "ice"
    return (
        f"none: the {name_of_body(result.case)} never thaws in this run. After {_duration_text(float(last.time))}, "
        f"{100 * float(last.mean_ice_fraction):.4g}% of its {solid} remains."
    )


def _duration_text(seconds: float) -> str:
    unit = next((unit for unit, longest in _UNITS_UP_TO.items() if seconds < longest), "d")
    return f"{seconds / SECONDS[unit]:.5g} {unit}"


def _moment_text(result: "Result", seconds: float) -> str:
    """The date to the minute, or without dates the time since the start."""
    if "date" not in result.dataset.coords:
        return f"{seconds / HOUR:.2f} h" if result.dataset["time"][-1] < _HOURS_UP_TO else f"{seconds / DAY:.2f} d"
    start = result.dataset["date"].values[0].astype("datetime64[s]").item()
    return f"{start + timedelta(seconds=seconds):%Y-%m-%d %H:%M}"


def _litres_text(cubic_metres: float) -> str:
    return f"{1000 * cubic_metres:.2f} L"


def _kilopascals_text(pascals: float) -> str:
    return f"{pascals / 1000:z.1f} kPa"


def _thaw_columns(result: "Result", event: dict[str, Any], tap_is_open: bool) -> dict[str, str]:
    """With a tap, its gauge and its sap take the place of the stem's mean pressure."""
    columns = {"from": _moment_text(result, event["start_s"]), "until": _moment_text(result, event["end_s"])}
    if "gauge_pressure_peak_Pa" not in event:
        peak = _moment_text(result, event["peak_s"])
        return columns | {"peak at": peak, "peak pressure": _kilopascals_text(event["peak_pressure_Pa"])}
    columns["peak gauge"] = _kilopascals_text(event["gauge_pressure_peak_Pa"])
    return columns | ({"sap": _litres_text(event["sap_volume_m3"])} if tap_is_open else {})


def _thaw_rows(result: "Result", events: list[dict[str, Any]]) -> Rows:
    tap_is_open = result.case.tap.conductance > 0
    thaws = [_thaw_columns(result, event, tap_is_open) for event in events]
    columns = [[heading, *(thaw[heading] for thaw in thaws)] for heading in thaws[0]]
    for number, line in enumerate(aligned(columns, flush_left=("from", "until", "peak at"))):
        yield f"  {number}" if number else "Thaws", line


def _tap_rows(result: "Result") -> Rows:
    summary, tap = result.summary, result.case.tap
    total = _litres_text(summary["sap_volume_m3"])
    if events := summary.get("thaw_events"):
        in_thaws = _litres_text(sum(event["sap_volume_m3"] for event in events))
        total += "" if in_thaws == total else f", of which {in_thaws} in the thaws above"
    yield "Sap in all", total if tap.conductance else "none: the tap is a closed gauge"
    lowest, peak = float(result.dataset["gauge_pressure"].min()), summary["gauge_pressure_peak_Pa"]
    yield "Gauge", f"{lowest / 1000:z.1f} to {_kilopascals_text(peak)} above the air"


def _season_rows(result: "Result") -> Rows:
    events, depth = result.summary.get("thaw_events"), result.dataset["frost_depth"]
    if events:
        yield from _thaw_rows(result, events)
    elif events is not None:
        yield "Thaws", "none after a frost"
    yield "Period", f"{_moment_text(result, 0)} to {_moment_text(result, float(depth.time[-1]))}"
    deepest = f"{100 * float(depth.max()):.3g} cm, first at {_moment_text(result, float(depth.idxmax()))}"
    yield "Deepest frost", deepest if depth.any() else "none below the surface"


def table_rows(result: "Result") -> Rows:
    summary, air = result.summary, result.dataset["air_temperature"]
    if result.partial:
        reached = summary["stopped_at_s"]
        when = f", at {_moment_text(result, reached)}" if "date" in result.dataset.coords else ""
        yield "Partial result", f"the run stopped after {_duration_text(reached)}{when}. All below is up to then."
    if "source" in air.attrs:
        yield "Air", f"{air.values.min():.3g} to {air.values.max():.3g} °C, from {air.source}"
    if "sun" in result.dataset.attrs:
        yield "Sun", result.dataset.attrs["sun"]
    if "node" in result.dataset.dims:
        shape = "your mesh" if result.case.stem.mesh else f"a {result.case.stem.shape}"
        yield "Body", f"{shape} of {result.dataset.sizes['node']:,} nodes"
    if season := "frost_depth" in result.dataset:
        yield from _season_rows(result)
    if result.case.stem.start == "given" or (result.thaw_time and not season):
        yield "Initial ice gone" if season else "Thaw time", thaw_text(result)
    if "gauge_pressure" in result.dataset:
        yield from _tap_rows(result)
    elif "vessel_pressure_peak_Pa" in summary:
        for moment in ("initial", "final", "peak"):
            label = "last" if result.partial and moment == "final" else moment
            yield f"Vessel pressure, {label}", _kilopascals_text(summary[f"vessel_pressure_{moment}_Pa"])
    if "mean_solid_fraction" in result.dataset:
        solid, end = result.dataset["mean_solid_fraction"].values, float(result.dataset["time"][-1])
        yield "Solid fraction", f"{solid[0]:.3g} at the start, {solid[-1]:.3g} after {_duration_text(end)}"
    for name in result.case.probes:
        values = result.dataset[f"{name}_temperature"].values
        yield f"Probe {name}", f"{values.min():.4g} to {values.max():.4g} °C, last {values[-1]:.4g} °C"
    if result.case.model == "composite":
        yield "Cell size", f"{1000 * result.case.cell.size:g} mm"
    yield "Cell tensor Pi", f"{summary['pi']:.6f}"
    yield "Matrix fraction", f"{summary['matrix_fraction']:.6f}"
    yield "Energy residual", f"{summary['energy_residual']:.1e}"
    if "water_residual" in summary:
        yield "Water residual", f"{summary['water_residual']:.1e}"
    yield "Solved in", f"{summary['solve_seconds']:.2f} s, {summary['steps']} steps"
