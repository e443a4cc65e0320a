"""Finds the lattice of a mesh whose outline is no box, from the translations that join its sides.

Each pair of flat sides with equal extents and opposite normals proposes a translation. Of the lattices that these span
without making the mesh overlap its copies, the one that joins the most area is taken. It must be the clear choice: each
of its edges must join at least twice the area that any translation would join among the sides that are left over.
"""

from itertools import combinations, permutations, product

import numpy as np
from scipy.spatial import KDTree

from ...arrays import Array
from ..connectivity import components
from .frame import Frame
from .sides import Sides, flat_sides
from .tiling import Simplices, covered

_MOST_SIDES = 1000  # The largest sides propose the translations.
_MOST_TRIED = 100  # translations that are tested for overlap, by the area that they join
_MOST_KEPT = 20  # of those, among which the edges are sought; a cell meets its neighbors by 7 or so
_MOST_LATTICES = 5  # that are tested for overlap
_SAMPLES = 400  # points of the mesh by which an overlap is found
_GATHERED = 4  # Multiples of `Frame.tolerance`, since a translation or an extent has the noise of several nodes.
_WHOLE = 0.02  # A translation that is this close to whole edges belongs to the lattice.
_VOLUME_ERROR = 1e-2  # relative, of a cell whose edges come from rounded coordinates
_CLEARLY = 2  # Each edge must join this many times the area that any other way of stacking the mesh would.


def find_lattice(mesh: Simplices, box: Frame) -> Frame | None:
    """The cell of the lattice on which copies of the mesh meet without overlap, if there is clearly one such lattice.

    The mesh is in fractions of `box`. A disc has none, since it could be stacked on any two pairs of its sides.
    """
    volume = mesh.volumes().sum()
    edges = _edges(mesh, flat_sides(mesh), box, (volume, np.inf))
    if edges is None:  # In a staircase one side can meet several copies. Single facets are evidence if no gap is left.
        edges = _edges(mesh, flat_sides(mesh, whole=False), box, (volume, volume))
    if edges is None:
        return None
    corner = (mesh.points.min(axis=0) + mesh.points.max(axis=0) - edges.sum(axis=0)) / 2
    noise = _GATHERED * box.noise * np.abs(np.linalg.inv(edges)).max()
    return Frame(box.origin + corner @ box.edges, _along_axes(edges @ box.edges), noise, outlines_mesh=False)


def _edges(mesh: Simplices, sides: Sides, box: Frame, volumes: tuple[float, float]) -> Array | None:
    """Of the cell with a volume in this range that joins the most area of the `sides`."""
    translations, weights, votes = _translations(sides, _GATHERED * box.tolerance)
    free = np.flatnonzero(~_overlaps(mesh, translations))
    choices: dict[bytes, tuple[list[int], Array]] = {}
    for chosen in map(list, combinations(free[:_MOST_KEPT], mesh.dim)):
        if (
            (1 - _VOLUME_ERROR) * volumes[0]
            < abs(np.linalg.det(translations[chosen]))
            < (1 + _VOLUME_ERROR) * volumes[1]
        ):
            steps = translations @ np.linalg.inv(translations[chosen])
            members = np.abs(steps - steps.round()).max(axis=1) < _WHOLE
            choices.setdefault(members.tobytes(), (chosen, members))
    neighbors = np.array([steps for steps in product((-1, 0, 1), repeat=mesh.dim) if any(steps)])
    for chosen, members in sorted(choices.values(), key=lambda choice: -weights[choice[1]].sum())[:_MOST_LATTICES]:
        edges = _shortest(translations[chosen], box.edges @ box.edges.T)
        if _overlaps(mesh, neighbors @ edges).any():
            continue
        unjoined = ~np.any([votes[index] > 0 for index in np.flatnonzero(members)], axis=0)
        return edges if weights[chosen].min() >= _CLEARLY * (votes[free] @ unjoined).max() else None
    return None


def _translations(sides: Sides, tolerance: float) -> tuple[Array, Array, Array]:
    """Those that join the most area, up to their signs; that area; and each side's part in it (translation, side)."""
    dim = sides.low.shape[1]
    largest = np.argsort(-sides.areas)[:_MOST_SIDES]
    first, second = largest[np.array(np.nonzero(np.triu(sides.opposite(largest[:, None], largest, tolerance), 1)))]
    steps = (sides.low[first] + sides.high[first] - sides.low[second] - sides.high[second]) / 2
    steps *= np.sign(steps @ np.pi ** -np.arange(dim))[:, None]  # No lattice is normal to this direction.
    # Thousands of steps can be equal, so those in one bin are gathered before their neighbors are sought.
    bins, binned = np.unique((steps / tolerance).round(), axis=0, return_inverse=True)
    labels = components(KDTree(bins).query_pairs(1.5, p=np.inf, output_type="ndarray"), len(bins))[binned]
    areas = np.minimum(sides.areas[first], sides.areas[second])
    weights = np.bincount(labels, areas)
    heaviest = np.argsort(-weights, kind="stable")[:_MOST_TRIED]
    translations, votes = np.empty((len(heaviest), dim)), np.zeros((len(heaviest), len(sides.areas)))
    for index, label in enumerate(heaviest):
        own = labels == label
        translations[index] = np.median(steps[own], axis=0)
        votes[index, first[own]] = votes[index, second[own]] = areas[own] / 2
    return translations, weights[heaviest], votes


def _overlaps(mesh: Simplices, translations: Array) -> Array:
    """Whether the mesh overlaps its copy, for each translation. An overlap shows first at the boundary."""
    corners = mesh.points[mesh.cells]
    outer = corners[mesh.exposed.any(axis=1)].mean(axis=1)
    samples = np.random.default_rng(0).permutation(outer)[:_SAMPLES]
    probes = np.hstack([translations[:, None] + samples, samples - translations[:, None]])
    return np.isin(np.arange(len(probes)), covered(probes.reshape(-1, mesh.dim), corners) // probes.shape[1])


def _shortest(edges: Array, metric: Array) -> Array:
    """Edges of the same lattice, of which none can be shortened by adding another."""
    edges = edges.copy()
    while True:
        products = edges @ metric @ edges.T
        ratios = products / np.diag(products) - np.eye(len(edges))
        longer, other = np.unravel_index(np.abs(ratios).argmax(), ratios.shape)
        if abs(ratios[longer, other]) < 1 / 2 + _WHOLE:
            return edges
        edges[longer] -= ratios[longer, other].round() * edges[other]


def _along_axes(edges: Array) -> Array:
    """The edges in the order, and with the signs, that bring them nearest to the axes."""
    edges = max(map(np.array, permutations(edges)), key=lambda rows: abs(np.diag(rows).prod()))
    return edges * np.sign(np.diag(edges))[:, None]
