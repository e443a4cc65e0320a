"""Chooses among the named arrays of a VTK or HDF5 file."""

import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

from .....errors import InputError
from .....meshing.files.cell_data import REGION_WORDS
from .....meshing.messages import listed
from ....options import CellOptions

_TAG_WORDS = re.compile(rf"{REGION_WORDS.pattern}|seg|ids?$|index", re.I)


def are_regions(name: str) -> bool:
    """Whether an array's name says that its values are labels, and not gray levels or conductivities."""
    return bool(_TAG_WORDS.search(name.rpartition("/")[2]))


def names_array(orientation: Any) -> bool:
    """As against the directions themselves, or a file of them."""
    return isinstance(orientation, str) and not orientation.lower().endswith(".npy")


def find_array(file: Any, names: Collection[str], wanted: str) -> str:
    found = _matches(names, wanted)
    if len(found) > 1:
        raise InputError(f"{wanted!r} is the name of several arrays in {file}; give one of {quoted(found)}")
    if not found:
        raise InputError(f"{file} has no array {wanted!r}; it has {quoted(names)}")
    return found[0]


def requested_arrays(names: Collection[str], options: CellOptions) -> dict[str, str]:
    """The arrays that regions name, as ARRAY:VALUE, each with the user's word for it."""
    keys = options.conductivity if isinstance(options.conductivity, Mapping) else {}
    words = [str(key).rpartition(":")[0].strip() for key in keys]
    return {name: word for word in words if word for name in _matches(names, word)}


def chosen_array(file: Any, scalars: Collection[str], options: CellOptions, *preferred: Callable[[str], bool]) -> str:
    """The array that is the cell: the one that the user names, or else the only one that is `preferred`."""
    if isinstance(options.field, str):
        return find_array(file, scalars, options.field)
    names = list(requested_arrays(scalars, options) or scalars)
    for is_better in (*preferred, lambda name: REGION_WORDS.search(name.rpartition("/")[2])):
        names = list(filter(is_better, names)) or names if len(names) > 1 else names
    if len(names) > 1:
        short = names[0].rpartition("/")[2]
        raise InputError(
            f"{file} has several arrays that may be the cell: {quoted(names)}. Choose one with --field, as in "
            f'--field "{short}", or name its regions, as in --conductivity "{short}:1=10"'
        )
    return names[0]


def quoted(names: Collection[str]) -> str:
    return listed(list(map(repr, names)), most=12) or "none"


def _matches(names: Collection[str], wanted: str) -> list[str]:
    """By the whole name, or else by the end of a path in any case of letters."""
    ending = "/" + wanted.strip("/").lower()
    exact = [name for name in names if name in (wanted, wanted.strip("/"))]
    return exact or [name for name in names if f"/{name.lower()}".endswith(ending)]
