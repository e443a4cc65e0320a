"""What a run saves: its fields, their means, the inside of its cells, and its summary."""

from math import ceil
from typing import Any

import numpy as np

from ..arrays import Array
from ..case import Case
from ..coupling.history import STATE, Level
from ..coupling.loop import Loop
from ..coupling.recorder import Recorder
from ..errors import InputError
from ..macro.stem import GAINED
from ..materials import liquid_fraction
from ..meshing.piece import SlowPart
from ..micro.law import Variable
from .probes import Probes
from .result import Result, make_result
from .thaws import frost_depth, thaw_events

_RESERVED = {"time", "x", "date", "temperature", "air_temperature", "ice_fraction", "frozen_fraction", "thaw_time"}
_UPTAKE = "/uptake"  # all the heat that a cell has taken, under a name that no cell law can save
_MOST_INNER_VALUES = 8_000_000  # of one field inside the cells; beyond that, only every few saved times have it


class Outputs:
    """Takes in the loop's levels, and makes the result. At most `most_times` are saved."""

    def __init__(self, case: Case, loop: Loop, slow: SlowPart, most_times: int) -> None:
        self._case, self._loop, self._slow, self._probes = case, loop, slow, Probes(case, loop.stem.x)
        first, inside, weights = loop.first, loop.law.inside, self._probes.weights
        rows = np.append(np.arange(STATE), np.arange(STATE, len(first.values))[list(loop.law.observed_rows)])
        self.field_names = list(self._observe(first.values[rows]))
        followed = ["vessel_pressure", "frozen_fraction"] if "vessel_pressure" in self.field_names else []
        self._stem = Recorder(
            first, lambda values: values.take(rows, 0), self._observe, followed, loop.stem.weights, most_times
        )
        self._cells, self._most_inner_times = None, most_times
        if inside:
            nodes = max(nodes.max() for nodes in inside.nodes) + 1
            self._most_inner_times = max(min(_MOST_INNER_VALUES // (nodes * weights.shape[1]), most_times), 2)
            self._cells = Recorder(
                first,
                lambda values: values.dot(weights),
                lambda values: {"values": Variable(values, "", "")},
                [],
                self._probes.x,
                self._most_inner_times,
            )
        self._recorders = [self._stem, self._cells] if self._cells else [self._stem]

    def schedule(self, times: Array) -> None:
        self._stem.schedule(times)
        if self._cells:
            self._cells.schedule(np.append(times[: -1 : ceil(len(times) / self._most_inner_times)], times[-1]))

    def add(self, level: Level) -> None:
        for recorder in self._recorders:
            recorder.add(level)

    def flush(self) -> None:
        for recorder in self._recorders:
            recorder.flush()

    def stop(self, outputs: int) -> None:
        """End at the last step taken, which becomes a saved time. `outputs` serves if none were scheduled."""
        last = self._loop.history.now
        if self._stem.times is None:
            self.schedule(np.linspace(0, last.time, outputs))
        for recorder in self._recorders:
            recorder.stop(last)

    def _observe(self, values: Array) -> dict[str, Variable]:
        (enthalpy, temperature), state, law, stem = values[:GAINED], values[STATE:], self._loop.law, self._loop.stem
        own = law.variables(state, temperature)
        if taken := own.keys() & _RESERVED:
            raise InputError(f"a cell law cannot save a variable named {', '.join(sorted(taken))}; choose another name")
        frozen = 1 - liquid_fraction(stem.material, enthalpy)
        return {
            "temperature": Variable(temperature, "degC", "matrix temperature"),
            "ice_fraction": Variable(law.ice_fraction(state), "1", "ice as a fraction of the initial ice"),
            "frozen_fraction": Variable(frozen, "1", "frozen fraction of the matrix"),
            **own,
            _UPTAKE: Variable(values[GAINED] - stem.fraction * enthalpy, "J m-3", ""),
        }

    def result(self, start: np.datetime64 | None, seconds: float, stopped_by: str | None) -> Result:
        """It is partial if something has stopped the run."""
        loop, times, fields = self._loop, self._stem.times, dict(self._stem.fields)
        assert times is not None
        # The mean between the saved times on either side. A front's pulse is then neither missed nor counted twice.
        flux = np.gradient(fields.pop(_UPTAKE).values, axis=0)
        flux /= np.gradient(times)[:, None]
        fields.setdefault("interface_flux", Variable(flux, "W m-3", "heat flow from the matrix into the cells"))
        series = self._series(times, fields)
        summary: dict[str, Any] = {
            "thaw_time_s": loop.clock.thaw_time,
            "pi": loop.stem.pi,
            "matrix_fraction": loop.stem.fraction,
            "energy_residual": loop.energy_residual(),
            "steps": loop.history.steps,
            "solve_seconds": seconds,
        }
        if "vessel_pressure" in fields:
            saved, stepped = series["mean_vessel_pressure"].values, self._stem.at_steps("vessel_pressure")[1]
            summary["vessel_pressure_initial_Pa"] = float(saved[0])
            summary["vessel_pressure_final_Pa"] = float(saved[-1])
            summary["vessel_pressure_peak_Pa"] = float(max(stepped.max(), saved.max()))
            if "frost_depth" in series:
                summary["thaw_events"] = thaw_events(*self._stem.at_steps("frozen_fraction"), stepped, start)
        if stopped_by:
            summary = {"partial": True, "stopped_at_s": float(times[-1]), "stopped_by": stopped_by} | summary
        cell = None
        if self._cells and self._cells.times is not None:
            cell = self._probes.cell_dataset(
                loop.law, self._slow, self._cells.times, self._cells.fields["values"].values
            )
        return make_result(
            self._case, times, loop.stem.x, fields, series, loop.clock.times, summary, start=start, cell=cell
        )

    def _series(self, times: Array, fields: dict[str, Variable]) -> dict[str, Variable]:
        air, stem = self._loop.air, self._loop.stem
        series = {"air_temperature": Variable(air.temperatures(times), "degC", "air temperature")}
        for name in ("ice_fraction", "frozen_fraction", "solid_fraction", "vessel_pressure"):
            if name in fields:
                values, units, long_name = fields[name]
                series[f"mean_{name}"] = Variable(values @ stem.weights, units, f"stem mean of {long_name}")
        if np.ptp(air.extremes) and stem.material.latent_heat:
            depth = frost_depth(stem.x, fields["frozen_fraction"].values)
            series["frost_depth"] = Variable(depth, "m", "depth of the deepest frozen wood")
        return series | self._probes.series(fields)
