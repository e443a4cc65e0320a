"""The column that a user means by a name or a number."""

import re
from collections.abc import Sequence

from ...errors import InputError
from ..notes import COLUMN
from ..vocabulary import plain_words
from .layout import Column, Table

_MOST_CHOICES = 20


def column_named(table: Table, wanted: str, setting: str = COLUMN) -> Column | None:
    """By its exact name or its number, or else by ever looser spellings. `setting` is where the user gave it."""
    names, plain = table.names, plain_words(wanted)
    attempts = [
        (wanted, names),
        (wanted, [str(column.index + 1) for column in table.columns]),
        (plain, [plain_words(name) for name in names]),
        (wanted.casefold(), [name.casefold() for name in names]),
        (plain, [plain_words(re.sub(r"[(\[,].*", "", name)) for name in names]),  # without a unit
    ]
    for text, spellings in attempts:
        found = [column for column in table.columns if text and spellings[column.index] == text]
        if len(found) > 1:
            raise InputError(f'"{wanted}" names more than one column. Give {setting} one of {numbered_list(found)}.')
        if found:
            return found[0]
    return None


def numbered_list(columns: Sequence[Column]) -> str:
    """The first few names, with the numbers by which a user can tell them apart."""
    return ", ".join(f'"{column.name}" (number {column.index + 1})' for column in columns[:_MOST_CHOICES])
