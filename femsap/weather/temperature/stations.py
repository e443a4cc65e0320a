"""Which rows belong to one station, in a file that may hold several."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..notes import COLUMN, Notes, quoted_list
from ..table.layout import Table
from ..table.rows import Row
from ..times.dates import DAY
from ..vocabulary import is_element, is_station, is_time

_MOST_LABEL_COLUMNS = 20  # of those whose cells recur; each costs memory and time
_MOST_LABELS = 50  # in a column without a telling name; one with more holds readings
_STEP_TOLERANCE = 0.1  # relative, as loggers' clocks drift
_REGULAR_SHARE = 0.8  # of a sensor's steps are the usual one, at least
_SENSORS_DIFFER = 0.5  # K; less may be one sensor's rounding


def label_columns(table: Table, taken: Collection[int], every: bool) -> list[int]:
    """The columns that may tell stations apart: those with such a name, a few whose cells recur, and all if `every`."""
    free = [index for index in range(len(table.names)) if index not in taken]
    named = [index for index in free if _is_named(table, index)]
    recurring = [i for i in free if 0 < 2 * len(set(table.sample[i])) <= min(len(table.sample[i]), 2 * _MOST_LABELS)]
    recurring = [i for i in recurring if not is_time(table.names[i])][:_MOST_LABEL_COLUMNS]
    return list(dict.fromkeys(named + recurring + free * every))


def _is_named(table: Table, index: int) -> bool:
    return is_station(table.names[index]) or is_element(table.names[index]) or (not table.header and index == 0)


def station_rows(table: Table, labels: dict[int, Row], times: Array, wanted: str, notes: Notes) -> Array:
    """The rows of the station that the user names.

    A column of flags may hold the same text. The station's column is the one whose rows come at regular times.
    """
    timed = np.flatnonzero(np.isfinite(times))
    found = {i: timed[[cells[row] == wanted for row in timed]] for i, cells in labels.items() if wanted in cells}
    if not found:
        known = dict.fromkeys(cells[row] for cells in labels.values() for row in timed if cells[row])
        cure = f"After the @ in {COLUMN}, give one of {quoted_list(known)}" if known else f"Leave the @ out of {COLUMN}"
        raise InputError(f'there is no station "{wanted}". {cure}.')

    def rank(index: int) -> tuple[bool, bool, int]:
        rows = found[index]
        return _is_named(table, index), len(rows) < len(timed), int(np.sum(2 * _is_usual_step(times[rows]) - 1))

    index = max(found, key=rank)
    notes.add(f'Only the rows in which "{table.names[index]}" is "{wanted}" are read.')
    return found[index]


def single_series(table: Table, labels: dict[int, Row], times: Array, values: Array) -> Array:
    """All rows with a time, unless they are those of several stations that overlap."""
    timed = np.flatnonzero(np.isfinite(times))
    order = timed[np.argsort(times[timed], kind="stable")]
    for index, cells in labels.items():
        codes = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
        label = np.array([codes[cell] if cell else -1 for cell in cells])
        rows = order[label[order] >= 0]
        present = set(label[rows].tolist())
        overlap = np.count_nonzero(np.diff(label[rows])) >= len(present) > 1 and 2 * len(present) <= len(rows)
        rows = rows[np.isfinite(values[rows])]
        if overlap and (_is_named(table, index) or _two_sensors(label[rows], times[rows], values[rows])):
            names = [cell for cell, code in codes.items() if code in present]
            raise InputError(
                f'it holds several series: "{table.names[index]}" is {quoted_list(names)}. '
                f'Choose one with {COLUMN}, as "@{names[0]}" or "COLUMN@{names[0]}".'
            )
    return timed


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
