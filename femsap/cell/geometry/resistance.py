"""The thermal resistance between regions: the temperature jumps by it times the flux."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError
from . import validation
from .regions import no_such_region, region_name, regions_named

Resistances = Mapping[Any, float]
"""By pairs of regions, each as ("a", "b") or "a,b"."""

_ANY_REGION = "*"


class Contact(NamedTuple):
    """A resistance wherever one of the `first` regions meets another that is among the `second`."""

    pair: str
    first: Array
    second: Array
    resistance: float


def checked_resistance(name: str, value: Any) -> float:
    if validation.number(name, value) < 0:
        raise InputError(f"{name} = {value!r} is negative; give a positive resistance, or 0 for perfect contact")
    return float(value)


def checked_pairs(given: Resistances | None) -> dict[str, float]:
    """With each pair as a text."""
    if not isinstance(given, Mapping | None):
        raise InputError(
            f'resistance = {given!r:.80} must map pairs of regions to values, such as {{"fiber,matrix": 0.01}} '
            '(in a geometry file, {"fiber,matrix" = 0.01}). One number is for a shape\'s own outline'
        )
    pairs: dict[str, float] = {}
    for key, value in (given or {}).items():
        pair = ",".join(map(region_name, key)) if isinstance(key, tuple) and len(key) == 2 else key
        if not isinstance(pair, str) or "," not in pair:
            raise InputError(f"a resistance lies between two regions, such as fiber,matrix, and {key!r} is no pair")
        if pairs.setdefault(pair, resistance := checked_resistance(f"the resistance of {pair}", value)) != resistance:
            raise InputError(f"the resistance of {pair} is given as both {pairs[pair]:g} and {resistance:g}. Keep one")
    return pairs


def replaced_pairs(stored: Resistances | None, given: Resistances) -> dict[str, float]:
    """With the `given` pairs set anew, whatever the order of their regions and the case of their letters."""

    def unordered(pair: str) -> tuple[str, ...]:
        return tuple(sorted(name.strip().lower() for name in pair.split(",")))

    given = checked_pairs(given)
    replaced = set(map(unordered, given))
    return {pair: value for pair, value in checked_pairs(stored).items() if unordered(pair) not in replaced} | given


def named_regions(given: Resistances | None) -> list[str]:
    return [name for pair in checked_pairs(given) for name in pair.split(",")]


def _splits(pair: str) -> list[tuple[str, str]]:
    """The ways to read a text as two names, which may have commas themselves."""
    return [(pair[:at].strip(), pair[at + 1 :].strip()) for at, letter in enumerate(pair) if letter == ","]


def find_contacts(regions: Sequence[Sequence[str]], given: Resistances | None, hint: str = "") -> list[Contact]:
    """Each region is a list of names. The contacts with * come first, so that the others take their place."""

    def named(name: str) -> Array:
        return np.array(range(len(regions)) if name == _ANY_REGION else regions_named(regions, name), int)

    contacts = []
    for pair, resistance in sorted(checked_pairs(given).items(), key=lambda item: -wildcards(item[0])):
        names = min(_splits(pair), key=lambda names: sum(not len(named(name)) for name in names))
        if unknown := [name for name in names if not len(named(name))]:
            raise InputError(f"resistance {pair}: {no_such_region(regions, unknown[0], hint)}")
        first, second = map(named, names)
        if len(np.union1d(first, second)) == 1:
            raise InputError(
                f"resistance {pair}: that is one region, with no interface inside it. Make each grain a region, "
                f"and write {_ANY_REGION},{_ANY_REGION} for a resistance between any two"
            )
        contacts.append(Contact(pair, first, second, resistance))
    return contacts


def wildcards(pair: str) -> int:
    return sum(name.strip() == _ANY_REGION for name in pair.split(","))
