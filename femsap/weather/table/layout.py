"""Where the table lies in a file, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, zip_longest
from operator import itemgetter
from typing import SupportsInt

from ...errors import InputError
from ..vocabulary import is_time
from .cells import FORMULA_ERROR, is_clock, is_date, is_number, lacks_year
from .header import column_names
from .rows import COLUMN_LIMIT, HEAD_ROWS, Row, Rows

_BLOCK = 500  # rows that are moved into columns at once, which is faster than cell by cell
_TIME_WITHIN = 30  # columns from the left
_LONGEST_NAME = 60  # characters; a longer cell is prose
_METADATA_ROWS = 15  # the most that are expected between a row of metadata and the header


@dataclass
class Table:
    """Columns of text, which are read when they are asked for."""

    rows: Rows
    delimiter: str
    start: int  # the first row of values
    header: Row  # as it is written; empty if there is none
    names: list[str]
    details: list[str]  # each column's units row
    remarks: list[str]  # the lines above the header
    sample: list[Row]  # each column's first cells, without blanks and failed formulas

    def read(self, indices: Iterable[int]) -> tuple[dict[int, Row], int | None]:
        """The cells of these columns, and the line on which another table's header ends them, if one does."""
        columns: dict[int, Row] = {index: [] for index in indices}
        width, first = len(self.names), self.header[0] if self.header else None
        named = max(len(self.header), sum(not name.startswith("column ") for name in self.names))
        commas = self.delimiter == "," and bool(self.header)
        strip = lru_cache(10_000)(str.strip)  # so that cells which recur share their memory
        block: list[Row] = []

        def move_block() -> dict[int, Row]:
            for index, column in columns.items():
                column.extend(map(strip, map(itemgetter(index), block)))
            block.clear()
            return columns

        for line, row in enumerate(islice(self.rows(), self.start, None), self.start + 1):
            if (
                first
                and row
                and row[0].strip() == first
                and _filled_cells(row) != _filled_cells(self.header)
                and len(_filled_cells(row)) > 1
            ):
                return move_block(), line
            if commas and len(row) > named and row[named].isdigit() and row[named - 1].lstrip("-").isdigit():
                raise InputError(
                    f"line {line} has {len(row)} cells under {named} names, as if commas were both decimal marks and "
                    "separators. Save the file with semicolons or with decimal points, or name every column."
                )
            if self.delimiter == " " and any(map(is_number, row[width:])):
                row = row[:1]
            if len(row) < width:
                # Without delimiters, nothing tells which value is absent or extra.
                row = (row[:1] if self.delimiter == " " else row) + [""] * width
            block.append(row)
            if len(block) == _BLOCK:
                move_block()
        return move_block(), None

    def label(self, index: int) -> str:
        """A column's name with what the rows below it add."""
        return f"{self.names[index]} {self.details[index]}".strip()

    def legend(self, index: int) -> str:
        """What a line above the table says about a column, as in "T : temperature (0.1 °C)"."""
        pattern = re.compile(rf"{re.escape(self.names[index])}(?:\s*[:=]\s*|\s+)(.*)")
        return next((match[1] for match in map(pattern.match, self.remarks) if match), "")

    def line(self, row: SupportsInt) -> int:
        """The line of the file that holds a row of values."""
        return self.start + int(row) + 1


def find_table(rows: Rows, delimiter: str) -> Table | None:
    """The first table of values, below any title and metadata."""
    head = [[" ".join(cell.split()) for cell in row[: COLUMN_LIMIT + 1]] for row in islice(rows(), HEAD_ROWS)]
    if max(map(len, head), default=0) > COLUMN_LIMIT:
        raise InputError(f"it has more than the limit of {COLUMN_LIMIT} columns. Keep the time and the temperature.")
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
    columns = islice(zip_longest(*body, fillvalue=""), width)
    sample = [[cell for cell in column if cell and cell[0] != "#"] for column in columns]
    header, names, details, remarks = column_names(head[:start], sample, spaced=delimiter == " ")
    sample += [[]] * (len(names) - width)
    return Table(rows, delimiter, start, header, names, details, remarks, sample)


def missing_time_error(rows: Iterable[Row], message: str) -> InputError:
    """The error for rows whose times cannot be read: the message, unless the cause is that their dates have no year."""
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
    values = list(islice((index for index, cell in enumerate(cells) if is_number(cell) or is_clock(cell)), 2))
    return ("number", values[0]) if len(values) == 2 else None


def _is_metadata(head: list[Row], alike: list[int], index: int) -> bool:
    """Whether a row that looks like values is metadata: a header follows soon, with most of the values below it."""
    for below, row in enumerate(head[index + 1 : index + 1 + _METADATA_ROWS], index + 1):
        names = [cell for cell in row if 0 < len(cell) < _LONGEST_NAME]
        if len(names) > 1 and not _row_pattern(row) and any(map(is_time, names)) and row not in head[:index]:
            return 2 * sum(other > below for other in alike) > len(alike)
    return False
