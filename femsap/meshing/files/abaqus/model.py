"""The parts, instances and assembly that the cards define. Each is a scope, whose sets are its own."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....errors import InputError
from .cards import GENERATORS, SECTIONS, Card, fields, label, squeezed
from .coordinates import Placement, instance_placement, local_system, node_table

# meshio writes every triangle as R3D3, and every quadrilateral as CAX4P.
_PLANE = re.compile(r"(?:[A-Z]*C2D|CPS|CPEG?|[MR]3D|D?S|STRI|CAX(?=4P))(\d)")
_SOLID = re.compile(r"[A-Z]*C3D(\d+)")
_LINE = re.compile(r"T[23]D|B[23]\d|DC+1D")
_NO_CONDUCTOR = re.compile(r"R2D|RB[23]D|SFM|CONN|MASS|ROTARYI|SPRING|DASHPOT|HEATCAP")
_CELL_TYPES = {
    2: {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"},
    3: {4: "tetra", 5: "pyramid", 6: "wedge", 8: "hexahedron", 10: "tetra10", 15: "wedge15"}
    | {20: "hexahedron20", 27: "hexahedron27"},
}
_VTK_ORDER_27 = [*range(21), 27, 25, 24, 26, 22, 23, 21]  # after the element's number

Members = list[tuple[str, Array | range]]
"""Numbers of elements, each lot with the label of its instance, or with "" in the scope that holds the list."""


class Elements(NamedTuple):
    abaqus_type: str
    dim: int
    cell_type: str
    table: Array
    """Rows of a number and nodes. A line has three nodes, of which the last may repeat."""


class ElementSet(NamedTuple):
    name: str
    """As it was first written."""
    origin: str
    """The name of the part or the instance that defines it."""
    from_element_line: bool
    members: Members


@dataclass
class Scope:
    name: str = ""
    placement: Placement = field(default_factory=Placement)
    nodes: list[Array] = field(default_factory=list)
    """Rows of a number and three coordinates."""
    elements: list[Elements] = field(default_factory=list)
    sets: dict[str, ElementSet] = field(default_factory=dict)
    sections: list[Card] = field(default_factory=list)
    surfaces: list[Card] = field(default_factory=list)

    def add(self, name: str, members: Members, from_element_line: bool = False) -> None:
        old = self.sets.get(label(name), ElementSet(name, self.name, from_element_line, []))
        self.sets[label(name)] = old._replace(origin=self.name, members=old.members + members)


@dataclass
class Model:
    top: Scope = field(default_factory=Scope)
    """The assembly, and whatever lies outside every part."""
    parts: dict[str, Scope] = field(default_factory=dict)
    instances: dict[str, Scope] = field(default_factory=dict)

    @property
    def placed(self) -> dict[str, Scope]:
        """In a file without instances, each part stands where it was drawn."""
        return self.instances or self.parts

    def members(self, scope: Scope, name: str) -> Members | None:
        """What NUMBER, SET or [ASSEMBLY.]INSTANCE.either stands for. None if there is no such set."""
        key = label(name)
        if key.isdecimal():
            return [("", np.array([int(key)]))]
        if scope is self.top and key not in scope.sets:
            key = key.removeprefix(label(scope.name) + ".")
        if key in scope.sets:
            return scope.sets[key].members
        # A part's set that is named without its instance, as in a file without an assembly, is found in each.
        found = [
            (owner, self.members(instance, f'"{key.removeprefix(owner + ".")}"'))
            for owner, instance in (self.placed if scope is self.top else {}).items()
        ]
        return [(owner, numbers) for owner, members in found for _, numbers in members or []] or None


def read_model(cards: list[Card]) -> Model:
    model, unclosed = Model(), list[str]()
    scope, system = model.top, Placement()
    for card in cards:
        keyword = card.keyword
        if keyword in ("Part", "Assembly", "Instance"):
            scope, system = _opened(model, card), Placement()
            unclosed.append(keyword)
        elif keyword in ("End Part", "End Assembly", "End Instance"):
            scope, system, unclosed = model.top, Placement(), unclosed[:-1]
        elif keyword in GENERATORS or "File" in card.parameters:
            raise InputError(f"*{keyword} is not read in this form. Export the mesh with every node and element listed")
        elif keyword in ("Node", "Element", "Elset", "System") and "<" in card.body:
            raise InputError(f"*{keyword} holds a <parameter>. Use the .pes file, in which Abaqus has put the values")
        elif keyword == "System":
            system = local_system(card)
        elif keyword == "Node":
            scope.nodes.append(node_table(card, system))
        elif keyword == "Element":
            _read_elements(scope, card)
        elif keyword == "Elset" and not card.required("Elset").startswith("gmsh:"):  # meshio's, which lists no elements
            scope.add(card.required("Elset"), _set_members(model, scope, card))
        elif keyword in SECTIONS:
            scope.sections.append(card)
        elif keyword == "Surface":
            scope.surfaces.append(card)
    if unclosed:
        raise InputError(f"the file is cut short: *{unclosed[-1]} has no *End. Export it again")
    return model


def _opened(model: Model, card: Card) -> Scope:
    if card.keyword == "Assembly":
        model.top.name = squeezed(card.parameters.get("Name", ""))
        return model.top
    name = card.required("Name")
    if card.keyword == "Part":
        return model.parts.setdefault(label(name), Scope(squeezed(name)))
    if not (part := model.parts.get(label(card.required("Part")))):
        raise InputError(f"the instance {name} is of the part {card.required('Part')}, which the file does not define")
    model.instances[label(name)] = replace(
        part,
        name=squeezed(name),
        placement=instance_placement(card),
        nodes=list(part.nodes),
        elements=list(part.elements),
        sets=dict(part.sets),
        sections=list(part.sections),
        surfaces=list(part.surfaces),
    )
    return model.instances[label(name)]


def _integers(text: str) -> Array:
    return np.array(text.replace(",", " ").split(), int)


def _read_elements(scope: Scope, card: Card) -> None:
    kind, table = label(card.required("Type")), np.zeros((0, 1), int)
    dim, match = (3, solid) if (solid := _SOLID.match(kind)) else (2, _PLANE.match(kind))
    if match and (nodes := int(match[1])) in _CELL_TYPES[dim]:
        table = _integers(card.body).reshape(-1, nodes + 1)
        table = table[:, _VTK_ORDER_27] if nodes == 27 else table
        scope.elements.append(Elements(kind, dim, _CELL_TYPES[dim][nodes], table))
    elif _LINE.match(kind):
        rows = filter(None, (re.findall(r"\d+", line) for line in card.body.splitlines()))
        table = np.array([(row + 3 * row[-1:])[:4] for row in rows], int).reshape(-1, 4)
        scope.elements.append(Elements(kind, 1, "line", table))
    elif not _NO_CONDUCTOR.match(kind):
        raise InputError(f"elements of type {kind} are not read. Use a type such as DC2D4, C3D8 or C3D10")
    if "Elset" in card.parameters:
        scope.add(card.required("Elset"), [("", table[:, 0])], from_element_line=True)


def _set_members(model: Model, scope: Scope, card: Card) -> Members:
    owner = label(card.parameters.get("Instance", "")) if scope is model.top else ""
    if owner and owner not in model.placed:
        raise InputError(f"the set {card.required('Elset')} is in the instance {owner}, which the file does not define")
    if "Generate" in card.parameters:
        rows = ([*_integers(line).tolist(), 1] for line in card.body.splitlines() if line.strip())
        return [(owner, range(first, last + 1, step or 1)) for first, last, step, *_ in rows]
    words = fields(card.body)
    members: Members = [(owner, _integers(" ".join(word for word in words if _is_numbers(word))))]
    for word in (word for word in words if not _is_numbers(word)):
        if (found := model.members(model.placed[owner] if owner else scope, word)) is None:
            raise InputError(f"the set {card.required('Elset')} lists {word}, which is no set defined above it")
        members += [(instance or owner, numbers) for instance, numbers in found]
    return members


def _is_numbers(word: str) -> bool:
    return "".join(word.split()).isdecimal()
