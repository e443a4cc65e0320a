"""Which columns hold the air's temperature."""

import re
from collections.abc import Collection

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..notes import COLUMN, Notes, quoted_list
from ..table.cells import is_date, numbers
from ..table.layout import Table
from ..table.rows import Row
from ..units import could_be_air, stated_unit
from ..vocabulary import is_air, is_other, is_station, is_temperature, is_time, min_or_max, plain_words


def legend(table: Table, index: int) -> str:
    """What a line above the table says about a column, as in "T : temperature (0.1 °C)"."""
    pattern = re.compile(rf"{re.escape(table.names[index])}(?:\s*[:=]\s*|\s+)(.*)")
    return next((match[1] for match in map(pattern.match, table.remarks) if match), "")


def candidates(table: Table, taken: Collection[int]) -> list[int]:
    """The columns that may hold the air's temperature, going by their names and units."""
    free = [index for index in range(len(table.names)) if index not in taken]
    labelled = [i for i in free if stated_unit(label := table.label(i)) and len(label) > 1]
    if air := [i for i in free if (i in labelled or is_temperature(table.names[i])) and not is_other(table.names[i])]:
        return air + [i for i in free if plain_words(table.names[i]) in ("min", "max") and i not in air]
    rest = [i for i in free if np.isfinite(numbers(table.sample[i])).any() and not is_date(table.sample[i][0])]
    rest = [i for i in rest if not (is_other(table.names[i]) or is_station(table.names[i]))]
    rest = [i for i in rest if min_or_max(table.names[i]) or not is_time(table.names[i])]
    return [i for i in rest if is_temperature(legend(table, i)) and not is_other(legend(table, i))] or [
        i for i in rest if not _counts_rows(table.sample[i]) or len(rest) == 1
    ]


def _counts_rows(cells: Row) -> bool:
    return len(cells) > 2 and bool((np.diff(numbers(cells)) == 1).all()) and cells[0] in ("0", "1")


def named_columns(table: Table, wanted: str) -> list[int]:
    """The column that the user names or numbers, or the pair "MIN,MAX"."""
    if found := _named(table, wanted):
        return found
    for comma in re.finditer(",", wanted):
        low, high = _named(table, wanted[: comma.start()]), _named(table, wanted[comma.end() :])
        if low and high:
            return low + high
    raise InputError(
        f'there is no column "{wanted}". Give {COLUMN} one of {quoted_list(table.names, 60)}, or its number.'
    )


def _named(table: Table, wanted: str) -> list[int]:
    wanted, plain = wanted.strip(), plain_words(wanted)
    for found in (
        [i for i, name in enumerate(table.names) if name == wanted],
        [i for i in range(len(table.names)) if wanted == str(i + 1)],
        [i for i, name in enumerate(table.names) if plain and plain_words(name) == plain],
        [i for i, name in enumerate(table.names) if plain and plain_words(re.sub(r"[(\[,].*", "", name)) == plain],
    ):
        if len(found) > 1:
            raise InputError(
                f'"{wanted}" names more than one column. Give {COLUMN} one of {_choices(table, found, {})}.'
            )
        if found:
            return found
    return []


def _choices(table: Table, indices: list[int], values: dict[int, Array]) -> str:
    ranges = {index: f", {column.min():g} to {column.max():g}" for index, column in values.items()}
    return ", ".join(f'"{table.names[i]}" (number {i + 1}{ranges.get(i, "")})' for i in indices[:20])


def choose_column(table: Table, values: dict[int, Array], daily: bool, notes: Notes) -> list[int]:
    """The one column of air temperature among those with values, or the pair of daily minima and maxima."""
    filled = {index: known for index, column in values.items() if len(known := column[np.isfinite(column)])}
    if not filled:
        raise InputError(
            f"no column holds air temperatures. The columns are {quoted_list(table.names, 60)}. Name one with {COLUMN}."
        )
    kinds = {
        kind: _likeliest(table, [index for index in filled if min_or_max(table.names[index]) == kind])
        for kind in ("min", "max", None)
    }
    plain, pair = kinds[None], kinds["min"] + kinds["max"]
    if daily and len(kinds["min"]) == len(kinds["max"]) == 1:
        return pair
    if len(plain) != 1 or (daily and kinds["min"] and kinds["max"]):
        both = ', or daily minima and maxima as "MIN,MAX"' if daily else ""
        likely = [i for i in plain + pair if could_be_air(filled[i], stated_unit(table.label(i)))] or plain + pair
        raise InputError(
            f"the column of air temperature is ambiguous: it may be {_choices(table, likely, filled)}. "
            f"Name one with {COLUMN}{both}."
        )
    if rivals := [table.names[i] for i in filled if i not in plain and not min_or_max(table.names[i])]:
        notes.add(f'"{table.names[plain[0]]}" is preferred to {quoted_list(rivals)}.')
    return plain


def _likeliest(table: Table, indices: list[int]) -> list[int]:
    """The columns whose names speak most plainly of air temperature."""

    def rank(index: int) -> tuple[bool, bool, bool]:
        name = table.names[index]
        return (
            "daily" not in plain_words(name),
            is_air(name),
            is_temperature(name) or bool(stated_unit(table.label(index))),
        )

    best = [index for index in indices if rank(index) == max(map(rank, indices))]
    for index in best:
        own = plain_words(table.names[index])
        # "AirT" beside "Backup_AirT" is the main sensor, and °C beside °F is the same one.
        variants = (
            re.fullmatch(rf"[a-z ]+ {own}", plain_words(table.names[other])) for other in best if other != index
        )
        twins = len(best) == 2 and {plain_words(table.names[i]) for i in best} == {own, re.sub(r"c$", "f", own)}
        if (twins and own.endswith("c")) or (is_air(own) and all(variants)):
            return [index]
    return best
