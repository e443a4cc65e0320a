"""A column's unit, its marks for missing values, and its values in °C."""

import re

import numpy as np

from ..arrays import Array
from ..errors import InputError
from .notes import UNIT, Notes
from .vocabulary import plain_words

COLDEST, HOTTEST = -90.0, 60.0  # °C, just beyond the records

_SCALES = {"C": (1.0, 0.0), "F": (1.8, 32.0), "K": (1.0, 273.15), "0.1C": (10.0, 0.0), "0.1F": (18.0, 320.0)}
_SPELLINGS = {
    "C": r"(?:deg\w*|grad\w*|o|air ?t|te?mp|t)?c|cel[cs]ius|centigrade",
    "F": r"(?:deg\w*|grad\w*|o|air ?t|te?mp|t)?f|fahrenheit",
    "K": r"(?:deg\w*|air ?t|te?mp|t)?k|kelvins?",
}
_TENTHS = re.compile(r"(?<![\d.])0[.,]1(?!\d| ?m\b)|1/10|tenth|zehntel|dixi[eè]me|[x*×] ?10\b", re.IGNORECASE)
_MISSING_CODES = (
    99.9,
    99.99,
    888.8,
    888.88,
    888.9,
    999,
    999.9,
    999.99,
    6999,
    7999,
    8888,
    9999,
    9999.9,
    32767,
    32768,
    99999,
)
_USUAL_COLDEST, _USUAL_HOTTEST = -60, 45  # °C; air beyond these is rare enough to doubt the unit


def stated_unit(text: str) -> str | None:
    """The one unit of temperature that the text names."""
    found = [unit for unit, spelling in _SPELLINGS.items() if re.search(rf"\b(?:{spelling})\b", plain_words(text))]
    if len(found) > 1:  # as in "Probe F (°C)"
        found = [unit for unit in found if re.search(rf"[°º(\[] ?{unit}\b", text)]
    if len(found) != 1:
        return None
    return f"0.1{found[0]}" if _TENTHS.search(text) and found[0] != "K" else found[0]


def given_unit(unit: str) -> str:
    """The unit that the user gives, in its usual spelling."""
    known = stated_unit(str(unit)) if len(str(unit)) < 20 else None
    if known is None:
        raise InputError(f'"{unit}" is not a unit of temperature. Give {UNIT} C, F, K, or 0.1C for tenths of a degree.')
    return known


def without_missing_codes(values: Array, unit: str | None) -> Array:
    """NaN in place of -9999 and its like, except where such a mark could be a temperature."""
    marks = np.isin(np.abs(values), _MISSING_CODES) | (np.abs(values) > 99999) | np.isin(values, (-99, 99))
    if unit and unit not in ("C", "K"):
        marks &= ~((celsius(values, unit) > _USUAL_COLDEST) & (celsius(values, unit) < _USUAL_HOTTEST))
    return np.where(marks, np.nan, values)


def celsius(values: Array, unit: str) -> Array:
    """The values in °C."""
    scale, zero = _SCALES[unit]
    return (values - zero) / scale


def could_be_air(values: Array, unit: str | None) -> bool:
    """Whether the values vary, and are mostly air temperatures in their unit, or in any if they have none."""
    units = [unit] if unit else ["C", "F", "K", *["0.1C"] * bool((values % 1 == 0).all())]
    ends = np.percentile(values, [5, 95])
    fits = any(celsius(ends, each)[0] >= COLDEST and celsius(ends, each)[1] <= HOTTEST for each in units)
    return fits and bool(np.ptp(values) or len(values) < 12)


def assume_celsius(name: str, values: Array, days: Array, dated: bool, hints: str, notes: Notes) -> None:
    """Refuse unlabelled values unless they are plausible as °C. `days` holds the number of each one's day."""
    winter = values[dated & np.isin(days.astype("M8[D]").astype("M8[M]").astype(int) % 12, (11, 0, 1, 2))]
    low, middle, high = np.percentile(values, [0.5, 50, 99.5], method="nearest")
    imperial = re.search(r"\b(?:mph|inch\w*|in ?hg|deg ?f|fahrenheit)\b", plain_words(hints)) or re.search(
        r"°F|\(in\)", hints
    )
    whole = bool((values % 1 == 0).all())
    extreme = low < _USUAL_COLDEST or high > _USUAL_HOTTEST
    if extreme or middle > 30 or imperial or (len(winter) and np.median(winter) > 15 and high > 28):
        guesses = ["C", *["F"] * bool(high < 135), *["K"] * bool(low > 180), *["0.1C (tenths of a degree)"] * whole]
        raise InputError(
            f'the unit of "{name}" is ambiguous: none is stated, and values from {low:g} to {high:g} are doubtful '
            f"as °C. Give {UNIT} one of {', '.join(guesses)}."
        )
    warm = high > 35 or middle > 25 or (len(winter) and (np.median(winter) > 15 or winter.max() > 28))
    text = f'"{name}" states no unit, and is read as °C.'
    # A cold spell in °F has the values of mild weather in °C, but swings 1.8 times as far.
    swinging = np.median(_range_per_period(values, days)) > 20 or _range_per_period(values, days // 3).max() > 32
    if warm or swinging or (whole and high - low > 30):
        notes.warn(f"{text} If values from {low:g} to {high:g} are in °F or another unit, give {UNIT}.")
    else:
        notes.add(text)


def _range_per_period(values: Array, periods: Array) -> Array:
    order = np.argsort(periods)
    _, starts = np.unique(periods[order], return_index=True)
    return np.maximum.reduceat(values[order], starts) - np.minimum.reduceat(values[order], starts)
