"""Which columns hold the air's temperature, by the strength of the evidence for each."""

import re
from collections.abc import Collection
from enum import IntEnum

import numpy as np

from ...arrays import Array
from ...durations import DAY
from ...errors import InputError
from .. import vocabulary as words
from ..notes import COLUMN, Notes, quoted_list
from ..table.cells import is_date, is_number
from ..table.layout import Column, Table
from ..table.naming import column_named
from ..times.steps import DAILY_STEPS, usual_step
from .units import fitting_units, header_unit
from .values import readings, strays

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


def _evidence(table: Table, column: Column) -> Evidence:
    name, legend = column.name, column.legend
    explained = words.is_temperature(legend)
    if words.is_other(name, column.details) or (explained and words.is_elsewhere(legend)):
        return Evidence.AGAINST
    temperature = words.is_temperature(name) or (len(name) > 1 and header_unit(table, column))
    implied = words.is_understood(name) and (words.is_air(name) or words.min_or_max(name))  # "Outside", "High"
    if (temperature and words.is_air(name)) or (explained and words.is_air(legend)):
        return Evidence.AIR
    if temperature or explained or implied:
        return Evidence.SERVICE_CODE if words.is_service_code(name) else Evidence.TEMPERATURE
    numeric = any(map(is_number, column.sample)) and not is_date(column.sample[0])
    other = words.is_station(name) or words.is_time(name) or words.is_quantity(legend)
    return Evidence.NONE if numeric and not other else Evidence.AGAINST


def candidates(table: Table, taken: Collection[Column]) -> dict[Column, Evidence]:
    """The columns that may hold the air's temperature. If one surely does, those without any evidence are left out."""
    found = {column: _evidence(table, column) for column in table.columns if column not in taken}
    sure = max(found.values(), default=Evidence.NONE) > Evidence.TEMPERATURE
    return {column: grade for column, grade in found.items() if grade > (Evidence.NONE if sure else Evidence.AGAINST)}


def named_columns(table: Table, wanted: str) -> list[Column]:
    """The column that the user names or numbers, or the pair "MIN,MAX"."""
    pairs = [(wanted[: comma.start()], wanted[comma.end() :]) for comma in re.finditer(",", wanted)]
    for names in ([wanted], *pairs):
        if all(found := [column_named(table, name.strip()) for name in names]):
            return list(filter(None, found))
    known = quoted_list(table.names, 60)
    raise InputError(f'there is no column "{wanted}". Give {COLUMN} one of {known}, or its number.')


class _Candidate:
    """A column that may hold the air's temperature, with what its name and its values say."""

    def __init__(self, table: Table, column: Column, evidence: Evidence, seconds: Array) -> None:
        self.column, self.name, self.evidence = column, column.name, evidence
        self.extreme = words.min_or_max(column.name) or words.min_or_max(column.legend)
        self.understood = words.is_understood(column.name) or words.is_temperature(column.legend)
        values = readings(table, column)
        self.frequent = usual_step(seconds, values) < DAILY_STEPS[0]
        self.values = values[np.isfinite(values) & ~strays(values)]
        self.swing = np.ptp(self.values) if len(self.values) else 0
        self.still = np.ptp(seconds) > DAY and self.swing < _LEAST_SWING

    def __str__(self) -> str:
        return f'"{self.name}" (number {self.column.index + 1}, {self.values.min():g} to {self.values.max():g})'

    def could_be_air(self) -> bool:
        """Whether the values fit a unit of temperature, and neither stand still nor count the rows."""
        steps, first = np.diff(self.values), self.values[0]
        counts = len(steps) > 1 and steps.min() == np.median(steps) == 1 and (first in (0, 1) or len(steps) > _RISE)
        return bool(fitting_units(self.values)) and not counts and (len(steps) < 2 or bool(steps.any()))

    def rivals(self, chosen: "_Candidate") -> bool:
        """Whether this may be the air, although the chosen one has the better name or the better kind."""
        if chosen.evidence > Evidence.TEMPERATURE:  # "Outside" may be the air beside "Greenhouse air temp"
            return self.evidence == Evidence.TEMPERATURE and words.is_air(self.name) and not chosen.understood
        if self.evidence > Evidence.NONE:
            return self.evidence > chosen.evidence and not chosen.understood
        damped = self.swing > _DAMPING * chosen.swing and (chosen.still or self.values.min() < 0)
        return bool(damped if chosen.understood else self.swing > chosen.swing) and self.could_be_air()


def choose_column(table: Table, evidence: dict[Column, Evidence], seconds: Array, notes: Notes) -> list[Column]:
    """The one column of air temperature, or the pair of minima and maxima. Weak or divided evidence asks."""
    every = [_Candidate(table, column, grade, seconds) for column, grade in evidence.items()]
    if not (filled := [c for c in every if len(c.values)]):
        known = quoted_list(table.names, 60)
        raise InputError(f"no column holds air temperatures. The columns are {known}. Name one with {COLUMN}.")
    plain, lows, highs = (_likeliest(table, [c for c in filled if c.extreme == kind]) for kind in (None, "min", "max"))
    # Daily extremes hold the frosts and thaws that a daily mean hides, and readings through the day hold more.
    named = [c for c in plain if c.evidence > Evidence.NONE]
    paired = bool(lows and highs) and not (named and any(c.frequent for c in named + lows + highs))
    chosen = lows + highs if paired else named or lows + highs or plain
    possible = [c for c in filled if c in chosen or any(map(c.rivals, chosen))]
    name, first = ",".join(c.name for c in chosen), chosen[0]
    cure = f"Name one with {COLUMN}"
    if not any(c.frequent for c in filled):
        cure += ', or daily minima and maxima as "MIN,MAX"'
    if len(possible) != 1 + paired or len({c.evidence == Evidence.NONE for c in chosen}) > 1:
        choices = ", ".join(map(str, possible[:20]))
        raise InputError(f"the column of air temperature is ambiguous: it may be {choices}. {cure}.")
    if first.extreme and not paired and not first.frequent:
        raise InputError(f'"{name}" holds daily {first.extreme}ima, and no column holds the other extreme. {cure}.')

    doubt = f"If that is not the air, give {COLUMN}."
    unmatched = not table.header and any(map(words.is_time, table.remarks[-1:]))  # names that fit no columns
    if empty := [c.name for c in every if c not in filled and c.evidence == Evidence.AIR > first.evidence]:
        notes.warn(f'{quoted_list(empty)} is empty, so "{name}" is read. {doubt}')
    elif first.evidence == Evidence.NONE and (unmatched or (table.header and not words.is_value(name))):
        notes.warn(f'"{name}" is taken for a temperature by its values alone. {doubt}')
    elif first.evidence == Evidence.TEMPERATURE and first.still and not first.understood:
        notes.warn(f'"{name}" is read, but it hardly changes, as in soil or indoors. {doubt}')
    if others := [c.name for c in filled if c not in chosen and c.evidence > Evidence.NONE and not c.extreme]:
        notes.add(f'"{name}" is preferred to {quoted_list(others)}.')
    return [c.column for c in chosen]


def _likeliest(table: Table, among: list[_Candidate]) -> list[_Candidate]:
    """The columns with the strongest evidence. Each further test narrows them, unless none would pass it."""
    strongest = max((c.evidence for c in among), default=None)
    best = [c for c in among if c.evidence == strongest]
    subjects = {c: set(words.subject(c.name).split()) for c in best}

    def is_main(c: _Candidate) -> bool:  # as "AirT" is beside "Backup_AirT", but not beside "AirT_2"
        extras = ["".join(subjects[other] - subjects[c]) for other in best if subjects[other] > subjects[c]]
        return strongest == Evidence.AIR and sum(not extra.isdigit() for extra in extras) == len(best) - 1

    def is_celsius_twin(c: _Candidate) -> bool:
        units = {header_unit(table, other.column) for other in best if subjects[other] == subjects[c]} - {None}
        return header_unit(table, c.column) == "C" and len(units) == len(best)

    def follows_no_other(c: _Candidate) -> bool:  # of two named "High", the one after "Wind" is a gust
        alike = c.extreme and all(other.name == c.name for other in best)
        return bool(alike) and not words.is_other(table.columns[c.column.index - 1].name)

    tests = _Candidate.could_be_air, lambda c: c.frequent, lambda c: not words.is_secondary(c.name)
    for test in (*tests, is_main, is_celsius_twin, follows_no_other):
        best = list(filter(test, best)) or best
    return best
