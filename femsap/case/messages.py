"""The wording of keys and values, for case files and for errors."""

import json
import re
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from difflib import get_close_matches
from typing import Any, cast

from pydantic.fields import FieldInfo

from .embedded import Embedded
from .value_types import AUTO

_PROBLEMS = {
    "float_type": "must be a plain number, with a decimal point and no unit or quotes",
    "int_type": "must be a whole number",
    "bool_type": "must be true, false or auto",
    "string_type": "must be text in quotes",
    "dict_type": "must be a table, such as {{ fiber = 0.5 }}",
    "finite_number": "must be a finite number",
    "greater_than": "must be greater than {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than_equal": "must be at most {le:g}",
    "literal_error": "must be {expected}",
    "value_error": "{error}",
}


def literal(value: Any) -> str:
    """A value as TOML writes it. A float takes the shortest form that reads back exactly."""
    if value is None:
        value = AUTO
    if isinstance(value, str | bool):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, dict):
        return "{" + ", ".join(f"{literal(name)} = {literal(entry)}" for name, entry in value.items()) + "}"
    if isinstance(value, tuple) and len(value) <= 3:  # a conductivity's values or rows
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, float):
        short = f"{value:g}"
        return short if float(short) == value and "e" in short else repr(value)
    return repr(value) if isinstance(value, Embedded) else reprlib.repr(value)


def file_literal(value: str | Embedded | None) -> str:
    """A path, or the whole of the object that stands for one. TOML reads text in single quotes much faster."""
    if isinstance(value, Embedded):
        return f"{{kind = {literal(value.kind)}, label = {literal(value.label)}, data = '{value.data}'}}"
    return literal(value or "")


def table_name(name: str) -> str:
    """One part of a table's heading, in quotes if TOML needs them."""
    return name if re.fullmatch(r"[\w-]+", name, re.ASCII) else literal(name)


def describe(field: FieldInfo) -> str:
    """A key's meaning, with its unit in brackets."""
    unit = cast(dict[str, str], field.json_schema_extra)["unit"]
    return f"{field.description} [{unit}]" if unit else str(field.description)


def describe_in_ascii(field: FieldInfo) -> str:
    return describe(field).translate(str.maketrans({"°": "deg ", "²": "^2", "³": "^3"}))


def bad_value(error: Mapping[str, Any], name: str, field: FieldInfo) -> str:
    """One of pydantic's errors as a sentence about a key."""
    value, meaning = error["input"], f"({name}: {describe(field)})"
    if error["type"] == "missing":
        return f"{name} is missing, and has no default. Give it a value. {meaning}"
    if isinstance(value, float) and value != value:
        problem = "is not a number"
    else:
        problem = _PROBLEMS.get(error["type"], "is not valid").format(**error.get("ctx", {}))
    entry = ".".join(error["loc"])  # in a table, with the region
    return f"{entry} = {literal(value)} {problem}. {meaning}"


def unknown_key(name: str, known: Sequence[str], base: str) -> str:
    """Suggest the nearest key, also for one that stands in the wrong section or in none."""
    if inside := [key for key in known if key.startswith(f"{name}.")]:
        return f"{name} is a section, not a key. Its keys are {', '.join(inside)}."
    section, word = name.partition(".")[0].lower(), name.rpartition(".")[2].lower()
    namesakes = [key for key in ("base", *known) if key.rpartition(".")[2] == word]
    nearest = (
        get_close_matches(name.lower(), known, n=1, cutoff=0.85)
        or [key for key in namesakes if key.startswith(f"{section}.")]
        or namesakes
        or get_close_matches(name.lower(), ["base", *known], n=1, cutoff=0.5)
    )
    hint = f" Did you mean {' or '.join(nearest)}?" if nearest else ""
    if nearest == ["base"]:
        hint += " It stands above the first section."
    return f"Unknown key {name}.{hint} `femsap init {base}` lists every key."


def foreign_key(name: str, base: str, owners: Sequence[str]) -> str:
    others = " or ".join(f"base = {literal(owner)}" for owner in owners)
    return f'{name} has no meaning with base = "{base}". Remove it, or start from {others}.'


def unknown_base(base: Any, bases: Iterable[str]) -> str:
    return f"base = {literal(base)} is not a built-in case. Choose one of {', '.join(bases)}."
