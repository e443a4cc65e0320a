"""Turns the loop's levels into fields at the times to be saved."""

from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..micro.law import Variable
from .history import Level

_BATCH = 20_000  # nodes × levels observed in one call, which spreads NumPy's overhead and bounds memory


class Recorder:
    """Interpolates the state, not the variables, so that every saved time satisfies the cell's algebra.

    `observe` maps values of shape (rows, n) to variables of shape (n,). `weights` give the stem's means.
    """

    def __init__(
        self, first: Level, observe: Callable[[Array], dict[str, Variable]], weights: Array, outputs: int
    ) -> None:
        self._observe, self._weights, self._outputs = observe, weights, outputs
        self._batch = max(_BATCH // len(weights), 1)
        self._kept, self._unseen = [first], [first]
        self._saved = 0
        self.times: Array | None = None
        self.fields: dict[str, Variable] = {}
        self._step_times: list[float] = []
        self._probed: dict[str, list[Array]] = {}

    def schedule(self, times: Array) -> None:
        """Fix the times to save. Until then, enough levels are kept for `outputs` times up to any end."""
        self.times = times

    def add(self, level: Level) -> None:
        self._kept.append(level)
        self._unseen.append(level)
        if len(self._unseen) >= self._batch:
            self.flush()

    def at_steps(self, name: str) -> tuple[Array, Array, Array]:
        """The time of every step, with a variable's mean over the stem and its value at the surface."""
        mean, surface = np.concatenate(self._probed[name]).T
        return np.array(self._step_times), mean, surface

    def flush(self) -> None:
        if self._unseen:
            for name, (values, _, _) in self._batch_of([level.values for level in self._unseen]).items():
                self._probed.setdefault(name, []).append(np.c_[values @ self._weights, values[:, -1]])
            self._step_times += [level.time for level in self._unseen]
            self._unseen = []
        if self.times is None:
            self._thin()
        else:
            self._save(self.times)

    def _batch_of(self, values: list[Array]) -> dict[str, Variable]:
        seen = self._observe(np.concatenate(values, axis=1))
        return {name: v._replace(values=v.values.reshape(len(values), -1)) for name, v in seen.items()}

    def _thin(self) -> None:
        """Drop the levels that lie closer together than saved times ever will."""
        spacing = self._kept[-1].time / (2 * max(self._outputs, 100))
        kept = self._kept[:1]
        for level, following in zip(self._kept[1:], self._kept[2:], strict=False):
            if following.time - kept[-1].time > spacing:
                kept.append(level)
        self._kept = [*kept, self._kept[-1]]

    def _save(self, times: Array) -> None:
        known = np.array([level.time for level in self._kept])
        due = int(np.searchsorted(times, known[-1], side="right"))
        while self._saved < due:
            rows = slice(self._saved, min(due, self._saved + self._batch))
            values = []
            for time, index in zip(times[rows], np.searchsorted(known[1:], times[rows]), strict=True):
                earlier, later = self._kept[index : index + 2]
                share = (time - earlier.time) / (later.time - earlier.time)
                values.append(earlier.values + share * (later.values - earlier.values))
            for name, variable in self._batch_of(values).items():
                if name not in self.fields:
                    self.fields[name] = variable._replace(values=np.empty((len(times), len(self._weights))))
                self.fields[name].values[rows] = variable.values
            self._saved = rows.stop
        self._kept = self._kept[-1:]
