"""Finds the facets that `surface.boundaries` names."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from ...arrays import Array
from ...errors import InputError
from ..files.raw_mesh import Boundary
from ..messages import listed


def exposed_facets(facets: Array, numbers: Array, groups: list[Boundary], wanted: Sequence[str]) -> Array:
    """The boundary's `facets` that are in a wanted group. `numbers` has the body's node for each of the file's.

    The nodes that the body does not use have the number -1.
    """
    count = numbers.max() + 1
    corners = _incidence(facets, count).T.tocsr()

    def members(group: Boundary) -> Array:
        found = [np.zeros(0, int)]
        for rows in group.rows:
            if rows.size and not 0 <= rows.min() <= rows.max() < len(numbers):
                raise InputError(f"the group {group.names[0]!r} has a node that the mesh lacks. Export it again")
            shared = _incidence(numbers[rows], count) @ corners
            found.append(shared.indices[shared.data == facets.shape[1]])
        return np.concatenate(found)

    chosen = []
    for name in map(str, wanted):
        named = [group for group in groups if name in group.names]
        named = named or [group for group in groups if name.strip().lower() in map(str.lower, group.names)]
        chosen.append(np.concatenate([np.zeros(0, int), *map(members, named)]))
        if not len(chosen[-1]):
            fault = "lies inside the body, or covers no facet of its surface" if named else "is no boundary group"
            known = _known_groups([group for group in groups if len(members(group))])
            raise InputError(f"surface.boundaries names {name!r}, which {fault}. {known}")
    return facets[np.unique(np.concatenate(chosen))]


def _incidence(rows: Array, count: int) -> csr_array:
    """(rows, nodes): 1 where a row holds a node."""
    used = rows >= 0
    return csr_array((np.ones(used.sum()), (np.nonzero(used)[0], rows[used])), (len(rows), count)).sign()


def _known_groups(groups: list[Boundary]) -> str:
    if not groups:
        return (
            "The mesh has none. Mark them where you make it (in Gmsh: as physical groups), or leave out "
            "surface.boundaries, so that all of the surface meets the air"
        )
    numbers = {names[0]: names[-1] for names, _ in groups}
    shown = [
        f"{name} ({number})" if number != name and number.isdecimal() else name for name, number in numbers.items()
    ]
    return f"The groups on the surface are {listed(shown, most=40)}"
