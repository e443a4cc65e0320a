"""The series over time that follow from a run's fields: means over the stem, and the readings at a tap."""

import numpy as np

from ..coupling.loop import Loop
from ..macro.sap.sapwood import Sapwood
from ..materials import mobility
from ..micro.law import Variable
from ..micro.sap.wood import AIR_PRESSURE


def stem_series(loop: Loop, fields: dict[str, Variable]) -> dict[str, Variable]:
    """From fields of the shape (times, nodes). The means of the cells' variables are over the sapwood."""
    stem, law, series = loop.stem, loop.law, {}
    for name in ("ice_fraction", "frozen_fraction", "solid_fraction", "vessel_pressure"):
        if name in fields:
            values, units, long_name = fields[name]
            volumes = stem.volumes if name == "frozen_fraction" else stem.volumes * stem.mesh.sapwood
            series[f"mean_{name}"] = Variable(values @ (volumes / volumes.sum()), units, f"stem mean of {long_name}")
    if isinstance(law, Sapwood) and (hole := np.flatnonzero(law.hole)).size:
        weights = law.hole[hole] * mobility(stem.material, 1 - fields["frozen_fraction"].values[:, hole])
        weights[~weights.any(axis=1)] = law.hole[hole]  # Where all of the hole is frozen, it is the plain mean.
        gauge = (weights * fields["vessel_pressure"].values[:, hole]).sum(axis=1) / weights.sum(axis=1) - AIR_PRESSURE
        series["gauge_pressure"] = Variable(gauge, "Pa", "pressure in the tap hole, above the air's")
        collected = (fields["tapped_volume"].values[:, hole] * law.counts[hole]).sum(axis=1)
        series["sap_volume"] = Variable(collected, "m3", "sap collected so far")
    return series
