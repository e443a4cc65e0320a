"""A text file or a workbook as rows of cells."""

import csv
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from io import StringIO
from itertools import islice
from pathlib import Path

from ...errors import InputError
from ...files import decode
from .cells import DATE, is_clock, is_date, is_number

BYTE_LIMIT = 300_000_000
ROW_LIMIT = 5_000_000
COLUMN_LIMIT = 2000
LINE_LIMIT = 200_000  # characters
CELL_LIMIT = 20_000_000  # of a workbook, with the blank ones before each row's last
HEAD_ROWS = 600  # rows in which the table must begin

Row = list[str]
Rows = Callable[[], Iterator[Row]]

# What a line counts for a delimiter that splits it. A comma may be a decimal mark, and a space part of a date.
_DELIMITERS = {"\t": 1.0, ";": 1.0, "|": 1.0, ",": 0.8, " ": 0.5}
_DOUBTFUL_COMMA = 0.1
_CELLS_TRIED = 40  # of each line
# What splitting at commas leaves of a table with spaces and decimal commas, such as "13:00 -2" of "13:00 -2,5".
_BEFORE_DECIMALS = re.compile(r"(?:^|\s)-?\d+\s+-?\d+$|:\d\d\s+-?\d+$")
_DATE_BEFORE_DECIMALS = re.compile(rf"(?:{DATE.pattern})\s+-?\d+")
_SPACE = re.compile(r"\s")
_YEAR_LAST = re.compile(r"(\b[A-Z][a-z]{2} +\d\d?) (\d\d:\d\d:\d\d(?: [A-Z]{3,4})?) (\d{4})\b")  # Feb 1 13:30:00 2024
# One cell of a table with spaces. A date and its time count as one, and so do a value or a name and its unit.
_TOKEN = re.compile(
    rf'"[^"]*"|(?:(?:{DATE.pattern})(?: +\d\d?:\d\d\S*)?\S*|\S+)(?: (?:[AaPp][Mm]\b|[-+]\d\d:\d\d|°\w|[(\[].*?[)\]]))*'
)
_QUOTED_LINES = 6  # A quoted cell that runs over more lines is taken for a missing quotation mark.


def read_rows(path: Path) -> list[tuple[Rows, str]]:
    """The rows of each sheet, as a function that runs through them, with the delimiter of their cells."""
    _check_size(path.stat().st_size)
    with path.open("rb") as stream:
        data = stream.read(BYTE_LIMIT + 1)
    _check_size(len(data))  # a pipe states no size
    if data.startswith(b"PK\x03\x04"):
        return [(sheet.__iter__, "") for sheet in _sheets(path)]
    if data.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError("this is an old workbook or a compressed file. Unpack it, or save it as .xlsx or CSV.")
    text = decode(data.rstrip(b"\x1a")).replace("\ufeff", "")
    _check_rows(text.count("\n"))
    if re.search(rf"(?m)^.{{{LINE_LIMIT + 1}}}", text):
        raise InputError(f"a line is longer than the limit of {LINE_LIMIT:,} characters. Give one reading on a line.")
    head = "\n".join(line[:20_000] for line in text[:5_000_000].split("\n", HEAD_ROWS)[:HEAD_ROWS])
    if _YEAR_LAST.search(head):
        head, text = (_YEAR_LAST.sub(r"\1 \3 \2", part) for part in (head, text))
    delimiter = _best_delimiter(head.split("\n"))
    return [(lambda: _split(text, delimiter), delimiter)]


def _check_size(size: int) -> None:
    if size > BYTE_LIMIT:
        raise InputError(f"it is larger than the limit of {BYTE_LIMIT / 1e6:g} MB. Keep the season that you need.")


def _check_rows(count: int) -> None:
    if count > ROW_LIMIT:
        raise InputError(f"it has more than the limit of {ROW_LIMIT:,} rows. Keep the season that you need.")


def _best_delimiter(lines: list[str]) -> str:
    """The delimiter that splits the most lines into values. Counting stops when no other can overtake it."""
    holding = {mark: [line for line in lines if mark in line or mark == " "] for mark in _DELIMITERS}
    scores = {mark: weight * len(holding[mark]) for mark, weight in _DELIMITERS.items()}  # at most, until counted
    for delimiter in _DELIMITERS:
        rival, scores[delimiter] = max(scores[other] for other in scores if other != delimiter), 0
        for line in holding[delimiter]:
            scores[delimiter] += _line_score(line, delimiter)
            if scores[delimiter] > rival:
                return delimiter
    return max(scores, key=scores.__getitem__)


def _line_score(line: str, delimiter: str) -> float:
    """The delimiter's weight if it splits the line into values, and less if a comma may be a decimal mark."""
    cells = [cell.strip() for row in _split(line, delimiter) for cell in islice(row, _CELLS_TRIED)]
    values = list(islice((cell for cell in cells if is_number(cell) or is_clock(cell) or is_date(cell)), 2))
    if len(cells) < 2 or not (len(values) == 2 or any(map(is_date, values))):
        return 0
    spaced = filter(_SPACE.search, cells)
    if delimiter == "," and (any(map(_BEFORE_DECIMALS.search, spaced)) or _DATE_BEFORE_DECIMALS.fullmatch(cells[0])):
        return _DOUBTFUL_COMMA
    return _DELIMITERS[delimiter]


def _split(text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        yield from _split_at_spaces(text)
        return
    reader = csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            if reader.line_num > line + 1:
                if reader.line_num > line + _QUOTED_LINES or DATE.search("".join(row).partition("\n")[2]):
                    raise csv.Error("a quotation mark is never closed")
                yield from [[]] * (reader.line_num - line - 1)  # so that rows count as lines do
            line = reader.line_num
            yield row
    except csv.Error as error:
        raise InputError(f"line {line + 1} cannot be split into cells: {error}. Mend that line.") from None


def _split_at_spaces(text: str) -> Iterator[Row]:
    """Rows of words.

    A row with too many values loses its one-letter flags. In one with too few, the values' positions in the line tell
    which columns are blank.
    """

    def split(line: str) -> list[re.Match[str]]:
        return list(_TOKEN.finditer(line.lstrip("#")))

    def has_values(tokens: list[re.Match[str]]) -> bool:
        return sum(token[0][-1].isdigit() for token in tokens) > len(tokens) / 2

    def unflagged(tokens: list[re.Match[str]]) -> list[re.Match[str]]:
        kept = [token for token in tokens if len(token[0]) > 1 or token[0].isdigit()]
        return kept if len(kept) == usual else tokens

    head = list(filter(has_values, map(split, islice(StringIO(text), HEAD_ROWS))))
    usual = max(Counter(map(len, head)).most_common(1), default=(0, 0))[0]
    full = max(map(unflagged, head[len(head) // 4 :]), key=len, default=[])
    for tokens in map(split, StringIO(text)):
        odd = not len(tokens) == usual == len(full) and has_values(tokens)
        row = [token[0].strip('"') for token in (unflagged(tokens) if odd else tokens)]
        if odd and len(row) < len(full):
            placed = [next((t[0] for t in tokens if t.end() == f.end() or t.start() == f.start()), "") for f in full]
            row = placed if [cell for cell in placed if cell] == row else row
        yield row


def _sheets(path: Path) -> list[list[Row]]:
    from openpyxl import load_workbook

    try:
        with path.open("rb") as stream, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which hold no values
            _check_size(sum(part.file_size for part in zipfile.ZipFile(stream).infolist()))
            sheets, cells = list[list[Row]](), 0
            for sheet in load_workbook(stream, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # which some programs state wrongly
                sheets.append(rows := [])
                for row in sheet.iter_rows(values_only=True):
                    rows.append(["" if cell is None else _text(cell) for cell in row[: COLUMN_LIMIT + 1]])
                    _check_rows(len(rows))
                    if (cells := cells + len(rows[-1])) > CELL_LIMIT:
                        raise InputError(f"it has more than the limit of {CELL_LIMIT:,} cells. Save its table as CSV.")
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"this is not a sound .xlsx workbook ({error}). Unpack it, or save it as CSV.") from None


def _text(cell: object) -> str:
    if isinstance(cell, datetime):
        return (cell + timedelta(seconds=0.5)).isoformat(" ", "seconds")  # a spreadsheet's times are rounded days
    if isinstance(cell, timedelta):
        return "{}:{:02}:{:02}".format(*divmod(round(cell.total_seconds()) // 60, 60), round(cell.total_seconds()) % 60)
    return str(cell)
