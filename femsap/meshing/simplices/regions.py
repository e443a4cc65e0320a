"""From groups of cells, which may overlap or leave cells out, to regions."""

import numpy as np

from ...arrays import Array
from ..files.raw_mesh import Group


def partition(groups: list[Group], count: int) -> tuple[Array, list[list[str]]]:
    """The region of each of `count` cells, and all the names of each region.

    A region is a set of cells that belong to exactly the same groups.
    """
    groups = [group._replace(members=np.unique(group.members)) for group in groups if len(group.members)]
    groups.sort(key=lambda group: (len(group.members) == count, group.rank, len(group.members)))
    labels = np.zeros(count, int)
    for group in groups:
        labels[group.members] = labels.max() + 1 + np.unique(labels[group.members], return_inverse=True)[1]
    _, firsts, regions = np.unique(labels, return_index=True, return_inverse=True)
    names: list[list[str]] = [[] for _ in firsts]
    named = np.zeros(len(firsts), bool)
    for group in groups:
        inside = np.unique(regions[group.members])
        for region in inside:
            if not names[region] and named[inside].any():
                names[region].append(f"rest of {group.names[0]}")
            names[region] += [name for name in group.names if name not in names[region]]
        named[inside] = True
    names = [aliases or ["untagged" if groups else "matrix"] for aliases in names]
    order = sorted(range(len(names)), key=lambda region: _sort_key(names[region]))
    return np.argsort(order)[regions], [names[region] for region in order]


def _sort_key(names: list[str]) -> tuple[float, str]:
    """By tag, and then by name."""
    return next((int(name) for name in names if name.isdecimal()), np.inf), names[0]
