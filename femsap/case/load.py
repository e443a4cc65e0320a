"""From a name, a file and settings typed on a command line to a case."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..files import PathLike, read_toml, reading
from .bases import BASES, defaults_of_shape
from .messages import literal
from .schema import Case, files_of, flatten, values_of
from .sections import FILE_KEYS

CASE_FILE_LIMIT = 100_000_000  # bytes, which leaves room for two embedded objects


def load_case(source: PathLike | Case, overrides: Mapping[str, Any] | None = None) -> Case:
    """Make a case, which holds everything that defines a run.

    Args:
        source: The name of a built-in case, the path of a case file, or another `Case`. The built-in cases are
            `"sap"`, `"ice-bars"`, `"freeze-thaw"`, `"maple"` and `"composite"`.
        overrides: New values for keys of the case file, such as `{"stem.radius": 0.1}`, in SI units and °C.
            `Case.to_toml` lists every key with its meaning and unit.

    Returns:
        A new `Case`.

    Raises:
        InputError: A key is unknown, a value is not allowed, or a file is missing.

    Example:
        >>> case = femsap.load_case("sap", {"stem.radius": 0.1, "time.end": "2 h"})
        >>> case.stem.radius, case.time.end
        (0.1, 7200.0)
    """
    if not isinstance(overrides, Mapping | None):
        raise InputError(f'overrides must be a mapping such as {{"stem.radius": 0.1}}, not {overrides!r}.')
    changes = _with_absolute_paths(flatten(overrides or {}), Path())
    if "base" in changes:
        raise InputError(f"base cannot be overridden. Name the case itself: {', '.join(BASES)} or a file.")
    if isinstance(source, Case):
        return _require_files(Case(source.base, **(_kept(source, changes) | changes)))
    if isinstance(source, str) and source in BASES:
        return _require_files(Case(source, **changes))
    if not isinstance(source, str | os.PathLike) or not os.path.lexists(source):
        raise InputError(f"The case '{source}' does not exist. Give a case file's path, or one of {', '.join(BASES)}.")
    settings = _with_absolute_paths(flatten(read_toml(source, CASE_FILE_LIMIT)), Path(source).parent)
    if not settings:
        raise InputError(f"{source} is empty. `femsap init sap` prints a case file to start from.")
    if "base" not in settings and settings.keys() & {"size", "lattice"}:
        raise InputError(f"{source} is a geometry, not a case. Give it to `femsap cell`, or set cell.geometry to it.")
    try:
        return _require_files(Case(**(settings | changes)))
    except InputError as error:
        raise InputError(f"{source}{' with its overrides' if changes else ''}: {error}") from None


def _kept(case: Case, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The case's values, without those that were its shape's defaults if the shape changes."""
    values = values_of(case)
    if "stem.shape" not in changes:
        return values
    defaults = values_of(Case(case.base)) | (own := defaults_of_shape(case.base, case.stem.shape))
    by_shape = own | defaults_of_shape(case.base, changes["stem.shape"])
    return {name: value for name, value in values.items() if name not in by_shape or value != defaults[name]}


def _with_absolute_paths(values: dict[str, Any], folder: Path) -> dict[str, Any]:
    """With absolute paths, so that the case means the same from any working directory."""
    return values | {
        name: str((folder / os.path.expanduser(path)).absolute())  # noqa: PTH111 (Path's raises for an unknown user)
        for name in FILE_KEYS
        if isinstance(path := values.get(name), str | os.PathLike) and path
    }


def _require_files(case: Case) -> Case:
    """The case, if its files exist. `Case` does not ask, so that a saved result opens without them."""
    for name, path in files_of(case).items():
        try:
            with reading(path) as file:
                file.stat()
        except InputError as error:
            raise InputError(f"{name} = {literal(Path(path).name)}: {error}") from None
    return case


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """Overrides from KEY=VALUE texts. Any value but a number, list, table, true or false is text, quoted or not."""
    overrides = {}
    for setting in settings:
        name, _, text = (part.strip() for part in setting.partition("="))
        if not name or not text:
            raise InputError(f"--set {setting}: write KEY=VALUE, such as --set stem.radius=0.1.")
        # The name of a table or a region may be in quotes, as in TOML.
        overrides[re.sub(r"""(?<=\.)(["'])(.*)\1(?=\.|$)""", r"\2", name)] = _parse_value(text)
    return overrides


def _parse_value(text: str) -> Any:
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        text = text[1:-1]
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if text.startswith("[") and text.endswith("]"):
        with suppress(ValueError):  # TOML lacks numbers such as .5
            return [float(number) for number in text[1:-1].split(",")]
    if text.startswith(("{", "[")):
        with suppress(ValueError, RecursionError):
            return tomllib.loads(f"table = {text}")["table"]
    return text
