"""A periodic network of conductances, and the heat that flows in it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....kernels import compiled, kernel
from ....kernels.threads import in_parallel

UNLOADED = -1
"""In place of the axis along which the temperature rises by 1 from the cell to its next image."""
LEAST_CHUNK = 2**17  # nodes, which take several times longer than a call from Python
_MOST_CHUNKS = 64
_CHUNK_PLANES = 8  # Aggregates stay within a chunk, so its planes should halve evenly a few times.
_LEAST_CONDUCTANCE = 1e-30  # so that no link vanishes in single precision
_OUT_OF_TURN = 1.25  # damps Jacobi's method by 0.8, so that it leaves no short wave


class Links(NamedTuple):
    """The first nodes form a periodic grid, and need no list of neighbors. Any other link is listed at both ends."""

    shape: tuple[int, int, int]
    grid: Array
    """(axis, point): the conductance to the next point along that axis."""
    starts: Array
    """Where each node's listed links begin."""
    neighbors: Array
    conductances: Array
    crossings: Array
    """±(axis + 1) if a listed link crosses the cell's face, forward or backward. Read only under a load."""


class Network(NamedTuple):
    links: Links
    resistances: Array
    """1 over the sum of each node's conductances, or 0 for a node that is fixed or has no links.

    A sweep takes some links out of turn, with the old temperatures at both ends, and these count a little more: those
    that leave the chunk and, on a grid, those that wrap around or are listed.
    """
    edges: list[int]
    """Where the chunks of nodes begin and end. Each is one thread's work, whatever the number of threads."""

    @property
    def chunks(self) -> list[tuple[int, int]]:
        return list(pairwise(self.edges))


def single_precision(conductances: Array) -> Array:
    return np.maximum(conductances, _LEAST_CONDUCTANCE * (conductances > 0), dtype=np.float32)


def grid_links(shape: tuple[int, int, int], grid: Array) -> Links:
    starts = np.zeros(grid.shape[1] + 1, np.uint32)
    return Links(shape, grid, starts, np.empty(0, np.uint32), np.empty(0, np.float32), np.empty(0, np.int8))


def connect(links: Links, fixed: Array, edges: list[int] | None = None) -> Network:
    """The network in which the nodes `fixed` keep their temperatures. By default its chunks are slabs of the grid."""
    size, points = len(links.starts) - 1, links.grid.shape[1]
    if edges is None:
        slab = _CHUNK_PLANES * links.shape[1] * links.shape[2]
        step = slab * -(-max(LEAST_CHUNK, points // _MOST_CHUNKS) // slab)
        edges = [*range(0, points, step), points, size] if points > step else [0, size]
    network = Network(links, np.empty(size, np.float32), edges)
    in_parallel(_fill_resistances, network.chunks, links, network.resistances)
    network.resistances[fixed] = 0
    return network


def energy(network: Network, temperatures: Array, load: int) -> float:
    """Σ conductance × rise² over the links."""
    return sum(in_parallel(_energy, network.chunks, network.links, temperatures, load))


@kernel
def grid_position(shape: tuple[int, int, int], point: int) -> tuple[int, int, int]:
    rows, columns = np.uint32(shape[1]), np.uint32(shape[2])  # Unsigned, since these divide several times faster.
    line = np.uint32(np.uint32(point) // columns)
    plane = np.int64(line // rows)
    return plane, np.int64(line) - plane * shape[1], point - np.int64(line) * shape[2]  # type: ignore[return-value]


@kernel
def grid_steps(shape: tuple[int, int, int], axis: int, index: int) -> tuple[int, int]:
    """What to add to the number of a point at this index on the axis, for the previous and for the next point."""
    stride = shape[1] * shape[2] if axis == 0 else shape[2] if axis == 1 else 1
    around = (shape[axis] - 1) * stride
    return -stride if index else around, stride if index + 1 < shape[axis] else -around


@kernel
def _listed_rise(links: Links, node: int, link: int, temperatures: Array, load: int) -> float:
    rise = temperatures[links.neighbors[link]] - temperatures[node]
    if load != UNLOADED and abs(links.crossings[link]) == load + 1:
        rise += np.float32(1 if links.crossings[link] > 0 else -1)
    return rise


@compiled
def _fill_resistances(start: int, stop: int, links: Links, resistances: Array) -> None:
    points, count = links.grid.shape[1], links.shape[2]
    for first in range(start, stop, count):
        plane, row, _ = grid_position(links.shape, first)
        for node in range(first, min(first + count, stop)):
            total = 0.0
            if node < points:
                total += _axis_conductance(start, stop, links, node, 0, plane)
                total += _axis_conductance(start, stop, links, node, 1, row)
                total += _axis_conductance(start, stop, links, node, 2, node - first)
            for link in range(links.starts[np.uint32(node)], links.starts[np.uint32(node + 1)]):
                other = links.neighbors[link]
                in_turn = start <= other < stop and not points
                total += links.conductances[link] * (other != node) * (1 if in_turn else _OUT_OF_TURN)
            resistances[np.uint32(node)] = 1 / total if total else 0


@kernel
def _axis_conductance(start: int, stop: int, links: Links, point: int, axis: int, index: int) -> float:
    back, forth = grid_steps(links.shape, axis, index)
    behind = links.grid[axis, np.uint32(point + back)] * (1 if start <= point + back < point else _OUT_OF_TURN)
    ahead = links.grid[axis, np.uint32(point)] * (1 if point < point + forth < stop else _OUT_OF_TURN)
    return behind + ahead if back else 0


@compiled
def _energy(start: int, stop: int, links: Links, temperatures: Array, load: int) -> float:
    total, count = 0.0, links.shape[2]
    for first in range(start, min(stop, links.grid.shape[1]), count):
        position, here = grid_position(links.shape, first), temperatures[first:]
        east, north = grid_steps(links.shape, 0, position[0])[1], grid_steps(links.shape, 1, position[1])[1]
        t_east, t_north = temperatures[first + east :], temperatures[first + north :]
        c_east, c_north, along = links.grid[0, first:], links.grid[1, first:], links.grid[2, first:]
        jump_east, jump_north = load == 0 and east <= 0, load == 1 and north <= 0
        for k in range(count):
            rise = here[k + 1] - here[k] if k + 1 < count else here[0] - here[k] + (load == 2)
            total += (
                c_east[k] * (t_east[k] - here[k] + jump_east) ** 2
                + c_north[k] * (t_north[k] - here[k] + jump_north) ** 2
                + along[k] * rise**2
            )
    if links.starts[start] < links.starts[stop]:
        for node in range(np.uint64(start), np.uint64(stop)):
            for link in range(links.starts[node], links.starts[node + np.uint64(1)]):
                total += links.conductances[link] * _listed_rise(links, node, link, temperatures, load) ** 2 / 2
    return total


@kernel
def _line_inflows(links: Links, first: int, temperatures: Array, load: int, inflows: Array) -> None:
    """The heat that reaches one line of points through the grid. Slices let the compiler vectorize the loops."""
    count, position = links.shape[2], grid_position(links.shape, first)
    here, along, last = temperatures[first:], links.grid[2, first:], count - 1
    west, east = grid_steps(links.shape, 0, position[0])
    south, north = grid_steps(links.shape, 1, position[1])
    t_west, t_east = temperatures[first + west :], temperatures[first + east :]
    t_south, t_north = temperatures[first + south :], temperatures[first + north :]
    c_west, c_east = links.grid[0, first + west :], links.grid[0, first:]
    c_south, c_north = links.grid[1, first + south :], links.grid[1, first:]
    jump_west, jump_east = np.float32(load == 0 and west >= 0), np.float32(load == 0 and east <= 0)
    jump_south, jump_north = np.float32(load == 1 and south >= 0), np.float32(load == 1 and north <= 0)
    for k in range(count):
        inflows[k] = (c_west[k] * (t_west[k] - here[k] - jump_west) + c_east[k] * (t_east[k] - here[k] + jump_east)) + (
            c_south[k] * (t_south[k] - here[k] - jump_south) + c_north[k] * (t_north[k] - here[k] + jump_north)
        )
    inner = inflows[1:]
    for k in range(count - 2):
        inner[k] += along[k] * (here[k] - here[k + 1]) + along[k + 1] * (here[k + 2] - here[k + 1])
    if last:
        around = along[last] * (here[0] - here[last] + np.float32(load == 2))
        inflows[0] += along[0] * (here[1] - here[0]) - around
        inflows[last] += along[last - 1] * (here[last - 1] - here[last]) + around


@kernel
def _add_listed_inflows(start: int, stop: int, links: Links, temperatures: Array, load: int, inflows: Array) -> None:
    for node in range(np.uint64(start), np.uint64(stop)):
        total = inflows[node]
        for link in range(np.uint64(links.starts[node]), np.uint64(links.starts[node + np.uint64(1)])):
            total += links.conductances[link] * _listed_rise(links, node, link, temperatures, load)
        inflows[node] = total


@compiled
def fill_inflows(start: int, stop: int, links: Links, temperatures: Array, load: int, inflows: Array) -> None:
    """The net heat that reaches each node, which is the residual."""
    points, count = min(stop, links.grid.shape[1]), links.shape[2]
    for first in range(start, points, count):
        _line_inflows(links, first, temperatures, load, inflows[first:])
        if links.starts[first] < links.starts[first + count]:
            _add_listed_inflows(first, first + count, links, temperatures, load, inflows)
    for node in range(max(start, points), stop):
        inflows[node] = 0
    if load == UNLOADED:  # As a constant, it takes the test for a crossing out of the coarse levels' loop.
        _add_listed_inflows(max(start, points), stop, links, temperatures, UNLOADED, inflows)
    else:
        _add_listed_inflows(max(start, points), stop, links, temperatures, load, inflows)
