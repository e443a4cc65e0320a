"""A body with ever smaller elements."""

from functools import cached_property
from math import factorial, sqrt
from typing import Any

import numpy as np

from ...case import Case, load_case
from ...case.body import Divisions, divisions, has_sun
from ...case.embedded import Embedded
from ...case.schema import values_of
from ...macro.meshes.mesh import Mesh
from ...meshing.cad.sources import is_cad
from ...simulation.building.body_mesh import body_mesh

_FEWEST_ELEMENTS, _FEWEST_COSTLY_ELEMENTS = 10, 5  # the second for a composite, whose nodes each hold a mesh
_OWN_LEVEL = 3  # counted from 0: the last of a default study, which in 2D and 3D is about as fine as the case
_QUARTERS = 4  # Sectors come in fours, so that the edges of a beam's shadow keep their places among the nodes.
_AS_ASKED = 0.8  # of the size that gmsh was given; smaller elements were set by something else
_FEWEST_IN_SUN = 16  # sectors, with fewer of which a beam shows no order


class Ladder:
    """Refines a case's body by the same ratio in all directions. `mesh` is the body that the case itself has."""

    def __init__(self, case: Case, mesh: Mesh) -> None:
        self._case, self._mesh, self._is_cad = case, mesh, _is_cad(case.stem.mesh)
        # Three doublings in 3D would take 512 times the nodes, but a given mesh can only be halved.
        self._doubles = mesh.dim < 3 or bool(case.stem.mesh and not self._is_cad)

    def fineness(self, level: int) -> float:
        """The first level's h over this one's: 1, 2, 4, 8, or else 1, 1.5, 2, 3."""
        return 2**level if self._doubles else 2 ** (level // 2) * (1.5 if level % 2 else 1)

    def refined(self, case: Case, level: int) -> Case:
        fineness = self.fineness(level)
        if not case.stem.mesh:
            counts = self._first_divisions()._asdict().items()
            return load_case(case, {f"numerics.{name}": round(first * fineness) for name, first in counts if first})
        if self._is_cad:
            return _meshed(case, self._first_size / fineness)
        from ...meshing.part.refinement import element_size

        # Any size between those of two halvings asks for the finer one.
        size = sqrt(2) * element_size(self._mesh.points, self._mesh.simplices()) / fineness
        return load_case(case, {"numerics.mesh_size": size}) if level else case

    def spacing(self, case: Case, mesh: Mesh) -> float:
        """A level's h. For a CAD body it is the size asked for, as small elements on tight curves distort the mean."""
        if not case.stem.mesh:
            return case.stem.radius / case.numerics.elements
        return (self._is_cad and case.numerics.mesh_size) or _mean_size(mesh)

    @cached_property
    def _first_size(self) -> float:
        """Of a CAD body's first level: coarser than the case, as far as gmsh and the body's script allow."""
        coarse = (self._case.numerics.mesh_size or _mean_size(self._mesh)) * self.fineness(_OWN_LEVEL)
        achieved = _bulk_size(body_mesh(_meshed(self._case, coarse)))
        return float(f"{coarse if achieved > _AS_ASKED * coarse else achieved:.2g}")

    def _first_divisions(self) -> Divisions:
        """Of a built-in shape's first level."""
        own = divisions(values_of(self._case))
        if not own.sectors:
            fewest = _FEWEST_COSTLY_ELEMENTS if self._case.model == "composite" else _FEWEST_ELEMENTS
            return Divisions(max(own.elements // 10, min(own.elements, fewest)))
        step = 1 if self._doubles else 2  # An even count stays whole when it grows by half.

        def coarsened(number: int, unit: int, fewest: int) -> int:
            return max(unit * round(number / self.fineness(_OWN_LEVEL) / unit), fewest) if number else 0

        fewest = min(_FEWEST_IN_SUN, own.sectors) if has_sun(values_of(self._case)) else 0
        unit = _QUARTERS * step
        sectors = coarsened(own.sectors, unit, max(fewest // unit, 1) * unit)
        return Divisions(coarsened(own.elements, step, 4), sectors, coarsened(own.layers, step, step))


def _meshed(case: Case, size: float) -> Case:
    """The case at this element size. Its mesh replaces any CAD file, so that gmsh runs only once."""
    from ...simulation.building.part import meshed_cad

    case = load_case(case, {"numerics.mesh_size": size})
    return load_case(case, {"stem.mesh": meshed_cad(case)}) if isinstance(case.stem.mesh, str) else case


def _is_cad(source: Any) -> bool:
    return source.kind == "cad" if isinstance(source, Embedded) else is_cad(source)


def _mean_size(mesh: Mesh) -> float:
    return _regular_edge(mesh.volumes.sum() / len(mesh.simplices()), mesh.dim)


def _bulk_size(mesh: Mesh) -> float:
    """Of the elements that fill most of the body, however many small ones lie along its curves."""
    volumes = np.abs(np.linalg.det(np.diff(mesh.points[mesh.simplices()], axis=1))) / factorial(mesh.dim)
    return _regular_edge(volumes @ volumes / volumes.sum(), mesh.dim)


def _regular_edge(volume: float, dim: int) -> float:
    """Of a regular triangle or tetrahedron."""
    return float(volume / (sqrt(3) / 4 if dim == 2 else sqrt(2) / 12)) ** (1 / dim)
