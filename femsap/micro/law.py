"""The protocol between the stem and its cells.

A law describes all the cells along the stem at once. Their state is an array with one row for each variable
and one column for each cell. Heats are in J per m³ of wood and temperatures in °C.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..arrays import Array
from ..errors import InputError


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


@dataclass(frozen=True)
class Exchange:
    """How the cells would respond, during one step, to any temperature of the matrix at its end."""

    heat: Callable[[Array, Array], Array]
    """The heat taken, given the matrix's temperature and enthalpy as (trials, cells). It must not fall."""
    corners: Sequence[Array]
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


def checked_start(law: CellLaw, temperature: Array, enthalpy: Array) -> Array:
    """The law's initial state, once it is clear that the law follows the protocol."""
    if isinstance(law, type):
        raise InputError(f"law must be an object, such as {law.__name__}(), and not its class")
    if missing := [name for name in vars(CellLaw) if name[0] != "_" and not hasattr(law, name)]:
        raise InputError(f"the cell law {type(law).__name__} lacks {', '.join(missing)}; see femsap.CellLaw")
    state = np.asarray(law.initial(temperature, enthalpy), float)
    if state.shape != (*np.shape(law.scale), len(temperature)) or state.ndim != 2 or not min(law.scale) > 0:
        raise InputError(
            f"the cell law's initial state has the shape {state.shape} and its scale is {law.scale}; "
            f"it needs a list of one positive scale for each row, and {len(temperature)} columns"
        )
    results = {"energy": law.energy(state), "ice_fraction": law.ice_fraction(state)}
    for name, values in (results | {name: v[0] for name, v in law.variables(state, temperature).items()}).items():
        if np.shape(values) != temperature.shape:
            raise InputError(f"the cell law's {name} has the shape {np.shape(values)}, not one value for each cell")
    return state
