"""The air and the sun around a case's stem, and how long they last."""

from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...arrays import Array
from ...case import Case
from ...case.checks import check_start
from ...case.messages import literal
from ...case.schema import values_of
from ...case.value_types import temperature_range
from ...durations import DAY
from ...errors import InputError
from ...macro.air import Air, DailyCycle, Readings
from ...macro.sun import Sun
from .sunlight import daylight, steady_beam

if TYPE_CHECKING:
    from ...weather import Weather


class Surroundings(NamedTuple):
    air: Air
    end: float | None
    """The length of the run, unless that depends on the thaw."""
    start: np.datetime64 | None
    source: str
    """What was read from a weather file."""
    initial_temperature: float
    tap_start: float
    """Seconds from the start of the run until the tap is opened."""
    utc_offset: float | None = None
    """The seconds by which the clock of `start` is ahead of UTC, if the case or the weather file says."""
    sun: Sun | None = None
    sun_source: str = ""
    """How the weather file's radiation was understood."""


def surroundings(case: Case, weather: "Weather | None" = None) -> Surroundings:
    """`weather` is the case's own, if that has been read already."""
    surface, end = case.surface, case.time.end
    if not surface.weather:
        assert not isinstance(end, datetime)
        air = DailyCycle(surface.air_temperature, surface.daily_swing)
        five_days = case.base in ("freeze-thaw", "maple") or (case.model == "composite" and surface.daily_swing)
        end = end or (5 * DAY if five_days else None)
        initial = _initial_temperature(case, surface.air_temperature)
        return Surroundings(air, end, None, "", initial, _tap_start(case, end, None), sun=steady_beam(case))
    weather = weather or weather_of(case)
    seconds, temperatures, start = period_of(case, weather)
    source = " ".join([f'"{weather.column}", in {weather.unit}.', *weather.summary.get("notes", ())])
    end, initial = float(seconds[-1]), _initial_temperature(case, _first_days_mean(case, weather))
    tap_start = _tap_start(case, end, start)
    offset = weather._utc_offset if case.site.utc_offset is None or start is None else 3600 * case.site.utc_offset
    sun, sun_source = daylight(case, weather, start, end) if case.sun.column else (steady_beam(case), "")
    air_readings = Readings(seconds, temperatures)
    return Surroundings(air_readings, end, start, source, initial, tap_start, offset, sun, sun_source)


def _initial_temperature(case: Case, mean_air: float) -> float:
    if case.stem.initial_temperature is not None:
        return case.stem.initial_temperature
    check_start(values_of(case), mean_air)
    return mean_air


def _first_days_mean(case: Case, weather: "Weather") -> float:
    """Over as much of that day as the file has, so that a shorter run begins as a longer one does."""
    start = case.time.start
    first = _seconds_until("time.start", start, weather, str(case.surface.weather)) if start else 0.0
    seconds, last = weather.seconds, min(first + DAY, weather.seconds[-1])
    day = np.concatenate([[first], seconds[(seconds > first) & (seconds < last)], [last]])
    return float(np.trapezoid(np.interp(day, seconds, weather.temperature), day) / (last - first))


def _tap_start(case: Case, end: float | None, start: np.datetime64 | None) -> float:
    """A tap that was opened before the run is open from its start."""
    moment = case.tap.start or 0.0
    setting = f"tap.start = {literal(moment)}"
    if isinstance(moment, datetime):
        if start is None:
            raise InputError(
                f'{setting} is a date, but {case.surface.weather} has only elapsed times. Give a time, such as "2 d".'
            )
        first = start.astype("datetime64[s]").item()
        seconds, ends = (moment - first).total_seconds(), f"ends at {first + timedelta(seconds=end or 0)}"
    else:
        seconds, setting, ends = moment, f"tap.start = {moment / DAY:g} d", f"lasts {(end or 0) / DAY:g} d"
    if end and seconds >= end:
        raise InputError(
            f"{setting} lies after the run, which {ends}. Open the tap earlier, or set tap.conductance = 0 to keep "
            "it closed."
        )
    return max(seconds, 0.0)


def weather_of(case: Case) -> "Weather":
    """The whole of the case's weather."""
    from ...weather.reader import Weather, read_named
    from ...weather.sunlight.radiation import Radiation

    surface, source = case.surface, case.surface.weather
    assert source
    dayfirst = surface.weather_dates == "dayfirst" if surface.weather_dates else None
    if isinstance(source, str):
        return read_named(source, source, surface.weather_column, surface.weather_unit, dayfirst, case.sun.column)
    content = source.content()
    if source.kind == "weather":
        if content.get("_radiation"):
            content["_radiation"] = Radiation.from_json(content["_radiation"])
        return Weather(**content | {"start": content["start"] and np.datetime64(content["start"])})
    with TemporaryDirectory() as folder:
        (path := Path(folder, "series.csv")).write_text(content, encoding="utf-8")
        return read_named(path, str(source), "2", surface.weather_unit, dayfirst)


def period_of(case: Case, weather: "Weather") -> tuple[Array, Array, np.datetime64 | None]:
    """The times and temperatures from `time.start` to `time.end`, and the date of the first, which is at 0 s."""
    start, end, file = case.time.start, case.time.end, str(case.surface.weather)
    seconds, temperatures, first = weather.seconds, weather.temperature, 0.0
    if start:
        first = _seconds_until("time.start", start, weather, file)
        seconds = seconds - first
    length = _seconds_until("time.end", end, weather, file) - first if isinstance(end, datetime) else end
    if length and length > seconds[-1]:
        raise InputError(
            f"time.end = {length / DAY:g} d lies beyond {file}, which covers {seconds[-1] / DAY:g} d"
            f"{' after time.start' if start else ''}. Shorten it, or leave it out to run to the file's end."
        )
    if start or end:
        length = length or seconds[-1]
        cut = np.concatenate([[0], seconds[(seconds > 0) & (seconds < length)], [length]])
        seconds, temperatures = cut, np.interp(cut, seconds, temperatures)
    coldest, hottest, (low, high) = temperatures.min(), temperatures.max(), temperature_range(case.model)
    if coldest < low or hottest > high:
        raise InputError(f"{file} runs from {coldest:g} to {hottest:g}. Give it in °C, between {low:g} and {high:g}.")
    if case.model == "ice-bars" and case.cell.formulation == "one-phase" and coldest < 0:
        raise InputError(
            f"{file} has frost, down to {coldest:g} °C, but one-phase ice bars can only melt. "
            'Freezing needs cell.formulation = "two-phase".'
        )
    return seconds, temperatures, None if weather.start is None else weather.start + np.timedelta64(round(first), "s")


def _seconds_until(key: str, moment: datetime, weather: "Weather", file: str) -> float:
    """From the first reading to a moment at which the run can start or end, whichever `key` names."""
    setting = f"{key} = {literal(moment)}"
    if weather.start is None:
        raise InputError(f"{setting} is a date, but {file} has only elapsed times. Remove it, or give the file dates.")
    first, span = weather.start.astype("datetime64[s]").item(), float(weather.seconds[-1])
    last, seconds = first + timedelta(seconds=span), (moment - first).total_seconds()
    if key == "time.start":
        if seconds < 0 and moment == datetime(first.year, first.month, first.day):
            return 0.0  # The file's first day, although its readings begin after midnight.
        if 0 <= seconds < span:
            return seconds
    # A clock that went on to summer time shows a later last reading than the elapsed time gives.
    elif first < moment <= max(last, datetime.fromisoformat(weather.summary.get("last") or str(last))):
        return min(seconds, span)
    raise InputError(f"{setting} must lie within {file}, which runs from {first} to {last}. Choose a date in between.")
