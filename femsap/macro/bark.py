"""The bark, which conducts and stores heat. It is linear, so the wood sees it and the air as one surface condition."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..kernels import kernel
from .meshes.radial import RadialMesh

_ELEMENTS = 6  # Heat crosses bark in minutes, so its temperature is nearly a straight line.


class Bark(NamedTuple):
    """Its nodes count from the wood's surface outward. Without bark there is just that one, with no capacity."""

    capacities: Array
    links: Array
    """From each node but the first to the one inside it."""
    surface: float
    """h × the outer area."""
    work: Array


def make_bark(wood: RadialMesh, thickness: float, conductivity: float, heat_capacity: float) -> tuple[Bark, float]:
    """The bark with no heat transfer yet, and its outer area."""
    if not thickness:
        return Bark(np.zeros(1), np.zeros(1), 0.0, np.zeros((1, 2))), wood.x[-1] ** wood.power
    elements = min(_ELEMENTS, len(wood.x) - 1)  # Its temperatures are kept in a row of the stem's values.
    mesh = RadialMesh(wood.x[-1] + np.linspace(0, thickness, elements + 1), wood.power)
    links = np.append(0, conductivity * mesh.conductances)
    return Bark(heat_capacity * mesh.volumes, links, 0.0, np.zeros((elements + 1, 2))), mesh.x[-1] ** wood.power


@kernel
def condense(bark: Bark, start: Array, dt: float, air: float) -> tuple[float, float]:
    """In a backward Euler step from `start`, the wood takes the first value × (the second − its temperature)."""
    transfer, outside = dt * bark.surface, air
    for node in range(len(bark.capacities) - 1, -1, -1):
        if bark.capacities[node]:
            transfer += bark.capacities[node]
            outside += bark.capacities[node] / transfer * (start[node] - outside)
        bark.work[node, 0], bark.work[node, 1] = transfer, outside
        if node:
            transfer *= dt * bark.links[node] / (transfer + dt * bark.links[node])
    return transfer, outside


@kernel
def advance_bark(bark: Bark, start: Array, dt: float, wood: float, new: Array) -> float:
    """Fill `new` from the wood's new temperature, which also fills what is left. Returns the heat gained."""
    for node in range(len(new)):
        new[node] = wood
    gained = 0.0
    for node in range(len(bark.capacities)):
        if node:
            transfer, outside = bark.work[node, 0], bark.work[node, 1]
            new[node] = new[node - 1] + transfer / (transfer + dt * bark.links[node]) * (outside - new[node - 1])
        gained += bark.capacities[node] * (new[node] - start[node])
    return gained
