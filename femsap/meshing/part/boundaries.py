"""Finds the facets that `surface.boundaries` names."""

import json
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from ...arrays import Array
from ...errors import InputError
from ..files.raw_mesh import Boundary
from ..messages import format_point, listed

_MOST_LOCATED = 20
_DIGITS = 4  # of the body's size, to which a group is located


def exposed_facets(
    points: Array, facets: Array, numbers: Array, groups: list[Boundary], wanted: Sequence[str]
) -> Array:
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
            on_surface = [(group.names, facets[found]) for group in groups if len(found := members(group))]
            advice = "" if named else _list_advice(name)
            known = _known_groups([names for names, _ in on_surface]) + _places(points, on_surface)
            raise InputError(f"surface.boundaries names {name!r}, which {fault}. {advice}{known}")
    return facets[np.unique(np.concatenate(chosen))]


def _incidence(rows: Array, count: int) -> csr_array:
    """(rows, nodes): 1 where a row holds a node."""
    used = rows >= 0
    return csr_array((np.ones(used.sum()), (np.nonzero(used)[0], rows[used])), (len(rows), count)).sign()


def _list_advice(name: str) -> str:
    if "," not in name:
        return ""
    names = json.dumps([word for part in name.split(",") if (word := part.strip(" []'\""))], ensure_ascii=False)
    return f"Give several groups as a list, as in --set 'surface.boundaries={names}'. "


def _places(points: Array, groups: list[tuple[tuple[str, ...], Array]]) -> str:
    """A line for each group that has only a number, given its facets. Of many, the largest are shown."""
    boxes = {
        names[0]: (points[facets].min(axis=(0, 1)), points[facets].max(axis=(0, 1)))
        for names, facets in groups
        if names[0].isdecimal()
    }
    if not boxes:
        return ""
    largest = sorted(boxes, key=lambda name: -np.linalg.norm(np.ptp(boxes[name], axis=0)))[:_MOST_LOCATED]
    decimals = _DIGITS - int(np.ceil(np.log10(np.ptp(points, axis=0).max())))
    which = "the numbered ones" if len(largest) == len(boxes) else f"the {len(largest)} largest numbered ones"
    lines = [f". The boxes around {which}, in m:"]
    for name in sorted(largest, key=int):
        low, high = boxes[name]
        size = " by ".join(f"{extent:g}" for extent in (high - low).round(decimals))
        lines.append(f"  {name}: center {format_point(((low + high) / 2).round(decimals))}, size {size}")
    return "\n".join(lines)


def _known_groups(groups: list[tuple[str, ...]]) -> str:
    if not groups:
        return (
            "The mesh has none. Mark them where you make it (in Gmsh: as physical groups), or leave out "
            "surface.boundaries, so that all of the surface meets the air"
        )
    numbers = {names[0]: names[-1] for names in groups}
    shown = [
        f"{name} ({number})" if number != name and number.isdecimal() else name for name, number in numbers.items()
    ]
    return f"The groups on the surface are {listed(shown, most=40)}"
