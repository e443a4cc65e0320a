"""The protocol between the stem and its cells.

A law describes all the cells along the stem at once. Their state is an array with one row for each variable
and one column for each cell. Heats are in J per m³ of wood and temperatures in °C.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..arrays import Array
from ..meshing.piece import Piece

UNSAVED = "/unsaved/"
"""Begins the name of a variable that only serves to make others."""


class Snapshot(NamedTuple):
    """The cells' state, with the temperature and the enthalpy of the matrix around them."""

    state: Array
    temperature: Array
    enthalpy: Array


class Step(NamedTuple):
    """Asks a law for a backward Euler step of length `dt` from `state`.

    The two are shifted along the last step so that the result is second order in time (BDF2), and `state`
    may therefore lie a little outside its physical range. A variable that must not overshoot can instead go
    from `before`, the last accepted values, over `duration`. `expected` is a forecast for the step's end.
    """

    state: Array
    dt: float
    before: Snapshot
    duration: float
    expected: Snapshot


@dataclass
class Exchange:
    """How the cells would respond, during one step, to any temperature of the matrix at its end."""

    heat: Callable[[Array, Array], Array]
    """The heat taken, given the matrix's temperature and enthalpy as (trials, cells). It must not fall."""
    corners: Sequence[Array] | Array
    """The temperatures, one array over the cells for each, between which `heat` is linear."""
    advance: Callable[[Array, Array, Array], Array]
    """The new state, given the temperature and enthalpy that the stem found and the heat that it gave."""
    merges_above: Array | None = None
    """The temperature above which a cell ends the step as one field with the matrix, so that Π = 1."""


class Variable(NamedTuple):
    """A quantity to save and draw, with its CF units."""

    values: Array
    units: str
    long_name: str


class CellLaw(Protocol):
    """The physics inside Γ."""

    @property
    def scale(self) -> Sequence[float]:
        """A large change in each row of the state, against which step control weighs its error."""

    def initial(self, temperature: Array, enthalpy: Array) -> Array:
        """The state at the start."""

    def exchange(self, step: Step) -> Exchange:
        """The response during one step. The stem may discard it, so it must change nothing."""

    def energy(self, state: Array) -> Array:
        """The heat stored, from any zero. It must be linear in the state."""

    def ice_fraction(self, state: Array) -> Array:
        """The ice, as a fraction of that at the start."""

    def variables(self, state: Array, temperature: Array) -> dict[str, Variable]:
        """What to save besides the ice fraction."""


class Inside(NamedTuple):
    """How to see into a cell."""

    pieces: Sequence[Piece]
    nodes: Sequence[Array]
    """For each point of each piece, its row in the fields."""
    regions: Sequence[str]
    fields: Callable[[Array, Array], dict[str, Variable]]
    """From whole states and T₁ to T₂ and the phases, of shape (nodes, cells)."""


class Law(CellLaw, Protocol):
    """A law as the loop takes it. Its arrays are contiguous floats, and its corners are one array."""

    inside: Inside | None = None

    @property
    def observed_rows(self) -> Sequence[int]:
        """The rows that are kept to be saved. `ice_fraction` and `variables` also take a state of only these."""

    def next_stop(self, time: float) -> float:
        """The latest time that the step which now starts may reach, since the law itself changes then."""
        return math.inf

    def revise(self, temperature: Array, taken: Array) -> bool:
        """Take in the stem's answer to the last exchange. If that was not exact there, mend it and return True."""
        return False

    def series(self, fields: dict[str, Variable]) -> dict[str, Variable]:
        """What follows over time from the saved fields, which have the shape (times, cells)."""
        return {}

    def residuals(self, first: Array, last: Array) -> dict[str, float]:
        """How well anything besides energy was conserved between two states."""
        return {}

    def temperature_range(self, state: Array) -> tuple[float, float]:
        """With T₁ and the air, these bound all later temperatures. By default, the cells hold ice at 0 °C."""
        return 0.0, 0.0


def inner_fields(temperature: Array, solid: Array) -> dict[str, Variable]:
    return {
        "temperature": Variable(temperature, "degC", "temperature inside the cell"),
        "solid_fraction": Variable(solid, "1", "solid fraction inside the cell"),
    }
