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
    """One time step, as `CellLaw.exchange` receives it.

    It asks the law for a backward Euler step of length `dt` from `state`. Both are shifted along the last step, which
    makes the result second order in time (BDF2). So `state` may lie slightly outside its physical range. A variable
    that must not overshoot can instead go from `before`, over `duration`.

    Args:
        state: The state to step from, with a row for each variable and a column for each cell.
        dt: The length of the backward Euler step, in seconds.
        before: The last accepted values. It has the cells' `state`, and the matrix's `temperature` in °C and
            `enthalpy` in J/m³.
        duration: The true length of the step in seconds, which is the time from `before` to `expected`.
        expected: A forecast of the same three values at the step's end.
    """

    state: Array
    dt: float
    before: Snapshot
    duration: float
    expected: Snapshot


@dataclass
class Exchange:
    """How the cells would respond during one step, for any temperature that the matrix may have at its end.

    Temperatures are in °C, enthalpies in J per m³ of matrix, and heats in J per m³ of wood.

    Args:
        heat: A function `heat(temperature, enthalpy)` that gives the heat which the cells take if the matrix ends
            the step with these values. All three are arrays of the shape (trials, cells). The heat must not fall as
            the temperature rises.
        corners: The temperatures between which `heat` is linear, each as an array over the cells. For a curved
            response, list some around `step.expected.temperature`.
        advance: A function `advance(temperature, enthalpy, heat)` that gives the new state, once the matrix's values
            and the heat are known. The new state must have gained exactly that heat.
        merges_above: For each cell, the temperature above which it ends the step merged with the matrix, so that
            its Π is 1. With None, no cell merges.
    """

    heat: Callable[[Array, Array], Array]
    corners: Sequence[Array] | Array
    advance: Callable[[Array, Array, Array], Array]
    merges_above: Array | None = None


class Variable(NamedTuple):
    """A quantity that a cell law saves in the result, where it is also drawn.

    Args:
        values: An array with one value for each cell.
        units: Their unit as the CF conventions write it, such as `"J m-3"`, or `"1"` for a pure number.
        long_name: A few words that say what the quantity is.
    """

    values: Array
    units: str
    long_name: str


class CellLaw(Protocol):
    """What an object needs in order to serve as the `law` of `simulate`, `sweep` or `convergence_study`.

    A law says what happens inside Γ, the boundary between a cell's slow region and the matrix around it. The case
    still gives the stem, the matrix, the air, and the cell's Π and matrix fraction. For frost, start from `"sap"`, or
    from `"ice-bars"` with `cell.formulation = "two-phase"`, since one-phase ice bars refuse it.

    A law is plain NumPy, and need not inherit from this class. It describes all the cells at once. Its state is an
    array with a row for each variable and a column for each cell. Heats are in J per m³ of wood.

    Example:
        Each cell holds a capsule of wax that melts at 5 °C. The state is one row, the latent heat absorbed so far.

        >>> import numpy as np
        >>> LATENT, SHELL, MELTS_AT = 2e7, 1e9, 5.0  # J/m³, W/(m³ K) and °C
        >>> class Capsules:
        ...     scale = (LATENT,)
        ...
        ...     def initial(self, temperature, enthalpy):
        ...         return np.zeros((1, len(temperature)))
        ...
        ...     def exchange(self, step):
        ...         rate = SHELL * step.dt
        ...         low, high = -step.state[0], LATENT - step.state[0]  # all solid, all liquid
        ...         return femsap.Exchange(
        ...             heat=lambda temperature, enthalpy: np.clip(rate * (temperature - MELTS_AT), low, high),
        ...             corners=[MELTS_AT + low / rate, MELTS_AT + high / rate],
        ...             advance=lambda temperature, enthalpy, heat: step.state + heat,
        ...         )
        ...
        ...     def energy(self, state):
        ...         return state[0]
        ...
        ...     def ice_fraction(self, state):
        ...         return np.clip(1 - state[0] / LATENT, 0, 1)
        ...
        ...     def variables(self, state, temperature):
        ...         return {"absorbed": femsap.Variable(state[0], "J m-3", "latent heat absorbed")}
        >>> case = femsap.load_case("ice-bars", {"stem.initial_temperature": 5, "numerics.elements": 5})
        >>> absorbed = femsap.simulate(case, law=Capsules()).dataset["absorbed"]
        >>> print(f"{absorbed.values[-1].mean():.3g}")  # In the end, all the wax has melted.
        2e+07
    """

    @property
    def scale(self) -> Sequence[float]:
        """A large change in each row of the state, by which the step control weighs that row's error.

        Each is positive and in its row's unit. Infinity leaves a row out.
        """

    def initial(self, temperature: Array, enthalpy: Array) -> Array:
        """Give the state at the start.

        Args:
            temperature: The matrix's temperature at each cell, in °C.
            enthalpy: The matrix's enthalpy at each cell, in J/m³.

        Returns:
            An array with a row for each entry of `scale` and a column for each cell.
        """

    def exchange(self, step: Step) -> Exchange:
        """Say how the cells respond during one step, while the matrix's temperature at its end is not yet known.

        This method must change nothing, since the step may be rejected.

        Args:
            step: The `Step` to take.

        Returns:
            An `Exchange`.
        """

    def energy(self, state: Array) -> Array:
        """Give the heat that the cells store. It must be linear in the state. A run warns if energy is lost.

        Args:
            state: The state of all the cells.

        Returns:
            The heat in each cell, in J per m³ of wood, counted from any zero.
        """

    def ice_fraction(self, state: Array) -> Array:
        """Give what is left to melt. If your law has no ice, set the case's `time.end`.

        Args:
            state: The state of all the cells.

        Returns:
            Each cell's ice, as a fraction of its ice at the start. A cell has thawed when this is below 1e-7.
        """

    def variables(self, state: Array, temperature: Array) -> dict[str, Variable]:
        """Give the quantities to save and draw, besides the ice fraction.

        Args:
            state: The state of all the cells.
            temperature: The matrix's temperature at each cell, in °C.

        Returns:
            A dictionary with a `Variable` for each name.
        """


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
