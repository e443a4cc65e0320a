"""Which conductivity each region of a geometry has."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ...meshing.messages import listed
from .conductivity import Conductivity, anisotropic_only, checked_conductivity, format_conductivity, mean_conductivity

Conductivities = Mapping[Any, Conductivity]
"""The conductivities that the user gives, by each region's name or number."""


def assign_conductivities(
    regions: Sequence[Sequence[str]], defaults: Sequence[Conductivity], given: Conductivities | None, hint: str = ""
) -> list[Conductivity]:
    """The conductivity of each region: the given one, or else its default.

    A region is a list of names. The user may give any of them, and messages show the first.
    `hint` ends the message about a name that no region has.
    """
    if not isinstance(given, Mapping | None):
        raise InputError(f'conductivity must map regions to values, such as {{"fiber": 10}}, not {given!r}')
    chosen: dict[int, tuple[Any, Conductivity]] = {}
    for key, value in (given or {}).items():
        wanted = region_name(key)
        if not (matches := regions_named(regions, wanted)):
            raise no_such_region(regions, wanted, hint)
        value = checked_conductivity(f"the conductivity of {wanted}", value)
        for index in matches:
            other, earlier = chosen.setdefault(index, (key, value))
            if earlier != value:
                first, second = format_conductivity(earlier), format_conductivity(value)
                raise InputError(f"{other} = {first} and {key} = {second} both cover {regions[index][0]}")
    conductivities = [chosen[i][1] if i in chosen else default for i, default in enumerate(defaults)]
    if not any(conductivities):
        raise InputError("nothing in the cell conducts: every region has conductivity 0")
    return conductivities


def numbers_by_name(names: Sequence[str]) -> Array:
    """For each name, its place among the distinct ones, in the order in which they first appear."""
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names])


def region_name(key: Any) -> str:
    return f"{key:g}" if isinstance(key, float) else str(key).strip()


def regions_named(regions: Sequence[Sequence[str]], wanted: str) -> list[int]:
    """The case of the letters counts only if it tells regions apart."""
    matches = [i for i, names in enumerate(regions) if wanted in names]
    return matches or [i for i, names in enumerate(regions) if wanted.lower() in map(str.lower, names)]


def no_such_region(regions: Sequence[Sequence[str]], wanted: str, hint: str = "") -> InputError:
    shown = list(dict.fromkeys(first + (f" ({', '.join(rest)})" if rest else "") for first, *rest in regions))
    return InputError(f"there is no region {wanted!r}; the regions are {listed(shown, most=30)}{hint}")


class Regions(NamedTuple):
    """Those of a mesh or a CAD geometry, with the void last if any."""

    names: list[str]
    """As they are shown. Regions that show one name have one conductivity."""
    conductivities: Array
    """The mean over all directions."""
    not_given: Array
    """Which regions were given no value, and so have conductivity 1."""
    anisotropic: dict[str, Conductivity]
    """By name, the conductivities that are no numbers."""


def region_conductivities(
    names: list[list[str]], has_void: bool, given: Conductivities | None, hint: str = ""
) -> Regions:
    if has_void:
        names = [*names, ["unmeshed" if any("void" in map(str.lower, aliases) for aliases in names) else "void"]]
    values = assign_conductivities(names, [np.nan] * (len(names) - has_void) + [0.0] * has_void, given, hint)
    if has_void and values[-1]:
        raise InputError(f"{names[-1][0]} has no elements, so it cannot conduct. Mesh it, or leave its conductivity 0")
    means = np.array([mean_conductivity(value) for value in values])
    values = [1.0 if np.isnan(mean) else value for mean, value in zip(means, values, strict=True)]
    values_by_name = defaultdict(set)
    for aliases, value in zip(names, values, strict=True):
        values_by_name[aliases[0]].add(value)
    shown = [aliases[0] if len(values_by_name[aliases[0]]) == 1 else " & ".join(aliases) for aliases in names]
    return Regions(shown, np.nan_to_num(means, nan=1.0), np.isnan(means), anisotropic_only(shown, values))


def overridden(conductivity: Conductivities, by: Conductivities) -> Conductivities:
    """With the regions in `by` set anew, whatever the case of their letters."""
    names = {name.lower() for name in by}
    return {name: value for name, value in conductivity.items() if name.lower() not in names} | dict(by)
