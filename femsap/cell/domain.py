"""A meshed cell, ready for the finite elements."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from .mesh import Mesh


@dataclass(frozen=True)
class Domain:
    mesh: Mesh
    """Of the parts that conduct, in a cell of unit volume whose corner is the origin."""
    names: list[str]
    """Of the regions that `mesh.regions` counts. Several may share a name."""
    conductivities: Array
    holes: Array
    """Each region's share of the volume that has no mesh."""
    length: float
    origin: Array
    """The user's coordinates are `origin` + `length` × the mesh's."""

    def by_name(self, volumes: Array) -> tuple[dict[str, float], dict[str, float]]:
        """The fraction and the conductivity of each named region, given the volumes of the meshed ones."""
        fractions = dict.fromkeys(self.names, 0.0)
        for name, volume in zip(self.names, volumes + self.holes * max(1 - volumes.sum(), 0), strict=True):
            fractions[name] += float(volume)
        return fractions, dict(zip(self.names, np.asarray(self.conductivities, float).tolist(), strict=True))
