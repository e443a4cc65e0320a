"""Where a weather file says that it was measured."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise
from math import isfinite, nan
from typing import NamedTuple

import numpy as np

from ..table.cells import clock_fields, is_number, numbers, split_number
from ..table.layout import Column, Table
from ..table.rows import Row
from ..vocabulary import plain_words

_LATITUDE = r"lat|latitude|latitud|breite|breitengrad|breedtegraad|breddegrad"
_LONGITUDE = r"lon|long|lng|longitude|longitud|l[aä]nge|l[aä]ngengrad|lengtegraad|lengdegrad"
_ZONE = r"time ?zone|tz|(?:utc|gmt)[ _]?offset(?:[ _](?:seconds|hours))?"
_NUMBER = r"\d+(?:[.,]\d+)?"
_ANGLE = rf"([-+−]?{_NUMBER})(?: ?(?:°|º|deg\w*))?(?: ?({_NUMBER}) ?['′](?: ?({_NUMBER}) ?[\"″]?)?)?"
_SIDE = r"(?: ?([nsew])(?:orth|outh|ast|est)?\b)?"
_ONE_PLACE = 0.1  # degrees by which a station's rows may differ


class Site(NamedTuple):
    """In degrees north and east, and in hours by which the file's clock is ahead of UTC. None is unknown."""

    latitude: float | None
    longitude: float | None
    utc_offset: float | None


def preamble(table: Table) -> list[Row]:
    """The rows above the values, as long as no row of the table has been dropped."""
    rows = ([cell.strip() for cell in row] for row in islice(table.rows(), table.lines[0] - 1))
    return [row for row in rows if any(row)]


def site_columns(table: Table) -> list[Column]:
    """Those that give each row's latitude and longitude."""
    names = rf"(?:station )?(?:{_LATITUDE}|{_LONGITUDE})(?: (?:[xyne]|deg\w*|dd|north|east))*"
    return [column for column in table.columns if re.fullmatch(names, plain_words(column.name))]


def is_nasa_power(above: list[Row]) -> bool:
    return any("NASA/POWER" in " ".join(row) for row in above)


def is_typical_year(above: list[Row]) -> bool:
    """Whether the file is EPW or TMY3."""
    return bool(_site_by_position(above))


def read_site(table: Table, above: list[Row]) -> Site:
    """From the lines above the table, or else from its columns."""
    text = "\n".join(_statements(table, above)).lower()
    latitude, longitude, offset = _site_by_position(above) or (
        _angle(_LATITUDE, text),
        _angle(_LONGITUDE, text),
        _zone(text),
    )
    longitude -= 360 * (180 < longitude <= 360)
    if is_nasa_power(above) and not re.search(r"\bin utc\b", text):  # whose "LST" is the zone of the longitude
        offset = float(np.round(longitude / 15))
    located = abs(latitude) <= 90 and abs(longitude) <= 180
    return Site(latitude if located else None, longitude if located else None, offset if -12 <= offset <= 14 else None)


def _site_by_position(above: list[Row]) -> tuple[float, float, float] | None:
    """The first line of an EPW or a TMY3 file ends in four numbers without names."""
    first = [cell for row in above[:1] for cell in row if cell]
    if len(first) < 5 or not all(map(is_number, first[-4:])):
        return None
    one, two, three = numbers(first[-4:-1]).tolist()
    if first[0].upper() == "LOCATION":
        return one, two, three
    return (two, three, one) if any(cell.startswith("ETRN") for row in above[1:2] for cell in row) else None


def _statements(table: Table, above: list[Row]) -> Iterator[str]:
    """Whatever may hold a name and its value, as lines of text."""
    for index, (names, values) in enumerate(pairwise(above)):  # a small table, with the values below their names
        if not any(map(is_number, names)) and any(re.fullmatch(_LATITUDE, plain_words(name)) for name in names):
            several = index + 2 < len(above) and sum(map(is_number, above[index + 2])) > 1
            yield from (f"{name}: {value}" for name, value in zip(names, values, strict=False) if not several)
    yield from map(" ".join, above)
    for column in site_columns(table):
        degrees = numbers(column.cells)
        if len(degrees := degrees[np.isfinite(degrees)]) and np.ptp(degrees) < _ONE_PLACE:
            cell = next(filter(is_number, column.cells))
            yield f"{plain_words(column.name).removeprefix('station ').split()[0]}: {cell}"


def _value_of(name: str, value: str, text: str) -> re.Match[str] | None:
    return re.search(rf"(?<![a-z/])(?:{name})\.? ?(?P<remark>[(\[][^)\]\n]*[)\]])?[ :=]*{value}", text)


def _angle(name: str, text: str) -> float:
    if not (found := _value_of(name, _ANGLE + _SIDE, text)):
        return nan
    remark, *parts, side = found.groups("0")
    degrees, minutes, seconds = (abs(split_number(part)[0]) for part in parts)
    negative = parts[0][0] in "-−" or side in "sw" or bool(re.search(r"\b(?:s|w|south|west)[)\]]", remark))
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if negative else 1)


def _zone(text: str) -> float:
    if found := _value_of(_ZONE, r"(?:utc|gmt)? ?([-+−]?\d+(?:\.\d+)?)(?::(\d\d))?", text):
        hours = split_number(found[2])[0]
        if "second" in found[0] or abs(hours) >= 1800:
            return hours / 3600
        return hours + float(np.copysign(int(found[3] or 0) / 60, hours))
    if (found := _value_of(_ZONE, r"([a-z]+)\b", text)) and isfinite(seconds := clock_fields(f"0:00 {found[2]}")[1]):
        return seconds / 3600
    return 0.0 if re.search(r"\b(?:in|are) (?:utc|gmt)\b(?! ?[-+−])", text) else nan
