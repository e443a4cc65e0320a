"""Text as rows of cells."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from io import StringIO
from itertools import islice, pairwise

from ...errors import InputError
from .cells import DATE, FORMULA_ERROR, is_clock, is_date, is_number

ROW_LIMIT = 5_000_000
COLUMN_LIMIT = 2000
LINE_LIMIT = 200_000  # characters
HEAD_ROWS = 600  # rows in which the table must begin

Row = list[str]
Rows = Callable[[], Iterator[Row]]

# What a line counts for a delimiter that splits it. A comma may be a decimal mark, and a space part of a date.
_DELIMITERS = {"\t": 1.0, ";": 1.0, "|": 1.0, ",": 0.8, " ": 0.5}
_DOUBTFUL_COMMA = 0.1
_LINES_TRIED, _CELLS_TRIED, _CHARACTERS_TRIED = 30, 40, 20_000  # enough to tell the delimiter, and quick
# What splitting at commas leaves of a table with spaces and decimal commas, such as "13:00 -2" of "13:00 -2,5".
_BEFORE_DECIMALS = re.compile(r"(?:(?:^|\s)-?\d+|:\d\d)\s+-?\d+$")
_YEAR_LAST = re.compile(r"(\b[A-Z][a-z]{2} +\d\d?) (\d\d:\d\d:\d\d(?: [A-Z]{3,4})?) (\d{4})\b")  # Feb 1 13:30:00 2024
# One cell of a table with spaces. A date and its time count as one, and so do a value or a name and its unit.
_TOKEN = re.compile(
    rf'"[^"]*"|(?:(?:{DATE.pattern})(?: +\d\d?:\d\d\S*)?\S*|\S+)(?: (?:[AaPp][Mm]\b|[-+]\d\d:\d\d|°\w|[(\[].*?[)\]]))*'
)
_QUOTED_LINES = 6  # A quoted cell that runs over more lines is taken for a missing quotation mark.


def check_limit(count: float, limit: float, things: str, cure: str = "Keep the place and season that you need") -> None:
    """Refuse a file that is too large to read."""
    if count > limit:
        raise InputError(f"it has more than the limit of {limit:,.0f} {things}. {cure}.")


def text_rows(text: str) -> tuple[Rows, str]:
    """A function that runs through the rows, and the delimiter that splits the most of them into values."""
    check_limit(text.count("\n"), ROW_LIMIT, "rows")
    lines = text.split("\n")
    check_limit(max(map(len, lines)), LINE_LIMIT, "characters in a line", "Give one reading on a line")
    head = [line[:_CHARACTERS_TRIED] for line in lines[:HEAD_ROWS] if re.search(r"\d\D+\d|\d{8}", line)]
    tried = head[:: -1 - len(head) // _LINES_TRIED]  # evenly spaced, from the last
    if any(map(_YEAR_LAST.search, tried)):
        text, *tried = (_YEAR_LAST.sub(r"\1 \3 \2", part) for part in (text, *tried))
    delimiter = max(_DELIMITERS, key=lambda mark: sum(_line_score(line, mark) for line in tried if mark in line))
    return lambda: _split(text, delimiter), delimiter


def _line_score(line: str, delimiter: str) -> float:
    """The delimiter's weight if it splits the line into values, and less if a comma may be a decimal mark."""
    cells = [cell.strip() for row in _split(line, delimiter) for cell in islice(row, _CELLS_TRIED)]
    values = list(islice((cell for cell in cells if is_number(cell) or is_clock(cell) or is_date(cell)), 2))
    if len(cells) < 2 or not (len(values) == 2 or any(map(is_date, values))):
        return 0
    after_date = is_date(cells[0]) and re.fullmatch(r"\s+-?\d+", DATE.sub("", cells[0], count=1))
    doubtful = delimiter == "," and (after_date or any(map(_BEFORE_DECIMALS.search, cells)))
    return _DOUBTFUL_COMMA if doubtful else _DELIMITERS[delimiter]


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
    which columns are blank. So do those of the names, if they are lined up with the values.
    """

    def split(line: str) -> list[re.Match[str]]:
        return list(_TOKEN.finditer(line, 0 if FORMULA_ERROR.match(line) else len(line) - len(line.lstrip("#"))))

    def has_values(tokens: list[re.Match[str]]) -> bool:
        return sum(token[0][-1].isdigit() for token in tokens) > len(tokens) / 2

    def unflagged(tokens: list[re.Match[str]]) -> list[re.Match[str]]:
        kept = [token for token in tokens if len(token[0]) > 1 or token[0].isdigit()]
        return kept if len(kept) == usual else tokens

    head = list(filter(has_values, map(split, islice(StringIO(text), HEAD_ROWS))))
    usual = max(Counter(map(len, head)).most_common(1), default=(0, 0))[0]
    full = max(map(unflagged, head[len(head) // 4 :]), key=len, default=[])
    columns = zip(*(tokens for tokens in head[len(head) // 4 :] if len(tokens) == len(full)), strict=True)
    spans = [(min(token.start() for token in column), max(token.end() for token in column)) for column in columns]
    aligned = bool(spans) and all(left[1] < right[0] for left, right in pairwise(spans))
    for tokens in map(split, StringIO(text)):
        odd = not len(tokens) == usual == len(full) and has_values(tokens)
        row = [token[0].strip('"') for token in (unflagged(tokens) if odd else tokens)]
        if odd and len(row) < len(full):
            placed = [next((t[0] for t in tokens if t.end() == f.end() or t.start() == f.start()), "") for f in full]
            row = placed if [cell for cell in placed if cell] == row else row
        elif aligned and row and len(row) != len(spans) and not has_values(tokens):
            row = _names_by_position(tokens[0].string, spans) or row
        yield row


def _names_by_position(line: str, spans: list[tuple[int, int]]) -> Row | None:
    """The words above each column, if wide spaces part them into phrases that all stand above some."""
    row = [""] * len(spans)
    for phrase in re.finditer(r"[^\s#]+(?: \S+)*", line):
        below = [i for i, (start, end) in enumerate(spans) if start < phrase.end() and phrase.start() < end]
        if not below or phrase[0] == line.strip("# \n"):
            return None
        for word in _TOKEN.finditer(line, *phrase.span()):
            place = max(below, key=lambda i: min(word.end(), spans[i][1]) - max(word.start(), spans[i][0]))
            row[place] = f"{row[place]} {word[0]}".lstrip()
    return row if all(row) or len(line.split()) < len(spans) else None
