"""One implicit step of heat conduction along a chain of nodes that may melt or freeze.

    V (w − w₀) + dt K u(w) = heat from outside

w is the energy per volume of a node and u its Kirchhoff potential, a rising polyline in w. Energy is the
unknown because u is flat wherever something melts.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dgtsv

from ..arrays import Array, clip
from ..errors import SolverError

# A potential this close to its linearization lies on the same segment. It is relative to the potential at the
# lowest knot, from which that of frozen wood is reckoned and takes its round-off.
_ROUND_OFF = 1e-13


class Polylines:
    """Functions of w, linear between knots that differ from node to node. Arrays are (knots, nodes)."""

    def __init__(self, knots: Array) -> None:
        self.knots = knots
        self._inner, self._columns = knots[1:-1], np.arange(knots.shape[1])

    def locate(self, energy: Array) -> None:
        """Select each node's segment, for `along`."""
        nodes = len(self._columns)
        self._left = np.add.reduce(energy >= self._inner, dtype=np.intp) * nodes + self._columns
        self._right = self._left + nodes
        self._bottom, self._top = self.knots.take(self._left), self.knots.take(self._right)
        self._length, self._offset = self._top - self._bottom, energy - self._bottom

    def move(self, energy: Array) -> None:
        """To another energy on the same segments."""
        self._offset = energy - self._bottom

    def segments(self) -> tuple[bytes, Array, Array]:
        """A name for the located segments as a whole, and their two ends."""
        return self._left.tobytes(), self._bottom, self._top

    def along(self, values: Array) -> tuple[Array, Array]:
        """The value and the slope, at the located energy, of the polyline through `values`."""
        start = values.take(self._left)
        slope = (values.take(self._right) - start) / self._length
        return start + slope * self._offset, slope

    def at_last_node(self, values: Array) -> tuple[float, float]:
        start = values.item(self._left[-1])
        slope = (values.item(self._right[-1]) - start) / self._length.item(-1)
        return start + slope * self._offset.item(-1), slope


@dataclass
class Chain:
    """The equations of one step. Both callables read the segments that `curves` has located."""

    volumes: Array
    curves: Polylines
    potential: Array
    """u at the knots of `curves`."""
    links: Callable[[Array], Array]
    """dt × the conductance between neighbours, given the potential."""
    outside: Callable[[], tuple[float, float]]
    """The heat that enters the last node from outside, and its derivative in that node's energy."""

    def solve(self, start: Array, guess: Array) -> tuple[Array, float, float]:
        """The new energy, at which `curves` is left, and the heat that the last node took in and passed on.

        Newton's method is exact once every node is on its final segment, but it can cycle. So this is block
        principal pivoting: after two free iterations a node moves one segment at a time, and on segments
        that were tried before only one node does (Murty's rule). A front advances one node an
        iteration, hence the high limit.
        """
        curves = self.curves
        lowest, highest = curves.knots[0], curves.knots[-1]
        energy = clip(guess, lowest, highest)
        curves.locate(energy)
        potential, slope = curves.along(self.potential)
        links = self.links(potential)
        visited, round_off = set(), _ROUND_OFF * -self.potential.item(0)
        for iteration in range(4 * sum(curves.knots.shape)):
            change, entered, passed = self._newton(start - energy, potential, slope, links)
            expected, target = potential + slope * change, energy + change
            segments, bottom, top = curves.segments()
            outside = (target < bottom) | (target > top)
            if settled := not outside.any():
                energy, potential = target, expected
                curves.move(energy)
            else:
                energy = clip(target, lowest, highest)
                curves.locate(energy)
                potential, slope = curves.along(self.potential)
                miss = np.abs(potential - expected).max()
                settled = miss <= round_off and bool((energy == target).all())
            if settled:
                used, links = links, self.links(potential)
                if used is links or segments in visited or (used == links).all():
                    return energy, entered, passed
            elif iteration < 2:
                links = self.links(potential)
                continue
            else:
                if segments in visited:
                    worst = outside & (np.abs(potential - expected) > 1e-6 * miss)
                    outside = np.arange(len(worst)) == worst.argmax()
                below = np.where(outside, np.nextafter(bottom, -np.inf), bottom)
                energy = clip(energy, below, np.where(outside, top, np.nextafter(top, -np.inf)))
                curves.locate(energy)
                potential, slope = curves.along(self.potential)
            visited.add(segments)
        raise SolverError("the iteration on the melting and freezing fronts did not settle")

    def _newton(self, lost: Array, potential: Array, slope: Array, links: Array) -> tuple[Array, float, float]:
        """The change in energy, and the last node's two heats. From the rounded energy they would not balance."""
        passed = links * (potential[1:] - potential[:-1])
        residual = self.volumes * lost
        residual[:-1] += passed
        residual[1:] -= passed
        below, above = links * slope[:-1], links * slope[1:]
        diagonal = self.volumes.copy()
        diagonal[:-1] += below
        diagonal[1:] += above
        heat, derivative = self.outside()
        residual[-1] += heat
        diagonal[-1] -= derivative
        change = dgtsv(-below, diagonal, -above, residual, True, True, True, True)[3]
        inner, last = change[-2:].tolist()
        return change, heat + derivative * last, passed.item(-1) + above.item(-1) * last - below.item(-1) * inner
