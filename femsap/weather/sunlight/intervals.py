"""The readings as mean irradiances over intervals of time, with their size checked against the sun's."""

from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ...arrays import Array
from ...durations import DAY, HOUR
from ...errors import InputError
from ..notes import Notes
from ..times.steps import GAP_STEPS
from .course import Course
from .radiation import Radiation
from .timing import Place, sample
from .units import Unit, stated_unit

_RHYTHM = 9  # The usual step at a reading is the median of this many around it.
_DARKEST, _BRIGHTEST = -50.0, 2000.0  # W/m²; beyond a sensor's offset at night, and the sun between bright clouds
_IMPOSSIBLE_SHARE = 0.05  # More such values mean a wrong unit or column, and not a faulty sensor.
# Bounds on the clearness, which is the share of the light above the air that reaches the ground.
_POSSIBLE, _PLAUSIBLE, _TYPICAL = (0.01, 1.6), (0.1, 0.9), (0.2, 0.8)
_DULL_SPELL = 5 * DAY  # A record as short as this may be implausibly dark by chance.
_TWILIGHT = 10.0  # W/m² above the air; a mean below this is polar night, in which the clearness means nothing
_DOUBTFUL_NIGHT, _WRONG_NIGHT = 0.1, 0.3  # of the light falls while the sun is down
_USUAL_UNITS = "W/m2", "MJ/m2", "kW/m2", "Wh/m2", "kWh/m2", "kJ/m2", "J/cm2", "J/m2", "langley"


class Intervals(NamedTuple):
    """In order, in seconds since 1970 in UTC. There may be gaps between them."""

    begins: Array
    ends: Array
    irradiance: Array
    """The mean W/m² on a level surface."""


def intervals(radiation: Radiation, place: Place, offset: float, stamp: float, notes: Notes) -> Intervals:
    """`offset` is the hours by which the file's clock is ahead of UTC, and `stamp` is END, MIDDLE or START."""
    name, values, seconds = radiation.column, radiation.values, radiation.seconds - offset * HOUR
    steps = np.diff(seconds)
    usual = np.full(len(steps), DAY) if radiation.daily else median_filter(steps, _RHYTHM, mode="mirror")
    steps = np.where(steps > GAP_STEPS * usual, usual, steps)
    begins, ends = seconds - stamp * np.append(steps[0], steps), seconds + (1 - stamp) * np.append(steps, steps[-1])

    def in_watts(unit: Unit) -> Array:
        return values * unit.size / (ends - begins if unit.total else 1)

    rows = sample(len(values))
    above_air = _extraterrestrial(begins[rows], ends[rows], place)

    def clearness(unit: Unit) -> float:
        watts = in_watts(unit)[rows]
        watts = np.clip(watts, 0, max(_BRIGHTEST, np.quantile(watts, 1 - _IMPOSSIBLE_SHARE)))
        return float(watts.mean() / max(above_air.mean(), _TWILIGHT))

    fits = {unit: clearness(unit) for unit in map(stated_unit, _USUAL_UNITS) if unit}
    lit = above_air.mean() > _TWILIGHT and values.max() > 0
    unit = radiation.unit or _usual_unit(radiation, fits, lit, notes)
    notes.remarks.insert(0, f'"{name}", in {unit.label}.')
    watts = in_watts(unit)
    impossible = (watts < _DARKEST) | (watts > _BRIGHTEST)
    if values.max() <= 0:
        notes.warn(f'"{name}" is never above 0, so there is no sun. Check that it is the right column.')
    elif lit or clearness(unit) > _POSSIBLE[1]:
        _check_clearness(radiation, unit, clearness(unit), fits, place, notes)
    if impossible.any():
        example = f'{impossible.sum()} values of "{name}", such as {values[impossible][0]:g}, are no sunlight'
        if impossible.all() or (impossible.mean() > _IMPOSSIBLE_SHARE and np.ptp(values[impossible])):
            raise InputError(f"{example}. Check its unit, and that it is global and not net radiation.")
        notes.warn(f"{example} and count as missing.")
    watts = np.where(impossible, 0, np.maximum(watts, 0))
    if lit and not radiation.daily:
        _check_nights(name, watts[rows], above_air, notes)
    return Intervals(begins[~impossible], ends[~impossible], watts[~impossible])


def _extraterrestrial(begins: Array, ends: Array, place: Place) -> Array:
    """The mean over each interval, from a point in each of its hours and from three at least."""
    points = max(ceil((ends - begins).max() / HOUR), 3)
    times = begins[:, None] + np.outer(ends - begins, (np.arange(points) + 0.5) / points)
    return Course(times.ravel(), *place).extraterrestrial.reshape(times.shape).mean(axis=1)


def _usual_unit(radiation: Radiation, fits: dict[Unit, float], lit: bool, notes: Notes) -> Unit:
    """W/m², or MJ/m² for days, if the values bear that out."""
    unit = list(fits)[radiation.daily]
    low, high = _TYPICAL if radiation.daily else _PLAUSIBLE
    if lit and not low <= fits[unit] <= (high if radiation.daily else _POSSIBLE[1]):
        raise InputError(
            f'"{radiation.column}" states no unit, and its values do not fit {unit.label}.{_cure(radiation, fits)}'
        )
    notes.add("That unit is not stated, but fits the values.")
    return unit


def _check_clearness(
    radiation: Radiation, unit: Unit, clearness: float, fits: dict[Unit, float], place: Place, notes: Notes
) -> None:
    dull_by_chance = np.ptp(radiation.seconds) < _DULL_SPELL and _POSSIBLE[0] <= clearness < _PLAUSIBLE[0]
    if dull_by_chance or _PLAUSIBLE[0] <= clearness <= _PLAUSIBLE[1]:
        return
    message = (
        f'"{radiation.column}" is read in {unit.label}, and is then {100 * clearness:.3g}% of the sunlight above the '
        f"air at latitude {place.latitude:g}, where 30 to 70% is usual. Check the unit and the latitude."
        + _cure(radiation, fits)
    )
    if not _POSSIBLE[0] <= clearness <= _POSSIBLE[1]:
        raise InputError(message)
    notes.warn(message)


def _cure(radiation: Radiation, fits: dict[Unit, float]) -> str:
    labels = [unit.label for unit, clearness in fits.items() if _TYPICAL[0] <= clearness <= _TYPICAL[1]]
    example = f'sun.column = "{radiation.number} ({(labels or ["W/m²"])[0]})"'
    return f" {' or '.join(labels)} would fit." * bool(labels) + f" A unit can follow the column, as in {example}."


def _check_nights(name: str, watts: Array, above_air: Array, notes: Notes) -> None:
    share = watts[above_air == 0].sum() / max(watts.sum(), 1e-12)
    message = (
        f'{share:.0%} of the light in "{name}" falls at night. Check the site and its time zone, and that the column '
        "is global solar radiation, and no running or daily total."
    )
    if share > _WRONG_NIGHT:
        raise InputError(message)
    if share > _DOUBTFUL_NIGHT:
        notes.warn(message)
