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
    excess_energy: Array
    """The error that the linear solver left in each diagonal entry."""


def upper_bound(grid: Grid, conductivity: Array, tolerance: float) -> tuple[Bound, Array, Array]:
    """∫ a |∇u|², for the conductivity a and a temperature u that is multilinear in each box.

    Also returns the nodes (corner, box) of the boxes that conduct, and the correctors at the nodes.
    """
    solid, dim = conductivity > 0, conductivity.ndim
    nodes, positions = _nodes(grid, solid)
    by_corner = nodes.reshape(*(2,) * dim, -1)
    links = []
    for axis in range(dim):
        tails, heads = (by_corner.take(side, axis).ravel() for side in (0, 1))
        shares = np.tile(_conductances(grid, conductivity, axis)[solid] / 2 ** (dim - 1), 2 ** (dim - 1))
        summed = csr_array((shares, (tails, heads)), (len(positions),) * 2).tocoo()
        links.append((summed.row, summed.col, positions[summed.col, axis] == 0, summed.data))
    del tails, heads, shares, summed
    correctors, percolates, _, excess_energy = solve_network(_network(positions, links), tolerance)

    energy, percolates = np.zeros((dim, dim)), percolates[:, nodes[0]]
    # Rows of a square root of the mass matrix of the multilinear functions on a face.
    moments = reduce(np.kron, [np.array([[1 / 2, 1 / 2], [12**-0.5, -(12**-0.5)]])] * (dim - 1))
    for axis in range(dim):
        tails, heads = (by_corner.take(side, axis).reshape(len(moments), -1) for side in (0, 1))
        rises = correctors[:, heads]
        rises -= correctors[:, tails]
        rises[axis] += (positions[heads[0], axis] - positions[tails[0], axis]) + (positions[heads[0], axis] == 0)
        weights = _conductances(grid, conductivity, axis)[solid]
        for moment in moments:
            rise = moment @ rises * percolates
            energy += rise * weights @ rise.T
    return _scaled_bound(grid, energy, excess_energy), nodes, correctors.T * grid.size


def lower_bound(grid: Grid, conductivity: Array, tolerance: float) -> Bound:
    """2 ∫ j·g − ∫ |j|²/a, for the mean gradient g and a flux j that is linear across each box (Raviart and Thomas)."""
    solid, dim = conductivity > 0, conductivity.ndim
    numbers = (np.cumsum(solid, dtype=np.int32) - 1).reshape(solid.shape)
    boxes = np.nonzero(solid)
    middles = [(line[1:] + line[:-1]) / (2 * line[-1]) for line in grid.lines]
    positions = np.column_stack([middle[index] for middle, index in zip(middles, boxes, strict=True)])
    del boxes
    links = []
    for axis in range(dim):
        joined = solid & np.roll(solid, -1, axis)
        tails, heads = numbers[joined], np.roll(numbers, -1, axis)[joined]
        resistances = 1 / _conductances(grid, conductivity, axis)[solid]
        links.append((tails, heads, heads <= tails, 2 / (resistances[tails] + resistances[heads])))
    counts = [len(link[0]) for link in links]
    network = _network(positions, links)
    _, _, rises, excess_energy = solve_network(network, tolerance)

    flows = network.conductances * rises
    energy = flows @ rises.T
    # The network takes ∫ |j|²/a by the trapezoidal rule, which overstates it by (outflow − inflow)²/6a.
    for axis, end in enumerate(np.cumsum(counts)):
        along = slice(end - counts[axis], end)
        gains = np.zeros((dim, len(positions)))
        gains[:, network.tails[along]] = flows[:, along]
        gains[:, network.heads[along]] -= flows[:, along]
        energy += gains / _conductances(grid, conductivity, axis)[solid] @ gains.T / 6
    return _scaled_bound(grid, energy, excess_energy)


def _conductances(grid: Grid, conductivity: Array, axis: int) -> Array:
    """The conductance of each box between its two faces normal to this axis."""
    widths = np.ix_(*grid.widths)
    return reduce(np.multiply, widths, conductivity) / widths[axis] ** 2


def _scaled_bound(grid: Grid, energy: Array, excess_energy: Array) -> Bound:
    scale = np.outer(grid.size, grid.size) / grid.size.prod()
    return Bound(scale * (energy + energy.T) / 2, np.diag(scale) * excess_energy)


def _network(positions: Array, links: list) -> Network:
    """From (tails, heads, whether they wrap, conductances) along each axis. It empties the list, to save memory."""
    tails, heads, wraps, conductances = map(np.concatenate, zip(*links, strict=True))
    axes = np.repeat(np.eye(len(links), dtype=np.int8), [len(link[0]) for link in links], axis=0)
    links.clear()
    return Network(positions, tails, heads, axes * wraps[:, None], conductances)


def _nodes(grid: Grid, solid: Array) -> tuple[Array, Array]:
    """The nodes (corner, box) of the solid boxes, and the nodes' positions.

    Boxes around a grid point share a node only if faces join them, so no heat passes through a corner or an edge.
    """
    dim = solid.ndim
    axes, corners, groups = tuple(range(dim)), box_corners(dim), _face_connected_groups(dim)
    patterns = sum(np.roll(solid, corner, axes).astype(np.uint8) << bit for bit, corner in enumerate(corners))
    counts = groups.max(axis=1)[patterns]
    before = np.cumsum(counts, dtype=np.int32).reshape(solid.shape) - counts - 1
    nodes = [np.roll(before + groups[patterns, bit], -corner, axes)[solid] for bit, corner in enumerate(corners)]
    points = np.stack(np.meshgrid(*(line[:-1] / line[-1] for line in grid.lines), indexing="ij"), axis=-1)
    return np.array(nodes), np.repeat(points.reshape(-1, dim), counts.ravel(), axis=0)


@cache
def _face_connected_groups(dim: int) -> Array:
    """(pattern, box): the group, from 1, of each box around a point. The pattern's bits say which conduct."""
    patterns = np.arange(2**2**dim)[:, None] >> np.arange(2**dim) & 1
    return np.array([ndimage.label(pattern.reshape((2,) * dim))[0].ravel() for pattern in patterns])
