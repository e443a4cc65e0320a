"""Sweeps of Gauss and Seidel's method over one chunk, which reads only old temperatures from any other.

A sweep over a grid goes from line to line, and within a line takes every other point first.
"""

import numpy as np

from ....arrays import Array
from ....kernels import compiled, kernel
from .network import UNLOADED, Links, fill_inflows, grid_position

_BLOCK = 2**13  # nodes, whose vectors stay in the cache between two loops


@kernel
def block_size(links: Links) -> int:
    """A whole number of lines."""
    return links.shape[2] * (_BLOCK // links.shape[2] + 1)


@compiled
def sweep_forward(
    start: int,
    stop: int,
    links: Links,
    resistances: Array,
    temperatures: Array,
    load: int,
    residual: Array,
    change: Array,
) -> None:
    """Fill in the residual of these temperatures on a grid, and the change that a sweep would make to them."""
    for first in range(start, stop, block_size(links)):
        end = min(first + block_size(links), stop)
        fill_inflows(first, end, links, temperatures, load, residual)
        for node in range(np.uint64(first), np.uint64(end)):
            change[node] = resistances[node] * residual[node]
        _take_in_turn(first, end, start, stop, 1, links, resistances, change)


@compiled
def sweep_backward(
    start: int, stop: int, links: Links, resistances: Array, old: Array, sources: Array, new: Array
) -> None:
    """Over a grid, in the reverse order."""
    for first in range(stop - 1 - (stop - 1 - start) % block_size(links), start - 1, -block_size(links)):
        end = min(first + block_size(links), stop)
        fill_inflows(first, end, links, old, int(UNLOADED), new)
        for node in range(np.uint64(first), np.uint64(end)):
            new[node] = resistances[node] * (new[node] + sources[node])
        _take_in_turn(first, end, start, stop, -1, links, resistances, new)
    for node in range(np.uint64(start), np.uint64(stop)):
        new[node] += old[node]


@compiled
def sweep_listed(
    start: int, stop: int, way: int, links: Links, resistances: Array, old: Array, sources: Array, new: Array
) -> None:
    """Over a network that has no grid. `way` is 1 to go from `start` to `stop`, and -1 for the reverse."""
    for copied in range(np.uint64(start), np.uint64(stop)):
        new[copied] = old[copied]
    for index in range(stop - start):
        node = np.uint64(start + index if way > 0 else stop - 1 - index)
        total, here = sources[node], old[node]
        for link in range(np.uint64(links.starts[node]), np.uint64(links.starts[node + np.uint64(1)])):
            other = links.neighbors[link]
            total += links.conductances[link] * ((new[other] if start <= other < stop else old[other]) - here)
        new[node] = here + resistances[node] * total


@compiled
def _take_in_turn(
    begin: int, end: int, start: int, stop: int, way: int, links: Links, resistances: Array, changes: Array
) -> None:
    """Turn Jacobi's changes from `begin` to `end` into a sweep's: each point responds to those that come before it.

    `way` is 1 for a sweep from `start` to `stop`, and -1 for the reverse.
    """
    (_, rows, count), points = links.shape, links.grid.shape[1]
    end, stop = min(end, points), min(stop, points)
    for offset in range(0, end - begin, count):
        first = begin + offset if way > 0 else end - count - offset
        line, own = changes[first:], resistances[first:]
        earlier = first - way * rows * count
        if start <= earlier < stop:
            _respond_to_line(count, links.grid[0, min(first, earlier) :], changes[earlier:], own, line)
        if 0 <= grid_position(links.shape, first)[1] - way < rows:
            earlier = first - way * count
            _respond_to_line(count, links.grid[1, min(first, earlier) :], changes[earlier:], own, line)
        _respond_within_line(count, way > 0, links.grid[2, first:], own, line)


@kernel
def _respond_to_line(count: int, conductances: Array, earlier: Array, resistances: Array, changes: Array) -> None:
    for k in range(count):
        changes[k] += resistances[k] * conductances[k] * earlier[k]


@kernel
def _respond_within_line(count: int, odd: bool, conductances: Array, resistances: Array, changes: Array) -> None:
    """Let the odd points, or else the even ones, respond to the changes of its two neighbors."""
    last = count - 1
    for k in range(2 - odd, last, 2):
        before, here, after = np.uint64(k - 1), np.uint64(k), np.uint64(k + 1)
        changes[here] += resistances[here] * (
            conductances[before] * changes[before] + conductances[here] * changes[after]
        )
    if last and not odd:
        changes[0] += resistances[0] * conductances[0] * changes[1]
    if last and last % 2 == odd:
        changes[last] += resistances[last] * conductances[last - 1] * changes[last - 1]
