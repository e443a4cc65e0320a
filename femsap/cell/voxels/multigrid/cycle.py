"""Flexible conjugate gradients, preconditioned by a K-cycle: each coarser level takes two such steps of its own."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import solve_triangular

from ....arrays import Array
from ....kernels import compiled
from ....kernels.threads import in_parallel
from .aggregation import coarsen, last_apart
from .network import UNLOADED, Links, Network, fill_inflows

_MAX_ELIMINATED = 300  # nodes, on the coarsest level
_TWO_STEP_SHRINKAGE = 2.5  # A level that is not this much smaller takes one step, or the cycle's cost would grow.
_DAMPING = np.float32(0.8)  # of Jacobi's method, which then damps every wave that the aggregates cannot hold
_BLOCK = 2**13  # nodes, whose vectors stay in the cache between two loops


class Level:
    """A network, with the vectors of its iteration and the levels below it."""

    def __init__(self, network: Network, precision: type) -> None:
        self.network, size = network, len(network.resistances)
        self._aggregates, coarse = coarsen(network)
        count = len(coarse.resistances)
        self._coarse = Level(coarse, precision) if count > _MAX_ELIMINATED else _Coarsest(coarse, precision)
        self._twice = _TWO_STEP_SHRINKAGE * count <= size
        vectors: list[Array] = [np.zeros(size, precision) for _ in range(5)]
        self.residual, self._change, self._direction, self._spare, self._answer = vectors
        self._curvature = 0.0

    def improve(self, temperatures: Array, load: int) -> Iterator[float]:
        """Lower the energy of these temperatures step by step, and yield by how much."""
        self._curvature = 0.0
        while True:
            in_parallel(fill_inflows, self.network.chunks, self.network.links, temperatures, load, self.residual)
            yield self._step(temperatures)[1]

    def solve(self, twice: bool) -> Array:
        """Roughly, the temperatures that `residual` causes as a source."""
        self._curvature = self._answer[:] = 0
        length = self._step(self._answer)[0]
        if twice:
            in_parallel(_add_multiple, self.network.chunks, length, self._spare, self.residual)
            self._step(self._answer)
        return self._answer

    def _step(self, temperatures: Array) -> tuple[float, float]:
        """Returns the step's length and the fall in energy. `_spare` is left with the inflows that `_change` causes."""
        self._cycle()
        chunks, vectors = self.network.chunks, (self._change, self._direction, self._spare, self.residual)
        in_parallel(fill_inflows, chunks, self.network.links, self._change, UNLOADED, self._spare)
        slope, curvature, coupling = map(sum, zip(*in_parallel(_products, chunks, *vectors), strict=True))
        kept = -coupling / self._curvature if self._curvature > 0 else 0.0
        self._curvature = curvature + kept * coupling
        length = slope / self._curvature if self._curvature > 0 else 0.0
        in_parallel(_advance, chunks, kept, length, self._change, self._direction, temperatures)
        return length, length * slope

    def _cycle(self) -> None:
        """Set `_change` from `residual`: a sweep of Jacobi's method, the coarse correction, and another sweep."""
        (links, resistances, _), chunks, guess = self.network, self.network.chunks, self._spare
        in_parallel(_first_sweep, chunks, resistances, self.residual, guess)
        self._coarse.residual[:] = 0
        vectors = guess, self.residual, self._change, self._aggregates, self._coarse.residual
        last_apart(_restrict, self.network, links, *vectors)
        in_parallel(_prolong, chunks, self._aggregates, self._coarse.solve(self._twice), guess)
        in_parallel(_sweep, chunks, links, resistances, guess, self.residual, self._change)


class _Coarsest:
    """Eliminates the nodes one by one. Each pivot is a sum of conductances, so no contrast makes it cancel."""

    def __init__(self, network: Network, precision: type) -> None:
        links, size = network.links, len(network.resistances)
        conductances = np.zeros((size, size))
        conductances[np.repeat(np.arange(size), np.diff(links.starts)), links.neighbors] = links.conductances
        factor, resistances = np.eye(size), np.zeros(size)
        for node in range(size - 1):
            if (row := conductances[node, node + 1 :]).any():  # If not, it is the last of its piece, and stays at 0.
                resistances[node] = 1 / row.sum()
                factor[node, node + 1 :] = -row * resistances[node]
                conductances[node + 1 :, node + 1 :] -= np.outer(row, factor[node, node + 1 :])
        self._inverse, self._resistances = solve_triangular(factor, np.eye(size)), resistances
        self.residual: Array = np.zeros(size, precision)

    def solve(self, twice: bool) -> Array:
        return (self._inverse @ (self._resistances * (self.residual @ self._inverse))).astype(self.residual.dtype)


@compiled
def _first_sweep(start: int, stop: int, resistances: Array, sources: Array, change: Array) -> None:
    for node in range(np.uint64(start), np.uint64(stop)):
        change[node] = _DAMPING * resistances[node] * sources[node]


@compiled
def _sweep(start: int, stop: int, links: Links, resistances: Array, old: Array, sources: Array, new: Array) -> None:
    block = links.shape[2] * (_BLOCK // links.shape[2] + 1)
    for first in range(start, stop, block):
        end = min(first + block, stop)
        fill_inflows(first, end, links, old, int(UNLOADED), new)
        for node in range(np.uint64(first), np.uint64(end)):
            new[node] = old[node] + _DAMPING * resistances[node] * (sources[node] + new[node])


@compiled
def _restrict(
    start: int, stop: int, links: Links, change: Array, sources: Array, inflows: Array, aggregates: Array, coarse: Array
) -> None:
    """Sum the residuals over each aggregate."""
    block = links.shape[2] * (_BLOCK // links.shape[2] + 1)
    for first in range(start, stop, block):
        end = min(first + block, stop)
        fill_inflows(first, end, links, change, int(UNLOADED), inflows)
        for node in range(np.uint64(first), np.uint64(end)):
            if aggregates[node] < len(coarse) - 1:
                coarse[aggregates[node]] += sources[node] + inflows[node]


@compiled
def _prolong(start: int, stop: int, aggregates: Array, coarse: Array, change: Array) -> None:
    for node in range(np.uint64(start), np.uint64(stop)):
        change[node] += coarse[aggregates[node]]


@compiled
def _products(
    start: int, stop: int, change: Array, direction: Array, inflows: Array, residual: Array
) -> tuple[float, float, float]:
    slope = curvature = coupling = 0.0
    for node in range(np.uint64(start), np.uint64(stop)):
        slope += np.float64(change[node]) * residual[node]
        curvature -= np.float64(change[node]) * inflows[node]
        coupling -= np.float64(direction[node]) * inflows[node]
    return slope, curvature, coupling


@compiled
def _advance(
    start: int, stop: int, kept: float, length: float, change: Array, direction: Array, temperatures: Array
) -> None:
    for node in range(np.uint64(start), np.uint64(stop)):
        direction[node] = change[node] + kept * direction[node]
        temperatures[node] += length * direction[node]


@compiled
def _add_multiple(start: int, stop: int, factor: float, term: Array, total: Array) -> None:
    for node in range(np.uint64(start), np.uint64(stop)):
        total[node] += factor * term[node]
