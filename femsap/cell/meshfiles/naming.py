"""From groups of cells, which may overlap or leave cells out, to regions."""

import warnings
from collections import defaultdict

import numpy as np

from ...arrays import Array
from ...errors import FemsapWarning
from ..regions import Conductivities, assign
from .drawing import Group


def partition(groups: list[Group], count: int) -> tuple[Array, list[list[str]]]:
    """The region of each cell, and all the names of each region: its cells are in just the same groups."""
    groups = [group._replace(members=np.unique(group.members)) for group in groups if len(group.members)]
    groups.sort(key=lambda group: (len(group.members) == count, group.rank, len(group.members)))
    labels = np.zeros(count, int)
    for group in groups:
        labels[group.members] = labels.max() + 1 + np.unique(labels[group.members], return_inverse=True)[1]
    _, firsts, regions = np.unique(labels, return_index=True, return_inverse=True)
    names: list[list[str]] = [[] for _ in firsts]
    given = np.zeros(len(firsts), bool)
    for group in groups:
        inside = np.unique(regions[group.members])
        for region in inside:
            if not names[region] and given[inside].any():
                names[region].append(f"rest of {group.names[0]}")
            names[region] += [name for name in group.names if name not in names[region]]
        given[inside] = True
    names = [found or ["untagged" if groups else "matrix"] for found in names]
    order = sorted(range(len(names)), key=lambda region: _natural(names[region]))
    return np.argsort(order)[regions], [names[region] for region in order]


def _natural(names: list[str]) -> tuple[float, str]:
    """By tag, and then by name."""
    return next((int(name) for name in names if name.isdecimal()), np.inf), names[0]


def conductivities_of(
    names: list[list[str]], void: bool, given: Conductivities | None, held: str
) -> tuple[list[str], Array]:
    """The name shown and the conductivity of each region, with the unmeshed volume last if there is any.

    `held` is where the file has conductivities of its own, if it does.
    """
    if void:
        names = [*names, ["unmeshed" if any("void" in map(str.lower, found) for found in names) else "void"]]
    values = np.array(assign(names, [np.nan] * (len(names) - void) + [0.0] * void, given))
    if held and len(unnamed := np.flatnonzero(np.isnan(values))):
        message = (
            f"the mesh's own conductivities, in {held}, are not used: a region that is not given, such as "
            f"{names[unnamed[0]][0]}, has conductivity 1. Give each with --conductivity REGION=K "
            "(conductivity= in Python, cell.geometry_conductivity in a case)"
        )
        warnings.warn(message, FemsapWarning, stacklevel=2)
    values = np.nan_to_num(values, nan=1.0)
    taken = defaultdict(set)
    for found, value in zip(names, values, strict=True):
        taken[found[0]].add(value)
    return [found[0] if len(taken[found[0]]) == 1 else " & ".join(found) for found in names], values
