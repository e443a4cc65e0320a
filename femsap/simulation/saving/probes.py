"""The places in the stem at which a run saves series, and the fields inside the cell."""

import json

import numpy as np
import xarray as xr

from ...arrays import Array, interpolate_rows
from ...case import Case
from ...coupling.history import STATE
from ...macro.body import TEMPERATURE
from ...macro.meshes.mesh import Mesh
from ...meshing.piece import SlowPart
from ...micro.law import Law, Variable
from ...micro.sap.wood import AIR_PRESSURE
from ..building.body_mesh import probe_weights

_MOST_MELTED = 0.2  # of a cell's most ice, between two of the times at which its fields are saved


class Probes:
    """Values at a probe are interpolated between the nodes beside it. A case without probes has one without a name."""

    def __init__(self, case: Case, mesh: Mesh) -> None:
        self.names, self._has_cells = list(case.probes), mesh.sapwood > 0
        self.weights = probe_weights(case, mesh)
        """(nodes, probes)."""
        self._points = self.weights.T @ mesh.points

    def series(self, fields: dict[str, Variable]) -> dict[str, Variable]:
        series = {}
        for name, weights in zip(self.names, self.weights.T, strict=False):
            series[f"{name}_temperature"] = Variable(
                fields["temperature"].values @ weights, "degC", f"temperature at {name}"
            )
            if "vessel_pressure" in fields and self._has_cells[weights > 0].all():
                gauge = fields["vessel_pressure"].values @ weights - AIR_PRESSURE
                series[f"{name}_gauge_pressure"] = Variable(gauge, "Pa", f"vessel pressure above the air's at {name}")
        return series

    def cell_dataset(self, law: Law, slow: SlowPart, times: Array, values: Array) -> xr.Dataset:
        """The mesh of the whole of Y² and the fields on it, from the loop's `values` as (rows, times, probes)."""
        inside = law.inside
        assert inside
        times, values = _with_more_times(law, times, values)
        columns = values.reshape(len(values), -1)
        fields = inside.fields(columns[STATE:], columns[TEMPERATURE])
        points, elements, regions, nodes, count = [], [], [], [], 0
        for piece, own_nodes in zip(inside.pieces, inside.nodes, strict=True):
            copies = len(piece.copies)
            points.append(np.concatenate(piece.points @ piece.copies[:, :-1] + piece.copies[:, -1:]))
            elements.append(np.concatenate(piece.cells + count + len(piece.points) * np.arange(copies)[:, None, None]))
            regions.append(np.tile(piece.materials, copies))
            nodes.append(np.tile(own_nodes, copies))
            count += len(points[-1])

        def labelled(dims: tuple[str, ...], values: Array, units: str, long_name: str) -> xr.Variable:
            return xr.Variable(dims, values, {"units": units, "long_name": long_name})

        def indices(dims: tuple[str, ...], parts: list[Array], long_name: str) -> xr.Variable:
            return labelled(dims, np.concatenate(parts).astype(np.int32), "1", long_name)

        shape = len(times), len(self._points), -1
        variables = {
            name: labelled(("saved_time", "probe", "node"), np.ascontiguousarray(field.T).reshape(shape), *labels)
            for name, (field, *labels) in fields.items()
        }
        variables |= {
            "seconds": labelled(("saved_time",), times, "s", "time since the start"),
            **{
                f"probe_{axis}": labelled(("probe",), along, "m", f"{axis} of each probe")
                for axis, along in zip("xyz", self._points.T, strict=False)
            },
            "points": labelled(("point", "axis"), np.concatenate(points), "m", "points of the slow regions' mesh"),
            "nodes": indices(("point",), nodes, "the node whose values each point has"),
            "elements": indices(("element", "corner"), elements, "the points of each element"),
            "regions": indices(("element",), regions, "the region of each element"),
            "edges": labelled(("edge", "axis"), slow.lattice, "m", "edges of the cell"),
            "origin": labelled(("axis",), slow.origin, "m", "corner of the cell"),
        }
        variables["regions"].attrs["names"] = json.dumps(list(inside.regions))
        return xr.Dataset(variables)


def _with_more_times(law: Law, times: Array, values: Array) -> tuple[Array, Array]:
    """A small cell melts between two saved times. States in between show its front, which mean fields would blur."""
    ice = law.ice_fraction(values[STATE:].reshape(len(values) - STATE, -1)).reshape(values.shape[1:])
    parts = np.abs(np.diff(ice, axis=0)).max(axis=1) // (_MOST_MELTED * max(ice.max(), 1)) + 1
    if parts.sum() > 2 * len(times) + 1 / _MOST_MELTED:
        return times, values
    more = np.interp(np.arange(parts.sum() + 1), np.append(0, parts.cumsum()), times)
    return more, interpolate_rows(times, values.swapaxes(0, 1), more).swapaxes(0, 1)
