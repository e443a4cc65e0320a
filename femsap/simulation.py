"""Builds the stem and its cells from a case, runs the loop and collects the result."""

from collections.abc import Callable
from functools import lru_cache, partial
from time import perf_counter
from typing import Any

import numpy as np

from .arrays import Array
from .case import Case, load_case
from .case.checks import SAVED_VALUES
from .cell.geometry import holed_square
from .cell.meshing.rings import ANNULUS_RINGS
from .cell.problem import homogenize
from .coupling.history import snapshot
from .coupling.loop import Loop
from .coupling.recorder import Recorder
from .errors import InputError
from .macro.air import DAY, DailyCycle
from .macro.stem import Stem, radial_basis
from .materials import Material, freezing_point
from .micro.annulus import Annulus
from .micro.hydraulics import Fiber, Hydraulics, Roots, Vessel
from .micro.ice_bars import IceBars
from .micro.law import CellLaw, Variable
from .micro.sap import SapCell
from .result import Result, make_result

YEAR = 365 * DAY
_OUTPUTS = 301


def simulate(case: Case, *, progress: Callable[[float], None] | None = None) -> Result:
    """Run a case. `progress` is called after each step with the share of the work that is done."""
    case = load_case(case)
    started = perf_counter()
    return solve_stem(case, cell_pi(case), progress, perf_counter() - started)


def cell_pi(case: Case) -> float:
    """Π along the radius: that of `cell.geometry`, or else of the square cell with its hole."""
    cell = case.cell
    if not cell.geometry:
        return _holed_pi(cell.interface_radius / cell.size)
    try:
        solved = homogenize(cell.geometry, conductivity=cell.geometry_conductivity, threshold=cell.geometry_threshold)
    except InputError as error:
        raise InputError(f"cell.geometry: {error}") from None
    if solved.tensor[0, 0] <= 1e-12 * min(filter(None, solved.conductivities.values())):
        raise InputError(
            f"cell.geometry: {cell.geometry} has Pi_xx = 0, as no path leads across it along x, the stem's radius. "
            "Turn the cell, or give its holes a value in cell.geometry_conductivity."
        )
    return float(solved.tensor[0, 0])


def solve_stem(case: Case, pi: float, progress: Callable[[float], None] | None = None, spent: float = 0.0) -> Result:
    """Run a case whose Π is known, and took `spent` seconds to find."""
    started = perf_counter() - spent
    loop = _loop(case, pi)
    end = case.time.end
    weights = loop.stem.volumes / loop.stem.volumes.sum()
    most = SAVED_VALUES // len(weights) if end else 2000 if np.ptp(loop.air.extremes) else _OUTPUTS
    recorder = Recorder(loop.first, partial(_observe, loop), weights, case.time.outputs or most)
    if end is None:
        for level in loop.levels(YEAR):
            recorder.add(level)
            if progress:
                progress(max(level.time / YEAR, 0.95 * float(np.isfinite(loop.clock.times).mean()) ** 2))
            if loop.clock.thaw_time is not None:
                break
        end = min(1.05 * (loop.clock.thaw_time or YEAR), YEAR)
    half_hours = round(end / 1800) + 1 if np.ptp(loop.air.extremes) else 0
    outputs = case.time.outputs or min(_OUTPUTS if half_hours < 200 else half_hours, most)
    recorder.schedule(np.linspace(0, end, outputs))
    for level in loop.levels(end):
        recorder.add(level)
        if progress:
            progress(level.time / end)
    recorder.flush()
    return _collect(case, loop, recorder, weights, perf_counter() - started)


def _loop(case: Case, pi: float) -> Loop:
    matrix = case.matrix
    material = Material(
        matrix.conductivity * matrix.conductivity_factor,
        matrix.conductivity_frozen * matrix.conductivity_factor,
        matrix.heat_capacity,
        matrix.heat_capacity_frozen,
        matrix.latent_heat,
        matrix.plateau_capacity,
        freezing_point(case.vessel.sugar) if case.model == "sap" else 0.0,
    )
    hole = case.cell.interface_radius / case.cell.size
    basis = radial_basis(case.stem.radius, case.numerics.elements)
    power = int(case.stem.shape == "cylinder")
    stem = Stem(basis, power, material, pi, 1 - np.pi * hole**2, case.surface.heat_transfer)
    air = DailyCycle(case.surface.air_temperature, case.surface.daily_swing)
    return Loop(stem, _law(case, material), air, case.stem.initial_temperature, case.numerics.tolerance)


@lru_cache(maxsize=64)
def _holed_pi(hole: float) -> float:
    return float(homogenize(holed_square(hole), rtol=1e-8).tensor[0, 0])


def _law(case: Case, matrix: Material) -> CellLaw:
    cell, merge = case.cell, case.cell.after_melt == "merge"
    annulus = Annulus(
        cell.interface_radius, matrix.conductivity, matrix.heat_capacity, case.numerics.rings or ANNULUS_RINGS
    )
    if case.model == "ice-bars":
        return IceBars(annulus, cell.size, case.ice_bar.radius, merge)
    water = Hydraulics(
        Fiber(**dict(case.fiber)),
        Vessel(**dict(case.vessel)),
        Roots(**dict(case.roots)),
        case.water.surface_tension,
        case.stem.initial_temperature,
    )
    return SapCell(annulus, cell.size, merge, water, matrix)


def _observe(loop: Loop, values: Array) -> dict[str, Variable]:
    state, temperature, enthalpy = snapshot(values)
    frozen = 1 - loop.stem.material.liquid_fraction(enthalpy)
    return {
        "temperature": Variable(temperature, "degC", "matrix temperature"),
        "ice_fraction": Variable(loop.law.ice_fraction(state), "1", "ice as a fraction of the initial ice"),
        "frozen_fraction": Variable(frozen, "1", "frozen fraction of the matrix"),
        **loop.law.variables(state, temperature),
    }


def _collect(case: Case, loop: Loop, recorder: Recorder, weights: Array, seconds: float) -> Result:
    times, fields = recorder.times, recorder.fields
    assert times is not None
    air = np.array([loop.air.temperature(time) for time in times])
    series = {"air_temperature": Variable(air, "degC", "air temperature")}
    for name in ("ice_fraction", "frozen_fraction", "vessel_pressure"):
        if name in fields:
            values, units, long_name = fields[name]
            series[f"mean_{name}"] = Variable(values @ weights, units, f"stem mean of {long_name}")
    summary: dict[str, Any] = {
        "thaw_time_s": loop.clock.thaw_time,
        "pi": loop.stem.pi,
        "matrix_fraction": loop.stem.fraction,
        "energy_residual": loop.energy_residual(),
        "steps": loop.history.steps,
        "solve_seconds": seconds,
    }
    if "vessel_pressure" in fields:
        saved, stepped = series["mean_vessel_pressure"].values, recorder.means()["vessel_pressure"]
        summary["vessel_pressure_initial_Pa"] = float(saved[0])
        summary["vessel_pressure_final_Pa"] = float(saved[-1])
        summary["vessel_pressure_peak_Pa"] = float(max(stepped.max(), saved.max()))
    return make_result(case, times, loop.stem.x, dict(fields), dict(series), loop.clock.times, summary)
