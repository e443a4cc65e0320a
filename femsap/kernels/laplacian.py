"""Linear systems on a network whose conductances change in every iteration, while its edges stay.

    leakᵢ xᵢ + Σⱼ linkᵢⱼ (xᵢ − xⱼ) = bᵢ

A chain or a small network is factorized. Any other takes conjugate gradients, with multigrid down to a small one.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import SolverError
from . import kernel
from .multigrid import Levels, coarsen, precondition, set_levels
from .sparse import Symmetric, analyze_network, factorize_network, solve_network

_ITERATIONS = 5000  # A few suffice, but a tensor far from isotropic on tetrahedra can take hundreds.


class Laplacian(NamedTuple):
    """The caller sets `links`, `leaks`, `sides` and `allowed`, and finds the answer in `solution`."""

    edges: Array
    links: Array
    leaks: Array
    sides: Array
    """b. The solve overwrites it."""
    allowed: Array
    """The residual that each node may keep."""
    solution: Array
    coarsest: Symmetric
    levels: Levels | None
    work: Array


def make_laplacian(edges: Array, typical_links: Array, nodes: int) -> Laplacian:
    """`edges` have their lower node first, and are in rising order."""
    levels, coarsest = coarsen(edges, typical_links, nodes)
    leaks, sides, allowed, solution = np.zeros((4, nodes))
    direct = analyze_network(*coarsest)
    return Laplacian(edges, np.zeros(len(edges)), leaks, sides, allowed, solution, direct, levels, np.zeros((2, nodes)))


@kernel
def solve(system: Laplacian, levels: Levels | None, reduction: float) -> None:
    """An iteration stops within `allowed`, or once its excess over that has fallen by `reduction`.

    `levels` is the system's own. As an argument, it spares the compiler the iteration where it is None.
    """
    if levels is None:
        factorize_network(system.coarsest, system.links, system.leaks)
        solve_network(system.coarsest, system.sides, system.solution)
    else:
        set_levels(levels, system.coarsest, system.links, system.leaks)
        _conjugate_gradients(system, levels, reduction)


@kernel
def _conjugate_gradients(system: Laplacian, levels: Levels, reduction: float) -> None:
    residual, solution, direction, product = system.sides, system.solution, system.work[0], system.work[1]
    excess = 0.0
    for node in range(len(solution)):
        solution[node] = direction[node] = 0.0
        excess = max(excess, abs(residual[node]) / system.allowed[node])
    goal, last_energy = max(reduction * excess, 1.0), 1.0
    for _ in range(_ITERATIONS):
        precondition(levels, system.coarsest, residual)
        correction, energy = levels.values, 0.0
        for node in range(len(solution)):
            energy += residual[node] * correction[node]
        if energy == 0:
            return
        kept, curvature = energy / last_energy, 0.0
        for node in range(len(solution)):
            direction[node] = correction[node] + kept * direction[node]
            product[node] = system.leaks[node] * direction[node]
        add_outflows(system.edges, system.links, direction, product)
        for node in range(len(solution)):
            curvature += direction[node] * product[node]
        length, last_energy, excess = energy / curvature, energy, 0.0
        for node in range(len(solution)):
            solution[node] += length * direction[node]
            residual[node] -= length * product[node]
            excess = max(excess, abs(residual[node]) / system.allowed[node])
        levels.count[0] += 1
        if excess <= goal:
            return
    raise SolverError("the linear solver did not converge")


@kernel
def add_outflows(edges: Array, links: Array, values: Array, outflows: Array) -> None:
    """Add Σⱼ linkᵢⱼ (xᵢ − xⱼ) at each node. What one node gives, another gets."""
    for edge in range(len(edges)):
        one, other = edges[edge, 0], edges[edge, 1]
        flow = links[edge] * (values[one] - values[other])
        outflows[one] += flow
        outflows[other] -= flow
