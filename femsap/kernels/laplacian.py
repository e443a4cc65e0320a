"""Linear systems on a network whose conductances change in every iteration, while its edges stay.

    leakᵢ xᵢ + Σⱼ linkᵢⱼ (xᵢ − xⱼ) = bᵢ

A chain or a small network is factorized. Any other takes conjugate gradients, with multigrid down to a small one.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..errors import SolverError
from . import Bound, compiled, kernel
from .multigrid import Levels, coarsen, precondition, set_levels
from .sparse import Symmetric, analyze_network, factorize_network, solve_network

_ITERATIONS = 5000  # A few suffice, but a tensor far from isotropic on tetrahedra takes dozens.
_REDUCTION = 1e-3  # of the residual in one solve, since Newton's next iteration may change the matrix


class Laplacian(NamedTuple):
    """The caller sets `links`, `leaks`, `sides` and `allowed`, and finds the answer in `solution`."""

    edges: Array
    """They have their lower node first, and are in rising order."""
    links: Array
    leaks: Array
    sides: Array
    """b. The solve may overwrite it, and `leaks`."""
    allowed: Array
    """The residual that each node may keep."""
    solution: Array


def make_laplacian(edges: Array, nodes: int) -> Laplacian:
    return Laplacian(edges, np.zeros(len(edges)), *np.zeros((4, nodes)))


class Solver:
    """A call solves the system as it then stands. The nodes are merged once, by their `typical_links`."""

    def __init__(self, system: Laplacian, typical_links: Array) -> None:
        nodes = len(system.leaks)
        levels, last = coarsen(system.edges, typical_links, nodes)
        coarsest = analyze_network(*last)
        if levels is None:
            self._stages = [
                Bound(factorize_network, coarsest, system.links, system.leaks),
                Bound(_substitute, coarsest, system),
            ]
        else:
            links, leaks = levels.links[levels.edge_starts[-2] :], levels.leaks[levels.node_starts[-2] :]
            self._stages = [
                Bound(set_levels, levels, system.links, system.leaks),
                Bound(factorize_network, coarsest, links, leaks),
                Bound(_conjugate_gradients, system, levels, coarsest, *np.zeros((2, nodes))),
            ]

    def __call__(self) -> None:
        for stage in self._stages:
            stage()


@kernel
def solve_along_chain(system: Laplacian) -> None:
    """Tridiagonal elimination, where each edge joins a node to the next. No pivot is a difference of large numbers."""
    edges, links, leaks, sides, _, solution = system
    for edge in range(len(edges)):
        inner, outer = edges[edge, 0], edges[edge, 1]
        passed_on = links[edge] / (leaks[inner] + links[edge])
        leaks[outer] += passed_on * leaks[inner]
        sides[outer] += passed_on * sides[inner]
        leaks[inner] += links[edge]
    for node in range(len(leaks)):
        leaks[node] = 1 / leaks[node]
        solution[node] = sides[node] * leaks[node]
    for edge in range(len(edges) - 1, -1, -1):
        solution[edges[edge, 0]] += links[edge] * leaks[edges[edge, 0]] * solution[edges[edge, 1]]


@compiled
def _substitute(factors: Symmetric, system: Laplacian) -> None:
    solve_network(factors, system.sides, system.solution)


@compiled
def _conjugate_gradients(
    system: Laplacian, levels: Levels, coarsest: Symmetric, direction: Array, product: Array
) -> None:
    """It stops within `allowed`, or once the largest ratio of a residual to that has fallen by `_REDUCTION`."""
    residual, solution = system.sides, system.solution
    excess = 0.0
    for node in range(len(solution)):
        solution[node] = direction[node] = 0.0
        excess = max(excess, abs(residual[node]) / system.allowed[node])
    goal, last_energy = max(_REDUCTION * excess, 1.0), 1.0
    for _ in range(_ITERATIONS):
        precondition(levels, coarsest, residual)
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
