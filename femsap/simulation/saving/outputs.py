"""What a run saves: its fields, their means, the inside of its cells, and its summary."""

from functools import partial
from math import ceil
from typing import Any

import numpy as np

from ...arrays import Array
from ...case import Case
from ...coupling.history import STATE, Level
from ...coupling.loop import Loop
from ...coupling.recorder import Recorder
from ...errors import InputError
from ...macro.body import ENTHALPY, GAINED, TEMPERATURE
from ...materials import liquid_fraction
from ...meshing.piece import SlowPart
from ...micro.law import UNSAVED, CellLaw, Variable
from ..building.surroundings import Surroundings
from ..result import Result
from .labels import NODE_COORDINATES, make_result, note_surroundings
from .probes import Probes
from .saved_times import SavedTimes
from .thaws import frost_depth, thaw_events

_RESERVED = {"time", "x", "date", "temperature", "air_temperature", "ice_fraction", "frozen_fraction", "thaw_time"}
_IN_HEARTWOOD = {"temperature", "frozen_fraction"}  # It has no cells, and so none of the other fields.
_NEARLY_THAWED = 0.05  # K below the freezing point; a rounded plateau lies within this
_UPTAKE = f"{UNSAVED}uptake"  # all the heat that a cell has taken
_MOST_INNER_VALUES = 8_000_000  # of one field inside the cells; beyond that, only every few saved times have it


class Outputs:
    """Takes in the loop's levels, and makes the result."""

    def __init__(self, case: Case, loop: Loop, slow: SlowPart, around: Surroundings, own_law: CellLaw | None) -> None:
        self._case, self._loop, self._slow, self._probes = case, loop, slow, Probes(case, loop.body.mesh)
        self._around, self._own_law = around, own_law
        mesh, air_varies = loop.body.mesh, bool(np.ptp(around.air.extremes))
        self.saved_times = SavedTimes(case, len(mesh.volumes), mesh.dim == 1, air_varies, bool(around.end))
        most_times = self.saved_times.most
        first, inside, weights = loop.first, loop.law.inside, self._probes.weights
        rows = np.append(
            [ENTHALPY, TEMPERATURE, GAINED], np.arange(STATE, len(first.values))[list(loop.law.observed_rows)]
        )
        self.field_names = list(_observe(loop, first.values[rows]))
        self._unsaved = [name for name in self.field_names if name.startswith(UNSAVED)]
        follow = partial(_follow, loop) if "vessel_pressure" in self.field_names else None
        self._stem = Recorder(first, lambda values: values.take(rows, 0), partial(_observe, loop), most_times, follow)
        self._cells, self._most_inner_times = None, most_times
        if inside:
            nodes = max(nodes.max() for nodes in inside.nodes) + 1
            self._most_inner_times = max(min(_MOST_INNER_VALUES // (nodes * weights.shape[1]), most_times), 2)
            self._cells = Recorder(
                first,
                lambda values: values.dot(weights),
                lambda values: {"values": Variable(values, "", "")},
                self._most_inner_times,
            )
        self._recorders = [self._stem, self._cells] if self._cells else [self._stem]

    def schedule(self, end: float) -> None:
        times = np.linspace(0, end, self.saved_times.count(end))
        self._stem.schedule(times)
        if self._cells:
            self._cells.schedule(np.append(times[: -1 : ceil(len(times) / self._most_inner_times)], times[-1]))

    def add(self, level: Level) -> None:
        for recorder in self._recorders:
            recorder.add(level)

    def flush(self) -> None:
        for recorder in self._recorders:
            recorder.flush()

    def stop(self) -> None:
        """End at the last step taken, which becomes a saved time."""
        last = self._loop.history.now
        if self._stem.times is None:
            self.schedule(last.time)
        for recorder in self._recorders:
            recorder.stop(last)

    def result(self, seconds: float, stopped_by: str | None = None) -> Result:
        """Of a run that took so many seconds to solve. It is partial if something has stopped the run."""
        loop, times, fields = self._loop, self._stem.times, dict(self._stem.fields)
        assert times is not None
        flux = _rate(times, fields.pop(_UPTAKE).values)
        series = self._series(times, fields)
        fields = {name: field for name, field in fields.items() if name not in self._unsaved}
        heartwood = loop.body.mesh.sapwood == 0
        for name in fields.keys() - _IN_HEARTWOOD:
            fields[name].values[:, heartwood] = 0 if name == "ice_fraction" else np.nan
        fields.setdefault("interface_flux", Variable(flux, "W m-3", "heat flow from the matrix into the cells"))
        summary: dict[str, Any] = {
            "thaw_time_s": loop.clock.thaw_time,
            "pi": float(loop.body.pi[0, 0]),
            "matrix_fraction": loop.body.fraction,
            "energy_residual": loop.energy_residual(),
            "steps": loop.history.steps,
            "solve_seconds": seconds,
        }
        if "vessel_pressure" in fields:
            summary |= self._pressures(series)
        summary |= loop.law.residuals(loop.first.values[STATE:], loop.history.now.values[STATE:])
        if stopped_by:
            summary = {"partial": True, "stopped_at_s": float(times[-1]), "stopped_by": stopped_by} | summary
        cell = None
        if self._cells and self._cells.times is not None:
            values = self._cells.fields["values"].values
            cell = partial(self._probes.cell_dataset, loop.law, self._slow, self._cells.times, values)
        mesh, start = loop.body.mesh, self._around.start
        result = make_result(self._case, times, mesh, fields, series, loop.clock.times, summary, start=start, cell=cell)
        note_surroundings(result, self._around)
        if self._own_law is not None:
            result.dataset.attrs["cell_law"] = type(self._own_law).__qualname__
        return result

    def _series(self, times: Array, fields: dict[str, Variable]) -> dict[str, Variable]:
        air, body = self._loop.air, self._loop.body
        series = {"air_temperature": Variable(air.temperatures(times), "degC", "air temperature")}
        series |= _means(self._loop, fields) | self._loop.law.series(fields)
        if "sap_volume" in series:
            series["sap_flow"] = Variable(
                _rate(times, series["sap_volume"].values), "m3 s-1", "flow of sap from the tap"
            )
        if np.ptp(air.extremes) and body.material.latent_heat:
            depth = frost_depth(body.mesh.depths, fields["frozen_fraction"].values)
            series["frost_depth"] = Variable(depth, "m", "depth of the deepest frozen wood")
        return series | self._probes.series(fields)

    def _pressures(self, series: dict[str, Variable]) -> dict[str, Any]:
        """The summary's entries on pressures and sap. Peaks are taken over every step."""
        times, stepped = self._stem.at_steps()
        peaks = {
            name: float(max(values.max(), series[name].values.max()))
            for name, values in stepped.items()
            if name in series
        }
        pressure = series["mean_vessel_pressure"].values
        summary: dict[str, Any] = {
            "vessel_pressure_initial_Pa": float(pressure[0]),
            "vessel_pressure_final_Pa": float(pressure[-1]),
            "vessel_pressure_peak_Pa": peaks["mean_vessel_pressure"],
        }
        if "sap_volume" in series:
            summary["sap_volume_m3"] = float(series["sap_volume"].values[-1])
            summary["gauge_pressure_peak_Pa"] = peaks["gauge_pressure"]
        if "frost_depth" in series:
            summary["thaw_events"] = thaw_events(times, stepped, self._around.start)
        return summary


def _observe(loop: Loop, values: Array) -> dict[str, Variable]:
    enthalpy, temperature, gained, state = values[0], values[1], values[2], values[3:]
    law, body = loop.law, loop.body
    own = law.variables(state, temperature)
    if taken := own.keys() & (_RESERVED | (NODE_COORDINATES.keys() | {"node"} if body.mesh.dim > 1 else set())):
        raise InputError(f"a cell law cannot save a variable named {', '.join(sorted(taken))}; choose another name")
    frozen = 1 - liquid_fraction(body.material, enthalpy)
    uptake = gained - (body.fractions * enthalpy.reshape(-1, len(body.volumes))).ravel()
    return {
        "temperature": Variable(temperature, "degC", "matrix temperature"),
        "ice_fraction": Variable(law.ice_fraction(state), "1", "ice as a fraction of the initial ice"),
        "frozen_fraction": Variable(frozen, "1", "frozen fraction of the matrix"),
        **own,
        _UPTAKE: Variable(uptake, "J m-3", ""),
    }


def _follow(loop: Loop, fields: dict[str, Variable]) -> dict[str, Variable]:
    warmest = fields["temperature"].values[:, loop.body.mesh.surface.nodes].max(axis=1)
    thawing = warmest >= loop.body.material.freezing_point - _NEARLY_THAWED
    return _means(loop, fields) | loop.law.series(fields) | {"surface_thaws": Variable(thawing, "1", "")}


def _means(loop: Loop, fields: dict[str, Variable]) -> dict[str, Variable]:
    """From fields of the shape (times, nodes). The means of the cells' variables are over the sapwood."""
    mesh, series = loop.body.mesh, {}
    for name in ("ice_fraction", "frozen_fraction", "solid_fraction", "vessel_pressure"):
        if name in fields:
            values, units, long_name = fields[name]
            volumes = mesh.volumes if name == "frozen_fraction" else mesh.volumes * mesh.sapwood
            series[f"mean_{name}"] = Variable(values @ (volumes / volumes.sum()), units, f"stem mean of {long_name}")
    return series


def _rate(times: Array, amounts: Array) -> Array:
    """The mean between the saved times on either side. A short pulse is then neither missed nor counted twice."""
    return (np.gradient(amounts, axis=0).T / np.gradient(times)).T
