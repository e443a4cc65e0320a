"""The kinds of value that a case holds, and the metadata that each key carries."""

import os
import re
from collections.abc import Callable, Collection, Mapping
from datetime import date, datetime, timedelta
from math import isfinite
from numbers import Real
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    InstanceOf,
    SerializeAsAny,
    ValidationInfo,
    WrapValidator,
)

from ..durations import YEAR, parse_duration
from ..errors import InputError
from .embedded import Embedded

AUTO = "auto"  # stands for None, which TOML lacks
REQUIRED = ...  # in place of a key's default
LONGEST_RUN = 100 * YEAR
_DATE = re.compile(r"\s*\d{4}-\d+-\d")
_DATE_EXAMPLE = "2024-03-01 or 2024-03-01T06:00:00"


class Section(BaseModel):
    """A table of the case file: immutable, strictly typed and finite."""

    model_config = ConfigDict(frozen=True, strict=True, extra="forbid", allow_inf_nan=False)

    def __hash__(self) -> int:
        return hash(tuple(frozenset(value.items()) if isinstance(value, dict) else value for _, value in self))


class NamedSection(Section):
    """One of any number of like tables, such as [materials.wax]."""

    needs: ClassVar[str]
    purpose: ClassVar[str]
    """These two end the sentence "Add such a table, with ..."."""
    most: ClassVar[int]

    @staticmethod
    def fault_of_name(name: str) -> str | None:
        return None if name.strip() else "is blank. Give the table a name"

    @classmethod
    def check_names(cls, section: str, names: Collection[str]) -> None:
        if len(names) > cls.most:
            raise InputError(f"The case has {len(names):,} {section}, and the limit is {cls.most:,}. Remove some.")
        for name in names:
            if fault := cls.fault_of_name(name):
                raise InputError(f'{section}.{name}: the name "{name}" {fault}.')


def key(default: Any, unit: str, meaning: str, **limits: Any) -> Any:
    """A key with its value in the `sap` case. Its unit and meaning feed `femsap init` and the errors."""
    return Field(default, description=meaning, json_schema_extra={"unit": unit}, **limits)


def temperature_range(model: str | None) -> tuple[float, float]:
    """In °C. Salts and metals melt far above any temperature of wood."""
    return (-150.0, 2000.0) if model == "composite" else (-100.0, 100.0)


def _celsius(value: float, info: ValidationInfo) -> float:
    coldest, hottest = temperature_range(info.context)
    if coldest <= value <= hottest:
        return value
    if abs(value - 273.15) <= 100:
        raise ValueError(f"is probably in kelvin. In °C that is {value - 273.15:.6g}")
    raise ValueError(f"must lie between {coldest:g} and {hottest:g} °C")


def _none_if_auto(value: Any) -> Any:
    return None if isinstance(value, str) and value.strip().lower() == AUTO else value


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _upper(value: Any) -> Any:
    return value.strip().upper() if isinstance(value, str) else value


def _date(value: Any) -> datetime:
    """A day stands for the midnight that begins it."""
    if isinstance(value, str) and _DATE.match(value):
        try:
            value = datetime.fromisoformat(value.strip())
        except ValueError:
            raise ValueError(f"is not a date of the calendar, written as {_DATE_EXAMPLE}") from None
    if not isinstance(value, date) or value != value:  # pandas' NaT counts as a date.
        raise ValueError(f"is not a date. Write the year first, as in {_DATE_EXAMPLE}")
    if getattr(value, "tzinfo", None):
        raise ValueError("has an offset from UTC. Leave that out, and give the time on the weather file's own clock")
    return datetime(*value.timetuple()[:6])


def _date_or_else(value: Any, otherwise: Callable[[Any], Any]) -> Any:
    """Unlike a union of types, this complains only of the type that was meant."""
    is_date = isinstance(value, date) or (isinstance(value, str) and _DATE.match(value))
    return _date(value) if is_date else otherwise(value)


def _seconds(value: Any) -> Any:
    if isinstance(value, timedelta):
        return value.total_seconds()
    if not isinstance(value, str):
        return value
    if (seconds := parse_duration(value)) is not None:
        return seconds
    raise ValueError(
        'is not a duration or a date. Give seconds, a number with s, min, h or d, such as "6 h", '
        f"or a date such as {_DATE_EXAMPLE}"
    )


def _within_a_century(seconds: float) -> float:
    if seconds > LONGEST_RUN:
        raise ValueError("must be at most 100 years")
    return seconds


def _path(value: Any) -> Any:
    return "" if value is None else os.fspath(value) if isinstance(value, os.PathLike) else value


def _path_or_none(value: Any) -> Any:
    return None if isinstance(path := _path(value), str) and not path else path


def _name_as_text(value: Any) -> Any:
    """A name may look like a number."""
    return str(value) if type(value) is int else value


def _as_list(value: Any) -> Any:
    """A NumPy array counts as the list of what it holds."""
    return value.tolist() if hasattr(value, "tolist") else value


def _list_or_else(value: Any, as_number: Callable[[Any], float]) -> Any:
    """Values along the axes, or a matrix, as tuples. They are checked with the geometry, which knows its axes."""
    value = _as_list(value)
    if not isinstance(value, list | tuple):
        return as_number(value)
    return tuple(_list_or_else(entry, _real) for entry in value)


def _real(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError("must be a number, a list of numbers along the axes, or a matrix")
    return float(value)


def _regions_as_text(value: Any) -> Any:
    """A region may be given by its number."""
    return {str(name): entry for name, entry in value.items()} if isinstance(value, Mapping) else value


def _names(value: Any) -> Any:
    """From one name or a list of them, where a name may look like a number."""
    if value is None:
        return None
    names = value if isinstance(value, list | tuple) else [value]
    if not names or not all(isinstance(name, str | int | float) for name in names):
        raise ValueError('must be a list of names or numbers, such as ["top", "side"]')
    return tuple(f"{name:.15g}" if isinstance(name, float) else str(name) for name in names)


def _point(value: Any) -> Any:
    if value is None:
        return None
    entries = _as_list(value)
    is_point = isinstance(entries, list | tuple) and len(entries) in (2, 3)
    if not is_point or not all(isinstance(entry, Real) and isfinite(entry) for entry in entries):
        raise ValueError("must be a list of two or three numbers, such as [0, 0, 0.1]")
    return tuple(map(float, entries))


def _sides(value: Any) -> Any:
    """The edges of a voxel, or the voxels along each edge of a volume. Their values are checked with the file."""
    if value is None:
        return None
    entries = _as_list(value)
    if not isinstance(entries, list | tuple) or not all(isinstance(entry, Real) for entry in entries):
        raise ValueError("must be a list of numbers along x, y and z, such as [100, 100, 50]")
    return tuple(entries)


# Validators that come before the type check run from right to left.
_OR_AUTO = BeforeValidator(_none_if_auto)
ANY_CASE = BeforeValidator(_lower)  # for a choice of words
Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Celsius = Annotated[float, AfterValidator(_celsius)]
File = Annotated[str | InstanceOf[Embedded], BeforeValidator(_path)]
OptionalFile = Annotated[str | InstanceOf[Embedded] | None, BeforeValidator(_path_or_none)]
AutoName = Annotated[str | None, BeforeValidator(_name_as_text), _OR_AUTO]
Name = Annotated[str, BeforeValidator(lambda value: "" if value is None else _name_as_text(value))]
AutoNames = Annotated[tuple[str, ...] | None, BeforeValidator(_names), _OR_AUTO]
AutoPoint = Annotated[tuple[float, ...] | None, BeforeValidator(_point), _OR_AUTO]
AutoSides = Annotated[tuple[int | float, ...] | None, BeforeValidator(_sides), _OR_AUTO]
AutoBoundary = Annotated[Literal["periodic", "mirror"] | None, ANY_CASE, _OR_AUTO]
Azimuth = Annotated[float, Field(ge=-360, le=360)]
AutoUnit = Annotated[Literal["C", "F", "K", "0.1C", "0.1F"] | None, BeforeValidator(_upper), _OR_AUTO]
AutoDateOrder = Annotated[Literal["dayfirst", "monthfirst"] | None, ANY_CASE, _OR_AUTO]
ByRegion = Annotated[
    dict[str, Annotated[NonNegative, WrapValidator(_list_or_else), SerializeAsAny()]], BeforeValidator(_regions_as_text)
]
AutoNumber = Annotated[float | None, _OR_AUTO]
AutoCelsius = Annotated[Celsius | None, _OR_AUTO]
AutoPositive = Annotated[Positive | None, _OR_AUTO]
AutoFlag = Annotated[bool | None, _OR_AUTO]
AutoCount = Annotated[int | None, _OR_AUTO]
AutoDate = Annotated[Annotated[datetime, BeforeValidator(_date)] | None, _OR_AUTO]
_Duration = Annotated[float, Field(gt=0), AfterValidator(_within_a_century), BeforeValidator(_seconds)]
_Elapsed = Annotated[NonNegative, AfterValidator(_within_a_century), BeforeValidator(_seconds)]
if TYPE_CHECKING:
    AutoDurationOrDate = float | datetime | None
    AutoMoment = float | datetime | None
else:
    AutoMoment = Annotated[Annotated[_Elapsed, WrapValidator(_date_or_else)] | None, _OR_AUTO, SerializeAsAny()]
    AutoDurationOrDate = Annotated[
        Annotated[_Duration, WrapValidator(_date_or_else)] | None, _OR_AUTO, SerializeAsAny()
    ]
