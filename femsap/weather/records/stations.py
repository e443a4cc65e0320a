"""Which rows belong to one station, in a file that may hold several."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from ...arrays import Array
from ...durations import DAY
from ...errors import InputError
from ..notes import COLUMN, Notes, quoted_list
from ..table.cells import factorize
from ..table.layout import Column, Table
from ..vocabulary import is_element, is_station, is_time

_MOST_LABEL_COLUMNS = 20  # of those whose cells recur; each costs memory and time
_MOST_LABELS = 50  # in a column without a telling name; one with more holds readings
_STEP_TOLERANCE = 0.1  # relative, as loggers' clocks drift
_REGULAR_SHARE = 0.8  # of a sensor's steps are the usual one, at least
_SENSORS_DIFFER = 0.5  # K; less may be one sensor's rounding


def split_station(table: Table, wanted: str) -> tuple[str, str]:
    """The two parts of "COLUMN@STATION", unless the whole is a column's name."""
    column, _, station = (wanted, "", "") if wanted in table.names else wanted.partition("@")
    return column, station.strip()


def label_columns(table: Table, taken: Collection[Column], every: bool) -> list[Column]:
    """The columns that may tell stations apart: those with such a name, a few whose cells recur, and all if `every`."""
    free = [column for column in table.columns if column not in taken]
    named = [column for column in free if _is_named(table, column)]
    recurring = [c for c in free if 0 < 2 * len(set(c.sample)) <= min(len(c.sample), 2 * _MOST_LABELS)]
    recurring = [column for column in recurring if not is_time(column.name)][:_MOST_LABEL_COLUMNS]
    return list(dict.fromkeys(named + recurring + free * every))


def _is_named(table: Table, column: Column) -> bool:
    return is_station(column.name) or is_element(column.name) or (not table.header and column.index == 0)


def station_rows(table: Table, labels: list[Column], times: Array, wanted: str, notes: Notes) -> Array:
    """The rows of the station that the user names.

    A column of flags may hold the same text. The station's column is the one whose rows come at regular times.
    """
    found = {c: np.flatnonzero([cell == wanted for cell in c.cells]) for c in labels if wanted in c.cells}
    if not found:
        known = dict.fromkeys(cell for column in labels for cell in column.cells if cell)
        cure = f"After the @ in {COLUMN}, give one of {quoted_list(known)}" if known else f"Leave the @ out of {COLUMN}"
        raise InputError(f'there is no station "{wanted}". {cure}.')

    def rank(column: Column) -> tuple[bool, bool, int]:
        rows = found[column]
        return _is_named(table, column), len(rows) < len(times), int(np.sum(2 * _is_usual_step(times[rows]) - 1))

    column = max(found, key=rank)
    notes.add(f'Only the rows in which "{column.name}" is "{wanted}" are read.')
    return found[column]


def check_single_series(table: Table, labels: list[Column], times: Array, values: Array) -> None:
    """Refuse the rows of several stations that overlap in time."""
    order = np.argsort(times, kind="stable")
    for column in labels:
        cells, label = factorize(column.cells)
        rows, names = order[np.array(list(map(bool, cells)))[label[order]]], list(filter(None, cells))
        overlap = np.count_nonzero(np.diff(label[rows])) >= len(names) > 1 and 2 * len(names) <= len(rows)
        rows = rows[np.isfinite(values[rows])]
        if overlap and (_is_named(table, column) or _two_sensors(label[rows], times[rows], values[rows])):
            raise InputError(
                f'it holds several series: "{column.name}" is {quoted_list(names)}. '
                f'Choose one with {COLUMN}, as "@{names[0]}" or "COLUMN@{names[0]}".'
            )


def _two_sensors(label: Array, times: Array, values: Array) -> bool:
    """Whether the two commonest labels take turns, each at its own steady pace, and disagree about the temperature.

    Flags, wind directions and weather conditions come in spells or at random. Kinds of report agree with each other.
    """
    groups = [label == code for code, count in Counter(label.tolist()).most_common(2) if count > 2]
    if len(groups) < 2:
        return False
    one, other = groups
    if np.count_nonzero(np.diff(label[one | other])) < other.sum():
        return False
    for group in groups:
        if _is_usual_step(times[group]).mean() < _REGULAR_SHARE or np.median(np.diff(times[group])) > DAY / 4:
            return False
    apart = np.median(np.abs(values[other] - np.interp(times[other], times[one], values[one])))
    return bool(apart > max(_SENSORS_DIFFER, np.median(np.abs(np.diff(values[one]))) / 2))


def _is_usual_step(times: Array) -> Array:
    """Whether each step between the times is the usual one."""
    steps = np.diff(np.sort(times))
    usual = np.median(steps) if len(steps) else 0
    return np.abs(steps - usual) < _STEP_TOLERANCE * usual
