"""Darcy flow between the vessels, and out of a tap.

    dV/dt = M c K_r (p_soil − p_v) + w ∇·(M K ∇p_v) − w s

The flow is stiff, so p_v is the unknown of a backward Euler step, together with the fiber walls and the roots. The
water that a vessel takes in at a given p_v falls as p_v rises, and the flow between vessels is symmetric. So the
step minimizes a convex function, and Newton's method with a search along its direction cannot fail. The vessels are
a network of nodes and edges, which any mesh gives.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from ...arrays import Array
from ...errors import SolverError
from ...kernels import Record, kernel, record
from ...kernels.sparse import Factors, analyze, factorize, slots, solve_two
from ...micro.sap.flow import Wall, root_conductance, through_wall
from ...micro.sap.pressed import bubble_at
from ...micro.sap.wood import Wood

_ITERATIONS = 200  # evaluations, those of the searches included
_BALANCED = 1e-5  # of a bubble's volume, which is about a pascal
_FLAT_ENOUGH = 0.5  # of the slope at the start of a search
_LEAST_COMPLIANCE = 1e-16  # of a vessel's volume for each pascal, so that a rigid and frozen one keeps its pressure

VESSEL = record(
    "mobility",  # M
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
    "pressure",  # The rest are as far as the iteration has come.
    "direction",  # Newton's change in it
    "moved",
    "bubble",  # r²
    "bubble_compliance",  # 0 in a rigid vessel
    "rooted",  # in this step, as are the next two
    "tapped",
    "flowed",
    "surplus",  # of the water that comes in, over the room that the bubble makes
    "compliance",  # how fast that falls as the pressure rises, but for the flow between vessels
    integers=("frozen",),
)


class Network(NamedTuple):
    counts: Array
    """Of the vessels that each node stands for."""
    edges: Array
    """(edges, 2)."""
    conductances: Array
    """Of the edges, in m³/(s Pa) where M = 1."""
    tap: Array
    """Each node's part of the tap's conductance."""
    tap_pressure: float
    """p_air − vacuum."""
    places: Array
    """Of the nodes in the factors."""
    slots: Array
    """(edges, 2): of each edge's two entries."""
    factors: Factors
    links: Array
    sides: Array


def make_network(counts: Array, edges: Array, conductances: Array, tap: Array, tap_pressure: float) -> Network:
    pattern = coo_array((np.ones(len(edges)), tuple(edges.T)), (len(counts),) * 2)
    places, factors = analyze(pattern + pattern.T)
    entries = slots(factors, places[edges], places[edges[:, ::-1]])
    work = np.zeros(len(edges)), np.zeros((len(counts), 2))
    return Network(counts, edges, conductances, tap, tap_pressure, places, entries, factors, *work)


@kernel
def solve_flow(wood: Wood, network: Network, vessels: Array, dt: float, tap_open: bool) -> None:
    """Take `vessels` from a guess at their pressure, U and r² to the end of the step."""
    for edge in range(len(network.edges)):
        one, other = vessels[network.edges[edge, 0]], vessels[network.edges[edge, 1]]
        network.links[edge] = dt * network.conductances[edge] * math.sqrt(one.mobility * other.mobility)
    for node in range(len(vessels)):
        vessels[node].direction = 0.0
    # The search keeps the share of Newton's step between one at which the function falls and one at which it rises.
    share = low = high = first_slope = low_slope = high_slope = 0.0
    for _ in range(_ITERATIONS):
        balanced, slope = _evaluate(wood, network, vessels, tap_open)
        if balanced:
            return
        if (slope >= -_FLAT_ENOUGH * first_slope and (slope <= _FLAT_ENOUGH * first_slope or share == 1)) or not share:
            first_slope = low_slope = _newton(network, vessels)
            low, high, share, change = 0.0, 1.0, 1.0, 1.0
        else:
            if slope < 0:
                high, high_slope = share, slope
            else:
                low, low_slope = share, slope
            change = low + (high - low) * min(max(low_slope / (low_slope - high_slope), 0.1), 0.9) - share
            share += change
        for node in range(len(vessels)):
            vessels[node].pressure += change * vessels[node].direction
    raise SolverError("the iteration on the flow between the vessels did not converge")


@kernel
def _evaluate(wood: Wood, network: Network, vessels: Array, tap_open: bool) -> tuple[bool, float]:
    """All flows at the present pressures. Returns whether they balance, and the surplus along the direction."""
    for node in range(len(vessels)):
        _respond(wood, vessels[node], tap_open * network.tap[node] / network.counts[node], network.tap_pressure)
    for edge in range(len(network.edges)):
        one, other = network.edges[edge, 0], network.edges[edge, 1]
        flow = network.links[edge] * (vessels[one].pressure - vessels[other].pressure)
        vessels[one].flowed -= flow / network.counts[one]
        vessels[other].flowed += flow / network.counts[other]
    balanced, slope = True, 0.0
    for node in range(len(vessels)):
        vessel = vessels[node]
        vessel.surplus += vessel.flowed
        balanced &= abs(vessel.surplus) <= _BALANCED * math.pi * wood.vessel.length * vessel.bubble
        slope += network.counts[node] * vessel.surplus * vessel.direction
    return balanced, slope


@kernel
def _respond(wood: Wood, vessel: Record, tap: float, tap_pressure: float) -> None:
    """The flows of one vessel at its pressure, but for those from its neighbours."""
    pressure, shape = vessel.pressure, wood.vessel
    wall = Wall(vessel.moved_before, vessel.limit, vessel.melted, vessel.frozen, vessel.fiber_temperature, vessel.span)
    vessel.moved, by_wall = through_wall(wood, wall, pressure, vessel.moved)
    vessel.bubble, vessel.bubble_compliance = bubble_at(
        wood, pressure, vessel.temperature, vessel.bubble, vessel.smallest, vessel.largest
    )
    head = wood.roots.soil_pressure - pressure
    by_roots, by_tap = vessel.span * root_conductance(wood.roots, head), vessel.span * tap * (pressure > tap_pressure)
    least = _LEAST_COMPLIANCE * math.pi * shape.length * shape.radius**2
    vessel.rooted, vessel.tapped, vessel.flowed = by_roots * head, by_tap * (pressure - tap_pressure), 0.0
    room = math.pi * shape.length * (shape.bubble_radius**2 - vessel.bubble) + least * (
        pressure - vessel.pressure_before
    )
    vessel.surplus = shape.fibers * vessel.moved + vessel.added_before + vessel.rooted - vessel.tapped - room
    vessel.compliance = shape.fibers * by_wall + by_roots + by_tap + vessel.bubble_compliance + least


@kernel
def _newton(network: Network, vessels: Array) -> float:
    """Set each `direction`. Returns the surplus along it, which is positive."""
    factors, places = network.factors, network.places
    for slot in range(len(factors.values)):
        factors.values[slot] = 0.0
    for node in range(len(vessels)):
        factors.diagonal[places[node]] = network.counts[node] * vessels[node].compliance
        network.sides[places[node], 0] = network.counts[node] * vessels[node].surplus
    for edge in range(len(network.edges)):
        for end in range(2):
            factors.values[network.slots[edge, end]] = -network.links[edge]
            factors.diagonal[places[network.edges[edge, end]]] += network.links[edge]
    factorize(factors)
    solve_two(factors, network.sides)
    slope = 0.0
    for node in range(len(vessels)):
        vessel = vessels[node]
        vessel.direction = network.sides[places[node], 0]
        slope += network.counts[node] * vessel.surplus * vessel.direction
    return slope
