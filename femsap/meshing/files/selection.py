"""What the names that the user gives pick from a mesh file, and warnings of what is left unused."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..messages import listed, warn
from .cell_data import CONDUCTIVITY_WORDS, FEW_VALUES, REGION_WORDS, are_tags, array_groups, value_name
from .raw_mesh import Group, RawMesh

_REQUESTED = -1  # the rank of a group that the user names, so that the result shows that name
_BOOKKEEPING = re.compile(r"^vtk|:|^point_tags$|ids?$", re.I)  # point arrays that exporters add
_RESULT_WORDS = re.compile("stress|strain|displacement|temperature|flux|quality|jacobian", re.I)
_DIRECTION_WORDS = re.compile("orient|direction|tangent|fib(er|re)", re.I)


def with_requested_groups(raw: RawMesh, requested: Iterable[Any]) -> RawMesh:
    """Add the spare groups and the groups ARRAY:VALUE that are among the `requested` names."""
    keys = [str(key).strip() for key in requested]
    wanted = {key.lower() for key in keys}
    for key in sorted(wanted & raw.ambiguous_names.keys()):
        warn(raw.ambiguous_names[key])
    known = {name.lower() for group in raw.groups for name in group.names}
    groups = [group for group in raw.spare_groups if (wanted - known) & set(map(str.lower, group.names))]
    requests = {key: found for key in keys if key.lower() not in known and (found := _split_key(key, raw))}
    arrays = list(dict.fromkeys(name for name, _ in requests.values()))
    for name in arrays:
        if len(np.unique(raw.cell_arrays[name])) <= FEW_VALUES:
            groups += array_groups(name, raw.cell_arrays[name], _REQUESTED)
    groups += [Group((key,), _cells_with(name, raw.cell_arrays[name], text)) for key, (name, text) in requests.items()]
    groups = [group._replace(rank=_REQUESTED) for group in groups]
    return replace(raw, groups=[*groups, *raw.groups], region_arrays=[*raw.region_arrays, *arrays])


def _split_key(key: str, raw: RawMesh) -> tuple[str, str] | None:
    """The array and the value in ARRAY:VALUE."""
    name, _, value = (part.strip() for part in key.rpartition(":"))
    return (found, value) if name and (found := _array_named(name, raw.cell_arrays)) else None


def _cells_with(name: str, values: Array, text: str) -> Array:
    if values.ndim > 1:
        raise InputError(f"the array {name!r} has {values.shape[1]} components; regions need an array of one")
    distinct, indices = np.unique(values, return_inverse=True)
    shown = [value_name(value) for value in distinct.tolist()]
    try:
        wanted = text if values.dtype.kind == "U" else value_name(float(text))
    except ValueError:
        wanted = text
    if not len(cells := np.flatnonzero((np.char.lower(shown) == wanted.lower())[indices])):
        raise InputError(f"the array {name!r} has no value {text}; its values are {listed(shown)}")
    return cells


def cell_array(raw: RawMesh, option: str, wanted: Any) -> Array | None:
    """(cells, components): the array that an option names or is, if it is given."""
    if wanted is None:
        return None
    count = sum(len(cells) for _, cells in raw.blocks)
    if isinstance(wanted, str):
        if (name := _array_named(wanted, raw.cell_arrays)) is None:
            if _array_named(wanted, raw.point_arrays) is not None:
                raise InputError(
                    f"{option} = {wanted!r} is point data. Save it as cell data (in ParaView: Point Data to Cell Data)"
                )
            known = listed([repr(name) for name in raw.cell_arrays if not name.startswith("gmsh:")])
            have = f"its cell arrays are {known}" if known else "it has none; a VTU file can hold them"
            raise InputError(f"{option} = {wanted!r} is not an array on the mesh's cells: {have}")
        values = raw.cell_arrays[name]
    else:
        values = np.asarray(wanted) if isinstance(wanted, np.ndarray) else np.empty(0)
    if values.dtype.kind not in "iufb" or values.shape[:1] != (count,):
        raise InputError(
            f"{option} = {wanted!r:.60} must name an array of numbers on the mesh's cells, or be a NumPy array with "
            f"a row for each of the {count:,}"
        )
    return values.reshape(count, -1).astype(float)


def _array_named(name: str, arrays: Mapping[str, Array]) -> str | None:
    return name if name in arrays else next((one for one in arrays if one.lower() == name.strip().lower()), None)


def without_array(raw: RawMesh, name: Any) -> RawMesh:
    """For an array that is in use, so that no warning names it."""
    used = _array_named(name, raw.cell_arrays) if isinstance(name, str) else None
    return replace(raw, cell_arrays={other: values for other, values in raw.cell_arrays.items() if other != used})


def warn_of_directions(raw: RawMesh, region: str) -> None:
    """For a mesh with a `region` that is anisotropic, and no orientation."""
    for name, values in raw.cell_arrays.items():
        if values.shape[1:] in ((2,), (3,)) and _DIRECTION_WORDS.search(name):
            warn(
                f"the directions in {name!r} are not used, so the values of {region} are along the cell's axes. "
                f'To take them along and across those directions, add --orientation "{name}"'
            )


def other_names(raw: RawMesh) -> str:
    """How else the user may name cells, as the end of a message that lists the regions."""
    arrays = [name for name, values in raw.cell_arrays.items() if values.ndim == 1 and name not in raw.region_arrays]
    arrays = [repr(name) for name in arrays if not name.startswith("gmsh:")]
    spare = [group.names[0] for group in raw.spare_groups]
    hints = [f". You may also name {listed(spare)}"] if spare else []
    hints += [f". For regions from another array ({listed(arrays)}), write ARRAY:VALUE"] if arrays else []
    return "".join(hints)


def warn_of_unused(raw: RawMesh, unnamed: list[str], has_void: bool) -> None:
    """Warn of what the file holds that could change Π and is not used. `unnamed` are the regions without a value."""
    for caution in raw.cautions:
        warn(caution)
    if raw.ties and has_void:
        warn(f"{raw.ties} is ignored: heat passes where elements touch, and not across a gap. Check the region void")
    if not unnamed:
        return
    consequence = f"a region that is not given, such as {unnamed[0]}, has conductivity 1"
    if raw.conductivities:
        stored = [name for name in raw.cell_arrays if CONDUCTIVITY_WORDS.search(name)]
        warn(
            f"the mesh's own conductivities, in {raw.conductivities}, are not used: {consequence}. Give each with "
            "--conductivity REGION=K (conductivity= in Python, cell.geometry_conductivity in a case)"
            + "".join(f', or take them as they are with --field "{name}"' for name in stored[:1])
        )
    if reals := [name for name, values in raw.cell_arrays.items() if _is_unused_field(raw, name, values)]:
        warn(
            f"the real numbers in {listed(list(map(repr, reals)))} are not used: {consequence}. "
            f"{_uses(reals[0], raw.cell_arrays[reals[0]])}"
        )
    at_points = [
        repr(name)
        for name, values in raw.point_arrays.items()
        if not (_BOOKKEEPING.search(name) or CONDUCTIVITY_WORDS.search(name)) and len(np.unique(values)) > 1
    ]
    if at_points and len(raw.groups) <= 1:
        warn(
            f"the point data in {listed(at_points)} is not used, and the mesh is one region. "
            "Save the regions, or a conductivity for --field, as cell data (in ParaView: Point Data to Cell Data)"
        )


def _uses(name: str, values: Array) -> str:
    if values.ndim > 1:
        return f'For directions, add --orientation "{name}", and for conductivities, --field "{name}"'
    return (
        f'For conductivities, add --field "{name}", and for directions, --orientation ARRAY. To make regions from an '
        f'array, give its values, as in --conductivity "{name}:VALUE=K"'
    )


def _is_unused_field(raw: RawMesh, name: str, values: Array) -> bool:
    """Whether an array holds reals that might bear on Π. Tags do not, nor a solver's results beside regions."""
    if values.dtype.kind != "f" or CONDUCTIVITY_WORDS.search(name) or name.startswith("gmsh:"):
        return False
    if values.ndim == 1 and REGION_WORDS.search(name) and are_tags(values):
        return False
    if _RESULT_WORDS.search(name) and len(raw.groups) > 1:
        return False
    return not (name in raw.region_arrays and values.min() < values.max())
