"""Bounds on the Π of a grid: from above by a continuous temperature, from below by a conserved flux.

Each field comes from a network with the 5- or 7-point stencil, and its energy is then integrated exactly.
"""

from functools import cache, reduce
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.sparse import csr_array

from ...arrays import Array
from .grid import Grid, box_corners
from .network import Network, solve_network


class Bound(NamedTuple):
    tensor: Array
    slack: Array
    """What the linear solver left of each diagonal entry."""


def upper_bound(grid: Grid, conductivity: Array, tolerance: float) -> tuple[Bound, Array, Array]:
    """∫ a |∇u|² for a multilinear u. Also the nodes (corner, box) of the boxes that conduct, and their correctors."""
    solid, dim = conductivity > 0, conductivity.ndim
    nodes, places = _nodes(grid, solid)
    by_corner = nodes.reshape(*(2,) * dim, -1)
    links = []
    for axis in range(dim):
        tails, heads = (by_corner.take(side, axis).ravel() for side in (0, 1))
        shares = np.tile(_conductances(grid, conductivity, axis)[solid] / 2 ** (dim - 1), 2 ** (dim - 1))
        summed = csr_array((shares, (tails, heads)), (len(places),) * 2).tocoo()
        links.append((summed.row, summed.col, places[summed.col, axis] == 0, summed.data))
    del tails, heads, shares, summed
    correctors, crosses, _, slack = solve_network(_network(places, links), tolerance)

    energy, crosses = np.zeros((dim, dim)), crosses[:, nodes[0]]
    # Rows of a square root of the mass matrix of the multilinear functions on a face.
    moments = reduce(np.kron, [np.array([[1 / 2, 1 / 2], [12**-0.5, -(12**-0.5)]])] * (dim - 1))
    for axis in range(dim):
        tails, heads = (by_corner.take(side, axis).reshape(len(moments), -1) for side in (0, 1))
        rises = correctors[:, heads]
        rises -= correctors[:, tails]
        rises[axis] += (places[heads[0], axis] - places[tails[0], axis]) + (places[heads[0], axis] == 0)
        weights = _conductances(grid, conductivity, axis)[solid]
        for moment in moments:
            rise = moment @ rises * crosses
            energy += rise * weights @ rise.T
    return _bound(grid, energy, slack), nodes, correctors.T * grid.size


def lower_bound(grid: Grid, conductivity: Array, tolerance: float) -> Bound:
    """2 ∫ j·e − ∫ |j|²/a for a flux j that is linear across each box (Raviart and Thomas)."""
    solid, dim = conductivity > 0, conductivity.ndim
    numbers = (np.cumsum(solid, dtype=np.int32) - 1).reshape(solid.shape)
    boxes = np.nonzero(solid)
    middles = [(line[1:] + line[:-1]) / (2 * line[-1]) for line in grid.lines]
    places = np.column_stack([middle[index] for middle, index in zip(middles, boxes, strict=True)])
    del boxes
    links = []
    for axis in range(dim):
        joined = solid & np.roll(solid, -1, axis)
        tails, heads = numbers[joined], np.roll(numbers, -1, axis)[joined]
        resistances = 1 / _conductances(grid, conductivity, axis)[solid]
        links.append((tails, heads, heads <= tails, 2 / (resistances[tails] + resistances[heads])))
    counts = [len(link[0]) for link in links]
    network = _network(places, links)
    _, _, rises, slack = solve_network(network, tolerance)

    flows = network.conductances * rises
    energy = flows @ rises.T
    # The network takes ∫ |j|²/a by the trapezoidal rule, which overstates it by (outflow − inflow)²/6a.
    for axis, end in enumerate(np.cumsum(counts)):
        along = slice(end - counts[axis], end)
        gains = np.zeros((dim, len(places)))
        gains[:, network.tails[along]] = flows[:, along]
        gains[:, network.heads[along]] -= flows[:, along]
        energy += gains / _conductances(grid, conductivity, axis)[solid] @ gains.T / 6
    return _bound(grid, energy, slack)


def _conductances(grid: Grid, conductivity: Array, axis: int) -> Array:
    """Of each box, between its two faces across this axis."""
    widths = np.ix_(*grid.widths)
    return reduce(np.multiply, widths, conductivity) / widths[axis] ** 2


def _bound(grid: Grid, energy: Array, slack: Array) -> Bound:
    scale = np.outer(grid.size, grid.size) / grid.size.prod()
    return Bound(scale * (energy + energy.T) / 2, np.diag(scale) * slack)


def _network(places: Array, links: list) -> Network:
    """From (tails, heads, whether they wrap, conductances) along each axis. It empties the list, to save memory."""
    tails, heads, wraps, conductances = map(np.concatenate, zip(*links, strict=True))
    axes = np.repeat(np.eye(len(links), dtype=np.int8), [len(link[0]) for link in links], axis=0)
    links.clear()
    return Network(places, tails, heads, axes * wraps[:, None], conductances)


def _nodes(grid: Grid, solid: Array) -> tuple[Array, Array]:
    """Number the boxes' corners, with one node for each group of boxes that faces join around a grid point."""
    dim = solid.ndim
    axes, corners, groups = tuple(range(dim)), box_corners(dim), _groups(dim)
    patterns = sum(np.roll(solid, corner, axes).astype(np.uint8) << bit for bit, corner in enumerate(corners))
    counts = groups.max(axis=1)[patterns]
    before = np.cumsum(counts, dtype=np.int32).reshape(solid.shape) - counts - 1
    nodes = [np.roll(before + groups[patterns, bit], -corner, axes)[solid] for bit, corner in enumerate(corners)]
    points = np.stack(np.meshgrid(*(line[:-1] / line[-1] for line in grid.lines), indexing="ij"), axis=-1)
    return np.array(nodes), np.repeat(points.reshape(-1, dim), counts.ravel(), axis=0)


@cache
def _groups(dim: int) -> Array:
    """(pattern, box): the group, from 1, of each box around a point. The pattern's bits say which conduct."""
    patterns = np.arange(2**2**dim)[:, None] >> np.arange(2**dim) & 1
    return np.array([ndimage.label(pattern.reshape((2,) * dim))[0].ravel() for pattern in patterns])
