"""A mesh as it was read: nodes, cells of any type, and named groups of cells."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import InputError

CUT_SHORT = "the file is cut short or damaged"

_REGION_WORDS = re.compile("mat|region|phase|domain|group|tag|label|marker|attrib|ref|entity|grain|zone", re.I)
_CONDUCTIVITY_WORDS = re.compile("conductiv|kappa|^k$", re.I)
_MAX_CONDUCTIVITIES = 100  # In an array of conductivities with no more values than this, each makes a region.
_MAX_TAGS = 10_000  # An array with more values than this numbers the cells, not their regions.
# The ranks of groups: the more a name tells the user, the sooner it is shown.
_NAMED_TAG, _CELL_SET, _NUMBERED_TAG, _CONDUCTIVITY = range(4)


class Group(NamedTuple):
    names: tuple[str, ...]
    members: Array
    """The indices of its cells, which are counted on through all the blocks."""
    rank: int = 0
    """Where groups overlap, that of the lowest rank gives its name."""


@dataclass(frozen=True)
class RawMesh:
    points: Array
    blocks: list[tuple[str, Array]]
    """The nodes of the cells of the highest dimension, under meshio's name for their type."""
    groups: list[Group]
    open_ended: bool = False
    """Whether the file has no end mark, so that it may have been cut short unnoticed."""
    conductivities: str = ""
    """The keyword or arrays in which the file has conductivities of its own, or empty."""


def format_point(point: Array) -> str:
    """For messages."""
    return "(" + ", ".join(f"{x + 0:.7g}" for x in point) + ")"


def indices_by_tag(tags: Array) -> Iterator[tuple[int, Array]]:
    """Each tag, and where it occurs."""
    order = np.argsort(tags, kind="stable")
    distinct, starts = np.unique(tags[order], return_index=True)
    return zip(map(int, distinct), np.split(order, starts[1:]), strict=False)


def from_meshio(mesh: Any, physical: dict[tuple[int, int], list[int]] | None = None) -> RawMesh:
    """`physical` has the physical tags of each Gmsh entity, by its dimension and tag."""
    dim = max((block.dim for block in mesh.cells if len(block)), default=0)
    if dim < 2:
        raise InputError(
            "there are no surface or volume cells. In Gmsh, put every surface or volume in a physical group"
        )
    kept = [i for i, block in enumerate(mesh.cells) if block.dim == dim and len(block)]
    starts = np.cumsum([0] + [len(mesh.cells[i]) for i in kept])
    groups = []
    for name, parts in mesh.cell_sets.items():
        members = [
            start + np.asarray(parts[i], int) for i, start in zip(kept, starts, strict=False) if parts[i] is not None
        ]
        if members and not str(name).startswith("gmsh:"):
            groups.append(Group((str(name),), np.concatenate(members), _CELL_SET))
    data = {name: np.concatenate([np.ravel(parts[i]) for i in kept]) for name, parts in mesh.cell_data.items()}
    data = {name: values for name, values in data.items() if len(values) == starts[-1]}
    conductivity_arrays = [name for name in (*mesh.cell_data, *mesh.point_data) if _CONDUCTIVITY_WORDS.search(name)]
    for name in filter(data.__contains__, conductivity_arrays):
        if 1 < len(values := np.unique(data[name])) <= _MAX_CONDUCTIVITIES:
            groups += [
                Group((f"{name}:{value:g}",), np.flatnonzero(data[name] == value), _CONDUCTIVITY) for value in values
            ]
    data = {name: tags for name, tags in data.items() if _are_tags(tags)}
    names = {
        int(value[0]): name for name, value in mesh.field_data.items() if np.shape(value) == (2,) and value[1] == dim
    }
    names |= {tag: sets[0] for tag, sets in getattr(mesh, "cell_tags", {}).items() if sets}  # MED's families
    if physical and any(tags for (d, _), tags in physical.items() if d == dim):
        entities = list(indices_by_tag(data["gmsh:geometrical"]))
        pairs = np.hstack(
            [[cells, 0 * cells + abs(tag)] for e, cells in entities for tag in physical[dim, e]] or [[[], []]]
        )
        found = [(tag, pairs[0, where].astype(int)) for tag, where in indices_by_tag(pairs[1])]
    elif "gmsh:physical" in data and data["gmsh:physical"].any():
        found = [(tag, cells) for tag, cells in indices_by_tag(data["gmsh:physical"]) if tag]
    else:
        arrays = _region_arrays(data)
        found = list(indices_by_tag(data[arrays[0]])) if len(arrays) == 1 else []
        for name in arrays if len(arrays) > 1 else []:
            groups += [Group((f"{name}:{tag}",), cells, _NUMBERED_TAG) for tag, cells in indices_by_tag(data[name])]
    groups += [
        Group((names[tag], str(tag)), cells, _NAMED_TAG) if tag in names else Group((str(tag),), cells, _NUMBERED_TAG)
        for tag, cells in found
    ]
    blocks = [(mesh.cells[i].type, mesh.cells[i].data) for i in kept]
    return RawMesh(
        np.array(mesh.points, float), blocks, groups, conductivities=", ".join(map(repr, conductivity_arrays))
    )


def _are_tags(values: Array) -> bool:
    whole = values.dtype.kind in "iub" or (values.dtype.kind == "f" and bool((values == values.round()).all()))
    return whole and bool(np.isfinite(values).all()) and len(np.unique(values)) <= _MAX_TAGS


def _region_arrays(data: dict[str, Array]) -> list[str]:
    """The arrays that may hold the regions. Prefer those that vary, have a name like `material`, and repeat values."""
    names = [name for name, tags in data.items() if not (name.startswith("gmsh:") and not tags.any())]
    names = [name for name in names if data[name].min() < data[name].max()] or names
    names = [name for name in names if _REGION_WORDS.search(name)] or names
    return [name for name in names if len(np.unique(data[name])) < len(data[name])] or names
