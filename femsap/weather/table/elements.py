"""A table with a row for each element, such as TMIN or PRCP, as one with a column for each."""

from collections.abc import Callable
from dataclasses import replace

from ..vocabulary import is_element, is_station, is_value, min_or_max
from .cells import DATE, is_number
from .formats import check_cells
from .layout import Table
from .rows import HEAD_ROWS, Row

_STATISTICS = 3  # a minimum, a mean and a maximum


def widened(table: Table, roles: dict[str, int], sought: Callable[[str], object], station: str) -> Table:
    """The table with each time's and station's elements side by side, on the first one's line, if it has any.

    `roles` holds the time's columns. A `station` that is one of the elements picks its rows from the table as it is.
    """
    free = [index for index, cells in enumerate(table.sample) if cells and index not in roles.values()]
    numeric = [index for index in free if any(map(is_number, table.sample[index]))]
    element = _element_column(table, [index for index in free if index not in numeric], sought)
    if element is None or station in table.sample[element]:
        return table
    values = [i for i in numeric if is_value(table.names[i])] or [i for i in numeric if i > element] or numeric[-1:]
    if not values:
        return table
    labels = [i for i in free if is_station(table.names[i]) or (i == 0 and not table.header)]
    keys = sorted({*roles.values(), *labels} - {element, values[0]})
    units = [i for i in free if i not in (*keys, *numeric, element) and "unit" in table.names[i].lower()]
    columns, _ = table.read({*keys, element, values[0], *units})
    names, stamps = columns[element], list(zip(*(columns[index] for index in keys), strict=True))
    groups = stamps
    if "date" in roles:  # Elements that come once a day belong together, though each may have its own hour.
        dates = (match and match[0] for match in map(DATE.search, columns[roles["date"]]))
        days = list(zip(dates, *(columns[index] for index in labels if index in keys), strict=True))
        groups = days if len({*zip(days, names, strict=True)}) == len({*zip(stamps, names, strict=True)}) else stamps
    places = {name: place for place, name in enumerate(dict.fromkeys(filter(None, names)), len(keys))}
    rows: list[Row] = [[] for _ in names]
    latest: dict[tuple, Row] = {}
    for row, group, stamp, name, value in zip(rows, groups, stamps, names, columns[values[0]], strict=True):
        if name:
            if group not in latest or latest[group][places[name]]:
                latest[group] = row
                row += [*stamp, *[""] * len(places)]
                check_cells(len(latest) * len(places))
            latest[group][places[name]] = value
    unit = table.label(values[0]) if table.header else ""
    return replace(
        table,
        rows=([[]] * table.start + rows).__iter__,
        delimiter="",
        names=[table.names[index] for index in keys] + list(places),
        details=[table.details[index] for index in keys]
        + [columns[units[0]][names.index(name)] if units else unit for name in places],
        sample=[list(filter(None, cells)) for cells in zip(*list(filter(None, rows))[:HEAD_ROWS], strict=True)],
    )


def _element_column(table: Table, texts: list[int], sought: Callable[[str], object]) -> int | None:
    """The column of elements, known by its name, or by cells that are `sought` names or "min" and "max"."""

    def signs(index: int) -> tuple[int, int]:
        cells = set(table.sample[index])
        telling = not any(map(sought, table.names)) and any(len(cell) > 1 and sought(cell) for cell in cells)
        extremes = len(cells) <= _STATISTICS and {"min", "max"} <= set(map(min_or_max, cells))
        return is_element(table.names[index]) + 2 * (telling or extremes), len(cells)

    return max((index for index in texts if signs(index)[0]), key=signs, default=None)
