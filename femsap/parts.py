"""Builds the stem, its air and its cells from a case."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .case import Case
from .cell.geometry import holed_square
from .cell.meshing.rings import RINGS
from .cell.problem import homogenize
from .coupling.loop import Loop
from .errors import InputError
from .macro.air import DAY, Air, DailyCycle, Readings
from .macro.stem import Stem, radial_basis
from .materials import Material, freezing_point
from .micro.annulus import Annulus
from .micro.disc import Disc
from .micro.hydraulics import Fiber, Hydraulics, Roots, Vessel
from .micro.ice_bars import IceBars
from .micro.law import CellLaw
from .micro.sap import SapCell
from .micro.two_phase import TwoPhaseBars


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


class Surroundings(NamedTuple):
    air: Air
    end: float | None
    """Of the run, unless that depends on the thaw."""
    start: np.datetime64 | None = None
    source: str = ""
    """What was read from a weather file."""


def surroundings(case: Case) -> Surroundings:
    surface, end = case.surface, case.time.end
    if not surface.weather:
        air = DailyCycle(surface.air_temperature, surface.daily_swing)
        return Surroundings(air, end or (5 * DAY if case.base == "freeze-thaw" else None))

    from .weather import read_weather

    dayfirst = surface.weather_dates == "dayfirst" if surface.weather_dates else None
    weather = read_weather(surface.weather, column=surface.weather_column, unit=surface.weather_unit, dayfirst=dayfirst)
    span, coldest = float(weather.seconds[-1]), weather.temperature.min()
    if end and end > span:
        raise InputError(
            f"time.end = {end / DAY:g} d lies beyond {surface.weather}, which covers {span / DAY:g} d. "
            "Shorten it, or leave it out to run the whole file."
        )
    if case.model == "ice-bars" and case.cell.formulation == "one-phase" and coldest < 0:
        raise InputError(
            f"{surface.weather} has frost, down to {coldest:g} °C, but one-phase ice bars can only melt. "
            'Freezing needs cell.formulation = "two-phase".'
        )
    source = " ".join([f'"{weather.column}", in {weather.unit}.', *weather.summary["notes"]])
    return Surroundings(Readings(weather.seconds, weather.temperature), end or span, weather.start, source)


def build_loop(case: Case, pi: float, air: Air, law: CellLaw | None = None) -> Loop:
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
    law = _law(case, material, air) if law is None else law
    return Loop(stem, law, air, case.stem.initial_temperature, case.numerics.tolerance)


@lru_cache(maxsize=64)
def _holed_pi(hole: float) -> float:
    return float(homogenize(holed_square(hole), rtol=1e-8).tensor[0, 0])


def _law(case: Case, matrix: Material, air: Air) -> CellLaw:
    cell, merge = case.cell, case.cell.after_melt == "merge"
    rings = case.numerics.rings or RINGS[cell.formulation]
    if cell.formulation == "two-phase":
        disc, start = Disc(cell.interface_radius, matrix, rings), case.stem.initial_temperature
        return TwoPhaseBars(disc, cell.size, case.ice_bar.radius, merge, start, min(start, *air.extremes))
    annulus = Annulus(cell.interface_radius, matrix.conductivity, matrix.heat_capacity, rings)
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
