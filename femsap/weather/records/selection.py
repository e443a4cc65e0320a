"""Cuts a table down to the rows of one station that have a time."""

import re
from dataclasses import replace

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..notes import DATE_ORDER, Notes
from ..table.cells import FORMULA_ERROR, is_number
from ..table.layout import Column, Table
from ..temperature.units import unit_columns
from ..temperature.values import readings
from ..times.columns import Roles, Times, read_times
from .stations import check_single_series, label_columns, station_rows

_INVALID_TIMES = 0.01  # More than this share is a wrong format, and not the odd typing error.


def read_rows(
    table: Table,
    roles: Roles,
    measured: list[Column],
    others: list[Column],
    station: str,
    dayfirst: bool | None,
    notes: Notes,
) -> Times:
    """Read these columns, cut the table down to one station's rows that have a time, and give those times."""
    labels = label_columns(table, {*measured, *roles.values()}, every=bool(station))
    table.read([*roles.values(), *others, *measured, *labels, *unit_columns(table)], notes)
    times = read_times(table, roles, dayfirst, notes)
    times = _keep(table, times, _timed_rows(table, roles, measured, times.written, notes))
    if station:
        return _keep(table, times, station_rows(table, labels, times.written, station, notes))
    fullest = min((readings(table, c) for c in measured), key=lambda v: np.isnan(v).sum(), default=times.days)
    check_single_series(table, labels, times.written, fullest)
    return times


def _keep(table: Table, times: Times, rows: Array) -> Times:
    """Cut the table and its times down to these rows."""
    if len(rows) < 2:
        raise InputError("it has fewer than two rows with a time. A series needs at least two.")
    table.keep(rows)
    return replace(times, days=times.days[rows], clock=times.clock[rows], offset=times.offset[rows])


def _timed_rows(table: Table, roles: Roles, measured: list[Column], times: Array, notes: Notes) -> Array:
    """The rows that have a time. Notes, totals and repeated headers have none, and pass without a warning."""
    timed = np.flatnonzero(np.isfinite(times))
    untimed: list[int] = np.flatnonzero(np.isnan(times)).tolist()
    stamps = {row: " ".join(column.cells[row] for column in roles.values()).strip() for row in untimed}
    bad = [row for row, stamp in stamps.items() if re.match(r"\d+\W\s*\w+\W+\d|\d{6}", stamp)]
    if len(bad) > max(1, _INVALID_TIMES * len(times)):
        raise InputError(
            f'"{stamps[bad[0]][:60]}" on line {table.lines[bad[0]]} is not a valid time ({len(bad)} in all). Write '
            f"times as 2024-02-01 13:30, or if day and month are swapped, give {DATE_ORDER}."
        )

    def is_lost(row: int) -> bool:
        footer = row > timed[-1] and not stamps[row][:1].isdigit()
        failed = any(map(FORMULA_ERROR.match, stamps[row].split()))
        return failed or (not footer and any(is_number(column.cells[row]) for column in measured))

    if len(timed) and (lost := list(filter(is_lost, stamps))):
        notes.warn(f"{len(lost)} values, as on line {table.lines[lost[0]]}, have no valid time and are left out.")
    return timed
