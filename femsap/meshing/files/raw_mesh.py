"""A mesh as it was read: nodes, cells of any type, and named groups of cells."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...arrays import Array

CUT_SHORT = "the file is cut short or damaged"
NO_CELLS = "there are no surface or volume cells. In Gmsh, put every surface or volume in a physical group"


class Group(NamedTuple):
    names: tuple[str, ...]
    members: Array
    """The indices of its cells, which are counted on through all the blocks."""
    rank: int = 0
    """Where groups overlap, that of the lowest rank gives its name."""


class Boundary(NamedTuple):
    """A named part of a surface. A facet belongs to it if one row of nodes holds all its corners."""

    names: tuple[str, ...]
    rows: list[Array]
    """Each row is a face of any type, or a whole set of nodes."""


@dataclass(frozen=True)
class RawMesh:
    points: Array
    blocks: list[tuple[str, Array]]
    """The nodes of the cells of the highest dimension, under meshio's name for their type."""
    groups: list[Group]
    open_ended: bool = False
    """Whether the file has no end mark, so that it may have been cut short unnoticed."""
    spare_groups: Sequence[Group] = ()
    """Groups that make regions only if the user names them."""
    ambiguous_names: Mapping[str, str] = field(default_factory=dict)
    """A warning for each name, in lower case, that could also mean other cells than it does."""
    cell_arrays: Mapping[str, Array] = field(default_factory=dict)
    """Each is (cells,) or (cells, components)."""
    point_arrays: Mapping[str, Array] = field(default_factory=dict)
    region_arrays: Sequence[str] = ()
    """The cell arrays that made groups."""
    conductivities: str = ""
    """The keyword or arrays in which the file has conductivities of its own, or empty."""
    ties: str = ""
    """The keyword by which the file joins surfaces that need not touch, or empty."""
    cautions: Sequence[str] = ()
    """Warnings of what else in the file is ignored or assumed."""
    first_alike: Array | None = None
    """For each cell, the first with the same material, if that varies within a region."""
    boundaries: Callable[[], list[Boundary]] = list
    """Reads them on demand, as only a body has a use for them."""

    def used_nodes(self) -> Array:
        return np.unique(np.concatenate([cells.ravel() for _, cells in self.blocks]).astype(int))


def boundaries_of(facets: RawMesh) -> list[Boundary]:
    """From the groups of a mesh whose cells are another's facets."""
    starts = np.cumsum([0] + [len(cells) for _, cells in facets.blocks])
    spans = list(zip(facets.blocks, starts, starts[1:], strict=False))
    return [
        Boundary(
            names, [cells[members[(members >= start) & (members < end)] - start] for (_, cells), start, end in spans]
        )
        for names, members, _ in facets.groups
        if len(members)
    ]


def with_node_sets(boundaries: list[Boundary], sets: list[Boundary]) -> list[Boundary]:
    """Faces mark a surface more exactly than the set of nodes that has their name."""
    taken = {name.lower() for boundary in boundaries for name in boundary.names}
    return boundaries + [nodes for nodes in sets if nodes.names[0].lower() not in taken]


def indices_by_value(values: Array) -> Iterator[tuple[float | str, Array]]:
    """Each value, and where it occurs."""
    order = np.argsort(values, kind="stable")
    distinct, starts = np.unique(values[order], return_index=True)
    return zip(distinct.tolist(), np.split(order, starts[1:]), strict=False)
