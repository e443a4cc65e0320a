"""A user's cell law, held to the protocol.

Compiled code checks no index, and is compiled anew for each kind of array. So whatever the law returns is
checked for its shape here, and passed on as a plain array of floats.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import FemsapWarning, InputError, SolverError
from .law import CellLaw, Exchange, Law, Step, Variable

# A cell is off its law if it took a heat that the law gives at no temperature within `_NEARBY` of the matrix's.
_NEARBY = np.array([[-0.5], [0.5]])  # K
_OF_HEAT, _OF_ENERGY = 0.1, 1e-3  # of the most that any cell took, and that any stores; a smaller miss does not count
_ROUND_OFF = 1.0  # J/m³
_STEPS_OFF = 10  # before the warning, since a few may have been too long, and were not kept


class CheckedLaw(Law):
    scale: Sequence[float] = ()
    observed_rows: Sequence[int] = ()

    def __init__(self, law: CellLaw) -> None:
        if isinstance(law, type):
            raise InputError(f"law must be an object, such as {law.__name__}(), and not its class")
        if missing := [name for name in vars(CellLaw) if name[0] != "_" and not hasattr(law, name)]:
            raise InputError(f"the cell law {type(law).__name__} lacks {', '.join(missing)}; see femsap.CellLaw")
        self._law, self.scale, self._steps_off = law, law.scale, 0

    def initial(self, temperature: Array, enthalpy: Array) -> Array:
        state = np.asarray(self._law.initial(temperature, enthalpy), float)
        if state.shape != (*np.shape(self.scale), len(temperature)) or state.ndim != 2 or not min(self.scale) > 0:
            raise InputError(
                f"the cell law's initial state has the shape {state.shape} and its scale is {self.scale}; "
                f"it needs a list of one positive scale for each row, and {len(temperature)} columns"
            )
        self.observed_rows = range(len(state))
        self.energy(state)  # A mistake in these should show now, and not after the run.
        self.variables(state, temperature)
        return state

    def exchange(self, step: Step) -> Exchange:
        exchange, cells = self._law.exchange(step), step.before.temperature.shape

        def heat(temperature: Array, enthalpy: Array) -> Array:
            return _broadcast("heat", exchange.heat(temperature, enthalpy), temperature.shape)

        def advance(temperature: Array, enthalpy: Array, taken: Array) -> Array:
            state = _broadcast("new state", exchange.advance(temperature, enthalpy, taken), step.state.shape)
            if not np.isfinite(state).all():
                raise SolverError("the cell law returned a value that is not finite")
            if self._steps_off < _STEPS_OFF:
                self._check_heat(heat(temperature + _NEARBY, np.array([enthalpy, enthalpy])), taken, state)
            return state

        corners = np.array([_broadcast("corner", corner, cells) for corner in exchange.corners]).reshape(-1, *cells)
        merges = exchange.merges_above
        return Exchange(heat, corners, advance, None if merges is None else _broadcast("merges_above", merges, cells))

    def _check_heat(self, nearby: Array, taken: Array, state: Array) -> None:
        """The body knows the law's heat only at its corners, and takes it to be linear between them."""
        miss = np.maximum(nearby[0] - taken, taken - nearby[1]).max()
        if miss > _OF_HEAT * np.abs(taken).max() and miss > _OF_ENERGY * np.abs(self.energy(state)).max() + _ROUND_OFF:
            self._steps_off += 1
        if self._steps_off == _STEPS_OFF:
            warnings.warn(
                "the cell law's heat is not linear between its corners, so the result does not follow that law. "
                "Give it more corners, around step.expected.temperature",
                FemsapWarning,
                stacklevel=2,
            )

    def energy(self, state: Array) -> Array:
        return _for_each_cell("energy", self._law.energy(state), state)

    def ice_fraction(self, state: Array) -> Array:
        return _for_each_cell("ice_fraction", self._law.ice_fraction(state), state)

    def variables(self, state: Array, temperature: Array) -> dict[str, Variable]:
        variables = self._law.variables(state, temperature).items()
        return {name: Variable(_for_each_cell(name, values, state), *labels) for name, (values, *labels) in variables}


def _for_each_cell(name: str, values: Any, state: Array) -> Array:
    if np.shape(values) != state.shape[1:]:
        raise InputError(f"the cell law's {name} has the shape {np.shape(values)}, not one value for each cell")
    return np.array(values, float)


def _broadcast(name: str, values: Any, shape: tuple[int, ...]) -> Array:
    array = np.empty(shape)
    try:
        array[...] = values
    except ValueError:
        raise InputError(f"the cell law's {name} has the shape {np.shape(values)}, but needs {shape}") from None
    return array
