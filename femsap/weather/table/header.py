"""The names of a table's columns, from the rows above it or else from its values."""

import re
from itertools import pairwise, takewhile

import numpy as np

from ..vocabulary import is_quantity, is_time, is_unit, min_or_max, plain_words
from .cells import is_clock, is_date, numbers
from .rows import Row

_EPW = ["Year", "Month", "Day", "Hour", "Minute ending", "Source Flags", "Dry Bulb Temperature"]
_EPW_LIGHT = {13: "Global Horizontal Radiation", 14: "Direct Normal Radiation", 15: "Diffuse Horizontal Radiation"}
_CLOCKS = "local", "utc", "gmt", "lst"
_HEADER_ROWS = 6  # above the values, in which the names are sought; units and the like may lie between
_ORDERED_SHARE = 0.9  # of a time's steps go forward, at least; the rest turn a day or a year
_DISTINCT_SHARE = 0.7  # If fewer of the times than this are distinct, a finer part of them follows.
# Pairs of words that are one name, and those that may be: a qualifier before "temp", or after it.
_ONE_NAME = (
    r"dew point.*|wind (?:speed|dir|gust|chill).*|rel\S* hum.*|solar rad.*|sap flow.*|elapsed time.*|"
    r"station name|heat index.*|\S+ (?:bulb|depth|volt|deg).*|(?:temp|deg)\S* [cfk]"
)
_QUALIFIER = r"(?:air|soil|water|min|max|mean|avg|(?:out|in)(?:door|side)?)"
_BEFORE, _AFTER = rf"{_QUALIFIER}\.? (?:air|temp.*|hum.*|press.*)", rf"temp\S* {_QUALIFIER}\b.*"


def column_names(above: list[Row], sample: list[Row], spaced: bool) -> tuple[Row, Row, Row, list[str]]:
    """The header as written, a name and further details for each column, and the lines that precede the header."""
    above = [row for row in above if re.search(r"[^\W_]|%", "".join(row))]
    width = len(sample)
    lines = [" ".join(row).strip("# ") for row in above]
    if any(row[0].upper() == "DATA PERIODS" for row in above) and width >= len(_EPW):
        names = [_EPW_LIGHT.get(index, name) for index, name in enumerate(_with_default_names(_EPW, width))]
        return [], names, ["°C" * (index < len(_EPW)) + "W/m²" * (index in _EPW_LIGHT) for index in range(width)], []
    if above and _has_row_names(above[-1], sample):
        above[-1] = ["", *above[-1]]
    rows = [_rejoin_names(row, sample) for row in above] if spaced else above
    needed = max(2, sum(map(bool, sample)) // 2)
    candidates = [
        index
        for index in range(max(len(rows) - _HEADER_ROWS, 0), len(rows))
        if sum(bool(cell) and not (is_date(cell) or re.fullmatch(r"[-+\d.,]+", cell)) for cell in rows[index])
        >= needed - (not rows[index][0])
        and len(rows[index]) >= (width if spaced else 2)
    ]
    if not candidates:
        return [], _with_default_names(_names_from_values(sample), width), [""] * width, lines
    upwards = any(any(map(is_unit, rows[i])) for i in candidates[-2:])  # names lie above a row of units, and else last
    at = max(candidates if upwards else candidates[::-1], key=lambda index: _header_rank(rows[index], sample))
    grouped = not all(rows[at]) and any({"min", "max"} <= set(map(min_or_max, row)) for row in rows[at + 1 : at + 2])
    at += grouped
    names = [rows[at][0].lstrip("#% "), *rows[at][1:]]
    if grouped or (at and not rows[at - 1][0] and sum(map(bool, rows[at - 1])) > 1):  # names over two rows
        upper = rows[at - 1] + [""] * len(names)
        for index, name in enumerate(names[1:], 1):  # one name may span its maximum, mean and minimum
            upper[index] = upper[index] or upper[index - 1] * bool(min_or_max(name) or name.lower() in ("avg", "mean"))
        names = [f"{top} {name}".strip() for top, name in zip(upper, names, strict=False)]
    if len(names) == width - 1 and plain_words(names[0]) == "date time" and sample[1] and is_clock(sample[1][0]):
        names.insert(1, "time")  # one name over two columns
    names = _with_default_names(names, width)
    details = [" ".join(row[index] for row in rows[at + 1 :] if index < len(row)) for index in range(len(names))]
    loose = [line for row, line in zip(rows[at + 1 :], lines[at + 1 :], strict=True) if len(row) != len(names)]
    return above[at], names, details, lines[:at] + loose


def _has_row_names(header: Row, sample: list[Row]) -> bool:
    """Whether a header is one name short because the first column has none, as R writes it, and not the last."""

    def dated(cells: Row) -> bool:
        return is_date(cells[0]) or is_clock(cells[0])

    def looks_like_time(cells: Row) -> bool:
        steps = np.diff(numbers(cells))
        return dated(cells) or (steps >= 0).sum() > _ORDERED_SHARE * len(steps)

    if len(header) != len(sample) - 1 or not header[0] or not all(sample):
        return False
    time = next((index for index, name in enumerate(header) if is_time(name) and not is_quantity(name)), 0)
    if dated(sample[0]):
        return not is_time(header[time]) and is_quantity(header[0])
    unique = len(set(sample[0])) == len(sample[0]) and sample[0][0] != "0"
    under, after = sample[time : time + 2]
    fits = not dated(under) if is_date(after[0]) else looks_like_time(after) and not (time and looks_like_time(under))
    return unique and fits


def _with_default_names(names: Row, width: int) -> Row:
    return [name or f"column {index}" for index, name in enumerate(names + [""] * (width - len(names)), 1)]


def _header_rank(row: Row, sample: list[Row]) -> tuple[bool, bool]:
    """Whether the row names a time, above digits, and a quantity."""
    cells = [(name, column[0]) for name, column in zip(row, sample, strict=False) if column]
    time = any(is_time(name) and not is_quantity(name) and re.search(r"\d", cell) for name, cell in cells)
    return time, any(is_quantity(name) and len(name.strip("°()[]")) > 1 for name, _ in cells)


def _rejoin_names(row: Row, sample: list[Row]) -> Row:
    """A name for each column from a header that was split at its spaces, or else the line as one cell.

    Words are joined only where the joins are exactly as many as are needed, since a wrong one shifts the names.
    """
    line, row = " ".join(row), row[2 * (row[1:2] == ["="]) :]  # as in "fields = timestamp TA RH"
    for index, (cells, following) in enumerate(pairwise(sample)):
        stamped = cells and is_date(cells[0]) and re.search(r"[ T]\d\d?:", cells[0])  # a date and a time in one cell
        if stamped and not any(map(is_date, following[:1])):
            count = len(list(takewhile(lambda word: is_time(word) or word.lower() in _CLOCKS, row[index : index + 3])))
            row[index : index + count] = [" ".join(row[index : index + count])] * bool(count)
    if len(row) > len(sample) and re.match(r"flag|remark|note|comment", row[-1].lower()):  # which most rows leave blank
        row.pop()
    if len(sample) == 2 < len(row) and is_time(row[0]):
        return [row[0], " ".join(row[1:])]
    for pattern in (
        _ONE_NAME,
        f"{_ONE_NAME}|{_BEFORE}|point temp.*",
        f"{_ONE_NAME}|{_BEFORE}",
        f"{_ONE_NAME}|{_AFTER}",
    ):
        joins = [i for i in range(1, len(row)) if re.fullmatch(pattern, f"{row[i - 1]} {row[i]}".lower())]
        for index in reversed(joins if len(joins) == len(row) - len(sample) else []):
            row[index - 1 : index + 1] = [f"{row[index - 1]} {row[index]}"]
    return row if len(row) == len(sample) else [line]


def _names_from_values(sample: list[Row]) -> Row:
    """Names for the leading columns of a table without a header, where their values can only be parts of a time."""

    def whole(index: int, low: int, high: int) -> bool:
        if index >= len(sample) - 1 or not sample[index] or not all(cell.isdigit() for cell in sample[index]):
            return False
        return bool(np.all((numbers(sample[index]) >= low) & (numbers(sample[index]) <= high)))

    def repeats(count: int) -> bool:
        times = list(zip(*sample[:count], strict=False))
        return len(set(times)) < _DISTINCT_SHARE * len(times)

    for at in (0, 1):  # the number of a station or of a logger's array may come first
        if sample[at] and is_date(sample[at][0]):
            names = [""] * (at + 1)
        elif whole(at, 1850, 2100) and whole(at + 1, 1, 12) and whole(at + 2, 1, 31):
            names = [""] * at + ["year", "month", "day"]
        elif whole(at, 1850, 2100) and whole(at + 1, 1, 366):
            names = [""] * at + ["year", "day of year"]
        else:
            continue
        break
    else:
        return []
    for name, highest in (("hour", 2400), ("minute", 59)):
        if not (repeats(len(names)) and whole(len(names), 0, highest)):
            break
        names.append(name)
    return names
