"""The numbers, dates and clock times in single cells."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from math import isfinite, nan

import numpy as np

from ...arrays import Array
from ..vocabulary import plain_words

_BARE_NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
_NUMBER = re.compile(
    r"([-+]?) ?((?:\d*[.,]\d+|\d+\.?)(?:[eE][-+]?\d+)?)(-?)(?!(?<=-)\w{3})\s*([^\d\s:/.,-][^\d,;]{0,11})?"
)
_CODED_TENTHS = re.compile(r"([-+]\d{4}),\w")  # a value and its quality, as surface reports give them
FORMULA_ERROR = re.compile(r"#(?:[A-ZÄÖÜ/0.]{3,}[!?]|N/?[AVD]$|##+$)")  # #DIV/0!, #N/A, or ### in a narrow column
_LONGEST_TIME = 64  # characters; a longer cell is prose
_TO_ASCII = str.maketrans("−–‐‑－．，", "-----.,")

_MONTHS = (
    "jan|ene|gen|tammi feb|fev|helmi mar|maa|mrz|mrt apr|avr|abr|huhti may|mai|maj|mei|mag|touko jun|juin|giu|kesa "
    "jul|juil|lug|heina aug|aou|ago|elo sep|set|syys oct|okt|ott|loka nov dec|dez|des|dic|joulu"
)
MONTH_NAME = r"[^\W\d_]{3,10}"
_YEAR = r"(\d{4}|\d\d)(?!\d|(?<= \d\d):)"  # and not the hour of "1 Mar 13:30"
DATE = re.compile(
    r"(?<!\d)(?<!\d[:.,])(?:"
    rf"(\d{{4}})[-/.年] ?(\d\d?|{MONTH_NAME})[-/.月] ?(\d\d?)日?"
    rf"|(\d\d?)[-/.] ?(\d\d?)[-/.] ?{_YEAR}"
    rf"|(\d\d?)(?:st|nd|rd|th|er)?[-/. ]*({MONTH_NAME})[-/., ]*{_YEAR}"
    rf"|({MONTH_NAME})[-/. ]+(\d\d?)(?:st|nd|rd|th)?[-/, ]+(\d{{4}}|\d\d)(?![\d:])"
    r"|^(19\d\d|20\d\d)(0[1-9]|1[0-2])([0-3]\d)(?=(?:\d\d){0,3}(?![\d.,])))"
)
_EUROPE = {0.0: "z utc gmt wet", 1: "west bst cet mez", 2: "cest mesz eet", 3: "eest"}  # by hours ahead of UTC
_AMERICA = {-2.5: "ndt", -3: "adt", -3.5: "nst", -4: "ast edt hae", -5: "est cdt hne", -6: "cst mdt", -7: "mst pdt"}
_ZONES = {zone: hours for hours, zones in (_EUROPE | _AMERICA | {-8: "pst"}).items() for zone in zones.split()}
_CLOCK_START = re.compile(r"\d\d?(?::\d\d| ?h ?\d\d| ?[ap]\.?m\b)")
_CLOCK = re.compile(
    r"\D*(\d\d?)(?: ?[:.h] ?(\d\d?)?|(\d\d))?(?:(?:[:.]|min|m)?(\d\d(?:[.,]\d+)?)s?)?"  # 13:30:00, 13h30, 1330
    r" ?(?:([ap])\.? ?m?\.?(?![a-z]))?"  # PM
    r" ?\(?([a-z]{1,5})? ?(?:([-+])(\d\d?):?(\d\d)?)?\)?\D*"  # EST, GMT-5, +01:00
)


def split_number(cell: str) -> tuple[float, str]:
    """A number with a decimal point or comma, and the flag or unit after it. NaN if there is none."""
    if _BARE_NUMBER.fullmatch(cell):  # as nearly all are
        return float(cell), ""
    cell = cell.translate(_TO_ASCII).lstrip("'")
    if coded := _CODED_TENTHS.fullmatch(cell):
        return float(coded[1]), "0.1 °C"
    match = _NUMBER.fullmatch(cell)
    return (float((match[1] or match[3]) + match[2].replace(",", ".")), match[4] or "") if match else (nan, "")


def factorize(cells: Sequence[str]) -> tuple[list[str], Array]:
    """The distinct cells, and each row's place among them. Most cells recur, and need be parsed just once."""
    places = {cell: place for place, cell in enumerate(dict.fromkeys(cells))}
    return list(places), np.fromiter(map(places.__getitem__, cells), int)


def parse(parser: Callable[[str], object], cells: Sequence[str]) -> Array:
    """The number, or the row of numbers, that the parser finds in each cell."""
    distinct, places = factorize(cells)
    return np.array(list(map(parser, distinct)), float)[places]


def numbers(cells: Sequence[str]) -> Array:
    """The number in each cell, or NaN."""
    return parse(lambda cell: split_number(cell)[0], cells)


def is_number(cell: str) -> bool:
    """Whether the cell holds a number."""
    return isfinite(split_number(cell)[0])


def is_date(cell: str) -> bool:
    """Whether the cell holds a date, and is no remark such as "Start: 2024-02-01"."""
    match = DATE.search(cell) if len(cell) < _LONGEST_TIME else None
    return bool(match and date_fields(match[0])[1] and ":" not in cell[: match.start()][-2:])


def is_clock(cell: str) -> bool:
    """Whether the cell holds a time of day, such as 13:30, 13h30 or 1 PM."""
    return bool(_CLOCK_START.match(cell.lower())) and not is_date(cell)


@lru_cache(maxsize=1024)  # a date recurs in each of its rows
def date_fields(text: str) -> tuple[int, int, int, bool]:
    """Year, month and day of a match of DATE, and whether their order is open. If so, the day is taken as first."""
    match = DATE.search(text)
    assert match and match.lastindex
    form = match.lastindex // 3 - 1
    fields = match.groups()[3 * form : 3 * form + 3]
    year, month, day = (fields[i] for i in [(0, 1, 2), (2, 1, 0), (2, 1, 0), (2, 0, 1), (0, 1, 2)][form])
    return int(year), month_number(month), int(day), form == 1


def month_number(cell: str) -> int:
    """The month that a number or a name stands for, or 0."""
    if isfinite(number := split_number(cell)[0]):
        return int(number)
    return next((number for number, names in enumerate(_MONTHS.split(), 1) if re.match(names, plain_words(cell))), 0)


def clock_fields(text: str) -> tuple[float, float]:
    """The seconds since midnight, and the zone's offset in seconds. Each is NaN if it cannot be read."""
    text = " ".join(text.lower().replace("−", "-").split())
    if not re.search(r"\d", text):
        return (43200 if "noon" in text else 0), nan
    match = _CLOCK.fullmatch(text) if len(text) < _LONGEST_TIME else None
    if not match:
        return nan, nan
    hour, minute = int(match[1] or 0), int(match[2] or match[3] or 0)
    second = float((match[4] or "0").replace(",", "."))
    if match[5] and hour <= 12:
        hour = hour % 12 + 12 * (match[5] == "p")
    offset = 3600 * _ZONES.get(match[6], nan)
    if match[7]:
        offset = int(match[7] + "60") * (60 * int(match[8]) + int(match[9] or 0))
    seconds = 3600 * hour + 60 * minute + second
    return (seconds if seconds <= 86400 and minute < 60 and second <= 60 else nan), offset
