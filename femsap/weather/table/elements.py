"""A table with a row for each element, such as TMIN or PRCP, as one with a column for each."""

from collections.abc import Callable, Collection
from dataclasses import replace

from ..vocabulary import is_element, is_station, is_value, min_or_max
from .cells import is_number
from .formats import check_cells
from .layout import Table
from .rows import HEAD_ROWS, Row


def widened(table: Table, times: Collection[int], sought: Callable[[str], object], station: str) -> Table:
    """The table with each time's and station's elements side by side, on the first one's line, if it has any.

    The elements' column is known by its name, or by cells that are names of the `sought` kind. A `station` that is
    one of the elements picks its rows from the table as it is.
    """
    free = [index for index, cells in enumerate(table.sample) if cells and index not in times]
    numeric = [index for index in free if any(map(is_number, table.sample[index]))]
    texts = [index for index in free if index not in numeric]
    found = [i for i in texts if is_element(table.names[i])]
    if not any(map(sought, table.names)):
        found += [i for i in texts if any(len(cell) > 1 and sought(cell) for cell in set(table.sample[i]))]
    found += [
        i for i in texts if len(kinds := set(table.sample[i])) < 4 and {"min", "max"} <= {*map(min_or_max, kinds)}
    ]
    if not found or station in table.sample[element := found[0]]:
        return table
    values = [i for i in numeric if is_value(table.names[i])] or [i for i in numeric if i > element]
    if not values:
        return table
    labels = [i for i in free if is_station(table.names[i]) or (i == 0 and not table.header)]
    keys = sorted({*times, *labels} - {element, values[0]})
    units = [i for i in texts if i not in (*keys, element) and "unit" in table.names[i].lower()]
    columns, _ = table.read({*keys, element, values[0], *units})
    first = {name: row for row, name in reversed(list(enumerate(columns[element]))) if name}
    places = {name: place for place, name in enumerate(sorted(first, key=first.__getitem__), len(keys))}
    rows: list[Row] = []
    latest: dict[tuple[str, ...], Row] = {}
    for *key, name, value in zip(*(columns[index] for index in (*keys, element, values[0])), strict=True):
        rows.append([])
        if name:
            if tuple(key) not in latest or latest[tuple(key)][places[name]]:
                rows[-1] = latest[tuple(key)] = key + [""] * len(places)
                check_cells(len(latest) * len(places))
            latest[tuple(key)][places[name]] = value
    unit = table.label(values[0]) if table.header else ""
    return replace(
        table,
        rows=([[]] * table.start + rows).__iter__,
        delimiter="",
        names=[table.names[index] for index in keys] + list(places),
        details=[table.details[index] for index in keys]
        + [columns[units[0]][first[name]] if units else unit for name in places],
        sample=[list(filter(None, cells)) for cells in zip(*list(filter(None, rows))[:HEAD_ROWS], strict=True)],
    )
