"""Chooses which elements to refine: the fewest that hold a given share of the error (Dörfler's rule)."""

import numpy as np

from ...arrays import Array
from .meshes.bisection import bisect, grade
from .meshes.creases import crease_edges
from .meshes.mesh import Mesh

_MAX_EXTRA_HALVINGS = 6  # at one singular vertex between two solves
_NEARLY_FULL = 0.85  # of the capacity: the few elements that could still be added would not repay another solve
_MAX_MARKED_ERROR = {2: 0.95, 3: 0.6}  # the share of the error that is marked at once; tetrahedra multiply faster
# Elements with less than this share of the worst one's error are never marked. A strong singularity spreads a small
# error over the whole mesh, and only refining at the singularity removes it.
_LEAST_MARKED = 0.1
_RETRY_MARGIN = 0.9  # If the finer mesh is too large, mark a little less than would just fit.
_AT_CREASES = 0.4  # If this share of the error is in the elements along creases, they get another layer.
_LEAST_GRADED = 0.1  # of the mean error at a crease's vertices: one with less gets no layer
_MAX_NEEDLE = 3e3  # the aspect at which layers end, since round-off grows as its square


def graded(mesh: Mesh, conductivities: Array, shares: Array) -> Mesh | None:
    """A 3D mesh with a layer of needles around its creases, or None if the error is mostly elsewhere."""
    if mesh.dim == 2 or mesh.unmatched:
        return None
    creases, errors = crease_edges(mesh, conductivities), shares.max(axis=1)
    ends = [mesh.vertices[:, corners][creases] for corners in np.triu_indices(4, 1)]
    vertices = np.setdiff1d(ends, mesh.vertices[mesh.thin_elements(_MAX_NEEDLE)[0]])
    if errors[np.isin(mesh.vertices, vertices).any(axis=1)].sum() < _AT_CREASES * errors.sum():
        return None
    around = np.bincount(mesh.vertices.ravel(), np.repeat(errors, 4))[vertices]
    return grade(mesh, creases, vertices[around >= _LEAST_GRADED * around.mean()]).without_point_contacts()


class Refiner:
    """Refines a mesh, round after round.

    A vertex at which the error keeps gathering is a singular corner. In 2D it is remembered, and is refined once
    more for each round that it has lasted.
    """

    def __init__(self) -> None:
        self._singular_rounds: dict[int, int] = {}

    def refined(self, mesh: Mesh, shares: Array, max_elements: int) -> Mesh | None:
        """A finer mesh, or None if none fits. `shares` (elements, direction) are the errors over the error allowed."""
        if len(mesh) > _NEARLY_FULL * max_elements:
            return None
        worst = shares.max(axis=1)
        ranked = np.argsort(-worst)
        excess = shares.sum(axis=0).max()
        marked_share = min(1 - 0.5 / excess, _MAX_MARKED_ERROR[mesh.dim])  # leaves half the error allowed
        enough = np.searchsorted(np.cumsum(worst[ranked]), marked_share * worst.sum()) + 1
        count = min(
            int(enough), int((worst >= _LEAST_MARKED * worst.max()).sum()), (max_elements - len(mesh)) // 2**mesh.dim
        )
        # Bisecting a tetrahedron forces many neighbors to split too, so a small excess gets fewer bisections.
        bisections = 2 if mesh.dim == 2 else int(np.clip(np.ceil(np.log2(excess)), 1, 3))
        while count:
            suspects = self._suspects(mesh, worst, ranked[:count]) if mesh.dim == 2 else {}
            finer = bisect(mesh, bisections * np.isin(np.arange(len(mesh)), ranked[:count]))
            for depth in range(1, min(max(suspects.values(), default=0), _MAX_EXTRA_HALVINGS + 1)):
                deeper = [vertex for vertex, rounds in suspects.items() if rounds > depth]
                finer = bisect(finer, bisections * np.isin(finer.vertices, deeper).max(axis=1))
            if len(finer) <= max_elements:
                self._singular_rounds = suspects
                return finer.without_point_contacts() if mesh.dim == 3 else finer
            count = int(_RETRY_MARGIN * count * (max_elements - len(mesh)) / (len(finer) - len(mesh)))
        return None

    def _suspects(self, mesh: Mesh, errors: Array, marked: Array) -> dict[int, int]:
        """Each marked element's vertex with the most error around it, and for how many rounds it has been chosen."""
        around = np.bincount(mesh.vertices.ravel(), np.repeat(errors, mesh.dim + 1))
        corners = mesh.vertices[marked]
        suspects = np.unique(corners[np.arange(len(marked)), around[corners].argmax(axis=1)])
        return {vertex: self._singular_rounds.get(vertex, 0) + 1 for vertex in suspects.tolist()}
