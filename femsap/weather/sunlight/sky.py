"""The light of the sun and of the sky at regular times, which keeps the energy of each reading."""

from math import ceil, floor
from typing import NamedTuple

import numpy as np
from pvlib import clearsky, irradiance
from scipy.ndimage import convolve1d

from ...arrays import Array
from ...durations import DAY, HOUR, YEAR
from ...errors import InputError
from ..notes import Notes
from .course import Course
from .intervals import Intervals
from .timing import Place

SPACING = 600.0  # s
YEARS_LIMIT = 50  # of a run, whose light then takes 100 MB
_WINDOW = 3  # spacings. Light is averaged over the longest time step, so that such steps sample all of its energy.
_BLOCK = 50_000  # times that are worked out at once
_MARGIN = round(3 * DAY / SPACING)  # around a block, for the readings that reach into it and those that fill its gaps
_NIGHT = 1e-3  # W/m² of clear sky, so that its running total always rises
_ABOVE_CLEAR = 1.5  # Light beyond this many clear skies is twilight or a clock's error, and is spread evenly.
_SHORT_GAP = 3 * HOUR  # It gets the cloudiness of the hour on each side, and a longer one that of the day.
_GLIMPSE = 6e4  # J/m² of clear sky; less tells little about the clouds
_USUAL_CLOUDS = 0.65  # of the clear sky's light, where no reading is near
_LONG_GAP = 6 * HOUR  # of daylight
_MOST_GUESSED = 0.5  # of a run's daylight


class Sky(NamedTuple):
    """W/m², at times that are `SPACING` apart and are to be joined by straight lines."""

    first: float
    """Seconds from the start of the run, and not above 0."""
    beam: Array
    """(times, 3): toward the sun, as east, north and up. Its length is the direct normal irradiance."""
    diffuse: Array
    """On a level surface."""


def sky_over(readings: Intervals, place: Place, start: float, length: float, name: str, notes: Notes) -> Sky:
    """For a run of this length from a time in UTC."""
    if length > YEARS_LIMIT * YEAR:
        raise InputError(f"a run with its sun has a limit of {YEARS_LIMIT} years. Give time.start and time.end.")
    first, last = floor(start / SPACING - 0.5), ceil((start + length) / SPACING) + 1
    blocks = [_block(readings, place, low, min(low + _BLOCK, last)) for low in range(first, last, _BLOCK)]
    light, daylight, guessed = map(np.concatenate, zip(*blocks, strict=True))
    if (missing := SPACING * guessed[daylight].sum()) > _LONG_GAP:
        share = guessed[daylight].mean()
        day = np.datetime64(int((first + np.argmax(daylight & (guessed > 0.5))) * SPACING // DAY), "D")
        gaps = f'"{name}" lacks {missing / HOUR:.0f} h or {share:.0%} of the run\'s daylight, first on {day}.'
        if share > _MOST_GUESSED:
            raise InputError(f"{gaps} Choose a period that has radiation, with time.start and time.end.")
        notes.warn(f"{gaps} The gaps get the cloudiness of the readings around them.")
    return Sky((first + 0.5) * SPACING - start, light[:, :3], light[:, 3])


def view_factors(normals: Array) -> tuple[Array, Array]:
    """The shares of an evenly bright sky's and ground's light that surfaces get."""
    tilt = np.degrees(np.arccos(np.clip(normals[:, 2], -1, 1)))
    return irradiance.isotropic(tilt, 1.0), irradiance.get_ground_diffuse(tilt, 1.0, albedo=1.0)


def _block(readings: Intervals, place: Place, first: int, last: int) -> tuple[Array, Array, Array]:
    """For these spacings since 1970: the beam beside the diffuse light, whether it is day, and the share in gaps."""
    edges = SPACING * np.arange(first - _MARGIN, last + _MARGIN + 1)
    course = Course(edges[:-1] + SPACING / 2, *place)
    clear = course.clear_sky
    level, guessed = _spread(readings, edges, clear)
    light = convolve1d(_split(level, course), np.full(_WINDOW, 1 / _WINDOW), axis=0)
    inner = slice(_MARGIN, -_MARGIN)
    return light[inner], clear[inner] > 0, guessed[inner]


def _spread(readings: Intervals, edges: Array, clear: Array) -> tuple[Array, Array]:
    """The mean global irradiance between the edges, and the share of it that has no reading.

    Within its interval, a reading's energy follows the clear sky's course.
    """
    within = slice(readings.begins.searchsorted(edges[0]), readings.ends.searchsorted(edges[-1], "right"))
    begins, ends, watts = (array[within] for array in readings)
    # The pieces between these times are gaps, most of them of no length, and readings in turn.
    times = np.maximum.accumulate(np.concatenate([edges[:1], np.column_stack([begins, ends]).ravel(), edges[-1:]]))
    lengths, is_gap = np.diff(times), np.arange(len(times) - 1) % 2 == 0
    clear_by_edge = _running(SPACING * (clear + _NIGHT))
    clear_by_time = np.interp(times, edges, clear_by_edge)
    possible, energy = np.diff(clear_by_time), np.zeros(len(lengths))
    energy[~is_gap] = watts * lengths[~is_gap]
    shaped = np.where(lengths < DAY, np.minimum(energy, _ABOVE_CLEAR * possible), energy)
    even = energy - shaped

    reach = np.where(lengths[is_gap] <= _SHORT_GAP, HOUR, DAY)
    measured, cloudless = (
        np.interp(times[1::2] + reach, times, total) - np.interp(times[::2] - reach, times, total)
        for total in (_running(shaped), _running(possible * ~is_gap))
    )
    shaped[is_gap] = possible[is_gap] * (measured + _USUAL_CLOUDS * _GLIMPSE * watts.any()) / (cloudless + _GLIMPSE)

    total = np.interp(clear_by_edge, clear_by_time, _running(shaped)) + np.interp(edges, times, _running(even))
    guessed = np.interp(edges, times, _running(lengths * is_gap))
    return np.maximum(np.diff(total), 0) / SPACING, np.diff(guessed) / SPACING


def _running(amounts: Array) -> Array:
    return np.append(0, np.cumsum(amounts))


def _split(level: Array, course: Course) -> Array:
    """By Erbs's correlation. A low sun's beam is the quotient of two small numbers, so the cleanest air's bounds it."""
    direct = irradiance.erbs(level, course.zenith, course.days)["dni"]
    above_air = irradiance.get_extra_radiation(course.days)
    elevation = np.maximum(90 - course.zenith, 1)
    cleanest = clearsky.simplified_solis(elevation, aod700=0, precipitable_water=0.2, dni_extra=above_air)["dni"]
    beam = np.minimum(direct, cleanest)[:, None] * course.directions
    return np.column_stack([beam, level - beam[:, 2]])
