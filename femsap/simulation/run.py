"""Runs a case and collects the result."""

import warnings
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from ..arrays import Array
from ..case import Case, load_case
from ..case.checks import SAVED_VALUES
from ..coupling.history import snapshot
from ..coupling.loop import Loop
from ..coupling.recorder import Recorder
from ..errors import FemsapWarning, InputError
from ..macro.air import DAY
from ..micro.law import CellLaw, Variable
from .assembly import build_loop
from .result import Result, make_result
from .surroundings import surroundings
from .tensor import cell_pi
from .thaws import frost_depth, thaw_events

YEAR = 365 * DAY
_OUTPUTS = 301
_RESERVED = {"time", "x", "date", "temperature", "air_temperature", "ice_fraction", "frozen_fraction", "thaw_time"}


def simulate(case: Case, *, law: CellLaw | None = None, progress: Callable[[float], None] | None = None) -> Result:
    """Run a case, with its own cell law or with `law`.

    `progress` is called after each step with the share of the work that is done.
    """
    case = load_case(case)
    started = perf_counter()
    return solve_stem(case, cell_pi(case), law, progress, perf_counter() - started)


def solve_stem(
    case: Case,
    pi: float,
    law: CellLaw | None = None,
    progress: Callable[[float], None] | None = None,
    spent: float = 0.0,
) -> Result:
    """Run a case whose Π is known, and took `spent` seconds to find."""
    started = perf_counter() - spent
    air, end, start, source = surroundings(case)
    loop = build_loop(case, pi, air, law)
    weights = loop.stem.volumes / loop.stem.volumes.sum()
    most = SAVED_VALUES // len(weights) if end else 2000 if np.ptp(air.extremes) else _OUTPUTS
    recorder = Recorder(loop.first, partial(_observe, loop), weights, case.time.outputs or most)
    if end is None:
        for level in loop.levels(YEAR):
            recorder.add(level)
            if progress:
                progress(max(level.time / YEAR, 0.95 * float(np.isfinite(loop.clock.times).mean()) ** 2))
            if loop.clock.thaw_time is not None:
                break
        end = min(1.05 * (loop.clock.thaw_time or YEAR), YEAR)
    half_hours = round(end / 1800) + 1 if np.ptp(air.extremes) else 0
    outputs = case.time.outputs or min(half_hours if half_hours > 48 else _OUTPUTS, most)
    recorder.schedule(np.linspace(0, end, outputs))
    for level in loop.levels(end):
        recorder.add(level)
        if progress:
            progress(level.time / end)
    recorder.flush()
    result = _collect(case, loop, recorder, weights, start, perf_counter() - started)
    if source:
        result.dataset["air_temperature"].attrs["source"] = source
    if law is not None:
        result.dataset.attrs["cell_law"] = type(law).__qualname__
    if (residual := result.summary["energy_residual"]) > 1e-6:
        message = f"energy is not conserved (residual {residual:.1e}): the cells do not store the heat that they take"
        warnings.warn(message, FemsapWarning, stacklevel=3)
    return result


def _observe(loop: Loop, values: Array) -> dict[str, Variable]:
    state, temperature, enthalpy = snapshot(values)
    own = {name: Variable(*variable) for name, variable in loop.law.variables(state, temperature).items()}
    if taken := own.keys() & _RESERVED:
        raise InputError(f"a cell law cannot save a variable named {', '.join(sorted(taken))}; choose another name")
    frozen = 1 - loop.stem.material.liquid_fraction(enthalpy)
    return {
        "temperature": Variable(temperature, "degC", "matrix temperature"),
        "ice_fraction": Variable(loop.law.ice_fraction(state), "1", "ice as a fraction of the initial ice"),
        "frozen_fraction": Variable(frozen, "1", "frozen fraction of the matrix"),
        **own,
    }


def _collect(
    case: Case, loop: Loop, recorder: Recorder, weights: Array, start: np.datetime64 | None, seconds: float
) -> Result:
    times, fields = recorder.times, recorder.fields
    assert times is not None
    air = np.array([loop.air.temperature(time) for time in times])
    series = {"air_temperature": Variable(air, "degC", "air temperature")}
    for name in ("ice_fraction", "frozen_fraction", "vessel_pressure"):
        if name in fields:
            values, units, long_name = fields[name]
            series[f"mean_{name}"] = Variable(values @ weights, units, f"stem mean of {long_name}")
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
    return make_result(case, times, loop.stem.x, dict(fields), dict(series), loop.clock.times, summary, start=start)
