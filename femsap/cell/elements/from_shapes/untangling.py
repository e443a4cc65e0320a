"""Mends the second-order tetrahedra that fold, without moving any boundary. That is far cheaper than a new mesh."""

from functools import cache

import numpy as np

from ....arrays import Array
from ....meshing.cad.periodic import FACE_TOLERANCE
from ....meshing.connectivity import facet_corners, number_rows, region_borders
from ....meshing.lagrange import determinant, lagrange
from ....meshing.session import Meshed
from .curving import EDGES

# The least Jacobian over that of the straight element. Both leave a margin, since the final map is of higher order.
_POOR, _AIM = 0.2, 0.35
_ROUNDS = 3
_MAX_STEPS = 60  # of the optimizer, which needs about twenty where it can succeed
_ENDS = np.array(EDGES[3])
_ON_FACET = np.c_[1 - np.eye(4), (np.arange(4)[:, None, None] != _ENDS).all(axis=2)].astype(bool)  # (facet, node)


def untangled(meshed: Meshed, mirrors: dict[int, float]) -> Meshed:
    """`mirrors` has the cell's side along each mirrored axis. Nodes may slide in those faces, which have no twins."""
    for _ in range(_ROUNDS):
        if not (poor := _ratios(meshed) < _POOR).any():
            break
        held = _held(meshed, mirrors).sum(axis=1)
        on_boundary, loose = held > 0, held < 3
        # With all its corners on a smooth surface, an element can be flat at one of them however its edges bend.
        stuck = meshed.cells[poor & on_boundary[meshed.cells[:, :4]].all(axis=1)]
        lengths = np.linalg.norm(np.diff(meshed.points[stuck[:, _ENDS]], axis=2)[:, :, 0], axis=2)
        longest = stuck[np.arange(len(stuck)), 4 + (lengths * loose[stuck[:, 4:]]).argmax(axis=1)]
        meshed = _split(meshed, np.unique(longest[loose[longest]]))
        meshed = _relaxed(meshed, _held(meshed, mirrors))
    return meshed


@cache
def _gradients() -> Array:
    """(points, 3, nodes in gmsh's order). The first point stands for the straight element."""
    element, eye = lagrange(3, 2), np.eye(4, dtype=int)
    order = [element.weights.tolist().index(row) for row in np.vstack([2 * eye, eye[_ENDS].sum(axis=1)]).tolist()]
    straight = np.pad(eye[1:] - eye[0], [(0, 0), (0, 6)])
    return np.concatenate([straight[None], element.gradients(lagrange(3, 3).nodes)[..., order]])


def _jacobians(nodes: Array) -> Array:
    return (_gradients().reshape(-1, 10) @ nodes).reshape(len(nodes), -1, 3, 3)


def _ratios(meshed: Meshed) -> Array:
    sizes = determinant(_jacobians(meshed.points[meshed.cells]))
    return (sizes / sizes[:, :1]).min(axis=1)


def _held(meshed: Meshed, mirrors: dict[int, float]) -> Array:
    """(nodes, 3): the coordinates that may not change, because the node lies on the boundary of a region."""
    facets = number_rows(meshed.cells[:, facet_corners(3)].reshape(-1, 3)).reshape(-1, 4)
    element, facet = np.nonzero(region_borders(facets, meshed.regions))
    nodes = meshed.cells[element][_ON_FACET[facet]].reshape(-1, 6)
    held, elsewhere = np.zeros(meshed.points.shape, bool), np.ones(len(nodes), bool)
    for axis, side in mirrors.items():
        in_face = (np.abs(np.abs(meshed.points[nodes, axis] / side - 0.5) - 0.5) < FACE_TOLERANCE).all(axis=1)
        held[nodes[in_face], axis], elsewhere[in_face] = True, False
    held[nodes[elsewhere]] = True
    return held


def _split(meshed: Meshed, middles: Array) -> Meshed:
    """Make these middle nodes corners. The new edges are straight."""
    points, cells, regions, holes = meshed
    ends, corners = np.zeros((len(points), 2), int), cells[:, :4].copy()
    ends[cells[:, 4:]] = np.sort(cells[:, _ENDS], axis=2)
    for middle, (first, second) in zip(middles, ends[middles], strict=True):
        ring = np.flatnonzero((corners == first).any(axis=1) & (corners == second).any(axis=1))
        halves = [np.where(corners[ring] == end, middle, corners[ring]) for end in (first, second)]
        corners[ring] = halves[0]
        corners, regions = np.vstack([corners, halves[1]]), np.append(regions, regions[ring])
    edges = np.vstack([ends, np.sort(corners[:, _ENDS], axis=2).reshape(-1, 2)])
    _, firsts, index = np.unique(edges @ [len(points), 1], return_index=True, return_inverse=True)
    new = firsts >= len(points)
    nodes = np.where(new, len(points) + np.cumsum(new) - 1, firsts)[index[len(points) :]].reshape(-1, 6)
    return Meshed(np.vstack([points, points[edges[firsts[new]]].mean(axis=1)]), np.c_[corners, nodes], regions, holes)


def _relaxed(meshed: Meshed, held: Array) -> Meshed:
    """Move the inner nodes of the poor elements, to minimize the sum of squares by which Jacobians miss the aim."""
    from scipy.optimize import minimize

    free = np.zeros(len(meshed.points), bool)
    free[meshed.cells[_ratios(meshed) < _POOR]] = True
    if not (free := free & ~held.all(axis=1)).any():
        return meshed
    cells, points = meshed.cells[free[meshed.cells].any(axis=1)], meshed.points.copy()
    straight, steps = determinant(_jacobians(points[cells]))[:, :1], np.full(len(points), np.inf)
    np.minimum.at(steps, cells, np.cbrt(np.abs(straight)) / 10)
    start, steps = points[free], steps[free, None] * ~held[free]

    def penalty(moves: Array) -> tuple[float, Array]:
        points[free] = start + steps * moves.reshape(-1, 3)
        jacobians = _jacobians(points[cells])
        short = np.minimum(determinant(jacobians) / straight - _AIM, 0)
        cofactors = np.cross(np.roll(jacobians, -1, axis=2), np.roll(jacobians, -2, axis=2))
        slopes, weighted = np.zeros_like(points), (2 * short / straight)[..., None, None] * cofactors
        np.add.at(slopes, cells, _gradients().reshape(-1, 10).T @ weighted.reshape(len(cells), -1, 3))
        return (short**2).sum(), (steps * slopes[free]).ravel()

    penalty(minimize(penalty, np.zeros(start.size), jac=True, method="L-BFGS-B", options={"maxiter": _MAX_STEPS}).x)
    upright = (determinant(_jacobians(points[cells]))[:, :1] / straight).min() > _POOR / 2
    return meshed._replace(points=points) if upright else meshed
