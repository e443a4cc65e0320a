"""Which columns hold the air's temperature, by the strength of the evidence for each."""

import re
from collections.abc import Collection
from enum import IntEnum

import numpy as np

from ...arrays import Array
from ...errors import InputError
from .. import vocabulary as words
from ..notes import COLUMN, Notes, quoted_list
from ..table.cells import is_date, is_number
from ..table.layout import Table
from .extremes import DAILY_STEPS, usual_step
from .units import fitting_units, header_unit
from .values import strays

_DAMPING = 3  # Soil and wood swing at least this many times less than the air.


class Evidence(IntEnum):
    """What a column's name, unit and legend say for its being the air's temperature."""

    AGAINST = 0
    NONE = 1  # only its values can speak for it
    TEMPERATURE = 2  # of something
    SERVICE_CODE = 3
    AIR = 4


def _evidence(table: Table, index: int) -> Evidence:
    name, legend = table.names[index], table.legend(index)
    explained = words.is_temperature(legend)
    if words.is_other(name, table.details[index]) or (explained and words.is_elsewhere(legend)):
        return Evidence.AGAINST
    understood = words.is_understood(name) and (words.is_air(name) or words.min_or_max(name))  # "Outside", "High"
    temperature = words.is_temperature(name) or understood or (len(name) > 1 and header_unit(table, index))
    if (temperature and words.is_air(name)) or (explained and words.is_air(legend)):
        return Evidence.AIR
    if temperature or explained:
        return Evidence.SERVICE_CODE if words.is_service_code(name) else Evidence.TEMPERATURE
    cells = table.sample[index]
    numeric = any(map(is_number, cells)) and not is_date(cells[0])
    other = words.is_station(name) or words.is_time(name) or words.is_quantity(legend)
    return Evidence.NONE if numeric and not other else Evidence.AGAINST


def candidates(table: Table, taken: Collection[int]) -> dict[int, Evidence]:
    """The columns that may hold the air's temperature. Nameless ones are left out beside one that surely does."""
    found = {index: _evidence(table, index) for index in range(len(table.names)) if index not in taken}
    sure = max(found.values(), default=Evidence.NONE) > Evidence.TEMPERATURE
    return {index: grade for index, grade in found.items() if grade > (Evidence.NONE if sure else Evidence.AGAINST)}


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
    wanted, plain = wanted.strip(), words.plain_words(wanted)
    for found in (
        [i for i, name in enumerate(table.names) if name == wanted],
        [i for i in range(len(table.names)) if wanted == str(i + 1)],
        [i for i, name in enumerate(table.names) if plain and words.plain_words(name) == plain],
        [
            i
            for i, name in enumerate(table.names)
            if plain and words.plain_words(re.sub(r"[(\[,].*", "", name)) == plain
        ],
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


def choose_column(
    table: Table, evidence: dict[int, Evidence], values: dict[int, Array], seconds: Array, notes: Notes
) -> list[int]:
    """The one column of air temperature, or the pair of minima and maxima. Weak or divided evidence asks."""
    filled = {i: known for i, column in values.items() if len(known := column[np.isfinite(column) & ~strays(column)])}
    if not filled:
        raise InputError(
            f"no column holds air temperatures. The columns are {quoted_list(table.names, 60)}. Name one with {COLUMN}."
        )
    frequent = {index for index in filled if usual_step(seconds, values[index]) < DAILY_STEPS[0]}
    kinds = {i: words.min_or_max(table.names[i]) or words.min_or_max(table.legend(i)) for i in filled}
    plain, lows, highs = (
        _likeliest(table, {i: evidence[i] for i in filled if kinds[i] == kind}, filled, frequent)
        for kind in (None, "min", "max")
    )
    # Daily extremes hold the frosts and thaws that a daily mean hides, and readings through the day hold more.
    named = [index for index in plain if evidence[index] > Evidence.NONE]
    paired = bool(lows and highs) and not frequent.intersection(named + lows + highs)
    chosen = lows + highs if paired else named or ([] if lows or highs else plain)
    rivals = [i for i in filled if i not in chosen and any(_rivals(table, evidence, filled, i, c) for c in chosen)]
    if len(chosen) != 1 + paired or rivals:
        both = ', or daily minima and maxima as "MIN,MAX"' * (not frequent)
        raise InputError(
            f"the column of air temperature is ambiguous: it may be "
            f"{_choices(table, sorted(chosen + rivals or plain + lows + highs), filled)}. Name one with {COLUMN}{both}."
        )
    name, grade = ",".join(table.names[index] for index in chosen), evidence[chosen[0]]
    if empty := [table.names[i] for i in evidence if i not in filled and evidence[i] > grade]:
        notes.warn(f'{quoted_list(empty)} is empty, so "{name}" is read. If that is not the air, give {COLUMN}.')
    unmatched = not table.header and any(map(words.is_time, table.remarks[-1:]))  # names that fit no columns
    if grade == Evidence.NONE and (unmatched or (table.header and not words.is_value(name))):
        notes.warn(f'"{name}" is taken for the temperature of the air by its values alone. If it is, give {COLUMN}.')
    if others := [table.names[i] for i in filled if i not in chosen and evidence[i] > Evidence.NONE and not kinds[i]]:
        notes.add(f'"{name}" is preferred to {quoted_list(others)}.')
    return chosen


def _could_be_air(values: Array) -> bool:
    """Whether the values fit a unit of temperature, and neither stand still nor count the rows."""
    steps = set(np.diff(values))
    return bool(fitting_units(values)) and not (
        len(values) > 2 and (steps == {0} or (steps == {1} and 0 <= values[0] <= 1))
    )


def _rivals(table: Table, evidence: dict[int, Evidence], values: dict[int, Array], other: int, chosen: int) -> bool:
    """Whether another column may be the air, although the chosen one has the better name or the better kind."""
    if evidence[chosen] > Evidence.TEMPERATURE:
        return False
    understood = words.is_understood(table.names[chosen]) or words.is_temperature(table.legend(chosen))
    if evidence[other] > Evidence.NONE:
        return evidence[other] > evidence[chosen] and not understood
    swing, own = np.ptp(values[other]), np.ptp(values[chosen])
    livelier = swing > _DAMPING * own and values[other].min() < 0 if understood else swing > own
    return bool(livelier and _could_be_air(values[other]))


def _likeliest(table: Table, evidence: dict[int, Evidence], values: dict[int, Array], frequent: set[int]) -> list[int]:
    """The columns with the strongest evidence. Each further test narrows them, unless none would pass it."""
    best = [index for index in evidence if evidence[index] == max(evidence.values())]
    subjects = {index: set(words.subject(table.names[index]).split()) for index in best}

    def is_main(index: int) -> bool:  # as "AirT" is beside "Backup_AirT", but not beside "AirT_2"
        extras = ["".join(subjects[other] - subjects[index]) for other in best if subjects[other] > subjects[index]]
        return evidence[index] == Evidence.AIR and sum(not extra.isdigit() for extra in extras) == len(best) - 1

    def is_celsius_twin(index: int) -> bool:
        units = {header_unit(table, other) for other in best if subjects[other] == subjects[index]} - {None}
        return header_unit(table, index) == "C" and len(units) == len(best)

    def follows_no_other(index: int) -> bool:  # of two named "High", the one after "Wind" is a gust
        alike = all(table.names[other] == table.names[index] for other in best) and words.min_or_max(table.names[index])
        return bool(alike) and not words.is_other(table.names[index - 1])

    for test in (lambda i: _could_be_air(values[i]), frequent.__contains__, is_main, is_celsius_twin, follows_no_other):
        best = list(filter(test, best)) or best
    return best
