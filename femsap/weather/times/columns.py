"""Which columns hold the time, and the time of each row."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Array
from ..notes import Notes, quoted_list
from ..table.cells import is_clock, is_date, is_number, month_number, numbers
from ..table.layout import Table, missing_time_error
from ..table.rows import Row
from ..vocabulary import is_quantity, is_station, is_time, min_or_max, plain_words, time_part
from .dates import DAY, clock_times, midnights, read_dates, split_dates, unwrap_day_numbers

_TIME_UNITS = {
    r"ms|millis\w*": 1e-3,
    r"s|secs?|se[ck][ou]nd\w*": 1.0,
    r"mins?|minut\w*": 60.0,
    r"h|hrs?|hours?|heures?|stunden?": 3600.0,
    r"d|days?|jours?|tage?|do ?y": DAY,
}
_CELLS_TRIED = 40  # of each column
_PAST_24_SHARE, _WHOLE_SHARE = 0.4, 0.8  # of HHMM, at least; not all, since a footer's total or mean must not decide
_SERIAL_1970 = 25569  # in a spreadsheet's count of days
_UNIX_TIMES = 3e8, 4e9  # s; 1979 to 2096
_SERIAL_DAYS = 20_000, 70_000  # 1954 to 2091, in a spreadsheet's count


@dataclass
class Times:
    """Each row's time in seconds: `days` + `clock` on the file's own clock, and `offset` ahead of a steady one."""

    days: Array
    clock: Array
    offset: Array
    dated: bool = True
    clocked: bool = False  # whether a time of day is written, even if it is midnight


def time_columns(table: Table) -> dict[str, int]:
    """The columns that make up the time, by their role."""

    def holding(test: Callable[[str], object]) -> list[int]:
        """The columns in which most of the first cells pass the test."""
        firsts = (Counter(cells[:_CELLS_TRIED]) for cells in table.sample)
        return [i for i, cells in enumerate(firsts) if 2 * sum(cells[c] for c in cells if test(c)) > cells.total()]

    names, numeric = table.names, holding(is_number)
    # A time beside a maximum tells when that occurred, and is not the row's.
    clocks = [i for i in holding(is_clock) if not (i and min_or_max(names[i - 1]) and i - 1 in numeric)]
    parts: dict[str, int] = {}
    for index, name in enumerate(names):
        part = "minute" if time_part(name) == "month" and "month" in parts and "hour" in parts else time_part(name)
        late = part in ("minute", "second") and index - 1 not in parts.values()  # so "Min" is a minimum
        if part and table.sample[index] and not late and (index in numeric or part in ("zone", "meridiem", "month")):
            parts.setdefault(part, index)
    if "Minute ending" in names:
        parts["minute ending"] = names.index("Minute ending")
    if "hour" not in parts:
        parts = {part: index for part, index in parts.items() if part not in ("minute", "second")}
    of_day = {part: index for part, index in parts.items() if part not in ("year", "month", "day", "yearday")}
    # A station's number may look like 20240201.
    dates = [i for i in holding(is_date) if i not in numeric or is_time(names[i]) or not is_station(names[i])]
    if dates:
        # A station's opening date or a download's stamp is the same in every row.
        varied = [i for i in dates if len(set(table.sample[i])) > 1 or i + 1 in of_day.values()] or dates
        timed = [
            i for i in varied if _has_clock(table.sample[i]) and len(table.sample[i]) >= len(table.sample[varied[0]])
        ]
        # A column with another day in each row names the day, whatever period the times beside it span.
        days = [i for i in varied if i not in timed and len(set(table.sample[i])) == len(table.sample[i]) > 2]
        first, timed = (days or timed or varied)[0], [] if days else timed
        beside = [i for i in clocks if i == first + 1 or time_part(names[i]) in ("clock", "hour")]
        beside += [i for i in dates if i == first + 1 and time_part(names[i]) == "clock" and not timed]
        if timed:
            return {"date": first} | {part: index for part, index in parts.items() if part == "zone"}
        return {"date": first} | _time_of_day_columns(of_day, beside)
    if "year" in parts and ("day" in parts or "yearday" in parts):
        calendar = ("year", "month", "day") if {"month", "day"} <= parts.keys() else ("year", "yearday")
        parts.setdefault("yearday", parts.get("day", 0))
        return {part: parts[part] for part in calendar} | _time_of_day_columns(of_day, clocks)
    if "month" in parts and "day" in parts:
        return {"month": parts["month"], "day": parts["day"]} | _time_of_day_columns(of_day, clocks)
    if ("yearday" in parts or "day" in parts) and (time := _time_of_day_columns(of_day, clocks)):
        return {"count": parts.get("yearday", parts.get("day", 0))} | time
    counts = [i for i in numeric if (is_time(names[i]) and time_part(names[i]) not in ("year", "month"))]
    counts += [i for i in numeric[:1] if not table.header or (is_quantity(names[i]) and _seconds_per_unit(table, i))]
    if counts:
        later = {part: index for part, index in of_day.items() if index > counts[0]}
        serial = "dat" in plain_words(names[counts[0]]) and (numbers(table.sample[counts[0]]) % 1 == 0).all()
        return {"count": counts[0]} | (_time_of_day_columns(later, clocks) if serial else {})
    if spans := holding(re.compile(r"\d+:\d\d(?::\d\d)?").fullmatch):
        return {"duration": spans[0]}
    raise missing_time_error(
        table.rows(),
        f"no column holds a time that can be read. The columns are {quoted_list(names)}. "
        'Give dates with their year, such as 2024-02-01 13:30, or elapsed time under a name such as "time (h)".',
    )


def _has_clock(cells: Row) -> bool:
    return bool(np.nan_to_num(clock_times(split_dates(cells)[1])[0]).any())


def _time_of_day_columns(parts: dict[str, int], clocks: list[int]) -> dict[str, int]:
    if clocks:
        return {"clock": clocks[0]} | {part: index for part, index in parts.items() if part in ("zone", "meridiem")}
    if "hour" in parts:
        return {part: index for part, index in parts.items() if part != "clock"}
    return {"hour": parts["clock"]} if "clock" in parts else {}


def read_times(
    table: Table, roles: dict[str, int], columns: dict[int, Row], dayfirst: bool | None, notes: Notes
) -> Times:
    """The time of each row, with NaN where there is none."""
    cells = {role: columns[index] for role, index in roles.items()}
    size = len(next(iter(cells.values())))
    clock, offset = np.zeros(size), np.full(size, np.nan)
    if "duration" in cells:
        fields = [(*cell.split(":"), "0", "")[:3] if ":" in cell else ("",) * 3 for cell in cells["duration"]]
        seconds = np.column_stack([numbers(part) for part in zip(*fields, strict=True)]) @ [3600, 60, 1]
        if (np.diff(seconds) < -DAY / 2).any():
            raise missing_time_error(
                table.rows(),
                "its times of day pass midnight, but have no dates. Add a column of dates with their year.",
            )
        return Times(seconds, clock, offset, dated=False)
    texts, beside = cells.get("clock"), cells.get("clock", cells.get("hour"))
    if "date" in cells:
        dates, rests = split_dates(cells["date"])
        if beside:
            dates = _fill_dates_down(cells["date"], dates, beside)
        texts = rests if texts is None else split_dates(texts)[1] if is_date(table.sample[roles["clock"]][0]) else texts
    if "hour" in cells:
        clock = _seconds_of_day(cells)
    elif texts is not None:
        written = np.array([bool(text) for text in texts]) | ("clock" not in cells)
        for suffix in (cells[role] for role in ("meridiem", "zone") if role in cells):
            texts = [
                f"{text} {more}" if text and not is_number(more) else text
                for text, more in zip(texts, suffix, strict=True)
            ]
        clock, offset = clock_times(texts)
        clock[~written] = np.nan
    if "date" in cells:
        if beside and len(set(dates)) == len(dates):
            clock[[not cell for cell in beside]] = np.nanmedian(clock)  # a daily observer may leave out the usual hour
        clocked = "hour" in cells or any(re.search(r"\d:\d", text) for text in set(texts or ()))
        return Times(read_dates(dates, clock, dayfirst, notes), clock, offset, clocked=clocked)
    if "count" in cells:
        days, dated = _counted_seconds(table, roles["count"], numbers(cells["count"]), notes)
        return Times(days, clock, offset, dated, clocked=dated and np.nanmax(numbers(cells["count"])) > _UNIX_TIMES[0])
    ones = np.ones(size)
    if "yearday" in cells:
        day = numbers(cells["yearday"])
        day = np.where((day >= 0) & (day < 368), np.floor(day) if len(roles) > 2 else day, np.nan)
        days = midnights(numbers(cells["year"]), ones, ones) + np.round((day - 1) * DAY)
        return Times(days, clock, offset, clocked=len(roles) > 2)
    months = {cell: month_number(cell) for cell in set(cells["month"])}
    month, day = np.array([months[cell] for cell in cells["month"]], float), numbers(cells["day"])
    if "year" in cells:
        return Times(midnights(numbers(cells["year"]), month, day), clock, offset, clocked=len(roles) > 3)
    year = 2001 + np.cumsum(np.diff(month, prepend=month[0]) == -11)
    leap = year[(month == 2) & (day == 29)]
    return Times(midnights(year + (2004 - leap[0] if len(leap) else 0), month, day), clock, offset, dated=False)


def _fill_dates_down(cells: Row, dates: Row, clocks: Row) -> Row:
    """In a notebook, the date is written only beside each day's first reading."""
    filled = list(dates)
    for row in range(1, len(filled)):
        if not filled[row] and (is_clock(clocks[row]) or (not cells[row] and clocks[row].isdigit())):
            filled[row] = filled[row - 1]
    return filled


def _seconds_of_day(cells: dict[str, Row]) -> Array:
    """Seconds since midnight, from hours or HHMM, with any minutes and seconds."""
    hour = numbers(cells["hour"])
    known = hour[np.isfinite(hour)]
    if (known > 24).sum() > _PAST_24_SHARE * len(known) and (known % 1 == 0).mean() > _WHOLE_SHARE:
        hhmmss = hour if np.median(known) > 2400 else 100 * hour
        hour = np.where(
            hhmmss // 100 % 100 < 60, hhmmss // 10000 + hhmmss // 100 % 100 / 60 + hhmmss % 100 / 3600, np.nan
        )
    elif all(re.fullmatch(r"\d\d?\.[0-5]\d|", cell) for cell in set(cells["hour"])) and not np.any(known % 1 == 0.25):
        halves = set(np.round(known % 1, 2)) <= {0, 0.5}
        hour = hour if halves else hour // 1 + hour % 1 / 0.6  # 13.30 is half past one
    elif len(known) and known.max() < 1:
        hour = 24 * hour  # a spreadsheet's fraction of a day
    if "meridiem" in cells:
        hour = hour % 12 + [12 * cell.lower().startswith("p") for cell in cells["meridiem"]]
    seconds = 3600 * hour
    for role, size in (("minute", 60), ("second", 1)):
        if role in cells:
            seconds += size * numbers(cells[role])
    if "minute ending" in cells:
        minute = numbers(cells["minute ending"])
        seconds -= 60 * ((60 - minute) % 60)
    return np.where((seconds >= 0) & (seconds <= DAY), np.round(seconds), np.nan)


def _seconds_per_unit(table: Table, index: int) -> float | None:
    text = plain_words(table.label(index))
    return next((span for pattern, span in _TIME_UNITS.items() if re.search(rf"\b(?:{pattern})\b", text)), None)


def _counted_seconds(table: Table, index: int, values: Array, notes: Notes) -> tuple[Array, bool]:
    """Seconds from a column of plain numbers, and whether they count from 1970."""
    name, span, middle = table.names[index], _seconds_per_unit(table, index), np.nanmedian(values)
    for scale in (1, 1e3, 1e6, 1e9):
        if _UNIX_TIMES[0] < middle / scale < _UNIX_TIMES[1] and np.nanmin(values) > middle / 10:
            notes.add(f'"{name}" is read as Unix time, so dates are in UTC.')
            return values / scale, True
    if time_part(name) in ("day", "yearday"):
        return unwrap_day_numbers(values, notes) * DAY, False
    if span:
        return values * span, False
    plausible = _SERIAL_DAYS[0] < np.nanmin(values) <= np.nanmax(values) < _SERIAL_DAYS[1]
    if plausible and np.nanmedian(np.abs(np.diff(values))) <= 1:
        notes.add(f'"{name}" is read as a spreadsheet\'s count of days.')
        return np.round((values - _SERIAL_1970) * DAY), True
    raise missing_time_error(
        table.rows(),
        f'the unit of time in "{name}" is ambiguous: {np.nanmax(values):g} may be seconds, minutes, hours or days. '
        'Name it in a header, such as "time (h)" or "time (s)".',
    )
