"""What can mark a boundary in an input file: surfaces, sets of elements of a lower dimension, and sets of nodes."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ..raw_mesh import Boundary, with_node_sets
from .assembly import Assembly, among
from .cards import Card, fields, label, squeezed
from .model import Members, Scope, read_model

# The corners of the faces S1, S2, …, by the start of the cell's type.
_FACES = {
    "tri": "01 12 20",
    "qua": "01 12 23 30",
    "tet": "012 013 123 023",
    "pyr": "0123 014 124 234 034",
    "wed": "012 345 0134 1245 0235",
    "hex": "0123 4567 0145 1256 2367 0347",
}
_SCOPES = ("Part", "Assembly", "Instance", "End Part", "End Assembly", "End Instance")


def read_boundaries(cards: list[Card], assembly: Assembly) -> list[Boundary]:
    """Each answers to its name, and if it is an instance's, to INSTANCE.NAME."""
    marks = _Marks(cards, assembly)
    surfaces, facets, nodes = list[Boundary](), list[Boundary](), list[Boundary]()
    for key, scope in assembly.scopes.items():
        for card in scope.surfaces:
            surfaces.append(Boundary(_names(card.required("Name"), scope, key), marks.of_surface(card, key)))
        for name, _, _, members in scope.sets.values():
            facets.append(Boundary(_names(name, scope, key), list(marks.of_elements(key, members, assembly.dim - 1))))
        for name, _, _, members in marks.node_scopes[key].sets.values():
            nodes.append(Boundary(_names(name, scope, key), [marks.of_nodes(key, members)]))
    return with_node_sets(surfaces + [group for group in facets if any(map(len, group.rows))], nodes)


def _names(name: str, scope: Scope, key: str) -> tuple[str, ...]:
    plain = dict.fromkeys([name.replace('"', ""), squeezed(name)])
    return (*plain, *(f"{scope.name}.{one}" for one in plain if key))


class _Marks:
    """Turns the members of sets into rows of indices among the nodes of `Assembly.mesh`."""

    def __init__(self, cards: list[Card], assembly: Assembly) -> None:
        self.assembly, self.node_model = assembly, read_model(list(_nodes_as_elements(cards)))
        self.node_scopes = {"": self.node_model.top} | self.node_model.placed
        self.numbers = {
            key: np.unique(np.concatenate([nodes[:, 0] for nodes in scope.nodes])).astype(int)
            for key, scope in assembly.scopes.items()
            if assembly.kept(scope)
        }
        self.starts = dict(zip(self.numbers, np.cumsum([0, *map(len, self.numbers.values())]), strict=False))

    def _owned(self, key: str, members: Members) -> list[tuple[str, Array | range]]:
        return [(owner or key, numbers) for owner, numbers in members if (owner or key) in self.numbers]

    def of_nodes(self, key: str, members: Members) -> Array:
        found = (
            self.starts[owner] + np.flatnonzero(among(self.numbers[owner], numbers))
            for owner, numbers in self._owned(key, members)
        )
        return np.concatenate([np.zeros(0, int), *found])[None]

    def of_elements(self, key: str, members: Members, dim: int, face: int = 0) -> Iterator[Array]:
        """The nodes of the members of this dimension, or the corners of one of their faces."""
        for owner, numbers in self._owned(key, members):
            for lot in (lot for lot in self.assembly.scopes[owner].elements if lot.dim == dim):
                rows = lot.table[among(lot.table[:, 0], numbers), 1:]
                if face and len(rows):
                    if face > len(faces := _FACES[lot.cell_type[:3]].split()):
                        raise InputError(f"a *Surface names the face S{face}, which no {lot.abaqus_type} element has")
                    rows = rows[:, list(map(int, faces[face - 1]))]
                yield self.starts[owner] + np.searchsorted(self.numbers[owner], rows)

    def of_surface(self, card: Card, key: str) -> list[Array]:
        """Analytical surfaces, and those that are combined from others, have no rows."""
        kind, assembly = label(card.parameters.get("Type", "ELEMENT")), self.assembly
        lines = [fields(line) for line in card.body.splitlines() if fields(line)]
        if kind == "NODE":
            sets = (self.node_model.members(self.node_scopes[key], name) or [] for name, *_ in lines)
            return [self.of_nodes(key, [lot for members in sets for lot in members])]
        by_face: dict[tuple[int, str], list[Array]] = defaultdict(list)  # A file may give each element its own line.
        for name, *rest in lines if kind == "ELEMENT" else []:
            face = re.fullmatch(r"[SE](\d)", label("".join(rest[:1])))
            for owner, numbers in assembly.model.members(assembly.scopes[key], name) or []:
                by_face[int(face[1]) if face else 0, owner].append(np.asarray(numbers, int))
        return [
            rows
            for (face, owner), lots in by_face.items()
            for dim in ([assembly.dim] if face else [assembly.dim, assembly.dim - 1])
            for rows in self.of_elements(key, [(owner, np.concatenate(lots))], dim, face)
        ]


def _nodes_as_elements(cards: list[Card]) -> Iterator[Card]:
    """A model whose sets of elements stand for the sets of nodes, which follow the same rules of scope."""
    for card in cards:
        if card.keyword in _SCOPES:
            yield card
        elif card.keyword in ("Nset", "Node") and (name := card.parameters.get("Nset")):
            body = ",".join(re.findall(r"(?m)^\s*(\d+)", card.body)) if card.keyword == "Node" else card.body
            yield Card("Elset", card.parameters | {"Elset": name}, body)
