"""The case: its sections, how a base and changes combine, and its TOML form."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from ..errors import InputError
from . import messages, sections
from .bases import BASES, Model, defaults_of_shape, has_key
from .checks import check_together
from .objects import embed
from .sections import FILE_KEYS
from .value_types import NamedSection, Section

ANY_NAME = "NAME"  # stands for the name of a table such as [probes.NAME]
_DEEPEST = 20  # of tables within tables, which bounds the recursion


class Case(Section):
    """Everything that defines a run, in SI units and °C. Make one with `load_case`.

    Each key of the case file is an attribute, as in `case.stem.radius` or `case.materials["wax"].latent_heat`.
    The keys of other models keep their defaults and have no effect.

    Attributes:
        base: The name of the built-in case that this one starts from.
    """

    base: str = "sap"
    stem: sections.StemSection = sections.StemSection()
    bark: sections.BarkSection = sections.BarkSection()
    surface: sections.SurfaceSection = sections.SurfaceSection()
    sun: sections.SunSection = sections.SunSection()
    site: sections.SiteSection = sections.SiteSection()
    cell: sections.CellSection = sections.CellSection()
    matrix: sections.MatrixSection = sections.MatrixSection()
    materials: dict[str, sections.MaterialSection] = {}  # noqa: RUF012 (pydantic copies it)
    ice_bar: sections.IceBarSection = sections.IceBarSection()
    fiber: sections.FiberSection = sections.FiberSection()
    vessel: sections.VesselSection = sections.VesselSection()
    water: sections.WaterSection = sections.WaterSection()
    roots: sections.RootsSection = sections.RootsSection()
    flow: sections.FlowSection = sections.FlowSection()
    tap: sections.TapSection = sections.TapSection()
    probes: dict[str, sections.ProbeSection] = {}  # noqa: RUF012
    time: sections.TimeSection = sections.TimeSection()
    numerics: sections.NumericsSection = sections.NumericsSection()

    def __init__(self, /, base: str = "sap", **changes: Any) -> None:
        if not isinstance(base, str) or base.strip().lower() not in BASES:
            raise InputError(messages.unknown_base(base, BASES))
        base = base.strip().lower()
        changes = flatten(changes)
        defaults = BASES[base].values | defaults_of_shape(base, changes.get("stem.shape"))
        tables = _nest(_gather_table_entries(defaults | changes), base)
        try:
            # BaseModel.__init__ does the same, but cannot tell the validators which model they serve.
            self.__pydantic_validator__.validate_python(
                {"base": base, **tables}, self_instance=self, context=BASES[base].model
            )
        except ValidationError as error:
            first = error.errors()[0]
            name = ".".join(map(str, first["loc"][: 3 if first["loc"][0] in NAMED else 2]))
            raise InputError(messages.bad_value(first, name, field_of(name))) from None
        check_together(self.model, values_of(self))

    @property
    def model(self) -> Model:
        """The built-in cell law that the case uses, which is `"sap"`, `"ice-bars"` or `"composite"`."""
        return BASES[self.base].model

    def to_toml(self) -> str:
        """Write out the complete case file, with each key's meaning and unit.

        Returns:
            The text of the file. Loading that file gives this case exactly.

        Example:
            >>> from pathlib import Path
            >>> case = femsap.load_case("maple", {"stem.radius": 0.15})
            >>> _ = Path("tree.toml").write_text(case.to_toml())
            >>> femsap.load_case("tree.toml") == case
            True
        """
        lines = [f"base = {messages.literal(self.base)}"]
        for path, table in _tables(self):
            lines += ["", f"[{'.'.join(map(messages.table_name, path))}]"]
            for key, value in table:
                if has_key(self.base, name := ".".join([*path, key])):
                    setting = f"{key} = {(messages.file_literal if name in FILE_KEYS else messages.literal)(value)}"
                    lines.append(f"{setting:<32}  # {messages.describe_in_ascii(field_of(name))}")
        for section, kind in NAMED.items():
            if has_key(self.base, section):
                lines += ["", f"# Add [{section}.{ANY_NAME}], with {kind.needs}, {kind.purpose}."]
        # ASCII survives every console and shell redirection.
        return re.sub(r"[^\n -~]", lambda match: f"\\U{ord(match[0]):08X}", "\n".join(lines)) + "\n"

    def __repr__(self) -> str:
        defaults = values_of(Case(self.base)) | defaults_of_shape(self.base, self.stem.shape)
        changes = {
            name: messages.literal(value) if isinstance(value, datetime) else value
            for name, value in values_of(self).items()
            if value != defaults.get(name, field_of(name).default)
        }
        return f"load_case({self.base!r}, {changes})" if changes else f"load_case({self.base!r})"

    __str__ = __repr__


# The sections that hold any number of named tables, such as [materials.wax].
NAMED: dict[str, type[NamedSection]] = {
    section: get_args(field.annotation)[1]
    for section, field in Case.model_fields.items()
    if get_origin(field.annotation) is dict
}

KEYS: dict[str, FieldInfo] = {
    ".".join([section, ANY_NAME, key] if section in NAMED else [section, key]): field
    for section, table in Case.model_fields.items()
    if section != "base"
    for key, field in NAMED.get(section, type(table.default)).model_fields.items()
}


def field_of(name: str) -> FieldInfo:
    """The definition of a key, or of the key whose table has this entry."""
    return KEYS[listed_as(name)]


def value_of(case: Case, name: str) -> Any:
    """The value of a key, or of an entry in a key's table."""
    value: Any = case
    for part in _path(name):
        value = value[part] if isinstance(value, dict) else getattr(value, part)
    return value


def values_of(case: Case) -> dict[str, Any]:
    """The value of every key that the case has, by dotted name."""
    values = {".".join([*path, key]): value for path, table in _tables(case) for key, value in table}
    return {name: value for name, value in values.items() if has_key(case.base, name)}


def files_of(case: Case) -> dict[str, str]:
    """The path of each file that the case reads, by key."""
    return {name: path for name in FILE_KEYS if isinstance(path := value_of(case, name), str) and path}


def is_built_in(case: Case, material: str) -> bool:
    """Whether one of the case's materials is just as its base has it, and so goes if no region has its name."""
    return case.materials[material] == Case(case.base).materials.get(material)


def name_of_body(case: Case) -> str:
    """What messages and figures call it. Only round wood is a stem."""
    if case.stem.mesh:
        return "body"
    if case.stem.shape in ("slab", "sphere"):
        return case.stem.shape
    return "cylinder" if case.model == "composite" else "stem"


def flatten(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Nested tables as one mapping from dotted names to plain Python values."""
    return dict(_leaves(tables, ""))


def _tables(case: Case) -> Iterator[tuple[tuple[str, ...], Section]]:
    """Each table of the case file, with the parts of its heading."""
    for section, content in case:
        if section in NAMED:
            yield from (((section, name), table) for name, table in content.items())
        elif section != "base" and has_key(case.base, section):
            yield (section,), content


def _path(name: str) -> list[str]:
    """A dotted name in at most three parts. Only the name of a table or of a region may hold dots itself."""
    section, _, rest = name.partition(".")
    return [section, *rest.rsplit(".", 1)] if section in NAMED and rest else name.split(".", 2)


def listed_as(name: str) -> str:
    path = _path(name)
    return f"{path[0]}.{ANY_NAME}.{path[2]}" if path[0] in NAMED and len(path) == 3 else ".".join(path[:2])


def _leaves(tables: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in tables.items():
        name = f"{prefix}{key}"
        if not isinstance(value, Mapping | Section) or listed_as(name) in KEYS or name.count(".") > _DEEPEST:
            yield name, _plain(value)
        elif value or not _path(name)[1:]:
            yield from _leaves(dict(value), f"{name}.")
        else:
            yield name, {}  # A named table without keys must not vanish in silence.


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


def _nest(values: Mapping[str, Any], base: str) -> dict[str, Any]:
    """The tables that dotted names stand for, once every name is known to be one of the base's."""
    tables: dict[str, Any] = {}
    for name, value in values.items():
        section, _, rest = name.partition(".")
        if section in NAMED and has_key(base, section) and isinstance(value, dict) and listed_as(name) not in KEYS:
            tables.setdefault(section, {}).setdefault(rest, {})
            continue
        _check_name(name, base)
        *path, key = _path(name)
        table = tables
        for part in path:
            table = table.setdefault(part, {})
        table[key] = embed(name, value)
    for section, kind in NAMED.items():
        kind.check_names(section, tables.get(section, {}))
    return tables


def _check_name(name: str, base: str) -> None:
    path = _path(name)
    known = listed_as(name) in KEYS and len(path) == (3 if path[0] in NAMED else 2)
    if (known or path[0] in NAMED) and not has_key(base, name):
        raise InputError(messages.foreign_key(name, base, [other for other in BASES if has_key(other, name)]))
    if not known:
        parts = name.split(".")
        table = ".".join(parts[1:-1]) or (parts[1] if len(parts) == 2 and _is_table(*parts) else ANY_NAME)
        keys = [key.replace(ANY_NAME, table) for key in KEYS if has_key(base, key)]
        raise InputError(messages.unknown_key(name, keys, base))


def _is_table(section: str, word: str) -> bool:
    """Whether the word is meant as a table's name, as in probes.top = 1, and not as a key, as in probes.depth = 1."""
    return section in NAMED and word not in NAMED[section].model_fields
