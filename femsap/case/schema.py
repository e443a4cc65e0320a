"""The case: its sections, how a base and changes combine, and its TOML form."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from operator import attrgetter
from typing import Any, Literal

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from ..errors import InputError
from . import messages, sections
from .checks import check_together
from .sections import BASES, FILE_KEYS, MODEL_OF_SECTION
from .value_types import Section


class Case(Section):
    """Everything that defines a run, in SI units and °C. Make one with `load_case`.

    Each key of the case file is an attribute, as in `case.stem.radius`. The sections of the other model
    keep their defaults and have no effect.
    """

    base: str = "sap"
    stem: sections.StemSection = sections.StemSection()
    surface: sections.SurfaceSection = sections.SurfaceSection()
    cell: sections.CellSection = sections.CellSection()
    matrix: sections.MatrixSection = sections.MatrixSection()
    ice_bar: sections.IceBarSection = sections.IceBarSection()
    fiber: sections.FiberSection = sections.FiberSection()
    vessel: sections.VesselSection = sections.VesselSection()
    water: sections.WaterSection = sections.WaterSection()
    roots: sections.RootsSection = sections.RootsSection()
    time: sections.TimeSection = sections.TimeSection()
    numerics: sections.NumericsSection = sections.NumericsSection()

    def __init__(self, /, base: str = "sap", **changes: Any) -> None:
        if not isinstance(base, str) or base.strip().lower() not in BASES:
            raise InputError(messages.unknown_base(base, BASES))
        base = base.strip().lower()
        tables: dict[str, dict[str, Any]] = {}
        for name, value in _gather_table_entries(BASES[base] | flatten(changes)).items():
            _check_name(name, base)
            section, key = name.split(".")
            tables.setdefault(section, {})[key] = value
        try:
            super().__init__(base=base, **tables)  # type: ignore[call-arg]
        except ValidationError as error:
            raise InputError(messages.bad_value(error.errors()[0], KEYS)) from None
        check_together(self.model, values_of(self))

    @property
    def model(self) -> Literal["sap", "ice-bars"]:
        """The cell law that the base implies."""
        return _model_of(self.base)

    def to_toml(self) -> str:
        """The complete case file, with each key's meaning and unit. Loading it gives this case exactly."""
        lines = [f"base = {messages.literal(self.base)}"]
        for name, value in values_of(self).items():
            section, key = name.split(".")
            if f"[{section}]" not in lines:
                lines += ["", f"[{section}]"]
            setting = f"{key} = {messages.literal((value or '') if name in FILE_KEYS else value)}"
            meaning = messages.describe(KEYS[name]).translate(str.maketrans({"°": "deg ", "²": "^2", "³": "^3"}))
            lines.append(f"{setting:<32}  # {meaning}")
        # ASCII survives every console and shell redirection.
        return re.sub(r"[^\n -~]", lambda match: f"\\U{ord(match[0]):08X}", "\n".join(lines)) + "\n"

    def __repr__(self) -> str:
        defaults = values_of(Case(self.base))
        changes = {name: value for name, value in values_of(self).items() if value != defaults[name]}
        changes |= {name: messages.literal(value) for name, value in changes.items() if isinstance(value, datetime)}
        return f"load_case({self.base!r}, {changes})" if changes else f"load_case({self.base!r})"

    __str__ = __repr__


KEYS: dict[str, FieldInfo] = {
    f"{section}.{key}": field
    for section, table in Case.model_fields.items()
    if isinstance(table.default, Section)
    for key, field in type(table.default).model_fields.items()
}


def values_of(case: Case) -> dict[str, Any]:
    """The value of every key that the case's model has, by dotted name."""
    return {name: attrgetter(name)(case) for name in KEYS if _model_has_key(name, case.model)}


def files_of(case: Case) -> dict[str, str]:
    """The path of each file that the case reads, by key."""
    return {name: path for name in FILE_KEYS if (path := attrgetter(name)(case))}


def flatten(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Nested tables as one mapping from dotted names to plain Python values."""
    return dict(_leaves(tables, ""))


def _leaves(tables: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in tables.items():
        name = f"{prefix}{key}"
        if isinstance(value, Mapping | Section) and not prefix and name not in KEYS:
            yield from _leaves(dict(value), f"{name}.")
        else:
            yield name, _plain(value)


def _plain(value: Any) -> Any:
    """A NumPy scalar counts as what it holds. A date or a duration in nanoseconds would become a bare number."""
    if getattr(value, "shape", None) != ():
        return value
    if (kind := value.dtype.kind) in "mM":
        return value.astype(f"{kind}8[us]").item() or str(value)  # NaT would become None, which means auto.
    return value.item()


def _gather_table_entries(values: Mapping[str, Any]) -> dict[str, Any]:
    """With each entry such as cell.geometry_conductivity.fiber moved into its table."""
    gathered = dict(values)
    for table in (name for name, field in KEYS.items() if field.default == {}):
        for name in values:
            if name.startswith(f"{table}.") and isinstance(entries := gathered.get(table, {}), Mapping):
                gathered[table] = {**entries, name.removeprefix(f"{table}."): gathered.pop(name)}
    return gathered


def _model_of(base: str) -> Literal["sap", "ice-bars"]:
    return "ice-bars" if base == "ice-bars" else "sap"


def _model_has_key(name: str, model: str) -> bool:
    return MODEL_OF_SECTION.get(name.split(".")[0], model) == model


def _check_name(name: str, base: str) -> None:
    model = _model_of(base)
    if name not in KEYS:
        raise InputError(messages.unknown_key(name, [key for key in KEYS if _model_has_key(key, model)], base))
    if not _model_has_key(name, model):
        other = MODEL_OF_SECTION[name.split(".")[0]]
        raise InputError(
            f'{name} is a key of the {other} model, but this case has base = "{base}". '
            f'Remove the key, or start from base = "{other}".'
        )
