"""The groups of an assembly: its sets, under names that tell their scopes apart, and its materials."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from ....arrays import Array
from ..raw_mesh import Group, RawMesh
from .assembly import Assembly
from .cards import label, squeezed
from .model import ElementSet, Scope

_SET, _MATERIAL, _BLOCK = range(3)  # Ranks of groups: names that the user chose come before the exporter's.


def with_groups(raw: RawMesh, assembly: Assembly) -> RawMesh:
    by_label: dict[str, dict[str, tuple[ElementSet, Array]]] = defaultdict(dict)
    for key, scope in assembly.scopes.items():
        for name, element_set in scope.sets.items():
            if len(cells := assembly.cells(key, element_set.members)):
                by_label[name][key] = element_set, cells
    groups, spare, ambiguous = list[Group](), list[Group](), {}
    for sets in by_label.values():
        shown, others, warning = _set_groups(sets, assembly.scopes)
        groups += shown
        spare += others
        if warning:
            ambiguous[squeezed(next(iter(sets.values()))[0].name).lower()] = warning
    materials = defaultdict(list)
    for card, key, members in assembly.sections():
        if name := card.parameters.get("Material", ""):
            materials[label(name)].append((name, assembly.cells(key, members)))
    sets_by_name = {group.names[-1].lower(): group.members for group in groups}
    for uses in materials.values():
        material = _group(uses[0][0], [cells for _, cells in uses], _MATERIAL)
        name = material.names[-1]
        if not np.isin(sets_by_name.get(name.lower(), []), material.members).all():
            ambiguous[name.lower()] = f"{name} is a material, and also a set with other elements. Both get its value"
        groups.append(material)
    return replace(raw, groups=groups, spare_groups=spare, ambiguous_names=ambiguous)


def _set_groups(
    sets: dict[str, tuple[ElementSet, Array]], scopes: dict[str, Scope]
) -> tuple[list[Group], list[Group], str]:
    """The groups and the spare groups of the sets that share a name, by scope, and a warning for that name alone.

    SET is the assembly's set, or else that of every instance. INSTANCE.SET and PART.SET are narrower.
    """
    first = next(iter(sets.values()))[0]
    rank = _BLOCK if first.from_element_line else _SET
    plain = _group(first.name, [sets[""][1]] if "" in sets else [cells for _, cells in sets.values()], rank)
    by_origin = defaultdict(list)
    for key, (element_set, cells) in sets.items():
        if key:
            by_origin[element_set.origin].append(_group(element_set.name, [cells], rank, scopes[key].name + "."))
    shown, spare = [], []
    for origin, own in by_origin.items():
        whole = _group(first.name, [group.members for group in own], rank, origin + ".")
        shown.append(own[0] if len(own) == 1 else whole)
        spare += [group for group in (*own, whole) if group.names != shown[-1].names]
    if all(np.array_equal(group.members, plain.members) for group in shown):
        return [plain], shown + spare, ""
    others = ", ".join(group.names[0] for group in shown[:3]) + ", …" * (len(shown) > 3)
    if "" in sets:
        return [plain, *shown], spare, f"{plain.names[0]} is taken as the assembly's set, not as {others}"
    return shown, [plain, *spare], f"{plain.names[0]} is taken as all of {others}. To choose, write one of those"


def _group(name: str, cells: list[Array], rank: int, prefix: str = "") -> Group:
    """A name that was written with blanks and no quotes answers with and without them."""
    names = dict.fromkeys([prefix + name.replace('"', ""), prefix + squeezed(name)])
    return Group(tuple(names), np.unique(np.concatenate(cells)), rank)
