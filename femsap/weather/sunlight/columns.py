"""Which column holds the global radiation: all the sunlight that falls on a level surface."""

import re
from collections.abc import Collection

import numpy as np

from ...errors import InputError
from ..notes import Notes, quoted_list
from ..table.cells import is_number, numbers
from ..table.layout import Column, Table
from ..table.naming import column_named, numbered_list
from ..vocabulary import is_not_a_reading, is_temperature, mentions, min_or_max, plain_words
from .units import Unit, stated_unit

_TWINS = 0.999  # Columns that correlate better than this are one sensor in two units.

_is_global = mentions(
    r"ghi|global\w*|globale?s?\w*|glob?|gl?rad|swd(?:own|n)?|sw (?:in|down|dwn?|dn)\w*|swin|ssrd|rsds|"
    r"short ?wave\w*|kokonaissateily\w*|(?:fg|gs) (?:lberg|strahl|10)|^g h$|^rg$|^qg$"
)
_is_sunlight = mentions(
    r"sol(?:ar\w*|aire|rad\w*)|slr\w*|srad\w*|pyr(?:ano\w*)?|insol\w*|irrad\w*|sonnen(?:ein)?strahlung|"
    r"zonne?straling|solin?n?stral\w*"
)
_is_radiation = mentions(r"rad|radia\w*|rayonnement|\w*stra[h]?l[ui]ng|\w*stralning|rs|sr|sw|sun(?:light)?")
is_par = mentions(r"par[rt]?|ppfd?|photosynth\w*|quantum")
_is_other_light = mentions(
    r"\w*(?:dire[ck]t|diff?uu?s|reflec|reflex|ultraviol|infrared|terrestr|illum|albedo|tilt|clr ?sky|clear)\w*|"
    r"dir|diff?|d[nh]i|bhi|bni|beam|gti|poa|net[rt]?\w*|netto\w*|rn|rnet|nr|long ?wave\w*|lw\w*|thermal|ir|uv\w*|"
    r"etrn?|toa|top|pot(?:ential)?|theor\w*|cs|rso|out(?:going)?|up(?:ward|welling)?\w*|swup?|swout|lux|lx|inclined|"
    r"zenith|azimuth|elevation|altitude|angle|duration|sunshine|panel|batt\w*|volt\w*|m v|soil|heat|pv|cum\w*"
)


def global_columns(table: Table, taken: Collection[Column]) -> list[Column]:
    """Those whose name, legend and unit speak most strongly for it, if any do so clearly."""
    grades = {c: _grade(c) for c in table.columns if c not in taken and (not c.sample or any(map(is_number, c.sample)))}
    best = max(grades.values(), default=0)
    return [column for column, grade in grades.items() if grade == best > 0]


def _grade(column: Column) -> int:
    """2 if it is called global radiation, 1 if it is just sunlight or has a unit of radiation, and otherwise 0."""
    name = column.name
    described = f"{name} {column.legend}"
    if not (_is_global(described) or _is_sunlight(described) or _is_radiation(described)):
        return 0
    if is_other_light(column) or is_temperature(name) or is_not_a_reading(re.sub(r"^Q$|[(\[].*", "", name)):
        return 0
    if min_or_max(re.sub(r"[(\[].*", "", name)) or re.search(r"(?i)\b(?:max|min|std)$", column.details):
        return 0
    if _is_global(name) or (_is_global(described) and unit_of(column)):
        return 2
    return int(_is_sunlight(name) or bool(unit_of(column)))


def is_other_light(column: Column) -> bool:
    """Whether it is only a part of the sunlight, or falls on another surface, or is no sunlight."""
    # A legend may go on to explain that global radiation is the sum of the direct and the diffuse.
    legend = "" if re.search(r"\bglobal", plain_words(column.legend)) else column.legend
    unit = unit_of(column)
    photons = bool(unit and unit.counts_photons)
    return photons or any(_is_other_light(text) or is_par(text) for text in (column.name, legend))


def unit_of(column: Column) -> Unit | None:
    return next(filter(None, map(stated_unit, (column.details, column.name, column.legend))), None)


def named_column(table: Table, wanted: str) -> tuple[Column, Unit | None]:
    """The column of this name or number, and any unit that follows it in brackets."""
    if column := column_named(table, wanted, "sun.column"):
        return column, None
    parts = re.fullmatch(r"(.+?)\s*[(\[]([^(\[]+)[)\]]", wanted)
    if parts and (unit := stated_unit(parts[2])) and (column := column_named(table, parts[1], "sun.column")):
        return column, unit
    known = quoted_list(table.names, 60)
    raise InputError(f'there is no column "{wanted}". Give sun.column one of {known}, or its number, or "auto".')


def choose_column(table: Table, candidates: list[Column], notes: Notes) -> Column:
    """The one candidate that has values, or the first of several that say the same."""
    values = {column: numbers(column.cells) for column in candidates}
    filled = [column for column in candidates if np.isfinite(values[column]).any()]
    if not filled:
        raise InputError(_why_none(table, candidates))
    first, *others = [column for column in filled if "instant" not in column.name.lower()] or filled
    for other in others:
        both = np.array([values[first], values[other]])
        both = both[:, ((both >= 0) & np.isfinite(both)).all(axis=0)]
        if not (both.size and np.ptp(both, axis=1).all() and np.corrcoef(both)[0, 1] > _TWINS):
            names = numbered_list(filled)
            raise InputError(f"the column of global radiation is ambiguous: it may be {names}. Give sun.column one.")
    if len(filled) > 1:
        notes.add(f'"{first.name}" is preferred to {quoted_list(c.name for c in filled if c is not first)}.')
    return first


def _why_none(table: Table, empty: list[Column]) -> str:
    without = "use a file that has one, or remove sun.column"
    if empty:
        return f'"{empty[0].name}" holds no numbers. Give sun.column another column of global radiation, {without}.'
    near = [c.name for c in table.columns if unit_of(c) or is_par(c.name) or _is_radiation(c.name)]
    listed = f"{quoted_list(near)} may be some other radiation" if near else f"it has {quoted_list(table.names, 60)}"
    return f"no column is clearly global solar radiation: {listed}. Give sun.column the right one, {without}."
