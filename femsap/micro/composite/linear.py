"""The linear step of one cell whose nodes stay on given segments.

It is solved by sparse LU, or by over-relaxation where that is cheaper. In a large cell heat crosses only an element
or two in a step, so a few sweeps do, while the factors of a 3D mesh are dense.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels import kernel
from ...kernels.sparse import Factors, factorize, solve_two, with_own_values
from .network import Network, along, anchor

_CONSTANT, _BY_GAMMA = 0, 1  # the columns of the right sides
_SWEEP_COST = 2.0  # for each entry of the matrix, in units of the factorization's innermost loop


class Solver(NamedTuple):
    network: Network
    precision: float
    """The share of a residual that relaxation may leave."""
    slack: float
    """The residual, in J per m³ of cell, at which a cell counts as solved. It bounds the error in the nodes' heats."""
    most_sweeps: float
    """How many sweeps of relaxation cost as much as one factorization."""
    rate: float
    """The rate in 1/s at which a typical node gives its heat to the others."""
    factors: Factors
    factored: Array
    """The segments for which `factors` hold. Cells in which nothing melts or freezes have the same."""
    factored_spans: Array
    sides: Array
    solutions: Array


class Spans(NamedTuple):
    """The length of the step, by which conduction is multiplied."""

    dt: float
    liquid: float
    """On the last segment. It is far longer in a merged cell, whose liquid has the matrix's temperature."""


def make_solver(network: Network, factors: Factors, precision: float, heat_scale: float) -> Solver:
    gamma, lengths = len(network.ends) - 1, np.diff(factors.column_starts).astype(float)
    most_sweeps = (lengths**2 / 2 + 2 * lengths).sum() / (_SWEEP_COST * len(network.rows))
    rate = float(np.median(network.flows.slope[network.column_starts[:gamma]].max(axis=1)))
    work = np.full(gamma, -1), np.zeros(2), np.zeros((gamma + 1, 2)), np.zeros((gamma + 1, 2))
    return Solver(network, precision, precision * heat_scale, most_sweeps, rate, with_own_values(factors), *work)


@kernel
def span(network: Network, spans: Spans, segment: int) -> float:
    return spans.liquid if segment == network.ends.shape[1] - 2 else spans.dt


@kernel
def solve_on_segments(
    solver: Solver, spans: Spans, start: Array, total: float, segments: Array, heats: Array, tangent: Array
) -> None:
    """Correct `heats`. The nodes' corrections are linear in that of Γ, which `total` then gives."""
    gamma, solutions = len(heats) - 1, solver.solutions
    if not _relax(solver, spans, start, segments, heats):
        # Stiff links magnify round-off in the potential, which is exact at an anchor. Γ's may be kelvins away.
        for node in range(gamma):
            heats[node] = anchor(solver.network, node, segments[node])
        _update_factors(solver, spans, segments)
        _set_sides(solver.network, spans, start, segments, heats, solutions)
        solve_two(solver.factors, solutions)
    solutions[gamma, _CONSTANT], solutions[gamma, _BY_GAMMA] = 0.0, 1.0
    growth = 0.0
    for node in range(gamma + 1):
        heats[node] += solutions[node, _CONSTANT]
        growth += solutions[node, _BY_GAMMA]
    for _ in range(2):  # In a stiff cell the first correction is huge, and the second takes out its round-off.
        missing = total
        for node in range(gamma + 1):
            missing -= heats[node]
        for node in range(gamma + 1):
            tangent[node] = solutions[node, _BY_GAMMA] / growth
            heats[node] += missing * tangent[node]


@kernel
def _set_sides(network: Network, spans: Spans, start: Array, segments: Array, heats: Array, sides: Array) -> None:
    """The residual at `heats`, and its derivative in the heat of Γ."""
    gamma = len(heats) - 1
    for node in range(gamma):
        sides[node, _CONSTANT], sides[node, _BY_GAMMA] = start[node] - heats[node], 0.0
    for node in range(gamma + 1):
        segment, heat = segments[node], heats[node]
        duration = span(network, spans, segment)
        for entry in range(network.column_starts[node], network.column_starts[node + 1]):
            flow = along(network, network.flows, entry, node, segment, heat)
            sides[network.rows[entry], _CONSTANT] -= duration * flow
    for entry in range(network.column_starts[gamma], network.column_starts[gamma + 1]):
        by_gamma = span(network, spans, segments[gamma]) * network.flows.slope[entry, segments[gamma]]
        sides[network.rows[entry], _BY_GAMMA] = -by_gamma


@kernel
def _relax(solver: Solver, spans: Spans, start: Array, segments: Array, heats: Array) -> bool:
    """Successive over-relaxation, with Young's factor. Returns False where LU is the cheaper way to `solutions`."""
    network, sides, solutions, gamma = solver.network, solver.sides, solver.solutions, len(heats) - 1
    jacobi = 1 - 1 / (1 + spans.liquid * solver.rate)
    factor = 2 / (1 + math.sqrt(1 - jacobi**2))
    if (factor - 1) ** (solver.most_sweeps / 2) > solver.precision or solver.most_sweeps < 2:
        return False
    _set_sides(network, spans, start, segments, heats, sides)
    for node in range(gamma):
        solutions[node, _CONSTANT] = solutions[node, _BY_GAMMA] = 0.0
    first_constant, first_by_gamma = _norms(sides)
    for _ in range(int(solver.most_sweeps)):
        for node in range(gamma):
            segment, diagonal = segments[node], network.column_starts[node]
            duration = span(network, spans, segment)
            inverse = factor / (1 + duration * network.flows.slope[diagonal, segment])
            constant, by_gamma = inverse * sides[node, _CONSTANT], inverse * sides[node, _BY_GAMMA]
            solutions[node, _CONSTANT] += constant
            solutions[node, _BY_GAMMA] += by_gamma
            sides[node, _CONSTANT] -= constant
            sides[node, _BY_GAMMA] -= by_gamma
            for entry in range(diagonal, network.column_starts[node + 1]):
                row, value = network.rows[entry], duration * network.flows.slope[entry, segment]
                sides[row, _CONSTANT] -= value * constant
                sides[row, _BY_GAMMA] -= value * by_gamma
        constant, by_gamma = _norms(sides)
        if constant <= solver.precision * first_constant and by_gamma <= solver.precision * first_by_gamma:
            return True
    return False


@kernel
def _norms(sides: Array) -> tuple[float, float]:
    constant = by_gamma = 0.0
    for node in range(len(sides) - 1):
        constant += abs(sides[node, _CONSTANT])
        by_gamma += abs(sides[node, _BY_GAMMA])
    return constant, by_gamma


@kernel
def _update_factors(solver: Solver, spans: Spans, segments: Array) -> None:
    network, factors = solver.network, solver.factors
    same = solver.factored_spans[0] == spans.dt and solver.factored_spans[1] == spans.liquid
    for node in range(len(solver.factored)):
        same &= solver.factored[node] == segments[node]
    if same:
        return
    for slot in range(len(factors.values)):
        factors.values[slot] = 0.0
    for node in range(len(solver.factored)):
        segment = solver.factored[node] = segments[node]
        duration = span(network, spans, segment)
        for entry in range(network.column_starts[node], network.column_starts[node + 1]):
            factors.values[network.slots[entry]] = duration * network.flows.slope[entry, segment]
        factors.diagonal[node] += 1
    solver.factored_spans[0], solver.factored_spans[1] = spans
    factorize(factors)
