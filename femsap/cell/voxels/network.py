"""The cell problem on a periodic network of conductances, by algebraic multigrid."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from ...arrays import Array
from ...errors import SolverError

_RESTARTS, _ITERATIONS = 6, 100


class Network(NamedTuple):
    places: Array
    """(nodes, dim), in fractions of the cell's edges."""
    tails: Array
    heads: Array
    shifts: Array
    """(links, dim): in which image of the cell the head lies, seen from the tail."""
    conductances: Array


class Flow(NamedTuple):
    """For a unit rise in temperature along each of the cell's edges in turn."""

    correctors: Array
    """(direction, nodes)."""
    crosses: Array
    """(direction, nodes): whether heat can pass from the node to a further image. If not, its piece is at rest."""
    rises: Array
    """(direction, links)."""
    slack: Array
    """About how much the energy in each direction exceeds its minimum."""


def solve_network(network: Network, tolerance: float) -> Flow:
    """Minimize Σ conductance × rise², to within `tolerance` of itself."""
    places, tails, heads, shifts, _ = network
    pieces, offsets, crosses = windings(network)
    correctors, rises = np.zeros(places.T.shape), np.zeros(shifts.T.shape)
    slack = np.zeros(len(rises))
    multigrid = _multigrid(network, pieces) if crosses.any() else None
    for axis, place in enumerate(places.T):
        if crosses[axis].any():
            rises[axis] = (place[heads] - place[tails] + shifts[:, axis]) * crosses[axis, tails]
            slack[axis] = _relax(network, multigrid, correctors[axis], rises[axis], tolerance)
        mu = np.where(crosses[axis], correctors[axis], -place - offsets[:, axis])
        correctors[axis] = mu - (np.bincount(pieces, mu) / np.bincount(pieces))[pieces]
    return Flow(correctors, crosses, rises, slack)


def windings(network: Network) -> tuple[Array, Array, Array]:
    """Each node's connected piece, the image of the cell that puts the piece together, and `Flow.crosses`."""
    places, tails, heads, shifts, _ = network
    inner, (size, dim) = ~shifts.any(axis=1), places.shape
    links = csr_array((np.ones(inner.sum(), bool), (tails[inner], heads[inner])), (size, size))
    count, parts = connected_components(links, directed=False)
    joints = np.unique(np.column_stack([parts[tails[~inner]], parts[heads[~inner]], shifts[~inner]]), axis=0)
    neighbors = defaultdict(list)
    for joint in joints:
        neighbors[joint[0]].append((joint[1], joint[2:]))
        neighbors[joint[1]].append((joint[0], -joint[2:]))
    roots, offsets, crosses = np.arange(count), np.zeros((count, dim), np.int32), np.zeros((count, dim), bool)
    seen = np.zeros(count, bool)
    for root in neighbors:
        waiting, seen[root] = [] if seen[root] else [root], True
        for part in waiting:
            for other, shift in neighbors[part]:
                if seen[other]:
                    crosses[root] |= offsets[other] != offsets[part] + shift
                else:
                    seen[other], roots[other], offsets[other] = True, root, offsets[part] + shift
                    waiting.append(other)
    return np.unique(roots, return_inverse=True)[1][parts], offsets[parts], crosses[roots][parts].T


def _multigrid(network: Network, pieces: Array) -> Any:
    from pyamg import ruge_stuben_solver

    _, tails, heads, _, conductances = network
    ends = tails.astype(np.int32, copy=False), heads.astype(np.int32, copy=False)
    matrix = csr_array((-conductances * (tails != heads), ends), (len(pieces),) * 2)
    matrix = matrix + matrix.T
    diagonal = -matrix.sum(axis=1)
    # Each piece may shift by a constant. A spring holds its stiffest node, and carries no load.
    order = np.argsort(-diagonal)
    held = order[np.unique(pieces[order], return_index=True)[1]]
    diagonal[held] += np.where(diagonal[held] > 0, diagonal[held], 1)
    matrix = matrix + diags_array(diagonal)
    return ruge_stuben_solver(
        matrix,
        strength=("classical", {"theta": 0.25, "norm": "min"}),
        CF=("RS", {"second_pass": network.places.shape[1] == 2}),
        presmoother=("gauss_seidel", {"sweep": "forward"}),
        postsmoother=("gauss_seidel", {"sweep": "backward"}),
        max_coarse=500,
        coarse_solver="splu",
    )


def _relax(network: Network, multigrid: Any, corrector: Array, rises: Array, tolerance: float) -> float:
    """Improve `corrector` and `rises` in place, and return the slack.

    Each restart forms the residual from the links' flows, which keeps its digits at high contrast.
    """
    from pyamg.krylov import cg

    _, tails, heads, _, conductances = network
    cycle, size = multigrid.aspreconditioner(), len(corrector)
    for _ in range(_RESTARTS):
        flows = conductances * rises
        residual = np.bincount(tails, flows, size) - np.bincount(heads, flows, size)
        slack, allowed = abs(residual @ (cycle @ residual)), tolerance * (flows @ rises)
        if slack <= allowed:
            return float(slack)
        # The energy may yet fall a long way, so aim lower.
        goal = np.sqrt(allowed / 10)
        step, _ = cg(multigrid.levels[0].A, residual, tol=goal, criteria="rMr", maxiter=_ITERATIONS, M=cycle)
        corrector += step
        rises += step[heads] - step[tails]
    raise SolverError(
        "multigrid did not converge on the grid. If the conductivities differ by many powers of ten, bring them "
        "closer, or make the lowest 0"
    )
