"""Puts the instances of a model together into one mesh."""

from collections.abc import Iterator

import numpy as np

from ....arrays import Array
from ....errors import InputError
from ..raw_mesh import RawMesh
from .cards import Card
from .model import Elements, Members, Model, Scope


class Assembly:
    """Numbers the elements of the highest dimension, through all the instances."""

    def __init__(self, model: Model) -> None:
        self.model, self.scopes = model, {"": model.top} | model.placed
        self.dim = max(
            (lot.dim for scope in self.scopes.values() for lot in scope.elements if len(lot.table)), default=0
        )
        if self.dim < 2:
            raise InputError("there are no plane or solid elements: the file is cut short, or is not an Abaqus mesh")
        self.numbers = {
            key: np.concatenate([np.zeros(0, int), *(lot.table[:, 0] for lot in self.kept(scope))])
            for key, scope in self.scopes.items()
        }
        self.starts = dict(zip(self.numbers, np.cumsum([0, *map(len, self.numbers.values())]), strict=False))

    def kept(self, scope: Scope) -> list[Elements]:
        return [lot for lot in scope.elements if lot.dim == self.dim and len(lot.table)]

    def cells(self, key: str, members: Members) -> Array:
        """The indices in the whole mesh of members that the scope `key` lists."""
        owned = [(owner or key, numbers) for owner, numbers in members if (owner or key) in self.scopes]
        found = [self.starts[owner] + np.flatnonzero(among(self.numbers[owner], numbers)) for owner, numbers in owned]
        return np.unique(np.concatenate([np.zeros(0, int), *found]))

    def sections(self) -> Iterator[tuple[Card, str, Members]]:
        """Each section, with the label of its scope and its elements."""
        for key, scope in self.scopes.items():
            for card in scope.sections:
                yield card, key, self.model.members(scope, card.required("Elset")) or []

    def mesh(self) -> RawMesh:
        points, blocks, count = [], [], 0
        for scope in filter(self.kept, self.scopes.values()):
            nodes = np.concatenate([np.zeros((0, 4)), *scope.nodes])[::-1]  # A node's last definition holds.
            numbers, rows = np.unique(nodes[:, 0], return_index=True)
            for lot in self.kept(scope):
                if len(missing := np.setdiff1d(lot.table[:, 1:], numbers)):
                    raise InputError(
                        f"an element has node {missing[0]}, which no *Node lists: the file is cut short or damaged"
                    )
                blocks.append((lot.cell_type, count + np.searchsorted(numbers, lot.table[:, 1:])))
            points.append(scope.placement.apply(nodes[rows, 1:]))
            count += len(rows)
        return RawMesh(np.concatenate(points), blocks, [])


def among(numbers: Array, members: Array | range) -> Array:
    if isinstance(members, range):
        return (numbers >= members.start) & (numbers < members.stop) & ((numbers - members.start) % members.step == 0)
    return np.isin(numbers, members)
