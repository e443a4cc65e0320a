"""The sun of a case."""

import warnings
from typing import TYPE_CHECKING

import numpy as np

from ...case import Case
from ...durations import HOUR
from ...errors import FemsapWarning, InputError, blaming
from ...macro.sun import Daylight, SteadyBeam, Sun

if TYPE_CHECKING:
    from ...weather import Weather
    from ...weather.sunlight.radiation import Radiation


def steady_beam(case: Case) -> Sun | None:
    sun = case.sun
    return SteadyBeam(sun.absorptance * sun.beam, sun.azimuth) if sun.beam else None


def daylight(case: Case, weather: "Weather", start: np.datetime64 | None, end: float) -> tuple[Sun, str]:
    """The sun of `sun.column` over a run from this date, and a few sentences on how the file was understood."""
    file = case.surface.weather
    with blaming(file):
        sun, remarks, doubts = _daylight(case, weather, start, end)
    for doubt in doubts:
        warnings.warn(f"{file}: {doubt}", FemsapWarning, stacklevel=5)
    return sun, " ".join(remarks)


def _daylight(
    case: Case, weather: "Weather", start: np.datetime64 | None, end: float
) -> tuple[Sun, list[str], list[str]]:
    radiation = _radiation_of(case, weather)
    if start is None:
        raise InputError("it has only elapsed times, but the sun's position needs dates. Give it a start.")
    latitude, longitude, offset = (
        stated if (given := getattr(case.site, name)) is None else given
        for name, stated in radiation.site._asdict().items()
    )
    if latitude is None or longitude is None:
        keys = [key for key, value in (("site.latitude", latitude), ("site.longitude", longitude)) if value is None]
        raise InputError(
            f"it states no site, which the sun's position needs. Give {' and '.join(keys)}, in degrees north and "
            "east: Vermont is at 44 and -73."
        )
    from ...weather.notes import Notes
    from ...weather.sunlight.intervals import intervals
    from ...weather.sunlight.radiation import START
    from ...weather.sunlight.sky import SPACING, sky_over, view_factors
    from ...weather.sunlight.timing import Place, offset_of_days, timing

    place, notes, sun = Place(latitude, longitude), Notes([*radiation.remarks], [*radiation.doubts]), case.sun
    if radiation.daily:
        daily_air = bool(weather.summary.get("daily_curve")) or np.median(np.diff(weather.seconds)) > 20 * HOUR
        offset, stamp = offset_of_days(place, radiation.site.utc_offset, case.site.utc_offset, daily_air, notes), START
    else:
        offset, stamp = timing(radiation, place, offset, notes)
    notes.add(f"The site is at latitude {latitude:g} and longitude {longitude:g}, on a clock at UTC{offset:+g}.")
    readings = intervals(radiation, place, offset, stamp, notes)
    first = start.astype("datetime64[s]").astype(float) - HOUR * offset
    sky = sky_over(readings, place, first, end, radiation.column, notes)
    share = sun.absorptance * (1 - sun.shade)
    light = Daylight(sky.first, SPACING, share * sky.beam, share * sky.diffuse, sun.ground_albedo, view_factors)
    return light, notes.remarks, notes.doubts


def _radiation_of(case: Case, weather: "Weather") -> "Radiation":
    """A file was read for `sun.column`. An object has only what `read_weather` found by itself."""
    from ...weather.sunlight.radiation import is_auto

    radiation, wanted = weather._radiation, case.sun.column
    if radiation is None:
        raise InputError(
            "it holds no radiation, which sun.column needs. Give surface.weather the path of a file that has a column "
            "of global radiation, or remove sun.column."
        )
    if isinstance(case.surface.weather, str) or is_auto(wanted) or wanted in (radiation.column, str(radiation.number)):
        return radiation
    raise InputError(
        f'of its file\'s radiation it holds only "{radiation.column}". Set sun.column = "auto", or to read '
        f'"{wanted}" give surface.weather the path of the file.'
    )
