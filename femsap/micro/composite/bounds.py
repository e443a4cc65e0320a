"""Keeps a cell's temperatures within the bounds that the maximum principle gives.

On a mesh with obtuse angles, which tetrahedra nearly always have, P1 elements overshoot a little beside a steep
front. The overshoot is cut off, and its heat is shared among the other nodes by the room that each has.
"""

import math

from ...arrays import Array
from ...kernels import clip, kernel
from .network import Network, along, anchor, segment_at


@kernel
def observe(network: Network, segments: Array, heats: Array) -> tuple[float, float, float]:
    """The lowest and the highest temperature of the nodes but Γ, and the solid share of the cell."""
    coldest, warmest, solid = math.inf, -math.inf, 0.0
    for node in range(len(heats) - 1):
        segment = segment_at(network, node, heats[node], segments[node])
        temperature = along(network, network.temperature, node, node, segment, heats[node])
        coldest, warmest = min(coldest, temperature), max(warmest, temperature)
        solid += along(network, network.solid, node, node, segment, heats[node])
    return coldest, warmest, solid


@kernel
def limit(network: Network, heats: Array, coldest: float, warmest: float) -> None:
    """Nothing changes if the cell as a whole lies beyond a bound."""
    anchors = network.temperature.value[-1]
    lowest = highest = 0
    for segment in range(1, len(anchors)):  # A material that melts at a bound may be solid or liquid.
        lowest += anchors[segment] < coldest
        highest += anchors[segment] <= warmest
    excess = room_below = room_above = 0.0
    for node in range(len(heats) - 1):
        low, high = _heat_at(network, node, lowest, coldest), _heat_at(network, node, highest, warmest)
        heat = clip(heats[node], low, high)
        excess, room_below, room_above = excess + heats[node] - heat, room_below + heat - low, room_above + high - heat
    if -room_below < excess < room_above:
        for node in range(len(heats) - 1):
            low, high = _heat_at(network, node, lowest, coldest), _heat_at(network, node, highest, warmest)
            heat = clip(heats[node], low, high)
            heats[node] = heat + excess * ((high - heat) / room_above if excess > 0 else (heat - low) / room_below)


@kernel
def _heat_at(network: Network, node: int, segment: int, temperature: float) -> float:
    lines = network.temperature
    return anchor(network, node, segment) + (temperature - lines.value[node, segment]) / lines.slope[node, segment]
