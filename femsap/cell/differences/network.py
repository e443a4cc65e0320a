"""The cell problem on a periodic network of conductances, by algebraic multigrid."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components

from ...arrays import Array
from ...errors import SolverError

_RESTARTS, _ITERATIONS = 6, 100  # of conjugate gradients; far more than a sound multigrid cycle needs


class Network(NamedTuple):
    """Nodes in a periodic cell, and links that each conduct between a tail node and a head node."""

    positions: Array
    """(nodes, dim), in fractions of the cell's edges."""
    tails: Array
    heads: Array
    shifts: Array
    """(links, dim): in which image of the cell the head lies, seen from the tail."""
    conductances: Array


class Flow(NamedTuple):
    """The solution for a unit rise in temperature along each of the cell's edges in turn."""

    correctors: Array
    """(direction, nodes)."""
    percolates: Array
    """(direction, nodes): whether the node's connected piece spans the cell. If not, no heat flows in it."""
    rises: Array
    """(direction, links): the temperature at the head less that at the tail."""
    excess_energy: Array
    """About how much the energy in each direction exceeds its minimum."""


def solve_network(network: Network, tolerance: float) -> Flow:
    """Minimize Σ conductance × rise², to within `tolerance` of itself."""
    positions, tails, heads, shifts, _ = network
    pieces, offsets, percolates = connected_pieces(network)
    correctors, rises = np.zeros(positions.T.shape), np.zeros(shifts.T.shape)
    excess_energy = np.zeros(len(rises))
    multigrid = _multigrid(network, pieces) if percolates.any() else None
    for axis, place in enumerate(positions.T):
        if percolates[axis].any():
            rises[axis] = (place[heads] - place[tails] + shifts[:, axis]) * percolates[axis, tails]
            excess_energy[axis] = _minimize_energy(network, multigrid, correctors[axis], rises[axis], tolerance)
        mu = np.where(percolates[axis], correctors[axis], -place - offsets[:, axis])
        correctors[axis] = mu - (np.bincount(pieces, mu) / np.bincount(pieces))[pieces]
    return Flow(correctors, percolates, rises, excess_energy)


def connected_pieces(network: Network) -> tuple[Array, Array, Array]:
    """Find the connected pieces of the network, and the directions in which each one spans the cell.

    Returns each node's piece, the shift in whole cells that puts the node next to the rest of its piece, and
    `Flow.percolates`. A piece spans the cell if a walk within it reaches a periodic image of where it began.
    """
    positions, tails, heads, shifts, _ = network
    inner, (size, dim) = ~shifts.any(axis=1), positions.shape
    links = csr_array((np.ones(inner.sum(), bool), (tails[inner], heads[inner])), (size, size))
    count, parts = connected_components(links, directed=False)
    wrapping_links = np.unique(np.column_stack([parts[tails[~inner]], parts[heads[~inner]], shifts[~inner]]), axis=0)
    neighbors = defaultdict(list)
    for joint in wrapping_links:
        neighbors[joint[0]].append((joint[1], joint[2:]))
        neighbors[joint[1]].append((joint[0], -joint[2:]))
    roots, offsets, percolates = np.arange(count), np.zeros((count, dim), np.int32), np.zeros((count, dim), bool)
    seen = np.zeros(count, bool)
    for root in neighbors:
        waiting, seen[root] = [] if seen[root] else [root], True
        for part in waiting:
            for other, shift in neighbors[part]:
                if seen[other]:
                    percolates[root] |= offsets[other] != offsets[part] + shift
                else:
                    seen[other], roots[other], offsets[other] = True, root, offsets[part] + shift
                    waiting.append(other)
    return np.unique(roots, return_inverse=True)[1][parts], offsets[parts], percolates[roots][parts].T


def _multigrid(network: Network, pieces: Array) -> Any:
    from pyamg import ruge_stuben_solver

    _, tails, heads, _, conductances = network
    ends = tails.astype(np.int32, copy=False), heads.astype(np.int32, copy=False)
    matrix = csr_array((-conductances * (tails != heads), ends), (len(pieces),) * 2)
    matrix = matrix + matrix.T
    diagonal = -matrix.sum(axis=1)
    # The solution on each piece is known only up to a constant. Doubling the diagonal entry of the piece's stiffest
    # node pins that node to 0. It changes nothing else, because the piece's loads add up to 0.
    order = np.argsort(-diagonal)
    pinned = order[np.unique(pieces[order], return_index=True)[1]]
    diagonal[pinned] += np.where(diagonal[pinned] > 0, diagonal[pinned], 1)
    matrix = matrix + diags_array(diagonal)
    return ruge_stuben_solver(
        matrix,
        strength=("classical", {"theta": 0.25, "norm": "min"}),
        CF=("RS", {"second_pass": network.positions.shape[1] == 2}),
        presmoother=("gauss_seidel", {"sweep": "forward"}),
        postsmoother=("gauss_seidel", {"sweep": "backward"}),
        max_coarse=500,
        coarse_solver="splu",
    )


def _minimize_energy(network: Network, multigrid: Any, corrector: Array, rises: Array, tolerance: float) -> float:
    """Improve `corrector` and `rises` in place, and return the `excess_energy`.

    Each restart forms the residual from the links' flows, which loses fewer digits at high contrast.
    """
    from pyamg.krylov import cg

    _, tails, heads, _, conductances = network
    cycle, size = multigrid.aspreconditioner(), len(corrector)
    for _ in range(_RESTARTS):
        flows = conductances * rises
        residual = np.bincount(tails, flows, size) - np.bincount(heads, flows, size)
        excess_energy, allowed = abs(residual @ (cycle @ residual)), tolerance * (flows @ rises)
        if excess_energy <= allowed:
            return float(excess_energy)
        # The tolerance is relative to an energy that may still fall a long way, so aim ten times lower.
        goal = np.sqrt(allowed / 10)
        step, _ = cg(multigrid.levels[0].A, residual, tol=goal, criteria="rMr", maxiter=_ITERATIONS, M=cycle)
        corrector += step
        rises += step[heads] - step[tails]
    raise SolverError(
        "multigrid did not converge on the grid. If the conductivities differ by many powers of ten, bring them "
        "closer, or make the lowest 0"
    )
