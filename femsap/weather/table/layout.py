"""Where the table lies in a file, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice, zip_longest

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..notes import Notes
from ..vocabulary import is_time
from .cells import DATE, FORMULA_ERROR, MONTH_NAME, is_clock, is_date, is_number, month_number
from .header import column_names
from .rows import COLUMN_LIMIT, HEAD_ROWS, Row, Rows, check_limit

_TIME_WITHIN = 30  # columns from the left
_LONGEST_NAME = 60  # characters; a longer cell is prose
_METADATA_ROWS = 15  # the most that are expected between a row of metadata and the header
_THOUSANDS = re.compile(r"[-+−]?\d{1,3}(?:[,. '’]\d{3})+(?:[.,]\d+)?")  # as in 12,345.5
_YEARLESS = rf"(?<!\S)(?:\d\d?[-/. ]*({MONTH_NAME})|({MONTH_NAME})[-/. ]+\d\d?|\d\d?(?:[-/]\d\d?|\.\d\d?\.))(?!\d)"


@dataclass(eq=False)
class Column:
    """A column of text, with what the file says about it."""

    index: int
    name: str
    details: str  # from the rows below the name, such as a unit
    legend: str  # from a line above the table, as in "T : temperature (0.1 °C)", or else the details
    sample: Row  # the first cells, without blanks and failed formulas
    cells: Row = field(default_factory=list)  # all of them, once the table has read this column


@dataclass
class Table:
    """Columns of text. Only those that are needed are read."""

    rows: Rows
    delimiter: str
    header: Row  # as it is written; empty if there is none
    remarks: list[str]  # the lines above the header
    columns: list[Column]
    lines: Array  # the file's line for each row; until columns are read, for the first row only

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def read(self, columns: Iterable[Column], notes: Notes) -> None:
        """Fill in the cells of these columns, all in one pass."""
        if unread := [column for column in set(columns) if not column.cells]:
            strip = lru_cache(10_000)(str.strip)  # so that cells which recur share their memory
            cells = [strip(row[column.index]) for row in self._body(notes) for column in unread]
            for place, column in enumerate(unread):
                column.cells = cells[place :: len(unread)]
            self.lines = self.lines[0] + np.arange(len(cells) // len(unread))

    def keep(self, rows: Array) -> None:
        """Drop all other rows from the columns that are read."""
        self.lines, kept = self.lines[rows], rows.tolist()
        for column in self.columns:
            column.cells = column.cells and [column.cells[row] for row in kept]

    def _body(self, notes: Notes) -> Iterator[Row]:
        """The rows, each with a cell for every column, down to the end or to another table's header."""
        width, header, first = len(self.columns), _filled_cells(self.header), self.header and self.header[0]
        named = max(len(self.header), sum(not name.startswith("column ") for name in self.names))
        commas = self.delimiter == "," and bool(self.header)
        for line, row in enumerate(islice(self.rows(), self.lines[0] - 1, None), self.lines[0]):
            if first and row and row[0].strip() == first and _filled_cells(row) not in (header, [first]):
                notes.warn(f"A table with other columns begins on line {line}, and is not read.")
                return
            if commas and len(row) > named and row[named].isdigit() and row[named - 1].lstrip("-").isdigit():
                raise InputError(
                    f"line {line} has {len(row)} cells under {named} names, as if commas were both decimal marks and "
                    "separators. Save the file with semicolons or with decimal points, or name every column."
                )
            if self.delimiter == " " and (len(row) < width or any(map(is_number, row[width:]))):
                row = row[:1]  # Without delimiters, nothing tells which value is absent or extra.
            yield row if len(row) >= width else row + [""] * width


def find_tables(sheets: list[tuple[Rows, str]], sought: str) -> dict[int, Table]:
    """The table of each sheet that has one, by the sheet's number."""
    if tables := {number: table for number, sheet in enumerate(sheets, 1) if (table := _find_table(*sheet))}:
        return tables
    raise missing_time_error(
        (row for rows, _ in sheets for row in rows()),
        f"no table was found in its first {HEAD_ROWS} lines. Give rows with a time and a {sought} in each.",
    )


def _find_table(rows: Rows, delimiter: str) -> Table | None:
    """The first table of values, below any title and metadata."""
    head = [[" ".join(cell.split()) for cell in row[: COLUMN_LIMIT + 1]] for row in islice(rows(), HEAD_ROWS)]
    check_limit(max(map(len, head), default=0), COLUMN_LIMIT, "columns", "Keep the time and the temperature")
    patterns = [_row_pattern(row) for row in head]
    if not any(patterns):
        return None
    for index, row in enumerate(head[1:], 1):  # a date may be written only on each day's first row
        if patterns[index] and (above := patterns[index - 1]) and above[0] == "date" and row[above[1] :][:1] == [""]:
            patterns[index] = above
    usual = Counter(filter(None, patterns)).most_common(1)[0][0]
    alike = [index for index, pattern in enumerate(patterns) if pattern == usual or _has_failed_formula(head[index])]
    start = next((index for index in alike if not _is_metadata(head, alike, index)), alike[0])
    body = [head[index] for index in alike if index >= start]
    width = Counter(map(len, body)).most_common(1)[0][0] if delimiter == " " else max(map(len, body))
    sample = [[c for c in cells if c and c[0] != "#"] for cells in islice(zip_longest(*body, fillvalue=""), width)]
    header, names, details, remarks = column_names(head[:start], sample, spaced=delimiter == " ")
    columns = [
        Column(index, name, detail, find_legend(name, remarks) or detail, cells or [])
        for index, (name, detail, cells) in enumerate(zip_longest(names, details, sample))
    ]
    return Table(rows, delimiter, header, remarks, columns, np.array([start + 1]))


def find_legend(name: str, remarks: list[str]) -> str:
    """What the first line that begins with the name goes on to say."""
    rests = (line.removeprefix(name) for line in remarks if line.startswith(name))
    return next((rest.lstrip(" :=") for rest in rests if rest.startswith((" ", ":", "="))), "")


def missing_time_error(rows: Iterable[Row], message: str) -> InputError:
    """The error for rows whose times cannot be read: the message, unless the cause is that their dates have no year."""

    def lacks_year(text: str) -> bool:  # as 1-Mar and 03/01 do
        match = None if DATE.search(text) else re.search(_YEARLESS, text)
        return bool(match and month_number(match[1] or match[2] or "1"))

    starts = [" ".join(row[:4])[:80] for row in islice(rows, HEAD_ROWS) if row]
    if 2 * len(yearless := list(filter(lacks_year, starts))) >= max(len(starts), 1):
        message = f'the year is missing from its dates, as in "{yearless[0]}". Write them as 2024-02-01 13:30.'
    return InputError(message)


def _filled_cells(row: Row) -> Row:
    return [" ".join(cell.split()) for cell in row if cell.strip()]


def _has_failed_formula(row: Row) -> bool:
    return any(map(FORMULA_ERROR.match, row[:_TIME_WITHIN])) and any(map(is_number, row))


def _row_pattern(row: Row) -> tuple[str, int] | None:
    """What rows of values have in common: the place of their first date, or else of their first number."""
    if len(row) < 2 or (re.match(r"#\D|#$", row[0]) and not FORMULA_ERROR.match(row[0])):
        return None
    cells = row[:_TIME_WITHIN]
    if (date := next((index for index, cell in enumerate(cells) if is_date(cell)), None)) is not None:
        return "date", date
    numeric = (is_number(cell) or is_clock(cell) or _THOUSANDS.fullmatch(cell) for cell in cells)
    values = list(islice((index for index, found in enumerate(numeric) if found), 2))
    return ("number", values[0]) if len(values) == 2 else None


def _is_metadata(head: list[Row], alike: list[int], index: int) -> bool:
    """Whether a row that looks like values is metadata: a header follows soon, with most of the values below it."""
    for below, row in enumerate(head[index + 1 : index + 1 + _METADATA_ROWS], index + 1):
        names = [cell for cell in row if 0 < len(cell) < _LONGEST_NAME]
        if len(names) > 1 and not _row_pattern(row) and any(map(is_time, names)) and row not in head[:index]:
            return 2 * sum(other > below for other in alike) > len(alike)
    return False
