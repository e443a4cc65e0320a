"""From a name, a file and settings typed on a command line to a case."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from ..errors import InputError
from ..files import PathLike, read_toml
from .schema import Case, flatten, values_of
from .sections import BASES


def load_case(source: PathLike | Case, overrides: Mapping[str, Any] | None = None) -> Case:
    """A built-in case, a case file or another case, with `overrides` such as {"stem.radius": 0.1}."""
    if not isinstance(overrides, Mapping | None):
        raise InputError(f'overrides must be a mapping such as {{"stem.radius": 0.1}}, not {overrides!r}.')
    changes = flatten(overrides or {})
    if "base" in changes:
        raise InputError(f"base cannot be overridden. Name the case itself: {', '.join(BASES)} or a file.")
    if isinstance(source, Case):
        return Case(source.base, **(values_of(source) | changes))
    if isinstance(source, str) and source in BASES:
        return Case(source, **changes)
    if not isinstance(source, str | os.PathLike) or not os.path.lexists(source):
        raise InputError(f"The case '{source}' does not exist. Give a case file's path, or one of {', '.join(BASES)}.")
    settings = flatten(read_toml(source))
    if not settings:
        raise InputError(f"{source} is empty. `femsap init sap` prints a case file to start from.")
    try:
        return Case(**(settings | changes))
    except InputError as error:
        raise InputError(f"{source}{' with its overrides' if changes else ''}: {error}") from None


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Overrides from KEY=VALUE texts. A value that is no number is text, with or without quotes."""
    overrides = {}
    for setting in settings:
        name, _, text = (part.strip() for part in setting.partition("="))
        if not name or not text:
            raise InputError(f"--set {setting}: write KEY=VALUE, such as --set stem.radius=0.1.")
        overrides[name] = _parse_value(text)
    return overrides


def _parse_value(text: str) -> int | float | str:
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        text = text[1:-1]
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return text
