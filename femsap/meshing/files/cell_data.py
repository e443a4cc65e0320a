"""Groups of cells from the sets and the arrays that meshio's meshes and VTK's files have."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from .raw_mesh import NO_CELLS, Boundary, Group, RawMesh, boundaries_of, indices_by_value, with_node_sets

REGION_WORDS = re.compile("mat|region|phase|domain|group|tag|label|marker|attrib|ref|entity|grain|zone", re.I)
CONDUCTIVITY_WORDS = re.compile("conductiv|kappa|^k$", re.I)
FEW_VALUES = 100  # In an array of real numbers with no more values than this, each may make a region.
_MAX_TAGS = 10_000  # An array with more values than this numbers the cells, not their regions.
# The ranks of groups: the more a name tells the user, the sooner it is shown.
_NAMED_TAG, _CELL_SET, _NUMBERED_TAG, _CONDUCTIVITY = range(4)

PhysicalTags = Mapping[tuple[int, int], list[int]]
"""The physical tags of each Gmsh entity, by its dimension and tag."""


def from_meshio(mesh: Any, physical: PhysicalTags | None = None) -> RawMesh:
    dim = max((block.dim for block in mesh.cells if len(block)), default=0)
    if dim < 2:
        raise InputError(NO_CELLS)
    return replace(_cells(mesh, dim, physical), boundaries=lambda: _boundaries(mesh, dim - 1, physical))


def _boundaries(mesh: Any, dim: int, physical: PhysicalTags | None) -> list[Boundary]:
    has_facets = any(block.dim == dim and len(block) for block in mesh.cells)
    faces = boundaries_of(_cells(mesh, dim, physical)) if has_facets else []
    families = {str(tag): sets for tag, sets in getattr(mesh, "cell_tags", {}).items()}  # MED's, of several groups each
    faces += [Boundary((name,), rows) for names, rows in faces for name in families.get(names[-1], [])[1:]]
    sets = [Boundary((str(name),), [np.array([nodes], int)]) for name, nodes in mesh.point_sets.items()]
    return with_node_sets(faces, sets)


def _cells(mesh: Any, dim: int, physical: PhysicalTags | None) -> RawMesh:
    kept = [i for i, block in enumerate(mesh.cells) if block.dim == dim and len(block)]
    starts = np.cumsum([0] + [len(mesh.cells[i]) for i in kept])
    groups = []
    for name, parts in mesh.cell_sets.items():
        members = [
            start + np.asarray(parts[i], int) for i, start in zip(kept, starts, strict=False) if parts[i] is not None
        ]
        if members and not str(name).startswith("gmsh:"):
            groups.append(Group((str(name),), np.concatenate(members), _CELL_SET))
    flat = {name: np.concatenate([np.ravel(parts[i]) for i in kept]) for name, parts in mesh.cell_data.items()}
    arrays = {
        name: values if len(values) == starts[-1] else values.reshape(starts[-1], -1)
        for name, values in flat.items()
        if len(values) and len(values) % starts[-1] == 0
    }
    names = {
        int(value[0]): name for name, value in mesh.field_data.items() if np.shape(value) == (2,) and value[1] == dim
    }
    names |= {tag: sets[0] for tag, sets in getattr(mesh, "cell_tags", {}).items() if sets}  # MED's families
    blocks = [(mesh.cells[i].type, mesh.cells[i].data) for i in kept]
    raw = RawMesh(np.array(mesh.points, float), blocks, groups, cell_arrays=arrays, point_arrays=mesh.point_data)
    return with_array_groups(raw, names, {entity: tags for (d, entity), tags in (physical or {}).items() if d == dim})


def with_array_groups(raw: RawMesh, tag_names: Mapping[Any, str], physical: Mapping[Any, list[int]]) -> RawMesh:
    """Add the groups of the arrays that seem to hold the regions. `physical` has the tags of each Gmsh entity."""
    scalars = {name: values for name, values in raw.cell_arrays.items() if values.ndim == 1}
    stored = [name for name in (*raw.cell_arrays, *raw.point_arrays) if CONDUCTIVITY_WORDS.search(name)]
    groups = list(raw.groups)
    for name in stored:
        if name in scalars and 1 < len(np.unique(scalars[name])) <= FEW_VALUES:
            groups += array_groups(name, scalars[name], _CONDUCTIVITY)
    tags = {name: values for name, values in scalars.items() if are_tags(values)}
    found: list[tuple[Any, Array]] = []
    chosen, ambiguous = [], {}
    if any(physical.values()):
        entities = list(indices_by_value(tags["gmsh:geometrical"]))
        pairs = np.hstack(
            [[cells, 0 * cells + abs(tag)] for entity, cells in entities for tag in physical[entity]] or [[[], []]]
        )
        found = [(tag, pairs[0, where].astype(int)) for tag, where in indices_by_value(pairs[1])]
    elif "gmsh:physical" in tags and tags["gmsh:physical"].any():
        found = [(tag, cells) for tag, cells in indices_by_value(tags["gmsh:physical"]) if tag]
    elif len(chosen := _region_arrays(tags)) == 1:
        found, ambiguous = list(indices_by_value(tags[chosen[0]])), _rival_tags(chosen[0], tags)
    else:
        groups += [group for name in chosen for group in array_groups(name, tags[name], _NUMBERED_TAG)]
    for tag, cells in found:
        names = (tag_names[tag], value_name(tag)) if tag in tag_names else (value_name(tag),)
        groups.append(Group(names, cells, _NAMED_TAG if tag in tag_names else _NUMBERED_TAG))
    conductivities = ", ".join(map(repr, stored))
    return replace(raw, groups=groups, region_arrays=chosen, ambiguous_names=ambiguous, conductivities=conductivities)


def array_groups(name: str, values: Array, rank: int) -> list[Group]:
    """A group ARRAY:VALUE for each value."""
    return [Group((f"{name}:{value_name(value)}",), cells, rank) for value, cells in indices_by_value(values)]


def value_name(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return str(int(value)) if float(value).is_integer() and abs(value) < 2**53 else f"{value:g}"


def are_tags(values: Array) -> bool:
    """Whether these are whole numbers or words, and few enough to stand for regions."""
    whole = values.dtype.kind == "f" and bool((np.isfinite(values) & (values == values.round())).all())
    return (whole or values.dtype.kind in "iubU") and len(np.unique(values)) <= _MAX_TAGS


def _varies(tags: Array) -> bool:
    return bool((tags != tags[0]).any())


def _repeats(tags: Array) -> bool:
    return len(np.unique(tags)) < len(tags)


def _region_arrays(tags: dict[str, Array]) -> list[str]:
    """The arrays that may hold the regions. Prefer those that vary, have a name like `material`, and repeat values."""
    names = [name for name in tags if not (name.startswith("gmsh:") and not tags[name].any())]
    names = [name for name in names if tags[name].dtype.kind != "U"] or names
    names = [name for name in names if _varies(tags[name])] or names
    names = [name for name in names if REGION_WORDS.search(name)] or names
    return [name for name in names if _repeats(tags[name])] or names


def _rival_tags(chosen: str, tags: dict[str, Array]) -> dict[str, str]:
    """A warning for each tag that marks other cells in another array."""
    warnings = {}
    for name, rival in tags.items():
        if rival.dtype.kind != "U" and _varies(rival) and _repeats(rival) and not name.startswith("vtk"):
            differ = rival != tags[chosen]
            shared = np.intersect1d(np.intersect1d(rival, tags[chosen]), [rival[differ], tags[chosen][differ]])
            for tag in map(value_name, shared.tolist()):
                warnings[tag] = (
                    f"region {tag} is taken from the array {chosen!r}, but {name!r} has that value in other cells. "
                    f"To choose, write {chosen}:{tag} or {name}:{tag}"
                )
    return warnings
