"""The air around a case's stem, and how long it lasts."""

from typing import NamedTuple

import numpy as np

from ..case import Case
from ..errors import InputError
from ..macro.air import DAY, Air, DailyCycle, Readings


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

    from ..weather import read_weather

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
