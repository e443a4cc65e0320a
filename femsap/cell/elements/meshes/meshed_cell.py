"""A meshed cell, ready for the finite elements."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ....arrays import Array
from ....meshing.messages import warn
from ...geometry.conductivity import Conductivity, as_lists, as_matrices
from ...geometry.regions import numbers_by_name
from .mesh import Mesh


@dataclass(frozen=True)
class MeshedCell:
    mesh: Mesh
    """It covers the parts that conduct, and is scaled to a cell of unit volume with a corner at the origin."""
    names: list[str]
    """The name of each region in `mesh.regions`. Regions that are given the same name are merged."""
    conductivities: Array
    """Each region's mean, over its volume and all directions. `Mesh.tensors` has the rest."""
    holes: Array
    """Each region's share of the volume that has no mesh."""
    length: float
    origin: Array
    """The user's coordinates are `origin` + `length` × the mesh's."""
    refit: Callable[[dict[str, float], float, float], "MeshedCell"] | None = None
    """Meshes the true geometry again, if that is known. It takes the conductivities by name, a factor by which to
    divide the element sizes, and the mean `Mesh.misfit` to reach."""
    anisotropic: Mapping[str, Conductivity] = field(default_factory=dict)
    """By name, the conductivities that are no numbers. They give `Mesh.tensors`, unless the mesh has its own."""
    cautions: tuple[str, ...] = ()
    """For the loader to warn of, since the mesh may be made in another process."""
    varying: frozenset[str] = frozenset()
    """The regions whose conductivity follows a field or an orientation."""
    matrix: str | None = None
    """The name of the region that also answers to `matrix`."""

    def __post_init__(self) -> None:
        merged = numbers_by_name(self.names)
        vars(self).update(
            mesh=replace(self.mesh, regions=merged[self.mesh.regions]),
            names=list(dict.fromkeys(self.names)),
            conductivities=np.asarray(self.conductivities, float)[np.unique(merged, return_index=True)[1]],
            holes=np.bincount(merged, self.holes),
        )
        if self.anisotropic and self.mesh.tensors is None:
            matrices = as_matrices(self.names, self.values, self.mesh.dim)[self.mesh.regions]
            tensors = matrices / self.conductivities[self.mesh.regions, None, None]
            vars(self).update(mesh=replace(self.mesh, tensors=tensors))

    @property
    def values(self) -> list[Conductivity]:
        """Each region's conductivity, as it was given."""
        return [self.anisotropic.get(*pair) for pair in zip(self.names, self.conductivities.tolist(), strict=True)]

    def warned(self) -> "MeshedCell":
        for caution in self.cautions:
            warn(caution)
        return self

    def by_name(self, volumes: Array) -> tuple[dict[str, float], dict[str, Any]]:
        """The fraction and the conductivity of each region, given the volumes of the meshed ones."""
        fractions = volumes + self.holes * max(1 - volumes.sum(), 0)
        return (
            dict(zip(self.names, fractions.tolist(), strict=True)),
            dict(zip(self.names, map(as_lists, self.values), strict=True)),
        )
