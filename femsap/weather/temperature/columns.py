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
from ..times.dates import DAY
from .extremes import DAILY_STEPS, usual_step
from .units import fitting_units, header_unit
from .values import strays

_DAMPING = 3  # Soil and wood swing at least this many times less than the air.
_LEAST_SWING = 4  # degrees by which the air changes in more than a day
_RISE = 24  # A column that rises by one more often than this, and never falls, counts the rows.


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
    temperature = words.is_temperature(name) or (len(name) > 1 and header_unit(table, index))
    implied = words.is_understood(name) and (words.is_air(name) or words.min_or_max(name))  # "Outside", "High"
    if (temperature and words.is_air(name)) or (explained and words.is_air(legend)):
        return Evidence.AIR
    if temperature or explained or implied:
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
    plains = [words.plain_words(name) for name in table.names]
    stems = [words.plain_words(re.sub(r"[(\[,].*", "", name)) for name in table.names]
    numbers = [str(number) for number in range(1, len(table.names) + 1)]
    for text, spellings in ((wanted, table.names), (wanted, numbers), (plain, plains), (plain, stems)):
        found = [index for index, spelling in enumerate(spellings) if text and spelling == text]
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
    paired = bool(lows and highs) and not (named and frequent.intersection(named + lows + highs))
    chosen = lows + highs if paired else named or lows + highs or plain
    still = {i for i in chosen if np.ptp(seconds) > DAY and np.ptp(filled[i]) < _LEAST_SWING}
    rivals = list({i for c in chosen for i in _rivals(table, evidence, filled, c, c in still)} - {*chosen})
    name, first = ",".join(table.names[index] for index in chosen), chosen[0]
    cure = f"Name one with {COLUMN}" + ', or daily minima and maxima as "MIN,MAX"' * (not frequent)
    if len(chosen) != 1 + paired or rivals or len({evidence[index] == Evidence.NONE for index in chosen}) > 1:
        choices = _choices(table, sorted(chosen + rivals), filled)
        raise InputError(f"the column of air temperature is ambiguous: it may be {choices}. {cure}.")
    if kinds[first] and not paired and first not in frequent:
        raise InputError(f'"{name}" holds daily {kinds[first]}ima, and no column holds the other extreme. {cure}.')

    doubt = f"If that is not the air, give {COLUMN}."
    unmatched = not table.header and any(map(words.is_time, table.remarks[-1:]))  # names that fit no columns
    unclear = evidence[first] == Evidence.TEMPERATURE and not _is_understood(table, first)
    if empty := [table.names[i] for i in evidence if i not in filled and evidence[i] == Evidence.AIR > evidence[first]]:
        notes.warn(f'{quoted_list(empty)} is empty, so "{name}" is read. {doubt}')
    elif evidence[first] == Evidence.NONE and (unmatched or (table.header and not words.is_value(name))):
        notes.warn(f'"{name}" is taken for a temperature by its values alone. {doubt}')
    elif unclear and first in still:
        notes.warn(f'"{name}" is read, but it hardly changes, as in soil or indoors. {doubt}')
    if others := [table.names[i] for i in filled if i not in chosen and evidence[i] > Evidence.NONE and not kinds[i]]:
        notes.add(f'"{name}" is preferred to {quoted_list(others)}.')
    return chosen


def _is_understood(table: Table, index: int) -> bool:
    return words.is_understood(table.names[index]) or words.is_temperature(table.legend(index))


def _could_be_air(values: Array) -> bool:
    """Whether the values fit a unit of temperature, and neither stand still nor count the rows."""
    steps = np.diff(values)
    counts = len(steps) > 1 and steps.min() == np.median(steps) == 1 and (values[0] in (0, 1) or len(steps) > _RISE)
    return bool(fitting_units(values)) and not counts and (len(steps) < 2 or bool(steps.any()))


def _rivals(table: Table, grades: dict[int, Evidence], values: dict[int, Array], chosen: int, still: bool) -> list[int]:
    """The columns that may be the air, although the chosen one has the better name or the better kind."""
    understood, swing = _is_understood(table, chosen), np.ptp(values[chosen])

    def is_rival(index: int) -> bool:
        if grades[chosen] > Evidence.TEMPERATURE:  # "Outside" may be the air beside "Greenhouse air temp"
            return grades[index] == Evidence.TEMPERATURE and words.is_air(table.names[index]) and not understood
        if grades[index] > Evidence.NONE:
            return grades[index] > grades[chosen] and not understood
        damped = np.ptp(values[index]) > _DAMPING * swing and (still or values[index].min() < 0)
        return bool(damped if understood else np.ptp(values[index]) > swing) and _could_be_air(values[index])

    return list(filter(is_rival, values))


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

    tests = lambda i: _could_be_air(values[i]), frequent.__contains__, lambda i: not words.is_secondary(table.names[i])
    for test in (*tests, is_main, is_celsius_twin, follows_no_other):
        best = list(filter(test, best)) or best
    return best
