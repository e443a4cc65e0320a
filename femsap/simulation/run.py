"""Runs a case from its start to its end."""

import warnings
from collections.abc import Callable
from time import perf_counter

import numpy as np

from ..case import Case, load_case
from ..case.checks import SAVED_VALUES
from ..errors import FemsapWarning
from ..macro.air import DAY
from ..micro.law import CellLaw
from .assembly import build_loop
from .outputs import collect, start_recorder
from .result import Result
from .surroundings import surroundings
from .tensor import cell_pi

YEAR = 365 * DAY
_OUTPUTS = 301  # saved times, which are enough for smooth curves
_OUTPUT_INTERVAL = 1800.0  # s between saved times while the air varies, in a run of a day or more
_OUTPUTS_UNTIL_THAW = 2000  # at most, where the air varies and the end is not known, since as many levels are held
_PAST_THAW = 1.05  # the run's length over its thaw time, so that the figures show the thaw's end
_ENERGY_LOST = 1e-6  # a residual that round-off cannot explain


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
    varies = bool(np.ptp(air.extremes))
    most = SAVED_VALUES // len(loop.stem.x) if end else _OUTPUTS_UNTIL_THAW if varies else _OUTPUTS
    recorder = start_recorder(loop, case.time.outputs or most)
    if end is None:
        for level in loop.levels(YEAR):
            recorder.add(level)
            if progress:
                progress(max(level.time / YEAR, loop.clock.thawed_share**2 / _PAST_THAW))
            if loop.clock.thaw_time is not None:
                break
        end = min(_PAST_THAW * (loop.clock.thaw_time or YEAR), YEAR)
    half_hours = round(end / _OUTPUT_INTERVAL) + 1 if varies else 0
    outputs = case.time.outputs or min(half_hours if half_hours > DAY / _OUTPUT_INTERVAL else _OUTPUTS, most)
    recorder.schedule(np.linspace(0, end, outputs))
    for level in loop.levels(end):
        recorder.add(level)
        if progress:
            progress(level.time / end)
    recorder.flush()
    result = collect(case, loop, recorder, start, perf_counter() - started)
    if source:
        result.dataset["air_temperature"].attrs["source"] = source
    if law is not None:
        result.dataset.attrs["cell_law"] = type(law).__qualname__
    if (residual := result.summary["energy_residual"]) > _ENERGY_LOST:
        message = f"energy is not conserved (residual {residual:.1e}): the cells do not store the heat that they take"
        warnings.warn(message, FemsapWarning, stacklevel=3)
    return result
