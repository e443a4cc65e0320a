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
from ...kernels import Record, kernel, record
from ...kernels.laplacian import Laplacian, make_laplacian, solve
from ...micro.sap.flow import Wall, root_conductance, through_wall
from ...micro.sap.pressed import bubble_at
from ...micro.sap.wood import Wood
from ..meshes.mesh import Links

_ITERATIONS = 200  # evaluations, those of the searches included
_BALANCED = 1e-5  # of a bubble's volume, which is about a pascal
_FLAT_ENOUGH = 0.5  # of the slope at the start of a search
_LEAST_COMPLIANCE = 1e-16  # of a vessel's volume for each pascal, so that a rigid and frozen one keeps its pressure
import os

_REDUCTION = float(
    os.environ.get("RF", 1e-3)
)  # of the residual in one linear solve, since Newton's next iteration changes the matrix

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
    "pressure",  # The rest are as far as the iteration has come.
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
    links: Links
    """In m³/(s Pa), where M = 1."""
    counts: Array
    """Of the vessels that each node stands for."""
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


def make_network(links: Links, counts: Array, heads: Array, roots: Array, tap: Array, tap_pressure: float) -> Network:
    """`tap` is each node's part of the tap's conductance."""
    system, counts = make_laplacian(links.edges, links.by_edge(0), len(counts)), np.where(counts, counts, 1)
    return Network(links, counts, heads, roots, tap / counts, tap_pressure, system, np.zeros(len(links.edges)))


@kernel
def _start_flows(network: Network, vessels: Array, dt: float) -> None:
    """An element's mobility is the geometric mean of its nodes'."""
    elements, edges, element_edges, conductances = network.links
    links, corners = network.system.links, elements.shape[1]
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
def _move(network: Network, vessels: Array, share: float) -> None:
    """Go this share of Newton's step further."""
    system = network.system
    for node in range(len(vessels)):
        vessels[node].pressure += share * system.solution[node]
    for edge in range(len(system.edges)):
        fall = system.solution[system.edges[edge, 0]] - system.solution[system.edges[edge, 1]]
        network.flows[edge] += share * system.links[edge] * fall


@kernel
def solve_flow(wood: Wood, network: Network, vessels: Array, dt: float, tap_open: bool) -> None:
    """Take `vessels` from a guess at their pressure, U and r² to the end of the step."""
    _start_flows(network, vessels, dt)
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
        _move(network, vessels, change)
    raise SolverError("the iteration on the flow between the vessels did not converge")


@kernel
def _evaluate(wood: Wood, network: Network, vessels: Array, tap_open: bool) -> tuple[bool, float]:
    """All flows at the present pressures. Returns whether they balance, and the surplus along Newton's step."""
    for node in range(len(vessels)):
        _respond(wood, vessels[node], network.roots[node], tap_open * network.tap[node], network.tap_pressure)
    system = network.system
    for edge in range(len(system.edges)):
        vessels[system.edges[edge, 0]].flowed -= network.flows[edge]
        vessels[system.edges[edge, 1]].flowed += network.flows[edge]
    balanced, slope = True, 0.0
    for node in range(len(vessels)):
        vessel = vessels[node]
        vessel.flowed /= network.counts[node]
        vessel.surplus += vessel.flowed
        allowed = _BALANCED * math.pi * wood.vessel.length * vessel.bubble
        balanced &= abs(vessel.surplus) <= allowed
        system.allowed[node] = network.counts[node] * allowed / 2
        slope += network.counts[node] * vessel.surplus * system.solution[node]
    return balanced, slope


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
    room = math.pi * shape.length * (shape.bubble_radius**2 - vessel.bubble) + least * (
        pressure - vessel.pressure_before
    )
    vessel.surplus = shape.fibers * vessel.moved + vessel.added_before + vessel.rooted - vessel.tapped - room
    vessel.compliance = shape.fibers * by_wall + by_roots + by_tap + vessel.bubble_compliance + least


@kernel
def _newton(network: Network, vessels: Array) -> float:
    """Solve for the change in each pressure. Returns the surplus along it, which is positive."""
    system, slope = network.system, 0.0
    for node in range(len(vessels)):
        system.leaks[node] = network.counts[node] * vessels[node].compliance
        system.sides[node] = network.counts[node] * vessels[node].surplus
    solve(system, system.levels, _REDUCTION)
    for node in range(len(vessels)):
        slope += network.counts[node] * vessels[node].surplus * system.solution[node]
    return slope
