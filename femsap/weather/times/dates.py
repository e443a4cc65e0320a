"""Columns of dates and clock times, as seconds since 1970 on the file's own clock."""

from collections.abc import Sequence
from math import nan

import numpy as np

from ...arrays import Array
from ...durations import DAY
from ...errors import InputError
from ..notes import DATE_ORDER, Notes
from ..table.cells import DATE, date_fields, factorize


def midnights(year: Array, month: Array | int, day: Array | int) -> Array:
    """The start of each date, or NaN if there is no such date. A year of two digits lies in 1969 to 2068."""
    year = np.where(year < 100, year + np.where(year < 69, 2000, 1900), year)
    valid = (year > 1000) & (year < 3000) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, 12 * (year - 1970) + month - 1, 0).astype(int).astype("M8[M]")
    first, following = (edge.astype("M8[D]").astype(float) for edge in (months, months + np.timedelta64(1, "M")))
    return np.where(valid & (first + day - 1 < following), (first + day - 1) * DAY, nan)


def split_dates(cells: Sequence[str]) -> tuple[list[str], list[str]]:
    """The date in each cell, and the rest of it."""
    dates, rests = [], []
    for cell, match in zip(cells, map(DATE.search, cells), strict=True):
        dates.append(match[0] if match else "")
        rests.append(cell[: match.start()] + cell[match.end() :] if match else "")
    return dates, rests


def unwrap_day_numbers(days: Array, notes: Notes) -> Array:
    """Days of a year or of a month, counted on past its end."""
    known = days[np.isfinite(days)]
    last = known.max() // 1
    length, period = (last, "month") if last <= 31 else (max(last, 365), "year")
    steps = np.diff(known)
    known = known[::-1] if steps[np.abs(steps) < length / 2].sum() < 0 else known  # newest first
    if not (28 <= last <= 366 and (np.diff(known) < -length / 2).any() and (days < known[0]).any()):
        return days
    notes.add(f"The days start again after day {length:g}, which is read as the end of a {period}.")
    return np.where(days < known[0], days + length, days)


def read_dates(cells: Sequence[str], clock: Array, dayfirst: bool | None, notes: Notes) -> Array:
    """The midnight of each date, with day and month in the one order that makes sense of the whole column."""
    known, rows = factorize(cells)
    fields = np.array([date_fields(cell) if cell else (0, 0, 0, 0) for cell in known], float).T
    days = _resolve_day_month_order(known, fields, rows, clock, dayfirst, notes)
    # A spreadsheet that expects the other order swaps day and month where it can, and leaves the rest as text.
    year, month, day, text = fields
    mended = np.where(text, days, midnights(year, day, month))
    if np.isnan(mended).sum() == np.isnan(days).sum() and 2 * _count_gaps(mended) < _count_gaps(days):
        cause = "Day and month seem swapped in the dates up to the 12th, as by a spreadsheet that expects another order"
        if text.any():
            notes.warn(f"{cause}. They are swapped back, to fit the later dates, which it left as text.")
            return mended[rows]
        if len(rows) > 2 * len(known):
            notes.warn(f"{cause}. They are read as written. If that is wrong, use the logger's own file.")
    return days[rows]


def _resolve_day_month_order(
    cells: list[str], fields: Array, rows: Array, clock: Array, dayfirst: bool | None, notes: Notes
) -> Array:
    year, month, day, ambiguous = fields
    by_day = midnights(year, month, day)
    if not ambiguous.any():
        return by_day
    by_month = np.where(ambiguous, midnights(year, day, month), by_day)
    if dayfirst is not None:
        return by_day if dayfirst else by_month
    fits = {"day first": by_day, "month first": by_month}
    if (year < 100).all():
        by_year = midnights(day, month, year)
        if all(_disorder(by_year) < _disorder(days) for days in fits.values()):
            fits = {"year first": by_year}
        elif "-" in cells[0] and _disorder(by_year) == min(map(_disorder, fits.values())):
            notes.warn(f"{cells[0]} is read with the year last. If it comes first, write it with four digits.")
    fewest = min(np.isnan(days).sum() for days in fits.values())
    fits = {order: days for order, days in fits.items() if np.isnan(days).sum() == fewest}
    if len(fits) == 2 and not np.array_equal(by_day, by_month, equal_nan=True):
        index = int(np.nanargmax(np.abs(by_day - by_month) > 0))
        spelled = [f"{np.datetime64(int(days[index]), 's').item():%d %B %Y}" for days in fits.values()]
        doubt = f"{cells[index]} may be {spelled[0]} or {spelled[1]}"
        unbroken = [order for order, days in fits.items() if _has_no_gap(days[rows] + clock)]
        if len(unbroken) != 1:
            raise InputError(f"the order of day and month is ambiguous: {doubt}. Give {DATE_ORDER}.")
        notes.warn(f"{doubt}. Dates are read {unbroken[0]}, which alone leaves no gap. To be sure, give {DATE_ORDER}.")
        return fits[unbroken[0]]
    order, days = next(iter(fits.items()))
    notes.add(f"Dates are read {order}.")
    return days


def _count_gaps(days: Array) -> int:
    return int((np.diff(np.unique(days)) > DAY).sum())


def _disorder(days: Array) -> tuple[int, float]:
    valid = days[np.isfinite(days)]
    return len(days) - len(valid), float(np.ptp(valid)) if len(valid) else 0.0


def _has_no_gap(times: Array) -> bool:
    """Whether readings follow each other within hours, from each day into the next."""
    steps = np.diff(np.unique(times[np.isfinite(times)]))
    return bool(len(steps) and steps.max() < DAY)
