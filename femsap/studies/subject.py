"""Tells the two subjects of a study apart: a stem case, or a cell."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..case import Case
from ..case.bases import BASES
from ..case.load import CASE_FILE_LIMIT
from ..cell.geometry import toml_file
from ..errors import InputError
from ..files import decode, read_toml

_HEAD = 65_536  # bytes, within which a case file names its base or starts a table
_CASE_LINE = re.compile(rf"""^\s*(base\s*=\s*["']|\[?({"|".join(Case.model_fields)})[].])""", re.MULTILINE)


def is_case(source: Any) -> bool:
    """A built-in case comes before a folder of its name. A file's content decides, since a case may have any suffix."""
    if not isinstance(source, str | os.PathLike):
        return isinstance(source, Case)
    if isinstance(source, str) and source in BASES:
        return True
    suffix = Path(source).suffix.lower()
    if os.path.isdir(source):  # noqa: PTH112 (Path's may raise)
        return False
    if suffix == ".toml":
        keys = read_toml(source, CASE_FILE_LIMIT).keys()
        return "base" in keys or keys.isdisjoint(toml_file.KEYS)
    with suppress(OSError, InputError), Path(source).open("rb") as stream:
        return bool(_CASE_LINE.search(decode(stream.read(_HEAD)))) or not suffix
    return not suffix


def check_no_law(law: Any) -> None:
    """For a study of a cell."""
    if law is not None:
        raise InputError("law applies to a stem case only. A cell's tensor does not depend on it.")
