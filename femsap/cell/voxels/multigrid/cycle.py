"""Flexible conjugate gradients, preconditioned by a K-cycle: each coarser level takes two such steps of its own."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import solve_triangular

from ....arrays import Array
from ....kernels import compiled
from ....kernels.threads import in_parallel
from .aggregation import coarsen, last_apart
from .network import UNLOADED, Links, Network, fill_inflows
from .sweeps import block_size, sweep_backward, sweep_forward, sweep_listed

_MAX_ELIMINATED = 300  # nodes, on the coarsest level
_TWO_STEP_SHRINKAGE = 2.5  # A level that is not this much smaller takes one step, or the cycle's cost would grow.
_FEW_LINKS = 0.25  # for each node of the finest level, up to which a level's sweeps cost little beside that one's
_PARTIAL_SUMS = 256  # of a scalar product, so that its loop can be vectorized


class _Iteration:
    """A network, with the vectors of its conjugate gradients and the levels below it."""

    def __init__(self, network: Network, precision: type, finest_size: int) -> None:
        self.network, size = network, len(network.resistances)
        self._aggregates, coarse = coarsen(network)
        count = len(coarse.resistances)
        twice = _TWO_STEP_SHRINKAGE * count <= size
        self._coarse = (
            _Coarse(coarse, precision, finest_size, twice) if count > _MAX_ELIMINATED else _Coarsest(coarse, precision)
        )
        vectors: list[Array] = [np.zeros(size, precision) for _ in range(4)]
        self.residual, self._change, self._direction, self._spare = vectors
        self._curvature = 0.0

    def _restrict_remainder(self, guess: Array) -> None:
        """Hand the coarser level the residual that this guess at the change leaves. `_change` is overwritten."""
        self._coarse.residual[:] = 0
        vectors = guess, self.residual, self._change, self._aggregates, self._coarse.residual
        last_apart(_restrict_remainder, self.network, self.network.links, *vectors)

    def _step(self, temperatures: Array) -> tuple[float, float]:
        """Go along `_change`, made conjugate to the last direction. Returns the step's length and the fall in energy.

        `_spare` is left with the inflows that `_change` causes.
        """
        chunks, vectors = self.network.chunks, (self._change, self._direction, self._spare, self.residual)
        slope, curvature, coupling = np.sum(in_parallel(_products, chunks, self.network.links, vectors), 0).tolist()
        kept = -coupling / self._curvature if self._curvature > 0 else 0.0
        self._curvature = curvature + kept * coupling
        length = slope / self._curvature if self._curvature > 0 else 0.0
        in_parallel(_advance, chunks, kept, length, self._change, self._direction, temperatures)
        return length, length * slope


class Level(_Iteration):
    """The finest level, which sweeps its grid before and after the coarse correction."""

    def __init__(self, network: Network, precision: type) -> None:
        super().__init__(network, precision, len(network.resistances))

    def improve(self, temperatures: Array, load: int) -> Iterator[float]:
        """Lower the energy of these temperatures step by step, and yield by how much."""
        (links, resistances, _), chunks, guess = self.network, self.network.chunks, self._spare
        self._curvature = 0.0
        while True:
            in_parallel(sweep_forward, chunks, links, resistances, temperatures, load, self.residual, guess)
            self._restrict_remainder(guess)
            in_parallel(_prolong, chunks, self._aggregates, self._coarse.solve(), guess)
            in_parallel(sweep_backward, chunks, links, resistances, guess, self.residual, self._change)
            yield self._step(temperatures)[1]


class _Coarse(_Iteration):
    """Sweeps after its coarse correction. A sweep before it doubles the cost, and pays only on a small level."""

    def __init__(self, network: Network, precision: type, finest_size: int, twice: bool) -> None:
        super().__init__(network, precision, finest_size)
        self._sweeps_first = len(network.links.neighbors) <= _FEW_LINKS * finest_size
        self._answer, self._twice = np.zeros_like(self.residual), twice

    def solve(self) -> Array:
        """Roughly, the temperatures that `residual` causes as a source."""
        self._curvature = self._answer[:] = 0
        self._cycle()
        length = self._step(self._answer)[0]
        if self._twice:
            in_parallel(_add_multiple, self.network.chunks, length, self._spare, self.residual)
            self._cycle()
            self._step(self._answer)
        return self._answer

    def _cycle(self) -> None:
        """Set `_change` from `residual`."""
        (links, resistances, _), chunks, guess = self.network, self.network.chunks, self._spare
        if self._sweeps_first:
            self._change[:] = 0
            in_parallel(sweep_listed, chunks, 1, links, resistances, self._change, self.residual, guess)
            self._restrict_remainder(guess)
        else:
            self._coarse.residual[:] = guess[:] = 0
            last_apart(_restrict, self.network, self.residual, self._aggregates, self._coarse.residual)
        in_parallel(_prolong, chunks, self._aggregates, self._coarse.solve(), guess)
        in_parallel(sweep_listed, chunks, -1, links, resistances, guess, self.residual, self._change)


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

    def solve(self) -> Array:
        return (self._inverse @ (self._resistances * (self.residual @ self._inverse))).astype(self.residual.dtype)


@compiled
def _restrict(start: int, stop: int, residual: Array, aggregates: Array, coarse: Array) -> None:
    """Sum the residual over each aggregate."""
    for node in range(np.uint64(start), np.uint64(stop)):
        if aggregates[node] < len(coarse) - 1:
            coarse[aggregates[node]] += residual[node]


@compiled
def _restrict_remainder(
    start: int, stop: int, links: Links, change: Array, sources: Array, spare: Array, aggregates: Array, coarse: Array
) -> None:
    """Restrict the residual that is left after this change."""
    for first in range(start, stop, block_size(links)):
        end = min(first + block_size(links), stop)
        fill_inflows(first, end, links, change, int(UNLOADED), spare)
        for node in range(np.uint64(first), np.uint64(end)):
            spare[node] += sources[node]
        _restrict(first, end, spare, aggregates, coarse)


@compiled
def _prolong(start: int, stop: int, aggregates: Array, coarse: Array, change: Array) -> None:
    for node in range(np.uint64(start), np.uint64(stop)):
        change[node] += coarse[aggregates[node]]


def _products(start: int, stop: int, links: Links, vectors: tuple[Array, Array, Array, Array]) -> Array:
    """The energy's slope and curvature along the change, and the coupling of the change to the last direction."""
    _add_products(start, stop, links, *vectors, sums := np.zeros((3, _PARTIAL_SUMS)))
    return sums.sum(axis=1)


@compiled
def _add_products(
    start: int, stop: int, links: Links, change: Array, direction: Array, inflows: Array, residual: Array, sums: Array
) -> None:
    slopes, curvatures, couplings = sums[0], sums[1], sums[2]
    for first in range(start, stop, block_size(links)):
        end = min(first + block_size(links), stop)
        fill_inflows(first, end, links, change, int(UNLOADED), inflows)
        for offset in range(first, end, _PARTIAL_SUMS):
            for k in range(np.uint64(min(_PARTIAL_SUMS, end - offset))):
                node = np.uint64(offset) + k
                slopes[k] += np.float64(change[node]) * residual[node]
                curvatures[k] -= np.float64(change[node]) * inflows[node]
                couplings[k] -= np.float64(direction[node]) * inflows[node]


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
