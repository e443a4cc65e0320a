"""One implicit step of heat conduction along a chain of nodes that may melt or freeze.

    V (w − w₀) + dt K u(w) = heat from outside

w is the energy per volume of a node and u its Kirchhoff potential, a rising polyline in w. Energy is the
unknown because u is flat wherever something melts.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgtsv

from .arrays import Array, clip
from .errors import SolverError

# A potential this close to its linearization, relative to the largest one, lies on the same segment.
_ROUND_OFF = 1e-12


class Polylines:
    """Functions of w, linear between knots that differ from node to node. Arrays are (knots, nodes)."""

    def __init__(self, knots: Array) -> None:
        self.knots = knots
        self._columns = np.arange(knots.shape[1])

    def locate(self, energy: Array) -> None:
        """Select each node's segment, for `along`."""
        nodes = len(self._columns)
        self._left = (energy >= self.knots[1:-1]).sum(axis=0) * nodes + self._columns
        self._right = self._left + nodes
        start = self.knots.take(self._left)
        self._length = self.knots.take(self._right) - start
        self._offset = energy - start

    def along(self, values: Array) -> tuple[Array, Array]:
        """The value and the slope, at the located energy, of the polyline through `values`."""
        start = values.take(self._left)
        slope = (values.take(self._right) - start) / self._length
        return start + slope * self._offset, slope


@dataclass
class Chain:
    """The equations of one step. Both callables read the segments that `curves` has located."""

    volumes: Array
    curves: Polylines
    potential: Array
    """u at the knots of `curves`."""
    links: Callable[[Array], Array]
    """dt × the conductance between neighbours, given the potential."""
    outside: Callable[[], tuple[Array | int, Array | float, Array | float]]
    """The nodes that heat enters from outside, that heat, and its derivative in their energy."""

    def solve(self, start: Array, guess: Array) -> tuple[Array, Array]:
        """The new energy, at which `curves` is left, and the heat passed from each node to the one before.

        Newton's method is exact once every node is on its final segment. A front advances one node an
        iteration, so the limit on iterations grows with the chain.
        """
        curves, volumes = self.curves, self.volumes
        lowest, highest = curves.knots[0], curves.knots[-1]
        energy = clip(guess, lowest, highest)
        curves.locate(energy)
        potential, slope = curves.along(self.potential)
        links = self.links(potential)
        visited = set()
        for _ in range(50 + 2 * len(volumes)):
            passed = links * (potential[1:] - potential[:-1])
            residual = volumes * (start - energy)
            residual[:-1] += passed
            residual[1:] -= passed
            below, above = links * slope[:-1], links * slope[1:]
            diagonal = volumes.copy()
            diagonal[:-1] += below
            diagonal[1:] += above
            nodes, heat, derivative = self.outside()
            residual[nodes] += heat
            diagonal[nodes] -= derivative
            change = dgtsv(-below, diagonal, -above, residual, True, True, True, True)[3]

            expected, unclipped, segments = potential + slope * change, energy + change, slope.tobytes()
            energy = clip(unclipped, lowest, highest)
            curves.locate(energy)
            potential, slope = curves.along(self.potential)
            settled = np.abs(potential - expected).max() <= _ROUND_OFF * np.abs(potential).max()
            if (settled or slope.tobytes() == segments) and (energy == unclipped).all():
                used, links = links, self.links(potential)
                if segments in visited or (used == links).all():
                    return energy, used * (expected[1:] - expected[:-1])
            elif segments in visited:
                break
            else:
                links = self.links(potential)
            visited.add(segments)
        raise SolverError("the iteration on the melting and freezing fronts did not settle")
