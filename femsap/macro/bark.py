"""The bark, which conducts and stores heat across its thickness.

It is linear, so the wood sees it and the air as one surface condition. The kernels also run from Python, with an
array over the surface in place of each temperature.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..kernels import kernel
from .meshes.mesh import Mesh
from .meshes.radial import RadialMesh

_ELEMENTS = 6  # Heat crosses bark in minutes, so its temperature is nearly a straight line.


class Covering(NamedTuple):
    thickness: float
    conductivity: float
    heat_capacity: float


NO_BARK = Covering(0.0, 0.0, 0.0)


class Bark(NamedTuple):
    """For a unit area of the wood, from whose surface the nodes count outward.

    Without bark there is just that one node, with no capacity.
    """

    capacities: Array
    links: Array
    """From each node but the first to the one inside it."""
    surface: float
    """h × the outer area."""


def make_bark(wood: Mesh, covering: Covering, room: int) -> tuple[Bark, float]:
    """The bark, with `surface` still 0, and its outer area for a unit area of wood. It has at most `room` elements."""
    if not covering.thickness:
        return Bark(np.zeros(1), np.zeros(1), 0.0), 1.0
    radius = wood.radius if wood.power else 0.0
    mesh = RadialMesh(radius + np.linspace(0, covering.thickness, min(_ELEMENTS, room) + 1), wood.power)
    area = radius**wood.power
    links = np.append(0, covering.conductivity * mesh.conductances / area)
    return Bark(covering.heat_capacity * mesh.volumes / area, links, 0.0), mesh.radius**wood.power / area


@kernel
def condense(bark: Bark, start: Array, dt: float, outside: Any, work: Array) -> tuple[float, Any]:
    """The surface condition (transfer, T) that the wood sees in a backward Euler step from `start`.

    The wood takes the heat transfer × (T − its own temperature). `work` keeps the same pair for each node.
    """
    transfer = dt * bark.surface
    for node in range(len(bark.capacities) - 1, -1, -1):
        if bark.capacities[node]:
            transfer += bark.capacities[node]
            outside = outside + bark.capacities[node] / transfer * (start[node] - outside)
        work[node, 0], work[node, 1] = transfer, outside
        if node:
            transfer *= dt * bark.links[node] / (transfer + dt * bark.links[node])
    return transfer, outside


@kernel
def advance_bark(bark: Bark, start: Array, dt: float, work: Array, new: Array) -> Any:
    """Fill `new` from its first entry, which is the wood's new temperature. Returns the heat gained."""
    gained = bark.capacities[0] * (new[0] - start[0])
    for node in range(1, len(bark.capacities)):
        transfer, outside = work[node, 0], work[node, 1]
        new[node] = new[node - 1] + transfer / (transfer + dt * bark.links[node]) * (outside - new[node - 1])
        gained = gained + bark.capacities[node] * (new[node] - start[node])
    return gained
