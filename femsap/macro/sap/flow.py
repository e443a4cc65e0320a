"""Darcy flow between the vessels, and out of a tap.

    dV/dt = M c K_r (p_soil − p_v) + w ∇·(M K ∇(p_v + ρ g z)) − w s

The flow is stiff, so p_v is the unknown of a backward Euler step, together with the fiber walls and the roots. The
water that a vessel takes in at a given p_v falls as p_v rises, and the flow between vessels is symmetric. So the
step minimizes a convex function, and Newton's method with a search along its direction cannot fail. The vessels are
a network of nodes and edges, which any mesh gives.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Array
from ...errors import SolverError
from ...kernels import Bound, Record, compiled, kernel, record
from ...kernels.laplacian import Laplacian, Solver, make_laplacian, solve_along_chain
from ...kernels.ranges import Part, each, over_cells
from ...micro.sap.bubble import bubble_at
from ...micro.sap.wall import Wall, through_wall
from ...micro.sap.wood import Wood, displaced, root_conductance
from ..meshes.mesh import Links

_ITERATIONS = 200  # evaluations, those of the searches included
_BALANCED = 1e-5  # of a bubble's volume, which is about a pascal
_SOLVED = 0.02  # of that, by an iterative solver, so that a stem at rest does not drift
_FLAT_ENOUGH = 0.5  # of the slope at the start of a search
_LEAST_COMPLIANCE = 1e-16  # of a vessel's volume for each pascal, so that a rigid and frozen one keeps its pressure

VESSEL = record(
    "mobility",  # M
    "mobility_root",  # whose product over an element is its M
    "span",  # M dt
    "temperature",
    "fiber_temperature",
    "liquid",  # λ
    "liquid_before",
    "melted",  # m
    "limit",  # of U
    "moved_before",  # U and V at the step's start
    "added_before",
    "pressure_before",
    "smallest",  # the limits of r²
    "largest",
    "pressure",  # This and the rest are the iteration's present values.
    "moved",
    "bubble",  # r²
    "bubble_compliance",  # 0 in a rigid vessel
    "rooted",  # in this step, as are the next two
    "tapped",
    "flowed",
    "surplus",  # the residual: the water that comes in, less the room that the bubble makes
    "compliance",  # how fast the surplus falls as the pressure rises, not counting the flow between vessels
    integers=("frozen",),
)

# The search keeps the share of Newton's step between one at which the function falls and one at which it rises. A
# slope is the surplus along that step, and is positive where the function falls.
_SEARCH = record("share", "slope", "first_slope", "low", "low_slope", "high", "high_slope")
_BALANCE, _NEW_DIRECTION, _SAME_DIRECTION = range(3)
_UNCONVERGED = "the iteration on the flow between the vessels did not converge"


class Network(NamedTuple):
    links: Links
    """In m³/(s Pa), where M = 1."""
    counts: Array
    """How many vessels each node stands for."""
    heads: Array
    """ρ g z."""
    roots: Array
    """The roots' conductance for each vessel, as a multiple of K_r."""
    tap: Array
    """The tap's conductance for each vessel."""
    tap_pressure: float
    """p_air − vacuum."""
    system: Laplacian
    flows: Array
    """Along each edge in this step. Between stiff vessels, the pressures would have too few digits to give them."""
    search: Array


def make_network(links: Links, counts: Array, heads: Array, roots: Array, tap: Array, tap_pressure: float) -> Network:
    """`tap` is each node's part of the tap's conductance."""
    system, counts = make_laplacian(links.edges, len(counts)), np.where(counts, counts, 1)
    flows, search = np.zeros(len(links.edges)), np.zeros(1, _SEARCH)
    return Network(links, counts, heads, roots, tap / counts, tap_pressure, system, flows, search)


@kernel
def _start_flows(network: Network, vessels: Array, dt: float) -> None:
    """An element's mobility is the geometric mean of its nodes'."""
    elements, edges, element_edges, conductances = network.links
    links, corners = network.system.links, elements.shape[1]
    network.search[0].share = 0.0
    for node in range(len(vessels)):
        mobility = vessels[node].mobility
        vessels[node].mobility_root = math.sqrt(mobility) if corners == 2 else mobility ** (1 / corners)
    for edge in range(len(edges)):
        links[edge] = 0.0
    for element in range(len(elements)):
        span = dt
        for corner in range(corners):
            span *= vessels[elements[element, corner]].mobility_root
        for pair in range(element_edges.shape[1]):
            links[element_edges[element, pair]] += span * conductances[0, element, pair]
    for edge in range(len(edges)):
        one, other = edges[edge, 0], edges[edge, 1]
        fall = vessels[one].pressure - vessels[other].pressure + (network.heads[one] - network.heads[other])
        network.flows[edge] = links[edge] * fall


@kernel
def flow_along_chain(wood: Wood, network: Network, vessels: Array, dt: float, tap_open: bool) -> None:
    """Take `vessels` from a guess at their pressure, U and r² to the end of the step."""
    _start_flows(network, vessels, dt)
    for _ in range(_ITERATIONS):
        for node in range(len(vessels)):
            _respond(wood, vessels[node], network.roots[node], tap_open * network.tap[node], network.tap_pressure)
        verdict = _judge(wood, network, vessels)
        if verdict == _BALANCE:
            return
        if verdict == _NEW_DIRECTION:
            solve_along_chain(network.system)
        _move(network, vessels, verdict)
    raise SolverError(_UNCONVERGED)


class MeshedFlow:
    """The iteration of `flow_along_chain` for any network. It runs in Python, so that its vessels run in threads."""

    def __init__(self, wood: Wood, network: Network, vessels: Array) -> None:
        self._start = Bound(_start_flows, network, vessels)
        self._respond = over_cells(_respond_all, len(vessels), 100, wood, network, vessels)
        self._judge = Bound(_judge, wood, network, vessels)
        self._solve_linear = Solver(network.system, network.links.by_edge(0))
        self._move = Bound(_move, network, vessels)

    def solve(self, dt: float, tap_open: bool) -> None:
        self._start(dt)
        for _ in range(_ITERATIONS):
            self._respond(tap_open)
            verdict = self._judge()
            if verdict == _BALANCE:
                return
            if verdict == _NEW_DIRECTION:
                self._solve_linear()
            self._move(verdict)
        raise SolverError(_UNCONVERGED)


@compiled
def _respond_all(part: Part, wood: Wood, network: Network, vessels: Array, tap_open: bool) -> None:
    for node in each(part):
        _respond(wood, vessels[node], network.roots[node], tap_open * network.tap[node], network.tap_pressure)


@kernel
def _judge(wood: Wood, network: Network, vessels: Array) -> int:
    """Add the flows between the vessels, and set up Newton's system. Returns how the iteration goes on."""
    system, search = network.system, network.search[0]
    for edge in range(len(system.edges)):
        vessels[system.edges[edge, 0]].flowed -= network.flows[edge]
        vessels[system.edges[edge, 1]].flowed += network.flows[edge]
    balanced, slope = True, 0.0
    for node in range(len(vessels)):
        vessel, count = vessels[node], network.counts[node]
        vessel.flowed /= count
        vessel.surplus += vessel.flowed
        allowed = _BALANCED * math.pi * wood.vessel.length * vessel.bubble
        balanced &= abs(vessel.surplus) <= allowed
        system.leaks[node], system.sides[node] = count * vessel.compliance, count * vessel.surplus
        system.allowed[node] = count * allowed * _SOLVED
        slope += system.sides[node] * system.solution[node]
    if balanced:
        return _BALANCE
    search.slope, flat = slope, _FLAT_ENOUGH * search.first_slope
    is_over = not search.share or (slope >= -flat and (slope <= flat or search.share == 1))
    return _NEW_DIRECTION if is_over else _SAME_DIRECTION


@kernel
def _move(network: Network, vessels: Array, verdict: int) -> None:
    """Take the whole of a new Newton step, or go to the next share of the last one."""
    system, search = network.system, network.search[0]
    if verdict == _NEW_DIRECTION:
        slope = 0.0
        for node in range(len(vessels)):
            slope += network.counts[node] * vessels[node].surplus * system.solution[node]
        search.first_slope = search.low_slope = slope
        search.low, search.high, search.share, change = 0.0, 1.0, 1.0, 1.0
    else:
        if search.slope < 0:
            search.high, search.high_slope = search.share, search.slope
        else:
            search.low, search.low_slope = search.share, search.slope
        secant = min(max(search.low_slope / (search.low_slope - search.high_slope), 0.1), 0.9)
        change = search.low + (search.high - search.low) * secant - search.share
        search.share += change
    for node in range(len(vessels)):
        vessels[node].pressure += change * system.solution[node]
    for edge in range(len(system.edges)):
        fall = system.solution[system.edges[edge, 0]] - system.solution[system.edges[edge, 1]]
        network.flows[edge] += change * system.links[edge] * fall


@kernel
def _respond(wood: Wood, vessel: Record, roots: float, tap: float, tap_pressure: float) -> None:
    """The flows of one vessel at its pressure, but for those from its neighbours."""
    pressure, shape = vessel.pressure, wood.vessel
    wall = Wall(vessel.moved_before, vessel.limit, vessel.melted, vessel.frozen, vessel.fiber_temperature, vessel.span)
    vessel.moved, by_wall = through_wall(wood, wall, pressure, vessel.moved)
    vessel.bubble, vessel.bubble_compliance = bubble_at(
        wood, pressure, vessel.temperature, vessel.bubble, vessel.smallest, vessel.largest
    )
    head = wood.roots.soil_pressure - pressure
    by_roots = vessel.span * roots * root_conductance(wood.roots, head)
    by_tap = vessel.span * tap * (pressure > tap_pressure)
    least = _LEAST_COMPLIANCE * math.pi * shape.length * shape.radius**2
    vessel.rooted, vessel.tapped, vessel.flowed = by_roots * head, by_tap * (pressure - tap_pressure), 0.0
    room = displaced(shape, vessel.bubble) + least * (pressure - vessel.pressure_before)
    vessel.surplus = shape.fibers * vessel.moved + vessel.added_before + vessel.rooted - vessel.tapped - room
    vessel.compliance = shape.fibers * by_wall + by_roots + by_tap + vessel.bubble_compliance + least
