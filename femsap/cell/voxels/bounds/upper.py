"""The upper bound: ∫ a |∇u|², for the conductivity a and a temperature u that is multilinear in each box."""

from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....kernels import compiled, kernel
from ....kernels.threads import in_parallel, threads
from ...deadline import time_is_up
from ..multigrid.cycle import Level
from ..multigrid.network import connect, grid_steps
from .medium import Medium, minimize
from .nodes import Nodes, find_nodes, node_links


class Temperatures(NamedTuple):
    """At the nodes, under a rise of 1 across the cell in each direction."""

    medium: Medium
    nodes: Nodes
    fields: list[Array]

    def correctors(self, boxes: list[Array], corner: Array) -> Array:
        """(box, direction), in fractions of the cell: at this corner of the boxes with these indices along x, y, z."""
        medium = self.medium
        position, offsets = np.zeros((3, len(boxes[0])), int), np.zeros(3, int)
        position[medium.axes], offsets[medium.axes] = boxes, corner
        position = (position + offsets[:, None]) % np.array(medium.shape)[:, None]
        nodes = self.nodes.at(np.ravel_multi_index(tuple(position), medium.shape), int(offsets @ [4, 2, 1]))
        pairs = zip(self.fields, medium.axes, strict=True)
        return np.column_stack([field[nodes] - medium.lines(axis)[position[axis]] for field, axis in pairs])


@threads()
def upper_bound(medium: Medium, spans: Array, tolerance: float) -> tuple[Array, Temperatures, bool]:
    """The bound, which is 0 where no path `spans`, its temperatures, and whether the iteration met `tolerance`."""
    nodes, fields, solved = find_nodes(medium), [], True
    links, extras = node_links(medium, nodes), np.unravel_index(nodes.extras, medium.shape)

    def at_nodes(profile: Array, axis: int) -> Array:
        values = np.empty(len(links.starts) - 1, profile.dtype)
        values[: medium.points].reshape(medium.shape)[:] = medium.spread(profile, axis)
        values[medium.points :] = profile[extras[axis]]
        return values

    for directions in medium.batches():
        fields += [at_nodes(medium.lines(medium.axes[d])[:-1], medium.axes[d]) for d in directions]
        if directions[0] and time_is_up():
            solved = False
            continue
        plates = np.zeros(medium.shape[axis := medium.axes[directions[0]]], bool)
        plates[[0, -1]] = medium.mirrored
        level = Level(connect(links, np.flatnonzero(at_nodes(plates, axis))), medium.precision(tolerance))
        for direction in directions:
            solved &= minimize(
                level, fields[direction], medium.axes[direction], tolerance, blocked=not spans[direction]
            )
        del level
    if not medium.mirrored:
        for field, axis in zip(fields, medium.axes, strict=True):
            field -= _mean_corrector(medium, nodes, field, axis)

    three = tuple((list(zip(fields, medium.axes, strict=True)) * 2)[:3])  # The compiled loop always takes three.

    def integrate(start: int, stop: int) -> Array:
        sums = np.zeros((3, 3))
        _integrate(start, medium.conductances(start, stop), medium.shape, nodes, three, np.empty(8, int), sums)
        return sums

    energies = np.sum(in_parallel(integrate, medium.slabs), axis=0)[: medium.dim, : medium.dim]
    coupled = np.outer(spans, spans) * (np.eye(medium.dim) if medium.mirrored else 1)
    return energies * coupled * medium.to_conductivity, Temperatures(medium, nodes, fields), solved


def _mean_corrector(medium: Medium, nodes: Nodes, field: Array, axis: int) -> float:
    """Over the points that conduct. Without plates, the iteration lets this constant drift."""
    conducts, others = nodes.patterns.reshape(medium.shape) > 0, tuple({0, 1, 2} - {axis})
    counts = conducts.sum(axis=others)
    total = np.einsum("i,i", field[: medium.points], conducts.ravel()) - counts @ medium.lines(axis)[:-1]
    return float(total / max(1, counts.sum()))


@kernel
def _node(nodes: Nodes, point: int, corner: int) -> int:
    """As `Nodes.at`."""
    group = nodes.groups[nodes.patterns[point], corner]
    if not group:
        return point
    low, high = 0, len(nodes.extras)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if nodes.extras[middle] < point else (low, middle)
    return len(nodes.patterns) + low + group - 1


@kernel
def _modes(field: tuple[Array, int], corners: Array, steps: tuple[int, int, int]) -> tuple[float, ...]:
    """The mean of the differences along x, y, z, xy, xz, yz and xyz, which are orthogonal in energy."""
    t, load = field
    z00, z01 = t[corners[1]] - t[corners[0]], t[corners[3]] - t[corners[2]]
    z10, z11 = t[corners[5]] - t[corners[4]], t[corners[7]] - t[corners[6]]
    y0, y1 = t[corners[2]] - t[corners[0]], t[corners[6]] - t[corners[4]]
    xyz = (z11 - z10) - (z01 - z00)
    xy, xz, yz = y1 - y0 + xyz / 2, z10 - z00 + xyz / 2, z01 - z00 + xyz / 2
    x = t[corners[4]] - t[corners[0]] + (load == 0 and steps[0] <= 0) + (xy + xz) / 2 - xyz / 4
    y = y0 + (load == 1 and steps[1] <= 0) + (xy + yz) / 2 - xyz / 4
    z = z00 + (load == 2 and steps[2] <= 0) + (xz + yz) / 2 - xyz / 4
    return x, y, z, xy, xz, yz, xyz


@kernel
def _product(u: tuple[float, ...], v: tuple[float, ...], cx: float, cy: float, cz: float) -> float:
    linear = cx * u[0] * v[0] + cy * u[1] * v[1] + cz * u[2] * v[2]
    bilinear = (cx + cy) * u[3] * v[3] + (cx + cz) * u[4] * v[4] + (cy + cz) * u[5] * v[5]
    return linear + bilinear / 12 + (cx + cy + cz) * u[6] * v[6] / 144


@compiled
def _integrate(
    start: int,
    conductances: Array,
    shape: tuple[int, int, int],
    nodes: Nodes,
    fields: tuple,
    corners: Array,
    sums: Array,
) -> None:
    """Add ∫ a ∇u·∇v for each pair of fields to `sums`."""
    for plane in range(conductances.shape[1]):
        for row in range(shape[1]):
            for column in range(shape[2]):
                cx, cy, cz = conductances[:, plane, row, column]
                if not cx + cy + cz:
                    continue
                box = ((start + plane) * shape[1] + row) * shape[2] + column
                steps = (
                    grid_steps(shape, 0, start + plane)[1],
                    grid_steps(shape, 1, row)[1],
                    grid_steps(shape, 2, column)[1],
                )
                for corner in range(8):
                    point = box + (corner >> 2) * steps[0] + (corner >> 1 & 1) * steps[1] + (corner & 1) * steps[2]
                    corners[corner] = _node(nodes, point, corner)
                modes = (
                    _modes(fields[0], corners, steps),
                    _modes(fields[1], corners, steps),
                    _modes(fields[2], corners, steps),
                )
                for i in range(3):
                    for j in range(i + 1):
                        sums[i, j] = sums[j, i] = sums[i, j] + _product(modes[i], modes[j], cx, cy, cz)
