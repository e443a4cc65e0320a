"""What a run saves: its fields, their means, and its summary."""

from functools import partial
from typing import Any

import numpy as np

from ..arrays import Array
from ..case import Case
from ..coupling.history import STATE
from ..coupling.loop import Loop
from ..coupling.recorder import Recorder
from ..errors import InputError
from ..macro.stem import ENTHALPY, TEMPERATURE
from ..materials import liquid_fraction
from ..micro.law import Variable
from .result import Result, make_result
from .thaws import frost_depth, thaw_events

_RESERVED = {"time", "x", "date", "temperature", "air_temperature", "ice_fraction", "frozen_fraction", "thaw_time"}


def start_recorder(loop: Loop, most_outputs: int) -> Recorder:
    followed = ["vessel_pressure", "frozen_fraction"] if "vessel_pressure" in first_fields(loop) else []
    return Recorder(loop.first, _rows(loop), partial(_observe, loop), followed, loop.stem.weights, most_outputs)


def stop_recorder(loop: Loop, recorder: Recorder, outputs: int) -> None:
    """End the record at the last step taken, which becomes a saved time. `outputs` serves if none were scheduled."""
    last = loop.history.now
    times = np.linspace(0, last.time, outputs) if recorder.times is None else recorder.times
    recorder.schedule(np.append(times[times < last.time], last.time))
    # The recorder interpolates between two levels, and may be holding only one.
    recorder.add(last._replace(time=np.nextafter(last.time, np.inf)))
    recorder.flush()
    count = np.count_nonzero(times < last.time) + 1
    recorder.fields = {name: field._replace(values=field.values[:count]) for name, field in recorder.fields.items()}


def first_fields(loop: Loop) -> dict[str, Variable]:
    """Every field that the run saves, at its start."""
    return _observe(loop, loop.first.values[_rows(loop)])


def _rows(loop: Loop) -> list[int]:
    return [ENTHALPY, TEMPERATURE, *np.arange(STATE, len(loop.first.values))[list(loop.law.observed_rows)]]


def _observe(loop: Loop, values: Array) -> dict[str, Variable]:
    enthalpy, temperature, state = values[0], values[1], values[2:]
    own = loop.law.variables(state, temperature)
    if taken := own.keys() & _RESERVED:
        raise InputError(f"a cell law cannot save a variable named {', '.join(sorted(taken))}; choose another name")
    frozen = 1 - liquid_fraction(loop.stem.material, enthalpy)
    return {
        "temperature": Variable(temperature, "degC", "matrix temperature"),
        "ice_fraction": Variable(loop.law.ice_fraction(state), "1", "ice as a fraction of the initial ice"),
        "frozen_fraction": Variable(frozen, "1", "frozen fraction of the matrix"),
        **own,
    }


def collect(
    case: Case, loop: Loop, recorder: Recorder, start: np.datetime64 | None, seconds: float, stopped_by: str | None
) -> Result:
    """The result, which is partial if something has stopped the run."""
    times, fields = recorder.times, recorder.fields
    assert times is not None
    air = loop.air.temperatures(times)
    series = {"air_temperature": Variable(air, "degC", "air temperature")}
    for name in ("ice_fraction", "frozen_fraction", "vessel_pressure"):
        if name in fields:
            values, units, long_name = fields[name]
            series[f"mean_{name}"] = Variable(values @ loop.stem.weights, units, f"stem mean of {long_name}")
    if seasonal := bool(np.ptp(loop.air.extremes)):
        depth = frost_depth(loop.stem.x, fields["frozen_fraction"].values)
        series["frost_depth"] = Variable(depth, "m", "depth of the deepest frozen wood")
    summary: dict[str, Any] = {
        "thaw_time_s": loop.clock.thaw_time,
        "pi": loop.stem.pi,
        "matrix_fraction": loop.stem.fraction,
        "energy_residual": loop.energy_residual(),
        "steps": loop.history.steps,
        "solve_seconds": seconds,
    }
    if "vessel_pressure" in fields:
        saved, stepped = series["mean_vessel_pressure"].values, recorder.at_steps("vessel_pressure")[1]
        summary["vessel_pressure_initial_Pa"] = float(saved[0])
        summary["vessel_pressure_final_Pa"] = float(saved[-1])
        summary["vessel_pressure_peak_Pa"] = float(max(stepped.max(), saved.max()))
        if seasonal:
            summary["thaw_events"] = thaw_events(*recorder.at_steps("frozen_fraction"), stepped, start)
    if stopped_by:
        summary = {"partial": True, "stopped_at_s": float(times[-1]), "stopped_by": stopped_by} | summary
    return make_result(case, times, loop.stem.x, dict(fields), dict(series), loop.clock.times, summary, start=start)
