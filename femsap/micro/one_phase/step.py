"""One step of the ice cores: how each responds to T₁, and its new state once T₁ is known.

m is the melted water in m³ per m of fiber, and H is the heat that the ice takes in one step. H holds the ice at
0 °C, as far as there is ice to melt or water to freeze. At either limit the annulus's inner edge leaves 0 °C.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Array
from ...kernels import Record, clip, compiled, kernel, record
from ...kernels.ranges import Part, each
from ...materials import FUSION
from .annulus import Annulus, condense, diffuse, lump_areas, merge_rings

# The rows of the state are m, `LOOSE`, each ring's heat and each ring's area. `LOOSE` is the heat of Y² that is in
# neither the rings nor the melt water: what it holds below 0 °C, where it follows the matrix, and any remainder
# that the next step hands back.
MELTED, LOOSE, HEATS = 0, 1, 2
# The rows of an exchange's corners: the T₁ below which all water freezes, and above which all ice melts.
ALL_FROZEN, ALL_MELTED = 0, 1

SMALLEST_RADIUS = 0.02  # of the first; ln(γ/s) grows without bound as the ice vanishes, so the mesh stops there
_ROUND_OFF = 1e-12  # of the ice's area
_MERGED = -1.0  # stands for the radius of the ice in a merged cell, which has no use for one
_LEAST_RATE = 1e-300  # of H with T₁; in a very short step the ice does not feel Γ, but the corners divide by it

# One cell during one step.
RESPONSE = record(
    "offset",  # H = `offset` + `rate` T₁, from `least` to `most`
    "rate",
    "least",
    "most",
    "held",  # the sensible heat at the start
    "constant",  # the heat taken is `constant` + `by_matrix` T₁ + `by_ice` H, above 0 °C
    "by_matrix",
    "by_ice",
    integers=("annulus",),  # the cell whose row of rings it shares
)


class Ice(NamedTuple):
    radius: float
    """At the start."""
    water: float
    """m when the ice is gone."""
    cell_area: float
    merge: bool


@kernel
def _mesh_radius(ice: Ice, melted_before: float, melted_expected: float, drained: float) -> float:
    """The s to which the annulus's mesh moves during a step."""
    if melted_before >= ice.water:  # With no ice any s will do, and a fixed one spares computing new areas.
        melted_expected, drained = ice.water, 0.0
    unmelted = math.pi * ice.radius**2 + drained
    # Over a step in which the ice vanishes, the mean of ln(γ/s) is that of 1/e of its area.
    area = max(unmelted - melted_expected, (unmelted - melted_before) * (1 / math.e))
    if area > (1 - _ROUND_OFF) * math.pi * ice.radius**2:
        return ice.radius
    return max(math.sqrt(max(area, 0.0) * (1 / math.pi)), SMALLEST_RADIUS * ice.radius)


@kernel
def _sum_up(capacity: float, rings: Array) -> tuple[float, float]:
    """The factors of T₁ and of H in the heat that a condensed annulus takes, H included."""
    by_matrix = by_ice = 0.0
    for index in range(len(rings)):
        by_matrix += rings[index].area * rings[index].by_matrix
        by_ice += rings[index].area * rings[index].by_ice
    return capacity * by_matrix, 1 + capacity * by_ice


@kernel
def _respond(
    capacity: float, ice: Ice, state: Array, drained: float, rings: Array, diffused: Array, response: Record
) -> None:
    held = state[LOOSE]
    for index in range(len(rings)):
        held += state[HEATS + index]
    response.held, response.constant = held, capacity * diffuse(rings, state[HEATS:], diffused) - held
    conductance = -1 / rings[0].by_ice
    response.offset, response.rate = conductance * diffused[0], max(conductance * rings[0].by_matrix, _LEAST_RATE)
    response.least, response.most = FUSION * (drained - state[MELTED]), FUSION * (ice.water - state[MELTED])


@kernel
def _heat_to_ice(response: Record, temperature: float) -> float:
    return clip(response.offset + response.rate * temperature, response.least, response.most)


@kernel
def _heat_taken(disc_area: float, response: Record, temperature: float, enthalpy: float) -> float:
    """Below 0 °C, Y² has the matrix's enthalpy."""
    sensible = response.constant + response.by_matrix * max(temperature, 0.0) + disc_area * min(enthalpy, 0.0)
    return sensible + response.by_ice * _heat_to_ice(response, temperature)


@kernel
def _same_areas(areas: Array, cell: int, other: int) -> bool:
    same = True
    for ring in range(len(areas)):
        same &= areas[ring, cell] == areas[ring, other]
    return same


@compiled
def respond_all(
    part: Part,
    annulus: Annulus,
    ice: Ice,
    rings: Array,
    diffused: Array,
    responses: Array,
    state: Array,
    before: Array,
    expected: Array,
    drained: Array,
    dt: float,
    corners: Array,
) -> None:
    """Neighbours whose meshes move alike, as those that are frozen, thawed or merged do, share one factorization."""
    areas, last_radius = HEATS + rings.shape[1], 0.0
    shared: Any = np.uint64(0)  # Unsigned, as `cell` is.
    old_areas, factors = state[areas : areas + rings.shape[1]], (0.0, 0.0)
    for cell in each(part):
        if ice.merge and before[MELTED, cell] >= ice.water:
            if last_radius != _MERGED:
                merge_rings(annulus, before[areas:, cell], rings[cell])
                shared, last_radius, factors = cell, _MERGED, _sum_up(annulus.capacity, rings[cell])
        else:
            radius = _mesh_radius(ice, before[MELTED, cell], expected[MELTED, cell], drained[cell])
            if radius != last_radius or not _same_areas(old_areas, cell, shared):
                condense(annulus, old_areas[:, cell], lump_areas(annulus, radius, rings[cell]), dt, rings[cell])
                shared, last_radius, factors = cell, radius, _sum_up(annulus.capacity, rings[cell])
        response = responses[cell]
        response.annulus, (response.by_matrix, response.by_ice) = shared, factors
        _respond(annulus.capacity, ice, state[:, cell], drained[cell], rings[shared], diffused[cell], response)
        corners[ALL_FROZEN, cell] = (response.least - response.offset) / response.rate
        corners[ALL_MELTED, cell] = (response.most - response.offset) / response.rate


@compiled
def heat_all(
    part: Part, radius: float, cell_area: float, responses: Array, temperature: Array, enthalpy: Array, taken: Array
) -> None:
    disc_area, per_volume = math.pi * radius**2, 1 / cell_area
    for trial in range(len(taken)):
        for cell in each(part):
            heat = _heat_taken(disc_area, responses[cell], temperature[trial, cell], enthalpy[trial, cell])
            taken[trial, cell] = per_volume * heat


@compiled
def advance_all(
    part: Part,
    annulus: Annulus,
    ice: Ice,
    rings: Array,
    diffused: Array,
    responses: Array,
    state: Array,
    drained: Array,
    temperature: Array,
    taken: Array,
    new: Array,
) -> None:
    count = rings.shape[1]
    for cell in each(part):
        response, warmth = responses[cell], max(temperature[cell], 0.0)
        to_ice, melted = _heat_to_ice(response, temperature[cell]), ice.water
        if to_ice < response.most:
            melted = clip(state[MELTED, cell] + to_ice / FUSION, drained[cell], ice.water)
        in_rings = 0.0
        for index in range(count):
            ring = rings[response.annulus, index]
            heat = (
                annulus.capacity * ring.area * (diffused[cell, index] + ring.by_matrix * warmth + ring.by_ice * to_ice)
            )
            new[HEATS + index, cell], new[HEATS + count + index, cell] = heat, ring.area
            in_rings += heat
        latent = FUSION * (melted - state[MELTED, cell])
        new[MELTED, cell], new[LOOSE, cell] = melted, response.held + ice.cell_area * taken[cell] - in_rings - latent
