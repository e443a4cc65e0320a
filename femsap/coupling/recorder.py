"""Turns the loop's levels into fields at the times to be saved."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np

from ..arrays import Array
from ..kernels import compiled
from ..micro.law import Variable
from .history import Level

_BATCH = 30_000  # values observed in one call, which spreads Python's overhead and fits the processor's cache
_FEWEST_KEPT = 200  # levels, over the time so far, while the times to save are not known


class Recorder:
    """Interpolates the state, not the variables, so that every saved time satisfies the cell's algebra.

    `keep` takes what is needed from a level's values, in any number of columns. `observe` maps any
    number of such columns to variables whose last axis is as long. `follow` maps those variables, for a
    batch of levels, to series that are noted at every step.
    """

    def __init__(
        self,
        first: Level,
        keep: Callable[[Array], Array],
        observe: Callable[[Array], dict[str, Variable]],
        outputs: int,
        follow: Callable[[dict[str, Variable]], dict[str, Variable]] | None = None,
    ) -> None:
        self._keep, self._observe, self._outputs, self._follow = keep, observe, outputs, follow
        rows, self._columns = keep(first.values).shape
        self._batch = max(_BATCH // (rows * self._columns), 1)
        self.times: Array | None = None
        self.fields: dict[str, Variable] = {}
        self._kept: list[Level] = []
        self._unseen = self._saved = 0
        self._step_times: list[float] = []
        self._followed: dict[str, list[Array]] = defaultdict(list)
        self.add(first)

    def schedule(self, times: Array) -> None:
        """Fix the times to save. Until then, enough levels are kept for `outputs` times up to any end."""
        self.times = times

    def add(self, level: Level) -> None:
        self._kept.append(Level(level.time, self._keep(level.values)))
        self._unseen += 1
        if self._unseen > self._batch:
            self.flush()

    def stop(self, last: Level) -> None:
        """End the record early, with the time of the last level in place of the scheduled ones from there on."""
        assert self.times is not None
        self.times = np.append(self.times[self.times < last.time], last.time)
        # Saved times are interpolated between two levels, and only one may be held.
        self.add(last._replace(time=np.nextafter(last.time, np.inf)))
        self.flush()
        for name, field in self.fields.items():
            self.fields[name] = field._replace(values=field.values[..., : len(self.times), :])

    def at_steps(self) -> tuple[Array, dict[str, Array]]:
        """The time of every step, and the followed series."""
        return np.array(self._step_times), {name: np.concatenate(batches) for name, batches in self._followed.items()}

    def flush(self) -> None:
        if self._unseen and self._follow:
            unseen = self._kept[-self._unseen :]
            seen = self._observe(np.concatenate([level.values for level in unseen], axis=1))
            seen = {name: field._replace(values=field.values.reshape(len(unseen), -1)) for name, field in seen.items()}
            for name, series in self._follow(seen).items():
                self._followed[name].append(series.values)
            self._step_times += [level.time for level in unseen]
        self._unseen = 0
        if self.times is None:
            self._thin()
        else:
            self._save(self.times)

    def _thin(self) -> None:
        """Drop the levels that lie closer together than saved times ever will."""
        spacing = self._kept[-1].time / max(2 * self._outputs, _FEWEST_KEPT)
        kept = self._kept[:1]
        for level, following in zip(self._kept[1:], self._kept[2:], strict=False):
            if following.time - kept[-1].time > spacing:
                kept.append(level)
        self._kept = [*kept, self._kept[-1]]

    def _save(self, times: Array) -> None:
        known, nodes = np.array([level.time for level in self._kept]), self._columns
        due = int(np.searchsorted(times, known[-1], side="right"))
        while self._saved < due:
            batch = slice(self._saved, min(due, self._saved + self._batch))
            before = np.searchsorted(known[1:], times[batch])
            shares = (times[batch] - known[before]) / (known[before + 1] - known[before])
            values = np.empty((len(self._kept[0].values), len(before), nodes))
            for place, (index, share) in enumerate(zip(before.tolist(), shares.tolist(), strict=True)):
                _interpolate(self._kept[index].values, self._kept[index + 1].values, share, values, place)
            for name, variable in self._observe(values.reshape(len(values), -1)).items():
                leading = variable.values.shape[:-1]
                if name not in self.fields:
                    self.fields[name] = variable._replace(values=np.empty((*leading, len(times), nodes)))
                self.fields[name].values[..., batch, :] = variable.values.reshape(*leading, -1, nodes)
            self._saved = batch.stop
        self._kept = self._kept[-1:]


@compiled
def _interpolate(earlier: Array, later: Array, share: float, values: Array, place: int) -> None:
    for row in range(len(earlier)):
        for column in range(earlier.shape[1]):
            values[row, place, column] = earlier[row, column] + share * (later[row, column] - earlier[row, column])
