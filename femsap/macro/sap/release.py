"""Where the isotherm of 0 °C lies between the nodes, behind a front at which the sap thaws.

The front's latent heat holds the temperatures still while it crosses a node, and then lets them jump. So the fibers
of one node after another melt in a moment, and each would send a pulse to the gauge. The front's own place moves
smoothly, as does the heat that has reached it. The isotherm follows it at a distance that the gradient gives.
"""

import math

from ...arrays import Array
from ...kernels import clip, kernel

_BASELINE = 8  # nodes behind the front, over which the gradient is taken, so that it hardly feels the jumps
# A node's way to the thaw is measured by (1 − λ)/(λ + this), which falls about evenly in time: λ itself does at a
# sharp front, and 1/λ, which is the temperature, at a broad one.
_BLEND = 0.25
_MOST_SHIFT = 1.0  # elements, from where the nodes' own temperatures put the isotherm


@kernel
def thawed_shares(rays: Array, vessels: Array, temperature: Array, freezing_point: float, shares: Array) -> None:
    """The share of each node that is above 0 °C. It is NaN except in the few nodes behind a front that thaws."""
    liquid, liquid_before = vessels["liquid"], vessels["liquid_before"]
    for node in range(len(shares)):
        shares[node] = math.nan
    for way in (1, -1):
        for index in range(len(rays)):
            ray = rays[index]
            for step in range(2, len(ray) - 2):
                if liquid_before[ray[step]] < liquid[ray[step]] < 1 and liquid[ray[step + way]] == 1:
                    _behind_front(ray, temperature, liquid, freezing_point, step, way, shares)


@kernel
def _to_go(liquid: float) -> float:
    return (1 - liquid) / (liquid + _BLEND)


@kernel
def _behind_front(
    ray: Array, temperature: Array, liquid: Array, freezing_point: float, step: int, way: int, shares: Array
) -> None:
    """`ray[step]` is the last node with frozen sap, and `way` leads to the thawed side. Lengths are in elements."""
    here, ahead = _to_go(liquid[ray[step]]), _to_go(liquid[ray[step - way]])
    at_arrival = max(2 * ahead - _to_go(liquid[ray[step - 2 * way]]), here)  # when the front reached the node
    front, reach = here / at_arrival, 1
    while reach < _BASELINE and 0 <= step + way * (reach + 1) < len(ray) and liquid[ray[step + way * (reach + 1)]] == 1:
        reach += 1
    rise = temperature[ray[step + way * reach]] - freezing_point
    if reach < _BASELINE // 2 or rise <= -freezing_point:
        return
    gradient = rise / (reach - front)
    for distance in range(reach):
        node = ray[step + way * distance]
        own = temperature[node] / gradient
        beyond = clip(distance - front + freezing_point / gradient, own - _MOST_SHIFT, own + _MOST_SHIFT)
        shares[node] = clip(0.5 + beyond, 0.0, 1.0)
