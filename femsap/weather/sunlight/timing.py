"""When the light of each reading fell: the offset of the file's clock, and where a stamp lies in its interval."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...durations import DAY, HOUR
from ...errors import InputError
from ..notes import Notes
from .course import Course
from .radiation import END, MIDDLE, START, Radiation

_SAMPLES = 2000  # readings that are held against the sun
_LAGS = np.arange(-12, 12, 1 / 12)  # h
_DUSK = 0.01  # of the brightest readings; less is a sensor's offset
_FLATTENING = 0.3  # With this power of the light, dawn and dusk count for more than clouds do.
_PEAK = 0.1  # Correlations within this of the best make up its peak.
_CLOSE_FIT = 0.9  # Real sunlight correlates better than this, whatever the clouds.
_FOLLOWS = 0.7  # the least correlation of readings that follow the sun
_SURE_DAYS, _SURE_FIT = 2.9, 0.99  # Fewer days tell the time to a quarter of an hour only if they are so cloudless.
_WHOLE_DAY = 0.9 * DAY  # Part of a day may look like any other part.
_DOUBTFUL_LAG, _WRONG_LAG = 0.75, 2.5  # h
_CLOUD_LAG = 0.5  # h by which the clouds of a single day may move its light
_FAVOUR = 0.15  # h of misfit that END is forgiven, as the commonest stamp
_WIDEST_ZONE = 3.5  # h; no civil clock is further from solar time
_SLOWEST_ZONE = 0.75  # h; hardly any is further behind it
_OTHER_HEMISPHERE = 3  # If the opposite latitude leaves this many times less misfit, the sign is in doubt.
_MEANINGS = {END: "the interval before its time", MIDDLE: "its own time", START: "the interval after its time"}


class Place(NamedTuple):
    latitude: float
    longitude: float


class _Fit(NamedTuple):
    lag: float
    """Hours to add to the stamps, so that the readings follow the sun best."""
    correlation: float
    sure: bool
    """Whether the lag is good to about a quarter of an hour."""


def sample(count: int) -> Array:
    """Some of so many rows, always the same ones. A regular choice might hit one hour of the day."""
    return np.sort(np.random.default_rng(0).choice(count, min(count, _SAMPLES), replace=False))


def timing(radiation: Radiation, place: Place, offset: float | None, notes: Notes) -> tuple[float, float]:
    """For readings through the day: the clock's offset in hours, and END, MIDDLE or START."""
    stamps = [END, MIDDLE, START] if radiation.stamp is None else [radiation.stamp]
    if radiation.values.max() <= 0 or (offset is not None and np.ptp(radiation.seconds) < _WHOLE_DAY):
        return offset or 0.0, stamps[0]
    step = float(np.median(np.diff(radiation.seconds))) / HOUR
    lags = {stamp: (MIDDLE - stamp) * step for stamp in stamps}
    fit = _fit(radiation, place, offset or 0.0, notes)
    if offset is None:
        offset, stamp = _inferred_offset(radiation.column, fit, lags, place, notes)
    else:
        misfits = {stamp: abs(fit.lag - lag) - _FAVOUR * (stamp == END) for stamp, lag in lags.items()}
        stamp = min(stamps, key=misfits.__getitem__) if fit.sure else stamps[0]
        _check_offset(radiation.column, fit, lags, stamp, place, offset, notes)
    notes.add(f"Each value stands for {_MEANINGS[stamp]}.")
    return offset, stamp


def offset_of_days(place: Place, stated: float | None, given: float | None, daily_air: bool, notes: Notes) -> float:
    """For daily totals, which cannot show the time of noon. Air that is daily too was given a course in local time."""
    local, offset = float(round(place.longitude / 15)), stated if given is None else given
    if offset is not None and (_is_civil(offset, place) or (offset == 0 and not daily_air)):
        return offset
    if given is None and daily_air:
        notes.add(f"The days are taken as local, on a clock at {_zone(local)}.")
        return local
    if offset is None:
        raise InputError(
            "it does not say by how much its clock is ahead of UTC, and daily radiation cannot show that. "
            f"Give site.utc_offset, which for local standard time is about {local:g}."
        )
    noon = _clock(12 + offset - place.longitude / 15)
    raise InputError(
        f"at longitude {place.longitude:g} and on a clock at {_zone(offset)}, the sun would be highest at {noon}. "
        f"Check the sign of site.longitude, which is negative in the west, or give site.utc_offset = {local:g}."
    )


def _fit(radiation: Radiation, place: Place, offset: float, notes: Notes) -> _Fit:
    rows = sample(len(radiation.seconds))
    seconds, values = radiation.seconds[rows], radiation.values[rows]
    brightest = np.quantile(values, 0.98)
    light = np.clip(values - _DUSK * brightest, 0, max(brightest, 0)) ** _FLATTENING
    light -= light.mean()
    course = Course(seconds - offset * HOUR, *place)

    def correlations(latitude: float, lags: Array) -> Array:
        sun = np.maximum(course.heights(latitude, lags) - _DUSK, 0) ** _FLATTENING
        sun -= sun.mean(axis=1, keepdims=True)
        return sun @ light / np.maximum(np.linalg.norm(sun, axis=1) * np.linalg.norm(light), 1e-12)

    found = correlations(place.latitude, _LAGS)
    # The peak's top is rippled, where dawn or dusk passes the readings' times, so its middle is taken.
    best = float(found.max())
    lag = np.angle([np.maximum(found - best + _PEAK, 0) @ np.exp(1j * np.pi * _LAGS / 12)]) * 12 / np.pi
    days = len(np.unique(seconds // DAY)) if np.ptp(seconds) > _SURE_DAYS * DAY else np.ptp(seconds) / DAY
    if days >= _SURE_DAYS and _OTHER_HEMISPHERE * (1 - correlations(-place.latitude, lag)[0]) < 1 - best:
        notes.warn(
            f'The days in "{radiation.column}" are as long as at latitude {-place.latitude:g}, and not '
            f"{place.latitude:g}. Check the sign of site.latitude, and the dates."
        )
    sure = best > _FOLLOWS if days >= _SURE_DAYS else best > _SURE_FIT and days * DAY >= _WHOLE_DAY
    return _Fit(float(lag[0]), best, sure)


def _fitting_offset(fit: _Fit, lags: dict[float, float], place: Place, offset: float) -> tuple[float, float]:
    """The offset that fits in place of this one, and the stamp that goes with it.

    An hour's end on one clock is its start on the next, so the likelier clock decides, and then the commoner stamp.
    """
    exact = {stamp: offset + lag - fit.lag for stamp, lag in lags.items()}
    solar = place.longitude / 15

    def zone(hours: float) -> float:
        same = [round(2 * hours) / 2 + day for day in (-24, 0, 24)]
        return min((hours for hours in same if -12 <= hours <= 14), key=lambda hours: abs(hours - solar))

    def oddness(stamp: float) -> tuple[bool, bool, bool]:
        hours = zone(exact[stamp])
        return hours % 1 != 0, hours != 0, hours < solar - _SLOWEST_ZONE

    stamp = min(exact, key=oddness)
    return zone(exact[stamp]), stamp


def _inferred_offset(name: str, fit: _Fit, lags: dict[float, float], place: Place, notes: Notes) -> tuple[float, float]:
    if not fit.sure:
        raise InputError(
            f'it does not say by how much its clock is ahead of UTC, and "{name}" does not show that clearly. Give '
            f"site.utc_offset: 0 for UTC, or about {round(place.longitude / 15)} for local standard time."
        )
    offset, stamp = _fitting_offset(fit, lags, place, 0.0)
    odd = offset and not _is_civil(offset, place)
    notes.warn(
        f"Its clock is taken as {_zone(offset)}, "
        f'at which "{name}" follows the sun if a value is for {_MEANINGS[stamp]}. '
        + (
            f"That is no clock for longitude {place.longitude:g}, so check site.longitude and its sign."
            if odd
            else f"To confirm that, give site.utc_offset = {offset:g}."
        )
    )
    return offset, stamp


def _check_offset(
    name: str, fit: _Fit, lags: dict[float, float], stamp: float, place: Place, offset: float, notes: Notes
) -> None:
    early = (fit.lag - lags[stamp] + 12) % 24 - 12
    if fit.correlation < _FOLLOWS or abs(early) < _DOUBTFUL_LAG + _CLOUD_LAG * (not fit.sure):
        return  # Readings that do not follow the sun at any hour show as light at night.
    noon = 12 + offset - place.longitude / 15
    mirrored = abs((early + 2 * place.longitude / 15 + 12) % 24 - 12) < min(1.5, abs(early) / 2)
    message = (
        f'"{name}" peaks at about {_clock(noon - early)}, but at longitude {place.longitude:g} and on a clock at '
        f"{_zone(offset)} the sun is highest at about {_clock(noon)}"
        f"{', so that the radiation peaks at night' * (abs(early) > 6)}. The time zone seems wrong: "
        f"site.utc_offset = {_fitting_offset(fit, lags, place, offset)[0]:g} would fit."
    )
    if mirrored:
        message += f" So would site.longitude = {-place.longitude:g}, since east is positive and west negative."
    if fit.correlation < _CLOSE_FIT:
        message += " Or the column holds something else, such as each day's running total."
    if abs(early) >= _WRONG_LAG:
        raise InputError(message)
    notes.warn(message)


def _is_civil(offset: float, place: Place) -> bool:
    return abs((offset - place.longitude / 15 + 12) % 24 - 12) <= _WIDEST_ZONE


def _zone(offset: float) -> str:
    return f"UTC{offset:+g}" if offset else "UTC"


def _clock(hours: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(hours * 6) * 10 % 1440, 60))
