"""Each node's enthalpy, temperature and potential, as polylines in its energy.

The energy w is per volume, and counts the node together with its cell. It is the unknown, because the others are flat
wherever something melts.
"""

import math
from typing import NamedTuple

from ...arrays import Array
from ...errors import SolverError
from ...kernels import Record, clip, compiled, kernel
from ...kernels.ranges import Part, each
from ...materials import Knots, at_temperature

NODE_FIELDS = (
    "start",  # w₀
    "energy",  # w, as far as the iteration has come
    "potential",  # Kirchhoff's u(w)
    "slope",  # du/dw
    "merged_above",  # the potential above which the node's cell is one field with the matrix
    "liquid",  # the matrix's liquid fraction
)


class Curves(NamedTuple):
    """The arrays have the shape (knots, nodes)."""

    energy: Array
    enthalpy: Array
    temperature: Array
    potential: Array


class Matrix(NamedTuple):
    """The fast region at each node."""

    volumes: Array
    fractions: Array
    """φ, which is 1 where there are no cells."""
    sapwood: Array
    """The share of each node that has cells."""
    knots: Knots
    solidus: float
    liquidus: float
    """The enthalpies at the plateau's ends. They are equal if the matrix has no sharp front to place."""
    round_off: float
    """The amount by which the cells' uptake may fall as the temperature rises."""


@kernel
def along(curves: Curves, values: Array, node: Record, index: int) -> tuple[float, float]:
    """The value and the slope, at a node's energy, of its polyline through `values`."""
    bottom, top = curves.energy[node.segment, index], curves.energy[node.segment + 1, index]
    slope = (values[node.segment + 1, index] - values[node.segment, index]) / (top - bottom)
    return values[node.segment, index] + slope * (node.energy - bottom), slope


@kernel
def _segment_at(curves: Curves, index: int, energy: float, segment: int) -> int:
    """The segment that holds `energy`, found by walking from `segment`."""
    while segment < len(curves.energy) - 2 and energy >= curves.energy[segment + 1, index]:
        segment += 1
    while segment > 0 and energy < curves.energy[segment, index]:
        segment -= 1
    return segment


@kernel
def place(curves: Curves, node: Record, index: int, energy: float) -> None:
    """Put a node at this energy, or at the nearest one that its polyline has."""
    node.energy = clip(energy, curves.energy[0, index], curves.energy[-1, index])
    node.segment = _segment_at(curves, index, node.energy, node.segment)
    node.potential, node.slope = along(curves, curves.potential, node, index)


@kernel
def liquid_share(matrix: Matrix, curves: Curves, node: Record, index: int) -> float:
    if curves.enthalpy[node.segment, index] >= matrix.liquidus:
        return 1.0
    if curves.enthalpy[node.segment + 1, index] <= matrix.solidus:
        return 0.0
    return (along(curves, curves.enthalpy, node, index)[0] - matrix.solidus) / (matrix.liquidus - matrix.solidus)


@compiled
def insert_corners(part: Part, material: Knots, corners: Array, curves: Curves) -> None:
    """For each node, the knots of the matrix's material with its cell's corners sorted in."""
    fixed = len(material.enthalpy)
    for knot in range(fixed):
        for node in each(part):
            _set_knot(
                curves, knot, node, (material.enthalpy[knot], material.temperature[knot], material.potential[knot])
            )
    for corner in range(len(corners)):
        for node in each(part):
            knot, values = fixed + corner, at_temperature(material, corners[corner, node])
            # Just below a plateau, corners of different temperatures may round to one enthalpy.
            while knot > 0 and _knot(curves, knot - 1, node)[:2] > values[:2]:
                _set_knot(curves, knot, node, _knot(curves, knot - 1, node))
                knot -= 1
            _set_knot(curves, knot, node, values)


@kernel
def _knot(curves: Curves, knot: int, node: int) -> tuple[float, float, float]:
    return curves.enthalpy[knot, node], curves.temperature[knot, node], curves.potential[knot, node]


@kernel
def _set_knot(curves: Curves, knot: int, node: int, values: tuple[float, float, float]) -> None:
    curves.enthalpy[knot, node], curves.temperature[knot, node], curves.potential[knot, node] = values


@kernel
def add_up_energy(part: Part, matrix: Matrix, curves: Curves, uptake: Array) -> None:
    """w = φ e + the cell's uptake, at each knot."""
    fractions, sapwood = matrix.fractions, matrix.sapwood
    energy, rising = curves.energy, True
    for node in each(part):
        energy[0, node] = fractions[node] * curves.enthalpy[0, node] + sapwood[node] * uptake[0, node]
    for knot in range(1, len(energy)):
        for node in each(part):
            here = fractions[node] * curves.enthalpy[knot, node] + sapwood[node] * uptake[knot, node]
            below = energy[knot - 1, node]
            rising &= (here - below >= -matrix.round_off) & (here - below < math.inf)
            energy[knot, node] = max(here, below)
    if not rising:
        raise SolverError("the heat that the cells take must be finite and rise with the temperature")
