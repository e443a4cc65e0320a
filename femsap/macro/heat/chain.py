"""The stem as a chain of nodes, and the conductance of the links between them, which depends on where fronts lie."""

import math
from typing import NamedTuple

from ...arrays import Array
from ...kernels import Record, kernel, record

_UNCHANGED = 0.02  # of a link; only those beside a front change at all, and a smaller change is not worth a solve

NODE = record(
    "start",  # w₀
    "energy",  # w, as far as the iteration has come
    "potential",  # u(w)
    "slope",  # du/dw
    "merged_above",  # the potential above which the node's cell is one field with the matrix
    "liquid",  # the matrix's liquid fraction
    "link",  # dt × the conductance to the next node outward
    "change",  # Newton's correction to w
    "coupling",  # how much that correction grows with the one of the next node outward
    "mismatch",  # how far u lies from its linearization after that correction
    integers=("segment",),
)


class Chain(NamedTuple):
    """The nodes from the axis to the surface."""

    volumes: Array
    conductances: Array
    """Between neighbours, for Π = k = 1."""
    pi: float
    fractions: Array
    """φ, which is 1 where there are no cells."""
    sapwood: Array
    """The share of each node that has cells."""
    solidus: float
    liquidus: float
    """They are equal if the matrix has no sharp front to place."""


class Curves(NamedTuple):
    """Each node's polylines in w. The arrays have the shape (knots, nodes)."""

    energy: Array
    enthalpy: Array
    temperature: Array
    potential: Array


@kernel
def along(curves: Curves, values: Array, node: Record, index: int) -> tuple[float, float]:
    """The value and the slope, at a node's energy, of its polyline through `values`."""
    bottom, top = curves.energy[node.segment, index], curves.energy[node.segment + 1, index]
    slope = (values[node.segment + 1, index] - values[node.segment, index]) / (top - bottom)
    return values[node.segment, index] + slope * (node.energy - bottom), slope


@kernel
def update_links(chain: Chain, curves: Curves, nodes: Array, dt: float) -> bool:
    """Set the links for the nodes' present energies. Returns whether any has changed."""
    coldest = math.inf
    for index in range(len(nodes)):
        node = nodes[index]
        coldest, node.liquid = min(coldest, node.potential), _liquid_fraction(chain, curves, node, index)
    changed = False
    for index in range(len(nodes) - 1):
        node, outer = nodes[index], nodes[index + 1]
        link = _tensor(chain.pi, node, outer, max(coldest, 0.0)) * dt * chain.conductances[index]
        if node.liquid != outer.liquid:
            link /= 1 + _front_offset(nodes, index, 1) + _front_offset(nodes, index + 1, -1)
        changed |= abs(link - node.link) > _UNCHANGED * link
        node.link = link
    return changed


@kernel
def _liquid_fraction(chain: Chain, curves: Curves, node: Record, index: int) -> float:
    if curves.enthalpy[node.segment, index] >= chain.liquidus:
        return 1.0
    if curves.enthalpy[node.segment + 1, index] <= chain.solidus:
        return 0.0
    return (along(curves, curves.enthalpy, node, index)[0] - chain.solidus) / (chain.liquidus - chain.solidus)


@kernel
def _front_offset(nodes: Array, index: int, side: int) -> float:
    """How much further than the node itself a front in its control volume lies from the neighbour on this side.

    A partly frozen node is at the freezing point, but it is the front that has this temperature. If the links ended
    at the node, the front would jump from node to node, and the temperatures near it would go in stairs.
    """
    if not (0 < index < len(nodes) - 1 and 0 < nodes[index].liquid < 1):
        return 0.0
    facing, behind = nodes[index + side].liquid, nodes[index - side].liquid
    if facing == 1 and behind == 0:
        return nodes[index].liquid - 0.5
    if facing == 0 and behind == 1:
        return 0.5 - nodes[index].liquid
    return 0.0


@kernel
def _tensor(pi: float, node: Record, neighbour: Record, at_rest: float) -> float:
    """Π for the element between two nodes, where it is 1 for merged cells.

    Between a merged node and a node with ice, 1 and Π act in series. At a sharp front the ice takes all the heat that
    reaches it, its node stays at rest, and the whole element is merged. In a broad melting zone the two nodes are
    about as warm, and on average half of the element is.
    """
    merged = node.potential > node.merged_above
    if merged == (neighbour.potential > neighbour.merged_above):
        return 1.0 if merged else pi
    cold, warm = min(node.potential, neighbour.potential), max(node.potential, neighbour.potential)
    unmerged = math.sqrt((cold - at_rest) / (warm - at_rest)) / 2 if cold > at_rest else 0.0
    return 1 / (1 + unmerged * (1 / pi - 1))
