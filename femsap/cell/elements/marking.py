"""Chooses where to refine."""

import numpy as np

from ...arrays import Array
from .meshes.bisection import refine
from .meshes.mesh import Mesh

_DEEPEST = 6  # extra halvings at one vertex between two solves


class Refiner:
    """Remembers the vertices at which the error gathers round after round: the corners, where u is singular."""

    def __init__(self) -> None:
        self._rounds: dict[int, int] = {}

    def refined(self, mesh: Mesh, shares: Array, most: int) -> Mesh | None:
        """A finer mesh of at most `most` elements. `shares` (elements, direction) are of the error allowed."""
        if len(mesh) > 0.85 * most:  # The room that is left would not repay another solve.
            return None
        worst = shares.max(axis=1)
        ranked = np.argsort(-worst)
        excess = min(1 - 0.5 / shares.sum(axis=0).max(), 0.95 if mesh.dim == 2 else 0.6)
        enough = np.searchsorted(np.cumsum(worst[ranked]), excess * worst.sum()) + 1
        # A strong singularity spreads its error far and thin. Refining there would not mend it.
        count = min(int(enough), int((worst >= 0.1 * worst.max()).sum()), (most - len(mesh)) // 2**mesh.dim)
        # Conformity spreads each bisection of a tetrahedron far, so a small excess gets fewer of them.
        cuts = 2 if mesh.dim == 2 else int(np.clip(np.ceil(np.log2(shares.sum(axis=0).max())), 1, 3))
        while count:
            hubs = self._hubs(mesh, worst, ranked[:count]) if mesh.dim == 2 else {}
            finer = refine(mesh, cuts * np.isin(np.arange(len(mesh)), ranked[:count]))
            for depth in range(1, min(max(hubs.values(), default=0), _DEEPEST + 1)):
                deeper = [vertex for vertex, rounds in hubs.items() if rounds > depth]
                finer = refine(finer, cuts * np.isin(finer.vertices, deeper).max(axis=1))
            if len(finer) <= most:
                self._rounds = hubs
                return finer.unpinched() if mesh.dim == 3 else finer
            count = int(0.9 * count * (most - len(mesh)) / (len(finer) - len(mesh)))
        return None

    def _hubs(self, mesh: Mesh, errors: Array, marked: Array) -> dict[int, int]:
        """The corner of each marked element with the most error around it, and for how many rounds it has been one."""
        around = np.bincount(mesh.vertices.ravel(), np.repeat(errors, mesh.dim + 1))
        corners = mesh.vertices[marked]
        hubs = np.unique(corners[np.arange(len(marked)), around[corners].argmax(axis=1)])
        return {vertex: self._rounds.get(vertex, 0) + 1 for vertex in hubs.tolist()}
