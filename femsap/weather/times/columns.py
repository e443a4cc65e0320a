"""Which columns hold the time, and the time of each row."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from math import nan

import numpy as np

from ...arrays import Array
from ...durations import DAY, HOUR
from ..notes import Notes, quoted_list
from ..table.cells import clock_fields, is_clock, is_date, is_number, month_number, numbers, parse
from ..table.layout import Column, Table, missing_time_error
from ..table.rows import Row
from ..vocabulary import is_quantity, is_station, is_time, min_or_max, plain_words, time_part
from .dates import midnights, read_dates, split_dates, unwrap_day_numbers

Roles = dict[str, Column]  # the columns that make up the time, by their role, such as "date" or "hour"

_TIME_UNITS = {
    r"ms|millis\w*": 1e-3,
    r"s|secs?|se[ck][ou]nd\w*": 1.0,
    r"mins?|minut\w*": 60.0,
    r"h|hrs?|hours?|heures?|stunden?": HOUR,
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
    dated: bool
    clocked: bool  # whether a time of day is written, even if it is midnight

    @property
    def written(self) -> Array:
        return self.days + self.clock


def time_columns(table: Table) -> Roles:
    """The columns that make up the time: a date, its parts or a count of some unit, and any time of day."""

    def holding(test: Callable[[str], object]) -> list[Column]:
        """The columns in which most of the first cells pass the test."""
        firsts = {column: column.sample[:_CELLS_TRIED] for column in table.columns}
        return [column for column, cells in firsts.items() if 2 * parse(test, cells).sum() > len(cells)]

    numeric = holding(is_number)
    # A time beside a maximum tells when that occurred, and is not the row's.
    extremes = [column.index for column in numeric if min_or_max(column.name)]
    clocks = [column for column in holding(is_clock) if column.index - 1 not in extremes]
    parts = _named_parts(table, numeric)
    # A station's number may look like 20240201.
    if dates := [c for c in holding(is_date) if c not in numeric or is_time(c.name) or not is_station(c.name)]:
        return _date_columns(dates, clocks, parts)
    time, day = _time_of_day_columns(parts, clocks), parts.get("yearday", parts.get("day"))
    if "month" in parts and "day" in parts:
        return _only(parts, "year", "month", "day") | time
    if day and "year" in parts:
        return {"year": parts["year"], "yearday": day} | time
    if day and time:
        return {"count": day} | time
    counts = [column for column in numeric if is_time(column.name) and time_part(column.name) not in ("year", "month")]
    counts += [c for c in numeric[:1] if not table.header or (is_quantity(c.name) and _seconds_per_unit(c))]
    if counts:
        later = {part: column for part, column in parts.items() if column.index > counts[0].index}
        serial = "dat" in plain_words(counts[0].name) and (numbers(counts[0].sample) % 1 == 0).all()
        return {"count": counts[0]} | (_time_of_day_columns(later, clocks) if serial else {})
    if spans := holding(lambda cell: bool(re.fullmatch(r"\d+:\d\d(?::\d\d)?", cell))):
        return {"duration": spans[0]}
    raise missing_time_error(
        table.rows(),
        f"no column holds a time that can be read. The columns are {quoted_list(table.names)}. "
        'Give dates with their year, such as 2024-02-01 13:30, or elapsed time under a name such as "time (h)".',
    )


def _named_parts(table: Table, numeric: list[Column]) -> Roles:
    """The columns whose names are those of parts of a time. "mm" and "Min" are minutes only after an hour."""
    parts: Roles = {}
    for column in table.columns:
        part = time_part(column.name)
        part = "minute" if part == "month" and "month" in parts and "hour" in parts else part
        astray = part in ("minute", "second") and not (
            "hour" in parts and table.columns[column.index - 1] in parts.values()
        )
        if part and column.sample and not astray and (column in numeric or part in ("zone", "meridiem", "month")):
            parts.setdefault(part, column)
    return parts


def _date_columns(dates: list[Column], clocks: list[Column], parts: Roles) -> Roles:
    """The column of dates that belongs to the readings, with those that give their time of day."""
    hours = [column.index for column in _only(parts, "hour", "clock", "zone").values()]
    # A station's opening date or a download's stamp is the same in every row.
    varied = [column for column in dates if len(set(column.sample)) > 1 or column.index + 1 in hours] or dates
    timed = [column for column in varied if _has_clock(column.sample) and len(column.sample) >= len(varied[0].sample)]
    # A column with another day in each row names the day, whatever period the times beside it span.
    days = [column for column in varied if column not in timed and len(set(column.sample)) == len(column.sample) > 2]
    date = (days or timed or varied)[0]
    if date in timed:
        return {"date": date} | _only(parts, "zone")
    beside = [c for c in clocks if c.index == date.index + 1 or time_part(c.name) in ("clock", "hour")]
    beside += [c for c in dates if c.index == date.index + 1 and time_part(c.name) == "clock"]
    return {"date": date} | _time_of_day_columns(parts, beside)


def _has_clock(cells: Row) -> bool:
    return any(clock_fields(rest)[0] > 0 for rest in set(split_dates(cells)[1]))


def _time_of_day_columns(parts: Roles, clocks: list[Column]) -> Roles:
    if clocks:
        return {"clock": clocks[0]} | _only(parts, "meridiem", "zone")
    if "hour" in parts:
        return _only(parts, "hour", "minute", "minute ending", "second", "meridiem")
    return {"hour": parts["clock"]} if "clock" in parts else {}


def _only(parts: Roles, *roles: str) -> Roles:
    return {role: parts[role] for role in roles if role in parts}


def read_times(table: Table, roles: Roles, dayfirst: bool | None, notes: Notes) -> Times:
    """The time of each row, with NaN where there is none."""
    cells = {role: column.cells for role, column in roles.items()}
    dates, texts = split_dates(cells["date"]) if "date" in cells else ([], [""] * len(table.lines))
    if "clock" in cells:  # A spreadsheet may put a day of its own before a time of day.
        texts = split_dates(cells["clock"])[1] if is_date(roles["clock"].sample[0]) else cells["clock"]
    for suffixes in (cells[role] for role in ("meridiem", "zone") if role in cells):
        texts = [f"{a} {b}" if a and not is_number(b) else a for a, b in zip(texts, suffixes, strict=True)]
    clock, offset = parse(lambda text: clock_fields(text) if text or "clock" not in cells else (nan, nan), texts).T
    clock = _seconds_of_day(cells) if "hour" in cells else clock
    beside = cells.get("clock", cells.get("hour"))
    if "duration" in cells:
        return Times(_durations(table, cells["duration"]), clock, offset, dated=False, clocked=False)
    if "date" in cells:
        dates = _fill_dates_down(cells["date"], dates, beside) if beside else dates
        if beside and len(set(dates)) == len(dates):
            clock[[not cell for cell in beside]] = np.nanmedian(clock)  # a daily observer may leave out the usual hour
        days, dated = read_dates(dates, clock, dayfirst, notes), True
    elif "count" in cells:
        days, dated = _counted_seconds(table, roles["count"], notes)
    else:
        days, dated = _days_from_parts(cells, whole=bool(beside)), "year" in cells
    stamp = next(iter(roles.values())).sample[-1]  # as 13:30, or within YYYYMMDDHH or Unix time
    return Times(days, clock, offset, dated, clocked=bool(beside or (dated and re.search(r"\d:\d|\d{9}", stamp))))


def _durations(table: Table, cells: Row) -> Array:
    fields = [(*cell.split(":"), "0", "")[:3] if ":" in cell else ("",) * 3 for cell in cells]
    seconds = np.column_stack([numbers(part) for part in zip(*fields, strict=True)]) @ [3600, 60, 1]
    if (np.diff(seconds) < -DAY / 2).any():
        message = "its times of day pass midnight, but have no dates. Add a column of dates with their year."
        raise missing_time_error(table.rows(), message)
    return seconds


def _days_from_parts(cells: dict[str, Row], whole: bool) -> Array:
    """From a year and a day of it, which may have a fraction unless it is `whole`, or from a month and a day."""
    if "yearday" in cells:
        day = numbers(cells["yearday"])
        day = np.where((day >= 0) & (day < 368), np.floor(day) if whole else day, nan)
        return midnights(numbers(cells["year"]), 1, 1) + np.round((day - 1) * DAY)
    month, day = parse(month_number, cells["month"]), numbers(cells["day"])
    if "year" in cells:
        return midnights(numbers(cells["year"]), month, day)
    year = 2001 + np.cumsum(np.diff(month, prepend=month[0]) == -11)  # any will do, if a 29 February fits it
    leap = year[(month == 2) & (day == 29)]
    return midnights(year + (2004 - leap[0] if len(leap) else 0), month, day)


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
    minute, second, ending = (numbers(cells.get(role, ["0"])) for role in ("minute", "second", "minute ending"))
    seconds = 3600 * hour + 60 * minute + second - 60 * (-ending % 60)  # EPW ends hour 1 with its minute 60
    return np.where((seconds >= 0) & (seconds <= DAY), np.round(seconds), np.nan)


def _seconds_per_unit(column: Column) -> float | None:
    text = plain_words(f"{column.name} {column.details}")
    return next((span for pattern, span in _TIME_UNITS.items() if re.search(rf"\b(?:{pattern})\b", text)), None)


def _counted_seconds(table: Table, column: Column, notes: Notes) -> tuple[Array, bool]:
    """Seconds from a column of plain numbers, and whether they count from 1970."""
    name, values = column.name, numbers(column.cells)
    middle = np.nanmedian(values)
    for scale in (1, 1e3, 1e6, 1e9):
        if _UNIX_TIMES[0] < middle / scale < _UNIX_TIMES[1] and np.nanmin(values) > middle / 10:
            notes.add(f'"{name}" is read as Unix time, so dates are in UTC.')
            return values / scale, True
    if time_part(name) in ("day", "yearday"):
        return unwrap_day_numbers(values, notes) * DAY, False
    if span := _seconds_per_unit(column):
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
