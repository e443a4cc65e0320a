"""The lower bound: 2 ∫ j·g − ∫ |j|²/a, for the mean gradient g, the conductivity a and any conserved flux j.

The flux is linear across each box (Raviart and Thomas), and comes from a network with a node in each box.
"""

import numpy as np

from ....arrays import Array
from ....kernels import compiled, kernel
from ....kernels.threads import in_parallel, threads
from ...deadline import time_is_up
from ..multigrid.cycle import Level
from ..multigrid.network import Links, Network, connect, fill_inflows, grid_links, grid_steps, single_precision
from .medium import Medium, minimize
from .tree import Forest, drain, drains_to, grow_forest

_FIRST_STRETCH = 100.0  # a low guess at the energy of the drained heat, over the last step's fall in energy


@threads()
def lower_bound(medium: Medium, tolerance: float) -> tuple[Array, Array, bool]:
    """The bound, whether any path leads across in each direction, and whether the iteration met `tolerance`."""
    bound, spans, solved = np.zeros((medium.dim,) * 2), np.zeros(medium.dim, bool), True
    for directions in medium.batches():
        if directions[0] and time_is_up():
            spans[directions], solved = True, False
            continue
        network, forest = _network(medium, medium.axes[directions[0]])
        spans[directions] = [forest.spans[medium.axes[direction]] for direction in directions]
        if directions := [direction for direction in directions if spans[direction]]:
            loads = [medium.axes[direction] for direction in directions]
            fields, met = _temperatures(medium, network, forest, loads, tolerance)
            bound[np.ix_(directions, directions)] = _bound(medium, network, forest, loads, fields)
            solved &= met
            del fields
        del network, forest
    return bound * medium.to_conductivity, spans, solved


def _network(medium: Medium, plate_axis: int) -> tuple[Network, Forest]:
    """If the sample is mirrored, the empty layer that ends `plate_axis` becomes a plate of fixed temperature."""
    grid, plate = np.zeros((3, *medium.shape), np.float32), np.zeros(medium.shape[plate_axis], bool)
    plate[-1] = medium.mirrored

    def fill(start: int, stop: int) -> None:
        conductances = medium.conductances(start, stop + 1)
        for axis in medium.axes:
            with np.errstate(divide="ignore", over="ignore"):
                halves = 0.5 / conductances[axis]
            if axis == plate_axis:
                halves.swapaxes(0, axis)[plate.take(range(start, stop + 1), mode="wrap") if axis == 0 else plate] = 0
            grid[axis, start:stop] = single_precision(1 / (halves + np.roll(halves, -1, axis))[:-1])

    in_parallel(fill, medium.slabs)
    fixed = np.flatnonzero(medium.spread(plate, plate_axis))
    network = connect(grid_links(medium.shape, grid.reshape(3, -1)), fixed)
    return network, grow_forest(network, fixed)


def _temperatures(
    medium: Medium, network: Network, forest: Forest, loads: list[int], tolerance: float
) -> tuple[list[Array], bool]:
    level, solved, stretch = Level(network, medium.precision(tolerance)), True, _FIRST_STRETCH
    fields: list[Array] = []

    def excess(fall: float, goal: float) -> float:
        """The energy of the flows that make the flux conserved. It is measured only when it promises to be small."""
        nonlocal stretch
        if stretch * fall <= goal:
            stretch = max(1, _drained(network, forest, fields[-1], load)[1] / fall)
        return stretch * fall

    for load in loads:
        lines = medium.lines(load)
        fields.append(medium.spread((lines[:-1] + lines[1:]) / 2, load).flatten())
        solved &= minimize(level, fields[-1], load, tolerance, excess)
    return fields, solved


def _drained(network: Network, forest: Forest, temperatures: Array, load: int) -> tuple[Array, float]:
    heat = np.empty(len(temperatures))
    in_parallel(fill_inflows, network.chunks, network.links, temperatures, load, heat)
    return heat, drain(network.links, forest, heat)


def _bound(medium: Medium, network: Network, forest: Forest, loads: list[int], fields: list[Array]) -> Array:
    drained = in_parallel(lambda *part: _drained(network, forest, *part)[0], zip(fields, loads, strict=True))
    fluxes = tuple((list(zip(fields, drained, loads, strict=True)) * 3)[:3])  # The compiled loop always takes three.

    def integrate(start: int, stop: int) -> Array:
        sums = np.zeros((2, 3, 3))
        _integrate(start, medium.conductances(start, stop), network.links, forest.parents, fluxes, sums)
        return sums

    energies, totals = np.sum(in_parallel(integrate, medium.slabs), axis=0)[:, : len(loads)]
    energies, work = energies[:, : len(loads)], totals[:, loads]
    # Any multiple of a conserved flux is conserved. The best one keeps the bound positive even after a single step.
    multiples = np.divide(np.diag(work), np.diag(energies), out=np.zeros(len(loads)), where=np.diag(energies) > 0)
    work = multiples[:, None] * work
    return work + work.T - np.outer(multiples, multiples) * energies


@kernel
def _flow(links: Links, parents: Array, flux: tuple[Array, Array, int], axis: int, tail: int, head: int) -> float:
    """Along the link from a box to the next, with the sign of the gradient."""
    temperatures, drained, load = flux
    tail, head = np.uint32(tail), np.uint32(head)  # type: ignore[assignment]  # Unsigned indices need no check.
    flow = links.grid[axis, tail] * (temperatures[head] - temperatures[tail] + (axis == load and head <= tail))
    flow -= drained[tail] * drains_to(parents[tail], axis, True)
    return flow + drained[head] * drains_to(parents[head], axis, False)


@kernel
def _three_flows(
    links: Links, parents: Array, fluxes: tuple, axis: int, tail: int, head: int
) -> tuple[float, float, float]:
    return (
        _flow(links, parents, fluxes[0], axis, tail, head),
        _flow(links, parents, fluxes[1], axis, tail, head),
        _flow(links, parents, fluxes[2], axis, tail, head),
    )


@compiled
def _integrate(start: int, conductances: Array, links: Links, parents: Array, fluxes: tuple, sums: Array) -> None:
    """Add ∫ j·j/a for each pair of fluxes to `sums[0]`, and each one's flow through each face to `sums[1]`."""
    _, planes, rows, columns = conductances.shape
    for axis in range(3):
        for plane in range(planes):
            for row in range(rows):
                for column in range(columns):
                    conductance = conductances[axis, plane, row, column]
                    if conductance:
                        box = ((start + plane) * rows + row) * columns + column
                        index = start + plane if axis == 0 else row if axis == 1 else column
                        back, forth = grid_steps(links.shape, axis, index)
                        near = _three_flows(links, parents, fluxes, axis, box + back, box)
                        far = _three_flows(links, parents, fluxes, axis, box, box + forth)
                        for i in range(3):
                            sums[1, i, axis] += near[i] * (index == 0)
                            for j in range(3):
                                product = near[i] * (2 * near[j] + far[j]) + far[i] * (near[j] + 2 * far[j])
                                sums[0, i, j] += product / (6 * conductance)
