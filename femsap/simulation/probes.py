"""The places in the stem at which a run saves series, and the fields inside the cell."""

import json

import numpy as np
import xarray as xr

from ..arrays import Array
from ..case import Case
from ..meshing.piece import SlowPart
from ..micro.law import Inside, Variable

AIR_PRESSURE = 1e5  # Pa, from which a gauge counts
_DEFAULT_PLACE = 0.6  # of the radius, from the axis


class Probes:
    """Values at a probe are interpolated between the nodes beside it. A case without probes has one without a name."""

    def __init__(self, case: Case, x: Array) -> None:
        self.names = list(case.probes)
        self.x = np.array([x[-1] - probe.depth for probe in case.probes.values()] or [_DEFAULT_PLACE * x[-1]])
        # Rounding keeps a probe that lies on a node from feeling the next one.
        places = np.round(self.x / x[-1] * (len(x) - 1), 9)
        self.weights: Array = np.maximum(1 - np.abs(np.arange(len(x))[:, None] - places), 0)
        """(nodes, probes)."""

    def series(self, fields: dict[str, Variable]) -> dict[str, Variable]:
        series = {}
        for name, weights in zip(self.names, self.weights.T, strict=False):
            series[f"{name}_temperature"] = Variable(
                fields["temperature"].values @ weights, "degC", f"temperature at {name}"
            )
            if "vessel_pressure" in fields:
                gauge = fields["vessel_pressure"].values @ weights - AIR_PRESSURE
                series[f"{name}_gauge_pressure"] = Variable(gauge, "Pa", f"vessel pressure above the air's at {name}")
        return series

    def cell_dataset(
        self, inside: Inside, slow: SlowPart, times: Array | None, fields: dict[str, Variable]
    ) -> xr.Dataset:
        """The mesh of the whole of Y², and the `fields` of shape (nodes, times, probes) on it."""
        points, elements, regions, nodes, count = [], [], [], [], 0
        for piece, own_nodes in zip(inside.pieces, inside.nodes, strict=True):
            copies = len(piece.copies)
            points.append(np.concatenate(piece.points @ piece.copies[:, :-1] + piece.copies[:, -1:]))
            elements.append(np.concatenate(piece.cells + count + len(piece.points) * np.arange(copies)[:, None, None]))
            regions.append(np.tile(piece.materials, copies))
            nodes.append(np.tile(own_nodes, copies))
            count += len(points[-1])

        def labelled(dims: tuple[str, ...], values: Array | None, units: str, long_name: str) -> xr.Variable:
            return xr.Variable(dims, values, {"units": units, "long_name": long_name})

        def indices(dims: tuple[str, ...], parts: list[Array], long_name: str) -> xr.Variable:
            return labelled(dims, np.concatenate(parts).astype(np.int32), "1", long_name)

        variables = {
            name: labelled(("saved_time", "probe", "node"), np.ascontiguousarray(np.moveaxis(values, 0, 2)), *labels)
            for name, (values, *labels) in fields.items()
        }
        variables |= {
            "seconds": labelled(("saved_time",), times, "s", "time since the start"),
            "probe_x": labelled(("probe",), self.x, "m", "distance of each probe from the axis"),
            "points": labelled(("point", "axis"), np.concatenate(points), "m", "points of the slow regions' mesh"),
            "nodes": indices(("point",), nodes, "the node whose values each point has"),
            "elements": indices(("element", "corner"), elements, "the points of each element"),
            "regions": indices(("element",), regions, "the region of each element"),
            "edges": labelled(("edge", "axis"), slow.lattice, "m", "edges of the cell"),
            "origin": labelled(("axis",), slow.origin, "m", "corner of the cell"),
        }
        variables["regions"].attrs["names"] = json.dumps(list(inside.regions))
        return xr.Dataset(variables)
