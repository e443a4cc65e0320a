"""A table with a row for each element, such as TMIN or PRCP, as one with a column for each."""

from collections.abc import Callable

import numpy as np

from ...durations import DAY
from ..notes import Notes
from ..table.cells import is_number
from ..table.formats import CELL_LIMIT
from ..table.layout import Column, Table, find_legend
from ..table.rows import HEAD_ROWS, check_limit
from ..times.columns import Roles, read_times
from ..vocabulary import is_element, is_station, is_value, min_or_max

_STATISTICS = 3  # a minimum, a mean and a maximum


def element_column(table: Table, roles: Roles, sought: Callable[[str], bool]) -> Column | None:
    """The column of elements, known by its name, or by cells that are `sought` names or "min" and "max"."""

    def signs(column: Column) -> tuple[int, int]:
        """How strongly its name and its cells speak for it, and to settle a tie, how many elements it has."""
        cells = set(column.sample)
        telling = not wide and any(len(cell) > 1 and sought(cell) for cell in cells)
        named = is_element(column.name) and (not wide or any(map(is_value, table.names)))
        extremes = len(cells) <= _STATISTICS and {"min", "max"} <= set(map(min_or_max, cells))
        return named + 2 * (telling or extremes), len(cells)

    wide = any(map(sought, table.names))  # what is sought has its own column already
    texts = [c for c in table.columns if c.sample and c not in roles.values() and not any(map(is_number, c.sample))]
    return max((column for column in texts if signs(column)[0]), key=signs, default=None)


def widen(table: Table, roles: Roles, element: Column, dayfirst: bool | None, notes: Notes) -> None:
    """Put each time's and station's elements side by side, on the first one's row."""
    free = [column for column in table.columns if column.sample and column not in (*roles.values(), element)]
    numeric = [column for column in free if any(map(is_number, column.sample))]
    if not numeric:
        return
    after = [column for column in numeric if column.index > element.index]
    value = ([column for column in numeric if is_value(column.name)] or after or numeric[::-1])[0]
    labels = [c for c in free if c is not value and (is_station(c.name) or (c.index == 0 and not table.header))]
    units = [column for column in free if column not in numeric and "unit" in column.name.lower()]
    table.read([*roles.values(), *labels, *units, element, value], notes)

    # Elements that come once a day belong together, though each may have its own hour.
    times = read_times(table, roles, dayfirst, Notes())
    days, moments = (
        list(zip(time.tolist(), *(label.cells for label in labels), strict=True))
        for time in (times.days // DAY, times.written)
    )
    daily = len({*zip(days, element.cells, strict=True)}) == len({*zip(moments, element.cells, strict=True)})
    values: dict[str, dict[int, str]] = {name: {} for name in element.cells if name}  # by element and row
    latest: dict[tuple, int] = {}
    for row, (group, name) in enumerate(zip(days if daily else moments, element.cells, strict=True)):
        if name:
            if group not in latest or values[name].get(latest[group]):
                latest[group] = row
            values[name][latest[group]] = value.cells[row]
    rows = sorted(set().union(*values.values()))
    check_limit(len(rows) * len(values), CELL_LIMIT, "cells")
    columns = [column for column in table.columns if column in (*roles.values(), *labels)]
    for name, found in values.items():
        unit = units[0].cells[element.cells.index(name)] if units else f"{value.name} {value.details}"
        cells = [found.get(row, "") for row in rows]
        columns.append(
            Column(0, name, unit, find_legend(name, table.remarks), list(filter(None, cells[:HEAD_ROWS])), cells)
        )
    table.keep(np.array(rows))
    table.columns = columns
    for index, column in enumerate(columns):
        column.index = index
